//! The options of `find`, and starting it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use clap::Args;

use super::{Find, GuideCheck, HitFormat};
use crate::error::{Flag, Result, refusal};
use crate::index::Filtering;
use crate::input::Source;
use crate::matching::find::{Circles, Pam, Selection, Tolerance, Wanted};
use crate::output::sam::{ReadGroup, SamHeader};
use crate::pipeline::{Setup, Step, StepOptions};
use crate::seq::{Alphabet, iupac_bases};
use crate::steps::keys::{Key, Keyed, parsed};
use crate::steps::{AlphabetOption, OutputOption, ReferenceOption, StrandOption, at_least_one};

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct FindStepOptions {
    #[command(flatten)]
    reference: ReferenceOption,
    /// The most mismatches, or with --edits the most differences
    #[arg(short = 'k', long, value_name = "N", default_value_t = 0)]
    pub(super) max_distance: u32,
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
    pub(super) max_hits: Option<usize>,
    /// Print only the number of hits, for every query
    #[arg(long)]
    pub(super) count: bool,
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
    pub(super) pam: Option<String>,
    /// The PAM comes before the guide, as for Cas12a
    #[arg(long, requires = "pam", help_heading = "CRISPR")]
    pam_before: bool,
    /// The longest fragment that a concordant pair can span
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = at_least_one, help_heading = "SAM and BAM")]
    pub(super) max_insert: usize,
    /// The read group: an ID, or a line like '@RG\tID:lane1\tSM:sample'
    #[arg(long, value_name = "GROUP", help_heading = "SAM and BAM")]
    read_group: Option<ReadGroup>,
}

fn pam(text: &str) -> Result<String, String> {
    match !text.is_empty() && text.bytes().all(|code| iupac_bases(code) != 0) {
        true => Ok(text.to_owned()),
        false => Err("expected bases or IUPAC codes, like NGG".to_owned()),
    }
}

impl FindStepOptions {
    pub(super) fn tolerance(&self) -> Tolerance {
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

    pub(super) fn selection(&self) -> Selection {
        Selection { best: self.best, max_hits: self.max_hits }
    }

    /// With one hit beyond `--max-hits`, which tells that a query was cut.
    pub(super) fn selection_and_one(&self) -> Selection {
        Selection { max_hits: self.max_hits.map(|hits| hits.saturating_add(1)), ..self.selection() }
    }

    /// Refuses options that do not go with the format or the alphabet.
    fn check(&self, format: HitFormat, is_sam: bool) -> Result<()> {
        let is_dna = self.alphabet() == Alphabet::Dna;
        Err(match format {
            _ if self.count && format != HitFormat::Tsv => refusal![Flag("count"), " is written only as TSV"],
            _ if is_sam && !is_dna => refusal!["SAM and BAM hold only DNA"],
            _ if self.pam.is_some() && !is_dna => refusal![Flag("pam"), " is for DNA"],
            HitFormat::Sam | HitFormat::Bam | HitFormat::Paf if self.circular => refusal![
                "SAM, BAM and PAF cannot say that a hit goes past the end of its record, as with ",
                Flag("circular"),
                "; use TSV or BED",
            ],
            _ if !is_sam && self.read_group.is_some() => {
                refusal![Flag("read-group"), " needs SAM or BAM output"]
            }
            _ => return Ok(()),
        })
    }

    /// The hits that decide the output.
    pub(super) fn wanted(&self, has_mapping_quality: bool) -> Wanted {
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
        self.check(format, is_sam)?;
        let output = if format == HitFormat::Bam {
            setup.outputs.open_bgzf(&destination)
        } else {
            setup.outputs.open(&destination)
        }?;
        // Short queries with many errors touch far more of the index than their size suggests.
        let work =
            setup.reads.size().map(|bytes| bytes.max(64).saturating_mul(1 << (2 * self.max_distance.min(8))));
        let index = setup.references.load(&reference, self.alphabet(), work, Filtering::Off)?;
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
            guides: self.pam.as_ref().map(|pam| GuideCheck::new(pam, self.pam_before)),
            index,
            header,
            renamed_as: setup.renamed_as.map(str::to_owned),
            reads,
            output,
            memory: limits.memory,
            tally: Mutex::default(),
            warned_of_slowness: false.into(),
        }))
    }
}
