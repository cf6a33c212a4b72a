//! Numbering records in the order in which they are written, which no worker knows.

use bytes::Bytes;

use crate::output::push_number;

/// The number that the next [`MARK`](Self::MARK) of an output gives way to, and the step to the one after.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Numbering {
    pub(crate) next: usize,
    pub(crate) step: usize,
}

impl Numbering {
    /// It is in no text that is read.
    pub(crate) const MARK: u8 = 0;

    pub(super) fn fill_in(&mut self, portion: &mut Bytes) {
        if !portion.contains(&Self::MARK) {
            return;
        }
        let mut filled = Vec::with_capacity(portion.len() + 64);
        for (number, part) in portion.split(|&byte| byte == Self::MARK).enumerate() {
            if number > 0 {
                push_number(&mut filled, self.next);
                self.next += self.step;
            }
            filled.extend_from_slice(part);
        }
        *portion = filled.into();
    }
}
