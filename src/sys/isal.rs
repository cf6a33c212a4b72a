//! Raw deflate by ISA-L. Its safe wrapper allocates on every call and cannot narrow the window.

use std::io;

use isal_sys::igzip_lib::{
    COMP_OK, ISAL_DEF_LVL1_SMALL, isal_deflate_stateless, isal_deflate_stateless_init, isal_zstream,
};

/// A window of 8 KiB. In FASTQ a match from further back costs more bits than it saves.
const WINDOW_BITS: u16 = 13;

pub(crate) struct Deflater {
    stream: Box<isal_zstream>,
    /// ISA-L's hash table and tokens, in words for their alignment.
    scratch: Vec<u64>,
}

// SAFETY: the stream's pointers are set before each call, and are not used after it.
unsafe impl Send for Deflater {}

impl Deflater {
    pub(crate) fn new() -> Self {
        // SAFETY: the stream is made of integers and raw pointers, for which zero is a value.
        let stream = Box::new(unsafe { std::mem::zeroed() });
        Self { stream, scratch: vec![0; ISAL_DEF_LVL1_SMALL as usize / size_of::<u64>()] }
    }

    /// Writes `plain` as a whole stream to the start of `room`, and returns its size.
    pub(crate) fn compress(&mut self, plain: &[u8], room: &mut [u8]) -> io::Result<usize> {
        let len = |len: usize| u32::try_from(len).map_err(io::Error::other);
        let stream = &mut *self.stream;
        // SAFETY: it only sets fields of the stream.
        unsafe { isal_deflate_stateless_init(stream) };
        (stream.level, stream.hist_bits, stream.end_of_stream) = (1, WINDOW_BITS, 1);
        (stream.level_buf, stream.level_buf_size) = (self.scratch.as_mut_ptr().cast(), ISAL_DEF_LVL1_SMALL);
        (stream.next_in, stream.avail_in) = (plain.as_ptr().cast_mut(), len(plain.len())?);
        (stream.next_out, stream.avail_out) = (room.as_mut_ptr(), len(room.len())?);
        // SAFETY: the three buffers outlive the call and have the sizes given, and the input is only read.
        match unsafe { isal_deflate_stateless(stream) } {
            status if status == COMP_OK as i32 => Ok(stream.total_out as usize),
            status => Err(io::Error::other(format!("ISA-L could not compress (status {status})"))),
        }
    }
}
