//! Taking records as they are read.

use super::{Text, TextBuilder};

/// Takes records as their bases arrive.
pub(crate) trait Collect {
    fn begin_record(&mut self, header: &[u8]);
    fn push_bases(&mut self, bases: &[u8]);
    /// Takes the bases of [`Text::of_dna`].
    fn push_packed(&mut self, bases: &Text) {
        self.push_bases(&bases.bases(0..bases.len() - 1));
    }
    fn end_record(&mut self);
}

impl Collect for TextBuilder {
    fn begin_record(&mut self, header: &[u8]) {
        self.begin_record(header);
    }

    fn push_bases(&mut self, bases: &[u8]) {
        self.push_bases(bases);
    }

    fn push_packed(&mut self, bases: &Text) {
        self.push_packed(bases);
    }

    fn end_record(&mut self) {
        self.end_record();
    }
}
