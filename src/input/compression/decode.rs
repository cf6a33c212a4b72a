//! Peeling compression and UTF-16 off a stream, each told by its first bytes.

use std::io;

use super::damage::{Explaining, invalid};
use super::stream::Stream;
use super::window::DecoderWindow;
use super::{bgzf, gzip, utf16, xz, zstd};
use crate::input::Decoding;

/// Archives sometimes compress a compressed file; more layers than this are a mistake or a bomb.
const MAX_LAYERS: usize = 4;

pub(crate) struct Decoded {
    /// Plain text, or BAM from its magic on.
    pub(crate) stream: Stream,
    pub(crate) is_bam: bool,
}

/// Why a file is decoded.
#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    /// Only its start is wanted, so nothing is decoded ahead or warned of.
    Preview,
    /// With its name, for warnings.
    Input(&'a str),
    /// This program wrote it, and always ends BGZF with its marker.
    OwnOutput(&'a str),
}

pub(crate) fn decode(mut stream: Stream, purpose: Purpose<'_>, decoding: &Decoding) -> io::Result<Decoded> {
    let name = match purpose {
        Purpose::Preview => None,
        Purpose::Input(name) | Purpose::OwnOutput(name) => Some(name),
    };
    for _ in 0..=MAX_LAYERS {
        // Plain text from a pipe must not be waited for any longer than this.
        let head = stream.peek(4)?.to_vec();
        stream = match head[..] {
            [0x1f, 0x8b, ..] => match (name, bgzf::block_size(stream.peek(bgzf::HEADER)?)) {
                (Some(name), Some(_)) => {
                    bgzf::inflated(stream, name, matches!(purpose, Purpose::OwnOutput(_)), decoding)?
                }
                _ => Stream::of_reader(Explaining("gzip", gzip::GzipReader::new(stream, name))),
            },
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Stream::of_reader(Explaining(
                "zstd",
                zstd::ZstdReader::new(stream, DecoderWindow::new("zstd", decoding))?,
            )),
            [b'B', b'Z', b'h', b'1'..=b'9'] => {
                Stream::of_reader(Explaining("bzip2", bzip2::bufread::MultiBzDecoder::new(stream)))
            }
            [0xfd, b'7', b'z', b'X'] => Stream::of_reader(Explaining(
                "xz",
                xz::XzReader::new(stream, DecoderWindow::new("xz", decoding))?,
            )),
            _ => {
                let stream = match utf16::byte_order(&head) {
                    Some(order) => utf16::as_utf8(stream, order),
                    None => stream,
                };
                return Ok(Decoded { stream, is_bam: head == b"BAM\x01" });
            }
        };
    }
    Err(invalid(format!("compressed more than {MAX_LAYERS} times over")))
}
