//! What was masked in a reference and by which record, as BED and as a warning.

use std::cmp::Reverse;
use std::ops::Range;

use crate::error::Result;
use crate::index::Curation;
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

pub(super) struct Masks {
    /// Sorted and disjoint.
    intervals: Vec<MaskedInterval>,
    causes: Vec<Cause>,
    genomes: Vec<Source>,
}

impl Masks {
    /// `intervals` are sorted, and none is inside another. Where two overlap, the first keeps the overlap.
    pub(super) fn new(mut intervals: Vec<MaskedInterval>, causes: Vec<Cause>, genomes: &[Source]) -> Self {
        intervals.dedup_by(|next, kept| {
            let joins = next.cause == kept.cause && next.range.start <= kept.range.end;
            match joins {
                true => kept.range.end = next.range.end,
                false => next.range.start = next.range.start.max(kept.range.end),
            }
            joins
        });
        Self { intervals, causes, genomes: genomes.to_vec() }
    }

    pub(super) fn bases(&self) -> usize {
        self.intervals.iter().map(|interval| interval.range.len()).sum()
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
        let loss = Curation { masked_bases: self.bases(), added_bases: 0 }.large_loss(text.known())?;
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

/// Names the few with the most bases.
fn costliest(bases: &[usize], name: impl Fn(usize) -> String) -> String {
    let mut order = Vec::from_iter((0..bases.len()).filter(|&number| bases[number] > 0));
    order.sort_by_key(|&number| Reverse(bases[number]));
    let named =
        order.iter().take(NAMED).map(|&number| format!("{} ({} bases)", name(number), count(bases[number])));
    Vec::from_iter(named).join(", ")
}
