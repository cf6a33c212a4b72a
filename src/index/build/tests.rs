use std::fs;
use std::path::Path;

use proptest::prelude::*;

use super::resume::build_tuned;
use super::*;
use crate::input::Share;
use crate::testing::{Case, LIMITS, cases};

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn rows_are_the_sorted_suffixes(case in Case::any()) {
        let index = case.index();
        let text = index.text();
        let symbols: Vec<Option<u8>> = (0..text.len()).map(|position| text.symbol(position)).collect();
        let letters = case.records.iter().flat_map(|record| record.iter().map(|&letter| case.alphabet.encode(letter)).chain([None]));
        prop_assert_eq!(&symbols, &letters.collect::<Vec<_>>());

        let suffix = |position: usize| symbols[position..].split(Option::is_none).next().unwrap();
        let mut expected: Vec<usize> = (0..symbols.len()).filter(|&position| symbols[position].is_some()).collect();
        expected.sort_by_cached_key(|&position| suffix(position));
        let rows = index.rows();
        prop_assert_eq!((0..rows.len()).map(|row| rows.position(row)).collect::<Vec<_>>(), expected);
        index.verify()?;
    }

    #[test]
    fn the_bytes_depend_on_neither_chunks_nor_threads(case in Case::any()) {
        let (text, catalog) = case.text();
        let tuning = Tuning { force_wide: case.tuning.force_wide, ..Tuning::of(text.len()) };
        let plain = index_tuned(String::new(), text, catalog, Limits { threads: 1, ..LIMITS }, tuning)?;
        prop_assert_eq!(plain.bytes, case.index().bytes);
    }
}

struct Site {
    folder: tempfile::TempDir,
}

impl Site {
    fn new() -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap() };
        site.write_fasta(1);
        site
    }

    fn write_fasta(&self, seed: u64) {
        let letters = crate::testing::random_letters(seed, b"ACGT", 3000);
        fs::write(self.path("ref.fa"), [b">a\n", &letters[..], b"\n>b\n", &[b'A'; 900], b"\n"].concat())
            .unwrap();
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(name)
    }

    fn build(&self, name: &str, stage: Stage) -> Result<resume::Built> {
        let tune = |_| Tuning { capacity: 300, period_bits: 4, force_wide: false };
        build_tuned(&[Source::new(self.path("ref.fa"))], &self.path(name), stage, LIMITS, &tune)
    }

    fn part(&self, number: usize) {
        self.build("x.sfx", Stage::Part(Share { number, of: 3 })).unwrap();
    }

    fn assert_same_as_one_build(&self) {
        self.build("whole.sfx", Stage::Whole).unwrap();
        assert_eq!(fs::read(self.path("x.sfx")).unwrap(), fs::read(self.path("whole.sfx")).unwrap());
        assert!(!self.path("x.sfx.build").exists());
    }

    fn finish_error(&self) -> String {
        let error = self.build("x.sfx", Stage::Finish).err().unwrap().to_string();
        assert!(!self.path("x.sfx").exists());
        error
    }
}

fn zero(path: &Path) {
    fs::write(path, vec![0; fs::read(path).unwrap().len()]).unwrap();
}

#[test]
fn parts_built_at_once_join_into_the_same_bytes() {
    let site = Site::new();
    std::thread::scope(|scope| {
        for number in 1..=3 {
            let site = &site;
            scope.spawn(move || site.part(number));
        }
    });
    site.build("x.sfx", Stage::Finish).unwrap();
    site.assert_same_as_one_build();
}

#[test]
fn a_missing_or_damaged_part_is_named() {
    let site = Site::new();
    assert!(site.finish_error().contains("no part has been built"));
    site.part(1);
    site.part(3);
    assert!(site.finish_error().contains("run --part 2/3, then"));
    site.part(2);
    zero(&site.path("x.sfx.build/part-3-of-3"));
    assert!(site.finish_error().contains("run --part 3/3, then"));
    site.part(3);
    site.build("x.sfx", Stage::Finish).unwrap();
    site.assert_same_as_one_build();
}

#[test]
fn parts_of_another_reference_are_stale() {
    let site = Site::new();
    (1..=3).for_each(|number| site.part(number));
    site.write_fasta(2);
    assert!(site.finish_error().contains("stale"));
    assert_eq!(site.build("x.sfx", Stage::Whole).unwrap().reused, 0);
    site.assert_same_as_one_build();
}

#[test]
fn a_whole_build_reuses_finished_chunks_though_the_fasta_was_touched() {
    let site = Site::new();
    site.part(2);
    site.write_fasta(1);
    let built = site.build("x.sfx", Stage::Whole).unwrap();
    assert_eq!(built.reused, (built.chunks + 1) / 3);
    site.assert_same_as_one_build();
}

#[test]
fn damaged_preparations_are_made_again() {
    for name in ["ranks", "plan.json", "index"] {
        let site = Site::new();
        site.part(1);
        zero(&site.path("x.sfx.build").join(name));
        assert_eq!(site.build("x.sfx", Stage::Whole).unwrap().reused, 0);
        site.assert_same_as_one_build();
    }
}

#[test]
fn an_index_larger_than_the_free_space_is_refused() {
    let site = Site::new();
    check_space(site.folder.path(), 1).unwrap();
    let error = check_space(site.folder.path(), 1 << 60).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Resource);
    assert!(error.to_string().contains("more of disk space"));
}
