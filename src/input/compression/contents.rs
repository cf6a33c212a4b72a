//! The bytes of a file that is not read as sequences, decompressed and in UTF-8.

use std::io::{self, BufRead};

use super::decode::{Purpose, decode};
use super::stream::Stream;
use crate::input::{Decoding, Source};
use crate::util::first_error::FirstError;

impl Source {
    pub(crate) fn contents(&self) -> io::Result<impl BufRead + use<>> {
        self.decoded(Purpose::Input(&self.to_string()), 0)
    }

    /// Of a file that this program wrote, inflated by up to `threads` of the pool.
    pub(crate) fn own_contents(&self, threads: usize) -> io::Result<impl BufRead + use<>> {
        self.decoded(Purpose::OwnOutput(&self.to_string()), threads)
    }

    fn decoded(&self, purpose: Purpose<'_>, threads: usize) -> io::Result<Stream> {
        let decoding = Decoding::new(threads, &FirstError::default());
        decode(Stream::of_reader(self.open()?), purpose, &decoding).map(|decoded| decoded.stream)
    }
}
