//! Peeling compression and UTF-16 off a stream, each told by its first bytes.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use super::{bgzf, gzip, utf16, window};

pub(super) type Stream = Box<dyn Read + Send>;

/// Archives sometimes compress a compressed file; more layers than this are a mistake or a bomb.
const MAX_LAYERS: usize = 4;

pub(super) struct Decoded {
    /// Plain text, or BAM from its magic on.
    pub(super) stream: Stream,
    pub(super) is_bam: bool,
    /// The most of it that its decoders keep.
    pub(super) window: usize,
}

/// `name` is for warnings. Without one only the start is wanted, so nothing is decoded ahead.
pub(super) fn decode(mut stream: Stream, name: Option<&str>, threads: usize) -> io::Result<Decoded> {
    let mut kept = 0usize;
    for _ in 0..=MAX_LAYERS {
        let mut head = Vec::new();
        (&mut stream).take(4).read_to_end(&mut head)?;
        // Plain text from a pipe must not be waited for any longer than this.
        let telling = match head[..] {
            [0x1f, 0x8b, ..] => bgzf::HEADER,
            [0x28, 0xb5, ..] | [0xfd, b'7', ..] => window::HEAD,
            _ => head.len(),
        };
        (&mut stream).take((telling - head.len()) as u64).read_to_end(&mut head)?;
        let whole = Cursor::new(head.clone()).chain(stream);
        let buffered = |whole| BufReader::with_capacity(1 << 17, whole);
        stream = match head[..] {
            [0x1f, 0x8b, ..] => match name.filter(|_| bgzf::block_size(&head).is_some()) {
                Some(name) => explained("BGZF", bgzf::Reader::new(buffered(whole), name, threads)?),
                None => explained("gzip", gzip::Reader::new(buffered(whole), name)),
            },
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                kept = kept.saturating_add(window::of_zstd(&head));
                explained("zstd", zstd_reader(buffered(whole))?)
            }
            [b'B', b'Z', b'h', b'1'..=b'9'] => {
                explained("bzip2", bzip2::bufread::MultiBzDecoder::new(buffered(whole)))
            }
            [0xfd, b'7', b'z', b'X', ..] => {
                kept = kept.saturating_add(window::of_xz(&head));
                explained("xz", liblzma::bufread::XzDecoder::new_multi_decoder(buffered(whole)))
            }
            _ => {
                let text: Stream = match utf16::byte_order(&head) {
                    Some(order) => Box::new(utf16::AsUtf8::new(buffered(whole), order)),
                    None => Box::new(whole),
                };
                return Ok(Decoded { stream: text, is_bam: head == b"BAM\x01", window: kept });
            }
        };
    }
    Err(invalid(format!("compressed more than {MAX_LAYERS} times over")))
}

fn zstd_reader(stream: impl BufRead + Send + 'static) -> io::Result<impl Read + Send> {
    let mut decoder = zstd::Decoder::with_buffer(stream)?;
    decoder.window_log_max(31)?;
    Ok(decoder)
}

/// A fault of the data, already in the user's terms.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Explained(String);

pub(super) fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, Explained(cause.into()))
}

/// Says what a decoder's error means. Errors of the system and of lower layers pass through.
pub(super) fn explain(format: &str, error: io::Error) -> io::Error {
    if error.raw_os_error().is_some() || error.get_ref().is_some_and(|inner| inner.is::<Explained>()) {
        error
    } else if error.kind() == ErrorKind::UnexpectedEof {
        invalid(format!("the {format} data is cut short; the download or copy may be incomplete"))
    } else {
        invalid(format!("the {format} data is damaged ({error}); fetch or make the file again"))
    }
}

fn explained(format: &'static str, decoder: impl Read + Send + 'static) -> Stream {
    struct Explaining<R>(&'static str, R);
    impl<R: Read> Read for Explaining<R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.1.read(buffer).map_err(|error| explain(self.0, error))
        }
    }
    Box::new(Explaining(format, decoder))
}

/// Serves `Read` from a decoder that works in pieces. `refill` appends the next piece, and returns
/// false at the end.
pub(super) fn read_pieces(
    piece: &mut Cursor<Vec<u8>>,
    buffer: &mut [u8],
    mut refill: impl FnMut(&mut Vec<u8>) -> io::Result<bool>,
) -> io::Result<usize> {
    while piece.fill_buf()?.is_empty() {
        piece.set_position(0);
        piece.get_mut().clear();
        if !refill(piece.get_mut())? {
            break;
        }
    }
    piece.read(buffer)
}
