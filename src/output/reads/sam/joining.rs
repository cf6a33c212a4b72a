//! The headers of several BAM files as one, in which each read group and program has an ID of its own.

use std::collections::{HashMap, HashSet};

use super::header_line::HeaderLine;
use super::retagging::{NewIds, Retagging};
use crate::input::{BamHeader, Source};
use crate::util::quoting::printable;

/// What an output takes over from the headers of its reads' files.
pub(super) struct JoinedHeader {
    pub(super) lines: Vec<HeaderLine>,
    pub(super) retagging: Retagging,
    /// A warning of the first read group that had to take another ID.
    pub(super) clash: Option<String>,
}

impl JoinedHeader {
    /// The header of one file, as it is.
    pub(super) fn of_one(header: &BamHeader) -> Self {
        let lines = Vec::from_iter(header.lines().map(HeaderLine::new));
        let mut retagging = Retagging::default();
        retagging.files.insert(header.digest(), NewIds::unchanged(&lines));
        Self { lines, retagging, clash: None }
    }

    /// An `@HD` line for reads that are grouped by name, then all lines but `@SQ`, each once.
    pub(super) fn of_all(headers: &[(&Source, BamHeader)]) -> Self {
        let lines_of = |header: &BamHeader| {
            let lines = header.lines().filter(|line| !line.starts_with(b"@SQ\t"));
            Vec::from_iter(lines.map(|line| HeaderLine::new(line.strip_suffix(b"\r").unwrap_or(line))))
        };
        let mut digests = HashSet::new();
        let distinct = headers.iter().filter(|(_, header)| digests.insert(header.digest()));
        let files =
            Vec::from_iter(distinct.map(|(source, header)| (source, header.digest(), lines_of(header))));
        let all = || files.iter().flat_map(|(.., lines)| lines);
        let (mut groups, mut programs) = (IdSpace::of(all(), b"@RG"), IdSpace::of(all(), b"@PG"));
        let mut joined =
            Self { lines: vec![first_line(all())], retagging: Retagging::default(), clash: None };
        let mut written = HashSet::new();
        for (source, digest, mut lines) in files {
            let mut ids = NewIds::default();
            for number in programs_in_order(&lines) {
                follow(&mut lines[number], b"PP", &ids);
                programs.enter(&mut lines[number], &mut ids.programs);
            }
            for line in lines.iter_mut().filter(|line| line.is(b"@RG")) {
                follow(line, b"PG", &ids);
                if let Some([old, new]) = groups.enter(line, &mut ids.groups) {
                    joined.clash.get_or_insert(format!(
                        "{source}: its read group (@RG) {old} is not the one that has that ID already, so it is written as \
                         {new}; if they are different samples, give them as such"
                    ));
                }
            }
            joined
                .lines
                .extend(lines.into_iter().filter(|it| !it.is(b"@HD") && written.insert(it.content())));
            joined.retagging.files.insert(digest, ids);
        }
        joined.retagging.groups = groups.used;
        joined
    }
}

/// It keeps the fields that do not speak of order, such as PacBio's version: each from the first file that has it.
fn first_line<'a>(lines: impl Iterator<Item = &'a HeaderLine>) -> HeaderLine {
    let mut first = HeaderLine::new(b"@HD\tVN:1.6\tSO:unsorted\tGO:query");
    for (name, value) in lines.filter(|line| line.is(b"@HD")).flat_map(HeaderLine::fields) {
        if name != b"SS" && first.get(name).is_none() {
            first.set(name, value);
        }
    }
    first
}

/// The header `text` of one of several files, for all their records one after another: it promises no sorting.
pub(crate) fn unsorted(text: &[u8]) -> Vec<u8> {
    let Some(end) = memchr::memchr(b'\n', text).filter(|_| text.starts_with(b"@HD\t")) else {
        return text.to_vec();
    };
    let (mut first, mut changed) = (HeaderLine::new(&text[..end]), Vec::new());
    let is_grouped_by_name = first.get(b"SO") == Some(b"queryname") || first.get(b"GO") == Some(b"query");
    first.retain(|name| name != b"SS" && (name != b"GO" || is_grouped_by_name));
    if first.get(b"SO").is_some_and(|order| order != b"unknown") {
        first.set(b"SO", b"unsorted");
    }
    if is_grouped_by_name {
        first.set(b"GO", b"query");
    }
    first.push(&mut changed);
    [&changed, &text[end + 1..]].concat()
}

/// Lets a field that names a program follow it to its new ID.
fn follow(line: &mut HeaderLine, name: &[u8; 2], ids: &NewIds) {
    if let Some(new) = line.get(name).and_then(|old| ids.programs.get(old)) {
        line.set(name, new);
    }
}

/// The numbers of the `@PG` lines, each after that of its previous program, unless they form a circle.
fn programs_in_order(lines: &[HeaderLine]) -> Vec<usize> {
    let programs = || lines.iter().enumerate().filter(|(_, line)| line.is(b"@PG"));
    let by_id: HashMap<_, _> =
        programs().rev().filter_map(|(at, line)| Some((line.get(b"ID")?, at))).collect();
    let (mut ordered, mut seen) = (Vec::new(), HashSet::new());
    for (number, _) in programs() {
        let chain = std::iter::successors(Some(number), |&at| by_id.get(lines[at].get(b"PP")?).copied());
        ordered.extend(Vec::from_iter(chain.take_while(|&at| seen.insert(at))).into_iter().rev());
    }
    ordered
}

/// The IDs of read groups, or those of programs.
#[derive(Default)]
struct IdSpace {
    /// Those of all files, which no new one may equal.
    given: HashSet<Vec<u8>>,
    used: HashSet<Vec<u8>>,
    /// The ID that each line is written with, by its content.
    of_lines: HashMap<HeaderLine, Vec<u8>>,
    /// The last number that was put after each ID.
    suffixes: HashMap<Vec<u8>, usize>,
}

impl IdSpace {
    fn of<'a>(lines: impl Iterator<Item = &'a HeaderLine>, kind: &[u8; 3]) -> Self {
        let ids = lines.filter(|line| line.is(kind)).filter_map(|line| line.get(b"ID"));
        Self { given: ids.map(<[u8]>::to_vec).collect(), ..Self::default() }
    }

    /// Gives a line the ID that it is written with, and notes that in its file's `ids`. If it is not the line's
    /// own, returns both for a message.
    fn enter(&mut self, line: &mut HeaderLine, ids: &mut HashMap<Vec<u8>, Vec<u8>>) -> Option<[String; 2]> {
        let old = line.get(b"ID")?.to_vec();
        let new = self.of_lines.entry(line.content()).or_insert_with(|| {
            let mut new = old.clone();
            while (new != old && self.given.contains(&new)) || !self.used.insert(new.clone()) {
                let suffix = self.suffixes.entry(old.clone()).or_default();
                *suffix += 1;
                new = [&old[..], format!(".{suffix}").as_bytes()].concat();
            }
            new
        });
        line.set(b"ID", new);
        let change = (*new != old).then(|| [printable(&old), printable(new)]);
        ids.entry(old).or_insert_with(|| new.clone());
        change
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Headers and the result have spaces for tabs, and `;` after each line.
    fn joined(headers: &[&str]) -> String {
        let header = |text: &&str| {
            let text = text.replace(' ', "\t").replace(';', "\n").into_bytes();
            (&Source::StandardInput, BamHeader { text, references: Vec::new() })
        };
        let mut text = Vec::new();
        let lines = JoinedHeader::of_all(&Vec::from_iter(headers.iter().map(header))).lines;
        lines[1..].iter().for_each(|line| line.push(&mut text));
        String::from_utf8(text).unwrap().replace('\t', " ").replace('\n', ";")
    }

    #[test]
    fn equal_lines_are_written_once_and_others_get_an_id_that_no_file_has() {
        assert_eq!(
            joined(&["@RG ID:1 SM:a;@CO x;", "@RG ID:1 SM:b;", "@RG SM:b ID:1;@RG ID:1.1;@CO x;"]),
            "@RG ID:1 SM:a;@CO x;@RG ID:1.2 SM:b;@RG ID:1.1;"
        );
    }

    #[test]
    fn a_program_that_followed_another_run_is_another_run() {
        let header = |run| format!("@RG ID:g PG:sort;@PG ID:sort PP:call;@PG ID:call CL:{run};");
        assert_eq!(
            joined(&[&header(1), &header(2)]),
            header(1) + "@RG ID:g.1 PG:sort.1;@PG ID:sort.1 PP:call.1;@PG ID:call.1 CL:2;"
        );
    }

    #[test]
    fn faulty_lines_are_passed_on() {
        let faulty = "@PG ID:a PP:b;@PG ID:b PP:a;@PG PN:no-id;@RG;nonsense;";
        assert_eq!(joined(&[faulty]), faulty);
        assert_eq!(joined(&["@PG ID:a VN:1;@PG ID:a VN:2;"]), "@PG ID:a VN:1;@PG ID:a.1 VN:2;");
    }
}
