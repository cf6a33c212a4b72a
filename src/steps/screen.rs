//! `screen`: which reads match which references.

mod options;
mod tally;

use std::path::PathBuf;
use std::sync::Mutex;

pub(crate) use options::ScreenStepOptions;
use tally::Tally;

use crate::error::Result;
use crate::input::{Opening, Record, Records};
use crate::matching::annotate::read_through::{adapter_start, is_short_read};
use crate::matching::screen::{Coverage, Detail, Quota, Screener};
use crate::output::summary::{Summary, percent};
use crate::output::targets::Targets;
use crate::output::{BatchWriter, Locus, OutputId, Row, multiqc, report};
use crate::pipeline::{Batch, Conclusion, Hazard, Step, Totals, Worker};
use crate::seq::{Alphabet, Queries};
use crate::steps::options::RuledReference;
use crate::steps::verdict_files::{VerdictFiles, VerdictWriter};
use crate::util::lock;
use crate::util::log::warn;

/// An insert of so many bases is worth keeping, and the loss of one in so many reads is worth a warning.
const LEAST_INSERT: usize = 30;
const NOTABLE_LOSS: usize = 100;

struct Screen {
    references: Vec<RuledReference>,
    quota: Quota,
    files: VerdictFiles,
    /// A folder for MultiQC that other samples may have written to.
    shared_folder: Option<PathBuf>,
    /// The numbers of the sample's own genomes.
    keep: Vec<usize>,
    /// The number of the panel, if the reads that match it are left out of a file of clean ones.
    discarding_panel: Option<usize>,
    effort: Effort,
    outputs: ScreenOutputs,
    /// With everything but the counts filled in.
    blank: Summary,
    tally: Mutex<Tally>,
}

/// What the outputs need to know of each read. Work on a read stops there.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    /// Whether it matches.
    Verdict,
    /// Also which reference it goes to. Only a read that matches several needs its coverages for that.
    Call,
    /// How much of it each reference covers.
    Coverage,
    /// Also the score of its best match.
    Score,
}

impl Effort {
    /// What every read is screened for.
    fn detail(self) -> Detail {
        match self {
            Self::Verdict | Self::Call => Detail::Verdict,
            Self::Coverage => Detail::Coverage,
            Self::Score => Detail::Score,
        }
    }
}

struct ScreenOutputs {
    calls: Option<OutputId>,
    targets: Option<OutputId>,
    summary: Option<OutputId>,
    report: Option<OutputId>,
    multiqc: Vec<OutputId>,
    table: Option<OutputId>,
}

/// What was decided about a read or a pair.
#[derive(Clone, Copy)]
struct Decision {
    /// The reference that covers most; the first, on a tie.
    best: usize,
    /// Whether a later one covers as much.
    is_tie: bool,
    clean: bool,
}

impl Screen {
    fn is_sensitive(&self) -> bool {
        self.blank.parameters.min_score.is_some()
    }

    fn call(&self, coverages: &[Coverage]) -> Decision {
        // Where work stopped at the verdict, a reference that matches may show no coverage.
        let rank = |coverage: &Coverage| (coverage.matches, coverage.covered);
        let best = (1..coverages.len())
            .fold(0, |best, next| if rank(&coverages[next]) > rank(&coverages[best]) { next } else { best });
        let kept = self
            .keep
            .iter()
            .any(|&own| coverages[own].matches && coverages[own].covered >= coverages[best].covered);
        let is_tie = coverages[best + 1..].iter().any(|other| rank(other) == rank(&coverages[best]));
        Decision { best, is_tie, clean: kept || !coverages[best].matches }
    }

    fn write_call(&self, buffer: &mut Vec<u8>, name: &[u8], len: usize, call: Decision, coverage: &Coverage) {
        let label = if call.clean { "." } else { &self.blank.references[call.best].label };
        let catalog = self.references[call.best].index.catalog();
        let locus = coverage.longest.map(|it| Locus::new(catalog, it.position, it.target_len, it.strand));
        let row = Row::new(buffer)
            .text(name)
            .number(len)
            .text(label)
            .number(coverage.covered)
            .number(coverage.longest.map_or(0, |longest| longest.len));
        let row = Locus::columns(locus, row);
        if self.is_sensitive() { row.number(coverage.score as usize) } else { row }.end();
    }
}

impl Step for Screen {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        if let Some(output) = self.outputs.calls {
            let score = if self.is_sensitive() { " score" } else { "" };
            Row::header(
                out.buffer(output),
                &format!("query length call covered longest target start strand{score}"),
            );
        }
        Ok(())
    }

    fn open(&mut self, opening: &Opening, out: &mut BatchWriter) -> Result<()> {
        self.blank.unit = if opening.has_pairs { "pairs" } else { "reads" }.to_owned();
        self.blank.first_read = opening.first_read.clone();
        self.files.open(opening, out)
    }

    fn hazards(&self) -> Vec<Hazard> {
        self.files.hazards()
    }

    fn memory_per_base(&self) -> usize {
        self.files.memory_per_base()
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let screeners = |detail| {
            self.references
                .iter()
                .map(move |RuledReference { index, rule }| Screener::new(index, *rule, self.quota, detail))
        };
        Box::new(ScreenWorker {
            step: self,
            screeners: screeners(self.effort.detail()).map(|screener| (screener, Vec::new())).collect(),
            tie_breakers: screeners(Detail::Coverage).filter(|_| self.effort == Effort::Call).collect(),
            writer: self.files.writer(),
        })
    }

    fn conclude(&self, totals: &Totals, out: &mut BatchWriter) -> Result<Conclusion> {
        let mut summary = Summary { bases: totals.bases, ..self.blank.clone() };
        lock(&self.tally).fill_in(&mut summary, &self.references);
        let lost = lock(&self.tally).read_through;
        if lost > 0 && lost * NOTABLE_LOSS >= summary.total {
            warn(format_args!(
                "{}: {:.1}% of the {} are not clean only because they run through their insert into the adapter; \
                 to keep those inserts, screen without builtin, and trim the adapters with annotate",
                summary.sample,
                percent(lost, summary.total),
                summary.unit
            ));
        }
        self.shared_folder.iter().for_each(|folder| multiqc::warn_of_namesake(folder, &summary));
        let ScreenOutputs { summary: json, report: page, table, targets, .. } = self.outputs;
        let texts = [
            json.map(|output| (output, summary.json())),
            page.map(|output| (output, report::html(&summary))),
            table.map(|output| (output, summary.table())),
            targets.map(|output| (output, Targets::of(&summary).tsv())),
        ];
        for (output, text) in texts
            .into_iter()
            .flatten()
            .chain(self.outputs.multiqc.iter().copied().zip(multiqc::files(&summary)))
        {
            out.buffer(output).extend_from_slice(text.as_bytes());
        }
        let counts = Conclusion::counting([("matched", summary.matched), ("clean", summary.clean)]);
        Ok(summary
            .untested()
            .into_iter()
            .fold(Conclusion { limit_passed: summary.limit_passed(), ..counts }, Conclusion::with))
    }
}

struct ScreenWorker<'a> {
    step: &'a Screen,
    /// For each reference, its screener and its coverage of each unit of the batch.
    screeners: Vec<(Screener<'a>, Vec<Coverage>)>,
    /// Those that find every match, if the others do not.
    tie_breakers: Vec<Screener<'a>>,
    writer: VerdictWriter<'a>,
}

impl ScreenWorker<'_> {
    /// Completes the coverages of the units that match several references, since those decide their calls.
    fn break_ties(&mut self, reads: &Records) {
        let is_tied = |&unit: &usize| {
            self.screeners.iter().filter(|(_, coverages)| coverages[unit].matches).count() > 1
        };
        let (tied, len) =
            (Vec::from_iter((0..reads.len() / reads.unit_len()).filter(is_tied)), reads.unit_len());
        let members = tied.iter().flat_map(|unit| unit * len..(unit + 1) * len);
        let (queries, mut whole) =
            (Queries::of(Alphabet::Dna, members.map(|read| reads.get(read).bases())), Vec::new());
        for (screener, (_, coverages)) in self.tie_breakers.iter_mut().zip(&mut self.screeners) {
            screener.screen(&queries, len, &mut whole);
            tied.iter().zip(&whole).for_each(|(&unit, &coverage)| coverages[unit] = coverage);
        }
    }
}

impl Worker for ScreenWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let step = self.step;
        self.writer.check_formats(batch.reads);
        for (screener, coverages) in &mut self.screeners {
            screener.screen(batch.queries, batch.reads.unit_len(), coverages);
        }
        if step.effort == Effort::Call {
            self.break_ties(batch.reads);
        }
        let (mut tally, mut gathered) = (Tally::new(step.references.len()), Vec::new());
        let can_match = |read| batch.queries.has_known_run(read, step.blank.parameters.min_length);
        let all_can_match = batch.queries.are_known_and_at_least(step.blank.parameters.min_length);
        for (unit, members) in batch.reads.units().enumerate() {
            let coverages = match &self.screeners[..] {
                [(_, only)] => &only[unit..=unit],
                several => {
                    gathered.clear();
                    gathered.extend(several.iter().map(|(_, coverages)| coverages[unit]));
                    &gathered
                }
            };
            // Most reads of most samples match nothing, and need neither ranking nor counting.
            let mut call = Decision { best: 0, is_tie: false, clean: true };
            if coverages.iter().any(|coverage| coverage.matches || coverage.covered > 0) {
                call = step.call(coverages);
                tally.count(
                    coverages,
                    call,
                    (step.effort.detail() != Detail::Verdict).then_some(&step.references),
                );
            }
            if !all_can_match && call.clean && coverages[call.best].longest.is_none() {
                tally.too_short += usize::from(!members.clone().any(can_match));
            }
            if !call.clean
                && step.discarding_panel == Some(call.best)
                && coverages.iter().filter(|it| it.matches).count() == 1
            {
                let has_insert = |read: Record<'_>| {
                    let len = read.bases().len();
                    is_short_read(len, read.qualities().is_some())
                        && adapter_start(read.bases(), 0..len) >= Some(LEAST_INSERT)
                };
                tally.read_through +=
                    usize::from(members.clone().any(|read| has_insert(batch.reads.get(read))));
            }
            batch.clean.push(call.clean);
            if let Some(output) = step.outputs.calls {
                let len = members.clone().map(|read| batch.queries.span(read).len()).sum();
                step.write_call(
                    out.buffer(output),
                    batch.reads.unit_name(members.start),
                    len,
                    call,
                    &coverages[call.best],
                );
            }
            // The file for the ambiguous comes after those of the references.
            let label = if call.is_tie { step.references.len() } else { call.best };
            self.writer.write(batch, (unit, members), (!call.clean).then_some(label), out)?;
        }
        tally.total = batch.clean.len();
        tally.singles = if batch.reads.paired() { 0 } else { batch.reads.len() };
        lock(&step.tally).add(tally);
        Ok(())
    }
}
