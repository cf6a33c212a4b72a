//! BAM as reads: each primary record as FASTQ text, the way it was sequenced, beside the record itself.

pub(super) mod pairs;

use std::io::{self, BufRead, Read};

use noodles_sam::alignment::record::cigar::op::Kind;

use super::compression::damage::{explain, invalid};
use super::compression::stream::{Stream, append_exactly};
use super::formats::records::{FROM_BAM, RecordSpan, Records};
use crate::seq::complement_letter;
use crate::util::log::warn;
use crate::util::quoting::printable;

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

pub(super) struct BamReader {
    stream: Stream,
    header_digest: u64,
    /// One record as it is stored, with its length.
    stored: Vec<u8>,
    record: noodles_bam::Record,
    /// The file to name in a warning of clipped reads, until one has been given.
    unwarned: Option<String>,
    /// A fault that is reported once the records before it have been read, so that it names the right record.
    fault: Option<io::Error>,
}

impl BamReader {
    /// Reads the header. Without the file's `name` there are no warnings.
    pub(super) fn new(mut stream: Stream, name: Option<&str>) -> io::Result<(Self, BamHeader)> {
        let header = BamHeader::read(&mut stream).map_err(|error| explain("BAM", error))?;
        let (stored, record, fault) = Default::default();
        let (header_digest, unwarned) = (header.digest(), name.map(str::to_owned));
        Ok((Self { stream, header_digest, stored, record, unwarned, fault }, header))
    }

    /// About `bytes` of reads, or fewer rather than wait for them, and the number of records that
    /// were passed. That is zero only at the end.
    pub(super) fn read(&mut self, bytes: usize) -> io::Result<(Records, usize)> {
        let (mut block, mut spans, mut passed) = (Vec::new(), Vec::new(), 0);
        while self.fault.is_none() && block.len() < bytes {
            match self.read_record().map_err(|error| explain("BAM", error)) {
                Ok(false) => break,
                Ok(true) => self.fault = self.append(&mut block, &mut spans).err(),
                Err(error) => self.fault = Some(error),
            }
            passed += usize::from(self.fault.is_none());
            if !self.stream.has_buffered() {
                break;
            }
        }
        let records = Records { blocks: vec![block.into()], spans, ..Records::default() };
        self.fault.take_if(|_| passed == 0).map_or(Ok((records, passed)), Err)
    }

    /// Returns false at the end. Left to itself, noodles takes a size of zero for the end of the
    /// file, and allocates any other size before it has seen a byte of it.
    fn read_record(&mut self) -> io::Result<bool> {
        if self.stream.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.stored.clear();
        let size = take_number(&mut self.stream, &mut self.stored)?;
        append_exactly(&mut self.stream, size, &mut self.stored)?;
        match noodles_bam::io::Reader::from(&self.stored[..]).read_record(&mut self.record) {
            Ok(1..) => Ok(true),
            _ => Err(io::Error::other("a record is too short for its fields")),
        }
    }

    /// Appends the read of the current record, unless that is one more alignment of another's.
    fn append(&mut self, block: &mut Vec<u8>, spans: &mut Vec<RecordSpan>) -> io::Result<()> {
        let (record, flags) = (&self.record, self.record.flags());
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
        if let Some(file) = self.unwarned.take_if(|_| !flags.is_unmapped() && is_clipped()) {
            warn(format_args!(
                "{file}: read {} is hard-clipped, and perhaps others: the file holds only part of their bases; \
                 give the reads from before their alignment",
                printable(name)
            ));
        }

        let start = block.len();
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
            block[bases.clone()].iter_mut().for_each(|base| *base = complement_letter(*base));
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
