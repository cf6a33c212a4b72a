//! `find`: every occurrence of a whole query within a distance.

mod guides;
mod options;
mod sam;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use guides::{GuideCheck, Miss};
pub(crate) use options::FindStepOptions;
use sam::SamWriter;

use crate::error::Result;
use crate::index::AnyIndex;
use crate::input::{Opening, Record};
use crate::matching::find::{Aligner, Circles, HitFinder, Hits, Operation, Pattern, TextHit, push_cigar};
use crate::output::sam::{SamEncoder, SamHeader};
use crate::output::{BatchWriter, Locus, OutputId, PafQuery, Row, TooShort, push_number};
use crate::pipeline::{Batch, Conclusion, Hazard, Step, StepOptions, Totals, Worker};
use crate::seq::{Alphabet, Queries};
use crate::util::lock;
use crate::util::log::warn;
use crate::util::quoting::printable;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
enum HitFormat {
    #[default]
    Tsv,
    Sam,
    Bam,
    Paf,
    Bed,
}

struct Find {
    options: FindStepOptions,
    format: HitFormat,
    index: Arc<AnyIndex>,
    circles: Option<Circles>,
    /// Present if the queries are guides.
    guides: Option<GuideCheck>,
    header: Option<SamHeader>,
    renamed_as: Option<String>,
    /// The reads' files, for messages.
    reads: String,
    output: OutputId,
    /// The bytes that the run is allowed.
    memory: usize,
    tally: Mutex<Tally>,
    warned_of_slowness: AtomicBool,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    hits: usize,
    queries_with_hits: usize,
    cut_by_max_hits: usize,
    too_short: usize,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.hits += other.hits;
        self.queries_with_hits += other.queries_with_hits;
        self.cut_by_max_hits += other.cut_by_max_hits;
        self.too_short += other.too_short;
    }
}

impl Step for Find {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        if self.format == HitFormat::Tsv {
            Row::header(
                out.buffer(self.output),
                if self.options.count {
                    "query hits"
                } else {
                    "query target start end strand distance cigar"
                },
            );
        }
        Ok(())
    }

    fn open(&mut self, opening: &Opening, out: &mut BatchWriter) -> Result<()> {
        if let Some(header) = &mut self.header {
            header.write(opening, self.renamed_as.as_deref(), out.buffer(self.output));
        }
        Ok(())
    }

    fn hazards(&self) -> Vec<Hazard> {
        let of_sam = self.header.iter().flat_map(|_| [Hazard::OldQualities, Hazard::ModificationsInHeaders]);
        let ignores_codes = !self.options.iupac && self.options.alphabet() == Alphabet::Dna;
        of_sam.chain(ignores_codes.then_some(Hazard::DegeneratePrimers)).collect()
    }

    fn memory_per_base(&self) -> usize {
        if self.header.is_some() { SamEncoder::MEMORY_PER_BASE } else { 0 }
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let sam = self.header.as_ref().map(|header| SamWriter::new(self, header));
        Box::new(FindWorker {
            step: self,
            finder: HitFinder::new(&self.index, self.options.tolerance())
                .within(self.memory)
                .wanting(self.options.wanted(sam.is_some())),
            aligner: Aligner::default(),
            sam,
        })
    }

    fn conclude(&self, totals: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        self.guides.iter().for_each(|guides| guides.conclude(&self.reads));
        let Tally { hits, queries_with_hits, cut_by_max_hits, too_short } = *lock(&self.tally);
        let counts =
            [("hits", hits), ("queries_with_hits", queries_with_hits), ("cut_by_max_hits", cut_by_max_hits)];
        Ok(Conclusion::counting(counts).with(TooShort::for_hits(
            too_short,
            totals.reads,
            self.options.max_distance,
        )))
    }
}

impl Find {
    fn warn_of_slowness(&self, query: &[u8]) {
        if !self.warned_of_slowness.swap(true, Relaxed) {
            warn(format_args!(
                "{}: query {} has too few bases for -k {} in this compact index, whose seeds take {}; such queries are found by scanning the whole text or by trying very many seeds, which misses nothing but is slow; a full index, from `sufflow index FASTA -o INDEX`, has shorter seeds",
                self.index.name(),
                printable(query),
                self.options.max_distance,
                self.index.min_length(),
            ));
        }
    }

    fn write_row(
        &self,
        buffer: &mut Vec<u8>,
        query: PafQuery<'_>,
        hit: TextHit,
        cigar: &[(Operation, usize)],
    ) {
        let locus = Locus::new(self.index.catalog(), hit.start, hit.end() - hit.start, hit.strand());
        if self.format == HitFormat::Paf {
            let columns = cigar.iter().map(|run| run.1).sum::<usize>();
            let row = locus
                .paf(buffer, &query, columns.saturating_sub(hit.distance), columns)
                .tag("NM:i:", |buffer| push_number(buffer, hit.distance));
            row.tag("cg:Z:", |buffer| push_cigar(buffer, cigar)).end();
        } else if self.format == HitFormat::Bed {
            locus.bed(buffer, query.name, hit.distance);
        } else {
            let row = Row::new(buffer)
                .joined(query.name)
                .text(locus.target)
                .number(locus.range.start)
                .number(locus.range.end);
            row.strand(locus.strand).number(hit.distance).with(|buffer| push_cigar(buffer, cigar)).end();
        }
    }
}

struct FindWorker<'a> {
    step: &'a Find,
    finder: HitFinder<'a>,
    aligner: Aligner,
    sam: Option<SamWriter<'a>>,
}

impl Worker for FindWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let step = self.step;
        let Some(guides) = &step.guides else { return self.search(batch, out).map(drop) };
        let (before, after) = guides.flanks();
        let reads = &batch.reads.with_flanks(before, after)?;
        let queries = &Queries::of(Alphabet::Dna, reads.iter().map(Record::bases));
        let misses = self.search(&Batch { reads, queries, clean: Vec::new(), source: batch.source }, out)?;
        guides.inspect(batch, &misses, &step.index, step.options.tolerance())
    }
}

impl FindWorker<'_> {
    /// Returns the misses, if the queries are guides.
    fn search(&mut self, batch: &Batch<'_>, out: &mut BatchWriter) -> Result<Vec<Miss>> {
        let Self { step, finder, aligner, sam } = self;
        let origins =
            step.circles.as_ref().map(|it| it.for_queries_of(batch.queries.longest())).transpose()?;
        let bases = |read| batch.reads.get(read).bases();
        if !step.warned_of_slowness.load(Relaxed)
            && let Some(read) = finder.first_slow_query(batch.queries, bases)
        {
            step.warn_of_slowness(batch.reads.unit_name(read));
        }
        let (options, mut tally, mut misses) = (&step.options, Tally::default(), Vec::new());
        let pam_len = options.pam.as_ref().map_or(0, String::len);
        let emit = |read: usize, patterns: &[Pattern<'_>], hits: &mut Hits| {
            let (len, limit) = (batch.queries.span(read).len(), options.max_hits.unwrap_or(usize::MAX));
            let found = options.selection_and_one().count(hits)?;
            tally.add(Tally {
                hits: found.min(limit),
                queries_with_hits: (found > 0).into(),
                cut_by_max_hits: (found > limit).into(),
                too_short: (len <= options.max_distance as usize + pam_len).into(),
            });
            if step.guides.is_some()
                && hits.sorted()?.next().transpose()?.is_none_or(|best| best.distance > 0)
            {
                misses.push(Miss { read, has_inexact_site: found > 0 });
            }
            if let Some(sam) = sam {
                return sam.take(batch, read, patterns, hits, found.min(limit), out);
            }
            if options.count {
                Row::new(out.buffer(step.output)).joined(batch.name(read)).number(found.min(limit)).end();
            } else if found > 0 {
                let name = batch.name(read);
                for hit in options.selection().of(hits)? {
                    let hit = hit?;
                    let cigar = match &origins {
                        _ if step.format == HitFormat::Bed => &[],
                        Some(origins) => origins.cigar(aligner, patterns, hit),
                        None => aligner.cigar(&step.index, patterns, hit),
                    };
                    step.write_row(
                        out.buffer(step.output),
                        PafQuery { name, len, range: 0..len },
                        hit,
                        cigar,
                    );
                    out.spill()?;
                }
            }
            Ok(())
        };
        match &origins {
            Some(origins) => origins.search(finder, batch.queries, bases, emit)?,
            None => finder.search(batch.queries, bases, emit)?,
        }
        lock(&step.tally).add(tally);
        Ok(misses)
    }
}
