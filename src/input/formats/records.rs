//! Parsed records, as ranges of shared blocks of text.

use std::ops::Range;

use bytes::Bytes;

use super::mates::{MateCheck, pair_name};
use super::scanner::check_pattern;
use super::visitor::{RecordVisitor, Refusal, SequenceFormat};
use crate::error::Error;
use crate::input::MAX_QUERY;
use crate::seq::{Alphabet, name_of};
use crate::sys::cpu::prefetch;
use crate::util::quoting::printable;
use crate::util::units::count;

/// The [`RecordSpan::width`] of a read that is followed in its block by the BAM record that it came from,
/// and then by the digest of that file's header.
pub(in crate::input) const FROM_BAM: u32 = u32::MAX;

/// Where a record lies. Its text has one line for each part, each ended by a line feed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RecordSpan {
    pub(in crate::input) block: u32,
    pub(in crate::input) header_len: u32,
    pub(in crate::input) bases: u32,
    /// The length of a wrapped FASTA record's first line in its file; else 0, or [`FROM_BAM`].
    pub(in crate::input) width: u32,
    pub(in crate::input) start: usize,
    pub(in crate::input) end: usize,
}

/// One read.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    span: &'a RecordSpan,
    block: &'a Bytes,
}

impl<'a> Record<'a> {
    /// The header line without its `>` or `@`.
    #[inline]
    pub(crate) fn header(self) -> &'a [u8] {
        &self.block[self.span.start + 1..][..self.span.header_len as usize]
    }

    #[inline]
    pub(crate) fn name(self) -> &'a [u8] {
        name_of(self.header())
    }

    #[inline]
    pub(crate) fn bases(self) -> &'a [u8] {
        &self.block[self.span.start + self.span.header_len as usize + 2..][..self.span.bases as usize]
    }

    /// `None` for FASTA.
    #[inline]
    pub(crate) fn qualities(self) -> Option<&'a [u8]> {
        let end = self.span.end - 1;
        (self.block[self.span.start] == b'@').then(|| &self.block[end - self.span.bases as usize..end])
    }

    /// The length of its lines, if it came as wrapped FASTA.
    #[inline]
    pub(crate) fn wrapped_at(self) -> Option<usize> {
        (1..self.span.bases).contains(&self.span.width).then_some(self.span.width as usize)
    }

    /// The BAM record that it came from, as it was stored, with its length.
    #[inline]
    pub(crate) fn stored_bam(self) -> Option<&'a [u8]> {
        let rest = (self.span.width == FROM_BAM).then(|| &self.block[self.span.end..])?;
        rest.get(..4 + u32::from_le_bytes(*rest.first_chunk()?) as usize)
    }

    /// The fields of that record.
    #[inline]
    pub(crate) fn bam(self) -> Option<noodles_bam::RecordRef<'a>> {
        noodles_bam::RecordRef::new(&self.stored_bam()?[4..])
    }

    /// The [digest](crate::input::BamHeader::digest) of the header that explains that record's tags.
    #[inline]
    pub(crate) fn bam_header_digest(self) -> Option<u64> {
        let after = &self.block[self.span.end + self.stored_bam()?.len()..];
        Some(u64::from_le_bytes(*after.first_chunk()?))
    }

    /// The bytes that it takes in its block.
    #[inline]
    pub(in crate::input) fn bytes(self) -> usize {
        self.span.end - self.span.start + self.stored_bam().map_or(0, <[u8]>::len)
    }

    /// The whole record, unwrapped, as a range of a block that can be written without a copy.
    #[inline]
    pub(crate) fn text(self) -> (&'a Bytes, Range<usize>) {
        (self.block, self.span.start..self.span.end)
    }
}

/// A batch of reads. Mates are neighbours.
#[derive(Default)]
pub(crate) struct Records {
    pub(in crate::input) blocks: Vec<Bytes>,
    pub(in crate::input) spans: Vec<RecordSpan>,
    pub(in crate::input) paired: bool,
    /// Whether names are whole headers, spaces and all.
    pub(in crate::input) whole_names: bool,
    /// What it takes to check the names of its pairs, if that is still to be done.
    pub(in crate::input) unchecked: Option<MateCheck>,
}

impl Records {
    /// Queries that are named by themselves.
    pub(in crate::input) fn of_patterns(
        patterns: &[Vec<u8>],
        alphabet: Alphabet,
    ) -> crate::error::Result<Self> {
        let mut rewriter = Rewriter::default();
        for pattern in patterns {
            let mut add = || {
                check_pattern(pattern, alphabet)?;
                rewriter.header(pattern, SequenceFormat::Fasta)?;
                rewriter.bases(pattern)?;
                rewriter.end(0)
            };
            add().map_err(|cause| {
                Error::input(format_args!("the pattern '{}': {cause}", printable(pattern)))
            })?;
        }
        let mut records = Self { whole_names: true, ..Self::default() };
        rewriter.drain_into(&mut records);
        Ok(records)
    }

    /// The same reads with more bases on either side, which get a high quality.
    pub(crate) fn with_flanks(&self, before: &[u8], after: &[u8]) -> crate::error::Result<Self> {
        let mut rewriter = Rewriter::default();
        for read in self.iter() {
            let mut add = || {
                rewriter.header(
                    read.header(),
                    read.qualities().map_or(SequenceFormat::Fasta, |_| SequenceFormat::Fastq),
                )?;
                rewriter.bases(&[before, read.bases(), after].concat())?;
                if let Some(qualities) = read.qualities() {
                    rewriter.separator(b"");
                    rewriter.qualities(
                        &[&vec![b'I'; before.len()], qualities, &vec![b'I'; after.len()]].concat(),
                    );
                }
                rewriter.end(0)
            };
            add().map_err(|cause| Error::input(format_args!("read {}: {cause}", printable(read.name()))))?;
        }
        let mut records = Self { paired: self.paired, whole_names: self.whole_names, ..Self::default() };
        rewriter.drain_into(&mut records);
        Ok(records)
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    pub(crate) fn paired(&self) -> bool {
        self.paired
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Record<'_> {
        let span = &self.spans[index];
        Record { span, block: &self.blocks[span.block as usize] }
    }

    /// For a pass over all reads: it also fetches the start of a later one. The blocks have left the cache
    /// since they were parsed, and the processor does not foresee steps over the qualities.
    #[inline]
    fn get_in_turn(&self, index: usize) -> Record<'_> {
        const READS_AHEAD: usize = 12;
        if let Some(later) = self.spans.get(index + READS_AHEAD) {
            let block = &self.blocks[later.block as usize];
            (0..4).for_each(|line| prefetch(block, later.start + 64 * line));
        }
        self.get(index)
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        (0..self.len()).map(|index| self.get_in_turn(index))
    }

    /// The number of reads in a unit, which is a single read or a pair.
    #[inline]
    pub(crate) fn unit_len(&self) -> usize {
        1 + usize::from(self.paired)
    }

    /// The reads of each unit.
    #[inline]
    pub(crate) fn units(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let len = self.unit_len();
        (0..self.len() / len).map(move |unit| unit * len..(unit + 1) * len)
    }

    /// The name of the unit that a read belongs to.
    #[inline]
    pub(crate) fn unit_name(&self, read: usize) -> &[u8] {
        match self.paired {
            true => pair_name(self.get(read & !1).name(), self.get(read | 1).name()),
            false if self.whole_names => self.get(read).header(),
            false => self.get(read).name(),
        }
    }

    /// What follows the unit's name to name one read of it.
    #[inline]
    pub(crate) fn mate_suffix(&self, read: usize) -> &'static [u8] {
        if self.paired { [b"/1", b"/2"][read & 1] } else { b"" }
    }

    /// The units for which `keep`, called in order, is true. They share this batch's blocks.
    pub(crate) fn select(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        let units = self.spans.chunks(self.unit_len()).enumerate();
        let spans = units.filter(|&(unit, _)| keep(unit)).flat_map(|(_, spans)| spans).copied().collect();
        Self { blocks: self.blocks.clone(), spans, unchecked: None, ..*self }
    }

    /// Removes and returns what follows the first `units` units, if anything does.
    pub(in crate::input) fn split_after(&mut self, units: usize) -> Option<Self> {
        let kept = units.checked_mul(self.unit_len()).filter(|&kept| kept < self.len())?;
        let unchecked =
            self.unchecked.clone().map(|check| MateCheck { first_pair: check.first_pair + units, ..check });
        Some(Self { blocks: self.blocks.clone(), spans: self.spans.split_off(kept), unchecked, ..*self })
    }

    /// Refuses a pair whose names are not those of mates.
    pub(crate) fn check_mates(&self) -> crate::error::Result<()> {
        let names =
            self.units().map(|pair| [pair.start, pair.start + 1].map(|read| self.get_in_turn(read).name()));
        self.unchecked.as_ref().map_or(Ok(()), |check| check.check(names))
    }

    /// About the memory that its records keep in use, without a look at each of many.
    pub(crate) fn block_bytes(&self) -> usize {
        if self.len() < 64 { self.bytes() } else { self.blocks.iter().map(Bytes::len).sum() }
    }

    /// Appends the spans of a block that is to be pushed next. They are numbered as of block 1, and follow a
    /// span that is left free for the record that the previous block cut off.
    /// After one record in a block of its own, which is the usual case, that copies nothing.
    pub(in crate::input) fn adopt(&mut self, mut spans: Vec<RecordSpan>) {
        if let ([only], [_]) = (&self.spans[..], &self.blocks[..]) {
            spans[0] = *only;
            self.spans = spans;
        } else {
            let block = self.blocks.len() as u32;
            self.spans.extend(spans[1..].iter().map(|&span| RecordSpan { block, ..span }));
        }
    }

    /// The bytes of all records.
    pub(crate) fn bytes(&self) -> usize {
        match self.spans.first() {
            Some(RecordSpan { width: FROM_BAM, .. }) => self.iter().map(Record::bytes).sum(),
            _ => self.spans.iter().map(|span| span.end - span.start).sum(),
        }
    }

    pub(in crate::input) fn append(&mut self, more: Self) {
        if more.len() > 0 {
            let shift = self.blocks.len() as u32;
            self.blocks.extend(more.blocks);
            self.spans
                .extend(more.spans.iter().map(|&span| RecordSpan { block: span.block + shift, ..span }));
        }
    }

    /// Removes and returns the first `count` reads.
    pub(in crate::input) fn take_first(&mut self, count: usize) -> Self {
        if count == self.len() {
            return std::mem::take(self);
        }
        let spans: Vec<RecordSpan> = self.spans.drain(..count).collect();
        let used = spans.iter().map(|span| span.block as usize + 1).max().unwrap_or(0);
        let taken = Self { blocks: self.blocks[..used].to_vec(), spans, unchecked: None, ..*self };
        let unused = self.spans[0].block;
        self.blocks.drain(..unused as usize);
        self.spans.iter_mut().for_each(|span| span.block -= unused);
        taken
    }

    /// Pairs up two batches of equal length.
    pub(in crate::input) fn interleave(mut first: Self, second: Self) -> Self {
        let shift = first.blocks.len() as u32;
        first.blocks.extend(second.blocks);
        let pairs = first.spans.iter().zip(second.spans);
        let spans = pairs
            .flat_map(|(&one, other)| [one, RecordSpan { block: other.block + shift, ..other }])
            .collect();
        Self { blocks: first.blocks, spans, paired: true, ..Self::default() }
    }
}

/// Writes what the scanner finds into a block of its own, in the form that [`RecordSpan`] expects.
#[derive(Default)]
pub(in crate::input) struct Rewriter {
    text: Vec<u8>,
    finished: Vec<RecordSpan>,
    current: RecordSpan,
    fastq: bool,
}

impl Rewriter {
    pub(in crate::input) fn with_capacity(bytes: usize) -> Self {
        Self { text: Vec::with_capacity(bytes), ..Self::default() }
    }

    /// The bytes and the bases of the record that has not ended yet, once the others have been drained.
    pub(in crate::input) fn unfinished(&self) -> (usize, usize) {
        (self.text.len(), self.current.bases as usize)
    }

    /// Moves the finished records to `records`.
    pub(in crate::input) fn drain_into(&mut self, records: &mut Records) {
        let Some(last) = self.finished.last() else { return };
        let unfinished = self.text.split_off(last.end);
        self.current.start = 0;
        let block = records.blocks.len() as u32;
        records.blocks.push(std::mem::replace(&mut self.text, unfinished).into());
        records.spans.extend(self.finished.drain(..).map(|span| RecordSpan { block, ..span }));
    }
}

impl RecordVisitor for Rewriter {
    fn header(&mut self, header: &[u8], format: SequenceFormat) -> Result<(), Refusal> {
        self.fastq = format == SequenceFormat::Fastq;
        self.current =
            RecordSpan { start: self.text.len(), header_len: header.len() as u32, ..RecordSpan::default() };
        self.text.push(if self.fastq { b'@' } else { b'>' });
        self.text.extend_from_slice(header);
        self.text.push(b'\n');
        Ok(())
    }

    fn bases(&mut self, bases: &[u8]) -> Result<(), Refusal> {
        let total = self.current.bases as usize + bases.len();
        if total > MAX_QUERY {
            return Err(format!("it is longer than the limit of {} bases for a query", count(MAX_QUERY)));
        }
        self.current.bases = total as u32;
        self.text.extend_from_slice(bases);
        Ok(())
    }

    fn separator(&mut self, comment: &[u8]) {
        self.text.extend_from_slice(b"\n+");
        self.text.extend_from_slice(comment);
        self.text.push(b'\n');
    }

    fn qualities(&mut self, qualities: &[u8]) {
        self.text.extend_from_slice(qualities);
    }

    fn end(&mut self, width: usize) -> Result<(), Refusal> {
        self.text.push(b'\n');
        let width = if self.fastq || width >= self.current.bases as usize { 0 } else { width as u32 };
        self.finished.push(RecordSpan { end: self.text.len(), width, ..self.current });
        Ok(())
    }
}
