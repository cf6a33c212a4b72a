//! Compression in pieces of a fixed size, so that the bytes do not depend on threads or batches.

use std::io;

use libdeflater::{CompressionLvl, Compressor};

/// The most plain bytes that are sure to fit a BGZF block.
const BGZF_BLOCK: usize = 0xff00;
const BGZF_HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// What follows the header in the empty block that ends a file.
const BGZF_END: [u8; 12] = [0x1b, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Bgzf,
    Zstd,
}

impl Compression {
    /// The plain bytes that one thread takes at a time.
    pub(super) fn piece(self) -> usize {
        match self {
            Self::Bgzf => 4 * BGZF_BLOCK,
            Self::Zstd => 1 << 19,
        }
    }

    /// Compresses a piece. The last one, and only that, is shorter than [`piece`](Self::piece).
    pub(super) fn compress(self, plain: &[u8]) -> io::Result<Vec<u8>> {
        if self == Self::Zstd {
            let mut compressor = zstd::bulk::Compressor::new(3)?;
            compressor.include_checksum(true)?;
            return compressor.compress(plain);
        }
        let mut deflater = Compressor::new(CompressionLvl::new(2).unwrap_or_default());
        let mut packed = Vec::new();
        let mut deflated = vec![0; deflater.deflate_compress_bound(BGZF_BLOCK)];
        for block in plain.chunks(BGZF_BLOCK) {
            let len = deflater.deflate_compress(block, &mut deflated).map_err(io::Error::other)?;
            packed.extend(BGZF_HEADER);
            packed.extend(u16::try_from(len + 25).map_err(io::Error::other)?.to_le_bytes());
            packed.extend(&deflated[..len]);
            packed.extend(crc32fast::hash(block).to_le_bytes());
            packed.extend((block.len() as u32).to_le_bytes());
        }
        if plain.len() < self.piece() {
            packed.extend(BGZF_HEADER.iter().chain(&BGZF_END));
        }
        Ok(packed)
    }
}
