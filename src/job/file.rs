//! Reading a job file, and finding all that is wrong with it.

use std::collections::HashSet;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::pattern::Reach;
use super::problems::{Line, Problems, input_file, nearest, unknown};
use super::sample::{LAYOUTS, Search};
use super::{Folder, Job, Reference, Step, rehearsal, sheet, step, text};
use crate::error::{At, Result};
use crate::input::{Grouping, Pairing, Syntax};
use crate::output::Compressing;
use crate::util::temporary::folder_of;
use crate::util::words::printable;

/// A key and its value.
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    pub(super) line: Line,
    value: &'a DeValue<'a>,
    document: &'a Document<'a>,
}

struct Document<'a> {
    path: &'a Path,
    text: &'a str,
}

impl<'a> Document<'a> {
    fn line(&self, offset: usize) -> Line {
        Line::new(self.path, 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
    }

    /// In the order of the file.
    fn entries(&'a self, table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
        let mut pairs: Vec<_> = table.iter().collect();
        pairs.sort_by_key(|(key, _)| key.span().start);
        let mut entries = Vec::new();
        for (key, value) in pairs {
            let line = self.line(key.span().start);
            entries.push(Entry { key: key.get_ref(), line, value: value.get_ref(), document: self });
        }
        entries
    }
}

impl<'a> Entry<'a> {
    fn expected(&self, what: &str) -> String {
        format!("'{}' takes {what}", self.key)
    }

    /// A string or a number, as it would be typed on a command line.
    pub(super) fn word(&self) -> Result<String, String> {
        match self.value {
            DeValue::String(word) if text::trim(word).is_empty() => Err(format!("'{}' is empty", self.key)),
            DeValue::String(word) => text::legible(text::trim(word)).map(str::to_owned),
            DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
                .map(|number| number.to_string())
                .map_err(|_| self.expected("a smaller number")),
            DeValue::Float(number) => Ok(number.as_str().to_owned()),
            _ => Err(self.expected("one string or number")),
        }
    }

    pub(super) fn flag(&self) -> Result<bool, String> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false, without quotes"))
    }

    /// One word, or a list of at least one.
    pub(super) fn words(&self) -> Result<Vec<String>, String> {
        let words = self.items().iter().map(Self::word).collect::<Result<Vec<_>, _>>();
        match (words, self.value) {
            (Ok(words), _) if !words.is_empty() => Ok(words),
            (Err(cause), DeValue::String(_) | DeValue::Array(_)) => Err(cause),
            _ => Err(self.expected("a string or a list of strings")),
        }
    }

    /// What one of `choices` stands for.
    pub(super) fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, String> {
        let word = self.word()?;
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let chosen = choices.iter().find(|choice| choice.0 == word);
        chosen.map(|choice| choice.1).ok_or_else(|| unknown(&format!("value of {}", self.key), &word, &names))
    }

    /// The items of a list; anything else is a list of itself.
    fn items(&self) -> Vec<Self> {
        let DeValue::Array(items) = self.value else {
            return vec![Self { line: self.line.clone(), ..*self }];
        };
        let line = |start| self.document.line(start);
        items
            .iter()
            .map(|item| Self { line: line(item.span().start), value: item.get_ref(), ..*self })
            .collect()
    }

    pub(super) fn table(&self, header: &str) -> Result<Vec<Self>, String> {
        match self.value {
            DeValue::Table(table) => Ok(self.document.entries(table)),
            _ => Err(self.expected(&format!("keys under a line {header}"))),
        }
    }
}

impl Job {
    /// Reads a job file and checks all that can be checked without reading a sequence. `output`
    /// overrides its output folder.
    pub(crate) fn load(path: &Path, output: Option<&Path>) -> Result<Self> {
        let text = text::read(path)?;
        let base = folder_of(path).canonicalize().at(path)?;
        let (document, whole_file) = (Document { path, text: &text }, Line::new(path, 0));
        let mut problems = Problems::default();
        let table = parse(&document)?;
        let entries = document.entries(&table);
        let [named_output, level, references, samples, steps] =
            pick(&entries, ["output", "compression_level", "references", "samples", "steps"], &mut problems);

        let named_output = named_output.and_then(|entry| problems.check(&entry.line, entry.word()));
        let default = || format!("{}-results", path.file_stem().unwrap_or_default().to_string_lossy());
        let folder = Folder::new(&match output {
            Some(output) => std::path::absolute(output).at(output)?,
            None => base.join(named_output.unwrap_or_else(default)),
        });
        let mut job = Self {
            files: vec![base.join(path.file_name().unwrap_or_default())],
            base,
            folder,
            references: Vec::new(),
            samples: Vec::new(),
            steps: Vec::new(),
            alphabet: Default::default(),
            compression_level: level.and_then(|entry| {
                problems.check(
                    &entry.line,
                    entry.word().and_then(|it| {
                        Compressing::parse_level(&it)
                            .map_err(|cause| format!("compression_level = {it}: {cause}"))
                    }),
                )
            }),
            check_names: true,
            phred64: false,
        };
        let named = references.and_then(|entry| problems.check(&entry.line, entry.table("[references]")));
        for entry in named.unwrap_or_default() {
            job.references.push(Reference::named(&entry, &job.base, &mut problems));
        }
        let mut reaches = Vec::new();
        match samples {
            Some(entry) => reaches = job.read_samples(entry, &mut problems),
            None => problems.add(&whole_file, "there is no [samples] table"),
        }
        match steps.map(Entry::items).filter(|steps| !steps.is_empty()) {
            Some(steps) => job.read_steps(&steps, &mut problems)?,
            None => problems.add(&whole_file, "there is no [[steps]] table"),
        }
        job.guard_inputs(&reaches, &whole_file, &mut problems);
        // Only now, since a reference that no step uses must not be overwritten either.
        let used =
            |reference: &Reference| job.steps.iter().any(|step| step.references.contains(&reference.name));
        job.references.retain(used);
        problems.into_result().map(|()| job)
    }

    /// Returns where it looked for them.
    fn read_samples(&mut self, table: &Entry<'_>, problems: &mut Problems) -> Vec<Reach> {
        let Some(entries) = problems.check(&table.line, table.table("[samples]")) else { return Vec::new() };
        let [files, sheet, layout, names, allow_empty, phred64] =
            pick(&entries, ["files", "sheet", "layout", "check_names", "allow_empty", "phred64"], problems);
        let mut flag = |entry: Option<&Entry<'_>>| problems.check(&entry?.line, entry?.flag());
        self.check_names = flag(names).unwrap_or(true);
        self.phred64 = flag(phred64).unwrap_or(false);
        let allow_empty = flag(allow_empty).unwrap_or(false);
        let pairing = layout.and_then(|entry| problems.check(&entry.line, entry.choice(LAYOUTS)));
        let grouping = Grouping::new(pairing.unwrap_or(Pairing::Auto), self.check_names, Syntax::JobFile);
        let mut search = Search {
            grouping,
            allow_empty,
            results: self.folder.path(),
            samples: Vec::new(),
            reaches: Vec::new(),
        };
        if files.is_none() && sheet.is_none() {
            problems.add(&table.line, "[samples] needs 'files' or 'sheet'");
        }
        if let Some(entry) = sheet
            && let Some(path) =
                problems.check(&entry.line, entry.word().and_then(|it| input_file(&self.base, &it)))
        {
            sheet::read(&path, &mut search, problems);
            self.files.push(path);
        }
        if let Some(entry) = files {
            let patterns = problems.check(&entry.line, entry.words()).unwrap_or_default();
            search.add_patterns(&self.base, &patterns, &entry.line, problems);
        }
        let reaches;
        (self.samples, reaches) = search.finish(problems);
        reaches
    }

    fn read_steps(&mut self, tables: &[Entry<'_>], problems: &mut Problems) -> Result<()> {
        for table in tables {
            let Some(entries) = problems.check(&table.line, table.table("[[steps]]")) else { continue };
            let mut reference = |given: &str| Reference::resolve(given, &self.base, &mut self.references);
            self.steps.extend(Step::read(&table.line, &entries, &mut reference, problems));
        }
        step::check_together(&self.steps, self.samples.iter().map(|sample| &*sample.name), problems);
        self.alphabet = rehearsal::rehearse(&self.steps, &self.references, problems)?;
        Ok(())
    }
}

fn parse<'a>(document: &Document<'a>) -> Result<DeTable<'a>> {
    let (table, errors) = DeTable::parse_recoverable(document.text);
    let (mut problems, mut lines) = (Problems::default(), HashSet::new());
    for error in errors {
        let line = error.span().map_or(Line::new(document.path, 0), |span| document.line(span.start));
        let text = document.text.lines().nth(line.number.wrapping_sub(1)).unwrap_or_default();
        let hint = match text {
            _ if text.contains(['“', '”', '‘', '’']) => "; use straight quotes",
            _ if text.contains('\u{a0}') => "; it holds a no-break space",
            _ => "",
        };
        if lines.insert(line.number) {
            let text = printable(text.trim().as_bytes());
            problems.add(&line, format_args!("not TOML ({}): {text}{hint}", error.message()));
        }
    }
    problems.into_result().map(|()| table.into_inner())
}

/// The entry of each of `keys`. Any other is a problem.
pub(super) fn pick<'e, 'a, const N: usize>(
    entries: &'e [Entry<'a>],
    keys: [&str; N],
    problems: &mut Problems,
) -> [Option<&'e Entry<'a>>; N] {
    let is = |entry: &Entry<'_>, key: &str| entry.key.replace('-', "_") == key;
    let picked = keys.map(|key| entries.iter().find(|entry| is(entry, key)));
    for entry in entries.iter().filter(|entry| !picked.iter().flatten().any(|it| it.key == entry.key)) {
        problems.add(&entry.line, unknown("key", entry.key, &keys));
    }
    // What a misspelt key holds is checked too, and the key that was meant is not reported as missing.
    let meant = |key: &str| entries.iter().find(|entry| nearest(entry.key, &keys) == Some(key));
    std::array::from_fn(|index| picked[index].or_else(|| meant(keys[index])))
}
