//! `annotate`: the intervals of sequences that match some libraries, and cutting them out.

mod options;
mod tally;
mod trimmed;

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

pub(crate) use options::AnnotateOptions;
use tally::Tally;
use trimmed::TrimmedReads;

use super::options::RuledReference;
use crate::error::Result;
use crate::index::{AnyIndex, WORD_LEN};
use crate::matching::annotate::Annotator;
use crate::matching::annotate::interval::Grade;
use crate::matching::annotate::interval::{AnnotatedInterval, LibraryMatch};
use crate::matching::annotate::trim::{Treated, TrimRule, Trimming};
use crate::matching::annotate::vecscreen::VectorFinder;
use crate::matching::screen::counted::CountedFinder;
use crate::output::gff::{self, Evidence};
use crate::output::reads::{self, Mask};
use crate::output::{BatchWriter, FormatCheck, Locus, OutputId, Row, TooShort};
use crate::pipeline::{Batch, Conclusion, Hazard, Step, Totals, Worker};
use crate::seq::Strands;
use crate::util::lock;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
enum AnnotationFormat {
    #[default]
    Bed,
    #[value(alias = "gff")]
    Gff3,
}

struct Libraries {
    indexes: Vec<Arc<AnyIndex>>,
    /// What goes before the names of each one's records.
    prefixes: Vec<String>,
    method: Method,
}

enum Method {
    /// With the longest gap that matches are joined across.
    Counting(Vec<RuledReference>, usize),
    /// With the least grade.
    Grading(Grade, Strands),
}

impl Libraries {
    fn annotator(&self) -> Result<Annotator<'_>> {
        Ok(match &self.method {
            Method::Counting(libraries, max_gap) => {
                let finders = libraries
                    .iter()
                    .map(|it| CountedFinder::new(&it.index, it.rule).with_oligos(it.oligos.as_ref()));
                Annotator::Counting(finders.collect(), *max_gap)
            }
            Method::Grading(min_grade, strands) => {
                let finders = self
                    .indexes
                    .iter()
                    .enumerate()
                    .map(|(number, index)| VectorFinder::new(index, number, *min_grade, *strands));
                Annotator::Grading(finders.collect::<Result<_>>()?)
            }
        })
    }

    /// The known bases in a row without which a sequence has no interval.
    fn min_len(&self) -> usize {
        match &self.method {
            Method::Counting(libraries, _) => libraries.iter().map(|it| it.rule.min_len).min().unwrap_or(1),
            Method::Grading(..) => WORD_LEN,
        }
    }

    /// The record that a match is in, as outputs name it.
    fn target(&self, found: LibraryMatch) -> Cow<'_, [u8]> {
        let catalog = self.indexes[found.library].catalog();
        match (
            self.prefixes[found.library].as_bytes(),
            catalog.name(catalog.record_at(found.matched.position)),
        ) {
            ([], name) => name.into(),
            (prefix, name) => [prefix, name].concat().into(),
        }
    }
}

struct Annotate {
    libraries: Libraries,
    format: AnnotationFormat,
    mask: Mask,
    trim: Option<TrimRule>,
    output: OutputId,
    masked: Option<(OutputId, FormatCheck)>,
    trimmed: Option<TrimmedReads>,
    actions: Option<OutputId>,
    tally: Mutex<Tally>,
}

impl Step for Annotate {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        if self.format == AnnotationFormat::Gff3 {
            out.buffer(self.output).extend_from_slice(gff::HEADER);
        }
        self.actions.iter().for_each(|&output| {
            Row::header(out.buffer(output), "query length action start end target grade")
        });
        Ok(())
    }

    fn hazards(&self) -> Vec<Hazard> {
        Vec::from_iter(
            (self.masked.is_some() || self.trimmed.is_some()).then_some(Hazard::ModificationsInTags),
        )
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let annotator = self.libraries.annotator().expect("each library's table was made when it was loaded");
        Box::new(AnnotateWorker { step: self, annotator })
    }

    fn conclude(&self, totals: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        let (tally, min_len) = (lock(&self.tally), self.libraries.min_len());
        let too_short =
            TooShort::for_matches(tally.too_short, totals.reads, "sequences", min_len, "stay unmarked");
        let grades = matches!(self.libraries.method, Method::Grading(..));
        Ok(Conclusion::counting(tally.counts(grades, self.trim.is_some())).with(too_short))
    }
}

impl Annotate {
    fn write_interval(&self, buffer: &mut Vec<u8>, name: [&[u8]; 2], interval: &AnnotatedInterval) {
        let (found @ LibraryMatch { matched, score, .. }, range) = (interval.best, &interval.range);
        let (target, catalog) =
            (self.libraries.target(found), self.libraries.indexes[found.library].catalog());
        let (grade, has_match) = (interval.grade.map(Grade::name), interval.own_match().is_some());
        if self.format == AnnotationFormat::Gff3 {
            let locus = Locus {
                target: &target,
                ..Locus::new(catalog, matched.position, matched.target_len, matched.strand)
            };
            let description = catalog.description(catalog.record_at(matched.position));
            let evidence =
                has_match.then_some(Evidence { matched: matched.stretch(), locus, score, description });
            return gff::write_interval(buffer, name, range, evidence.as_ref(), grade);
        }
        let row = Row::new(buffer).joined(name).number(range.start).number(range.end);
        let row = match has_match {
            true => row.text(target).number(score.min(1000)).strand(matched.strand),
            false => row.text(".").number(0).text("."),
        };
        grade.into_iter().fold(row, Row::text).end();
    }

    /// Writes the pieces and the actions of one read.
    fn write_trimming(
        &self,
        batch: &Batch<'_>,
        read: usize,
        trimming: &Trimming,
        out: &mut BatchWriter,
    ) -> Result<()> {
        for (output, Treated { action, range, cause }) in
            self.actions.iter().flat_map(|&output| trimming.treated.iter().map(move |it| (output, it)))
        {
            let target =
                cause.as_ref().and_then(|it| it.own_match()).map(|found| self.libraries.target(found));
            let grade = cause.as_ref().and_then(|it| it.grade).map_or(".", Grade::name);
            let row =
                Row::new(out.buffer(output)).joined(batch.name(read)).number(batch.queries.span(read).len());
            let row = row.text(action.name()).number(range.start).number(range.end);
            row.text(target.as_deref().unwrap_or(b".")).text(grade).end();
            out.spill()?;
        }
        self.trimmed.iter().try_for_each(|files| files.write(batch.reads, read, trimming, self.mask, out))
    }
}

struct AnnotateWorker<'a> {
    step: &'a Annotate,
    annotator: Annotator<'a>,
}

impl Worker for AnnotateWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let (step, mut tally, mut unit) = (self.step, Tally::default(), Vec::with_capacity(2));
        let (trim, min_len) = (
            step.trim.map(|rule| TrimRule { one_piece: batch.reads.paired(), ..rule }),
            step.libraries.min_len(),
        );
        step.trimmed.iter().for_each(|files| files.check_formats(batch.reads));
        self.annotator.annotate(batch.queries, trim, |read, intervals, trimming| {
            for interval in intervals {
                step.write_interval(out.buffer(step.output), batch.name(read), interval);
                out.spill()?;
            }
            tally.count_intervals(intervals);
            tally.too_short +=
                usize::from(intervals.is_empty() && !batch.queries.has_known_run(read, min_len));
            if let Some((output, check)) = &step.masked {
                let (record, ranges) =
                    (batch.reads.get(read), Vec::from_iter(intervals.iter().map(|it| it.range.clone())));
                check.inspect(record);
                reads::write_masked(out, *output, record, &ranges, step.mask)?;
            }
            unit.extend(trimming.map(|trimming| (read, trimming)));
            if unit.len() == batch.reads.unit_len() {
                // A read whose mate is dropped goes with it.
                let is_dropped = unit.iter().any(|(_, trimming)| trimming.pieces.is_empty());
                for (read, mut trimming) in unit.drain(..) {
                    trimming.drop_pieces(|_| is_dropped);
                    tally.count_trimming(&trimming);
                    step.write_trimming(batch, read, &trimming, out)?;
                }
            }
            Ok(())
        })?;
        lock(&step.tally).add(tally);
        Ok(())
    }
}
