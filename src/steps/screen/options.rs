//! The options of `screen`, and starting it.

use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;
use clap::builder::{OsStringValueParser, TypedValueParser};

use super::{Effort, Screen, ScreenOutputs, Tally};
use crate::error::{Error, Flag, Result, refusal};
use crate::input::{Source, Syntax};
use crate::matching::screen::Quota;
use crate::matching::screen::oligos::Oligos;
use crate::output::summary::{Kept, Parameters, ReferenceSummary, Summary};
use crate::output::{Destination, multiqc};
use crate::pipeline::{Setup, Step, StepOptions};
use crate::seq::Strands;
use crate::steps::keys::{Key, Keyed, OutputKind};
use crate::steps::labels::{self, Labelled, labelled};
use crate::steps::options::{RuleOptions, RuledReference, up_to};
use crate::steps::panel;
use crate::steps::sorting::Placeholder;
use crate::steps::verdict_files::{Sorting, VerdictFileOptions};

const MANY_REFERENCES: usize = 5;
const TO_CLASSIFY: &str =
    "to find out which of many genomes a sample holds, use `sufflow classify -d FOLDER`";

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct ScreenStepOptions {
    /// An index or a FASTA file; builtin is NCBI's UniVec_Core of vectors, adapters and PhiX, with newer adapters. Can be repeated
    #[arg(short = 'x', long, value_name = "[LABEL=]REF", default_value = panel::NAME)]
    #[arg(value_parser = OsStringValueParser::new().map(|given| labelled(&given)))]
    reference: Vec<Labelled>,
    #[command(flatten)]
    rule: RuleOptions,
    /// The least fraction of a read or pair that counted matches must cover [default: 0.01; with --sensitive, 250 bases will do too]
    #[arg(long, value_name = "FRACTION", value_parser = up_to::<1>)]
    min_fraction: Option<f64>,
    /// The sample's own genome: a read that it covers at least as well as any other reference is clean. Can be repeated
    #[arg(long, value_name = "LABEL")]
    keep: Vec<String>,
    /// Exit with status 4, after all outputs are complete, if more than this matched
    #[arg(long, value_name = "PERCENT", value_parser = up_to::<100>)]
    fail_above: Option<f64>,
    /// Stop work on a read at its verdict: reports keep their counts, and go without top records and charts
    #[arg(long, conflicts_with = "calls")]
    verdict_only: bool,
    /// What reports call the reads [default: their file's name]
    #[arg(long, value_name = "NAME")]
    sample: Option<String>,
    #[command(flatten)]
    files: VerdictFileOptions,

    /// Write a row for each read or pair
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    calls: Option<PathBuf>,
    /// Write a row for each record that holds the longest match of a read, with the most reads first
    #[arg(long, value_name = "PATH", conflicts_with = "verdict_only", help_heading = "Outputs")]
    targets: Option<PathBuf>,
    /// Write the counts as JSON
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    summary: Option<PathBuf>,
    /// Write a self-contained HTML page
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    report: Option<PathBuf>,
    /// Write files for MultiQC into this folder
    #[arg(long, value_name = "DIR", help_heading = "Outputs")]
    multiqc: Option<PathBuf>,
    /// Write the table of counts here [default: standard output, unless another output goes there]
    #[arg(short, long, value_name = "PATH", help_heading = "Outputs")]
    output: Option<PathBuf>,
}

impl Keyed for ScreenStepOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        use OutputKind::{File, MultiqcFolder};
        let own = [
            Key::value("min_fraction", &mut self.min_fraction, up_to::<1>),
            Key::list("keep", &mut self.keep),
            Key::value("fail_above", &mut self.fail_above, up_to::<100>),
            Key::flag("verdict_only", &mut self.verdict_only).excludes("calls"),
        ];
        let texts = [
            Key::output("calls", &mut self.calls, File),
            Key::output("targets", &mut self.targets, File).excludes("verdict_only"),
            Key::output("summary", &mut self.summary, File),
            Key::output("report", &mut self.report, File),
            Key::output("multiqc", &mut self.multiqc, MultiqcFolder),
            Key::output("output", &mut self.output, File),
        ];
        self.rule
            .keys()
            .into_iter()
            .chain(own)
            .chain(self.files.keys(Placeholder::Reference))
            .chain(texts)
            .collect()
    }

    fn add_reference(&mut self, label: &str, path: PathBuf) {
        self.reference.push((label.to_owned(), panel::reference(&path)));
    }
}

impl StepOptions for ScreenStepOptions {
    fn references(&self) -> Vec<Source> {
        self.reference.iter().map(|(_, source)| source.clone()).collect()
    }

    /// It writes little more than it reads.
    fn memory_per_thread(&self) -> usize {
        (3 + self.reference.len()) << 20
    }

    fn compressed_outputs(&self) -> usize {
        self.files.compressed(Sorting(Placeholder::Reference, &Vec::from_iter(self.labels())), &[&self.calls])
    }

    fn check(&self, _syntax: Syntax) -> Result<()> {
        match self.reference.iter().find(|(_, source)| source.path().is_some_and(|path| path.is_dir())) {
            Some((_, folder)) => {
                Err(Error::input(format_args!("{folder}: this is a folder, not a file; {TO_CLASSIFY}")))
            }
            None => Ok(()),
        }
    }

    fn start(&self, mut setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let references = &self.reference;
        let keep = self.check_labels(references)?;
        if references.len() >= MANY_REFERENCES && setup.may_print {
            setup.references.resources().progress.tell(format_args!(
                "each reference costs a pass, and related ones share reads; {TO_CLASSIFY}"
            ));
        }
        let labels = Vec::from_iter(self.labels());
        let sorting = Sorting(Placeholder::Reference, &labels);
        let texts = [&self.calls, &self.targets, &self.summary, &self.report, &self.multiqc, &self.output];
        self.files.check(sorting, &texts, setup.reads.syntax)?;
        let sample = self.sample.as_deref().unwrap_or(&setup.reads.sample.name);
        let files = self.files.open(sorting, sample, &mut setup)?;
        let outputs = self.open(&mut setup, sample)?;
        let loaded = references
            .iter()
            .map(|(_, source)| self.rule.load(source, &setup))
            .collect::<Result<Vec<_>>>()?;
        let quota = Quota::new(self.min_fraction, self.rule.min_score().is_some());
        let blank = self.blank_summary(&loaded, quota, &setup);
        Ok(Box::new(Screen {
            quota,
            files,
            // In a job each sample has a folder of its own.
            shared_folder: self.multiqc.clone().filter(|_| setup.reads.syntax == Syntax::CommandLine),
            tally: Mutex::new(Tally::new(loaded.len())),
            references: loaded,
            keep,
            discarding_panel: references
                .iter()
                .position(|(_, source)| source.is_panel())
                .filter(|_| self.files.writes_clean()),
            effort: self.effort(&outputs),
            outputs,
            blank,
        }))
    }
}

impl ScreenStepOptions {
    /// The least that gives these outputs.
    fn effort(&self, outputs: &ScreenOutputs) -> Effort {
        let has_rivals = self.reference.len() > 1;
        match outputs {
            ScreenOutputs { calls: Some(_), .. } => Effort::Score,
            _ if self.verdict_only && has_rivals => Effort::Call,
            _ if self.verdict_only => Effort::Verdict,
            _ if outputs.targets.or(outputs.summary).or(outputs.report).is_some() => Effort::Coverage,
            // A table beside written reads goes without its top records, so that depletion stays at full speed.
            ScreenOutputs { table: Some(_), .. } if !self.files.writes_reads() => Effort::Coverage,
            // These rank the references by what they cover.
            _ if !self.keep.is_empty() || (has_rivals && !outputs.multiqc.is_empty()) => Effort::Coverage,
            _ if has_rivals && self.sorts() => Effort::Call,
            _ => Effort::Verdict,
        }
    }

    /// Returns the numbers of the references that `--keep` names.
    fn check_labels(&self, references: &[(String, Source)]) -> Result<Vec<usize>> {
        let find = |wanted: &String| references.iter().position(|(label, _)| label == wanted);
        labels::check(references)?;
        let labels = || references.iter().map(|(label, _)| label.as_str()).collect::<Vec<_>>().join(", ");
        let unknown = |wanted| {
            refusal![
                Flag("keep"),
                format!(" {wanted}: no reference has that label; the labels are {}", labels())
            ]
        };
        self.keep.iter().map(|wanted| find(wanted).ok_or_else(|| unknown(wanted))).collect()
    }

    fn labels(&self) -> impl Iterator<Item = &str> {
        self.reference.iter().map(|(label, _)| label.as_str())
    }

    /// Whether the matched reads are sorted by reference.
    fn sorts(&self) -> bool {
        self.files.sorts(Placeholder::Reference)
    }

    fn blank_summary(&self, loaded: &[RuledReference], quota: Quota, setup: &Setup<'_>) -> Summary {
        let min_length = loaded.iter().map(|it| it.rule.min_len).min().unwrap_or_default();
        let rule = loaded[0].rule;
        let reference = |((label, source), loaded): (&Labelled, &RuledReference)| ReferenceSummary {
            label: label.clone(),
            min_length: Some(loaded.rule.min_len).filter(|&own| own != min_length),
            whole_oligos: Oligos::of(&loaded.index, loaded.rule).is_some(),
            credit: panel::credit(source),
            ..ReferenceSummary::default()
        };
        Summary {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            sample: self.sample.as_deref().unwrap_or(&setup.reads.sample.name).to_owned(),
            parameters: Parameters {
                min_length,
                min_complexity: rule.min_complexity,
                min_fraction: quota.min_fraction,
                enough_bases: quota.enough_bases,
                sensitive: rule.min_score.is_some(),
                min_score: rule.min_score,
                strand: if rule.strands == Strands::Both { "both" } else { "forward" }.to_owned(),
                keep: Kept(
                    self.labels()
                        .filter(|label| self.keep.iter().any(|it| it == label))
                        .map(Into::into)
                        .collect(),
                ),
                fail_above: self.fail_above,
                verdict_only: self.verdict_only,
            },
            shard: setup.reads.shard.map(|shard| format!("{}/{}", shard.number, shard.of)),
            ambiguous: self.sorts().then_some(0),
            references: self.reference.iter().zip(loaded).map(reference).collect(),
            ..Summary::default()
        }
    }

    fn open(&self, setup: &mut Setup<'_>, sample: &str) -> Result<ScreenOutputs> {
        let outputs = &mut *setup.outputs;
        self.multiqc.iter().try_for_each(|folder| outputs.make_folder(folder))?;
        let mut open = |path: &Option<PathBuf>| {
            path.as_ref().map(|path| outputs.open(&Destination::new(path))).transpose()
        };
        let (calls, summary, report, mut table) =
            (open(&self.calls)?, open(&self.summary)?, open(&self.report)?, open(&self.output)?);
        let (targets, mut files) = (open(&self.targets)?, Vec::new());
        if let Some(folder) = &self.multiqc {
            for path in multiqc::paths(folder, sample, multiqc::SCREEN_SUFFIXES) {
                files.extend(open(&Some(path))?);
            }
        }
        if table.is_none() && setup.may_print && !outputs.uses_standard_output() {
            table = Some(outputs.open_aside()?);
        }
        Ok(ScreenOutputs { calls, targets, summary, report, multiqc: files, table })
    }
}
