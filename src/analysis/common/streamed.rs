//! The longest common substrings of two members, of which only one is indexed (Gusfield, 1997,
//! section 7.9). The other goes by in strips, and is never held whole.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use crate::analysis::budget::MemoryNeed;
use crate::analysis::lcp::for_each_position;
use crate::analysis::members::Members;
use crate::analysis::{Location, MaximalPair};
use crate::error::Result;
use crate::index::build::{Limits, index_text};
use crate::index::{Filtering, Index, Lookup, LookupRequest, Want};
use crate::matching::exact::smems::{SmemFinder, SmemOptions};
use crate::seq::Collect;
use crate::seq::{Alphabet, Queries, Strand, Strands, name_of};

/// Every longest common substring of two members, with its first occurrence in each, in the order of those.
pub(super) fn of_two(members: &Members, strands: Strands, limits: Limits) -> Result<Vec<MaximalPair>> {
    let (alphabet, indexed) = (members.text.alphabet(), usize::from(members.bases(1) < members.bases(0)));
    Streamed::need(alphabet).check(&members.text, &members.catalog, limits)?;
    let (text, catalog) = members.alone(indexed);
    let memory = limits.memory - size_of_val(members.text.packed().words());
    let index = index_text("the smaller member".into(), text, catalog, Limits { memory, ..limits })?;
    let mut streamed = Streamed::new(&index, strands);
    members.feed(1 - indexed, &mut streamed);
    let renumbered = streamed.finish(indexed == 0).into_iter().map(|(mut pair, _)| {
        pair.second.record += members.records(1).start;
        pair
    });
    Ok(renumbered.collect())
}

/// Takes the records of a member, and keeps its longest matches with an index.
pub(crate) struct Streamed<'a> {
    index: &'a Index,
    strands: Strands,
    /// The strip, and the records in it.
    bases: Vec<u8>,
    portions: Vec<StreamedMatch>,
    records: usize,
    is_empty: bool,
    longest: usize,
    /// For each position of the index where a longest match was found, the first to be found there.
    ties: BTreeMap<usize, Tie>,
}

struct StreamedMatch {
    /// Where it starts in the strip, and in its record.
    offset: usize,
    location: Location,
    name: Rc<[u8]>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Tie {
    location: Location,
    strand: Strand,
    name: Rc<[u8]>,
}

impl<'a> Streamed<'a> {
    /// The memory for indexing a text and streaming past it. A strip holds up to twice the longest
    /// match, as text and packed.
    pub(crate) fn need(alphabet: Alphabet) -> MemoryNeed {
        super::need(alphabet, Strands::Forward).per_base(4)
    }

    pub(crate) fn new(index: &'a Index, strands: Strands) -> Self {
        let (bases, portions, ties) = Default::default();
        Self { index, strands, bases, portions, records: 0, is_empty: true, longest: 0, ties }
    }

    /// Whether no base has come.
    pub(crate) fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// Each longest string once, with its first occurrence in both members, and the name of the streamed
    /// record. They go by their occurrence in the first member.
    pub(crate) fn finish(mut self, index_is_first: bool) -> Vec<(MaximalPair, Rc<[u8]>)> {
        self.search();
        let mut distinct = BTreeMap::<usize, Tie>::new();
        for (position, tie) in std::mem::take(&mut self.ties) {
            let (first, turn) = self.first_occurrence(position);
            let strand = turn.map_or(Strand::Forward, |turn| super::relative(turn, tie.strand));
            if distinct.get(&first).is_none_or(|earlier| tie < *earlier) {
                distinct.insert(first, Tie { strand, ..tie });
            }
        }
        let pair = |(position, Tie { location, strand, name })| {
            let own = Location::of(self.index.catalog(), position);
            let (first, second) = if index_is_first { (own, location) } else { (location, own) };
            (MaximalPair { first, second, len: self.longest, strand }, name)
        };
        let mut pairs: Vec<_> = distinct.into_iter().map(pair).collect();
        pairs.sort_unstable();
        pairs
    }

    /// Where the longest match at `position` of the index first occurs there, and on which strand
    /// unless on both.
    fn first_occurrence(&self, position: usize) -> (usize, Option<Strand>) {
        let (index, bases) = (self.index, self.index.text().bases(position..position + self.longest));
        let (string, mut lookup) = (Queries::of(index.alphabet(), [&bases[..]]), Lookup::default());
        let mut firsts = [usize::MAX; 2];
        for &strand in index.alphabet().strands(self.strands) {
            let request = LookupRequest::whole(string.on(strand, string.span(0)), Want::All);
            let (rows, first) =
                (&lookup.run(index, string.packed(), &[request])[0].rows, &mut firsts[strand as usize]);
            for_each_position(index, rows.clone(), |position| *first = position.min(*first));
        }
        let [forward, reverse] = firsts;
        (forward.min(reverse), (forward != reverse).then(|| Strand::from_bit((reverse < forward).into())))
    }

    fn search(&mut self) {
        let ends = self.portions.iter().skip(1).map(|portion| portion.offset).chain([self.bases.len()]);
        let spans: Vec<Range<usize>> =
            self.portions.iter().zip(ends).map(|(portion, end)| portion.offset..end).collect();
        let queries = Queries::of(self.index.alphabet(), spans.into_iter().map(|span| &self.bases[span]));
        let options =
            SmemOptions { filter: Filtering::On, ..SmemOptions::new(self.longest.max(1), self.strands) };
        let mut finder = SmemFinder::new(self.index, options);
        let mut smems = finder.search(&queries);
        for (number, portion) in self.portions.iter().enumerate() {
            for found in smems.of(number).map(|smem| smem.exact) {
                if found.len > self.longest {
                    self.longest = found.len;
                    self.ties.clear();
                }
                if found.len == self.longest {
                    let location =
                        Location { start: portion.location.start + found.start, ..portion.location };
                    let tie = || Tie { location, strand: found.strand, name: Rc::clone(&portion.name) };
                    self.ties.entry(found.position).or_insert_with(tie);
                }
            }
        }
    }

    /// Searches a full strip. A match may go on into the next strip. Its part in this one is a match too, so
    /// it is no longer than the longest so far, and that many bases are carried over.
    fn make_room(&mut self) {
        if self.bases.len() + self.portions.len()
            < self.longest + self.index.sizes().streamed_strip.max(self.longest)
        {
            return;
        }
        self.search();
        self.portions.drain(..self.portions.len().saturating_sub(1));
        if let Some(last) = self.portions.last_mut() {
            let cut = self.bases.len().saturating_sub(self.longest).max(last.offset);
            last.location.start += cut - std::mem::take(&mut last.offset);
            self.bases.drain(..cut);
        }
    }
}

impl Collect for Streamed<'_> {
    fn begin_record(&mut self, header: &[u8]) {
        let location = Location { record: self.records, start: 0 };
        self.portions.push(StreamedMatch {
            offset: self.bases.len(),
            location,
            name: name_of(header).into(),
        });
    }

    fn push_bases(&mut self, bases: &[u8]) {
        for bases in bases.chunks(self.index.sizes().streamed_strip) {
            self.is_empty = false;
            self.bases.extend_from_slice(bases);
            self.make_room();
        }
    }

    fn end_record(&mut self) {
        self.records += 1;
        self.make_room();
    }
}
