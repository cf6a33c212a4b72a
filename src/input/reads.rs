//! A sample's reads as a stream of batches: lanes joined, and a shard taken.

mod head;
mod lane;

pub(crate) use head::{Head, has_modifications};

use std::collections::VecDeque;
use std::sync::Arc;

use super::compression::file::FileStart;
use super::parsing::preview::bam_header;
use super::{BamHeader, Decoding, Layout, ReadSet, Records, Source, Syntax};
use crate::error::{Error, Result};
use crate::util::log::warn;
use crate::util::quoting::printable;
use lane::Lane;

/// What the start of the reads shows, and outputs need before their first record.
pub(crate) struct Opening {
    pub(crate) has_pairs: bool,
    /// A digest of the sample's first read, the same in all its shards.
    pub(crate) first_read: Option<String>,
    /// Each file, with its header where the file is open and is BAM.
    files: Vec<(Source, Option<BamHeader>)>,
}

impl Opening {
    /// The headers of the files that are BAM.
    pub(crate) fn bam_headers(&self) -> impl Iterator<Item = (&Source, BamHeader)> {
        self.files
            .iter()
            .filter_map(|(source, open)| Some((source, open.clone().or_else(|| bam_header(source))?)))
    }
}

/// The batches of a [`ReadSet`].
pub(crate) struct Reads {
    set: ReadSet,
    decoding: Decoding,
    lane: Option<Lane>,
    lanes_opened: usize,
    /// The next lanes, whose decoders are at work already.
    ahead: VecDeque<Result<Lane>>,
    units: usize,
    /// The batch that [`open`](Self::open) looked at.
    first: Option<Records>,
    /// What was parsed beyond the size of the last batch.
    surplus: Option<Records>,
    /// That of the open lane, until it is whole.
    head: Option<Head>,
    whole_heads: Vec<Head>,
    /// Whether outputs were set up for single reads, and no pair has come since.
    is_taken_as_single: bool,
}

impl Reads {
    pub(crate) fn new(set: &ReadSet, decoding: &Decoding) -> Self {
        Self {
            set: set.clone(),
            decoding: decoding.clone(),
            lane: None,
            lanes_opened: 0,
            ahead: VecDeque::new(),
            units: 0,
            first: None,
            surplus: None,
            head: None,
            whole_heads: Vec::new(),
            is_taken_as_single: false,
        }
    }

    /// Waits for the first read. It can only come before the first batch.
    pub(crate) fn open(&mut self) -> Result<Opening> {
        let mut files: Vec<_> = self.set.sample.sources().into_iter().map(|source| (source, None)).collect();
        let mut has_pairs = self.set.sample.has_pairs();
        while self.first.is_none()
            && let Some(batch) = self.next_of_any_shard()?
        {
            for (source, header) in self.lane.iter().flat_map(Lane::bam_headers) {
                let named = files.iter_mut().filter(|(file, _)| file == source);
                named.for_each(|(_, known)| *known = Some(header.clone()));
            }
            has_pairs |= batch.paired() || self.lane.as_ref().is_some_and(Lane::has_pairs_waiting);
            self.first = Some(batch).filter(|batch| batch.len() > 0);
        }
        let first_read = self.first.as_ref().map(|batch| {
            let (header, bases) = (batch.get(0).header(), batch.get(0).bases());
            let seed = xxhash_rust::xxh3::xxh3_64(header);
            format!("{:016x}", xxhash_rust::xxh3::xxh3_64_with_seed(bases, seed))
        });
        // A job has named its outputs already.
        self.is_taken_as_single = !self.set.syntax.choose(has_pairs, self.set.sample.has_pairs());
        Ok(Opening { has_pairs, first_read, files })
    }

    /// The file that the last batch came from; of mates, the first.
    pub(crate) fn source(&self) -> Option<Arc<str>> {
        self.lane.as_ref().map(|lane| Arc::clone(&lane.name))
    }

    /// The heads of lanes that have become whole since the last call. No shard is taken of them.
    pub(crate) fn take_heads(&mut self) -> Vec<Head> {
        std::mem::take(&mut self.whole_heads)
    }

    /// Waits for the next batch: at least one read or pair, and at most `max_units`. The caller
    /// has to [check its mates](Records::check_mates).
    pub(crate) fn next_batch(&mut self, max_units: usize) -> Result<Option<Records>> {
        let mut batch = if self.surplus.is_some() { self.surplus.take() } else { self.next_parsed()? };
        self.surplus = batch.as_mut().and_then(|batch| batch.split_after(max_units));
        Ok(batch)
    }

    fn next_parsed(&mut self) -> Result<Option<Records>> {
        while let Some(mut batch) = self.next_of_any_shard()? {
            if self.is_taken_as_single && batch.paired() && batch.len() > 0 {
                self.report_late_pairs(&batch)?;
            }
            let first = self.units;
            self.units += batch.len() / batch.unit_len();
            if let Some(shard) = self.set.shard {
                batch.check_mates()?;
                batch = batch.select(|unit| shard.holds(first + unit));
            }
            if batch.len() > 0 {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }

    /// A job would write both mates into the file of first mates. A command has been given no second file.
    fn report_late_pairs(&mut self, pairs: &Records) -> Result<()> {
        self.is_taken_as_single = false;
        let (file, name) = (self.source().unwrap_or_default(), printable(pairs.get(0).name()));
        let cause =
            format!("{file}: read {name} is paired, but the reads before it were taken for a single library");
        let remedy = "split the file with `samtools view -f 1 -o pairs.bam -U singles.bam`";
        if self.set.syntax == Syntax::JobFile {
            return Err(Error::input(format_args!("{cause}; set layout = \"mixed\", or {remedy}")));
        }
        warn(format_args!(
            "{cause}; mates stay side by side, and each pair counts as one read; to keep them apart, {remedy}"
        ));
        Ok(())
    }

    /// Empty where one lane gives way to the next.
    fn next_of_any_shard(&mut self) -> Result<Option<Records>> {
        if self.first.is_some() {
            return Ok(self.first.take());
        }
        self.lane.take_if(|lane| lane.has_ended);
        if let Some(lane) = &mut self.lane {
            let batch = lane.next_batch()?;
            self.whole_heads.extend(self.head.take_if(|head| head.extend(&batch) || lane.has_ended));
            return Ok(Some(batch));
        }
        let Some(layout) = self.set.sample.lanes.get(self.lanes_opened) else { return Ok(None) };
        self.lanes_opened += 1;
        if let Layout::Patterns(patterns) = layout {
            return Records::of_patterns(patterns, self.set.alphabet).map(Some);
        }
        let open = |layout| Lane::open(layout, &self.set, &self.decoding);
        let lane = self.lane.insert(self.ahead.pop_front().unwrap_or_else(|| open(layout))?);
        // Only gzip is slow to read in order, and takes no memory beyond its buffer.
        let is_gzip = |layout: &&Layout| {
            layout.sources().into_iter().all(|source| FileStart::of(source) == FileStart::Gzip)
        };
        let later = self.set.sample.lanes[self.lanes_opened..].iter().take(self.decoding.lanes_ahead);
        self.ahead.extend(Vec::from_iter(later.skip(self.ahead.len()).take_while(is_gzip).map(open)));
        self.head = Some(Head::new(&lane.name));
        Ok(Some(Records::default()))
    }
}
