//! `annotate`: the intervals of sequences that match some libraries or are foreign by a database, and cutting them out.

mod headers;
mod options;
mod tally;
mod trimmed;

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

pub(crate) use options::AnnotateOptions;
use tally::Tally;
use trimmed::{TrimmedReads, spoilt};

use super::options::RuledReference;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::index::{AnyIndex, WORD_LEN};
use crate::matching::annotate::Annotator;
use crate::matching::annotate::foreign::expectation::Expectation;
use crate::matching::annotate::foreign::{ForeignStretch, Survey, survey};
use crate::matching::annotate::interval::Grade;
use crate::matching::annotate::interval::{AnnotatedInterval, LibraryMatch};
use crate::matching::annotate::trim::{Cause, Subject, Treated, TrimRule, Trimming};
use crate::matching::annotate::vecscreen::VectorFinder;
use crate::matching::screen::counted::CountedFinder;
use crate::output::gff::{self, Evidence};
use crate::output::reads::{self, Mask};
use crate::output::{BatchWriter, FormatCheck, Locus, OutputId, Row, TooShort};
use crate::pipeline::{Batch, Conclusion, DatabaseSearcher, Hazard, Placing, Step, Totals, Worker};
use crate::seq::Strands;
use crate::util::lock;
use crate::util::quoting::printable;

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
                let finders =
                    libraries.iter().map(|it| CountedFinder::new(&it.index, it.rule).without_scores());
                Annotator::Counting(finders.collect(), *max_gap)
            }
            Method::Grading(min_grade, strands) => {
                let finders = self
                    .indexes
                    .iter()
                    .enumerate()
                    .map(|(number, index)| VectorFinder::new(index, number, *strands));
                Annotator::Grading(finders.collect::<Result<_>>()?, *min_grade)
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

/// What tells foreign sequence.
struct Foreign {
    database: Arc<Database>,
    searcher: DatabaseSearcher,
    expectation: Expectation,
}

struct Annotate {
    libraries: Libraries,
    foreign: Option<Foreign>,
    /// The sequences' files, for messages.
    inputs: String,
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

    fn searcher(&mut self) -> Option<&mut DatabaseSearcher> {
        self.foreign.as_mut().map(|it| &mut it.searcher)
    }

    fn hazards(&self) -> Vec<Hazard> {
        Vec::from_iter(
            (self.masked.is_some() || self.trimmed.is_some()).then_some(Hazard::ModificationsInTags),
        )
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let annotator = self.libraries.annotator().expect("each library's table was made when it was loaded");
        Box::new(AnnotateWorker {
            step: self,
            annotator,
            placing: self.foreign.as_ref().map(|it| it.searcher.placing()),
        })
    }

    fn conclude(&self, totals: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        let (tally, min_len) = (lock(&self.tally), self.libraries.min_len());
        let too_short =
            TooShort::for_matches(tally.too_short, totals.reads, "sequences", min_len, "stay unmarked");
        let grades = matches!(self.libraries.method, Method::Grading(..));
        Ok(Conclusion::counting(tally.counts(grades, self.trim.is_some(), self.foreign.is_some()))
            .with(too_short))
    }
}

impl Annotate {
    /// `TAXID:NAME`.
    fn taxon(&self, stretch: &ForeignStretch) -> Vec<u8> {
        let taxonomies = self.foreign.iter().map(|it| &it.database.taxonomy);
        taxonomies
            .flat_map(|it| format!("{}:{}", it.taxid(stretch.taxon), it.name(stretch.taxon)).into_bytes())
            .collect()
    }

    fn write_stretch(&self, buffer: &mut Vec<u8>, name: [&[u8]; 2], stretch: &ForeignStretch) {
        let (ForeignStretch { range, identity, .. }, grade) =
            (stretch, if stretch.is_cut { "foreign" } else { "review" });
        if self.format == AnnotationFormat::Gff3 {
            return gff::write_named(buffer, name, range, (&self.taxon(stretch), *identity), grade);
        }
        let row = Row::new(buffer).joined(name).number(range.start).number(range.end);
        row.text(self.taxon(stretch)).number(*identity).text(".").text(grade).end();
    }

    /// Writes the intervals and the foreign stretches of one read, in the order of their starts.
    fn write_intervals(
        &self,
        name: [&[u8]; 2],
        intervals: &[AnnotatedInterval],
        stretches: &[ForeignStretch],
        out: &mut BatchWriter,
    ) -> Result<()> {
        let mut stretches = stretches.iter().peekable();
        for interval in intervals.iter().map(Some).chain([None]) {
            while let Some(stretch) =
                stretches.next_if(|it| interval.is_none_or(|next| it.range.start <= next.range.start))
            {
                self.write_stretch(out.buffer(self.output), name, stretch);
                out.spill()?;
            }
            if let Some(interval) = interval {
                self.write_interval(out.buffer(self.output), name, interval);
                out.spill()?;
            }
        }
        Ok(())
    }

    fn write_masked(
        &self,
        batch: &Batch<'_>,
        read: usize,
        intervals: &[AnnotatedInterval],
        stretches: &[ForeignStretch],
        out: &mut BatchWriter,
    ) -> Result<()> {
        let Some((output, check)) = &self.masked else { return Ok(()) };
        let foreign = stretches.iter().filter(|it| it.is_cut).map(|it| it.range.clone());
        let (record, mut ranges) = (
            batch.reads.get(read),
            Vec::from_iter(intervals.iter().map(|it| it.range.clone()).chain(foreign)),
        );
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let overlaps = next.start < kept.end;
            kept.end = if overlaps { kept.end.max(next.end) } else { kept.end };
            overlaps
        });
        if let Some(cause) = spoilt(record.header(), None, self.mask == Mask::Hard && !ranges.is_empty()) {
            return Err(Error::input(format_args!("{}: {}: {cause}", self.inputs, printable(record.name()))));
        }
        check.inspect(record);
        reads::write_masked(out, *output, record, &ranges, self.mask)
    }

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
            let (target, grade) = match cause {
                Some(Cause::Library(it)) => {
                    (it.own_match().map(|found| self.libraries.target(found)), it.grade)
                }
                Some(Cause::Foreign(stretch)) => (Some(self.taxon(stretch).into()), None),
                None => (None, None),
            };
            let row =
                Row::new(out.buffer(output)).joined(batch.name(read)).number(batch.queries.span(read).len());
            let row = row.text(action.name()).number(range.start).number(range.end);
            row.text(target.as_deref().unwrap_or(b".")).text(grade.map_or(".", Grade::name)).end();
            out.spill()?;
        }
        self.trimmed.iter().try_for_each(|files| files.write(batch, read, trimming, self.mask, out))
    }
}

struct AnnotateWorker<'a> {
    step: &'a Annotate,
    annotator: Annotator<'a>,
    placing: Option<Placing<'a>>,
}

impl AnnotateWorker<'_> {
    /// One for each read, if there is a database.
    fn surveys(&mut self, batch: &Batch<'_>) -> Result<Vec<Survey>> {
        let (Some(Foreign { database, expectation, .. }), Some(placing)) =
            (&self.step.foreign, &mut self.placing)
        else {
            return Ok(Vec::new());
        };
        let sequences = Vec::from_iter(batch.reads.iter().map(|read| read.bases()));
        survey(database, expectation, &sequences, |pseudoreads, queries, placed| {
            placing.release();
            placing.place_pseudoreads(batch, pseudoreads, queries, placed)
        })
    }
}

impl Worker for AnnotateWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let (step, mut tally, mut unit) = (self.step, Tally::default(), Vec::with_capacity(2));
        let (trim, min_len) = (
            step.trim.map(|rule| TrimRule { one_piece: batch.reads.paired(), ..rule }),
            step.libraries.min_len(),
        );
        step.trimmed.iter().for_each(|files| files.check_formats(batch.reads));
        let (surveys, mut subjects) = (self.surveys(batch)?, Vec::new());
        for (number, read) in batch.reads.iter().enumerate().take_while(|_| trim.is_some()) {
            subjects.push(Subject {
                bases: read.bases(),
                has_qualities: read.qualities().is_some(),
                survey: surveys.get(number),
            });
        }
        self.annotator.annotate(
            batch.queries,
            trim.map(|rule| (rule, &subjects[..])),
            |read, intervals, trimming| {
                let stretches = surveys.get(read).map_or(&[][..], |it| &it.stretches);
                step.write_intervals(batch.name(read), intervals, stretches, out)?;
                step.write_masked(batch, read, intervals, stretches, out)?;
                tally.count_intervals(intervals, stretches);
                tally.too_short +=
                    usize::from(intervals.is_empty() && !batch.queries.has_known_run(read, min_len));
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
            },
        )?;
        lock(&step.tally).add(tally);
        Ok(())
    }
}
