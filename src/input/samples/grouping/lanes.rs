//! From pairs and single files to named samples: lanes are joined, and orphans go to their pairs.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::candidate::{Candidate, Role};
use super::label::{Mark, without_lane};
use super::marks::{SampleName, names_orphans};
use super::pairs::Pair;
use super::{Grouping, Pairing, name_of_folder};
use crate::input::{Layout, Sample, Source};
use crate::util::quoting::shown;

/// A sample, or one of its lanes.
struct Part<'a> {
    sample: Sample,
    first: &'a Candidate,
    long_name: String,
}

impl<'a> Part<'a> {
    fn new(name: SampleName, lane: Layout, files: &[&'a Candidate]) -> Self {
        // A sample's name cannot start with a dot.
        let folder = || name_of_folder(files[0].folder()).trim_start_matches('.').to_owned();
        let or_folder = |name: String| if name.is_empty() { folder() } else { name };
        let sample = Sample {
            defect: files.iter().find_map(|file| file.defect.clone()),
            warnings: files.iter().flat_map(|file| file.warnings.clone()).collect(),
            ..Sample::new(or_folder(name.short), lane)
        };
        Self { sample, first: files[0], long_name: or_folder(name.long) }
    }

    /// Tells the lanes of a sample apart, and orders them.
    fn place(&self) -> (&'a str, Option<Mark>) {
        let stem = self.first.marked.as_ref().map_or(&self.first.label, |(stem, _)| stem);
        (stem, self.first.mark().filter(|_| self.first.role != Role::Mate))
    }
}

impl Grouping {
    pub(super) fn assemble(&self, files: &[Candidate], pairs: Vec<Pair>) -> Vec<Sample> {
        let (mut lanes, mut parts, mut loose) = (Vec::new(), Vec::new(), Vec::new());
        for Pair { files: mates, name, is_lane } in pairs {
            let mates = mates.map(|at| &files[at]);
            let [first, second] = mates.map(|file| Source::Path(file.path.clone()));
            let part = Part::new(name, Layout::Paired(first, second), &mates);
            if is_lane { &mut lanes } else { &mut parts }.push(part);
        }
        for file in files.iter().filter(|file| !matches!(file.role, Role::Mate | Role::LeftOut)) {
            match self.stem_of_lane(file) {
                Some(stem) => lanes.push(self.alone(file, without_lane(stem))),
                None => loose.push(file),
            }
        }
        parts.extend(join(lanes));
        let mut of_pairs = HashMap::new();
        for (at, part) in parts.iter().enumerate() {
            if let [Layout::Paired(..)] = part.sample.lanes[..] {
                of_pairs.insert((part.first.folder(), part.sample.name.clone()), at);
            }
        }
        for file in loose {
            // Archives put the reads that lost their mates into `SRR1.fastq`, beside `SRR1_1` and `SRR1_2`.
            let has_its_orphans = |&&at: &&usize| {
                let (pairs, orphans) = (&parts[at].first.preview, &file.preview);
                (orphans.is_empty() || pairs.is_fasta == orphans.is_fasta)
                    && pairs.first_spot() != orphans.first_spot()
            };
            let part = self.alone(file, &file.label);
            match of_pairs.get(&(file.folder(), file.label.clone())).filter(has_its_orphans) {
                Some(&at) => parts[at].sample.absorb(Sample { defect: None, ..part.sample }),
                None => parts.push(part),
            }
        }
        with_distinct_names(parts)
    }

    /// The label without its mark, of a file that has no mate but is named as a lane's reads.
    fn stem_of_lane<'a>(&self, file: &'a Candidate) -> Option<&'a str> {
        let (stem, mark) = file.marked.as_ref().filter(|_| self.pairs_files())?;
        let is_of_lane = matches!(mark, Mark::Read(1 | 2)) || file.has_index || file.role == Role::Rival;
        (is_of_lane && file.role != Role::Replicate).then_some(stem)
    }

    fn alone<'a>(&self, file: &'a Candidate, name: &str) -> Part<'a> {
        let mut part = Part::new(SampleName::only(name), self.lane(file.path.clone()), &[file]);
        let awaits_mate = self.pairs_files()
            && (file.role, file.mark()) == (Role::Open, Some(Mark::Read(2)))
            && !(file.has_index || file.preview.is_assembly() || names_orphans(&file.label));
        if awaits_mate || self.pairing == Pairing::Paired && !part.sample.has_pairs() {
            part.sample.defect.get_or_insert_with(|| self.no_mate(&file.path));
        }
        part
    }

    fn no_mate(&self, file: &Path) -> String {
        let remedy = match self.pairing {
            Pairing::Paired => "leave out layout = \"paired\"",
            _ => self
                .syntax
                .choose("give it as READS on its own", "give it a row of a sheet, in place of 'files'"),
        };
        format!("{}: no file beside it is named as its mate; if it has none, {remedy}", shown(file))
    }
}

/// Joins the lanes of one folder that have one name.
fn join(mut lanes: Vec<Part<'_>>) -> Vec<Part<'_>> {
    lanes.sort_by_key(Part::place);
    let (mut joined, mut apart) = (BTreeMap::<_, (Part<'_>, _)>::new(), Vec::new());
    for lane in lanes {
        let is_numbered = matches!(lane.first.mark(), Some(Mark::Number(_)));
        let (key, place) = ((lane.first.folder(), lane.long_name.clone(), is_numbered), lane.place());
        match joined.get_mut(&key) {
            // Other reads under one name give a second sample of that name, which a job refuses.
            Some((_, last)) if *last == place => apart.push(lane),
            Some((part, last)) => {
                if (part.first.role == Role::Mate) != (lane.first.role == Role::Mate) {
                    let [one, other] = [part.first, lane.first].map(|file| shown(&file.path));
                    part.sample.defect.get_or_insert(format!(
                        "some of its lanes have two files and some have one, as {one} and {other} show; \
                         add the missing mate"
                    ));
                }
                part.sample.absorb(lane.sample);
                *last = place;
            }
            None => _ = joined.insert(key, (lane, place)),
        }
    }
    joined.into_values().map(|(part, _)| part).chain(apart).collect()
}

/// Raw and trimmed reads often lie side by side, and then the words after the marks tell them apart.
fn with_distinct_names(parts: Vec<Part<'_>>) -> Vec<Sample> {
    let mut counts = HashMap::<String, usize>::new();
    parts.iter().for_each(|part| *counts.entry(part.sample.name.clone()).or_default() += 1);
    let named = |Part { sample, long_name, .. }| match counts[&sample.name] {
        1 => sample,
        _ => Sample { name: long_name, ..sample },
    };
    parts.into_iter().map(named).collect()
}
