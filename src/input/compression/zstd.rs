//! Every frame of a zstd file, each with a window of its own.

use std::io::{self, BufRead, ErrorKind, Read};

use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode::ZSTD_error_memory_allocation;
use zstd::zstd_safe::{DCtx, DParameter, ErrorCode, InBuffer, OutBuffer, get_error_name};

use super::stream::Stream;
use super::window::{self, DecoderWindow};

pub(super) struct ZstdReader {
    stream: Stream,
    context: DCtx<'static>,
    window: DecoderWindow,
    in_frame: bool,
    /// Whether the last call filled its buffer, so that the context may have more without further input.
    was_full: bool,
}

impl ZstdReader {
    pub(crate) fn new(stream: Stream, window: DecoderWindow) -> io::Result<Self> {
        let mut context = DCtx::try_create().ok_or(ErrorKind::OutOfMemory)?;
        context.set_parameter(DParameter::WindowLogMax(31)).map_err(failure)?;
        Ok(Self { stream, context, window, in_frame: false, was_full: false })
    }
}

impl Read for ZstdReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.in_frame {
                let needed = window::zstd_head_len(self.stream.peek(5)?);
                match self.stream.peek(needed)? {
                    [] => return Ok(0),
                    head => self.window.begin(window::of_zstd(head)),
                }
                (self.in_frame, self.was_full) = (true, false);
            }
            let packed =
                if self.was_full && !self.stream.has_buffered() { &[] } else { self.stream.fill_buf()? };
            if packed.is_empty() && !self.was_full {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            let (mut input, mut output) = (InBuffer::around(packed), OutBuffer::around(&mut *buffer));
            self.in_frame = self.context.decompress_stream(&mut output, &mut input).map_err(failure)? > 0;
            let (consumed, count) = (input.pos(), output.pos());
            self.stream.consume(consumed);
            self.was_full = count == buffer.len();
            if count > 0 {
                return self.window.fill(count).map(|()| count);
            }
        }
    }
}

fn failure(code: ErrorCode) -> io::Error {
    match code.wrapping_neg() == ZSTD_error_memory_allocation as usize {
        true => ErrorKind::OutOfMemory.into(),
        false => io::Error::other(get_error_name(code)),
    }
}
