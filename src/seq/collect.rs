//! Taking records as they are read.

use super::TextBuilder;

/// Takes records as their letters arrive.
pub(crate) trait Collect {
    fn begin_record(&mut self, header: &[u8]);
    fn push_letters(&mut self, letters: &[u8]);
    fn end_record(&mut self);
}

impl Collect for TextBuilder {
    fn begin_record(&mut self, header: &[u8]) {
        self.begin_record(header);
    }

    fn push_letters(&mut self, letters: &[u8]) {
        self.push_letters(letters);
    }

    fn end_record(&mut self) {
        self.end_record();
    }
}
