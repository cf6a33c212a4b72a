//! The stretches of a sequence that come from another organism than the expected one.
//!
//! A sequence is cut into *pseudoreads*, which are placed on the database as reads are. Neighbouring pseudoreads that a genome outside
//! the expected taxon matches clearly best are joined, and the ends of such a stretch are then found base by base.

pub(crate) mod expectation;

use std::ops::Range;

use expectation::{Expectation, Relation};

use crate::database::Database;
use crate::error::Result;
use crate::matching::align::worth::{self, Worths};
use crate::matching::classify::MinScores;
use crate::matching::classify::placement::{EDIT, Placement, Placements};
use crate::seq::{Alphabet, Queries, Strand};
use crate::taxonomy::Taxon;

const PSEUDOREAD: usize = 150;
/// The pseudoreads that are placed at a time.
const GROUP: usize = 2048;
/// What a genome has to gain on a pseudoread over all that are nearer to the expected taxon.
const LEAD: usize = 3 * EDIT;
/// A pseudoread counts if so many bases align, with so many percent equal, and are worth so many that are not simple.
const LEAST_ALIGNED: usize = 64;
const LEAST_PSEUDOREAD_IDENTITY: usize = 85;
const LEAST_WORTH: usize = 45;
/// A stretch goes on across so many bases that nothing matches, as where a strain has a gene more.
const MOST_UNMATCHED: usize = 1000;
/// Its least aligned bases; or the least of a contig that it covers nearly whole.
const LEAST_STRETCH: usize = 400;
const LEAST_CONTIG: usize = 150;
/// Its least identity in percent. Conserved genes of other classes reach the lower one, but not over so many bases.
const CLOSE: usize = 95;
const DIVERGED: usize = 90;
const BEYOND_CONSERVED: usize = 1000;
/// An alignment that leaves no more bases of its pseudoread is whole.
const SLACK: usize = 8;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ForeignStretch {
    pub(crate) range: Range<usize>,
    /// The species that matches most of it.
    pub(crate) taxon: Taxon,
    /// Whether it is acted on, and not only listed for review.
    pub(crate) is_cut: bool,
    /// In thousandths.
    pub(crate) identity: usize,
}

/// What the database says of one sequence. Both lists go from left to right.
#[derive(Debug, Clone, Default)]
pub(crate) struct Survey {
    pub(crate) stretches: Vec<ForeignStretch>,
    /// What genomes of the expected taxon match without a break.
    own: Vec<Range<usize>>,
    /// The bases that they or their relatives match best.
    familiar: usize,
}

impl Survey {
    /// Whether the expected taxon has these bases, and what lies around them.
    pub(super) fn is_own(&self, range: Range<usize>) -> bool {
        let next = self.own.partition_point(|own| own.end < range.end + PSEUDOREAD);
        self.own.get(next).is_some_and(|own| own.start + PSEUDOREAD <= range.start)
    }

    /// A sequence that is mostly foreign is so as a whole, unless the rest is known to be its own.
    pub(super) fn cause_to_drop(&self, bases: &[u8]) -> Option<&ForeignStretch> {
        let cuts = self.stretches.iter().filter(|it| it.is_cut);
        let longest =
            cuts.clone().max_by_key(|it| it.range.len()).filter(|_| self.familiar < LEAST_STRETCH)?;
        let known = bases.iter().filter(|&&base| Alphabet::Dna.encode(base).is_some()).count();
        (2 * cuts.map(|it| it.range.len()).sum::<usize>() > known).then_some(longest)
    }
}

/// The scores for placing pseudoreads, which keep every genome that is within the [`LEAD`].
pub(crate) fn min_scores(database: &Database) -> MinScores {
    MinScores { lead: LEAD, ..MinScores::new(None, database) }
}

/// A pseudoread of one of some sequences.
#[derive(Debug, Clone)]
pub(crate) struct Pseudoread {
    pub(crate) sequence: usize,
    /// Its number in that.
    pub(crate) number: usize,
    range: Range<usize>,
}

pub(crate) fn pseudoreads_in(len: usize) -> usize {
    len.div_ceil(PSEUDOREAD)
}

/// Visits all pseudoreads of some sequences, a few at a time, with their bases.
pub(crate) fn for_each_group(
    sequences: &[&[u8]],
    mut visit: impl FnMut(&[Pseudoread], &Queries) -> Result<()>,
) -> Result<()> {
    let mut pseudoreads = sequences.iter().enumerate().flat_map(|(sequence, bases)| {
        let (len, all) = (bases.len(), pseudoreads_in(bases.len()));
        (0..all).map(move |number| Pseudoread {
            sequence,
            number,
            range: number * len / all..(number + 1) * len / all,
        })
    });
    let mut queries = Queries::default();
    loop {
        let group = Vec::from_iter(pseudoreads.by_ref().take(GROUP));
        if group.is_empty() {
            return Ok(());
        }
        queries.refill(Alphabet::Dna, group.iter().map(|it| &sequences[it.sequence][it.range.clone()]));
        visit(&group, &queries)?;
    }
}

/// Surveys each sequence. `place` gives the placements of some pseudoreads.
pub(crate) fn survey(
    database: &Database,
    expectation: &Expectation,
    sequences: &[&[u8]],
    mut place: impl FnMut(&[Pseudoread], &Queries, &mut Placements) -> Result<()>,
) -> Result<Vec<Survey>> {
    let (mut surveys, mut placed) = (vec![Survey::default(); sequences.len()], Placements::default());
    let mut joiner = Joiner { database, expectation, open: None, is_after_whole: false };
    let worths = Worths::new();
    for_each_group(sequences, |pseudoreads, queries| {
        place(pseudoreads, queries, &mut placed)?;
        for (number, pseudoread) in pseudoreads.iter().enumerate() {
            let (bases, survey) = (sequences[pseudoread.sequence], &mut surveys[pseudoread.sequence]);
            let tells_enough = |it: &Placement| {
                let start = queries.span(number).start + usize::from(it.start);
                usize::from(it.len) >= LEAST_ALIGNED
                    && 100 * it.edits() <= (100 - LEAST_PSEUDOREAD_IDENTITY) * it.columns()
                    && worths.reaches(
                        queries.packed(),
                        start..start + usize::from(it.len),
                        LEAST_WORTH * worth::POINT,
                    )
            };
            joiner.add(pseudoread.range.clone(), placed.of(number), tells_enough, bases, survey);
            if pseudoread.range.end == bases.len() {
                joiner.close(bases, survey);
                joiner.is_after_whole = false;
            }
        }
        Ok(())
    })?;
    Ok(surveys)
}

/// An alignment at one end of a stretch.
#[derive(Clone, Copy)]
struct Edge {
    placement: Placement,
    /// Where its pseudoread starts.
    offset: usize,
    /// How far out the stretch can end.
    limit: usize,
}

/// A stretch that more pseudoreads may join.
struct OpenStretch {
    relation: Relation,
    /// Only the genomes of one class make a stretch together.
    class: Taxon,
    edges: [Edge; 2],
    /// Where its last pseudoread ends.
    end: usize,
    /// The sum of the scores of each species.
    votes: Vec<(Taxon, usize)>,
    columns: usize,
    edits: usize,
}

struct Joiner<'a> {
    database: &'a Database,
    expectation: &'a Expectation,
    open: Option<OpenStretch>,
    /// Whether the last pseudoread aligned whole to something.
    is_after_whole: bool,
}

impl Joiner<'_> {
    fn add(
        &mut self,
        pseudoread: Range<usize>,
        placements: &[Placement],
        tells_enough: impl Fn(&Placement) -> bool,
        bases: &[u8],
        survey: &mut Survey,
    ) {
        let relation_of = |it: &Placement| self.expectation.relations[it.genome as usize];
        let best = |wanted: &dyn Fn(Relation) -> bool| {
            placements.iter().rev().filter(|it| wanted(relation_of(it))).max_by_key(|it| it.score)
        };
        let (own, near, far) =
            (best(&|it| it == Relation::Own), best(&|it| it == Relation::Near), best(&Relation::is_cut));
        let score = |it: Option<&Placement>| it.map_or(0, |it| usize::from(it.score));
        let outside = if score(far) > score(near) { far } else { near };
        let (relation, leader) = match far {
            Some(it) if score(far) > score(own).max(score(near)) + LEAD => (relation_of(it), far),
            _ if score(outside) > score(own) + LEAD => (Relation::Near, outside),
            _ => (Relation::Own, own),
        };
        let leader = leader.filter(|it| tells_enough(it));
        let is_whole = leader.is_some_and(|it| usize::from(it.len) + SLACK >= pseudoread.len());
        let was_after_whole = std::mem::replace(&mut self.is_after_whole, is_whole);
        let Some(&placement) = leader else {
            if self.open.as_ref().is_some_and(|open| pseudoread.end - open.end > MOST_UNMATCHED) {
                self.close(bases, survey);
            }
            return;
        };
        // What relatives match no worse than others is no sign of either.
        survey.familiar +=
            if score(own).max(score(near)) > score(far) + LEAD { placement.len.into() } else { 0 };
        let (class, species) = (
            self.expectation.classes[placement.genome as usize],
            self.database.genomes[placement.genome as usize].species,
        );
        if let Some(open) = self.open.as_mut().filter(|open| (open.relation, open.class) != (relation, class))
        {
            if is_whole {
                open.edges[1].limit = open.edges[1].limit.min(pseudoread.start + SLACK);
            }
            self.close(bases, survey);
        }
        if relation == Relation::Own {
            match survey.own.last_mut() {
                Some(run) if is_whole && run.end == pseudoread.start => run.end = pseudoread.end,
                _ => survey.own.extend(is_whole.then_some(pseudoread)),
            }
            return;
        }
        let edge = |limit| Edge { placement, offset: pseudoread.start, limit };
        let open = self.open.get_or_insert_with(|| {
            let edges =
                [edge(pseudoread.start.saturating_sub(if was_after_whole { SLACK } else { PSEUDOREAD })); 2];
            OpenStretch { relation, class, edges, end: 0, votes: Vec::new(), columns: 0, edits: 0 }
        });
        (open.edges[1], open.end) = (edge(bases.len().min(pseudoread.end + PSEUDOREAD)), pseudoread.end);
        (open.columns, open.edits) = (open.columns + placement.columns(), open.edits + placement.edits());
        match open.votes.iter_mut().find(|vote| vote.0 == species) {
            Some(vote) => vote.1 += usize::from(placement.score),
            None => open.votes.push((species, placement.score.into())),
        }
    }

    fn close(&mut self, bases: &[u8], survey: &mut Survey) {
        let Some(OpenStretch { relation, edges, votes, columns, edits, .. }) = self.open.take() else {
            return;
        };
        let least =
            if relation == Relation::Foreign && columns >= BEYOND_CONSERVED { DIVERGED } else { CLOSE };
        let is_long =
            columns + PSEUDOREAD / 2 >= LEAST_STRETCH || columns >= LEAST_CONTIG.max(bases.len() * 9 / 10);
        if !is_long || 100 * edits > (100 - least) * columns {
            return;
        }
        let after = survey.stretches.last().map_or(0, |it| it.range.end);
        let range = self.boundary(edges[0], bases, true).max(after)..self.boundary(edges[1], bases, false);
        if range.len() >= LEAST_STRETCH.min(bases.len() * 9 / 10) && 2 * columns >= range.len() {
            let taxon = votes.iter().rev().max_by_key(|vote| vote.1).map_or(Taxon::ROOT, |vote| vote.0);
            survey.stretches.push(ForeignStretch {
                range,
                taxon,
                is_cut: relation.is_cut(),
                identity: 1000 * (columns - edits) / columns,
            });
        }
    }

    /// Where the sequence stops agreeing with the genome. An alignment may have gone too far, above all through a gap, so
    /// the diagonal at each of its ends is followed outward from inside it.
    fn boundary(&self, Edge { placement, offset, limit }: Edge, bases: &[u8], leftward: bool) -> usize {
        let genome = &self.database.genomes[placement.genome as usize];
        let (text, is_reverse) =
            (self.database.volumes[genome.volume].index.text(), placement.strand() == Strand::Reverse);
        let (position, start) =
            (genome.span.start + placement.position as usize, offset + usize::from(placement.start));
        let known = text.gaps().known_around(position);
        // From so many bases inside the alignment's outer end, in the sequence and in the genome.
        let walk = |[inside, stored_inside]: [usize; 2]| {
            let from = if leftward { start + inside } else { start + usize::from(placement.len) - inside };
            let agrees = |step: usize| {
                let stored = match leftward != is_reverse {
                    true => (position + stored_inside).checked_sub(step + 1)?,
                    false => position + usize::from(placement.target_len) - stored_inside + step,
                };
                let symbol = known.contains(&stored).then(|| text.packed().symbol(stored))?;
                let own = Alphabet::Dna.encode(bases[if leftward { from - step - 1 } else { from + step }]);
                Some(own == Some(if is_reverse { 3 - symbol } else { symbol }))
            };
            let (mut score, mut best) = (0isize, (0, 0));
            for (step, agrees) in (0..from.abs_diff(limit)).map_while(agrees).enumerate() {
                score += if agrees { 1 } else { -3 };
                if score > best.0 {
                    best = (score, step + 1);
                }
            }
            (best.0, if leftward { from - best.1 } else { from + best.1 })
        };
        let (_, inner) = walk([placement.len, placement.target_len].map(usize::from));
        match walk([LEAST_ALIGNED / 2; 2]) {
            (score, outer) if score >= LEAST_ALIGNED as isize / 4 && (outer < inner) == leftward => outer,
            _ => inner,
        }
    }
}
