//! One `[[steps]]` table.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::entry::Entry;
use super::names::check_file_name;
use super::options::{Definition, Description, StepCommand, ValueKind, typed};
use crate::input::tables::problems::{FileLine, Problems, nearest};
use crate::input::{Sample, label_of};
use crate::matching::screen::Quota;
use crate::output::{Destination, multiqc, reads};
use crate::steps::keys::{Keyed, OutputKind};
use crate::steps::panel;
use crate::steps::sorting::Placeholder;

/// The keys that are not among the options of the command.
const OWN_KEYS: [&str; 5] = ["command", "name", "reads", "reference", "database"];
const SAMPLE: &str = "{sample}";

pub(super) struct JobStep {
    pub(super) name: String,
    pub(super) command: StepCommand,
    pub(super) line: FileLine,
    /// Whether it takes only the reads that the screens before it left clean.
    pub(super) clean_only: bool,
    pub(super) references: Vec<String>,
    pub(super) database: Option<String>,
    /// Options other than references and outputs, by key. A flag that is set has no value.
    settings: BTreeMap<String, Vec<String>>,
    /// File names by key, perhaps with `{sample}` or `{reference}` in them.
    outputs: BTreeMap<String, String>,
    pub(super) definition: Definition,
}

/// The sample that a step is run for, as far as that decides the step's outputs.
#[derive(Clone, Copy)]
pub(super) struct StepSample<'a> {
    pub(super) sample: &'a str,
    has_pairs: bool,
    may_have_singles: bool,
    /// The taxa that its sheet expects.
    expect: &'a [String],
}

impl<'a> StepSample<'a> {
    pub(super) fn of(sample: &'a Sample) -> Self {
        Self {
            sample: &sample.name,
            has_pairs: sample.has_pairs(),
            may_have_singles: sample.may_have_singles(),
            expect: &sample.expect,
        }
    }

    /// A sample that has a use for every output.
    pub(super) const fn with_everything(sample: &'a str) -> Self {
        Self { sample, has_pairs: true, may_have_singles: true, expect: &[] }
    }
}

/// What a step names.
#[derive(Clone, Copy)]
pub(super) enum Named {
    Reference,
    Database,
}

type Resolve<'a> = dyn FnMut(&str, Named) -> Result<String, String> + 'a;

impl JobStep {
    /// Keeps whatever is right in the table, so that further checks can find further problems.
    pub(super) fn read(
        line: &FileLine,
        entries: &[Entry<'_>],
        resolve: &mut Resolve<'_>,
        problems: &mut Problems,
    ) -> Option<Self> {
        let named = entries.iter().find(|entry| entry.key == "command");
        let Some(entry) =
            named.or_else(|| entries.iter().find(|entry| nearest(entry.key, &["command"]).is_some()))
        else {
            problems.add(line, "this step needs a 'command': find, ms, mems, screen, annotate or classify");
            return None;
        };
        let command = problems.check(&entry.line, entry.choice(StepCommand::CHOICES))?;
        let mut step = Self {
            name: command.name().to_owned(),
            command,
            line: line.clone(),
            clean_only: false,
            references: Vec::new(),
            database: None,
            settings: BTreeMap::new(),
            outputs: BTreeMap::new(),
            definition: Definition::of(command),
        };
        let mut keys = HashMap::new();
        for entry in entries {
            let key = step.definition.long_name(entry.key);
            if let Some(before) = keys.insert(key.clone(), entry.key) {
                problems.add(&entry.line, format_args!("'{}' and '{before}' are the same key", entry.key));
            } else if key == "database" && step.definition.has_flag("database") {
                let name = problems
                    .check(&entry.line, entry.word().and_then(|given| resolve(&given, Named::Database)));
                step.database = Some(name.unwrap_or(key));
            } else if key == "reference" && step.definition.has_flag("reference") {
                step.take_references(entry, resolve, problems);
            } else {
                problems.check(&entry.line, step.take(entry));
            }
        }
        if command == StepCommand::Classify {
            if keys.keys().all(|key| nearest(key, &["database"]).is_none()) {
                problems.add(line, "this step also needs database");
            }
        } else if step.references.is_empty() {
            // Where the command has no default, a misspelt key has been reported already.
            let given = keys.keys().any(|key| nearest(key, &["reference"]).is_some());
            match command {
                _ if !given && step.database.is_some() && !step.settings.contains_key("vecscreen") => {}
                StepCommand::Screen | StepCommand::Annotate if !given => {
                    step.references.extend(resolve(panel::NAME, Named::Reference))
                }
                _ if given => step.references.push("reference".to_owned()),
                _ => problems.add(line, "this step also needs reference"),
            }
        }
        let is_given = |key: &str| step.settings.contains_key(key) || step.outputs.contains_key(key);
        step.definition.conflicts(&is_given).into_iter().for_each(|conflict| problems.add(line, conflict));
        step.name_outputs();
        Some(step)
    }

    fn take_references(&mut self, entry: &Entry<'_>, resolve: &mut Resolve<'_>, problems: &mut Problems) {
        let given = if matches!(self.command, StepCommand::Screen | StepCommand::Annotate) {
            entry.words()
        } else {
            entry.word().map(|one| vec![one])
        };
        for given in problems.check(&entry.line, given).unwrap_or_default() {
            let name = problems.check(&entry.line, resolve(&given, Named::Reference));
            match name.unwrap_or_else(|| given.replace(['/', '='], "_")) {
                name if self.references.contains(&name) => {
                    problems.add(&entry.line, format_args!("'{name}' is listed twice"))
                }
                name => self.references.push(name),
            }
        }
    }

    fn take(&mut self, entry: &Entry<'_>) -> Result<(), String> {
        match entry.key {
            "command" => {}
            "reads" => self.clean_only = entry.choice(&[("all", false), ("clean", true)])?,
            "name" => {
                let name = entry.word()?;
                check_file_name("a step", &name)?;
                self.name = name;
            }
            given => {
                let own = OWN_KEYS
                    .into_iter()
                    .enumerate()
                    .filter(|(at, key)| *at < 3 || self.definition.has_flag(key));
                let own = Vec::from_iter(own.map(|(_, key)| key));
                let &Description { name: key, takes, placeholder, .. } = self.definition.key(given, &own)?;
                if let ValueKind::Output(_) = takes {
                    let name = entry.word()?;
                    check_file_name("an output, which goes into the sample's folder", &name)?;
                    check_placeholders(&name, placeholder)?;
                    self.outputs.insert(key.to_owned(), name);
                } else if takes == ValueKind::Value {
                    let value = entry.word()?;
                    self.definition.options(&|name| (name == key).then(|| vec![value.clone().into()]))?;
                    self.settings.insert(key.to_owned(), vec![value]);
                } else if takes == ValueKind::List {
                    // Sorted, so that another order is no reason to run the step again.
                    self.settings.insert(key.to_owned(), Vec::from_iter(BTreeSet::from_iter(entry.words()?)));
                } else if entry.flag()? {
                    self.settings.insert(key.to_owned(), Vec::new());
                }
            }
        }
        Ok(())
    }

    /// The value that the job file gives a key.
    pub(super) fn setting(&self, key: &str) -> Option<&str> {
        self.settings.get(key)?.first().map(String::as_str)
    }

    /// Whether this is the name of its database or of one of its references.
    pub(super) fn uses(&self, name: &str) -> bool {
        self.references.iter().chain(&self.database).any(|own| own == name)
    }

    /// Whether it tells clean reads from matched ones.
    fn screens(&self) -> bool {
        self.command == StepCommand::Screen
            || self.command == StepCommand::Classify && self.settings.contains_key("select")
    }

    /// The values of a key for one sample, whose sheet may expect another taxon than the step does.
    pub(super) fn values<'a>(&'a self, key: &str, step_sample: StepSample<'a>) -> Option<&'a [String]> {
        let is_own = key == "expect" && self.database.is_some() && !step_sample.expect.is_empty();
        if is_own { Some(step_sample.expect) } else { self.settings.get(key).map(Vec::as_slice) }
    }

    fn renames(&self) -> bool {
        self.command != StepCommand::Annotate && self.settings.contains_key("rename")
    }

    fn writes_reads(&self) -> bool {
        ["clean", "matched"].into_iter().any(|key| self.outputs.contains_key(key))
    }

    /// Whether an output has the names that the step got its reads with.
    fn writes_given_names(&self) -> bool {
        !matches!(self.command, StepCommand::Screen | StepCommand::Classify)
            || ["calls", "kraken_output"].into_iter().any(|key| self.outputs.contains_key(key))
            || self.writes_reads() && !self.renames()
    }

    /// Names the outputs that every step of its kind has, after the step.
    fn name_outputs(&mut self) {
        let format = self.settings.get("format").and_then(|values| values.first()).map(String::as_str);
        let defaults = match self.command {
            StepCommand::Screen => vec![("summary", "json"), ("report", "html")],
            StepCommand::Classify => {
                vec![("summary", "json"), ("report", "html"), ("species", "species.tsv")]
            }
            StepCommand::Annotate => vec![("output", format.unwrap_or("bed"))],
            _ => vec![("output", format.unwrap_or("tsv"))],
        };
        for (key, extension) in defaults {
            self.outputs.entry(key.to_owned()).or_insert_with(|| format!("{}.{extension}", self.name));
        }
    }

    /// The names of the outputs that the sample has a use for, by key.
    pub(super) fn outputs(&self, step_sample: StepSample<'_>) -> BTreeMap<&str, String> {
        let name_of = |key: &Description| match key.takes {
            ValueKind::Output(OutputKind::SecondMates | OutputKind::Singles) if !step_sample.has_pairs => {
                None
            }
            ValueKind::Output(OutputKind::Singles)
                if step_sample.may_have_singles && !self.outputs.contains_key(key.name) =>
            {
                self.name_for_singles(key.needs?)
            }
            _ => self.outputs.get(key.name).cloned(),
        };
        let named = self.definition.keys.iter().filter_map(|key| Some((key.name, name_of(key)?)));
        named.map(|(key, name)| (key, name.replace(SAMPLE, step_sample.sample))).collect()
    }

    /// The third file beside the output `of_pairs`. One BAM file needs none, as its flags tell the reads apart.
    fn name_for_singles(&self, of_pairs: &str) -> Option<String> {
        let name = self.outputs.get(of_pairs)?;
        let mut beside = self.definition.keys.iter().filter(|key| key.needs == Some(of_pairs));
        let is_split = beside.any(|key| self.outputs.contains_key(key.name));
        let (stem, extensions) = name.split_at(label_of(name.as_ref()).len());
        (is_split || !reads::is_bam(&Destination::new(name))).then(|| format!("{stem}.singles{extensions}"))
    }

    /// The files that the output `name` stands for: with a placeholder, one for each label.
    pub(super) fn expand(&self, key: &str, name: String) -> Vec<String> {
        let Some(placeholder) = self.definition.key(key, &[]).ok().and_then(|key| key.placeholder) else {
            return vec![name];
        };
        let labels = match placeholder {
            Placeholder::Reference => Some(&self.references),
            Placeholder::Taxon => self.settings.get("select"),
        };
        let paths = placeholder.paths(name.as_ref(), labels.into_iter().flatten().map(String::as_str));
        paths.iter().map(|path| path.to_string_lossy().into_owned()).collect()
    }

    /// What would be filled in, in the path of one of its outputs.
    pub(super) fn placeholder(&self) -> Option<Placeholder> {
        self.definition
            .keys
            .iter()
            .find_map(|key| key.placeholder.filter(|_| self.outputs.contains_key(key.name)))
    }

    /// What it makes in the sample's folder: files, and the folder for MultiQC.
    pub(super) fn entries(&self, step_sample: StepSample<'_>) -> Vec<String> {
        self.outputs(step_sample).into_iter().flat_map(|(key, name)| self.expand(key, name)).collect()
    }

    /// The files that it writes, from the sample's folder.
    pub(super) fn files(&self, step_sample: StepSample<'_>) -> Vec<String> {
        let suffixes = if self.command == StepCommand::Classify {
            multiqc::SPECIES_SUFFIXES
        } else {
            multiqc::SCREEN_SUFFIXES
        };
        let files = |(key, name): (&str, String)| match self.definition.key(key, &[]).map(|key| key.takes) {
            Ok(ValueKind::Output(OutputKind::MultiqcFolder)) => {
                multiqc::paths(name.as_ref(), step_sample.sample, suffixes)
                    .map(|path| path.to_string_lossy().into_owned())
                    .into()
            }
            _ => self.expand(key, name),
        };
        self.outputs(step_sample).into_iter().flat_map(files).collect()
    }

    /// Every option but its outputs, as given or by default.
    pub(super) fn parameters(&self) -> BTreeMap<String, Value> {
        let mut parameters = self.definition.defaults();
        let value = |values: &[String]| match values {
            [] => true.into(),
            [only] => typed(only),
            several => several.into(),
        };
        parameters.extend(self.settings.iter().map(|(key, values)| (key.clone(), value(values))));
        let is_given = |key| self.settings.contains_key(key);
        if self.command == StepCommand::Screen && !is_given("min_fraction") {
            let quota = Quota::new(None, is_given("sensitive") || is_given("min_score"));
            parameters.extend(quota.enough_bases.map(|bases| ("enough_bases".to_owned(), bases.into())));
        }
        parameters.insert("command".to_owned(), self.command.name().into());
        if self.command != StepCommand::Classify {
            parameters.insert("reference".to_owned(), self.references.clone().into());
        }
        parameters.extend(self.database.iter().map(|name| ("database".to_owned(), name.clone().into())));
        parameters.insert("reads".to_owned(), if self.clean_only { "clean" } else { "all" }.into());
        parameters
    }

    /// What it does, in a line.
    pub(super) fn describe(&self) -> String {
        let setting = |(key, values): (&String, &Vec<String>)| match values.is_empty() {
            true => format!("; {key}"),
            false => format!("; {key} = {}", values.join(", ")),
        };
        let (reads, settings) =
            (if self.clean_only { "clean" } else { "all" }, self.settings.iter().map(setting));
        format!(
            "{} of {reads} reads against {}{}",
            self.command.name(),
            Vec::from_iter(self.database.iter().chain(&self.references).map(String::as_str)).join(", "),
            String::from_iter(settings)
        )
    }

    /// Its options for one sample. Without a `folder`, it has no outputs.
    pub(super) fn options(
        &self,
        step_sample: StepSample<'_>,
        path_of: &dyn Fn(&str) -> PathBuf,
        folder: Option<&Path>,
    ) -> Result<Box<dyn Keyed>, String> {
        let outputs = self.outputs(step_sample);
        let mut options = self.definition.options(&|key| match self.values(key, step_sample) {
            Some(values) => {
                Some(values.iter().map(|it| it.replace(SAMPLE, step_sample.sample).into()).collect())
            }
            None => Some(vec![folder?.join(outputs.get(key)?).into()]),
        })?;
        self.references.iter().for_each(|name| options.add_reference(name, path_of(name)));
        self.database.iter().for_each(|name| options.set_database(path_of(name)));
        Ok(options)
    }
}

/// Refuses braces in the name of an output that are not of a placeholder that it can have.
fn check_placeholders(name: &str, placeholder: Option<Placeholder>) -> Result<(), String> {
    let has_braces = |text: &str| text.contains(['{', '}']);
    let mut rest = name.split(SAMPLE);
    match placeholder {
        Some(own) if rest.clone().flat_map(|part| part.split(own.text())).any(has_braces) => {
            Err(format!("'{name}': the only placeholders are {SAMPLE} and {own}"))
        }
        None if rest.any(has_braces) => Err(format!("'{name}': the only placeholder is {SAMPLE}")),
        _ => Ok(()),
    }
}

/// The screens whose verdicts decide what step `number` gets.
pub(super) fn filters(steps: &[JobStep], number: usize) -> impl Iterator<Item = &JobStep> {
    steps[..number].iter().filter(move |step| steps[number].clean_only && step.screens())
}

/// Whether step `number` writes other names for the reads, because a screen before it renames them.
pub(super) fn gets_renamed_reads(steps: &[JobStep], number: usize) -> bool {
    steps[number].writes_given_names() && steps[..number].iter().any(JobStep::renames)
}

/// Whether step `number` gives the reads new names that no output has.
pub(super) fn renames_in_vain(steps: &[JobStep], number: usize) -> bool {
    let later = &steps[number + 1..];
    steps[number].renames() && !steps[number].writes_reads() && !later.iter().any(JobStep::writes_given_names)
}

/// The numbers of the screens that take reads out of what is written, each of what the ones before left clean. If all
/// only count, that of the first.
pub(super) fn successive_screens(steps: &[JobStep]) -> Vec<usize> {
    let is_screen = |&number: &usize| steps[number].command == StepCommand::Screen;
    let passes_reads_on = |step: &JobStep| {
        step.clean_only
            && (step.writes_reads() || ["trim", "mask"].iter().any(|key| step.outputs.contains_key(*key)))
    };
    let removes =
        |&number: &usize| steps[number].writes_reads() || steps[number + 1..].iter().any(passes_reads_on);
    let screens = (0..steps.len()).filter(is_screen);
    let Some(first) = screens.clone().find(removes).or(screens.min()) else { return Vec::new() };
    let later = (first + 1..steps.len()).filter(|&number| steps[number].screens());
    let later = later.take_while(|number| steps[*number].clean_only && is_screen(number) && removes(number));
    [first].into_iter().chain(later).collect()
}

/// Finds what is wrong between steps.
pub(super) fn check_together<'a>(
    steps: &[JobStep],
    samples: impl Iterator<Item = &'a str>,
    problems: &mut Problems,
) {
    let mut sound = true;
    for (number, step) in steps.iter().enumerate() {
        if let Some(other) = steps[..number].iter().find(|other| other.name == step.name) {
            let cause = format!(
                "the step on line {} is called '{}' too; give one a 'name'",
                other.line.number, step.name
            );
            problems.add(&step.line, cause);
            sound = false;
        }
        if step.clean_only && filters(steps, number).next().is_none() {
            problems.add(
                &step.line,
                "reads = \"clean\" needs a screen step before this one, or a classify with select",
            );
        }
    }
    for sample in [SAMPLE].into_iter().chain(samples) {
        let mut writers = HashMap::new();
        for step in steps.iter().filter(|_| sound) {
            for name in step.entries(StepSample::with_everything(sample)) {
                if let Some(line) = writers.insert(name.to_lowercase(), step.line.number) {
                    problems.add(
                        &step.line,
                        format_args!("'{name}' is written twice: the step on line {line} has it already"),
                    );
                }
            }
        }
        sound &= problems.is_empty();
    }
}
