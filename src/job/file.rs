//! Reading a job file, and finding all that is wrong with it.

use std::path::Path;

use super::entry::{Document, Entry, nothing_was_run, parse, pick};
use super::names::input_file;
use super::pattern::Reach;
use super::sample::{LAYOUTS, SampleSearch};
use super::step::Named;
use super::{Job, JobFolder, JobReference, JobStep, MissingFiles, rehearsal, sheet, step};
use crate::error::{At, Result};
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::tables::text;
use crate::input::{Grouping, Pairing, Syntax};
use crate::output::Compressing;
use crate::util::temporary::folder_of;

impl Job {
    /// Reads a job file and checks all that can be checked without reading a sequence. `output`
    /// overrides its output folder.
    pub(crate) fn load(path: &Path, output: Option<&Path>, missing: MissingFiles) -> Result<Self> {
        let text = text::read(path)?;
        let base = folder_of(path).canonicalize().at(path)?;
        let (document, whole_file) = (Document { path, text: &text }, FileLine::new(path, 0));
        let mut problems = Problems::default();
        let table = parse(&document)?;
        let entries = document.entries(&table);
        let [named_output, level, references, databases, samples, steps] = pick(
            &entries,
            ["output", "compression_level", "references", "databases", "samples", "steps"],
            &mut problems,
        );

        let named_output = named_output.and_then(|entry| problems.check(&entry.line, entry.word()));
        let default = || format!("{}-results", path.file_stem().unwrap_or_default().to_string_lossy());
        let folder = JobFolder::new(&match output {
            Some(output) => std::path::absolute(output).at(output)?,
            None => base.join(named_output.unwrap_or_else(default)),
        });
        let mut job = Self {
            files: vec![base.join(path.file_name().unwrap_or_default())],
            base,
            folder,
            references: Vec::new(),
            samples: Vec::new(),
            warnings: Vec::new(),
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
            job.references.push(JobReference::named(&entry, &job.base, &mut problems));
        }
        let named = databases.and_then(|entry| problems.check(&entry.line, entry.table("[databases]")));
        for entry in named.unwrap_or_default() {
            JobReference::add_database(&entry, &job.base, &mut job.references, &mut problems);
        }
        let mut reaches = Vec::new();
        match samples {
            Some(entry) => reaches = job.read_samples(entry, missing, &mut problems),
            None => problems.add(&whole_file, "there is no [samples] table"),
        }
        match steps.map(Entry::items).filter(|steps| !steps.is_empty()) {
            Some(steps) => job.read_steps(&steps, &mut problems),
            None => problems.add(&whole_file, "there is no [[steps]] table"),
        }
        job.guard_inputs(&reaches, &whole_file, &mut problems);
        // Only now, since a reference that no step uses must not be overwritten either.
        let used = |reference: &JobReference| job.steps.iter().any(|step| step.uses(&reference.name));
        job.references.retain(used);
        problems.into_result(nothing_was_run).map(|()| job)
    }

    /// Returns where it looked for them.
    fn read_samples(
        &mut self,
        table: &Entry<'_>,
        missing: MissingFiles,
        problems: &mut Problems,
    ) -> Vec<Reach> {
        let Some(entries) = problems.check(&table.line, table.table("[samples]")) else { return Vec::new() };
        let [files, sheet, layout, names, allow_empty, phred64] =
            pick(&entries, ["files", "sheet", "layout", "check_names", "allow_empty", "phred64"], problems);
        let mut flag = |entry: Option<&Entry<'_>>| problems.check(&entry?.line, entry?.flag());
        self.check_names = flag(names).unwrap_or(true);
        self.phred64 = flag(phred64).unwrap_or(false);
        let allow_empty = flag(allow_empty).unwrap_or(false);
        let pairing = layout.and_then(|entry| problems.check(&entry.line, entry.choice(LAYOUTS)));
        let grouping = Grouping::new(pairing.unwrap_or(Pairing::Auto), self.check_names, Syntax::JobFile);
        let mut search = SampleSearch {
            grouping,
            allow_empty,
            missing,
            results: self.folder.path(),
            samples: Vec::new(),
            reaches: Vec::new(),
            skipped: Vec::new(),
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
        let found = search.finish(problems);
        (self.samples, self.warnings) = (found.samples, found.warnings);
        found.reaches
    }

    fn read_steps(&mut self, tables: &[Entry<'_>], problems: &mut Problems) {
        for table in tables {
            let Some(entries) = problems.check(&table.line, table.table("[[steps]]")) else { continue };
            let mut reference = |given: &str, kind| match kind {
                Named::Reference => JobReference::resolve(given, &self.base, &mut self.references),
                Named::Database => JobReference::resolve_database(given, &self.base, &mut self.references),
            };
            self.steps.extend(JobStep::read(&table.line, &entries, &mut reference, problems));
        }
        step::check_together(&self.steps, self.samples.iter().map(|sample| &*sample.name), problems);
        self.alphabet = rehearsal::rehearse(&self.steps, &self.references, problems);
    }
}
