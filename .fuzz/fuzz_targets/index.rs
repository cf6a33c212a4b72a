//! Any bytes as an index of either kind, with its size and checksums repaired so that the checks behind them are
//! reached. Whatever opens must be searchable without a panic.

#![no_main]

use sufflow::{AnyIndex, FindOptions, Index, MemOptions, ScreenOptions, Strands};

const HEADER: usize = 112;
const COMPACT_HEADER: usize = 128;
const CURATED_HEADER: usize = 144;
const CHECKSUMS: usize = 72;
const LARGEST: u128 = 1 << 16;
const QUERIES: [&str; 3] = ["GATCATTACACATTGTACGCTTGTG", "AAAAAAAAAAAA", "GGCATCGNGCCTAGGATCCGTA"];
/// Its records have matches in the compact fixture, which is the best seed of the corpus.
const LONG_QUERIES: &str = include_str!("../../tests/fixtures/v2-compact.fa");

/// The sizes of the sections that the header describes.
fn sections(header: &[u8]) -> [u128; 9] {
    let [text, rows, records, headers, gaps, odd, filter] =
        std::array::from_fn(|field| u128::from(u64::from_le_bytes(header[16..].as_chunks().0[field])));
    let (bits, width) = (if header[12] == 0 { 2 } else { 8 }, u128::from(header[13]));
    let (text, table) = (8 * ((text * bits).div_ceil(64) + 2), width * ((1 << header[14].min(64)) + 1));
    [8 * records, 8 * records, headers, 16 * gaps, 16 * odd, text, table, (1 + width) * rows, 8 * filter]
}

fn repair(file: &mut Vec<u8>) {
    let (sizes, padded) = (sections(file), |end: usize| (end + 8).next_multiple_of(64));
    let (header, is_compact) = match file[8] {
        2 => (COMPACT_HEADER, true),
        3 => (CURATED_HEADER, file[HEADER] > 0),
        _ => (HEADER, false),
    };
    let order = if is_compact { [0, 1, 2, 3, 4, 5, 6, 8, 7] } else { [0, 1, 2, 3, 4, 5, 6, 7, 8] };
    if sizes.iter().sum::<u128>() < LARGEST {
        let mut start = padded(header);
        for section in order {
            let end = start + sizes[section] as usize;
            file.resize(file.len().max(end), 0);
            let checksum = crc32fast::hash(&file[start..end]);
            file[CHECKSUMS + 4 * section..][..4].copy_from_slice(&checksum.to_le_bytes());
            start = padded(end);
        }
        file.resize(start, 0);
    }
    let checksum = crc32fast::hash(&[&file[..HEADER - 4], &file[HEADER..header]].concat());
    file[HEADER - 4..HEADER].copy_from_slice(&checksum.to_le_bytes());
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut bytes = data.to_vec();
    if bytes.len() >= CURATED_HEADER {
        repair(&mut bytes);
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let Ok(index) = AnyIndex::open(&file) else { return };
    let _ = index.verify();
    for record in 0..index.records() {
        assert!(index.find_record(index.record_name(record).unwrap()).is_some_and(|first| first <= record));
        assert!(index.sequence(record, 0..index.record_len(record).unwrap()).is_some());
    }
    for options in [FindOptions::mismatches(0), FindOptions::mismatches(2), FindOptions::edits(2)] {
        index.find(&QUERIES, options, drop).unwrap();
    }
    let Ok(full) = Index::open(&file) else { return search_compact(&index) };
    for options in [MemOptions::super_maximal(6), MemOptions::all(9)] {
        full.mems(&QUERIES, options, drop).unwrap();
    }
    full.matching_statistics(&QUERIES, Strands::Both);
});

fn search_compact(index: &AnyIndex) {
    let queries =
        Vec::from_iter(LONG_QUERIES.split('>').map(|record| String::from_iter(record.lines().skip(1))));
    for options in [MemOptions::super_maximal(index.min_length()), MemOptions::all(index.min_length() + 9)] {
        index.mems(&queries, options, drop).unwrap();
    }
    index.find(&queries, FindOptions::mismatches(1), drop).unwrap();
    index.screen(&queries, ScreenOptions::default()).unwrap();
}
