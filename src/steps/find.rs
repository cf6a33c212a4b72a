//! `find`: every occurrence of a whole query within a distance.

mod sam;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use clap::Args;

use super::keys::{Key, Keyed, parsed};
use super::{AlphabetOption, OutputOption, ReferenceOption, StrandOption, at_least_one};
use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::input::{Opening, Record, Source};
use crate::matching::find::{
    Aligner, Circles, HitFinder, Hits, Operation, Pam, Pattern, Selection, TextHit, Tolerance, Wanted,
    push_cigar,
};
use crate::output::sam::{ReadGroup, SamHeader};
use crate::output::{BatchWriter, Locus, OutputId, PafQuery, Row, TooShort, push_number};
use crate::pipeline::{Batch, Conclusion, Hazard, Setup, Step, StepOptions, Totals, Worker};
use crate::seq::{Alphabet, Queries, iupac_bases};
use crate::util::lock;
use crate::util::log::warn;
use crate::util::quoting::printable;
use sam::SamWriter;

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct FindStepOptions {
    #[command(flatten)]
    reference: ReferenceOption,
    /// The most mismatches, or with --edits the most differences
    #[arg(short = 'k', long, value_name = "N", default_value_t = 0)]
    max_distance: u32,
    /// Count insertions and deletions too
    #[arg(long)]
    edits: bool,
    /// With --edits, report every end within the distance, though a better one is near
    #[arg(long, requires = "edits")]
    all_ends: bool,
    /// Let IUPAC codes in the reads stand for their bases, and I for any, as they do in patterns
    #[arg(long)]
    pub(crate) iupac: bool,
    /// Keep only each query's hits at its least distance
    #[arg(long)]
    best: bool,
    /// Keep only each query's first N hits
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    max_hits: Option<usize>,
    /// Print only the number of hits, for every query
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by its extension, else tsv]
    #[arg(long, value_enum)]
    format: Option<HitFormat>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
    /// Records are circles: a hit across an origin starts inside its record and ends past its length
    #[arg(long)]
    circular: bool,
    /// Each query is a guide that this PAM, in IUPAC codes, must follow exactly; hits span both
    #[arg(long, value_name = "PATTERN", value_parser = pam, help_heading = "CRISPR")]
    pam: Option<String>,
    /// The PAM comes before the guide, as for Cas12a
    #[arg(long, requires = "pam", help_heading = "CRISPR")]
    pam_before: bool,
    /// The longest fragment that a concordant pair can span
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = at_least_one, help_heading = "SAM and BAM")]
    max_insert: usize,
    /// The read group: an ID, or a line like '@RG\tID:lane1\tSM:sample'
    #[arg(long, value_name = "GROUP", help_heading = "SAM and BAM")]
    read_group: Option<ReadGroup>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
enum HitFormat {
    #[default]
    Tsv,
    Sam,
    Bam,
    Paf,
    Bed,
}

fn pam(text: &str) -> Result<String, String> {
    match !text.is_empty() && text.bytes().all(|code| iupac_bases(code) != 0) {
        true => Ok(text.to_owned()),
        false => Err("expected bases or IUPAC codes, like NGG".to_owned()),
    }
}

impl FindStepOptions {
    fn tolerance(&self) -> Tolerance {
        let Self { edits, all_ends, iupac, .. } = *self;
        Tolerance {
            max_distance: self.max_distance as usize,
            edits,
            all_ends,
            iupac,
            strands: self.strand.value,
            pam: self.pam.as_ref().map(|pam| Pam { len: pam.len(), before: self.pam_before }),
        }
    }

    fn selection(&self) -> Selection {
        Selection { best: self.best, max_hits: self.max_hits }
    }

    /// With one hit beyond `--max-hits`, which tells that a query was cut.
    fn selection_and_one(&self) -> Selection {
        Selection { max_hits: self.max_hits.map(|hits| hits.saturating_add(1)), ..self.selection() }
    }

    /// The hits that decide the output.
    fn wanted(&self, has_mapping_quality: bool) -> Wanted {
        match self.selection_and_one() {
            // The first hits of a record may be ones that the circle does not have.
            _ if self.circular => Wanted::All,
            // MAPQ compares the best hit with the next.
            Selection { best: true, .. } if has_mapping_quality => Wanted::First(2),
            selection => selection.wanted(),
        }
    }
}

impl Keyed for FindStepOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        vec![
            Key::value("max_distance", &mut self.max_distance, parsed::<u32>),
            Key::flag("edits", &mut self.edits),
            Key::flag("all_ends", &mut self.all_ends).needs("edits"),
            Key::flag("iupac", &mut self.iupac),
            Key::flag("best", &mut self.best),
            Key::value("max_hits", &mut self.max_hits, at_least_one),
            Key::flag("count", &mut self.count),
            self.output.key(),
            Key::choice::<HitFormat>("format", &mut self.format),
            self.strand.key(),
            self.alphabet.key(),
            Key::flag("circular", &mut self.circular),
            Key::value("pam", &mut self.pam, pam),
            Key::flag("pam_before", &mut self.pam_before).needs("pam"),
            Key::value("max_insert", &mut self.max_insert, at_least_one),
            Key::value("read_group", &mut self.read_group, parsed::<ReadGroup>),
        ]
    }

    fn add_reference(&mut self, _: &str, path: PathBuf) {
        self.reference.reference = path;
    }
}

impl StepOptions for FindStepOptions {
    fn references(&self) -> Vec<Source> {
        vec![self.reference.source()]
    }

    fn alphabet(&self) -> Alphabet {
        self.alphabet.value
    }

    fn takes_inosine(&self) -> bool {
        self.iupac
    }

    /// Up to four sorters are full at once, each with the buffers of its merge.
    fn memory_per_thread(&self) -> usize {
        (6 + 3 * 4) << 20
    }

    fn compressed_outputs(&self) -> usize {
        (self.output.destination().is_compressed() || self.format == Some(HitFormat::Bam)).into()
    }

    fn start(&self, setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let (destination, reference) = (self.output.destination(), self.reference.source());
        let format = destination.format(self.format)?;
        let is_sam = matches!(format, HitFormat::Sam | HitFormat::Bam);
        self.tolerance().check()?;
        let conflicts = [
            (self.count && format != HitFormat::Tsv, "--count is written only as TSV"),
            (is_sam && self.alphabet() != Alphabet::Dna, "SAM and BAM hold only DNA"),
            (self.pam.is_some() && self.alphabet() != Alphabet::Dna, "--pam is for DNA"),
            (
                self.circular && (is_sam || format == HitFormat::Paf),
                "SAM, BAM and PAF cannot say that a hit goes past the end of its record, as with --circular; use TSV or BED",
            ),
            (!is_sam && self.read_group.is_some(), "--read-group needs SAM or BAM output"),
        ];
        conflicts
            .iter()
            .find(|conflict| conflict.0)
            .map_or(Ok(()), |conflict| Err(Error::usage(conflict.1)))?;
        let output = if format == HitFormat::Bam {
            setup.outputs.open_bgzf(&destination)
        } else {
            setup.outputs.open(&destination)
        }?;
        // Short queries with many errors touch far more of the index than their size suggests.
        let work =
            setup.reads.size().map(|bytes| bytes.max(64).saturating_mul(1 << (2 * self.max_distance.min(8))));
        let index = setup.references.load(&reference, self.alphabet(), work, false)?;
        let header = is_sam
            .then(|| {
                let (group, is_bam) = (self.read_group.as_ref(), format == HitFormat::Bam);
                SamHeader::new(index.catalog(), &reference, group, is_bam, setup.reads)
            })
            .transpose()?;
        let reads = setup.reads.sample.describe_files();
        let limits = setup.references.resources().limits();
        Ok(Box::new(Find {
            options: self.clone(),
            format,
            circles: self.circular.then(|| Circles::new(Arc::clone(&index), self.tolerance(), limits)),
            index,
            header,
            renamed_as: setup.renamed_as.map(str::to_owned),
            reads,
            output,
            tally: Mutex::default(),
            warned_of_scans: false.into(),
        }))
    }
}

struct Find {
    options: FindStepOptions,
    format: HitFormat,
    index: Arc<AnyIndex>,
    circles: Option<Circles>,
    header: Option<SamHeader>,
    renamed_as: Option<String>,
    /// The reads' files, for messages.
    reads: String,
    output: OutputId,
    /// Hits, then queries with hits, cut and too short.
    tally: Mutex<[usize; 4]>,
    warned_of_scans: AtomicBool,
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

    fn worker(&self) -> Box<dyn Worker + '_> {
        let sam = self.header.as_ref().map(|header| SamWriter::new(self, header));
        Box::new(FindWorker {
            step: self,
            finder: HitFinder::new(&self.index, self.options.tolerance())
                .wanting(self.options.wanted(sam.is_some())),
            aligner: Aligner::default(),
            sam,
        })
    }

    fn conclude(&self, totals: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        let [hits, with_hits, cut, short] = *lock(&self.tally);
        let counts = [("hits", hits), ("queries_with_hits", with_hits), ("cut_by_max_hits", cut)];
        Ok(Conclusion::counting(counts).with(TooShort::for_hits(
            short,
            totals.reads,
            self.options.max_distance,
        )))
    }
}

impl Find {
    fn warn_of_scans(&self, query: &[u8]) {
        if !self.warned_of_scans.swap(true, Relaxed) {
            let (pieces, len) = (self.options.max_distance as usize + 1, self.index.min_length());
            warn(format_args!(
                "{}: query {} does not hold k + 1 = {pieces} pieces of {len} bases, so this compact index cannot seed it; such queries are found by scanning the whole text, which misses nothing but is slow; a full index, from `sufflow index FASTA -o INDEX`, seeds them",
                self.index.name(),
                printable(query),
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
        let options = &self.step.options;
        let Some(pam) = options.pam.as_deref().map(str::as_bytes) else { return self.search(batch, out) };
        let (before, after) = if options.pam_before { (pam, &[][..]) } else { (&[][..], pam) };
        let reads = &batch.reads.with_flanks(before, after)?;
        let queries = &Queries::of(Alphabet::Dna, reads.iter().map(Record::bases));
        self.search(&Batch { reads, queries, clean: Vec::new(), source: batch.source }, out)
    }
}

impl FindWorker<'_> {
    fn search(&mut self, batch: &Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let Self { step, finder, aligner, sam } = self;
        let origins =
            step.circles.as_ref().map(|it| it.for_queries_of(batch.queries.longest())).transpose()?;
        let bases = |read| batch.reads.get(read).bases();
        if !step.warned_of_scans.load(Relaxed)
            && let Some(read) = finder.first_unseeded(batch.queries, bases)
        {
            step.warn_of_scans(batch.reads.unit_name(read));
        }
        let (options, mut tally) = (&step.options, [0; 4]);
        let emit = |read: usize, patterns: &[Pattern<'_>], hits: &mut Hits| {
            let (len, limit) = (batch.queries.span(read).len(), options.max_hits.unwrap_or(usize::MAX));
            let found = options.selection_and_one().count(hits)?;
            let counts = [
                found.min(limit),
                (found > 0).into(),
                (found > limit).into(),
                (len <= options.max_distance as usize + options.pam.as_ref().map_or(0, String::len)).into(),
            ];
            tally.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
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
        lock(&step.tally).iter_mut().zip(tally).for_each(|(total, count)| *total += count);
        Ok(())
    }
}
