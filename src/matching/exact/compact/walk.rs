//! The super-maximal exact matches of many short spans, from left to right, one seed at a time.
//!
//! Suppose that all which start before s are known, and the last ends at e. The next one ends after e, so
//! if it starts early enough it holds the window that ends at e + 1. The seed of that window gives every
//! match that starts up to its own last window, and the walk goes on from there. So a read that matches
//! whole takes one look-up, and the inside of a known match takes none.

use std::ops::Range;

use super::front::{FlankSide, Front, Goal};
use crate::index::{Bisection, Filtering, Flank, MinimizerSeed, SampleLookup, SampledArray, Seeder};
use crate::matching::exact::tandem::TandemWatch;
use crate::matching::exact::task::{MatchTask, Smem, Span};
use crate::seq::{MAX_WINDOWS, Scheme};
use crate::sys::cpu::accelerated;

/// Walks under way at once.
const WALKS: usize = 128;

/// One span's walk.
struct CompactWalk {
    span: Span,
    /// All wanted matches that start before `next_start` are known, and none ends after `reached`.
    next_start: usize,
    reached: usize,
    /// The windows that start before this have had their seeds listed.
    listed: usize,
    /// The first of those seeds that is still ahead.
    seed: usize,
    tandems: TandemWatch,
}

impl CompactWalk {
    /// The least end of the next match.
    #[inline(always)]
    fn min_end(&self, task: &MatchTask<'_>) -> usize {
        (self.reached + 1).max(self.next_start + task.min_len)
    }
}

pub(in crate::matching) struct CompactWalker {
    seeder: Seeder,
    lookup: SampleLookup,
    front: Front,
    walks: Vec<CompactWalk>,
    /// For each walk.
    seeds: Vec<Vec<MinimizerSeed>>,
    /// The walks that are at a seed, and the groups of those.
    ready: Vec<usize>,
    groups: Vec<Range<usize>>,
    /// The walks that need more seeds, and the windows to take them from.
    hungry: Vec<(usize, Range<usize>)>,
    /// Those of `ready`, by their index in it, that are at a large group; and their searches on each side.
    large: Vec<usize>,
    searches: [Vec<Bisection>; 2],
    /// Whether enough of the last spans had a match to make a look at the first window worth it.
    expects_matches: bool,
}

impl CompactWalker {
    pub(in crate::matching) fn new(scheme: Scheme) -> Self {
        let (lookup, front, walks, ready, groups, hungry, large, searches) = Default::default();
        let (seeder, seeds) = (Seeder::new(scheme), vec![Vec::new(); WALKS]);
        Self {
            seeder,
            lookup,
            front,
            walks,
            seeds,
            ready,
            groups,
            hungry,
            large,
            searches,
            expects_matches: true,
        }
    }

    /// The matches of each span, by owner and start. Spans are at least `min_len` long.
    pub(in crate::matching) fn solve(
        &mut self,
        array: &SampledArray<'_>,
        task: &MatchTask<'_>,
        spans: &[Span],
    ) -> Vec<Smem> {
        let mut smems = Vec::with_capacity(spans.len());
        for spans in spans.chunks(WALKS) {
            let known = smems.len();
            self.begin(array, task, spans);
            while self.aim(array, task) {
                accelerated(
                    #[inline(always)]
                    || self.step(array, task, &mut smems),
                );
            }
            smems[known..].sort_by_key(|smem| smem.owner);
            self.expects_matches =
                4 * self.walks.iter().filter(|walk| walk.reached > 0).count() >= spans.len();
        }
        smems
    }

    /// Lists the seed of each span's first window, which settles a span that matches whole.
    fn begin(&mut self, array: &SampledArray<'_>, task: &MatchTask<'_>, spans: &[Span]) {
        // Which occurrence is named depends on the seeds, and must not depend on the reads before.
        let opens = self.expects_matches || task.enough.is_none();
        let skipped = task.min_len - array.sampling.scheme.span();
        self.walks.clear();
        self.walks.extend(spans.iter().map(|span| {
            let (next_start, listed) =
                (span.range.start, if opens { span.range.start + skipped + 1 } else { 0 });
            CompactWalk {
                span: span.clone(),
                next_start,
                reached: 0,
                listed,
                seed: 0,
                tandems: TandemWatch::default(),
            }
        }));
        self.seeds.iter_mut().for_each(Vec::clear);
        self.ready.clear();
        self.ready.extend(0..spans.len());
        if opens {
            let first_windows = self.walks.iter().map(|walk| walk.listed - 1..walk.listed).enumerate();
            self.seeder.list(array, task.queries.packed(), first_windows, Filtering::Off, &mut self.seeds);
        }
    }

    /// Moves each of the `ready` walks to its next seed, or ends it. False if all have ended.
    fn aim(&mut self, array: &SampledArray<'_>, task: &MatchTask<'_>) -> bool {
        let Self { walks, seeds, ready, hungry, .. } = self;
        let (window_len, mut aimed) = (array.sampling.scheme.span(), 0);
        while aimed < ready.len() {
            for turn in aimed..ready.len() {
                let (number, walk) = (ready[turn], &mut walks[ready[turn]]);
                let (seeds, end) = (&mut seeds[number], walk.span.range.end);
                while walk.min_end(task) <= end {
                    let window = walk.min_end(task) - window_len;
                    if window >= walk.listed {
                        seeds.clear();
                        (walk.seed, walk.listed) = (0, (window + MAX_WINDOWS).min(end + 1 - window_len));
                        hungry.push((number, window..walk.listed));
                        break;
                    }
                    match seeds.get(walk.seed).map(|seed| &seed.windows) {
                        Some(windows) if windows.end <= window => walk.seed += 1,
                        Some(windows) if windows.start <= window => {
                            ready[aimed] = number;
                            aimed += 1;
                            break;
                        }
                        // No match holds a window that was listed and has no seed.
                        next => walk.next_start = next.map_or(walk.listed, |windows| windows.start),
                    }
                }
            }
            ready.truncate(aimed);
            ready.extend(hungry.iter().map(|(number, _)| number));
            if !hungry.is_empty() {
                self.seeder.list(array, task.queries.packed(), hungry.drain(..), Filtering::On, seeds);
            }
        }
        aimed > 0
    }

    /// Finds the matches through the seed of each `ready` walk.
    #[inline(always)]
    fn step(&mut self, array: &SampledArray<'_>, task: &MatchTask<'_>, smems: &mut Vec<Smem>) {
        let Self { lookup, front, walks, seeds, ready, groups, large, searches: [lefts, rights], .. } = self;
        let (queries, kmer) = (task.queries.packed(), array.sampling.scheme.kmer);
        SampleLookup::find_groups(
            array,
            ready.iter().map(|&number| &seeds[number][walks[number].seed]),
            groups,
        );
        large.clear();
        rights.clear();
        for (turn, (&number, group)) in ready.iter().zip(groups.iter()).enumerate() {
            let walk = &walks[number];
            if array.is_large(group) {
                let flank = Flank::new(seeds[number][walk.seed].position, kmer, false, &walk.span.range);
                rights.push(Bisection::new(array, queries, group, flank));
                large.push(turn);
            } else {
                group.clone().for_each(|row| _ = array.prefetch_text(row));
            }
        }
        for (&number, group) in ready.iter().zip(groups.iter()).filter(|(_, group)| !array.is_large(group)) {
            let goal = goal(array, task, &walks[number], &seeds[number]);
            for row in group.clone() {
                if let Some(exact) = goal.extend(array.rows.position(row)) {
                    front.offer(&goal, exact, FlankSide::Right);
                }
            }
            front.prune();
            pass_seed(task, &mut walks[number], &seeds[number], front, smems);
        }
        if large.is_empty() {
            return;
        }

        lookup.bisect(array, queries, rights);
        lefts.clear();
        for search in 0..large.len() {
            let (turn, right) = (large[search], rights[search].clone());
            let (number, walk) = (ready[turn], &walks[ready[turn]]);
            let goal = goal(array, task, walk, &seeds[number]);
            let possible = goal.span.start..goal.reach(FlankSide::Right, right.longest);
            if right.longest >= kmer && goal.wants_stretch(possible.clone()) {
                // The row that is best to the right often is to the left too, or is good enough.
                let best = goal.extend(right.position).filter(|exact| {
                    let unbeaten = !task.counts && exact.stretch() == possible;
                    (unbeaten || task.is_enough(goal.span, exact)) && goal.wants(exact)
                });
                let Some(best) = best else {
                    (large[lefts.len()], rights[lefts.len()]) = (turn, right);
                    let flank = Flank::new(goal.seed, kmer, true, goal.span);
                    lefts.push(Bisection::new(array, queries, &groups[turn], flank));
                    continue;
                };
                front.offer(&goal, best, FlankSide::Right);
            }
            pass_seed(task, &mut walks[number], &seeds[number], front, smems);
        }
        lookup.bisect(array, queries, lefts);
        for ((&turn, left), right) in large.iter().zip(lefts.iter()).zip(rights.iter()) {
            let number = ready[turn];
            front.search(&goal(array, task, &walks[number], &seeds[number]), left, right);
            pass_seed(task, &mut walks[number], &seeds[number], front, smems);
        }
    }
}

#[inline(always)]
fn goal<'a>(
    array: &'a SampledArray<'a>,
    task: &'a MatchTask<'a>,
    walk: &'a CompactWalk,
    seeds: &[MinimizerSeed],
) -> Goal<'a> {
    let (seed, span, min_end) = (&seeds[walk.seed], &walk.span.range, walk.min_end(task));
    Goal { array, task, seed: seed.position, span, start_before: seed.windows.end, min_end }
}

/// Moves the matches through a walk's seed from `front` to `smems`.
#[inline(always)]
fn pass_seed(
    task: &MatchTask<'_>,
    walk: &mut CompactWalk,
    seeds: &[MinimizerSeed],
    front: &mut Front,
    smems: &mut Vec<Smem>,
) {
    debug_assert!(walk.next_start < seeds[walk.seed].windows.end, "a walk moves right");
    walk.next_start = seeds[walk.seed].windows.end;
    for (exact, count) in front.matches() {
        if exact.end() <= walk.reached {
            // It was among the copies of a tandem array's matches.
            continue;
        }
        debug_assert!(walk.span.range.start <= exact.start && exact.end() <= walk.span.range.end);
        debug_assert!(exact.len >= task.min_len, "only matches that are long enough are offered");
        let smem = Smem { exact, count, owner: walk.span.owner };
        smems.push(smem);
        walk.reached = exact.end();
        if task.is_enough(&walk.span.range, &exact) {
            walk.next_start = walk.span.range.end;
        } else if walk.tandems.copy_after(smem, task.queries.packed(), &walk.span.range, smems)
            && let Some(Smem { exact: last, .. }) = smems.last()
        {
            (walk.next_start, walk.reached) = (walk.next_start.max(last.start + 1), last.end());
        }
    }
    front.clear();
}
