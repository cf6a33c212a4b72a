//! The keys and values of a TOML file, each with its line.

use std::collections::HashSet;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use crate::error::Result;
use crate::input::tables::problems::{FileLine, Problems, nearest, unknown};
use crate::input::tables::text;
use crate::util::quoting::printable;

/// A key and its value.
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    pub(super) line: FileLine,
    value: &'a DeValue<'a>,
    document: &'a Document<'a>,
}

pub(super) struct Document<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

impl<'a> Document<'a> {
    fn line(&self, offset: usize) -> FileLine {
        FileLine::new(self.path, 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
    }

    /// In the order of the file.
    pub(super) fn entries(&'a self, table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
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
    pub(super) fn items(&self) -> Vec<Self> {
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

pub(super) fn nothing_was_run(problems: usize) -> String {
    format!("the job has {problems} problems, and nothing was run")
}

pub(super) fn parse<'a>(document: &Document<'a>) -> Result<DeTable<'a>> {
    let (table, errors) = DeTable::parse_recoverable(document.text);
    let (mut problems, mut lines) = (Problems::default(), HashSet::new());
    for error in errors {
        let line = error.span().map_or(FileLine::new(document.path, 0), |span| document.line(span.start));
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
    problems.into_result(nothing_was_run).map(|()| table.into_inner())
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
