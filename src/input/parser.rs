//! One input, from blocks of text to records, with every error given its place.

use bytes::Bytes;

use super::blocks::{BLOCK, Blocks, Decoding};
use super::ordinary::take_ordinary;
use super::records::{Records, Rewriter};
use super::scanner::{Refusal, Scanner, Visitor};
use super::{Source, foreign};
use crate::error::{Error, Result};
use crate::seq::Alphabet;

pub(super) struct Parser {
    source: Source,
    blocks: Blocks,
    scanner: Scanner,
    rewriter: Rewriter,
    started: bool,
    ended: bool,
}

impl Parser {
    /// Returns at once: opening a pipe waits for its writer, so the decoder's thread does it.
    pub(super) fn start(source: &Source, alphabet: Alphabet, decoding: &Decoding) -> Result<Self> {
        Ok(Self {
            source: source.clone(),
            blocks: Blocks::start(source, decoding)?,
            scanner: Scanner::new(alphabet),
            rewriter: Rewriter::default(),
            started: false,
            ended: false,
        })
    }

    pub(super) fn source(&self) -> &Source {
        &self.source
    }

    /// Appends a block's worth of records, or fewer rather than wait for them; none only at the end.
    pub(super) fn read(&mut self, records: &mut Records) -> Result<()> {
        let (before, mut bytes) = (records.len(), 0);
        while !self.ended && (records.len() == before || (bytes < BLOCK / 2 && self.blocks.ready())) {
            let block = self.next_block()?;
            bytes += block.len();
            parse_block(&block, self.ended, &mut self.scanner, &mut self.rewriter, records)
                .map_err(|cause| self.refuse(cause))?;
        }
        Ok(())
    }

    /// Shows the whole input to `visitor`, without holding any record.
    pub(super) fn visit(mut self, visitor: &mut impl Visitor) -> Result<()> {
        while !self.ended {
            let mut text = &self.next_block()?[..];
            while !text.is_empty() {
                self.scanner.feed(&mut text, visitor).map_err(|cause| self.refuse(cause))?;
            }
        }
        self.scanner.finish(visitor).map_err(|cause| self.refuse(cause))
    }

    fn next_block(&mut self) -> Result<Bytes> {
        let block = self.receive()?;
        if std::mem::replace(&mut self.started, true) {
            return Ok(block);
        }
        // The format is told from the first line, which a pipe may deliver in pieces; the mark of a
        // tar archive comes before its first line break.
        let mut head = block.to_vec();
        while !self.ended && head.len() < 512 && !head.trim_ascii_start().contains(&b'\n') {
            head.extend_from_slice(&self.receive()?);
        }
        match foreign::identify(&head) {
            Some(what) => Err(Error::input(format_args!("{}: {what}", self.source))),
            None => Ok(head.into()),
        }
    }

    fn receive(&mut self) -> Result<Bytes> {
        let block = self.blocks.next()?.map_err(|error| match self.started {
            true => Error::io(format_args!("{}: {}", self.source, self.scanner.place()), error),
            false => Error::io(&self.source, error),
        })?;
        self.ended = block.is_empty();
        Ok(block)
    }

    fn refuse(&self, cause: Refusal) -> Error {
        Error::input(format_args!("{}: {}: {cause}", self.source, self.scanner.place()))
    }
}

/// Appends the records that end in `block`: in place while they are ordinary, and else rewritten.
pub(super) fn parse_block(
    block: &Bytes,
    last: bool,
    scanner: &mut Scanner,
    rewriter: &mut Rewriter,
    records: &mut Records,
) -> Result<(), Refusal> {
    let mut text = &block[..];
    // The scanner finishes the record that the previous block cut off.
    if !scanner.between_fastq_records() {
        scanner.feed(&mut text, rewriter)?;
    }
    if !text.is_empty() {
        rewriter.drain_into(records);
        let before = records.len();
        let end =
            take_ordinary(block, block.len() - text.len(), records.blocks.len() as u32, &mut records.spans);
        records.blocks.push(block.clone());
        scanner.skip_records(records.len() - before);
        text = &block[end..];
    }
    while !text.is_empty() {
        scanner.feed(&mut text, rewriter)?;
    }
    if last {
        scanner.finish(rewriter)?;
    }
    rewriter.drain_into(records);
    Ok(())
}
