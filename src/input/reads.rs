//! A sample's reads as a stream of batches: lanes joined, mates paired and checked, a shard taken.

use std::str::FromStr;

use super::mates::shared_name;
use super::parser::Parser;
use super::{Decoding, Records, Source};
use crate::error::{Error, Result};
use crate::seq::Alphabet;
use crate::util::words::{count, printable};

/// The files of one lane.
#[derive(Debug, Clone)]
pub(crate) enum Layout {
    Single(Source),
    Interleaved(Source),
    Paired(Source, Source),
    /// Queries from the command line, each named by itself.
    Patterns(Vec<Vec<u8>>),
}

/// One of several equal shares of some work, written `I/N` with I from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) number: usize,
    pub(crate) of: usize,
}

impl Share {
    /// Whether item `index`, counted from 0, is in this share. Items are dealt out in turn.
    pub(crate) fn holds(self, index: usize) -> bool {
        index % self.of == self.number - 1
    }
}

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(number, of)| Some((number.parse().ok()?, of.parse().ok()?)));
        match numbers {
            Some((number, of)) if (1..=of).contains(&number) => Ok(Self { number, of }),
            _ => Err("expected I/N with I from 1 to N, like 3/8".to_owned()),
        }
    }
}

/// Which reads to take.
#[derive(Debug, Clone)]
pub(crate) struct ReadSet {
    /// Read one after another. All are paired, or none.
    pub(crate) lanes: Vec<Layout>,
    pub(crate) alphabet: Alphabet,
    pub(crate) check_names: bool,
    pub(crate) shard: Option<Share>,
}

impl ReadSet {
    pub(crate) fn new(lane: Layout, alphabet: Alphabet) -> Self {
        Self { lanes: vec![lane], alphabet, check_names: true, shard: None }
    }

    pub(crate) fn paired(&self) -> bool {
        matches!(self.lanes.first(), Some(Layout::Interleaved(_) | Layout::Paired(..)))
    }

    pub(crate) fn sources(&self) -> Vec<Source> {
        let of_lane = |lane: &Layout| match lane.clone() {
            Layout::Single(source) | Layout::Interleaved(source) => vec![source],
            Layout::Paired(first, second) => vec![first, second],
            Layout::Patterns(_) => Vec::new(),
        };
        self.lanes.iter().flat_map(of_lane).collect()
    }

    /// The size of all files as stored, unless one is a stream.
    pub(crate) fn size(&self) -> Option<usize> {
        self.sources().iter().map(Source::size).sum()
    }
}

/// The batches of a [`ReadSet`].
pub(crate) struct Reads {
    set: ReadSet,
    decoding: Decoding,
    lane: Option<Lane>,
    lanes_opened: usize,
    units: usize,
    /// What was parsed beyond the size of the last batch.
    surplus: Option<Records>,
}

impl Reads {
    pub(crate) fn new(set: &ReadSet, decoding: &Decoding) -> Self {
        Self {
            set: set.clone(),
            decoding: decoding.clone(),
            lane: None,
            lanes_opened: 0,
            units: 0,
            surplus: None,
        }
    }

    /// Waits for the next batch: at least one read or pair, and at most `max_units`.
    pub(crate) fn next_batch(&mut self, max_units: usize) -> Result<Option<Records>> {
        let mut batch = if self.surplus.is_some() { self.surplus.take() } else { self.next_parsed()? };
        self.surplus = batch.as_mut().and_then(|batch| batch.split_after(max_units));
        Ok(batch)
    }

    fn next_parsed(&mut self) -> Result<Option<Records>> {
        while let Some(mut batch) = self.next_of_any_shard()? {
            let first = self.units;
            self.units += batch.len() / batch.unit_len();
            if let Some(shard) = self.set.shard {
                batch = batch.select(|unit| shard.holds(first + unit));
            }
            if batch.len() > 0 {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }

    /// Empty where one lane gives way to the next.
    fn next_of_any_shard(&mut self) -> Result<Option<Records>> {
        if let Some(lane) = &mut self.lane {
            let batch = lane.next_batch()?;
            self.lane.take_if(|_| batch.len() == 0);
            return Ok(Some(batch));
        }
        let Some(layout) = self.set.lanes.get(self.lanes_opened) else { return Ok(None) };
        self.lanes_opened += 1;
        let open = |source| {
            Parser::start(source, self.set.alphabet, &self.decoding)
                .map(|parser| File { parser, waiting: Records::default() })
        };
        let (first, second) = match layout {
            Layout::Single(source) | Layout::Interleaved(source) => (open(source)?, None),
            Layout::Paired(first, second) => (open(first)?, Some(open(second)?)),
            Layout::Patterns(patterns) => return Records::of_patterns(patterns, self.set.alphabet).map(Some),
        };
        let interleaved = matches!(layout, Layout::Interleaved(_));
        self.lane = Some(Lane { first, second, interleaved, check_names: self.set.check_names, pairs: 0 });
        Ok(Some(Records::default()))
    }
}

/// A parser, with the records that still wait for their mates.
struct File {
    parser: Parser,
    waiting: Records,
}

impl File {
    /// Parses until `wanted` records wait or the file ends, and returns how many do.
    fn fill(&mut self, wanted: usize) -> Result<usize> {
        while self.waiting.len() < wanted {
            let before = self.waiting.len();
            self.parser.read(&mut self.waiting)?;
            if self.waiting.len() == before {
                break;
            }
        }
        Ok(self.waiting.len())
    }
}

struct Lane {
    first: File,
    second: Option<File>,
    interleaved: bool,
    check_names: bool,
    pairs: usize,
}

impl Lane {
    /// Empty at the end.
    fn next_batch(&mut self) -> Result<Records> {
        let first = &mut self.first;
        let batch = if let Some(second) = &mut self.second {
            let counts = (first.fill(1)?, second.fill(1)?);
            match counts {
                (0, 1..) => return Err(ends_early(first, second, self.pairs)),
                (1.., 0) => return Err(ends_early(second, first, self.pairs)),
                _ => {}
            }
            let pairs = counts.0.min(counts.1);
            Records::interleave(first.waiting.take_first(pairs), second.waiting.take_first(pairs))
        } else if self.interleaved {
            let waiting = first.fill(2)?;
            if waiting == 1 {
                let place = place(first, 2 * self.pairs + 1, first.waiting.get(0).name());
                return Err(Error::input(format_args!(
                    "{place}: it has no mate; an interleaved file has an even number of records"
                )));
            }
            Records { paired: true, ..first.waiting.take_first(waiting & !1) }
        } else {
            first.fill(1)?;
            return Ok(std::mem::take(&mut first.waiting));
        };
        if self.check_names {
            self.check(&batch)?;
        }
        self.pairs += batch.len() / 2;
        Ok(batch)
    }

    fn check(&self, batch: &Records) -> Result<()> {
        for (pair, reads) in (self.pairs..).zip(batch.units()) {
            let (one, other) = (batch.get(reads.start).name(), batch.get(reads.start + 1).name());
            if shared_name(one, other).is_none() {
                let (one, other) = match &self.second {
                    Some(second) => (place(&self.first, pair + 1, one), place(second, pair + 1, other)),
                    None => (place(&self.first, 2 * pair + 1, one), place(&self.first, 2 * pair + 2, other)),
                };
                let advice = "the reads may have been filtered or sorted apart; if they do belong together, use --no-check-names";
                return Err(Error::input(format_args!(
                    "{other}: its name is not that of its mate, {one}; {advice}"
                )));
            }
        }
        Ok(())
    }
}

fn place(file: &File, number: usize, name: &[u8]) -> String {
    format!("{}: record {number} ({})", file.parser.source(), printable(name))
}

fn ends_early(shorter: &File, longer: &File, pairs: usize) -> Error {
    let unpaired = place(longer, pairs + 1, longer.waiting.get(0).name());
    let (source, pairs) = (shorter.parser.source(), count(pairs));
    Error::input(format_args!(
        "{source}: it ends after {pairs} records, with no mate for {unpaired}; it may be incomplete"
    ))
}
