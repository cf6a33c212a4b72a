//! Warnings of samples that are pooled, and of samples that have the same reads.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use super::label::SEPARATORS;
use super::review::Placed;
use crate::input::parsing::preview::Kinship;
use crate::input::{Sample, label_of};
use crate::util::quoting::shown;

/// The warning for files that were gathered into one sample, though their instrument named them for several.
pub(super) fn warning_of_pooling(sample: &Sample) -> Option<String> {
    const MOST_SHOWN: usize = 6;
    let names = BTreeSet::from_iter(sample.files().into_iter().filter_map(instruments_name));
    let more = (names.len() > MOST_SHOWN).then_some("…");
    let listed = Vec::from_iter(names.iter().map(String::as_str).take(MOST_SHOWN).chain(more));
    (names.len() > 1).then(|| {
        format!(
            "{}: its files are named for {} samples ({}), but are read as one; to keep them apart, give each on its \
             own, or run a job whose 'files' is a pattern of these files",
            sample.name,
            names.len(),
            listed.join(", ")
        )
    })
}

/// `P1` of Illumina's `P1_S1_L001_R1_001`, or Nanopore's `barcode01`.
fn instruments_name(file: &Path) -> Option<String> {
    let label = label_of(file).replace(char::is_control, "_");
    let is_numbered = |word: &str, start: &str| {
        word.strip_prefix(start)
            .is_some_and(|it| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit()))
    };
    let words = Vec::from_iter(label.split('_'));
    let is_sample_number = |&at: &usize| {
        is_numbered(words[at - 1], "S") && ["L", "R", "I"].iter().any(|start| is_numbered(words[at], start))
    };
    match (2..words.len()).rfind(is_sample_number) {
        Some(at) => Some(words[..at - 1].join("_")),
        None => label.split(SEPARATORS).find(|word| is_numbered(word, "barcode")).map(str::to_owned),
    }
}

/// Gives both of two samples a warning if a file of each starts with the same reads.
pub(super) fn warn_of_twins(files: &[Placed], samples: &mut [Sample]) {
    let (mut first_with, mut warned, mut originals) = (HashMap::new(), HashSet::new(), HashSet::new());
    for file in files.iter().filter(|file| !file.preview.is_empty()) {
        let mut keys = vec![file.preview.digest()];
        // Two strains' assemblies can start alike.
        if file.preview.is_fasta {
            keys[0] ^= file.path.metadata().map_or(0, |status| status.len());
        }
        keys.extend(file.preview.unique_spots().map(xxhash_rust::xxh3::xxh3_64));
        for (number, key) in keys.into_iter().enumerate() {
            let other: &Placed = first_with.entry(key).or_insert(file);
            let is_twin = || number == 0 || file.preview.kinship(&other.preview) == Kinship::Repeats;
            let both = [file.sample.min(other.sample), file.sample.max(other.sample)];
            if both[0] < both[1] && !warned.contains(&both) && is_twin() {
                warned.insert(both);
                let warning = format!(
                    "samples {} and {} have the same reads, in {} and {}; one may have been delivered or listed in place of another",
                    samples[other.sample].name,
                    samples[file.sample].name,
                    shown(&other.path),
                    shown(&file.path)
                );
                // Of many copies, the first names only the second.
                samples[other.sample]
                    .warnings
                    .extend(originals.insert(other.sample).then(|| warning.clone()));
                samples[file.sample].warnings.push(warning);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn instruments_name_their_samples() {
        for (file, name) in [
            ("P1_S1_L001_R1_001.fastq.gz", Some("P1")),
            ("a_S2_b_S13_R2_001.fq", Some("a_S2_b")),
            ("Undetermined_S0_L002_I1_001.fq", Some("Undetermined")),
            ("FAX1_pass_barcode07_ab12_3.fastq.gz", Some("barcode07")),
            ("S1_R1.fq", None),
            ("soil_S1.fq", None),
        ] {
            assert_eq!(instruments_name(file.as_ref()).as_deref(), name, "{file}");
        }
    }
}
