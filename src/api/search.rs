//! Searching an index. Each call takes a batch, since look-ups are fast only side by side.

use std::ops::{ControlFlow, Range};

use super::callback::{never_breaking, until_break};
use crate::error::Result;
use crate::index::{AnyIndex, Index};
use crate::matching::ExactMatch;
use crate::matching::exact::mems::for_each_mem;
use crate::matching::exact::smems::{SmemFinder, SmemOptions};
use crate::matching::exact::statistics::{smem_options, statistics};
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
