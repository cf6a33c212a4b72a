//! A queue of bytes in temporary files.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use bytes::Bytes;

use crate::error::Error;
use crate::sys::file::write_portions;

const TAKEN_AT_ONCE: usize = 1 << 18;

/// At most two files, each with the part that is still queued. One that is being read grows no more, so that its space
/// comes back.
#[derive(Default)]
pub(super) struct Backlog(VecDeque<(File, Range<usize>)>);

impl Backlog {
    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|(_, queued)| queued.len()).sum()
    }

    pub(super) fn push(&mut self, portions: &[Bytes]) -> io::Result<()> {
        let (file, mut queued) = match self.0.back() {
            Some((_, queued)) if queued.start == 0 => self.0.pop_back().expect("it has a last file"),
            _ => (tempfile::tempfile().map_err(named)?, 0..0),
        };
        queued.end += write_portions(&file, portions).map_err(named)?;
        self.0.extend(Some((file, queued)).filter(|(_, queued)| !queued.is_empty()));
        Ok(())
    }

    /// Some of the oldest bytes, unless there are none.
    pub(super) fn pop(&mut self) -> io::Result<Option<Bytes>> {
        let Some((file, queued)) = self.0.front_mut() else { return Ok(None) };
        let mut bytes = vec![0; queued.len().min(TAKEN_AT_ONCE)];
        file.read_exact_at(&mut bytes, queued.start as u64).map_err(named)?;
        queued.start += bytes.len();
        self.0.retain(|(_, queued)| !queued.is_empty());
        Ok(Some(bytes.into()))
    }
}

fn named(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), Error::scratch(error))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(20))]

        #[test]
        fn it_is_a_queue(steps in prop::collection::vec(prop::option::of(0..2 * TAKEN_AT_ONCE), 0..20)) {
            let (mut backlog, mut plain) = (Backlog::default(), VecDeque::<u8>::new());
            for (number, step) in steps.into_iter().enumerate() {
                if let Some(len) = step {
                    let bytes = Bytes::from_iter((0..len).map(|at| (number + at / 999) as u8));
                    plain.extend(&bytes);
                    backlog.push(&[bytes]).unwrap();
                } else {
                    let bytes = backlog.pop().unwrap().unwrap_or_default();
                    prop_assert_eq!(bytes.is_empty(), plain.is_empty());
                    prop_assert!(plain.drain(..bytes.len()).eq(bytes));
                }
                prop_assert!(backlog.len() == plain.len() && backlog.0.len() <= 2);
            }
        }
    }
}
