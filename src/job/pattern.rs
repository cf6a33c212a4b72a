//! File patterns, as a shell expands them.

use std::fs;
use std::path::{Path, PathBuf};

use glob::Pattern;

use super::names::input_file;
use crate::input::tables::problems::FileLine;
use crate::input::{Listing, is_sequence_file};

/// The files, and the folders with sequence files, that `pattern` matches from `base`, in order. Wildcards
/// skip hidden names and the folder `results`, so that a job takes neither half-copied files nor its
/// own outputs for samples.
pub(super) fn expand(base: &Path, pattern: &str, results: &Path) -> Result<Vec<PathBuf>, String> {
    expand_fully(base, pattern, results).map(|matches| matches.found)
}

#[derive(Default)]
pub(super) struct Matches {
    /// As [`expand`] gives them.
    pub(super) found: Vec<PathBuf>,
    /// The folders that match, but have no sequence file of their own.
    pub(super) skipped: Vec<PathBuf>,
}

pub(super) fn expand_fully(base: &Path, pattern: &str, results: &Path) -> Result<Matches, String> {
    if is_literal(base, pattern) {
        let path = base.join(pattern);
        let path = if path.is_dir() { path } else { input_file(base, pattern)? };
        return Ok(Matches { found: vec![path], skipped: Vec::new() });
    }
    let mut walk = FolderWalk { results, matches: Matches::default() };
    for choice in choices(pattern)? {
        // What comes before the first wildcard has to be there, or an unmounted disk would pass for an empty one.
        let (start, parts) = split(base, &choice);
        start.metadata().map_err(|error| format!("{}: {error}", start.display()))?;
        walk.visit(&start, &parts)?;
    }
    walk.matches.found.sort();
    walk.matches.skipped.sort();
    Ok(walk.matches)
}

pub(super) fn is_literal(base: &Path, pattern: &str) -> bool {
    !pattern.contains(['*', '?', '[', '{']) || base.join(pattern).exists()
}

/// The folder before the first wildcard or the last name, and the names from there on.
fn split<'a>(base: &Path, choice: &'a str) -> (PathBuf, Vec<&'a str>) {
    let mut parts: Vec<&str> = choice.split('/').filter(|part| !["", "."].contains(part)).collect();
    let fixed = parts.iter().take(parts.len().saturating_sub(1)).take_while(|part| !is_wild(part)).count();
    let mut start = PathBuf::from(if choice.starts_with('/') { "/".as_ref() } else { base });
    start.extend(parts.drain(..fixed));
    (start, parts)
}

fn matches(part: &str, name: &str) -> bool {
    (part.starts_with('.') || !name.starts_with('.')) && Pattern::new(part).is_ok_and(|it| it.matches(name))
}

/// Where a pattern or a folder takes its files from, including those that do not exist yet.
pub(super) struct Reach {
    pub(super) given: String,
    pub(super) line: FileLine,
    /// With links resolved.
    pub(super) start: PathBuf,
    parts: Vec<String>,
    /// Whether it passes over what is not named as a sequence file.
    pub(super) only_sequences: bool,
}

impl Reach {
    pub(super) fn of(base: &Path, pattern: &str, line: &FileLine) -> Vec<Self> {
        let new = |(start, parts): (PathBuf, Vec<&str>)| {
            let (given, parts) = (pattern.to_owned(), parts.into_iter().map(str::to_owned).collect());
            Some(Self {
                given,
                line: line.clone(),
                start: start.canonicalize().ok()?,
                parts,
                only_sequences: false,
            })
        };
        match is_literal(base, pattern) {
            true => Vec::from_iter(
                Some(base.join(pattern)).filter(|path| path.is_dir()).and_then(|it| new((it, Vec::new()))),
            ),
            false => {
                choices(pattern).iter().flatten().filter_map(|choice| new(split(base, choice))).collect()
            }
        }
    }

    /// Whether [`expand`] would yield `file`, or the folder that has it among its sequence files.
    pub(super) fn takes(&self, file: &Path, results: &Path) -> bool {
        let Ok(inside) = file.strip_prefix(&self.start) else { return false };
        let names: Vec<_> = inside.iter().map(|name| name.to_string_lossy()).collect();
        let (names, parts) = (
            Vec::from_iter(names.iter().map(AsRef::as_ref)),
            Vec::from_iter(self.parts.iter().map(AsRef::as_ref)),
        );
        let leads_to = |names| leads(&self.start, &parts, names, results);
        match is_sequence_file(file) {
            true => leads_to(&names) || names.split_last().is_some_and(|(_, folder)| leads_to(folder)),
            false => !self.only_sequences && leads_to(&names),
        }
    }
}

/// Whether `parts` match `names`, from `folder` on.
fn leads(folder: &Path, parts: &[&str], names: &[&str], results: &Path) -> bool {
    let ([part, other_parts @ ..], [name, other_names @ ..]) = (parts, names) else {
        return parts.is_empty() && names.is_empty();
    };
    let inside = folder.join(name);
    let fits = if is_wild(part) { matches(part, name) && inside != results } else { part == name };
    fits && leads(&inside, other_parts, other_names, results)
        || *part == "**"
            && (leads(folder, other_parts, names, results)
                || fits && leads(&inside, parts, other_names, results))
}

fn is_wild(part: &str) -> bool {
    part.contains(['*', '?', '['])
}

/// Writes out `{a,b}`.
fn choices(pattern: &str) -> Result<Vec<String>, String> {
    const MOST: usize = 4096;
    let mut written = vec![String::new()];
    let mut rest = pattern;
    while let Some((before, (inside, after))) =
        rest.split_once('{').and_then(|(a, b)| Some((a, b.split_once('}')?)))
    {
        let extend = |start: &String| {
            inside.split(',').map(|choice| [start, before, choice].concat()).collect::<Vec<_>>()
        };
        (written, rest) = (written.iter().flat_map(extend).collect(), after);
        if written.len() > MOST {
            return Err(format!("'{pattern}' has more than {MOST} alternatives"));
        }
    }
    Ok(written.into_iter().map(|start| start + rest).collect())
}

struct FolderWalk<'a> {
    results: &'a Path,
    matches: Matches,
}

impl FolderWalk<'_> {
    fn visit(&mut self, path: &Path, parts: &[&str]) -> Result<(), String> {
        let Some((&part, rest)) = parts.split_first() else {
            // A dangling link counts, so that its sample fails where it would otherwise vanish.
            let is_file = path.is_file() || path.is_symlink() && !path.exists();
            // So does a folder that cannot be listed, other than the one at the root of every disk.
            let is_sample = || {
                path.is_dir()
                    && Listing::of(path).map_or(!path.ends_with("lost+found"), |it| !it.files.is_empty())
            };
            if is_file || is_sample() {
                self.matches.found.push(path.into());
            } else if path.is_dir() {
                self.matches.skipped.push(path.into());
            }
            return Ok(());
        };
        if !is_wild(part) {
            return self.visit(&path.join(part), rest);
        }
        if !path.is_dir() {
            return Ok(());
        }
        Pattern::new(part).map_err(|error| format!("'{part}' is not a pattern: {}", error.msg))?;
        if part == "**" {
            self.visit(path, if rest.is_empty() { &["*"] } else { rest })?;
        }
        let unreadable = |error| format!("{}: {error}", path.display());
        for entry in fs::read_dir(path).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let (name, inside) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            if !matches(part, &name)
                || inside.is_dir() && inside.canonicalize().is_ok_and(|real| real == self.results)
            {
                continue;
            }
            match part {
                // Links could lead in a circle.
                "**" if inside.is_symlink() => {}
                "**" => self.visit(&inside, parts)?,
                _ => self.visit(&inside, rest)?,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_as_in_a_shell() {
        let folder = tempfile::Builder::new().prefix("[odd]*").tempdir().unwrap();
        let base = folder.path().canonicalize().unwrap();
        for file in ["a_1.fq", "a_2.fq", "a_3.fq", ".hidden.fq", "b[1].fa", "run/deep/c.fq", "out/a/clean.fq"]
        {
            fs::create_dir_all(base.join(file).parent().unwrap()).unwrap();
            fs::write(base.join(file), "").unwrap();
        }
        std::os::unix::fs::symlink(&base, base.join("run/circle")).unwrap();
        let matches = |pattern| {
            let found = expand(&base, pattern, &base.join("out"))?;
            let names = found.iter().map(|file| file.strip_prefix(&base).unwrap().display().to_string());
            Ok::<_, String>(names.collect::<Vec<_>>().join(" "))
        };
        assert_eq!(matches("*_{1,2}.fq").unwrap(), "a_1.fq a_2.fq");
        assert_eq!(matches("./a_[!2].f?").unwrap(), "a_1.fq a_3.fq");
        assert_eq!(matches("**/*.fq").unwrap(), "a_1.fq a_2.fq a_3.fq run/deep/c.fq");
        assert_eq!(matches("b[1].fa").unwrap(), "b[1].fa");
        assert_eq!(matches("r*/d*").unwrap(), "run/deep");
        assert_eq!(matches("run/*.bam").unwrap(), "");
        assert!(matches("gone/*.fq").unwrap_err().contains("gone"));
        assert!(matches("a[.fq").unwrap_err().contains("not a pattern"));

        let (line, clean) = (FileLine::new(&base, 0), base.join("out/a/clean.fq"));
        for pattern in [
            "**/*.fq",
            "*/a/*",
            "out/**",
            "out/**/*.fq",
            "out/*",
            "out/*/*.fa",
            "out/a",
            "out",
            "{out,run}/?/c*",
        ] {
            let found = expand(&base, pattern, &base.join("out")).unwrap();
            let is_taken = found.iter().any(|path| *path == clean || Some(&**path) == clean.parent());
            let foreseen =
                Reach::of(&base, pattern, &line).iter().any(|reach| reach.takes(&clean, &base.join("out")));
            assert_eq!(foreseen, is_taken, "{pattern}");
        }
    }
}
