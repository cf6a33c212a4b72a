//! From a unit's placements to its taxon.

use std::cmp::Reverse;

use super::MinScores;
use super::placement::{EDIT, Floor, POINT, Placement, TIE, by_genome, score};
use super::quality::{ERROR, expected_errors};
use super::segments::{LONGEST, Segment, bases};
use crate::database::{Database, Genome};
use crate::seq::{Queries, Strand};
use crate::taxonomy::Taxon;

/// A unit is too far from its best genome to be of that species if so many percent of its aligned bases differ, beyond
/// its errors; or if fewer than so many percent of its bases are aligned.
const MOST_DIVERGENCE: usize = 10;
const LEAST_ALIGNED: usize = 30;
/// A read without qualities is taken to have up to so many percent of errors, if most of its segments have gaps.
const UNKNOWN_NOISE: usize = 15;
/// A unit with so many percent of errors is noisy.
const NOISY: usize = 3;

/// A read or a pair, with all that is known of it.
#[derive(Clone, Copy)]
pub(crate) struct Unit<'a> {
    pub(crate) queries: &'a Queries,
    pub(crate) segments: &'a [Segment],
    pub(crate) placements: &'a [Placement],
    /// Of each of its reads, and the character for a quality of 0.
    pub(crate) qualities: ([Option<&'a [u8]>; 2], u8),
}

/// What a unit was called, and why.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UnitCall<'a> {
    pub(crate) taxon: Taxon,
    /// The placements on the first genome with the best score.
    pub(crate) best: &'a [Placement],
    pub(crate) score: usize,
    /// The sums over those.
    pub(crate) aligned: usize,
    pub(crate) columns: usize,
    pub(crate) edits: usize,
    /// In parts of [`ERROR`].
    pub(super) errors: usize,
    /// Whether they are too many to tell a strain from a close relative.
    pub(super) is_noisy: bool,
    /// Whether it was called as the parent of its best species, for being too far from that.
    pub(super) is_far: bool,
    /// The least score of a genome that comes near.
    pub(super) near: usize,
}

impl UnitCall<'_> {
    /// The share of the aligned bases that agree, in hundredths of a percent.
    pub(crate) fn identity(&self) -> usize {
        (10_000 * self.columns.saturating_sub(self.edits) + self.columns / 2) / self.columns
    }

    /// The bases of the unit that are aligned, with those that its aligned segments stand for.
    #[inline(always)]
    pub(crate) fn aligned_in_all(&self, unit: &Unit<'_>) -> usize {
        let scaled = |it: &Placement| match &unit.segments[it.segment as usize] {
            segment if segment.stride == segment.span.len() => it.len.into(),
            segment => usize::from(it.len) * segment.stride / segment.span.len(),
        };
        self.best.iter().map(scaled).sum()
    }

    /// The record, the start and the strand of its first read that is aligned. A long read's are those of the segments
    /// that agree with its best one.
    pub(crate) fn locus<'d>(&self, unit: &Unit<'_>, database: &'d Database) -> (&'d [u8], usize, Strand) {
        let query = |it: &Placement| unit.segments[it.segment as usize].query;
        let own = self.best.iter().filter(|it| query(it) == query(&self.best[0]));
        let best = own.clone().min_by_key(|it| Reverse(it.score)).unwrap_or(&self.best[0]);
        let (target, start) = database.locate(best.genome as usize, best.position as usize);
        let along = |it: &Placement| unit.segments[it.segment as usize].span.start + usize::from(it.start);
        let agreeing = own.filter(|it| it.is_reverse == best.is_reverse).filter_map(|it| {
            let (before, apart) =
                (best.position.checked_sub(it.position)? as usize, along(it).abs_diff(along(best)));
            (before <= start && before.abs_diff(apart) <= apart / 4 + LONGEST).then_some(before)
        });
        (target, start - agreeing.max().unwrap_or(0), best.strand())
    }
}

impl<'a> Unit<'a> {
    /// Whether no genome could give it a call.
    pub(crate) fn is_too_short(&self, min_scores: MinScores) -> bool {
        let known = |it: &Segment| {
            it.span.len() - self.queries.unknown(it.query).iter().map(|run| run.len()).sum::<usize>()
        };
        self.segments
            .iter()
            .all(|it| self.queries.span(it.query) == it.span && known(it) < min_scores.alignment)
    }

    #[inline(always)]
    pub(crate) fn call(&self, database: &Database, min_scores: MinScores) -> Option<UnitCall<'a>> {
        let genome = |own: &[Placement]| -> &Genome { &database.genomes[own[0].genome as usize] };
        let (mut best, mut best_score) = (by_genome(self.placements).next()?, 0);
        // The panel has to beat every genome by more than an edit.
        let rank =
            |own: &[Placement]| score(own).saturating_sub(if genome(own).is_panel { EDIT + TIE } else { 0 });
        for own in by_genome(self.placements) {
            if rank(own) > best_score {
                (best, best_score) = (own, rank(own));
            }
        }
        let (score_of_best, taxonomy) = (score(best), &database.taxonomy);
        if score_of_best < POINT * min_scores.call {
            return None;
        }
        let mut taxon = genome(best).taxon;
        for own in by_genome(self.placements)
            .filter(|own| score(own) + TIE >= score_of_best && !genome(own).is_panel)
        {
            // Strains that were not tried may match as well.
            let is_one_of_many = own.iter().all(|it| it.passed_over > 0);
            taxon = taxonomy
                .common_ancestor(taxon, if is_one_of_many { genome(own).species } else { genome(own).taxon });
        }
        let sum = |part: fn(&Placement) -> usize| best.iter().map(part).sum::<usize>();
        let (aligned, columns, edits) =
            (sum(|it| it.len.into()), sum(Placement::columns), sum(Placement::edits));
        let errors = self.errors(best).unwrap_or_else(|| {
            let is_gappy = best.len() > 2 && 2 * sum(|it| it.has_gaps.into()) > best.len();
            if is_gappy { ERROR * edits.min(columns * UNKNOWN_NOISE / 100) } else { 0 }
        });
        let divergence = (ERROR * edits).saturating_sub(errors);
        let is_far = 100 * divergence > MOST_DIVERGENCE * ERROR * columns
            || 100 * aligned < LEAST_ALIGNED * bases(self.segments);
        let is_far = is_far && !genome(best).is_panel && taxonomy.is_within(taxon, genome(best).species);
        if is_far {
            taxon = taxonomy.parent(genome(best).species);
        }
        // Errors cost every genome alike, but in a read that is far from its genome a small lead is luck.
        let margin = TIE + EDIT * (divergence + errors / 4) / ERROR / 2;
        let near =
            score_of_best.saturating_sub(margin).max(Floor::below(score_of_best, bases(self.segments)).rival);
        let is_noisy = 100 * errors >= NOISY * ERROR * columns && self.segments.len() > 2;
        Some(UnitCall {
            taxon,
            best,
            score: score_of_best,
            aligned,
            columns,
            edits,
            errors,
            is_noisy,
            is_far,
            near,
        })
    }

    /// Those that the qualities predict in the aligned bases. `None` without real qualities: PacBio's subreads have
    /// the lowest for every base, and BAM without any gives the second lowest.
    #[inline(always)]
    fn errors(&self, placements: &[Placement]) -> Option<usize> {
        let (qualities, zero) = self.qualities;
        let mut errors = 0;
        for placement in placements {
            let segment = &self.segments[placement.segment as usize];
            let start = segment.span.start - self.queries.span(segment.query).start;
            let own = &qualities[segment.query - self.segments[0].query]?[start..][placement.stretch()];
            if own.iter().all(|&quality| quality <= b'"') {
                return None;
            }
            errors += expected_errors(own, zero);
        }
        Some(errors)
    }
}
