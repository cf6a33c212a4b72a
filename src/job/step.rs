//! One `[[steps]]` table.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::file::Entry;
use super::options::{Command, Definition, argument, is_output, key, typed};
use super::problems::{Line, Problems, check_file_name, nearest};
use crate::output::multiqc;
use crate::pipeline::StepOptions;
use crate::steps::panel;

/// The keys that are not options of the command.
const OWN_KEYS: [&str; 3] = ["command", "name", "reads"];
const SAMPLE: &str = "{sample}";

pub(super) struct Step {
    pub(super) name: String,
    pub(super) command: Command,
    pub(super) line: Line,
    /// Whether it takes only the reads that the screens before it left clean.
    pub(super) clean_only: bool,
    pub(super) references: Vec<String>,
    /// Options other than references and outputs, by key. A flag that is set has no value.
    settings: BTreeMap<String, Option<String>>,
    /// File names by key, perhaps with `{sample}` in them.
    outputs: BTreeMap<String, String>,
    pub(super) definition: Definition,
}

/// Whose step it is this time.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) sample: &'a str,
    pub(super) paired: bool,
}

type Resolve<'a> = dyn FnMut(&str) -> Result<String, String> + 'a;

impl Step {
    /// Keeps whatever is right in the table, so that further checks can find further problems.
    pub(super) fn read(
        line: &Line,
        entries: &[Entry<'_>],
        resolve: &mut Resolve<'_>,
        problems: &mut Problems,
    ) -> Option<Self> {
        let named = entries.iter().find(|entry| entry.key == "command");
        let Some(entry) =
            named.or_else(|| entries.iter().find(|entry| nearest(entry.key, &["command"]).is_some()))
        else {
            problems.add(line, "this step needs a 'command': find, ms, mems, screen or annotate");
            return None;
        };
        let command = problems.check(&entry.line, entry.choice(Command::CHOICES))?;
        let mut step = Self {
            name: command.name().to_owned(),
            command,
            line: line.clone(),
            clean_only: false,
            references: Vec::new(),
            settings: BTreeMap::new(),
            outputs: BTreeMap::new(),
            definition: Definition::of(command),
        };
        let mut keys = HashMap::new();
        for entry in entries {
            let key = step.definition.option(entry.key, &[]).map_or_else(|_| entry.key.to_owned(), key);
            if let Some(before) = keys.insert(key.clone(), entry.key) {
                problems.add(&entry.line, format_args!("'{}' and '{before}' are the same key", entry.key));
            } else if key == "reference" {
                step.take_references(entry, resolve, problems);
            } else {
                problems.check(&entry.line, step.take(entry));
            }
        }
        if step.references.is_empty() {
            // Where the command has no default, a misspelt key has been reported already.
            let given = keys.keys().any(|key| nearest(key, &["reference"]).is_some());
            match command {
                Command::Screen | Command::Annotate if !given => step.references.extend(resolve(panel::NAME)),
                _ if given => step.references.push("reference".to_owned()),
                _ => {}
            }
        }
        step.name_outputs();
        Some(step)
    }

    fn take_references(&mut self, entry: &Entry<'_>, resolve: &mut Resolve<'_>, problems: &mut Problems) {
        let given =
            if self.command == Command::Screen { entry.words() } else { entry.word().map(|one| vec![one]) };
        for given in problems.check(&entry.line, given).unwrap_or_default() {
            let name = problems.check(&entry.line, resolve(&given));
            self.references.push(name.unwrap_or_else(|| given.replace(['/', '='], "_")));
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
                let option = self.definition.option(given, &OWN_KEYS)?;
                if is_output(option) {
                    let name = entry.word()?;
                    check_file_name("an output, which goes into the sample's folder", &name)?;
                    if name.replace(SAMPLE, "").contains(['{', '}']) {
                        return Err(format!("'{name}': the only placeholder is {SAMPLE}"));
                    }
                    self.outputs.insert(key(option), name);
                } else if option.get_action().takes_values() {
                    let value = entry.word()?;
                    self.definition.check_value(option, &value)?;
                    self.settings.insert(key(option), Some(value));
                } else if entry.flag()? {
                    self.settings.insert(key(option), None);
                }
            }
        }
        Ok(())
    }

    /// Names the outputs that every step of its kind has, after the step.
    fn name_outputs(&mut self) {
        let format = self.settings.get("format").and_then(Option::as_deref);
        let defaults = match self.command {
            Command::Screen => vec![("summary", "json"), ("report", "html")],
            Command::Annotate => vec![("output", format.unwrap_or("bed"))],
            _ => vec![("output", format.unwrap_or("tsv"))],
        };
        for (key, extension) in defaults {
            self.outputs.entry(key.to_owned()).or_insert_with(|| format!("{}.{extension}", self.name));
        }
    }

    /// The names of its outputs, by key. Unpaired reads have no use for those of second mates.
    pub(super) fn outputs(&self, subject: Subject<'_>) -> BTreeMap<&str, String> {
        let wanted = self.outputs.iter().filter(|(key, _)| subject.paired || !key.ends_with('2'));
        wanted.map(|(key, name)| (key.as_str(), name.replace(SAMPLE, subject.sample))).collect()
    }

    /// The files that it writes, from the sample's folder.
    pub(super) fn files(&self, subject: Subject<'_>) -> Vec<String> {
        let files = |(key, name): (&str, String)| match key {
            "multiqc" => {
                multiqc::SUFFIXES.iter().map(|suffix| format!("{name}/{}{suffix}", subject.sample)).collect()
            }
            _ => vec![name],
        };
        self.outputs(subject).into_iter().flat_map(files).collect()
    }

    /// Every option but its outputs, as given or by default.
    pub(super) fn parameters(&self) -> BTreeMap<String, Value> {
        let mut parameters = self.definition.defaults();
        parameters.extend(
            self.settings.iter().map(|(key, value)| (key.clone(), typed(value.as_deref().unwrap_or("true")))),
        );
        parameters.insert("command".to_owned(), self.command.name().into());
        parameters.insert("reference".to_owned(), self.references.clone().into());
        parameters.insert("reads".to_owned(), if self.clean_only { "clean" } else { "all" }.into());
        parameters
    }

    /// What it does, in a line.
    pub(super) fn describe(&self) -> String {
        let setting = |(key, value): (&String, &Option<String>)| match value {
            Some(value) => format!("; {key} = {value}"),
            None => format!("; {key}"),
        };
        let (reads, settings) =
            (if self.clean_only { "clean" } else { "all" }, self.settings.iter().map(setting));
        format!(
            "{} of {reads} reads against {}{}",
            self.command.name(),
            self.references.join(", "),
            String::from_iter(settings)
        )
    }

    /// Its options, as its command would parse them. Without a `folder`, it has no outputs.
    pub(super) fn options(
        &self,
        subject: Subject<'_>,
        path_of: &dyn Fn(&str) -> PathBuf,
        folder: Option<&Path>,
    ) -> Result<Box<dyn StepOptions>, String> {
        let mut arguments = Vec::new();
        for name in &self.references {
            let mut value = OsString::from(if self.command == Command::Screen {
                format!("{name}=")
            } else {
                String::new()
            });
            value.push(path_of(name));
            arguments.push(argument("reference", Some(&value)));
        }
        for (key, value) in &self.settings {
            let value = value.as_ref().map(|value| value.replace(SAMPLE, subject.sample));
            arguments.push(argument(key, value.as_ref().map(AsRef::as_ref)));
        }
        for (key, name) in self.outputs(subject) {
            arguments.extend(folder.map(|folder| argument(key, Some(folder.join(name).as_ref()))));
        }
        self.definition.parse(arguments)
    }
}

/// The screens whose verdicts decide what step `number` gets.
pub(super) fn filters(steps: &[Step], number: usize) -> impl Iterator<Item = &Step> {
    steps[..number].iter().filter(move |step| steps[number].clean_only && step.command == Command::Screen)
}

/// Finds what is wrong between steps.
pub(super) fn check_together<'a>(
    steps: &[Step],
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
            problems.add(&step.line, "reads = \"clean\" needs a screen step before this one");
        }
    }
    for sample in [SAMPLE].into_iter().chain(samples) {
        let mut writers = HashMap::new();
        for step in steps.iter().filter(|_| sound) {
            for name in step.outputs(Subject { sample, paired: true }).into_values() {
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
