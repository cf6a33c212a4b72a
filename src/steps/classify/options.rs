//! The options of `classify`, and starting it.

use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;

use super::{Classify, Counts};
use crate::database::{Database, NamedTaxon};
use crate::error::{Flag, Result, refusal};
use crate::input::{Source, Syntax};
use crate::matching::classify::MinScores;
use crate::matching::classify::evidence::tally::Tally;
use crate::output::Destination;
use crate::output::composition::files::CompositionPaths;
use crate::output::composition::{Composition, NamedTaxid, Parameters};
use crate::pipeline::{Setup, Step, StepOptions};
use crate::steps::keys::{Key, Keyed, OutputKind};
use crate::steps::options::{at_least_one, up_to};
use crate::steps::sorting::Placeholder;
use crate::steps::verdict_files::{Sorting, VerdictFileOptions};
use crate::util::log::warn;

#[derive(Debug, Clone, Default, Args)]
#[command(mut_arg("matched", |arg| arg.help("Write the matched reads; {taxon} in PATH gives each --select a file of its own")))]
pub(crate) struct ClassifyStepOptions {
    /// A database; or a folder of FASTA files, which is indexed on the fly with each file as a species
    #[arg(short, long, value_name = "DB")]
    database: PathBuf,

    /// The least score of a call: a point for each matching base, less 2 or 2.5 for each edit [default: 30, and 1 more for each fourfold beyond 3 Gbp]
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    min_score: Option<usize>,

    /// The reads of this taxon, by taxid or name, are matched, and the others clean. Can be repeated
    #[arg(long, value_name = "TAXON")]
    select: Vec<String>,

    /// Exit with status 4, after all outputs are complete, unless a species of this taxon is found. Can be repeated
    #[arg(long, value_name = "TAXON")]
    expect: Vec<String>,

    /// Exit likewise if the species that are present but not expected have more of the reads than this; without --expect, if the matched reads do
    #[arg(long, value_name = "PERCENT", value_parser = up_to::<100>)]
    fail_above: Option<f64>,

    /// What reports call the reads [default: their file's name]
    #[arg(long, value_name = "NAME")]
    sample: Option<String>,

    #[command(flatten)]
    files: VerdictFileOptions,

    /// Write a row for each species with reads: its evidence and its verdict
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    species: Option<PathBuf>,

    /// Write a row for each read or pair
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    calls: Option<PathBuf>,

    /// Write Kraken's report
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    kraken_report: Option<PathBuf>,

    /// Write Kraken's line for each read or pair
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    kraken_output: Option<PathBuf>,

    /// Write the counts and the species as JSON
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    summary: Option<PathBuf>,

    /// Write a self-contained HTML page
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    report: Option<PathBuf>,

    /// Write files for MultiQC into this folder
    #[arg(long, value_name = "DIR", help_heading = "Outputs")]
    multiqc: Option<PathBuf>,

    /// Write the table for people here [default: standard output, unless another output goes there]
    #[arg(short, long, value_name = "PATH", help_heading = "Outputs")]
    output: Option<PathBuf>,
}

impl Keyed for ClassifyStepOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        use OutputKind::{File, MultiqcFolder};
        let own = [
            Key::value("min_score", &mut self.min_score, at_least_one),
            Key::list("select", &mut self.select),
            Key::list("expect", &mut self.expect),
            Key::value("fail_above", &mut self.fail_above, up_to::<100>),
        ];
        let texts = [
            Key::output("species", &mut self.species, File),
            Key::output("calls", &mut self.calls, File),
            Key::output("kraken_report", &mut self.kraken_report, File),
            Key::output("kraken_output", &mut self.kraken_output, File),
            Key::output("summary", &mut self.summary, File),
            Key::output("report", &mut self.report, File),
            Key::output("multiqc", &mut self.multiqc, MultiqcFolder),
            Key::output("output", &mut self.output, File),
        ];
        own.into_iter().chain(self.files.keys(Placeholder::Taxon)).chain(texts).collect()
    }

    fn set_database(&mut self, path: PathBuf) {
        self.database = path;
    }
}

impl StepOptions for ClassifyStepOptions {
    fn references(&self) -> Vec<Source> {
        Database::files_in(&self.database).into_iter().map(Source::Path).collect()
    }

    fn memory_per_thread(&self) -> usize {
        4 << 20
    }

    fn compressed_outputs(&self) -> usize {
        self.files
            .compressed(Sorting(Placeholder::Taxon, &self.labels()), &[&self.calls, &self.kraken_output])
    }

    fn check(&self, syntax: Syntax) -> Result<()> {
        if self.files.writes_reads() && self.select.is_empty() {
            return Err(refusal![
                Flag("clean"),
                " and ",
                Flag("matched"),
                " need ",
                Flag("select"),
                ", which says whose reads are matched"
            ]);
        }
        // A sheet may give only some samples a taxon to expect.
        if self.fail_above.is_some()
            && self.expect.is_empty()
            && self.select.is_empty()
            && syntax == Syntax::CommandLine
        {
            return Err(refusal![Flag("fail-above"), " also needs ", Flag("expect"), " or ", Flag("select")]);
        }
        let texts = [
            &self.species,
            &self.calls,
            &self.kraken_report,
            &self.kraken_output,
            &self.summary,
            &self.report,
            &self.multiqc,
            &self.output,
        ];
        self.files.check(Sorting(Placeholder::Taxon, &self.labels()), &texts, syntax)
    }

    fn start(&self, mut setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let sample = self.sample.as_deref().unwrap_or(&setup.reads.sample.name);
        let files = self.files.open(Sorting(Placeholder::Taxon, &self.labels()), sample, &mut setup)?;
        let mut open = |path: &Option<PathBuf>| {
            path.as_ref().map(|path| setup.outputs.open(&Destination::new(path))).transpose()
        };
        let (calls, kraken_output) = (open(&self.calls)?, open(&self.kraken_output)?);
        let Self { summary, report, output: table, species, kraken_report, multiqc, .. } = self.clone();
        let mut reports = CompositionPaths { summary, report, table, species, kraken_report, multiqc }
            .open(sample, setup.outputs)?;
        if self.output.is_none() && setup.may_print && !setup.outputs.uses_standard_output() {
            reports.print_table(setup.outputs)?;
        }

        let database = setup.references.open_database(&self.database)?;
        let mut selected = database.look_up(&[&self.select[..], &self.expect].concat())?;
        let expected = selected.split_off(self.select.len());
        let min_scores = MinScores::new(self.min_score, &database);
        let named = |taxon: &NamedTaxon, own| NamedTaxid {
            taxid: taxon.lineage.taxid(own),
            name: taxon.lineage.name(own).to_owned(),
        };
        let parameters = Parameters {
            min_score: min_scores.call,
            select: selected.iter().map(|it| named(it, it.own)).collect(),
            expect: expected.iter().map(|it| named(it, it.lineage.species_of(it.own))).collect(),
            fail_above: self.fail_above,
        };
        for (taxa, outcome) in [
            (&parameters.select, "no read can be called as it"),
            (&parameters.expect, "it cannot be found; add one, or expect its genus"),
        ] {
            for taxon in taxa.iter().filter(|it| database.taxonomy.find(it.taxid).is_none()) {
                warn(format_args!("{}: it has no genome of {}, so {outcome}", database.name(), taxon.name));
            }
        }
        let shard = setup.reads.shard.map(|shard| format!("{}/{}", shard.number, shard.of));
        Ok(Box::new(Classify {
            searcher: setup.references.searcher(&database, min_scores, setup.reads)?,
            labels: labels_of_taxa(&database, &selected),
            blank: Composition { shard, ..Composition::blank(sample, &database, parameters) },
            tally: Mutex::new((Tally::new(&database), Counts::default())),
            database,
            min_scores,
            zero_quality: if setup.reads.phred64 { b'@' } else { b'!' },
            is_alone: setup.reads.syntax == Syntax::CommandLine,
            files,
            calls,
            kraken_output,
            reports,
        }))
    }
}

impl ClassifyStepOptions {
    fn labels(&self) -> Vec<&str> {
        self.select.iter().map(String::as_str).collect()
    }
}

/// For each taxon of the database, the number of the lowest selected one that it lies in.
fn labels_of_taxa(database: &Database, selected: &[NamedTaxon]) -> Vec<Option<usize>> {
    let (taxonomy, mut labels) = (&database.taxonomy, vec![None; database.taxonomy.len()]);
    for (number, taxon) in
        selected.iter().enumerate().filter_map(|(number, it)| Some((number, it.place_in(taxonomy)?)))
    {
        labels[taxon.number()].get_or_insert(number);
    }
    taxonomy.taxa().for_each(|taxon| {
        labels[taxon.number()] = labels[taxon.number()].or(labels[taxonomy.parent(taxon).number()])
    });
    labels
}
