//! Files that add no reads to a sample: copies, indexes and UMIs. Each is left out, with a warning.

use std::collections::HashMap;

use super::candidate::{Candidate, Role, sets_by};
use super::label::{Mark, common_words};
use crate::input::Source;
use crate::input::compression::file::FileStart;
use crate::input::parsing::preview::Kinship;
use crate::util::quoting::shown;

/// Reads no longer than this, beside two longer ones, are an index or a UMI.
const LONGEST_INDEX: usize = 30;
/// The same beside only one, where they could also be its mates.
pub(super) const LONGEST_LONE_INDEX: usize = 16;

/// Of files that have one name but for their format and compression, and the same first reads, keeps one.
pub(super) fn leave_out_copies(files: &mut [Candidate]) {
    for mut set in sets_by(files, |file| Some((file.start()?, &file.label))) {
        // Only a compressed file shows when it has been cut short.
        let is_plain = |file: &Candidate| FileStart::of(&Source::Path(file.path.clone())) == FileStart::Plain;
        set.sort_by_cached_key(|&at| (std::cmp::Reverse(files[at].preview.len()), is_plain(&files[at])));
        for (number, &copy) in set.iter().enumerate() {
            let is_original = |&&at: &&usize| {
                files[at].role == Role::Open && files[at].preview.has_the_reads_of(&files[copy].preview)
            };
            if let Some(&original) = set[..number].iter().find(is_original) {
                leave_out_repeat(files, copy, original);
            }
        }
    }
}

/// Leaves out the indexes and UMIs that are named like the reads that they belong to.
pub(super) fn leave_out_indexes(files: &mut [Candidate]) {
    const MOST_FILES: usize = 5;
    for mut set in sets_by(files, Candidate::siblings) {
        set.sort_by_key(|&at| (files[at].mark() != Some(Mark::Index), files[at].preview.longest()));
        let mut indexes = Vec::new();
        while let [shortest, .., longest] = set[..]
            && set.len() <= MOST_FILES
        {
            let (index, reads) = (&files[shortest], &files[longest]);
            let limit = if set.len() > 2 { LONGEST_INDEX } else { LONGEST_LONE_INDEX };
            let is_named = index.mark() == Some(Mark::Index) && reads.mark() != Some(Mark::Index);
            if index.start() != reads.start() || !is_named && !is_as_short_as_index(index, reads, limit) {
                break;
            }
            indexes.push(set.remove(0));
        }
        set.iter().for_each(|&at| files[at].has_index = !indexes.is_empty());
        indexes.sort();
        indexes.into_iter().for_each(|index| leave_out_index(files, index, set[set.len() - 1]));
    }
}

/// Once mates are known, leaves out what only their reads give away: an index under any name, and
/// within one sample a file that repeats one of a pair, whose reads would be screened again without their mates.
pub(super) fn leave_out_beside_mates(files: &mut [Candidate], in_one_sample: bool) {
    let mut mates = HashMap::<_, Vec<usize>>::new();
    for (at, file) in files.iter().enumerate().filter(|(_, file)| file.role == Role::Mate) {
        mates.entry(file.start()).or_default().push(at);
    }
    let (mut indexes, mut repeats) = (Vec::new(), Vec::new());
    for (at, file) in files.iter().enumerate().filter(|(_, file)| file.role == Role::Open) {
        let mut beside = mates.get(&file.start()).into_iter().flatten().copied();
        let is_indexed = |&mate: &usize| {
            let reads = &files[mate];
            !file.preview.is_fasta
                && is_as_short_as_index(file, reads, LONGEST_LONE_INDEX)
                && file.preview.is_in_step_with(&reads.preview)
                && (in_one_sample
                    || reads.preview.run().is_some()
                    || common_words(&file.label, &reads.label).is_some())
        };
        if let Some(mate) = beside.clone().find(is_indexed) {
            indexes.push((at, mate));
        } else if in_one_sample {
            let is_repeated = |&mate: &usize| files[mate].preview.kinship(&file.preview) == Kinship::Repeats;
            repeats.extend(beside.find(is_repeated).map(|mate| (at, mate)));
        }
    }
    indexes.into_iter().for_each(|(index, reads)| leave_out_index(files, index, reads));
    repeats.into_iter().for_each(|(repeat, original)| leave_out_repeat(files, repeat, original));
}

fn is_as_short_as_index(index: &Candidate, reads: &Candidate, limit: usize) -> bool {
    let len = index.preview.longest();
    !index.preview.is_empty() && index.preview.is_uniform() && len <= limit && len < reads.preview.longest()
}

fn leave_out_index(files: &mut [Candidate], index: usize, reads: usize) {
    let warning = format!(
        "{}: left out, as it holds indexes or UMIs and no reads; if they are reads, name the file itself as input",
        shown(&files[index].path)
    );
    leave_out(files, index, reads, warning);
}

fn leave_out_repeat(files: &mut [Candidate], repeat: usize, original: usize) {
    let warning = format!(
        "{}: left out, as it starts with the same reads as {}; move away the one that is not wanted",
        shown(&files[repeat].path),
        shown(&files[original].path)
    );
    leave_out(files, repeat, original, warning);
}

fn leave_out(files: &mut [Candidate], surplus: usize, kept: usize, warning: String) {
    files[surplus].role = Role::LeftOut;
    let earlier = std::mem::take(&mut files[surplus].warnings);
    files[kept].warnings.extend([warning].into_iter().chain(earlier));
}
