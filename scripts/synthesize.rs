//! A seeded synthetic genome with a mammal's repeats, and reads planted in it.
//!
//! ```text
//! cargo run --release --example synthesize -- --bases 3100000000 --genome genome.fa --reads 10000000 --planted reads.fq
//! ```
//!
//! Of each record, 10% is copies of short interspersed elements, 15% of long ones, 4% duplications at
//! 99% identity, 3% satellite arrays and 2% runs of N; the rest is random, with 41% G and C. A read is
//! named `NUMBER:RECORD:START:STRAND:MISMATCHES` for where it came from.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Parser;

const LONGEST_RECORD: usize = 250_000_000;
const READ_LEN: usize = 150;

#[derive(Parser)]
struct Args {
    /// The length of the genome
    #[arg(long, value_parser = clap::value_parser!(u64).range(1_000_000..))]
    bases: u64,
    /// Where to write it, as FASTA
    #[arg(long)]
    genome: PathBuf,
    /// The number of reads, spread evenly over the records
    #[arg(long, default_value_t = 0, requires = "planted")]
    reads: usize,
    /// Where to write them, as FASTQ
    #[arg(long)]
    planted: Option<PathBuf>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// SplitMix64.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn within(&mut self, range: std::ops::Range<usize>) -> usize {
        range.start + ((u128::from(self.next()) * range.len() as u128) >> 64) as usize
    }

    fn bases(&mut self, len: usize) -> Vec<u8> {
        let base =
            |byte: u8| b"ACGT"[usize::from(byte >= 76) + usize::from(byte >= 128) + usize::from(byte >= 180)];
        let mut bases: Vec<u8> =
            (0..len.div_ceil(8)).flat_map(|_| self.next().to_le_bytes().map(base)).collect();
        bases.truncate(len);
        bases
    }

    fn substitute(&mut self, letter: &mut u8) {
        if let Some(base) = b"ACGT".iter().position(|base| base == letter) {
            *letter = b"ACGT"[(base + self.within(1..4)) % 4];
        }
    }

    /// A copy with about `per_mille` differences in a thousand letters, a tenth of them deletions.
    fn mutated(&mut self, mut source: &[u8], per_mille: usize) -> Vec<u8> {
        let mut copy = Vec::with_capacity(source.len());
        while let Some(kept) = source.split_off(..self.within(1..2000 / per_mille)) {
            copy.extend_from_slice(kept);
            let mut changed = copy.pop().unwrap_or(b'N');
            self.substitute(&mut changed);
            copy.extend((self.within(0..10) > 0).then_some(changed));
        }
        copy.extend_from_slice(source);
        copy
    }

    /// Reverses and complements half of the time, and says whether it did.
    fn flip(&mut self, letters: &mut [u8]) -> bool {
        let flipped = self.next() & 1 == 1;
        if flipped {
            letters.reverse();
            letters.iter_mut().for_each(|letter| {
                *letter = b"ACGT".iter().position(|base| base == letter).map_or(b'N', |base| b"TGCA"[base])
            });
        }
        flipped
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Unique,
    Short,
    Long,
    Duplication,
    Satellite,
    Unknown,
}

/// The percentage of each kind.
const SHARES: [(Kind, usize); 6] = [
    (Kind::Unique, 66),
    (Kind::Short, 10),
    (Kind::Long, 15),
    (Kind::Duplication, 4),
    (Kind::Satellite, 3),
    (Kind::Unknown, 2),
];

/// The ancestors that all records' repeats descend from.
struct Families {
    short: Vec<Vec<u8>>,
    long: Vec<Vec<u8>>,
    satellite: Vec<u8>,
}

impl Families {
    fn new(random: &mut Random) -> Self {
        let (short, long) = ([random.bases(280), vec![b'A'; 20]].concat(), random.bases(6000));
        let short = (0..20).map(|_| random.mutated(&short, 30)).collect();
        Self {
            short,
            long: (0..50).map(|_| random.mutated(&long, 80)).collect(),
            satellite: random.bases(171),
        }
    }

    /// A piece of a record that holds `so_far` already and will be `len` long.
    fn piece(&self, kind: Kind, so_far: &[u8], len: usize, random: &mut Random) -> Vec<u8> {
        let large = random.within(len / 400..len / 100);
        let (source, per_mille) = match kind {
            Kind::Unique => {
                let len = random.within(100..3000);
                return random.bases(len);
            }
            Kind::Unknown => return vec![b'N'; large],
            Kind::Short => (self.short[random.within(0..self.short.len())].clone(), random.within(40..160)),
            Kind::Long => {
                // Most copies have lost their start.
                let whole = &self.long[random.within(0..self.long.len())];
                let kept = if random.within(0..20) == 0 { whole.len() } else { random.within(100..1500) };
                (whole[whole.len() - kept..].to_vec(), random.within(20..200))
            }
            Kind::Duplication => {
                let start = random.within(0..so_far.len());
                (
                    so_far[start..so_far.len().min(start + random.within(1000..100_000).min(large))].to_vec(),
                    10,
                )
            }
            Kind::Satellite => {
                // Monomers that differ by a third make a unit, whose copies are nearly identical.
                let unit: Vec<u8> =
                    (0..random.within(4..16)).flat_map(|_| random.mutated(&self.satellite, 150)).collect();
                (unit.repeat(large / unit.len() + 1), 10)
            }
        };
        let mut piece = random.mutated(&source, per_mille);
        random.flip(&mut piece);
        piece
    }

    /// Always adds the kind that is furthest behind its share.
    fn record(&self, len: usize, random: &mut Random) -> Vec<u8> {
        let (mut letters, mut made) = (Vec::with_capacity(len + len / 50), [0; SHARES.len()]);
        while letters.len() < len {
            let behind = (0..SHARES.len()).min_by_key(|&kind| made[kind] / SHARES[kind].1).unwrap_or(0);
            let piece = self.piece(SHARES[behind].0, &letters, len, random);
            made[behind] += piece.len();
            letters.extend(piece);
        }
        letters.truncate(len);
        letters
    }
}

/// Writes a read from a place without N, with no mismatch (75%), one (20%) or two.
fn plant(
    out: &mut impl Write,
    number: usize,
    name: &str,
    record: &[u8],
    random: &mut Random,
) -> io::Result<()> {
    let mut starts = std::iter::repeat_with(|| random.within(0..record.len() - READ_LEN + 1));
    let start = starts.find(|&start| !record[start..start + READ_LEN].contains(&b'N')).unwrap_or(0);
    let mut read = record[start..start + READ_LEN].to_vec();
    let (roll, first) = (random.within(0..20), random.within(0..READ_LEN));
    let mismatches = usize::from(roll >= 15) + usize::from(roll >= 19);
    for offset in [first, (first + random.within(1..READ_LEN)) % READ_LEN].into_iter().take(mismatches) {
        random.substitute(&mut read[offset]);
    }
    let strand = if random.flip(&mut read) { '-' } else { '+' };
    writeln!(out, "@{number}:{name}:{start}:{strand}:{mismatches}")?;
    [&read[..], b"\n+\n", &[b'I'; READ_LEN], b"\n"].iter().try_for_each(|part| out.write_all(part))
}

fn main() -> io::Result<()> {
    let args = Args::parse();
    let (bases, random) = (args.bases as usize, &mut Random(args.seed));
    let create = |path: &PathBuf| File::create(path).map(|file| BufWriter::with_capacity(1 << 20, file));
    let (mut genome, mut reads) = (create(&args.genome)?, args.planted.as_ref().map(create).transpose()?);
    let (families, mut planting) = (Families::new(random), Random(!args.seed));
    let (mut done, mut planted) = (0, 0);
    for number in 1.. {
        // Records shrink as chromosomes do; the last takes what is left.
        let usual = LONGEST_RECORD.min(bases / 12) / 100 * 104_usize.saturating_sub(4 * number).max(25);
        let len = if bases - done < usual + usual / 4 { bases - done } else { usual };
        let (name, record) = (format!("chr{number}"), families.record(len, random));
        writeln!(genome, ">{name} synthetic")?;
        record
            .chunks(80)
            .try_for_each(|line| genome.write_all(line).and_then(|()| genome.write_all(b"\n")))?;
        done += len;
        while let Some(reads) =
            reads.as_mut().filter(|_| (planted as u128 * bases as u128) < args.reads as u128 * done as u128)
        {
            plant(reads, planted, &name, &record, &mut planting)?;
            planted += 1;
        }
        if done == bases {
            break;
        }
    }
    reads.iter_mut().chain([&mut genome]).try_for_each(Write::flush)
}
