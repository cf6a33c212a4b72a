//! `classify`: which taxa the reads are from, and which species the sample holds.

mod options;

use std::sync::{Arc, Mutex};

pub(crate) use options::ClassifyStepOptions;

use super::verdict_files::{VerdictFiles, VerdictWriter};
use crate::database::Database;
use crate::error::Result;
use crate::input::Opening;
use crate::matching::classify::MinScores;
use crate::matching::classify::call::{Unit, UnitCall};
use crate::matching::classify::evidence::tally::{Notes, Tally};
use crate::matching::classify::placement::POINT;
use crate::output::composition::Composition;
use crate::output::composition::files::CompositionFiles;
use crate::output::{BatchWriter, OutputId, Row, push_number};
use crate::pipeline::{Batch, Conclusion, DatabaseSearcher, Hazard, Placing, Step, Totals, Worker};
use crate::sys::cpu::accelerated;
use crate::util::lock;

struct Classify {
    database: Arc<Database>,
    searcher: DatabaseSearcher,
    min_scores: MinScores,
    /// By taxon: the number of the selected one that it lies in.
    labels: Vec<Option<usize>>,
    /// The character for a quality of 0.
    zero_quality: u8,
    /// Whether it is no step of a job, where each sample has a folder of its own.
    is_alone: bool,
    files: VerdictFiles,
    calls: Option<OutputId>,
    kraken_output: Option<OutputId>,
    reports: CompositionFiles,
    /// With everything but the counts filled in.
    blank: Composition,
    tally: Mutex<(Tally, Counts)>,
}

/// Of reads or pairs.
#[derive(Clone, Copy, Default)]
struct Counts {
    total: usize,
    matched: usize,
    too_short: usize,
    singles: usize,
}

impl Step for Classify {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        let columns = "query length taxid name rank score identity genome target start strand";
        self.calls.iter().for_each(|&output| Row::header(out.buffer(output), columns));
        Ok(())
    }

    fn searcher(&mut self) -> Option<&mut DatabaseSearcher> {
        Some(&mut self.searcher)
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
        Box::new(ClassifyWorker {
            step: self,
            placing: self.searcher.placing(),
            notes: Notes::default(),
            writer: self.files.writer(),
        })
    }

    fn conclude(&self, totals: &Totals, out: &mut BatchWriter) -> Result<Conclusion> {
        let (tally, Counts { total, matched, too_short, singles }) = std::mem::take(&mut *lock(&self.tally));
        let matched = Some(matched).filter(|_| !self.blank.parameters.select.is_empty());
        let mut composition = Composition {
            bases: totals.bases,
            matched,
            clean: matched.map(|matched| total - matched),
            too_short,
            singles: Some(singles).filter(|&singles| singles > 0 && self.blank.unit == "pairs"),
            ..self.blank.clone()
        };
        composition.fill_in(tally, total, &self.database);
        if self.is_alone {
            self.reports.warn_of_namesake(&composition);
        }
        self.reports.write(&composition, out);
        let mut counts =
            vec![("classified", composition.classified), ("unclassified", composition.unclassified)];
        counts.extend(
            matched.into_iter().flat_map(|matched| [("matched", matched), ("clean", total - matched)]),
        );
        let conclusion =
            Conclusion { limit_passed: composition.limit_passed(), ..Conclusion::counting(counts) };
        Ok(conclusion.with(composition.untested()))
    }
}

impl Classify {
    fn write_call(&self, row: Row<'_>, unit: &Unit<'_>, call: Option<&UnitCall<'_>>) {
        let Some(call) = call else {
            return ["0", "unclassified", ".", "0", ".", ".", ".", ".", "."]
                .into_iter()
                .fold(row, Row::text)
                .end();
        };
        let (taxonomy, (target, start, strand)) = (&self.database.taxonomy, call.locus(unit, &self.database));
        let hundredths = call.identity();
        row.number(taxonomy.taxid(call.taxon) as usize)
            .text(taxonomy.name(call.taxon))
            .text(taxonomy.rank(call.taxon))
            .number(call.score / POINT)
            .with(|buffer| {
                push_number(buffer, hundredths / 100);
                buffer.extend([b'.', b'0' + (hundredths / 10 % 10) as u8, b'0' + (hundredths % 10) as u8]);
            })
            .text(&self.database.genomes[call.best[0].genome as usize].name)
            .text(target)
            .number(start)
            .strand(strand)
            .end();
    }

    #[inline(always)]
    fn write_kraken(
        &self,
        buffer: &mut Vec<u8>,
        name: &[u8],
        lens: impl Iterator<Item = usize>,
        unit: &Unit<'_>,
        call: Option<&UnitCall<'_>>,
    ) {
        let taxid = call.map_or(0, |call| self.database.taxonomy.taxid(call.taxon)) as usize;
        Row::new(buffer)
            .text(if call.is_some() { "C" } else { "U" })
            .text(name)
            .number(taxid)
            .with(|buffer| {
                for (mate, len) in lens.enumerate() {
                    buffer.extend((mate > 0).then_some(b'|'));
                    push_number(buffer, len);
                }
            })
            .with(|buffer| {
                push_number(buffer, taxid);
                buffer.push(b':');
                push_number(buffer, call.map_or(0, |call| call.aligned_in_all(unit)));
            })
            .end();
    }
}

struct ClassifyWorker<'a> {
    step: &'a Classify,
    placing: Placing<'a>,
    notes: Notes,
    writer: VerdictWriter<'a>,
}

impl Worker for ClassifyWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let (Self { step, placing, notes, writer }, reads, queries) = (self, batch.reads, batch.queries);
        let (segments, placed) = placing.place(batch)?;
        let mut counts = Counts {
            total: segments.units(),
            singles: if reads.paired() { 0 } else { reads.len() },
            ..Counts::default()
        };
        writer.check_formats(reads);
        accelerated(
            #[inline(always)]
            || {
                let mut records = reads.iter();
                for (number, members) in reads.units().enumerate() {
                    let mut qualities = [None; 2];
                    (0..members.len())
                        .for_each(|mate| qualities[mate] = records.next().and_then(|read| read.qualities()));
                    let qualities = (qualities, step.zero_quality);
                    let unit = Unit {
                        queries,
                        segments: segments.of(number),
                        placements: placed.of(number),
                        qualities,
                    };
                    let call = unit.call(&step.database, step.min_scores);
                    match &call {
                        Some(call) => notes.add(&unit, call, &step.database),
                        None => counts.too_short += usize::from(unit.is_too_short(step.min_scores)),
                    }
                    let label = call.and_then(|call| step.labels[call.taxon.number()]);
                    counts.matched += usize::from(label.is_some());
                    batch.clean.push(label.is_none());
                    let lens = members.clone().map(|read| queries.span(read).len());
                    if let Some(output) = step.calls {
                        let row = Row::new(out.buffer(output))
                            .text(reads.unit_name(members.start))
                            .number(lens.clone().sum());
                        step.write_call(row, &unit, call.as_ref());
                    }
                    if let Some(output) = step.kraken_output {
                        step.write_kraken(
                            out.buffer(output),
                            reads.unit_name(members.start),
                            lens,
                            &unit,
                            call.as_ref(),
                        );
                    }
                    writer.write(batch, (number, members), label, out)?;
                }
                Ok(())
            },
        )?;
        let (tally, sum) = &mut *lock(&step.tally);
        tally.add(notes);
        *sum = Counts {
            total: sum.total + counts.total,
            matched: sum.matched + counts.matched,
            too_short: sum.too_short + counts.too_short,
            singles: sum.singles + counts.singles,
        };
        Ok(())
    }
}
