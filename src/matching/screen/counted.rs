//! Finding the matches that count. All screening starts from here.
//!
//! An exact match that counts lies inside a super-maximal one, which is no shorter and no simpler. So the
//! super-maximal matches decide everything, unless [near matches](super::near) count too.

use super::intervals::{CountedMatch, CoveredInterval, Intervals, NearFacts, joined, list, mirror};
use super::near::NearFinder;
use super::oligos::{OligoFinder, Oligos};
use super::rule::Rule;
use crate::index::{AnyIndex, Filtering};
use crate::matching::ExactMatch;
use crate::matching::exact::smems::{SmemFinder, SmemOptions, Smems};
use crate::seq::{Queries, Strands};
use crate::util::allowance::spend;

/// One thread's working memory for finding the matches that count in one reference.
pub(crate) struct CountedFinder<'a> {
    exact: ExactFinder<'a>,
    near: Option<Box<NearFinder<'a>>>,
    intervals: Intervals,
    facts: Vec<NearFacts>,
    canonical: Queries,
    is_turned: Vec<bool>,
}

struct ExactFinder<'a> {
    rule: Rule,
    smems: SmemFinder<'a>,
    oligos: OligoFinder<'a>,
}

impl<'a> ExactFinder<'a> {
    fn search<'b>(
        &'b mut self,
        queries: &'b Queries,
        skip: &[bool],
        enough: Option<usize>,
    ) -> Counted<'a, 'b> {
        self.oligos.search(queries);
        let smems = self.smems.search_some(queries, skip, enough);
        Counted::Exact { rule: self.rule, queries, smems, oligos: &mut self.oligos }
    }
}

impl<'a> CountedFinder<'a> {
    pub(crate) fn new(index: &'a AnyIndex, rule: Rule) -> Self {
        let options = SmemOptions::new(rule.min_len, rule.strands);
        let options = SmemOptions { filter: Filtering::On, min_complexity: rule.min_complexity, ..options };
        let (smems, oligos) =
            (SmemFinder::of_long_matches(index, options), OligoFinder::new(Oligos::of(index, rule)));
        let near = rule.min_score.map(|min_score| Box::new(NearFinder::new(index, min_score, rule.strands)));
        let (intervals, facts, canonical, is_turned) = Default::default();
        Self { exact: ExactFinder { rule, smems, oligos }, near, intervals, facts, canonical, is_turned }
    }

    /// Spares the work that only gives [`NearFacts::score`].
    pub(crate) fn without_scores(mut self) -> Self {
        self.near.iter_mut().for_each(|near| near.forgo_scores());
        self
    }

    pub(crate) fn has_oligos(&self) -> bool {
        self.exact.oligos.has_oligos()
    }

    pub(crate) fn search<'b>(&'b mut self, queries: &'b Queries) -> Counted<'a, 'b> {
        self.search_some(queries, &[], None)
    }

    /// What finds the exact matches, of which the rule says which count.
    pub(super) fn smems(&mut self) -> &mut SmemFinder<'a> {
        &mut self.exact.smems
    }

    /// [`search_some`](Self::search_some) without near matches.
    pub(super) fn search_exactly<'b>(
        &'b mut self,
        queries: &'b Queries,
        skip: &[bool],
        enough: Option<usize>,
    ) -> Counted<'a, 'b> {
        self.exact.search(queries, skip, enough)
    }

    /// The queries that `skip` marks may go without their intervals, and one that is covered for `enough` bases
    /// without the rest.
    pub(super) fn search_some<'b>(
        &'b mut self,
        queries: &'b Queries,
        skip: &[bool],
        enough: Option<usize>,
    ) -> Counted<'a, 'b> {
        let Self { exact, near, intervals, facts, canonical, is_turned } = self;
        let Some(near) = near else { return exact.search(queries, skip, enough) };
        // Near matches are sought from left to right, so a read and its reverse complement are searched as the same one.
        let is_symmetric = exact.rule.strands == Strands::Both;
        if is_symmetric {
            spend(size_of_val(queries.packed().words()));
            canonical.refill_canonically(queries, is_turned);
        }
        let queries = if is_symmetric { &*canonical } else { queries };
        let (has_oligos, mut sufficient) = (exact.oligos.has_oligos(), Vec::new());
        let without_exact =
            near.list_seeds_first(queries, skip, exact.rule, enough.filter(|_| !has_oligos), &mut sufficient);
        // Near matches start from these, so which are found must not depend on where the search could stop.
        let mut found = exact.search(queries, &without_exact, None);
        intervals.clear();
        facts.clear();
        facts.resize(queries.len(), NearFacts::default());
        let mut sufficient = sufficient.into_iter().peekable();
        for query in 0..queries.len() {
            let cover = |interval: CoveredInterval| {
                facts[query].exactly_covered += interval.range.len();
                list(intervals, query, interval);
            };
            match sufficient.next_if(|it| it.0 == query) {
                Some((_, exact)) => [CountedMatch::from(exact).into()].into_iter().for_each(cover),
                None if has_oligos || !without_exact[query] => joined(found.of(query), 0).for_each(cover),
                None => {}
            }
        }
        near.add_matches(queries, skip, enough.unwrap_or(usize::MAX), intervals, facts);
        if is_symmetric {
            mirror(intervals, queries, is_turned);
        }
        Counted::Sensitive { intervals, facts }
    }
}

/// The covered intervals of a batch.
#[expect(clippy::large_enum_variant, reason = "there is one for each batch")]
pub(crate) enum Counted<'a, 'b> {
    /// Each is one match. They are found as they are asked for.
    Exact {
        rule: Rule,
        queries: &'b Queries,
        smems: Smems<'b>,
        oligos: &'b mut OligoFinder<'a>,
    },
    Sensitive {
        intervals: &'b [(usize, CoveredInterval)],
        facts: &'b [NearFacts],
    },
}

impl Counted<'_, '_> {
    /// A query's intervals, whose starts and ends both rise. Queries must be asked for in order.
    #[inline]
    pub(crate) fn of(&mut self, query: usize) -> impl Iterator<Item = CoveredInterval> {
        let (mut exact, mut listed) = (None, &[][..]);
        match self {
            Self::Exact { rule, queries, smems, oligos } => {
                let start = queries.span(query).start;
                let counts =
                    move |it: &ExactMatch| rule.counts(queries.packed(), start + it.start..start + it.end());
                exact = Some(oligos.beside(smems.of(query).map(|smem| smem.exact).filter(counts), query));
            }
            Self::Sensitive { intervals, .. } => {
                let before = intervals.iter().take_while(|(owner, _)| *owner < query).count();
                let own = intervals[before..].iter().take_while(|(owner, _)| *owner == query).count();
                (listed, *intervals) = intervals[before..].split_at(own);
            }
        }
        std::iter::from_fn(move || match &mut exact {
            Some(matches) => matches.next().map(|exact| CountedMatch::from(exact).into()),
            None => listed.split_off_first().map(|(_, interval)| interval.clone()),
        })
    }

    /// `None` unless near matches were searched for.
    #[inline]
    pub(crate) fn near_facts(&self, query: usize) -> Option<NearFacts> {
        match self {
            Self::Exact { .. } => None,
            Self::Sensitive { facts, .. } => Some(facts[query]),
        }
    }
}
