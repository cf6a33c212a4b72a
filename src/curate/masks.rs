//! What was masked in a reference and by which record, as BED and as a warning.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::BufRead;
use std::ops::Range;

use crate::error::Result;
use crate::index::{AnyIndex, Curation};
use crate::input::Source;
use crate::output::{BatchWriter, OutputId, Row};
use crate::seq::{Catalog, Text};
use crate::util::quoting::printable;
use crate::util::units::count;

/// The files and the records that a warning names.
const NAMED: usize = 3;

/// A record of an excluded genome that has a counted match.
pub(super) struct Cause {
    /// The numbers of its file, and of it in there.
    pub(super) genome: usize,
    pub(super) record: usize,
    pub(super) name: Box<[u8]>,
}

/// Positions of the reference, and the number of a cause that matches there.
#[derive(Debug, Clone)]
pub(super) struct MaskedInterval {
    pub(super) range: Range<usize>,
    pub(super) cause: usize,
}

impl MaskedInterval {
    pub(super) fn shifted(self, by: usize) -> Self {
        Self { range: self.range.start + by..self.range.end + by, ..self }
    }

    /// Takes in one that starts within it or at its end, if that has the same cause.
    pub(super) fn absorb(&mut self, next: &Self) -> bool {
        let joins =
            next.cause == self.cause && (self.range.start..=self.range.end).contains(&next.range.start);
        if joins {
            self.range.end = self.range.end.max(next.range.end);
        }
        joins
    }
}

pub(super) struct Masks {
    /// Sorted and disjoint.
    intervals: Vec<MaskedInterval>,
    causes: Vec<Cause>,
    genomes: Vec<Source>,
}

impl Masks {
    /// `intervals` are sorted, and none is inside another. Where two overlap, the first keeps the overlap.
    pub(super) fn new(mut intervals: Vec<MaskedInterval>, causes: Vec<Cause>, genomes: Vec<Source>) -> Self {
        intervals.dedup_by(|next, kept| {
            next.range.start = next.range.start.max(kept.range.end);
            kept.absorb(next)
        });
        Self { intervals, causes, genomes }
    }

    /// Adds those of `other`, which has the same genomes, in each range of its positions. They move to the position
    /// beside it, which is after all of these.
    pub(super) fn append(&mut self, other: Self, moves: &[(Range<usize>, usize)]) {
        let mut numbers = Vec::new();
        let known = HashMap::<_, _>::from_iter(self.causes.iter().map(|it| (it.genome, it.record)).zip(0..));
        for cause in other.causes {
            numbers.push(known.get(&(cause.genome, cause.record)).copied().unwrap_or_else(|| {
                self.causes.push(cause);
                self.causes.len() - 1
            }));
        }
        for (from, to) in moves {
            let first = other.intervals.partition_point(|it| it.range.start < from.start);
            for MaskedInterval { range, cause } in
                other.intervals[first..].iter().take_while(|it| it.range.start < from.end)
            {
                let range = range.start - from.start..range.end - from.start;
                self.intervals.push(MaskedInterval { range, cause: numbers[*cause] }.shifted(*to));
            }
        }
    }

    pub(super) fn bases(&self) -> usize {
        self.intervals.iter().map(|interval| interval.range.len()).sum()
    }

    /// The runs of a range that are not masked, some of them empty.
    pub(super) fn unmasked(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first = self.intervals.partition_point(|interval| interval.range.end <= range.start);
        let inside = self.intervals[first..]
            .iter()
            .map(|it| it.range.clone())
            .take_while(move |it| it.start < range.end);
        let run_before =
            |start: &mut usize, next: Range<usize>| Some(std::mem::replace(start, next.end)..next.start);
        inside.chain(std::iter::once(range.end..range.end)).scan(range.start, run_before)
    }

    /// Writes N over the masked ones of some bases, of which the first is at `position`.
    pub(super) fn apply(&self, position: usize, bases: &mut [u8]) {
        let first = self.intervals.partition_point(|interval| interval.range.end <= position);
        let end = position + bases.len();
        for MaskedInterval { range, .. } in
            self.intervals[first..].iter().take_while(|it| it.range.start < end)
        {
            bases[range.start.max(position) - position..range.end.min(end) - position].fill(b'N');
        }
    }

    /// BED6, named for the record that matches, and then its file.
    pub(super) fn write_bed(&self, catalog: &Catalog, out: &mut BatchWriter, bed: OutputId) -> Result<()> {
        let labels = Vec::from_iter(self.genomes.iter().map(Source::label));
        for MaskedInterval { range, cause } in &self.intervals {
            let ((record, start), cause) = (catalog.locate(range.start), &self.causes[*cause]);
            let row = Row::new(out.buffer(bed))
                .text(catalog.name(record))
                .number(start)
                .number(start + range.len());
            row.text(&cause.name).number(range.len().min(1000)).text(".").text(&labels[cause.genome]).end();
            out.spill()?;
        }
        Ok(())
    }

    /// Says who cost most, if much was lost. `text` is the reference after masking.
    pub(super) fn warning(&self, text: &Text) -> Option<String> {
        let loss = Curation { masked_bases: self.bases(), ..Curation::default() }.large_loss(text.known())?;
        let (mut by_cause, mut by_genome) = (vec![0; self.causes.len()], vec![0; self.genomes.len()]);
        for MaskedInterval { range, cause } in &self.intervals {
            by_cause[*cause] += range.len();
            by_genome[self.causes[*cause].genome] += range.len();
        }
        let files = costliest(&by_genome, |genome| self.genomes[genome].to_string());
        let records = costliest(&by_cause, |cause| {
            let Cause { genome, name, .. } = &self.causes[cause];
            format!("{} of {}", printable(name), self.genomes[*genome])
        });
        Some(format!(
            "{loss}. Files that cost most: {files}. Records: {records}. An assembly that is contaminated with a \
             repeat of the host masks every copy of it; --masked writes who masked what"
        ))
    }
}

/// Whether a file is what [`Masks::write_bed`] wrote for an index from which `genomes` were excluded, as far as
/// the index can tell.
pub(crate) fn is_masked_list_of(bed: &Source, index: &AnyIndex, genomes: &[Source]) -> bool {
    let (catalog, labels) = (index.catalog(), Vec::from_iter(genomes.iter().map(Source::label)));
    let records = HashMap::<_, _>::from_iter((0..catalog.len()).map(|record| (catalog.name(record), record)));
    let masked_bases = |line: &[u8]| {
        let [name, start, end, _, _, _, label] = Vec::from_iter(line.split(|&byte| byte == b'\t'))[..] else {
            return None;
        };
        let [start, end] = [start, end].map(|number| str::from_utf8(number).ok()?.parse::<usize>().ok());
        let first = catalog.span(*records.get(name)?).start;
        let range = first.checked_add(start?)?..first.checked_add(end?)?;
        let is_masked = index.text().gaps().between(range.clone()).next().is_none();
        (is_masked && labels.iter().any(|known| known.as_bytes() == label)).then_some(range.len())
    };
    let lines = bed.own_contents(1).map(|contents| contents.split(b'\n'));
    let listed =
        lines.ok().and_then(|lines| lines.map(|line| masked_bases(&line.ok()?)).sum::<Option<usize>>());
    listed == Some(index.shape().curation.unwrap_or_default().masked_bases)
}

/// Names the few with the most bases.
fn costliest(bases: &[usize], name: impl Fn(usize) -> String) -> String {
    let mut order = Vec::from_iter((0..bases.len()).filter(|&number| bases[number] > 0));
    order.sort_by_key(|&number| Reverse(bases[number]));
    let named =
        order.iter().take(NAMED).map(|&number| format!("{} ({} bases)", name(number), count(bases[number])));
    Vec::from_iter(named).join(", ")
}
