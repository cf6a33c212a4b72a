//! File patterns, as a shell expands them.

use std::fs;
use std::path::{Path, PathBuf};

use glob::Pattern;

use super::problems::input_file;

/// The files that `pattern` matches from `base`, in order. Wildcards skip hidden names and the folder
/// `results`, so that a job takes neither half-copied files nor its own outputs for samples.
pub(super) fn expand(base: &Path, pattern: &str, results: &Path) -> Result<Vec<PathBuf>, String> {
    if !pattern.contains(['*', '?', '[', '{']) || base.join(pattern).is_file() {
        return input_file(base, pattern).map(|file| vec![file]);
    }
    let mut walk = Walk { results, found: Vec::new() };
    for choice in choices(pattern)? {
        let parts: Vec<&str> = choice.split('/').filter(|part| !["", "."].contains(part)).collect();
        // What comes before the first wildcard has to be there, or an unmounted disk would pass for an empty one.
        let fixed =
            parts.iter().take(parts.len().saturating_sub(1)).take_while(|part| !is_wild(part)).count();
        let mut start = PathBuf::from(if choice.starts_with('/') { "/".as_ref() } else { base });
        start.extend(&parts[..fixed]);
        start.metadata().map_err(|error| format!("{}: {error}", start.display()))?;
        walk.visit(&start, &parts[fixed..])?;
    }
    walk.found.sort();
    Ok(walk.found)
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

struct Walk<'a> {
    results: &'a Path,
    found: Vec<PathBuf>,
}

impl Walk<'_> {
    fn visit(&mut self, path: &Path, parts: &[&str]) -> Result<(), String> {
        let Some((&part, rest)) = parts.split_first() else {
            // A dangling link counts, so that its sample fails where it would otherwise vanish.
            self.found.extend((path.is_file() || path.is_symlink() && !path.exists()).then(|| path.into()));
            return Ok(());
        };
        if !is_wild(part) {
            return self.visit(&path.join(part), rest);
        }
        if !path.is_dir() {
            return Ok(());
        }
        let pattern =
            Pattern::new(part).map_err(|error| format!("'{part}' is not a pattern: {}", error.msg))?;
        if part == "**" {
            self.visit(path, if rest.is_empty() { &["*"] } else { rest })?;
        }
        let unreadable = |error| format!("{}: {error}", path.display());
        for entry in fs::read_dir(path).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let (name, inside) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            let wanted = (part.starts_with('.') || !name.starts_with('.')) && pattern.matches(&name);
            if !wanted || inside.is_dir() && inside.canonicalize().is_ok_and(|real| real == self.results) {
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
        assert_eq!(matches("run/*.bam").unwrap(), "");
        assert!(matches("gone/*.fq").unwrap_err().contains("gone"));
        assert!(matches("a[.fq").unwrap_err().contains("not a pattern"));
    }
}
