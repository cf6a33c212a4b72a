//! From files to samples by their names: which are mates, and which are lanes of one sample.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::problems::{Line, shown};
use super::sample::{Pairing, Sample};
use crate::input::{Layout, Source, label_of};
use crate::util::temporary::folder_of;

const SEPARATORS: [char; 3] = ['_', '.', '-'];

/// What a file's label says of it.
#[derive(Debug, PartialEq, Eq)]
struct Mate {
    /// The label without the mate's number.
    shared: String,
    second: bool,
    /// `R2` is surely a mate; a bare `2` could as well number a patient.
    sure: bool,
}

/// Finds the last word that is `R1` or `R2`, or else a closing `1` or `2`.
fn mate(label: &str) -> Option<Mate> {
    let starts = label.rmatch_indices(SEPARATORS).map(|(at, _)| at).filter(|&at| at > 0);
    let words = starts.map(|at| (at, label[at + 1..].split(SEPARATORS).next().unwrap_or_default()));
    let marked = words.clone().find(|(_, word)| matches!(*word, "R1" | "R2" | "r1" | "r2"));
    let (at, word) = marked.or_else(|| words.take(1).find(|(_, word)| matches!(*word, "1" | "2")))?;
    let rest = &label[at + 1 + word.len()..];
    let shared = format!("{}{}", &label[..at], if rest == "_001" { "" } else { rest });
    Some(Mate { shared, second: word.ends_with('2'), sure: marked.is_some() })
}

/// Without Illumina's lane, such as `_L002`.
fn without_lane(shared: &str) -> &str {
    match shared.rsplit_once("_L") {
        Some((name, lane)) if lane.len() == 3 && lane.bytes().all(|byte| byte.is_ascii_digit()) => name,
        _ => shared,
    }
}

/// The samples that `files` make, in the order of their names.
pub(super) fn samples(files: Vec<PathBuf>, pairing: Pairing, line: &Line) -> Vec<Sample> {
    let alone = |file: PathBuf| Sample {
        name: label_of(&file),
        defect: (pairing == Pairing::Paired).then(|| no_mate(&file)),
        lanes: vec![pairing.alone(file)],
        line: line.clone(),
    };
    let mut samples = Vec::new();
    let mut lanes: BTreeMap<(PathBuf, String, bool), [Option<PathBuf>; 2]> = BTreeMap::new();
    for file in files {
        let mate = mate(&label_of(&file)).filter(|_| matches!(pairing, Pairing::Auto | Pairing::Paired));
        let Some(Mate { shared, second, sure }) = mate else {
            samples.push(alone(file));
            continue;
        };
        let slot = &mut lanes.entry((folder_of(&file).into(), shared.clone(), sure)).or_default()
            [usize::from(second)];
        // A second file for one place gives a second sample of that name, which is refused.
        samples.extend(
            slot.replace(file).map(|other| Sample { name: without_lane(&shared).into(), ..alone(other) }),
        );
    }

    let mut joined: BTreeMap<(PathBuf, String, bool), Sample> = BTreeMap::new();
    for ((folder, shared, sure), mates) in lanes {
        let (lane, defect) = match mates {
            [Some(first), Some(second)] => (Layout::Paired(Source::Path(first), Source::Path(second)), None),
            [Some(only), None] | [None, Some(only)] if !sure => {
                samples.push(alone(only));
                continue;
            }
            [Some(only), None] if pairing == Pairing::Auto => (pairing.alone(only), None),
            [Some(only), None] | [None, Some(only)] => (pairing.alone(only.clone()), Some(no_mate(&only))),
            [None, None] => continue,
        };
        let name = without_lane(&shared).to_owned();
        let new = Sample { name: name.clone(), lanes: Vec::new(), line: line.clone(), defect: None };
        let sample = joined.entry((folder, name, sure)).or_insert(new);
        let mixed =
            sample.lanes.iter().any(|other| std::mem::discriminant(other) != std::mem::discriminant(&lane));
        let mixed = mixed.then(|| "some of its lanes have two files and some have one".to_owned());
        sample.defect = sample.defect.take().or(defect).or(mixed);
        sample.lanes.push(lane);
    }
    samples.extend(joined.into_values());
    samples.sort_by(|one, other| one.name.cmp(&other.name));
    samples
}

fn no_mate(file: &Path) -> String {
    format!(
        "{}: no file beside it is named as its mate; if it has none, set layout = \"single\"",
        shown(file)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn group(files: &str, pairing: Pairing) -> String {
        let samples =
            samples(files.split(' ').map(PathBuf::from).collect(), pairing, &Line::new("job".as_ref(), 1));
        let describe = |sample: &Sample| {
            let files: Vec<_> = sample.files().iter().map(|file| file.display().to_string()).collect();
            format!("{}{}={}", sample.name, if sample.defect.is_some() { "!" } else { "" }, files.join("+"))
        };
        samples.iter().map(describe).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn mates_and_lanes_are_told_by_their_names() {
        for (files, expected) in [
            ("a_2.fq.gz a_1.fq.gz b.R1.fq b.R2.fq", "a=a_1.fq.gz+a_2.fq.gz b=b.R1.fq+b.R2.fq"),
            ("p_1_R1.trim.fq p_1_R2.trim.fq", "p_1.trim=p_1_R1.trim.fq+p_1_R2.trim.fq"),
            ("s_S1_L002_R1_001.fq s_S1_L001_R1_001.fq", "s_S1=s_S1_L001_R1_001.fq+s_S1_L002_R1_001.fq"),
            ("patient_2.fq R1.fq x_12.fq", "R1=R1.fq patient_2=patient_2.fq x_12=x_12.fq"),
            ("a_R2.fq b_R1.fq", "a!=a_R2.fq b=b_R1.fq"),
            ("x/a_R1.fq y/a_R2.fq", "a=x/a_R1.fq a!=y/a_R2.fq"),
            ("a_R1.fq a_R1.fq.gz", "a=a_R1.fq a=a_R1.fq.gz"),
            ("a_L001_R1.fq a_L001_R2.fq a_L002_R1.fq", "a!=a_L001_R1.fq+a_L001_R2.fq+a_L002_R1.fq"),
        ] {
            assert_eq!(group(files, Pairing::Auto), expected);
        }
    }

    #[test]
    fn a_layout_overrides_the_names() {
        assert_eq!(group("a_1.fa a_2.fa", Pairing::Single), "a_1=a_1.fa a_2=a_2.fa");
        assert_eq!(group("a_R1.fq b.fq", Pairing::Paired), "a!=a_R1.fq b!=b.fq");
    }
}
