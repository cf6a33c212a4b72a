//! The fast path: ordinary four-line FASTQ, split by needletail and left where it lies.

use needletail::parser::{FastqReader, FastxReader};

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
        let line_starts = [0].into_iter().chain(memchr::memchr_iter(b'\n', block).map(|end| end + 1));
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
    let mut reader = FastqReader::with_capacity(&block[start..], 1 << 14);
    accelerated(
        #[inline(always)]
        || {
            while let Some(Ok(record)) = reader.next() {
                let (header, bases, whole) = (record.id(), record.raw_seq(), record.all());
                // needletail drops carriage returns, and takes the end of the block for a line's end.
                let bases_end = header.len() + bases.len() + 2;
                let ordinary = block.get(start + whole.len()) == Some(&b'\n')
                    && whole[header.len() + 1] == b'\n'
                    && whole[bases_end] == b'\n'
                    && whole.last() != Some(&b'\r')
                    && header.first().is_some_and(|first| !first.is_ascii_whitespace())
                    && sound_lines(&whole[1..], header.len(), bases, &whole[whole.len() - bases.len()..])
                    && (whole[bases_end + 2] == b'\n'
                        || free_of_controls(&whole[bases_end + 2..whole.len() - bases.len() - 1]));
                if !ordinary {
                    break;
                }
                let end = start + whole.len() + 1;
                spans.push(RecordSpan {
                    block: index,
                    header_len: header.len() as u32,
                    bases: bases.len() as u32,
                    width: 0,
                    start,
                    end,
                });
                start = end;
            }
        },
    );
    start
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
