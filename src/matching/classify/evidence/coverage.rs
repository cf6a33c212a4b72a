//! Where on a genome the reads lie.

use std::fmt::Write;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{KINDS, Kind};

/// Breadth is measured at up to so many evenly spaced points.
const POINTS: usize = 1 << 16;
/// Reads are counted in bins of at least so many bases, and in no more bins than this.
const BIN: usize = 500;
const MOST_BINS: usize = 1 << 13;

/// Some bases that a unit covers.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Mark {
    pub(super) range: Range<usize>,
    /// If it is counted here. A unit is counted at one *site*, unless it spans a good part of the genome.
    pub(super) site: Option<Kind>,
}

/// Most genomes get a few stray reads, so their marks are only listed until there are many.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub(super) struct Coverage {
    /// The genome's positions.
    len: usize,
    listed: Vec<Mark>,
    unfolded: Option<Unfolded>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Unfolded {
    /// The bases for each point, and for each bin.
    steps: [Divisor; 2],
    /// A bit for each.
    points: Vec<u64>,
    /// The sites in each, by [`Kind`].
    pub(super) bins: Vec<[u16; KINDS]>,
}

/// Divides positions by multiplying, which is several times as fast.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Divisor(u64);

impl Divisor {
    /// For cutting `len` positions into `parts`.
    fn new(len: usize, parts: usize) -> Self {
        Self((((parts as u128) << 62) / len as u128) as u64)
    }

    #[inline(always)]
    fn part_of(self, position: usize) -> usize {
        ((u128::from(self.0) * position as u128) >> 62) as usize
    }
}

impl Unfolded {
    fn new(len: usize) -> Self {
        let (points, bins) = (len.min(POINTS), (len / BIN).clamp(1, MOST_BINS));
        Self {
            steps: [points, bins].map(|parts| Divisor::new(len, parts)),
            points: vec![0; points / 64 + 1],
            bins: vec![[0; KINDS]; bins],
        }
    }

    #[inline(always)]
    fn mark(&mut self, Mark { range, site }: &Mark) {
        let (mut point, end) = (self.steps[0].part_of(range.start), self.steps[0].part_of(range.end));
        while point < end {
            let len = (64 - point % 64).min(end - point);
            self.points[point / 64] |= u64::MAX >> (64 - len) << (point % 64);
            point += len;
        }
        if let Some(kind) = site {
            let count =
                &mut self.bins[self.steps[1].part_of(range.start.midpoint(range.end))][*kind as usize];
            *count = count.saturating_add(1);
        }
    }
}

impl Coverage {
    pub(super) fn new(len: usize) -> Self {
        Self { len, listed: Vec::new(), unfolded: None }
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, mark: Mark) {
        const MOST_LISTED: usize = 64;
        match &mut self.unfolded {
            Some(unfolded) => unfolded.mark(&mark),
            None => {
                self.listed.push(mark);
                if self.listed.len() == MOST_LISTED {
                    *self = Self { unfolded: Some(self.unfold()), ..Self::new(self.len) };
                }
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.unfolded.is_none()
    }

    pub(super) fn sites(&self) -> usize {
        let counts = self.unfolded.iter().flat_map(|unfolded| unfolded.bins.as_flattened());
        counts.map(|&count| usize::from(count)).sum::<usize>()
            + self.listed.iter().filter(|mark| mark.site.is_some()).count()
    }

    pub(super) fn unfold(&self) -> Unfolded {
        let mut unfolded = self.unfolded.clone().unwrap_or_else(|| Unfolded::new(self.len));
        self.listed.iter().for_each(|mark| unfolded.mark(mark));
        unfolded
    }

    /// The percentage of the genome that is covered.
    pub(super) fn breadth(&self) -> f64 {
        let covered: u32 = self.unfold().points.iter().map(|word| word.count_ones()).sum();
        100.0 * f64::from(covered) / self.len.min(POINTS) as f64
    }

    pub(super) fn add(&mut self, other: &Self) {
        if other.unfolded.is_none() && other.len == self.len {
            return other.listed.iter().for_each(|mark| self.mark(mark.clone()));
        }
        let (mut sum, more) = (self.unfold(), other.unfold());
        sum.points.iter_mut().zip(more.points).for_each(|(sum, more)| *sum |= more);
        let counts = sum.bins.as_flattened_mut().iter_mut().zip(more.bins.as_flattened());
        counts.for_each(|(sum, &more)| *sum = sum.saturating_add(more));
        *self = Self { unfolded: Some(sum), ..Self::new(self.len) };
    }
}

/// As a shard's summary has it.
#[derive(Serialize, Deserialize)]
struct Stored {
    length: usize,
    /// The start, the end and the kind of site of each mark, from 1, between blanks.
    marks: String,
    /// The points and then the bins, in zstd and as hexadecimal digits; or nothing.
    unfolded: String,
}

impl From<Coverage> for Stored {
    fn from(mut coverage: Coverage) -> Self {
        let (mut marks, mut digits) = (String::new(), String::new());
        // Threads add marks in any order.
        coverage
            .listed
            .sort_by_key(|mark| (mark.range.start, mark.range.end, mark.site.map(|kind| kind as u8)));
        for Mark { range, site } in &coverage.listed {
            let _ = write!(marks, "{} {} {} ", range.start, range.end, site.map_or(0, |kind| kind as u8 + 1));
        }
        if let Some(Unfolded { points, bins, .. }) = &coverage.unfolded {
            let bytes = [bytemuck::cast_slice::<_, u8>(points), bytemuck::cast_slice(bins)].concat();
            zstd::bulk::compress(&bytes, 1)
                .unwrap_or_default()
                .iter()
                .for_each(|byte| _ = write!(digits, "{byte:02x}"));
        }
        Self { length: coverage.len, marks, unfolded: digits }
    }
}

impl TryFrom<Stored> for Coverage {
    type Error = &'static str;

    fn try_from(Stored { length: len, marks, unfolded: digits }: Stored) -> Result<Self, Self::Error> {
        let read = || {
            let mut coverage = Self::new(Some(len).filter(|&len| len > 0)?);
            if !digits.is_empty() {
                let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
                let bytes = digits.as_bytes().chunks(2).map(byte).collect::<Option<Vec<u8>>>()?;
                let Unfolded { points, bins, .. } = coverage.unfolded.insert(Unfolded::new(len));
                let size = size_of_val(&**points) + size_of_val(&**bins);
                let bytes = zstd::bulk::decompress(&bytes, size).ok().filter(|bytes| bytes.len() == size)?;
                let (first, second) = bytes.split_at(size_of_val(&**points));
                (*points, *bins) =
                    (bytemuck::pod_collect_to_vec(first), bytemuck::pod_collect_to_vec(second));
            }
            let numbers =
                marks.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>()?;
            for &[start, end, kind] in numbers.as_chunks().0 {
                let site =
                    *[None, Some(Kind::Close), Some(Kind::Distinctive), Some(Kind::Shared)].get(kind)?;
                coverage.mark(Mark { range: (start < end && end <= len).then_some(start..end)?, site });
            }
            Some(coverage)
        };
        read().ok_or("the coverage of a genome is damaged")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{Random, cases};

    proptest! {
        #![proptest_config(cases(60))]

        #[test]
        fn stored_parts_add_up_to_the_bases_that_are_covered(seed: u64, len in 2000..400_000usize, marks in 1..300usize) {
            let (mut random, mut covered) = (Random(seed), vec![false; len]);
            let (mut whole, mut parts) = (Coverage::new(len), vec![Coverage::new(len); 3]);
            for _ in 0..marks {
                let start = random.below(len);
                let mark = Mark { range: start..len.min(start + 1 + random.below(600)), site: Some(Kind::Close) };
                covered[mark.range.clone()].fill(true);
                whole.mark(mark.clone());
                parts[random.below(5) % 3].mark(mark);
            }
            let (stored, mut sum) = (|it: &Coverage| serde_json::to_string(it).unwrap(), Coverage::new(len));
            parts.iter().for_each(|part| sum.add(&serde_json::from_str(&stored(part)).unwrap()));
            prop_assert_eq!((stored(&sum), sum.sites()), (stored(&whole), marks));
            let breadth = 100.0 * covered.iter().filter(|&&it| it).count() as f64 / len as f64;
            prop_assert!((sum.breadth() - breadth).abs() < 0.2, "{} and {}", sum.breadth(), breadth);
        }
    }
}
