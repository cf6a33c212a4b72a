//! Taking records as they are read.

use super::TextBuilder;

/// Takes records as their bases arrive.
pub(crate) trait Collect {
    fn begin_record(&mut self, header: &[u8]);
    fn push_bases(&mut self, bases: &[u8]);
    fn end_record(&mut self);
}

impl Collect for TextBuilder {
    fn begin_record(&mut self, header: &[u8]) {
        self.begin_record(header);
    }

    fn push_bases(&mut self, bases: &[u8]) {
        self.push_bases(bases);
    }

    fn end_record(&mut self) {
        self.end_record();
    }
}
