//! BAM as reads: each primary record as FASTQ text, the way it was sequenced, beside the record itself.

pub(super) mod pairs;

use std::io::{self, BufRead, Read};

use needletail::sequence::complement;
use noodles_sam::alignment::record::cigar::op::Kind;

use super::Decoding;
use super::compression::damage::{explain, invalid};
use super::compression::stream::{BLOCK, Stream, append_exactly};
use super::formats::records::{FROM_BAM, RecordSpan, Records};
use crate::util::log::warn;
use crate::util::quoting::printable;
use crate::util::units::count;

/// The bytes of a stored record before its name, and where three of its lengths are among them.
const FIXED: usize = 36;
const NAME_LEN: usize = 12;
const OPERATIONS: usize = 16;
const BASES: usize = 20;

fn field<const WIDTH: usize>(stored: &[u8], at: usize) -> usize {
    stored[at..at + WIDTH].iter().rfold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// A header as it is stored. It is not parsed, which would refuse reads for faults that do not touch them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct BamHeader {
    pub(crate) text: Vec<u8>,
    /// The binary list of reference sequences, with its count.
    pub(crate) references: Vec<u8>,
}

impl BamHeader {
    fn read(stream: &mut impl Read) -> io::Result<Self> {
        let (mut header, mut magic_and_len) = (Self::default(), Vec::new());
        append_exactly(stream, 4, &mut magic_and_len)?;
        let len = take_number(stream, &mut magic_and_len)?;
        append_exactly(stream, len, &mut header.text)?;
        header.text.truncate(memchr::memchr(0, &header.text).unwrap_or(usize::MAX));
        for _ in 0..take_number(stream, &mut header.references)? {
            let name_len = take_number(stream, &mut header.references)?;
            append_exactly(stream, name_len + 4, &mut header.references)?;
        }
        Ok(header)
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty())
    }

    /// What [its reads know it by](super::Record::bam_header_digest).
    pub(crate) fn digest(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.text)
    }

    /// Whether it promises that all records of one name lie side by side.
    pub(super) fn is_grouped_by_name(&self) -> bool {
        let first = self.lines().next().filter(|line| line.starts_with(b"@HD\t")).unwrap_or_default();
        first.split(|&byte| byte == b'\t').any(|field| field == b"GO:query" || field == b"SO:queryname")
    }
}

/// Appends one of BAM's lengths, and returns it.
fn take_number(stream: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<u64> {
    let mut number = [0; 4];
    stream.read_exact(&mut number)?;
    bytes.extend(number);
    Ok(u32::from_le_bytes(number).into())
}

/// A record that takes more than a block of text, as its first bytes tell.
pub(super) struct LongRecord {
    pub(super) name: Vec<u8>,
    pub(super) stored: usize,
    pub(super) bases: usize,
}

impl LongRecord {
    /// It is held as it is stored, and as FASTQ with a copy of that.
    pub(super) fn footprint(&self, decoding: &Decoding) -> usize {
        self.stored + decoding.footprint(self.stored + 2 * self.bases, self.bases)
    }
}

pub(super) struct BamReader {
    stream: Stream,
    header_digest: u64,
    /// One record as it is stored, with its length.
    stored: Vec<u8>,
    /// The bytes that it lacks, once it has been begun.
    missing: Option<u64>,
    /// The file to name in warnings. Without it there are none.
    name: Option<String>,
    has_warned_of_clips: bool,
    /// The records so far, and those of them that are reads.
    records: usize,
    reads: usize,
    /// A fault that is reported once the records before it have been read, so that it names the right record.
    fault: Option<io::Error>,
}

impl BamReader {
    /// Reads the header. Without the file's `name` there are no warnings.
    pub(super) fn new(mut stream: Stream, name: Option<&str>) -> io::Result<(Self, BamHeader)> {
        let header = BamHeader::read(&mut stream).map_err(|error| explain("BAM", error))?;
        let (stored, missing, has_warned_of_clips, records, reads, fault) = Default::default();
        let (header_digest, name) = (header.digest(), name.map(str::to_owned));
        Ok((
            Self { stream, header_digest, stored, missing, name, has_warned_of_clips, records, reads, fault },
            header,
        ))
    }

    /// The next record, if it is a long one. It has taken no memory yet.
    pub(super) fn long_record_ahead(&mut self) -> Option<LongRecord> {
        if self.fault.is_none() {
            self.fault = self.begin_record().map_err(|error| explain("BAM", error)).err();
        }
        let stored = self.missing.filter(|&missing| missing >= BLOCK as u64)? as usize + self.stored.len();
        let name = &self.stored[FIXED..][..usize::from(self.stored[NAME_LEN]).saturating_sub(1)];
        Some(LongRecord { name: name.to_vec(), stored, bases: field::<4>(&self.stored, BASES).min(stored) })
    }

    /// Passes over that record, which fails if its length is only damage.
    pub(super) fn skip_long_record(&mut self) -> io::Result<()> {
        let missing = self.missing.take().unwrap_or(0);
        match io::copy(&mut (&mut self.stream).take(missing), &mut io::sink()) {
            Ok(count) if count == missing => Ok(()),
            outcome => Err(explain("BAM", outcome.err().unwrap_or(io::ErrorKind::UnexpectedEof.into()))),
        }
    }

    /// About `bytes` of reads, or fewer rather than wait for them, and the number of records that
    /// were passed. That is zero only at the end. Only the first can be a long one.
    pub(super) fn read(&mut self, bytes: usize) -> io::Result<(Records, usize)> {
        let (mut block, mut spans, mut passed) = (Vec::new(), Vec::new(), 0);
        while block.len() < bytes
            && (passed == 0 || self.long_record_ahead().is_none())
            && self.fault.is_none()
        {
            match self.read_record().map_err(|error| explain("BAM", error)) {
                Ok(false) => break,
                Ok(true) => self.fault = self.append(&mut block, &mut spans).err(),
                Err(error) => self.fault = Some(error),
            }
            passed += usize::from(self.fault.is_none());
            if self.stored.len() > BLOCK {
                self.stored = Vec::new();
            }
            if !self.stream.has_buffered() {
                break;
            }
        }
        (self.records, self.reads) = (self.records + passed, self.reads + spans.len());
        if let (Some(file), None, 0, 0, 1..) = (&self.name, &self.fault, passed, self.reads, self.records) {
            warn(format_args!(
                "{file}: it has no reads: its {} records are all secondary or supplementary alignments; give the file \
                 from before it was filtered",
                count(self.records)
            ));
        }
        let records = Records { blocks: vec![block.into()], spans, ..Records::default() };
        self.fault.take_if(|_| passed == 0).map_or(Ok((records, passed)), Err)
    }

    /// Reads the next record, if there is one, at least to the end of its name.
    fn begin_record(&mut self) -> io::Result<()> {
        if self.missing.is_none() && !self.stream.fill_buf()?.is_empty() {
            self.stored.clear();
            let size = take_number(&mut self.stream, &mut self.stored)?;
            let first = if size < BLOCK as u64 { size } else { FIXED as u64 + 255 };
            append_exactly(&mut self.stream, first, &mut self.stored)?;
            self.missing = Some(size - first);
        }
        Ok(())
    }

    /// Returns false at the end. noodles' own reader takes a size of zero for the end of the file, allocates any
    /// other size before it has seen a byte of it, and copies the record.
    fn read_record(&mut self) -> io::Result<bool> {
        self.begin_record()?;
        let Some(missing) = self.missing.take() else { return Ok(false) };
        if missing > 0 {
            append_exactly(&mut self.stream, missing, &mut self.stored)?;
        }
        let stored = &self.stored[..];
        let fields = || {
            let bases = field::<4>(stored, BASES);
            field::<1>(stored, NAME_LEN) + 4 * field::<2>(stored, OPERATIONS) + bases.div_ceil(2) + bases
        };
        match stored.len() >= FIXED && stored.len() - FIXED >= fields() {
            true => Ok(true),
            false => Err(io::Error::other("a record is too short for its fields")),
        }
    }

    /// Appends the read of the current record, unless that is one more alignment of another's.
    fn append(&mut self, block: &mut Vec<u8>, spans: &mut Vec<RecordSpan>) -> io::Result<()> {
        let record = noodles_bam::RecordRef::new(&self.stored[4..]).ok_or(io::ErrorKind::UnexpectedEof)?;
        let flags = record.flags();
        if flags.is_secondary() || flags.is_supplementary() {
            return Ok(());
        }
        let name: &[u8] = record.name().map_or(b"*", |name| name.as_ref());
        if name.first().is_none_or(|&first| first == b' ') || name.iter().any(u8::is_ascii_control) {
            return Err(invalid(
                "the BAM data is damaged: a read's name is empty or holds a control character",
            ));
        }
        let is_clipped = || record.cigar().iter().map_while(Result::ok).any(|op| op.kind() == Kind::HardClip);
        if let Some(file) =
            self.name.as_ref().filter(|_| !self.has_warned_of_clips && !flags.is_unmapped() && is_clipped())
        {
            self.has_warned_of_clips = true;
            warn(format_args!(
                "{file}: read {} is hard-clipped, and perhaps others: the file holds only part of their bases; \
                 give the reads from before their alignment",
                printable(name)
            ));
        }

        let start = block.len();
        block.reserve(2 * (record.sequence().len() + name.len() + 16) + self.stored.len());
        block.push(b'@');
        block.extend_from_slice(name);
        if flags.is_segmented() {
            block.extend_from_slice(if flags.is_last_segment() { b"/2" } else { b"/1" });
        }
        block.push(b'\n');
        let first = block.len();
        block.extend(record.sequence().iter());
        let bases = first..block.len();
        if block[bases.clone()].contains(&b'=') {
            return Err(invalid(
                "it has '=' for the bases that its reference has, so the file does not hold the read",
            ));
        }
        block.extend_from_slice(b"\n+\n");
        // Absent qualities are stored as 255, and become the lowest there is.
        let quality = |score: u8| if score == 255 { b'!' } else { b'!' + score.min(93) };
        block.extend(record.quality_scores().iter().map(quality));
        block.resize(bases.end + 3 + bases.len(), b'!');
        if flags.is_reverse_complemented() {
            block[bases.clone()].reverse();
            block[bases.clone()].iter_mut().for_each(|base| *base = complement(*base));
            block[bases.end + 3..].reverse();
        }
        block.push(b'\n');
        let (header_len, len) = ((first - start - 2) as u32, bases.len() as u32);
        spans.push(RecordSpan { block: 0, header_len, bases: len, width: FROM_BAM, start, end: block.len() });
        block.extend_from_slice(&self.stored);
        block.extend(self.header_digest.to_le_bytes());
        Ok(())
    }
}
