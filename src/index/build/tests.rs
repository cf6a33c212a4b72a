use std::fs;
use std::path::Path;

use proptest::prelude::*;

use super::prepare::BuildSpec;
use super::resume::build_recipe;
use super::*;
use crate::index::Suffixes;
use crate::index::compact::{hash_kmer, probe_of};
use crate::input::Shard;
use crate::seq::{Strand, naive_minimizers};
use crate::testing::{Case, LIMITS, cases, oriented, samplings};

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn rows_are_the_sorted_suffixes(case in prop_oneof![40 => Case::any(), 1 => Case::large()]) {
        let index = case.index();
        let text = index.text();
        let symbols: Vec<Option<u8>> = (0..text.len()).map(|position| text.symbol(position)).collect();
        let bases = case.records.iter().flat_map(|record| record.iter().map(|&base| case.alphabet.encode(base)).chain([None]));
        prop_assert_eq!(&symbols, &bases.collect::<Vec<_>>());

        let suffix = |position: usize| symbols[position..].split(Option::is_none).next().unwrap();
        let mut expected: Vec<usize> = (0..symbols.len()).filter(|&position| symbols[position].is_some()).collect();
        expected.sort_by_cached_key(|&position| suffix(position));
        let rows = index.rows();
        prop_assert_eq!((0..rows.len()).map(|row| rows.position(row)).collect::<Vec<_>>(), expected);
        index.verify()?;
    }

    #[test]
    fn the_bytes_depend_on_neither_chunks_nor_threads(case in prop_oneof![40 => Case::any(), 1 => Case::large()]) {
        let (text, catalog) = case.text();
        let tuning = Tuning { force_wide: case.tuning.force_wide, ..Tuning::of(text.len()) };
        let plain = index_tuned(String::new(), text, catalog, None, Limits { threads: 1, ..LIMITS }, tuning)?;
        prop_assert_eq!(&plain.bytes, &case.index().bytes);
    }

    /// With the smallest workspaces, buckets are sorted on disk.
    #[test]
    fn nor_do_those_of_a_compact_index(case in Case::with_palindromes(120), sampling in samplings()) {
        let (text, catalog) = case.text();
        let tuning = Tuning { force_wide: case.tuning.force_wide, ..Tuning::of(text.len()) };
        let plain = index_tuned(String::new(), text, catalog, Some(sampling), Limits { threads: 1, ..LIMITS }, tuning)?;
        prop_assert_eq!(plain.bytes, case.compact_index(sampling).bytes);
    }

    #[test]
    fn compact_rows_are_the_minimizers_by_key_with_large_groups_in_two_orders(case in Case::with_palindromes(120), sampling in samplings()) {
        let index = case.compact_index(sampling);
        let (Suffixes::Sampled(array), kmer, table_bits) = (index.suffixes(), sampling.scheme.kmer, index.shape().table_bits) else { panic!() };
        let bases: Vec<u8> = (0..index.text().len()).map(|position| index.text().symbol(position).map_or(b'N', |base| Alphabet::Dna.decode(base))).collect();
        let (mut keyed, mut start) = (Vec::new(), 0);
        for run in bases.split(|&base| base == b'N') {
            for offset in naive_minimizers(run, sampling.scheme).into_keys() {
                let mut flanks = [run[offset..].to_vec(), oriented(&run[..offset + kmer], Strand::Reverse)];
                flanks.rotate_left(usize::from(b"GT".contains(&run[offset + kmer / 2])));
                flanks.iter_mut().for_each(|flank| flank.truncate(sampling.depth));
                let hash = hash_kmer(array.text.word(start + offset), kmer);
                prop_assert!(index.stored_filter().may_hold(probe_of(hash, table_bits)));
                keyed.push((hash >> (53 - table_bits), start + offset, flanks));
            }
            start += run.len() + 1;
        }
        keyed.sort();
        let mut expected = Vec::new();
        for group in keyed.chunk_by_mut(|one, other| one.0 >> 3 == other.0 >> 3) {
            for order in 0..if group.len() > sampling.small_group { 2 } else { 1 } {
                if group.len() > sampling.small_group {
                    group.sort_by_key(|(_, position, flanks)| (flanks[order].clone(), *position));
                }
                expected.extend(group.iter().map(|&(key, position, _)| (key as usize >> 11, (key >> 3) as u8, position)));
            }
        }
        let rows = array.rows;
        let slots = (0..1 << table_bits).flat_map(|slot| rows.of_slots(slot, slot).map(move |row| (slot, rows.tag(row), rows.position(row))));
        prop_assert_eq!(Vec::from_iter(slots), expected);
        index.verify()?;
    }
}

struct Site {
    folder: tempfile::TempDir,
    sampling: Option<Sampling>,
}

impl Site {
    fn new(sampling: Option<Sampling>) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), sampling };
        site.write_fasta(1);
        site
    }

    fn of_each_kind() -> [Self; 2] {
        [None, Sampling::for_min_len(24).ok()].map(Self::new)
    }

    fn write_fasta(&self, seed: u64) {
        let bases =
            crate::testing::random_bases(seed, b"ACGT", if self.sampling.is_some() { 200_000 } else { 3000 });
        fs::write(
            self.path("ref.fa"),
            [b">a\n", &bases[..], b"\n>b\n", &[b'A'; 9000][..bases.len().min(30_000) * 3 / 10], b"\n"]
                .concat(),
        )
        .unwrap();
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.folder.path().join(name)
    }

    fn build(&self, name: &str, stage: BuildStage) -> Result<resume::Built> {
        let capacity = if self.sampling.is_some() { 8000 } else { 300 };
        let tune = |_| Tuning { capacity, period_bits: 4, sizes: LIMITS.sizes, ..Tuning::of(0) };
        let sources = &[Source::new(self.path("ref.fa"))];
        let read = &|| BuildInput::read(sources, self.sampling, LIMITS);
        build_recipe(
            BuildSpec { read, stamp: stamp(sources), sampling: self.sampling, limits: LIMITS, tune: &tune },
            &self.path(name),
            stage,
        )
    }

    fn part(&self, number: usize) {
        self.build("x.sfx", BuildStage::Part(Shard { number, of: 3 })).unwrap();
    }

    fn assert_same_as_one_build(&self) {
        self.build("whole.sfx", BuildStage::Whole).unwrap();
        assert_eq!(fs::read(self.path("x.sfx")).unwrap(), fs::read(self.path("whole.sfx")).unwrap());
        assert!(!self.path("x.sfx.build").exists());
    }

    fn finish_error(&self) -> String {
        let error = self.build("x.sfx", BuildStage::Finish).err().unwrap().to_string();
        assert!(!self.path("x.sfx").exists());
        error
    }
}

fn zero(path: &Path) {
    fs::write(path, vec![0; fs::read(path).unwrap().len()]).unwrap();
}

#[test]
fn parts_built_at_once_join_into_the_same_bytes() {
    for site in Site::of_each_kind() {
        std::thread::scope(|scope| {
            for number in 1..=3 {
                let site = &site;
                scope.spawn(move || site.part(number));
            }
        });
        site.build("x.sfx", BuildStage::Finish).unwrap();
        site.assert_same_as_one_build();
    }
}

#[test]
fn a_missing_or_damaged_part_is_named() {
    for site in Site::of_each_kind() {
        assert!(site.finish_error().contains("no part has been built"));
        site.part(1);
        site.part(3);
        assert!(site.finish_error().contains("run --part 2/3, then"));
        site.part(2);
        zero(&site.path("x.sfx.build/part-3-of-3"));
        assert!(site.finish_error().contains("run --part 3/3, then"));
        site.part(3);
        site.build("x.sfx", BuildStage::Finish).unwrap();
        site.assert_same_as_one_build();
    }
}

#[test]
fn parts_of_another_reference_are_stale() {
    for site in Site::of_each_kind() {
        (1..=3).for_each(|number| site.part(number));
        site.write_fasta(2);
        assert!(site.finish_error().contains("stale"));
        assert_eq!(site.build("x.sfx", BuildStage::Whole).unwrap().reused, 0);
        site.assert_same_as_one_build();
    }
}

#[test]
fn a_whole_build_reuses_finished_chunks_though_the_fasta_was_touched() {
    for site in Site::of_each_kind() {
        site.part(2);
        site.write_fasta(1);
        let built = site.build("x.sfx", BuildStage::Whole).unwrap();
        assert_eq!(built.reused, (built.chunks + 1) / 3);
        site.assert_same_as_one_build();
    }
}

#[test]
fn parts_of_another_kind_are_neither_finished_nor_reused() {
    let [mut site, Site { sampling, .. }] = Site::of_each_kind();
    (1..=3).for_each(|number| site.part(number));
    site.sampling = sampling;
    assert!(site.finish_error().contains("built without --compact"));
    assert_eq!(site.build("x.sfx", BuildStage::Whole).unwrap().reused, 0);
    site.assert_same_as_one_build();
}

#[test]
fn damaged_or_missing_preparations_are_made_again_and_the_parts_kept() {
    let remove = |path: &Path| fs::remove_file(path).unwrap();
    for name in ["ranks", "plan.json", "index"] {
        for (site, harm) in [(Site::new(None), zero as fn(&Path)), (Site::new(None), remove)] {
            (1..=3).for_each(|number| site.part(number));
            harm(&site.path("x.sfx.build").join(name));
            if name == "plan.json" {
                assert!(site.finish_error().contains("run every --part"));
                site.part(1);
            }
            let built = site.build("x.sfx", BuildStage::Finish).unwrap();
            assert_eq!(built.reused, built.chunks);
            site.assert_same_as_one_build();
        }
    }
}

/// A folder in a file's place opens, and then fails to be read, as a file with a stale NFS handle does.
#[test]
fn a_read_that_fails_discards_nothing() {
    for name in ["plan.json", "ranks", "index", "chunk-2.json", "part-2-of-3"] {
        for stage in [BuildStage::Finish, BuildStage::Whole] {
            let site = Site::new(None);
            (1..=3).for_each(|number| site.part(number));
            let (file, aside) = (site.path("x.sfx.build").join(name), site.path("aside"));
            fs::rename(&file, &aside).and_then(|()| fs::create_dir(&file)).unwrap();
            let error = site.build("x.sfx", stage).err().unwrap().to_string();
            assert!(error.contains(name) && error.contains("os error"), "{error}");
            fs::remove_dir(&file).and_then(|()| fs::rename(&aside, &file)).unwrap();
            let built = site.build("x.sfx", BuildStage::Finish).unwrap();
            assert_eq!(built.reused, built.chunks);
            site.assert_same_as_one_build();
        }
    }
}

#[test]
fn an_intact_index_of_the_same_reference_is_not_replaced() {
    for site in Site::of_each_kind() {
        let build = || {
            site.build("x.sfx", BuildStage::Whole).unwrap();
            fs::File::open(site.path("x.sfx")).unwrap()
        };
        let inode = |file: &fs::File| std::os::unix::fs::MetadataExt::ino(&file.metadata().unwrap());
        let first = build();
        assert_eq!(inode(&build()), inode(&first));
        let mut bytes = fs::read(site.path("x.sfx")).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(site.path("x.sfx"), bytes).unwrap();
        let mended = build();
        assert_ne!(inode(&mended), inode(&first));
        site.write_fasta(2);
        assert_ne!(inode(&build()), inode(&mended));
        site.assert_same_as_one_build();
    }
}

/// Where locks are mandatory, as on CIFS, a lock on one of these would fail the build's own reads.
#[test]
fn no_file_that_a_build_reads_is_locked() {
    let site = Site::new(None);
    (1..=3).for_each(|number| site.part(number));
    let lock = |name: &&str| {
        let file = fs::File::open(site.path("x.sfx.build").join(name)).unwrap();
        file.try_lock().map(|()| file).unwrap()
    };
    let held = Vec::from_iter(["index", "ranks", "plan.json", "part-1-of-3"].iter().map(lock));
    let (done, finished) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            site.part(1);
            done.send(site.build("x.sfx", BuildStage::Finish).is_ok())
        });
        let outcome = finished.recv_timeout(std::time::Duration::from_secs(60));
        drop(held);
        assert_eq!(outcome, Ok(true));
    });
}

#[test]
fn an_index_larger_than_the_free_space_is_refused() {
    let site = Site::new(None);
    check_space(site.folder.path(), 1).unwrap();
    let error = check_space(site.folder.path(), 1 << 60).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Resource);
    assert!(error.to_string().contains("more of disk space"));
}
