//! Which files are mates. Their reads' names say that, and their own names break ties.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::PathBuf;

use super::candidate::{Candidate, Role, sets_by};
use super::label::{Mark, common_words};
use super::marks::{MarkKind, Marks, SampleName, names_orphans, numbers, outline};
use super::surplus::LONGEST_LONE_INDEX;
use super::{Grouping, Pairing};
use crate::input::Source;
use crate::input::formats::mates::LONGEST_FASTA_MATE;
use crate::input::parsing::preview::{Kinship, Preview};
use crate::util::quoting::shown;

pub(super) struct Pair {
    /// The positions of the first mate and the second.
    pub(super) files: [usize; 2],
    pub(super) name: SampleName,
    /// Whether it takes in other lanes of its name.
    pub(super) is_lane: bool,
}

/// Two files whose names differ in marks alone.
struct Couple {
    files: [usize; 2],
    marks: Marks,
}

/// What becomes of a couple whose first reads are no mates.
enum Verdict {
    /// It is read as a pair, which refuses mates that are out of step. Screened apart, they could pass as clean.
    Mates,
    Doubtful,
    Apart(Role),
}

/// Either file may yet be another's mate.
const UNRELATED: Verdict = Verdict::Apart(Role::Open);

/// Thousands of reads of each file of a couple, which are read only if something is asked of them.
struct DeeperLook<'a> {
    files: [&'a PathBuf; 2],
    previews: OnceCell<[Preview; 2]>,
}

impl<'a> DeeperLook<'a> {
    fn new(files: [&'a PathBuf; 2]) -> Self {
        Self { files, previews: OnceCell::new() }
    }

    fn previews(&self) -> &[Preview; 2] {
        self.previews.get_or_init(|| self.files.map(|file| Preview::deeper(&Source::Path(file.clone()))))
    }

    fn shows_mates(&self) -> bool {
        let [one, other] = self.previews();
        one.kinship(other) == Kinship::Mates
    }

    fn shows_other_counts(&self) -> bool {
        let [one, other] = self.previews();
        one.differs_in_count_from(other)
    }
}

pub(super) struct PairSearch<'a> {
    grouping: &'a Grouping,
    files: &'a mut [Candidate],
    /// Whether a number in a name is that of a chunk, and not of a sample.
    in_one_sample: bool,
    /// For a folder and a label with `#` for one number, the files that have another there than 1 or 2.
    series: HashMap<(PathBuf, String), Vec<(u64, usize)>>,
    pairs: Vec<Pair>,
}

impl<'a> PairSearch<'a> {
    /// Gives the files that it pairs their role.
    pub(super) fn run(grouping: &'a Grouping, files: &'a mut [Candidate], in_one_sample: bool) -> Vec<Pair> {
        let mut series = HashMap::<_, Vec<_>>::new();
        for (at, file) in files.iter().enumerate().filter(|(_, file)| file.role == Role::Open) {
            for (number, label) in numbers(&file.label).into_iter().filter(|(it, _)| !matches!(it, 1 | 2)) {
                series.entry((file.folder().into(), label)).or_default().push((number, at));
            }
        }
        let mut search = Self { grouping, files, in_one_sample, series, pairs: Vec::new() };
        search.refuse_rivals();
        let of_few = |file: &Candidate| matches!(file.mark().and_then(Mark::number), Some(1..=4));
        let mut sets = sets_by(search.files, |file| file.siblings().filter(|_| of_few(file)));
        sets.extend(sets_by(search.files, |file| Some((file.folder(), outline(&file.label)))));
        let couples = search.couples(&sets);
        search.pair_by_reads(&couples);
        search.settle(&couples);
        search.pair_without_marks();
        let mut sets = sets_by(search.files, |file| Some((file.start()?.1, outline(&file.label))));
        sets.retain(|set| set.len() == 2);
        search.pair_by_reads(&search.couples(&sets));
        search.pairs
    }

    fn both(&self, files: [usize; 2]) -> [&Candidate; 2] {
        files.map(|at| &self.files[at])
    }

    fn are_open(&self, couple: &Couple) -> bool {
        self.both(couple.files).iter().all(|file| file.role == Role::Open)
    }

    /// Fails `R1`, `R2` and `R3` of the same spots, if none is short enough for an index.
    fn refuse_rivals(&mut self) {
        let is_read = |file: &Candidate| !matches!(file.mark(), Some(Mark::Number(_)));
        for mut set in sets_by(self.files, |file| file.siblings().filter(|_| is_read(file))) {
            set.sort_by_key(|&at| self.files[at].mark());
            set.dedup_by_key(|at| self.files[*at].mark());
            let first = set[0];
            set.retain(|&at| at == first || self.files[first].preview.may_be_mates(&self.files[at].preview));
            if let [one, other, third, ..] = set[..] {
                let remedy = self.grouping.syntax.choose(
                    "give the two that are as READS and MATES",
                    "give the two that are as fastq_1 and fastq_2 of a sheet, in place of 'files'",
                );
                let [one, other, third] = [one, other, third].map(|at| shown(&self.files[at].path));
                self.files[first].defect = Some(format!(
                    "{third}: it is a third file of the reads in {one} and {other}, so which are mates is unclear; {remedy}"
                ));
                set.iter().for_each(|&at| self.files[at].role = Role::Rival);
            }
        }
    }

    /// Those within each set, the likeliest first. Simulators and renaming tools give the reads of every
    /// sample the same names, so a file can be in step with several.
    fn couples(&self, sets: &[Vec<usize>]) -> Vec<Couple> {
        let within = |set: &Vec<usize>| {
            Vec::from_iter(set.iter().flat_map(|&one| set.iter().map(move |&other| [one, other])))
        };
        let couple = |files: [usize; 2]| {
            let [one, other] = self.both(files);
            Some(Couple { files, marks: Marks::between(&one.label, &other.label)? })
        };
        let mut couples = Vec::from_iter(sets.iter().flat_map(within).filter_map(couple));
        couples.sort_by_key(|Couple { files, marks }| {
            let [one, other] = self.both(*files);
            let is_one_mate = one.preview.is_same_mate_as(&other.preview);
            let (is_doubtful, is_unusual) = (marks.kind == MarkKind::Doubtful, marks.stem.is_none());
            let suffixes_differ = one.path.extension() != other.path.extension();
            (is_one_mate, is_doubtful, is_unusual, marks.distance, marks.kind, suffixes_differ, *files)
        });
        couples.dedup_by_key(|couple| couple.files);
        couples
    }

    fn pair_by_reads(&mut self, couples: &[Couple]) {
        for couple in couples {
            if self.are_open(couple) && self.are_mates_by_reads(couple) {
                self.pair(couple);
            }
        }
    }

    fn are_mates_by_reads(&self, couple: &Couple) -> bool {
        let ([first, second], marks) = (self.both(couple.files), &couple.marks);
        let (one, other) = (&*first.preview, &*second.preview);
        let is_usual = marks.stem.is_some();
        if !one.is_in_step_with(other) {
            return false;
        }
        if one.is_assembly() || other.is_assembly() {
            return one.mate_number() != other.mate_number();
        }
        if is_usual && (marks.kind == MarkKind::Read || first.has_index) {
            return true;
        }
        let is_chunk_of_these = |&(number, at): &(u64, usize)| {
            !matches!(number, 3 | 4) && self.files[at].start() == first.start()
        };
        let is_short = |preview: &Preview| preview.longest() <= LONGEST_LONE_INDEX;
        match marks.kind {
            _ if one.is_interleaved() && other.is_interleaved() => false,
            _ if is_short(one) != is_short(other) && !is_usual => false,
            _ if self.others_in_series(couple).iter().any(is_chunk_of_these) => {
                one.are_certainly_mates(other)
            }
            MarkKind::Doubtful => one.are_certainly_mates(other),
            MarkKind::Number if is_usual => true,
            _ => one.may_be_mates(other) && !one.is_same_mate_as(other),
        }
    }

    fn others_in_series(&self, couple: &Couple) -> &[(u64, usize)] {
        let key =
            couple.marks.series.clone().map(|label| (self.files[couple.files[0]].folder().into(), label));
        key.and_then(|key| self.series.get(&key)).map_or(&[], Vec::as_slice)
    }

    fn pair(&mut self, Couple { files, marks }: &Couple) {
        let is_lane = marks.stem.is_some() || marks.kind == MarkKind::Read;
        let files = if marks.stem.is_some() { *files } else { self.in_order(*files) };
        self.add(Pair { files, name: marks.name.clone(), is_lane });
    }

    fn add(&mut self, pair: Pair) {
        pair.files.iter().for_each(|&at| self.files[at].role = Role::Mate);
        self.pairs.push(pair);
    }

    /// Turned round, if the reads say so.
    fn in_order(&self, [one, other]: [usize; 2]) -> [usize; 2] {
        match self.both([one, other]).map(|file| file.preview.mate_number()) {
            [Some(first), Some(second)] if first > second => [other, one],
            _ => [one, other],
        }
    }

    /// Decides on the couples that their first reads have not paired.
    fn settle(&mut self, couples: &[Couple]) {
        for couple in couples.iter().filter(|couple| couple.marks.kind != MarkKind::Doubtful) {
            let role = match self.are_open(couple).then(|| self.verdict(couple)) {
                None => continue,
                Some(Verdict::Mates) => {
                    self.pair(couple);
                    continue;
                }
                Some(Verdict::Apart(role)) => role,
                Some(Verdict::Doubtful) => {
                    let warning =
                        self.grouping.warning_of_unpaired(self.both(couple.files).map(|it| &*it.path));
                    self.files[couple.files[0]].warnings.push(warning);
                    Role::Orphan
                }
            };
            couple.files.iter().for_each(|&at| self.files[at].role = role);
        }
    }

    fn verdict(&self, couple: &Couple) -> Verdict {
        let ([first, second], marks) = (self.both(couple.files), &couple.marks);
        let (one, other) = (&*first.preview, &*second.preview);
        let deeper = DeeperLook::new([&first.path, &second.path]);
        let are_empty = one.is_empty() && other.is_empty();
        match marks.kind {
            MarkKind::LaterRead if first.has_index => Verdict::Mates,
            kind if self.grouping.pairing == Pairing::Paired && kind != MarkKind::LaterRead => Verdict::Mates,
            _ if one.is_assembly() || other.is_assembly() => Verdict::Apart(Role::Replicate),
            // There was a reason not to pair them.
            _ if one.is_in_step_with(other) => UNRELATED,
            MarkKind::LaterRead if deeper.shows_mates() => Verdict::Mates,
            MarkKind::LaterRead => UNRELATED,
            _ if are_empty && marks.kind == MarkKind::Read => Verdict::Mates,
            _ if names_orphans(&first.label) && !deeper.shows_mates() => Verdict::Apart(Role::Orphan),
            kind if kind == MarkKind::Read || one.is_other_mate_than(other) == Some(true) => {
                match self.grouping.check_names && self.lies_beside_pair(couple) && !deeper.shows_mates() {
                    true => Verdict::Doubtful,
                    false => Verdict::Mates,
                }
            }
            _ => self.verdict_on_weak_marks(couple, &deeper),
        }
    }

    /// For marks that are also given to patients, chunks and sexes.
    fn verdict_on_weak_marks(&self, couple: &Couple, deeper: &DeeperLook<'_>) -> Verdict {
        let ([one, other], marks) = (self.both(couple.files).map(|file| &*file.preview), &couple.marks);
        let (is_usual, is_in_series) = (marks.stem.is_some(), !self.others_in_series(couple).is_empty());
        let may_be_chunks = marks.kind == MarkKind::Number && (is_in_series || self.in_one_sample);
        if one.is_interleaved() || other.is_interleaved() {
            return UNRELATED;
        }
        if !self.grouping.check_names && !may_be_chunks && (is_usual || marks.kind == MarkKind::Side) {
            return Verdict::Mates;
        }
        let are_long_reads = one.longest().max(other.longest()) > LONGEST_FASTA_MATE;
        if are_long_reads || one.is_same_mate_as(other) {
            return UNRELATED;
        }
        // Each chunk of a series may number its reads anew.
        if (!is_in_series || one.run().is_some()) && deeper.shows_mates() {
            return Verdict::Mates;
        }
        if !is_usual || may_be_chunks || one.is_fasta {
            return UNRELATED;
        }
        if one.is_empty() || other.is_empty() || one.is_archived() && one.run() == other.run() {
            return Verdict::Mates;
        }
        if one.run() != other.run() || deeper.shows_other_counts() { UNRELATED } else { Verdict::Doubtful }
    }

    /// Whether a pair is named like the couple up to the marks, and the couple has a word of its own. A trimmer
    /// writes the reads that lose their mates into such files.
    fn lies_beside_pair(&self, couple: &Couple) -> bool {
        let [one, other] = self.both(couple.files);
        let Some(start) = common_words(&one.label, &other.label) else { return false };
        let words = one.label.split(|it: char| !it.is_alphabetic());
        self.pairs.iter().map(|pair| self.both(pair.files)).any(|[first, second]| {
            common_words(&first.label, &second.label) == Some(start)
                && first.folder() == one.folder()
                && words.clone().any(|word| !first.label.contains(word))
        })
    }

    /// Pairs the only two files of a folder that start with one spot, if their reads can only be mates.
    fn pair_without_marks(&mut self) {
        let are_reads = |file: &Candidate| file.preview.longest() > LONGEST_LONE_INDEX;
        for set in sets_by(self.files, |file| file.start().filter(|_| are_reads(file))) {
            let &[one, other] = &set[..] else { continue };
            let [first, second] = self.both([one, other]);
            if let Some(name) = common_words(&first.label, &second.label).or(self.in_one_sample.then_some(""))
                && first.preview.are_certainly_mates(&second.preview)
            {
                self.add(Pair {
                    files: self.in_order([one, other]),
                    name: SampleName::only(name),
                    is_lane: false,
                });
            }
        }
    }
}
