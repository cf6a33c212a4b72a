//! Searching an index. Each call takes a batch, since look-ups are fast only side by side.

use std::ops::{ControlFlow, Range};

use super::callback::{never_breaking, until_break};
use crate::error::Result;
use crate::index::{AnyIndex, Index};
use crate::matching::ExactMatch;
use crate::matching::find::{Aligner, Emit, HitFinder, Hits, Pattern, Selection, Tolerance, push_cigar};
use crate::matching::mems::for_each_mem;
use crate::matching::smems::{SmemFinder, SmemOptions};
use crate::matching::statistics::{smem_options, statistics};
use crate::seq::{Queries, Strand, Strands};

/// A stretch of the reference.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The record's number, from 0.
    pub record: usize,
    /// The offset in the record of its first base.
    pub start: usize,
    /// The offset just past its last base.
    pub end: usize,
    /// Whether the query or its reverse complement lies there.
    pub strand: Strand,
}

/// An occurrence of a whole query.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// The query's number in the batch.
    pub query: usize,
    /// Where it occurs.
    pub place: Place,
    /// The number of mismatches, insertions and deletions.
    pub distance: usize,
    /// The alignment in `=`, `X`, `I` and `D`, along the forward strand of the reference.
    pub cigar: String,
}

/// A match of part of a query. It is exact, unless near matches were asked for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The query's number in the batch.
    pub query: usize,
    /// The part of the query that matches.
    pub stretch: Range<usize>,
    /// One of its occurrences.
    pub place: Place,
    /// For a super-maximal match, the number of its occurrences on the strands searched.
    pub count: Option<usize>,
}

/// What [`Index::find`] takes for a hit.
#[derive(Debug, Clone, Copy, Default)]
pub struct FindOptions {
    tolerance: Tolerance,
    selection: Selection,
}

impl FindOptions {
    /// At most this many mismatches.
    pub fn mismatches(max_distance: usize) -> Self {
        Self { tolerance: Tolerance { max_distance, ..Tolerance::default() }, ..Self::default() }
    }

    /// At most this many mismatches, insertions and deletions. An end is left out if another at most
    /// that far away has a smaller distance, or the same with fewer gap bases.
    pub fn edits(max_distance: usize) -> Self {
        Self { tolerance: Tolerance { max_distance, edits: true, ..Tolerance::default() }, ..Self::default() }
    }

    /// With edits, report every end within the distance.
    pub fn all_ends(self, all_ends: bool) -> Self {
        Self { tolerance: Tolerance { all_ends, ..self.tolerance }, ..self }
    }

    /// Let IUPAC codes in queries stand for their bases.
    pub fn iupac(self, iupac: bool) -> Self {
        Self { tolerance: Tolerance { iupac, ..self.tolerance }, ..self }
    }

    /// Which strands to search; both by default.
    pub fn strands(self, strands: Strands) -> Self {
        Self { tolerance: Tolerance { strands, ..self.tolerance }, ..self }
    }

    /// Keep only each query's hits at its least distance. That is also quicker, for queries from repeats.
    pub fn best(self, best: bool) -> Self {
        Self { selection: Selection { best, ..self.selection }, ..self }
    }

    /// Keep only each query's first hits, which have its least distances.
    pub fn max_hits(self, max_hits: usize) -> Self {
        Self { selection: Selection { max_hits: Some(max_hits), ..self.selection }, ..self }
    }
}

/// Which matches [`Index::mems`] reports.
#[derive(Debug, Clone, Copy)]
pub struct MemOptions {
    min_len: usize,
    all: bool,
    strands: Strands,
}

impl MemOptions {
    /// Those of at least this length that no other match contains on the query, each once.
    pub fn super_maximal(min_len: usize) -> Self {
        Self { min_len: min_len.clamp(1, crate::input::MAX_TEXT), all: false, strands: Strands::Both }
    }

    /// Every maximal match of at least this length, at every occurrence.
    pub fn all(min_len: usize) -> Self {
        Self { all: true, ..Self::super_maximal(min_len) }
    }

    /// Which strands to search; both by default.
    pub fn strands(self, strands: Strands) -> Self {
        Self { strands, ..self }
    }
}

impl AnyIndex {
    /// Reports every occurrence of a whole query within a distance, by query, then distance,
    /// record, start, end and strand. A query no longer than the distance has no hits.
    ///
    /// Very many hits of one query are sorted in a temporary file, which is what can fail. With a
    /// compact index, a query that does not hold k + 1 pieces of its [`min_length`](Self::min_length)
    /// is found by a scan of the whole text, which is slow.
    ///
    /// ```
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "CCGATACACC")], Alphabet::Dna)?;
    /// let mut cigars = Vec::new();
    /// index.find(&["GATTACA"], FindOptions::edits(1), |hit| cigars.push(hit.cigar))?;
    /// assert_eq!(cigars, ["2=1I4="]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn find(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        report: impl FnMut(Hit),
    ) -> Result<()> {
        self.try_find(queries, options, never_breaking(report)).map(drop)
    }

    /// As [`find`](Self::find), but `report` can end the search with a value, such as an error of its own.
    ///
    /// ```
    /// use std::io::Write;
    /// use std::ops::ControlFlow::{Break, Continue};
    ///
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "GATTACA".repeat(100))], Alphabet::Dna)?;
    /// let mut full_disk = &mut [0; 20][..];
    /// let outcome = index.try_find(&["GATTACA"], FindOptions::mismatches(0), |hit| {
    ///     writeln!(full_disk, "{}", hit.place.start).map_or_else(Break, Continue)
    /// })?;
    /// assert!(outcome.is_break());
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn try_find<B>(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        report: impl FnMut(Hit) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        let mut aligner = Aligner::default();
        until_break(report, |report| {
            self.search(queries, options, |query, patterns: &[Pattern<'_>], hits: &mut Hits| {
                options.selection.of(hits)?.try_for_each(|hit| {
                    let (hit, mut cigar) = (hit?, Vec::new());
                    push_cigar(&mut cigar, aligner.cigar(self, patterns, hit));
                    let place = self.place(hit.start, hit.end() - hit.start, hit.strand());
                    let cigar = String::from_utf8(cigar).unwrap_or_default();
                    report(Hit { query, place, distance: hit.distance, cigar })
                })
            })
        })
    }

    /// For each query, the number of hits that [`find`](Self::find) would report.
    ///
    /// ```
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "GATTACAGATCACA")], Alphabet::Dna)?;
    /// assert_eq!(index.count_hits(&["GATTACA", "CCCCC"], FindOptions::mismatches(1))?, [2, 0]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn count_hits(&self, queries: &[impl AsRef<[u8]>], options: FindOptions) -> Result<Vec<usize>> {
        let mut counts = Vec::with_capacity(queries.len());
        self.search(queries, options, |_, _: &[Pattern<'_>], hits: &mut Hits| {
            options.selection.count(hits).map(|count| counts.push(count))
        })?;
        Ok(counts)
    }

    fn search(&self, queries: &[impl AsRef<[u8]>], options: FindOptions, emit: impl Emit) -> Result<()> {
        options.tolerance.check()?;
        let mut finder = HitFinder::new(self, options.tolerance).wanting(options.selection.wanted());
        finder.search(&self.pack(queries), |query| queries[query].as_ref(), emit)
    }

    /// Reports maximal exact matches, by query and then from left to right. Asking for shorter ones than
    /// [`min_length`](Self::min_length) is an error.
    ///
    /// ```
    /// use sufflow::{Alphabet, Index, MemOptions};
    ///
    /// let index = Index::from_records([("r", "superiorcalifornialives")], Alphabet::Text)?;
    /// let mut stretches = Vec::new();
    /// index.mems(&["sealiver"], MemOptions::super_maximal(3), |found| stretches.push(found.stretch))?;
    /// assert_eq!(stretches, [2..7]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn mems(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: MemOptions,
        report: impl FnMut(Match),
    ) -> Result<()> {
        self.try_mems(queries, options, never_breaking(report)).map(drop)
    }

    /// As [`mems`](Self::mems), but `report` can end the search, as in [`try_find`](Self::try_find).
    pub fn try_mems<B>(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: MemOptions,
        report: impl FnMut(Match) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        until_break(report, |report| self.report_mems(queries, options, report))
    }

    fn report_mems(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: MemOptions,
        report: &mut dyn FnMut(Match) -> Result<()>,
    ) -> Result<()> {
        let (packed, MemOptions { min_len, all, strands }) = (self.pack(queries), options);
        self.check_min_len(min_len)?;
        let mut report = |query, exact: ExactMatch, count| {
            report(Match {
                query,
                stretch: exact.stretch(),
                place: self.place(exact.position, exact.len, exact.strand),
                count,
            })
        };
        if all {
            return for_each_mem(self, &packed, min_len, strands, |query, exact| report(query, exact, None));
        }
        let mut finder = SmemFinder::of_long_matches(
            self,
            SmemOptions { counts: true, ..SmemOptions::new(min_len, strands) },
        );
        let mut smems = finder.search(&packed);
        (0..queries.len()).try_for_each(|query| {
            smems.of(query).try_for_each(|smem| report(query, smem.exact, Some(smem.count)))
        })
    }

    pub(super) fn pack(&self, queries: &[impl AsRef<[u8]>]) -> Queries {
        Queries::of(self.alphabet(), queries.iter().map(AsRef::as_ref))
    }

    pub(super) fn place(&self, position: usize, len: usize, strand: Strand) -> Place {
        let (record, start) = self.catalog().locate(position);
        Place { record, start, end: start + len, strand }
    }
}

impl Index {
    /// See [`AnyIndex::find`].
    pub fn find(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        report: impl FnMut(Hit),
    ) -> Result<()> {
        AnyIndex::find(self, queries, options, report)
    }

    /// See [`AnyIndex::mems`].
    pub fn mems(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: MemOptions,
        report: impl FnMut(Match),
    ) -> Result<()> {
        AnyIndex::mems(self, queries, options, report)
    }

    /// For each query and each position in it, the length of the longest match that starts there.
    ///
    /// ```
    /// use sufflow::{Alphabet, Index, Strands};
    ///
    /// let index = Index::from_records([("r", "wyabcwzqabcdw")], Alphabet::Text)?;
    /// assert_eq!(index.matching_statistics(&["abcxabcdex"], Strands::Forward), [[3, 2, 1, 0, 4, 3, 2, 1, 0, 0]]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn matching_statistics(&self, queries: &[impl AsRef<[u8]>], strands: Strands) -> Vec<Vec<usize>> {
        let (packed, mut finder) = (self.pack(queries), SmemFinder::new(self, smem_options(strands)));
        let mut smems = finder.search(&packed);
        (0..queries.len())
            .map(|query| {
                statistics(smems.of(query), packed.span(query).len()).map(|exact| exact.len).collect()
            })
            .collect()
    }
}
