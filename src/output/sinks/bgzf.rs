//! BGZF blocks, and the library that deflates them.

use std::io;

use libdeflater::{CompressionLvl, Compressor};

#[cfg(feature = "isal")]
use crate::sys::isal;

/// The library behind the default level. Higher levels are always libdeflate's.
pub(crate) const COMPRESSOR: &str = if cfg!(feature = "isal") { "ISA-L" } else { "libdeflate" };

/// The most plain bytes that are sure to fit a block.
pub(super) const BLOCK: usize = 0xff00;
/// The most bytes that a block takes.
pub(super) const ROOM: usize = 1 << 16;
const HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// Readers know the block that ends a file by these very bytes.
const EMPTY_DEFLATE: [u8; 2] = [3, 0];

/// On FASTQ, the next level takes at least twice as long and saves 2 to 4%.
const USUAL_LEVEL: u8 = 1;
const MAX_LEVEL: u8 = 12;

pub(super) enum Deflater {
    Libdeflate(Compressor),
    #[cfg(feature = "isal")]
    Isal(isal::Deflater),
}

impl Deflater {
    pub(crate) fn new(level: Option<u8>) -> Self {
        match level.unwrap_or(USUAL_LEVEL).min(MAX_LEVEL) {
            #[cfg(feature = "isal")]
            USUAL_LEVEL => Self::Isal(isal::Deflater::new()),
            level => Self::Libdeflate(Compressor::new(CompressionLvl::new(level.into()).unwrap_or_default())),
        }
    }

    /// Writes a block to the start of `room`, and returns its size. That of no bytes ends a file.
    pub(crate) fn block(&mut self, plain: &[u8], room: &mut [u8]) -> io::Result<usize> {
        let (header, body) = room.split_at_mut(HEADER.len() + 2);
        let trailer = [libdeflater::crc32(plain), plain.len() as u32].map(u32::to_le_bytes);
        let most = body.len() - size_of_val(&trailer);
        let len = match self {
            _ if plain.is_empty() => {
                body[..2].copy_from_slice(&EMPTY_DEFLATE);
                EMPTY_DEFLATE.len()
            }
            Self::Libdeflate(it) => {
                it.deflate_compress(plain, &mut body[..most]).map_err(io::Error::other)?
            }
            #[cfg(feature = "isal")]
            Self::Isal(it) => it.compress(plain, &mut body[..most])?,
        };
        let size = header.len() + len + size_of_val(&trailer);
        let last = u16::try_from(size - 1).map_err(io::Error::other)?;
        header[..HEADER.len()].copy_from_slice(&HEADER);
        header[HEADER.len()..].copy_from_slice(&last.to_le_bytes());
        body[len..][..size_of_val(&trailer)].copy_from_slice(trailer.as_flattened());
        Ok(size)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use proptest::prelude::*;

    use super::*;

    /// Bytes of a few or of all values, so that some blocks shrink and others cannot.
    fn texts() -> impl Strategy<Value = Vec<u8>> {
        let lengths = prop_oneof![0..300usize, 0..=BLOCK, Just(BLOCK)];
        (lengths, prop::sample::select(&[1, 4, 40, 256][..]), any::<u64>()).prop_map(|(len, values, seed)| {
            let byte = |at: usize| xxhash_rust::xxh3::xxh3_64_with_seed(&at.to_le_bytes(), seed) % values;
            (0..len).map(|at| byte(at) as u8).collect()
        })
    }

    proptest! {
        #![proptest_config(crate::testing::cases(100))]

        #[test]
        fn a_block_inflates_to_its_text_and_does_not_depend_on_the_one_before(before in texts(), text in texts(), level in prop::option::of(1..4u8)) {
            let block = |deflater: &mut Deflater, plain: &[u8]| {
                let mut room = vec![0; ROOM];
                let size = deflater.block(plain, &mut room).unwrap();
                room[..size].to_vec()
            };
            let (fresh, mut used) = (block(&mut Deflater::new(level), &text), Deflater::new(level));
            block(&mut used, &before);
            // What ISA-L writes can depend on the address of its stream.
            let may_vary = cfg!(feature = "isal") && level.unwrap_or(USUAL_LEVEL) == USUAL_LEVEL;
            prop_assert!(may_vary || block(&mut used, &[b"x", &text[..]].concat()[1..]) == fresh);
            prop_assert_eq!(usize::from(u16::from_le_bytes([fresh[16], fresh[17]])) + 1, fresh.len());
            let mut inflated = Vec::new();
            flate2::read::GzDecoder::new(&fresh[..]).read_to_end(&mut inflated).unwrap();
            prop_assert!(inflated == text);
        }
    }
}
