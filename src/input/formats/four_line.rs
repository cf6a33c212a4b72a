//! The fast path: ordinary four-line FASTQ, checked and left where it lies.

use memchr::{memchr, memchr_iter};

use super::characters::{amino_acids, free_of_controls, is_protein, plain_dna, valid_qualities};
use super::records::RecordSpan;
use crate::seq::Alphabet;
use crate::sys::cpu::accelerated;

/// The four-line records of a block, found before it is known where the block's first record begins.
/// They are used only if it begins at `start`, so a wrong guess costs nothing but time.
pub(crate) struct FourLineRecords {
    pub(crate) start: usize,
    pub(crate) end: usize,
    /// In the form that [`Records::adopt`](crate::input::Records::adopt) takes.
    pub(crate) spans: Vec<RecordSpan>,
}

impl FourLineRecords {
    pub(crate) fn find(block: &[u8]) -> Option<Self> {
        let line_starts = [0].into_iter().chain(memchr_iter(b'\n', block).map(|end| end + 1));
        for start in line_starts.take(5).filter(|&start| block.get(start) == Some(&b'@')) {
            let mut spans = Vec::with_capacity(block.len() / 256);
            spans.push(RecordSpan::default());
            let end = take_four_line(block, start, 1, &mut spans);
            if end > start {
                return Some(Self { start, end, spans });
            }
        }
        None
    }
}

/// Takes four-line records from `block[start..]` for as long as there are any, and returns where they
/// end. Whatever is cut off, unusual or wrong is left for the scanner, which can say what it is.
pub(crate) fn take_four_line(
    block: &[u8],
    mut start: usize,
    index: u32,
    spans: &mut Vec<RecordSpan>,
) -> usize {
    accelerated(
        #[inline(always)]
        || {
            while let Some(span) = record_at(block, start) {
                spans.push(RecordSpan { block: index, ..span });
                start = span.end;
            }
        },
    );
    start
}

/// The end of the qualities is not sought: they are as many as the bases, and no line break is a valid one.
#[inline(always)]
fn record_at(block: &[u8], start: usize) -> Option<RecordSpan> {
    let from_header = block[start..].strip_prefix(b"@")?;
    let (header, rest) = split_line(from_header)?;
    let (bases, rest) = split_line(rest)?;
    let rest = match rest.strip_prefix(b"+")? {
        [b'\n', rest @ ..] => rest,
        rest => split_line(rest).filter(|(repeated, _)| free_of_controls(repeated))?.1,
    };
    let (qualities, rest) = rest.split_at_checked(bases.len())?;
    let end = block.len() - rest.strip_prefix(b"\n")?.len();
    (!header.first()?.is_ascii_whitespace() && sound_lines(from_header, header.len(), bases, qualities))
        .then_some(RecordSpan {
            block: 0,
            header_len: header.len() as u32,
            bases: bases.len() as u32,
            width: 0,
            start,
            end,
        })
}

#[inline(always)]
fn split_line(text: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr(b'\n', text).map(|len| (&text[..len], &text[len + 1..]))
}

/// Checks the header, which `from_header` starts with, the bases and the qualities.
#[inline(always)]
fn sound_lines(from_header: &[u8], header_len: usize, bases: &[u8], qualities: &[u8]) -> bool {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = crate::sys::avx2::Avx2::detect()
        && avx2.is_plain_fastq(from_header, header_len, bases, qualities)
    {
        return true;
    }
    free_of_controls(&from_header[..header_len])
        && (plain_dna(bases) || unusual_dna(bases))
        && valid_qualities(qualities)
}

#[cold]
fn unusual_dna(bases: &[u8]) -> bool {
    bases.iter().all(|&base| Alphabet::Dna.allows(base))
        && !is_protein(amino_acids(bases, false), bases.len())
}
