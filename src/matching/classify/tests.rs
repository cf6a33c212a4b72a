//! The search against a plain one, which scores every candidate letter by letter.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use proptest::prelude::*;

use super::diagonal::{END, MOST_AT_END, MOST_IN_WORD, Megablast, WORTH_A_GAP};
use super::placement::{EDIT, Floor, POINT, Placement, by_genome, score};
use super::seeds::{KMER, OVERHANG};
use super::turns::Spool;
use super::*;
use crate::database::Volume;
use crate::database::build::DatabaseSpec;
use crate::index::build::{BuildStage, Limits};
use crate::matching::align::extension::{STUB, plain};
use crate::seq::{Alphabet, Strand, naive_overhanging};
use crate::testing::{LIMITS, Random, cases, oriented, random_bases, worn};
use crate::util::progress::Reporter;
use crate::util::sizes::Sizes;

/// So high that no alignment is examined for simple sequence.
const MIN_SCORES: MinScores = MinScores { alignment: 100, call: 100, lead: 0 };

/// Related genomes in species of two, each with a run of N and a repeat; and reads of them.
struct World {
    genomes: Vec<Vec<u8>>,
    reads: Vec<Vec<u8>>,
    unit_len: usize,
}

impl World {
    fn new(seed: u64, has_gaps: bool) -> Self {
        let random = &mut Random(seed);
        let changed = |random: &mut Random, bases: &[u8], percent: usize| match has_gaps {
            true => worn(random, bases, percent),
            false => Vec::from_iter(bases.iter().map(|&base| match random.below(100) < percent {
                true => b"ACGTACGTACGTN"[random.below(13)],
                false => base,
            })),
        };
        let mut ancestor = random_bases(seed, b"ACGT", 1500);
        ancestor[random.below(1400)..][..5].fill(b'N');
        ancestor.extend(changed(random, &ancestor[..300], 2));
        let genomes = Vec::from_iter((0..2 + random.below(5)).map(|number| {
            let (percent, strand) = ([0, 1, 3, 8][random.below(4)], Strand::from_bit(random.below(2) as u64));
            [oriented(&changed(random, &ancestor, percent), strand), random_bases(number as u64, b"ACGT", 50)]
                .concat()
        }));
        let mut reads = Vec::new();
        for _ in 0..40 {
            let genome = &genomes[random.below(genomes.len())];
            let (len, percent) =
                ([0, 20, 120, 150, 150, 251, 320, 900][random.below(8)], [0, 1, 2, 5][random.below(4)]);
            let own = &genome[random.below(genome.len())..];
            let adapter = random_bases(random.0, b"ACGT", [0, 0, 0, 3, 30][random.below(5)]);
            let read = [changed(random, &own[..len.min(own.len())], percent), adapter].concat();
            reads.push(oriented(&read, Strand::from_bit(random.below(2) as u64)));
        }
        Self { genomes, reads, unit_len: 1 + random.below(2) }
    }

    fn database(&self, volume_size: Option<usize>) -> Database {
        let folder = tempfile::tempdir().unwrap();
        let mut labels = String::from("genome\tname\n");
        for (number, genome) in self.genomes.iter().enumerate() {
            std::fs::write(folder.path().join(format!("{number}.fa")), [b">s\n", &genome[..]].concat())
                .unwrap();
            labels += &format!("{number}.fa\tspecies {}\n", number / 2);
        }
        let [table, output] = ["labels.tsv", "db"].map(|name| folder.path().join(name));
        std::fs::write(&table, labels).unwrap();
        let spec = DatabaseSpec { labels: vec![table], volume_size, ..DatabaseSpec::default() };
        spec.build(&output, BuildStage::Whole, Limits { sizes: &Sizes::SHIPPED, ..LIMITS }).unwrap();
        Database::open(output).unwrap()
    }

    fn batch(&self) -> (Queries, Segments) {
        let (queries, mut segments) =
            (Queries::of(Alphabet::Dna, self.reads.iter().map(Vec::as_slice)), Segments::default());
        segments.refill(&queries, self.unit_len);
        (queries, segments)
    }

    fn place(&self, database: &Database, trusts_alignments: bool) -> Placements {
        let ((queries, segments), mut placed) = (self.batch(), Placements::default());
        let mut placer = Placer::new(database, MIN_SCORES);
        placer.search.trusts_alignments = trusts_alignments;
        placer.place(&queries, &segments, 0..database.volumes.len(), &Placements::default(), &mut placed);
        placed
    }
}

/// The alignment without gaps on which the first base of `segment`, as read on `strand`, lies at `origin`. The genome's
/// base at `inside` belongs to it.
fn plain_diagonal(segment: &[u8], strand: Strand, genome: &[u8], origin: isize, inside: usize) -> Placement {
    let is_known = |offset: &usize| {
        usize::try_from(origin + *offset as isize)
            .is_ok_and(|at| genome.get(at).is_some_and(|&base| base != b'N'))
    };
    let (bases, middle) = (oriented(segment, strand), (inside as isize - origin) as usize);
    let first = (0..=middle).rev().take_while(is_known).last().unwrap();
    let compared = (first..bases.len()).take_while(is_known);
    let differs =
        Vec::from_iter(compared.map(|offset| bases[offset] != genome[(origin + offset as isize) as usize]));
    let count = |differs: &[bool]| differs.iter().filter(|&&it| it).count() as u32;
    let is_spanned = differs.chunks(32).all(|word| count(word) <= MOST_IN_WORD)
        && count(&differs[..END]).max(count(&differs[differs.len() - END..])) <= MOST_AT_END;
    let mut levels = vec![0];
    differs.iter().for_each(|&it| {
        levels.push(levels.last().unwrap() + POINT as isize - EDIT as isize * isize::from(it))
    });
    let stretches = (0..levels.len()).flat_map(|end| (0..=end).rev().map(move |start| start..end));
    let stretch = match is_spanned {
        true => 0..differs.len(),
        false => stretches.min_by_key(|it| levels[it.start] - levels[it.end]).unwrap(),
    };
    let start =
        if strand == Strand::Forward { first + stretch.start } else { bases.len() - first - stretch.end };
    Placement {
        position: (origin + (first + stretch.start) as isize) as u64,
        start: start as u16,
        len: stretch.len() as u16,
        target_len: stretch.len() as u16,
        score: (levels[stretch.end] - levels[stretch.start]).max(0) as u16,
        is_reverse: strand as u16,
        ..Placement::default()
    }
}

/// Extends both ends with gaps.
fn plain_extension(segment: &[u8], genome: &[u8], mut found: Placement) -> Placement {
    let plain = found;
    let (position, len) = (plain.position as usize, usize::from(plain.len));
    for leftward in [false, true] {
        let strands =
            [leftward, leftward != (plain.strand() == Strand::Reverse)].map(|it| Strand::from_bit(it.into()));
        let beyond = |bases: &[u8], start: usize, strand: Strand| match strand {
            Strand::Forward => bases[start + len..].to_vec(),
            Strand::Reverse => oriented(&bases[..start], strand),
        };
        let (query, target) =
            (beyond(segment, plain.start.into(), strands[0]), beyond(genome, position, strands[1]));
        if query.len() < WORTH_A_GAP {
            continue;
        }
        let own = oriented(&segment[plain.stretch()], strands[0]);
        let stored = oriented(&genome[position..][..len], strands[1]);
        let target = target.split(|&base| base == b'N').next().unwrap();
        let [query, target] = [(own, &query[..]), (stored, target)]
            .map(|(inner, outer)| [&inner[len - STUB..], outer].concat());
        let (along, along_target, gain) = plain::arm::<Megablast>(&query, &target, STUB, |_, _| POINT);
        let (along, along_target) = ((along - STUB) as u16, (along_target - STUB) as u16);
        found.start -= along * strands[0] as u16;
        found.position -= u64::from(along_target * strands[1] as u16);
        (found.len, found.target_len, found.score) =
            (found.len + along, found.target_len + along_target, found.score + gain as u16);
    }
    Placement { has_gaps: (found.score > plain.score).into(), ..found }
}

/// A segment's best alignment to a genome, of which these k-mers are the minimizers.
fn plain_placement(
    segment: &[u8],
    genome: &[u8],
    minimizers: &BTreeMap<&[u8], Vec<usize>>,
) -> Option<Placement> {
    let mut diagonals = BTreeMap::new();
    for at in naive_overhanging(segment, Volume::SCHEME, OVERHANG) {
        for (strand, offset) in [(Strand::Forward, at), (Strand::Reverse, segment.len() - KMER - at)] {
            for &position in
                minimizers.get(&oriented(&segment[at..][..KMER], strand)[..]).into_iter().flatten()
            {
                let (origin, run) = (
                    position as isize - offset as isize,
                    genome[..position].iter().rposition(|&it| it == b'N'),
                );
                diagonals
                    .entry((strand as u8, origin, run))
                    .or_insert_with(|| plain_diagonal(segment, strand, genome, origin, position));
            }
        }
    }
    let best = diagonals
        .into_values()
        .min_by_key(|it| (Reverse(it.score), it.position, it.is_reverse, it.start, it.len))?;
    Some(plain_extension(segment, genome, best))
}

/// Those of the best genome and its rivals.
fn contenders(placements: &[Placement], bases: usize) -> Vec<Placement> {
    let floor = Floor::below(by_genome(placements).map(score).max().unwrap_or(0), bases);
    by_genome(placements).filter(|own| score(own) >= floor.rival).flatten().copied().collect()
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn the_best_genome_and_its_rivals_are_those_of_the_plain_search(seed: u64, has_gaps: bool, is_split: bool) {
        let world = World::new(seed, has_gaps);
        let (database, (queries, segments)) = (world.database(is_split.then_some(4000)), world.batch());
        let genomes = Vec::from_iter(database.genomes.iter().map(|genome| {
            let (bases, mut minimizers) = (&world.genomes[genome.name.parse::<usize>().unwrap()], BTreeMap::<_, Vec<_>>::new());
            for at in naive_overhanging(bases, Volume::SCHEME, 0) {
                minimizers.entry(&bases[at..][..KMER]).or_default().push(at);
            }
            (bases, minimizers)
        }));
        let (placed, mut compared) = (world.place(&database, false), 0);
        for unit in 0..segments.units() {
            let mut expected = Vec::new();
            for (genome, (bases, minimizers)) in genomes.iter().enumerate() {
                for (number, segment) in segments.of(unit).iter().enumerate() {
                    let own = &world.reads[segment.query][segment.span.start - queries.span(segment.query).start..][..segment.span.len()];
                    let found = plain_placement(own, bases, minimizers).filter(|it| usize::from(it.score) >= POINT * MIN_SCORES.alignment);
                    expected.extend(found.map(|it| Placement { genome: genome as u32, segment: number as u32, ..it }));
                }
            }
            let bases = segments::bases(segments.of(unit));
            prop_assert_eq!(contenders(placed.of(unit), bases), contenders(&expected, bases), "unit {}", unit);
            compared += expected.len();
        }
        prop_assert!(compared > 0);
    }

    #[test]
    fn volumes_that_take_turns_give_the_same_placements(seed: u64) {
        let world = World::new(seed, true);
        let (database, mut spool) = (world.database(Some(2000)), Spool::new().unwrap());
        for reads in world.reads.chunks(6) {
            spool.push(&Queries::of(Alphabet::Dna, reads.iter().map(Vec::as_slice)), world.unit_len).unwrap();
        }
        let (cut, mut fetched) = (1 + seed as usize % (database.volumes.len() - 1), Placements::default());
        spool.take_turns(&database, &[0..cut, cut..database.volumes.len()], MIN_SCORES, Reporter::SILENT).unwrap();
        let numbers = Vec::from_iter(0..spool.units());
        prop_assert!(spool.fetch(&numbers, &world.batch().0, &mut fetched).unwrap());
        prop_assert_eq!(&fetched, &world.place(&database, true));
        prop_assert!(!spool.fetch(&numbers, &World::new(!seed, true).batch().0, &mut fetched).unwrap());
    }
}
