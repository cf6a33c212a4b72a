//! Files whose names pair them with no other: mates under other names, and the orphans of a pair.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::Grouping;
use super::label::common_words;
use crate::input::{Layout, Sample, Source, label_of, natural_order};
use crate::util::quoting::{printable, shown};
use crate::util::temporary::folder_of;

impl Grouping {
    /// Adds each of `files` to `samples`: with its mate, as the single reads of a pair, or on its own.
    pub(super) fn place_strays(
        &self,
        mut files: Vec<PathBuf>,
        samples: &mut Vec<Sample>,
        in_one_sample: bool,
    ) {
        files.sort_by(|one, other| natural_order(one, other));
        let mut by_first_read = BTreeMap::<_, Vec<PathBuf>>::new();
        for file in files {
            let key = (folder_of(&file).to_path_buf(), self.preview(&file).first_spot().to_vec());
            by_first_read.entry(key).or_default().push(file);
        }
        let mut left = Vec::new();
        for files in by_first_read.into_values() {
            match self.certain_pair(&files, in_one_sample) {
                Some(sample) => samples.push(sample),
                None => left.extend(files),
            }
        }
        for file in left {
            // Archives put the reads that lost their mates into `SRR1.fastq`, beside `SRR1_1` and `SRR1_2`.
            let label = label_of(&file);
            let is_its_pair = |sample: &&mut Sample| {
                let first = sample.files()[0];
                sample.name == label
                    && matches!(sample.lanes[..], [Layout::Paired(..)])
                    && folder_of(first) == folder_of(&file)
                    && (self.preview(&file).is_empty()
                        || self.preview(first).is_fasta == self.preview(&file).is_fasta)
                    && self.preview(first).first_spot() != self.preview(&file).first_spot()
            };
            match samples.iter_mut().find(is_its_pair) {
                Some(sample) => sample.lanes.push(self.lane(file)),
                None => samples.push(self.alone(file)),
            }
        }
    }

    /// The sample of two files, if their reads can only be mates.
    fn certain_pair(&self, files: &[PathBuf], in_one_sample: bool) -> Option<Sample> {
        let [one, other] = files else { return None };
        let numbers = [one, other].map(|file| self.preview(file).mate_number());
        // Simulators and renaming tools give the reads of every sample the same names.
        let is_certain = match numbers {
            [Some(first), Some(second)] => first != second,
            _ => is_unique_to_a_run(self.preview(one).first_name()),
        };
        let labels = [label_of(one), label_of(other)];
        let name = common_words(&labels[0], &labels[1]).or(in_one_sample.then_some(""))?;
        let [first, second] =
            if numbers[1].is_some() && numbers[1] < numbers[0] { [other, one] } else { [one, other] };
        let are_reads =
            [one, other].iter().all(|file| self.preview(file).longest() > super::LONGEST_LONE_INDEX);
        (is_certain && are_reads && self.may_be_mates(one, other)).then(|| {
            Sample::new(name, Layout::Paired(Source::Path(first.clone()), Source::Path(second.clone())))
        })
    }

    /// Warns each sample with a file of single reads that another such file may hold the mates of.
    pub(crate) fn warn_of_split_mates<'a>(&self, samples: impl Iterator<Item = &'a mut Sample>) {
        /// Many files with one first read come from a simulator, so a few comparisons say enough.
        const COMPARED: usize = 8;
        let mut samples: Vec<_> = samples.collect();
        let mut by_first_read = BTreeMap::<Vec<u8>, Vec<(usize, PathBuf)>>::new();
        for (number, sample) in samples.iter().enumerate().filter(|(_, sample)| sample.defect.is_none()) {
            for lane in &sample.lanes {
                if let Layout::Single(Source::Path(file)) = lane {
                    let files = by_first_read.entry(self.preview(file).first_spot().to_vec()).or_default();
                    files.push((number, file.clone()));
                }
            }
        }
        for files in by_first_read.values() {
            for (number, file) in files {
                let mut others = files.iter().map(|(_, other)| other).take(COMPARED);
                if let Some(other) = others.find(|other| self.may_be_mates(file, other)) {
                    samples[*number].warnings.push(self.split_mates(file, other));
                }
            }
        }
    }

    fn split_mates(&self, file: &Path, other: &Path) -> String {
        let remedy = match self.pairing {
            super::Pairing::Single => {
                "leave out layout = \"single\", and give them as fastq_1 and fastq_2 in one row of a sheet"
            }
            _ => self.syntax.choose(
                "give them as READS and MATES",
                "give them as fastq_1 and fastq_2 in one row of a sheet, and nowhere else",
            ),
        };
        format!(
            "{}: its reads ({} first) are named as the mates of those in {}, but are taken as single; if they are mates, {remedy}",
            shown(file),
            printable(self.preview(file).first_name()),
            shown(other),
        )
    }
}

/// Whether a name holds Illumina's instrument, lane, tile and position, or a run of the public archives.
fn is_unique_to_a_run(name: &[u8]) -> bool {
    matches!(name, [b'S' | b'E' | b'D', b'R', b'R', b'0'..=b'9', ..])
        || name.iter().filter(|&&byte| byte == b':').count() >= 4
}
