//! A last look at all samples, however they were put together: for mates that are apart, reads that a
//! sample has twice, and reads that no sample has.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::label::SEPARATORS;
use super::marks::{MarkKind, Marks, names_orphans, numbers, outline};
use super::mix_ups::warn_of_twins;
use super::{Grouping, Pairing};
use crate::input::parsing::preview::{Kinship, Preview, bam_header};
use crate::input::samples::skipped::ReadSearch;
use crate::input::{Layout, Sample, Source, label_of, natural_order};
use crate::util::quoting::{printable, shown};
use crate::util::temporary::folder_of;

/// A file that a sample reads.
pub(super) struct Placed {
    pub(super) path: PathBuf,
    pub(super) preview: Rc<Preview>,
    pub(super) sample: usize,
    /// Whether its reads are screened without a mate.
    is_single: bool,
}

impl Grouping {
    /// Adds to the samples' warnings, and returns those about `skipped`, which belongs to no sample. The
    /// folders in `results` hold no input.
    pub(crate) fn review(
        &self,
        samples: &mut [Sample],
        skipped: &[PathBuf],
        results: &[&Path],
    ) -> Vec<String> {
        let files = self.placed(samples);
        let known = self.warn_of_kin(&files, samples);
        self.warn_of_names(&files, &known, samples);
        warn_of_twins(&files, samples);
        if skipped.is_empty() && samples.iter().all(|sample| sample.skipped.is_empty()) {
            return Vec::new();
        }
        let accounted = files.iter().map(|file| &*file.path).chain(results.iter().copied());
        let search = ReadSearch::new(accounted, files.iter().all(|file| file.preview.is_fasta));
        for sample in samples {
            sample.warnings.extend(search.warnings(&std::mem::take(&mut sample.skipped), self.syntax));
        }
        search.warnings(skipped, self.syntax)
    }

    /// In natural order.
    fn placed(&self, samples: &[Sample]) -> Vec<Placed> {
        let mut files = Vec::new();
        for (sample, lane) in
            samples.iter().enumerate().flat_map(|(at, it)| it.lanes.iter().map(move |lane| (at, lane)))
        {
            for path in lane.sources().into_iter().filter_map(|source| source.path()) {
                let preview = self.preview(path);
                let is_single = match lane {
                    Layout::Mixed(_) => !preview.is_interleaved(),
                    _ => matches!(lane, Layout::Single(_)),
                };
                files.push(Placed { path: path.into(), preview, sample, is_single });
            }
        }
        files.sort_by(|one, other| natural_order(&one.path, &other.path));
        files
    }

    /// Returns for each file whether it was found to be apart from its mates.
    fn warn_of_kin(&self, files: &[Placed], samples: &mut [Sample]) -> Vec<bool> {
        /// Many files with one spot come from a simulator, so the few that are nearest by name say enough.
        const NEAREST: usize = 4;
        let mut is_apart = vec![false; files.len()];
        let mut by_spot = HashMap::<&[u8], Vec<usize>>::new();
        for (at, file) in files.iter().enumerate().filter(|(_, file)| !file.preview.is_assembly()) {
            for spot in BTreeSet::from_iter(file.preview.spots()) {
                by_spot.entry(spot).or_default().push(at);
            }
        }
        for (at, file) in files.iter().enumerate().filter(|(_, file)| !file.preview.is_assembly()) {
            let nearest = file.preview.spots().flat_map(|spot| {
                let sharing = &by_spot[spot];
                let own = sharing.partition_point(|&other| other < at);
                &sharing[own.saturating_sub(NEAREST)..sharing.len().min(own + 1 + NEAREST)]
            });
            let others = BTreeSet::from_iter(nearest.copied().filter(|&other| other != at));
            let others = Vec::from_iter(others.into_iter().map(|other| &files[other]));
            let sample = &mut samples[file.sample];
            sample.warnings.extend(self.warning_of_repeats(file, &others));
            sample.warnings.extend(self.warning_of_mates(file, &others).inspect(|_| is_apart[at] = true));
        }
        is_apart
    }

    /// Warns of two files that are named as a pair and are read alone, whatever their reads are called: an instrument
    /// may mark mates in a way that is not known here.
    fn warn_of_names(&self, files: &[Placed], is_apart: &[bool], samples: &mut [Sample]) {
        let (mut sets, mut series) = (BTreeMap::<_, Vec<_>>::new(), HashSet::new());
        for (file, is_apart) in files.iter().zip(is_apart).filter(|_| self.pairs_files()) {
            let (folder, label, reads) = (folder_of(&file.path), label_of(&file.path), &file.preview);
            series.extend(
                numbers(&label).into_iter().filter(|it| !matches!(it.0, 1 | 2)).map(|it| (folder, it.1)),
            );
            let may_have_mates = !(reads.is_empty() || reads.is_assembly() || reads.is_interleaved());
            if file.is_single && may_have_mates && !is_apart && !names_orphans(&label) {
                sets.entry((folder, outline(&label))).or_default().push((file, label));
            }
        }
        for ((folder, _), set) in &sets {
            for ((one, first), (other, second)) in
                set.iter().flat_map(|one| set.iter().map(move |it| (one, it)))
            {
                let is_pair = |marks: Marks| {
                    marks.kind != MarkKind::Doubtful
                        && marks.series.is_none_or(|it| !series.contains(&(*folder, it)))
                };
                if Marks::between(first, second).is_some_and(is_pair)
                    && one.preview.kinship(&other.preview) != Kinship::Repeats
                {
                    let (warning, known) = (
                        self.warning_of_unpaired([&one.path, &other.path]),
                        &mut samples[one.sample].warnings,
                    );
                    known.extend((!known.contains(&warning)).then_some(warning));
                }
            }
        }
    }

    /// The later of two files gets it.
    fn warning_of_repeats(&self, file: &Placed, others: &[&Placed]) -> Option<String> {
        let may_be_slip = |other: &Placed| {
            let gathered = self.gathered.borrow();
            gathered.contains(&file.path) || gathered.contains(&other.path) || are_named_alike(file, other)
        };
        let mut earlier = others.iter().filter(|other| natural_order(&other.path, &file.path).is_lt());
        let other = earlier.find(|other| repeats_within_sample(file, other) && may_be_slip(other))?;
        Some(format!(
            "{}: it has reads that {} has too, as a copy or a trimmed or joined file does, so they count twice; \
             give the sample only one of the two",
            shown(&file.path),
            shown(&other.path)
        ))
    }

    fn warning_of_mates(&self, file: &Placed, others: &[&Placed]) -> Option<String> {
        // Then its reads are screened with their mates as well.
        let has_them_paired = |other: &&Placed| {
            !other.is_single && (other.path == file.path || repeats_within_sample(file, other))
        };
        if !file.is_single || others.iter().any(has_them_paired) {
            return None;
        }
        let mates = others.iter().filter(|other| {
            may_belong_together(file, other) && file.preview.kinship(&other.preview) == Kinship::Mates
        });
        let mate = mates.max_by_key(|other| (other.is_single, likeness(&file.path, &other.path)))?;
        Some(self.split_mates(file, mate))
    }

    fn split_mates(&self, file: &Placed, other: &Placed) -> String {
        let remedy = match self.pairing {
            Pairing::Single => {
                "leave out layout = \"single\", and give them as fastq_1 and fastq_2 in one row of a sheet"
            }
            Pairing::Mixed => {
                "leave out layout = \"mixed\", and give them as fastq_1 and fastq_2 in one row of a sheet"
            }
            _ => self.syntax.choose(
                "give them as READS and MATES",
                "give them as fastq_1 and fastq_2 in one row of a sheet, and nowhere else",
            ),
        };
        let first = match file.preview.is_in_step_with(&other.preview) {
            true => "",
            false => "bring them into one order, as `seqkit pair` does; then ",
        };
        format!(
            "{}: its reads ({} first) are named as the mates of those in {}, but are taken as single; if they are mates, {first}{remedy}",
            shown(&file.path),
            printable(file.preview.first_name()),
            shown(&other.path),
        )
    }
}

/// A file that has its mate shares the names of simulated reads with other samples by chance.
fn may_belong_together(single: &Placed, other: &Placed) -> bool {
    other.is_single
        || other.sample == single.sample
        || single.preview.run().is_some()
        || folder_of(&single.path) == folder_of(&other.path) && are_named_alike(single, other)
}

/// Whether two files' names start with the same word.
fn are_named_alike(one: &Placed, other: &Placed) -> bool {
    let [one, other] = [one, other].map(|file| label_of(&file.path));
    one.split(SEPARATORS).next() == other.split(SEPARATORS).next()
}

fn repeats_within_sample(one: &Placed, other: &Placed) -> bool {
    one.sample == other.sample
        && one.preview.kinship(&other.preview) == Kinship::Repeats
        && !have_other_read_groups(one, other)
}

/// Then two BAM files declare themselves to be of different runs or libraries.
fn have_other_read_groups(one: &Placed, other: &Placed) -> bool {
    let read_groups = |file: &Placed| {
        let header = bam_header(&Source::Path(file.path.clone()))?;
        let lines = header.lines().filter(|line| line.starts_with(b"@RG\t"));
        Some(BTreeSet::from_iter(lines.map(<[u8]>::to_vec))).filter(|lines| !lines.is_empty())
    };
    read_groups(one).zip(read_groups(other)).is_some_and(|(one, other)| one.is_disjoint(&other))
}

/// The bytes that two files' names start with alike.
fn likeness(one: &Path, other: &Path) -> usize {
    label_of(one).bytes().zip(label_of(other).bytes()).take_while(|(a, b)| a == b).count()
}
