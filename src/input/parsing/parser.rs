//! One input, from blocks of text to records, with every error given its file and record.

use bytes::Bytes;

use super::blocks::{Block, Blocks};
use crate::error::{Error, Result};
use crate::input::bam::{BamHeader, LongRecord};
use crate::input::compression::stream::{BLOCK, ByteChunk, Parsed};
use crate::input::formats::foreign;
use crate::input::formats::four_line::{FourLineRecords, take_four_line};
use crate::input::formats::records::{Record, Records, Rewriter};
use crate::input::formats::scanner::Scanner;
use crate::input::formats::visitor::{PackedVisitor, Refusal};
use crate::input::{Decoding, Source};
use crate::seq::Alphabet;
use crate::util::budget::Hold;
use crate::util::quoting::printable;
use crate::util::units::size;

pub(crate) struct Parser {
    source: Source,
    blocks: Blocks,
    scanner: Scanner,
    rewriter: Rewriter,
    /// For the long records that are being read, or have not been passed on.
    hold: Hold,
    decoding: Decoding,
    bam_header: Option<BamHeader>,
    started: bool,
    ended: bool,
}

impl Parser {
    /// Returns at once: opening a pipe waits for its writer, so the decoder's thread does it.
    pub(crate) fn start(source: &Source, alphabet: Alphabet, decoding: &Decoding) -> Result<Self> {
        Ok(Self {
            source: source.clone(),
            blocks: Blocks::start(source, decoding)?,
            scanner: Scanner::new(alphabet),
            rewriter: Rewriter::default(),
            hold: decoding.budget.hold(),
            decoding: decoding.clone(),
            bam_header: None,
            started: false,
            ended: false,
        })
    }

    /// Takes I for inosine, and so for no sign of protein.
    pub(crate) fn with_inosine(mut self, inosine: bool) -> Self {
        self.scanner.inosine = inosine;
        self
    }

    /// Known once something has been read.
    pub(crate) fn bam_header(&self) -> Option<&BamHeader> {
        self.bam_header.as_ref()
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    /// Appends a block's worth of records, or fewer rather than wait for them; none only at the end.
    pub(crate) fn read(&mut self, records: &mut Records) -> Result<()> {
        let (before, mut bytes) = (records.len(), 0);
        let mut is_announced = false;
        while !self.ended
            && (records.len() == before || is_announced || (bytes < BLOCK / 2 && self.blocks.ready()))
        {
            let block = self.next_block()?;
            (bytes, is_announced) = (bytes + block.len(), matches!(block, Block::Announcement(_)));
            let text = match block {
                Block::Text(text) => text,
                Block::End => ByteChunk::default(),
                Block::BamHeader(header) => {
                    self.bam_header = Some(header);
                    continue;
                }
                Block::Announcement(long) => {
                    self.make_room_for(&long, records)?;
                    continue;
                }
                Block::BamReads(reads, passed) => {
                    self.scanner.skip_records(passed);
                    records.append(reads);
                    continue;
                }
            };
            parse_block(text, self.ended, &mut self.scanner, &mut self.rewriter, records)
                .map_err(|cause| self.refuse(cause))?;
            self.make_room(records)?;
        }
        Ok(())
    }

    /// Draws a long record from the budget as it grows, and gives back what is no longer `waiting`.
    pub(crate) fn make_room(&mut self, waiting: &Records) -> Result<()> {
        let (bytes, bases) = self.rewriter.unfinished();
        let growing = if bytes < BLOCK { 0 } else { self.decoding.footprint(bytes, bases) };
        match self.hold(growing, waiting)? {
            true => Ok(()),
            false => Err(Error::resource(format_args!(
                "{}: {}: it is longer than the {} that fit; a query is held whole, so raise --memory or lower --threads",
                self.source,
                self.scanner.location(),
                size(bytes.saturating_sub(BLOCK)),
            ))),
        }
    }

    fn make_room_for(&mut self, long: &LongRecord, waiting: &Records) -> Result<()> {
        let needed = long.footprint(&self.decoding);
        match self.hold(needed, waiting)? {
            true => Ok(()),
            false => Err(Error::resource(format_args!(
                "{}: read {}: it takes {}, which does not fit; a query is held whole, so raise --memory or lower --threads",
                self.source,
                printable(&long.name),
                size(needed),
            ))),
        }
    }

    fn hold(&mut self, bytes: usize, waiting: &Records) -> Result<bool> {
        let long = waiting.iter().take_while(|_| !self.hold.is_empty()).filter(|it| it.bytes() >= BLOCK);
        let of_waiting: usize = long.map(|it| self.decoding.footprint(it.bytes(), it.bases().len())).sum();
        self.hold.resize(bytes + of_waiting, &self.decoding.first_error)
    }

    /// Shows the whole input to `visitor`, without holding any record.
    pub(super) fn visit(mut self, visitor: &mut impl PackedVisitor) -> Result<()> {
        while !self.ended {
            let shown = match self.next_block()? {
                Block::Text(text) => show_block(text, &mut self.scanner, visitor),
                Block::BamReads(reads, _) => reads
                    .iter()
                    .map(Record::text)
                    .try_for_each(|(block, text)| self.scanner.feed_all(&block[text], visitor)),
                Block::BamHeader(_) | Block::End => Ok(()),
                Block::Announcement(long) => {
                    self.make_room_for(&long, &Records::default())?;
                    continue;
                }
            };
            shown.map_err(|cause| self.refuse(cause))?;
        }
        self.scanner.finish(visitor).map_err(|cause| self.refuse(cause))
    }

    fn next_block(&mut self) -> Result<Block> {
        let block = self.receive()?;
        let (Block::Text(text), false) = (&block, std::mem::replace(&mut self.started, true)) else {
            return Ok(block);
        };
        // The format is told from the first line, which a pipe may deliver in portions; the mark of a
        // tar archive comes before its first line break.
        let mut head = text.bytes.clone();
        while head.len() < 512
            && !head.trim_ascii_start().contains(&b'\n')
            && let Block::Text(more) = self.receive()?
        {
            head = Bytes::from([head, more.bytes].concat());
        }
        match foreign::identify(&head) {
            Some(what) => Err(Error::input(format_args!("{}: {what}", self.source))),
            None => Ok(Block::Text(head.into())),
        }
    }

    fn receive(&mut self) -> Result<Block> {
        let block = self.blocks.next()?.map_err(|error| match self.started {
            true => Error::io(format_args!("{}: {}", self.source, self.scanner.location()), error),
            false => Error::io(&self.source, error),
        })?;
        self.ended = matches!(block, Block::End);
        Ok(block)
    }

    fn refuse(&self, cause: Refusal) -> Error {
        Error::input(format_args!("{}: {}: {cause}", self.source, self.scanner.location()))
    }
}

/// Shows `block` to `visitor`: packed where a job has done that, and else as text.
pub(super) fn show_block(
    ByteChunk { bytes: block, parsed, .. }: ByteChunk,
    scanner: &mut Scanner,
    visitor: &mut impl PackedVisitor,
) -> Result<(), Refusal> {
    let mut shown = 0;
    if let Some(Parsed::Reference(packed)) = parsed {
        for lines in packed {
            scanner.feed_all(&block[shown..lines.text.start], visitor)?;
            shown = lines.text.start;
            if scanner.skip_bases(lines.bases.len() - 1) {
                visitor.packed(&lines.bases)?;
                shown = lines.text.end;
            }
        }
    }
    scanner.feed_all(&block[shown..], visitor)
}

/// Appends the records that end in `block`: in place while they are ordinary, and else rewritten.
pub(super) fn parse_block(
    ByteChunk { bytes: block, mut parsed, .. }: ByteChunk,
    last: bool,
    scanner: &mut Scanner,
    rewriter: &mut Rewriter,
    records: &mut Records,
) -> Result<(), Refusal> {
    let mut text = &block[..];
    // The scanner finishes the record that the previous block cut off.
    if let Some(Parsed::Fasta(whole)) = parsed.take_if(|_| scanner.reads_sequence_fasta()) {
        scanner.feed(&mut &block[..whole.text.start], rewriter)?;
        scanner.finish(rewriter)?;
        rewriter.drain_into(records);
        scanner.skip_records(whole.spans.len() - 1);
        records.adopt(whole.spans);
        records.blocks.push(whole.block);
        text = &block[whole.text.end..];
    }
    if !scanner.between_fastq_records() {
        scanner.feed(&mut text, rewriter)?;
    }
    if !text.is_empty() {
        rewriter.drain_into(records);
        let (before, start) = (records.len(), block.len() - text.len());
        let end = match parsed {
            Some(Parsed::Fastq(FourLineRecords { start: guessed, end, spans })) if guessed == start => {
                records.adopt(spans);
                end
            }
            _ => take_four_line(&block, start, records.blocks.len() as u32, &mut records.spans),
        };
        records.blocks.push(block.clone());
        scanner.skip_records(records.len() - before);
        text = &block[end..];
    }
    scanner.feed_all(text, rewriter)?;
    if last {
        scanner.finish(rewriter)?;
    }
    rewriter.drain_into(records);
    Ok(())
}
