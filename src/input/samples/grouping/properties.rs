//! What holds of any folder, tried on generated ones.

use std::collections::HashSet;
use std::io::Write;

use super::*;
use crate::testing::{Random, random_bases};

/// What a name may have for the first mate and for the second. Tools add one after another.
const MARKS: &[[&str; 2]] = &[
    ["R1", "R2"],
    ["r1", "r2"],
    ["1", "2"],
    ["1P", "2P"],
    ["read1", "read2"],
    ["mate1", "mate2"],
    ["F", "R"],
    ["fwd", "rev"],
    ["forward", "reverse"],
    ["left", "right"],
];
/// What both mates' names may have, around their marks.
const SHARED: &[&str] = &["S3", "L002", "001", "L01", "17", "val", "trimmed", "paired", "clean", "hg38"];
const SUFFIXES: &[&str] = &[".fq", ".fastq", ".fq.gz", ".fastq.gz", ".fq.zst"];
const NO_READS: &[(&str, &str)] = &[
    ("md5sum.txt", "d41d8cd98f00b204e9800998ecf8427e  a.fq.gz\n"),
    ("fastp.json", "{}\n"),
    ("report.html", "<html></html>\n"),
    ("logs/trim.log", ">>> Now trimming <<<\n"),
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum ReadNames {
    Illumina,
    Archive,
    Slash,
    /// The sample's own, with no sign of a mate.
    Plain,
    /// The same in every sample.
    Simulated,
}

/// A folder, and what is true of its files.
struct Delivery {
    random: Random,
    folder: tempfile::TempDir,
    /// Mates whose names differ only in marks.
    marked: Vec<[PathBuf; 2]>,
    other_mates: Vec<[PathBuf; 2]>,
    /// Each file with reads, and its copy if it has one.
    with_reads: Vec<Vec<PathBuf>>,
    without_reads: Vec<PathBuf>,
}

impl Delivery {
    fn new(seed: u64) -> Self {
        let mut delivery = Self {
            random: Random(seed),
            folder: tempfile::tempdir().unwrap(),
            marked: Vec::new(),
            other_mates: Vec::new(),
            with_reads: Vec::new(),
            without_reads: Vec::new(),
        };
        for sample in ["gut", "liver2", "Maus-7", "soil.b"].into_iter().take(1 + delivery.random.below(4)) {
            delivery.add_sample(sample);
        }
        for (name, text) in NO_READS.iter().take(delivery.random.below(NO_READS.len() + 1)) {
            let path = delivery.write(name, text);
            delivery.without_reads.push(delivery.entry_of(&path));
        }
        delivery
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.below(items.len())]
    }

    fn add_sample(&mut self, sample: &str) {
        use ReadNames::*;
        let (names, count) =
            (self.pick(&[Illumina, Archive, Slash, Plain, Simulated]), 3 + self.random.below(60));
        let run = self.random.below(1 << 30);
        let mut reads = |mate: usize, numbers: std::ops::Range<usize>, len: usize| -> String {
            let record = |number: usize| {
                let header = match names {
                    Illumina => format!("M{run}:7:FLOW:1:1101:{number}:9 {mate}:N:0:ACGT"),
                    Archive => format!("SRR{run}.{} length={len}", number + 1),
                    Slash => format!("V{run}L1C001R{number:07}/{mate}"),
                    Plain => format!("of{run}read{number}"),
                    Simulated => format!("read{number}"),
                };
                let bases = random_bases(self.random.below(usize::MAX) as u64, b"ACGT", len);
                format!("@{header}\n{}\n+\n{}\n", str::from_utf8(&bases).unwrap(), "I".repeat(len))
            };
            numbers.map(record).collect()
        };
        let [first, second] = [1, 2].map(|mate| reads(mate, 0..count, 60));
        let (filtered, index) = (reads(2, 1..count, 60), reads(1, 0..count, 8));
        let orphans = [reads(1, 100..103, 60), reads(2, 200..205, 60)];

        match self.random.below(8) {
            0 => _ = self.add_reads(&format!("{sample}_all"), &first),
            1 if names != Simulated => {
                let [one, other] = self.pick(&[["x", "y"], ["R1", "R2_trimmed"], ["top", "bottom"]]);
                let second = if self.random.below(2) == 0 { &second } else { &filtered };
                let files = [(one, &first), (other, second)];
                let files = files.map(|(word, text)| self.add_reads(&format!("{sample}_{word}"), text));
                self.other_mates.push(files);
            }
            2 => {
                let name = self.pick(&["#.cram", "#.sam", "#_sequence.txt", "#.fq.lz4", "#/pass/chunk_0.fq"]);
                let path = self.write(&name.replace('#', sample), &first);
                self.with_reads.push(vec![self.entry_of(&path)]);
            }
            kind => {
                let labels = self.marked_labels(sample);
                let second = if kind == 3 { &filtered } else { &second };
                let files = [self.add_reads(&labels[0], &first), self.add_reads(&labels[1], second)];
                self.marked.push(files);
                if kind == 4 {
                    self.add_reads(&format!("{sample}_barcodes"), &index);
                } else if kind == 5 && names != Simulated {
                    let labels =
                        self.pick(&[["1U", "2U"], ["R1_unpaired", "R2_unpaired"], ["single_1", "single_2"]]);
                    for (label, text) in labels.iter().zip(&orphans) {
                        self.add_reads(&format!("{sample}_{label}"), text);
                    }
                }
            }
        }
    }

    fn marked_labels(&mut self, sample: &str) -> [String; 2] {
        let mut labels = [sample.to_owned(), sample.to_owned()];
        let mut words = vec![self.pick(MARKS)];
        for _ in 0..self.random.below(4) {
            let word = if self.random.below(3) == 0 { self.pick(MARKS) } else { [self.pick(SHARED); 2] };
            words.insert(self.random.below(words.len() + 1), word);
        }
        for word in words {
            let separator = self.pick(&["_", "_", ".", "-"]);
            labels.iter_mut().zip(word).for_each(|(label, word)| *label += &[separator, word].concat());
        }
        labels
    }

    /// Sometimes with a copy in another compression.
    fn add_reads(&mut self, label: &str, text: &str) -> PathBuf {
        let suffixes = HashSet::from([self.pick(SUFFIXES), self.pick(SUFFIXES)]);
        let wanted = if self.random.below(6) == 0 { 2 } else { 1 };
        let suffixes = SUFFIXES.iter().filter(|suffix| suffixes.contains(**suffix)).take(wanted);
        let copies = Vec::from_iter(suffixes.map(|suffix| self.write(&format!("{label}{suffix}"), text)));
        self.with_reads.push(copies.clone());
        copies[0].clone()
    }

    fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        let bytes = match name.rsplit('.').next() {
            Some("gz") => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
                encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
            }
            Some("zst") => zstd::encode_all(text.as_bytes(), 1).unwrap(),
            _ => text.into(),
        };
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    /// The file itself, or the subfolder that it lies in.
    fn entry_of(&self, path: &Path) -> PathBuf {
        path.ancestors().find(|it| it.parent() == Some(self.folder.path())).unwrap().into()
    }

    /// The first of the copies that `file` is among.
    fn original<'a>(&'a self, file: &Path) -> &'a PathBuf {
        &self.with_reads.iter().find(|copies| copies.iter().any(|copy| copy == file)).unwrap()[0]
    }

    fn check(&self, samples: &[Sample], warnings: &[String]) -> Result<(), String> {
        let said =
            samples.iter().flat_map(|sample| sample.warnings.iter().chain(&sample.defect)).chain(warnings);
        let paths_in = |message: &String| -> Vec<PathBuf> {
            let words = message.split([' ', ',', ':', ';']).map(PathBuf::from);
            words.filter(|word| word.starts_with(self.folder.path())).collect()
        };
        let left_out = said.clone().filter_map(|message| message.split_once(": left out"));
        let left_out = Vec::from_iter(left_out.flat_map(|(files, _)| paths_in(&files.to_owned())));
        let named = Vec::from_iter(said.map(paths_in));
        let read = Vec::from_iter(samples.iter().flat_map(Sample::files));
        let lanes = samples.iter().flat_map(|sample| &sample.lanes).map(Layout::sources);
        let pairs = lanes.filter(|files| files.len() == 2);
        let pairs =
            Vec::from_iter(pairs.map(|files| [0, 1].map(|at| self.original(files[at].path().unwrap()))));
        let require = |holds: bool, what: &str, files: &[PathBuf]| match holds {
            true => Ok(()),
            false => Err(format!("{what}: {files:?}")),
        };

        for mates in &self.marked {
            require(pairs.contains(&mates.each_ref()), "not paired", mates)?;
        }
        for mates @ [one, other] in &self.other_mates {
            let names_both = |files: &Vec<PathBuf>| {
                mates
                    .iter()
                    .all(|mate| files.iter().any(|file| file.is_file() && self.original(file) == mate))
            };
            let is_paired = pairs.contains(&[one, other]) || pairs.contains(&[other, one]);
            require(is_paired || named.iter().any(names_both), "apart in silence", mates)?;
        }
        for pair in &pairs {
            let mut mates = self.marked.iter().chain(&self.other_mates);
            let are_mates = mates.any(|mates| pair.iter().all(|file| mates.contains(file)));
            require(are_mates, "no mates", &pair.map(PathBuf::clone))?;
        }
        for copies in &self.with_reads {
            let times = |file: &PathBuf| read.iter().filter(|it| *it == file).count();
            let is_accounted_for = |file| times(file) + usize::from(left_out.contains(file)) == 1;
            require(copies.iter().all(is_accounted_for), "neither read once nor left out", copies)?;
            require(copies.iter().map(times).sum::<usize>() <= 1, "read twice", copies)?;
        }
        let is_named = |file| named.iter().flatten().any(|it| it == file);
        require(!self.without_reads.iter().any(is_named), "named without reads", &self.without_reads)
    }
}

/// As a job's `files` and as one sample.
fn try_folder(seed: u64) -> Result<(), String> {
    let delivery = Delivery::new(seed);
    let folder = delivery.folder.path();
    let Listing { files, skipped } = Listing::of(folder).unwrap();

    let grouping = Grouping::new(Pairing::Auto, true, Syntax::JobFile);
    let mut samples = grouping.samples(files.clone());
    let warnings = grouping.review(&mut samples, &skipped, &[]);
    delivery.check(&samples, &warnings).map_err(|fault| format!("as samples: {fault}"))?;

    let reversed = grouping.samples(files.into_iter().rev().collect());
    let outline = |sample: &Sample| format!("{} {:?}", sample.name, sample.lanes);
    if !samples.iter().map(outline).eq(reversed.iter().map(outline)) {
        return Err("the order of the files changes the samples".to_owned());
    }

    let grouping = Grouping::new(Pairing::Auto, true, Syntax::CommandLine);
    let (mut samples, refusal) = match grouping.folder(folder) {
        Ok(sample) => (vec![sample], Vec::new()),
        Err(refusal) => (Vec::new(), refusal.split("; ").map(str::to_owned).collect()),
    };
    grouping.review(&mut samples, &[], &[]);
    delivery.check(&samples, &refusal).map_err(|fault| format!("as one sample: {fault}"))
}

#[test]
fn mates_are_paired_or_named_and_no_reads_go_unnoticed() {
    let faults =
        (0..400).filter_map(|seed| try_folder(seed).err().map(|fault| format!("seed {seed}, {fault}")));
    let faults = Vec::from_iter(faults.take(20));
    assert!(faults.is_empty(), "{faults:#?}");
}
