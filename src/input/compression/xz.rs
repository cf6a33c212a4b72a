//! Every stream of an xz file, each with a window of its own.

use std::io::{self, BufRead, ErrorKind, Read};

use liblzma::stream::{self, Action, CONCATENATED, Status};

use super::stream::Stream;
use super::window::DecoderWindow;

const MEBIBYTE: u64 = 1 << 20;

pub(super) struct XzReader {
    stream: Stream,
    /// It stops at each block that needs more than its limit, which is how the window is learnt.
    decoder: stream::Stream,
    window: DecoderWindow,
    has_ended: bool,
}

impl XzReader {
    pub(crate) fn new(stream: Stream, mut window: DecoderWindow) -> io::Result<Self> {
        let decoder = stream::Stream::new_stream_decoder(MEBIBYTE, CONCATENATED)?;
        window.begin(MEBIBYTE as usize);
        Ok(Self { stream, decoder, window, has_ended: false })
    }

    /// Raises the limit to the first whole mebibyte that the decoder takes. That is one beyond the window.
    fn admit_block(&mut self) -> io::Result<()> {
        // The format's largest window is 4 GiB.
        let mut limits = (1..=4098).map(|mebibytes| mebibytes * MEBIBYTE);
        let limit = limits.find(|&limit| self.decoder.set_memlimit(limit).is_ok());
        self.window.begin((limit.ok_or(ErrorKind::OutOfMemory)? - MEBIBYTE) as usize);
        Ok(())
    }
}

impl Read for XzReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended && !buffer.is_empty() {
            let (packed, read, written) =
                (self.stream.fill_buf()?, self.decoder.total_in(), self.decoder.total_out());
            let is_last = packed.is_empty();
            let status =
                self.decoder.process(packed, buffer, if is_last { Action::Finish } else { Action::Run });
            self.stream.consume((self.decoder.total_in() - read) as usize);
            let count = (self.decoder.total_out() - written) as usize;
            match status {
                Err(stream::Error::MemLimit) => self.admit_block()?,
                Err(error) => return Err(error.into()),
                Ok(Status::StreamEnd) => self.has_ended = true,
                Ok(_) if is_last && count == 0 => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
            }
            if count > 0 {
                return self.window.fill(count).map(|()| count);
            }
        }
        Ok(0)
    }
}
