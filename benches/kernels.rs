//! The kernels on a random reference that is far larger than the cache, and the machine's own limits.

use std::hint::black_box;
use std::io::{Read, Write};
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use sufflow::{Alphabet, FindOptions, Index, MemOptions, ReadStream, Strands, landau_vishkin};

const REFERENCE: usize = 64 << 20;
const READS: usize = 50_000;

fn random(number: usize) -> usize {
    xxhash_rust::xxh3::xxh3_64(&number.to_le_bytes()) as usize
}

fn bases(range: std::ops::Range<usize>) -> Vec<u8> {
    range.map(|position| b"ACGT"[random(position) % 4]).collect()
}

/// Reads of the reference, one in four with a changed base.
fn reads(count: usize, len: usize) -> Vec<Vec<u8>> {
    let read = |number: usize| {
        let start = random(!number) % (REFERENCE - len);
        let mut read = bases(start..start + len);
        if number.is_multiple_of(4) {
            read[start % len] = if read[start % len] == b'A' { b'C' } else { b'A' };
        }
        read
    };
    (0..count).map(read).collect()
}

fn index(letters: &[u8]) -> Index {
    Index::from_records([("reference", letters)], Alphabet::Dna).unwrap()
}

fn construction(criterion: &mut Criterion) {
    const LEN: usize = 4 << 20;
    let mut group = criterion.benchmark_group("index");
    group.throughput(Throughput::Elements(LEN as u64));
    for (name, letters) in [("random", bases(0..LEN)), ("satellite", bases(0..128).repeat(LEN / 128))] {
        group.bench_function(name, |bencher| bencher.iter(|| index(&letters)));
    }
}

fn search(criterion: &mut Criterion) {
    let index = index(&bases(0..REFERENCE));
    let mut group = criterion.benchmark_group("search");
    let mut in_batches = |name: &str, reads: &[Vec<u8>], search: &dyn Fn(&[Vec<u8>])| {
        group.throughput(Throughput::Elements(reads.len() as u64));
        group.bench_function(name, |bencher| bencher.iter(|| reads.chunks(800).for_each(search)));
    };
    let find = |options| {
        let index = &index;
        move |batch: &[Vec<u8>]| index.find(batch, options, |hit| drop(black_box(hit))).unwrap()
    };
    let (long, short) = (reads(READS, 150), reads(100, 20));
    in_batches("2 mismatches", &long, &find(FindOptions::mismatches(2)));
    in_batches("4 edits", &long, &find(FindOptions::edits(4)));
    in_batches("20 bases, 4 mismatches", &short, &find(FindOptions::mismatches(4)));
    in_batches("mems", &long, &|batch| {
        index.mems(batch, MemOptions::super_maximal(31), |found| _ = black_box(found)).unwrap()
    });
    in_batches("matching statistics", &long, &|batch| {
        drop(black_box(index.matching_statistics(batch, Strands::Both)))
    });
}

/// Every diagonal of a tandem repeat matches far, which is the worst case for comparing words. `find`
/// starts with words and changes over; `landau_vishkin` indexes its text for extensions from the start.
fn extensions(criterion: &mut Criterion) {
    const LEN: usize = 200_000;
    let mut group = criterion.benchmark_group("edits in a homopolymer");
    let text = vec![b'A'; LEN];
    let index = index(&text);
    for len in [100, 1000, 10_000, 100_000] {
        // Its last letters keep it from having hits, which would have to be aligned.
        let pattern = [&text[..len], b"CCCCC"].concat();
        let options = FindOptions::edits(4).strands(Strands::Forward);
        group.bench_function(BenchmarkId::new("find", len), |bencher| {
            bencher.iter(|| index.find(&[&pattern], options, drop))
        });
        group.bench_function(BenchmarkId::new("landau_vishkin", len), |bencher| {
            bencher.iter(|| landau_vishkin(&pattern, &text, Alphabet::Dna, 4))
        });
    }
}

fn parsing(criterion: &mut Criterion) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    let record = |(number, read): (usize, Vec<u8>)| {
        [format!("@read{number}\n").as_bytes(), &read, b"\n+\n", &[b'I'; 150], b"\n"].concat()
    };
    file.write_all(&reads(READS, 150).into_iter().enumerate().flat_map(record).collect::<Vec<u8>>()).unwrap();
    let mut group = criterion.benchmark_group("parse");
    group.throughput(Throughput::Elements(READS as u64));
    group.bench_function("fastq", |bencher| {
        bencher.iter(|| ReadStream::open(file.path(), Alphabet::Dna).unwrap().map(Result::unwrap).count())
    });
}

/// The two inflaters that are linked in, on the gzip file that `GZIP_FILE` names, or else on one of the demo's.
fn inflating(criterion: &mut Criterion) {
    let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines/demo/samples/infected_R1.fq.gz");
    let packed = std::fs::read(std::env::var("GZIP_FILE").unwrap_or(demo.into())).unwrap();
    let mut block = vec![0; 1 << 18];
    let mut drain = |mut text: Box<dyn Read + '_>| {
        std::iter::from_fn(|| text.read(&mut block).ok().filter(|&count| count > 0)).sum::<usize>()
    };
    let sirocco = || Box::new(sirocco::inflate::Reader::new(sirocco::Format::Gzip, &packed[..]));
    let zlib = || Box::new(flate2::bufread::GzDecoder::new(&packed[..]));
    let (len, mut group) = (drain(zlib()), criterion.benchmark_group("inflate"));
    group.throughput(Throughput::Bytes(len as u64));
    group.bench_function("sirocco", |bencher| bencher.iter(|| assert_eq!(drain(sirocco()), len)));
    group.bench_function("zlib-rs", |bencher| bencher.iter(|| drain(zlib())));
}

fn prefetch(byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            std::ptr::from_ref(byte).cast(),
        );
    }
    let _ = byte;
}

/// What one core can fetch from memory when every address is known in advance, which bounds every search.
fn memory(criterion: &mut Criterion) {
    const FETCHES: usize = 1 << 20;
    let mut group = criterion.benchmark_group("random cache lines");
    group.throughput(Throughput::Elements(FETCHES as u64));
    for mebibytes in [64, 512, 8192] {
        let mut map = memmap2::MmapMut::map_anon(mebibytes << 20).unwrap();
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        map.fill(1);
        let offsets: Vec<usize> = (0..FETCHES).map(|number| random(number) % map.len()).collect();
        let fetch = |sum: u8, ahead: &[usize]| {
            prefetch(&map[ahead[ahead.len() - 1]]);
            sum.wrapping_add(map[ahead[0]])
        };
        let fetch = || offsets.windows(48).fold(0, fetch);
        group.bench_function(BenchmarkId::new("MiB", mebibytes), |bencher| bencher.iter(fetch));
    }
}

criterion_group! {
    name = kernels;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2));
    targets = construction, search, extensions, parsing, inflating, memory
}
criterion_main!(kernels);
