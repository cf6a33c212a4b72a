use proptest::prelude::*;

use super::segments::READ_LEN;
use super::*;
use crate::ScreenOptions;
use crate::matching::exact::naive;
use crate::seq::{Strand, Strands};
use crate::testing::{Case, LIMITS, Random, cases, oriented, random_bases, worn};

const TINY: SegmentSizes = SegmentSizes { stride: 37, batch: 700, layer: 150, scan: 100 };

fn fasta(name: &'static str, records: &[Vec<u8>]) -> Source {
    let record = |(number, bases): (usize, &Vec<u8>)| {
        [format!(">r{number} about\n").as_bytes(), bases, b"\n"].concat()
    };
    // A file without any base is refused.
    let text = records.iter().enumerate().flat_map(record).chain(*b">last\nA\n");
    Source::Memory { name, bytes: Vec::from_iter(text).into() }
}

fn records(reference: &BuildInput) -> Vec<Vec<u8>> {
    let BuildInput { text, catalog, .. } = reference;
    Vec::from_iter((0..catalog.len()).map(|record| text.bases_as_read(catalog, catalog.span(record))))
}

fn is_known(bases: &[u8]) -> bool {
    bases.iter().all(|&base| Alphabet::Dna.encode(base).is_some())
}

/// The counted matches of a query, as its start, their length and their position.
fn counted(case: &Case, records: &[Vec<u8>], query: &[u8], min_len: usize) -> Vec<(usize, usize, usize)> {
    let all = naive::mems(&Case { records: records.to_vec(), ..case.clone() }, query, min_len, Strands::Both);
    let counting = all.into_iter().filter(|mem| naive::is_complex(&query[mem.stretch()], 14));
    counting.map(|mem| (mem.start, mem.len, mem.position)).collect()
}

fn has_match(matches: &[(usize, usize, usize)], genome: &[u8], start: usize, min_len: usize) -> bool {
    matches.iter().any(|&(from, len, _)| {
        let shared = from.max(start)..(from + len).min(start + READ_LEN);
        shared.len() >= min_len && naive::is_complex(&genome[shared], 14)
    })
}

fn specs() -> impl Strategy<Value = (Case, Option<Sampling>, SegmentSizes)> {
    let lengths = prop::option::of(prop::sample::select(&[24, 31, 45, 100][..]));
    let sampling = lengths.prop_map(|len| len.map(|len| Sampling::for_min_len(len).unwrap()));
    (
        Case::of(&[Alphabet::Dna], 250),
        sampling,
        prop::sample::select(&[TINY, TINY, SegmentSizes::SHIPPED][..]),
    )
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn every_read_of_an_added_genome_matches_and_only_unmatched_reads_are_stored((case, sampling, sizes) in specs()) {
        let (own, others) = case.records.split_at(1);
        let genomes = [others, &case.queries, others];
        let add = Vec::from_iter(genomes.map(|records| fasta("strain", records)));
        let spec = IndexSpec { fasta: vec![fasta("own", own)], add, sampling, ..IndexSpec::default() };
        let (reference, _) = spec.curate(LIMITS, sizes)?;
        let (stored, min_len) = (records(&reference), spec.min_masked_len().max(31));
        for genome in genomes.concat() {
            let matches = counted(&case, &stored, &genome, min_len);
            for (start, read) in genome.windows(READ_LEN).enumerate() {
                prop_assert!(!is_known(read) || has_match(&matches, &genome, start, min_len), "{}", start);
            }
        }
        prop_assert_eq!(reference.curation.unwrap().added_bases, stored[2..].concat().len());
        for (record, piece) in stored.iter().enumerate().skip(2) {
            let name = String::from_utf8(reference.catalog.name(record).to_vec())?;
            let [label, source, start, end] = Vec::from_iter(name.split([':', '-']))[..] else { panic!("{name}") };
            let genome = genomes[["strain", "strain.2"].iter().position(|known| *known == label).unwrap()];
            let source = &genome[source[1..].parse::<usize>()?][start.parse()?..end.parse()?];
            prop_assert!(source.len() == piece.len() && source.iter().zip(piece).all(|(&one, &other)| case.matches(one, other)));
            let (matches, mut needed) = (counted(&case, own, piece, min_len), vec![false; piece.len()]);
            for start in (0..=piece.len() - READ_LEN).filter(|&start| !has_match(&matches, piece, start, min_len)) {
                needed[start..start + READ_LEN].fill(true);
            }
            prop_assert!(needed.iter().all(|&needed| needed), "{}", name);
        }
    }

    #[test]
    fn exactly_the_counted_matches_of_excluded_genomes_are_masked((case, sampling, sizes) in specs(), own in 1..4usize) {
        let (own, others) = case.records.split_at(own.min(case.records.len()));
        let (fasta, add, exclude) = (vec![fasta("own", own)], vec![fasta("more", others)], vec![fasta("microbe", &case.queries)]);
        let spec = IndexSpec { fasta, add, exclude, sampling, ..IndexSpec::default() };
        let whole = records(&IndexSpec { exclude: Vec::new(), ..spec.clone() }.curate(LIMITS, sizes)?.0);
        let mut expected = whole.join(&b'\n');
        for query in &case.queries {
            for (_, len, position) in counted(&case, &whole, query, spec.min_masked_len()) {
                expected[position..position + len].fill(b'N');
            }
        }
        let (reference, _) = spec.curate(LIMITS, sizes)?;
        let masked = records(&reference);
        prop_assert_eq!(masked[..whole.len()].join(&b'\n').escape_ascii().to_string(), expected.escape_ascii().to_string());
        let changed = whole.concat().iter().zip(masked.concat()).filter(|(before, after)| *before != after).count();
        // A piece that restores a read's match has no unknown bases of its own.
        let restored = masked[whole.len()..].concat().iter().filter(|&&base| base == b'N').count();
        prop_assert_eq!(reference.curation.unwrap().masked_bases, changed + restored);
        for query in &case.queries {
            prop_assert_eq!(counted(&case, &masked, query, spec.min_masked_len()), []);
        }
    }

    #[test]
    fn an_added_read_matches_unless_it_is_shared_with_an_excluded_genome(seed: u64, sizes in prop::sample::select(&[TINY, SegmentSizes::SHIPPED][..])) {
        // All genomes are made of parts of a few blocks, so that matches are often masked in one place and not in another.
        let (random, case) = (&mut Random(seed), Case::of_records(Vec::new()));
        let blocks = [0, 1, 2, 3, 4, 5].map(|number| random_bases(seed ^ number, b"ACGT", 70));
        let mut genome = |count: usize| {
            let mut part = || match random.below(3) {
                0 => random_bases(random.0, b"ACGT", random.below(50)),
                _ => blocks[random.below(6)][random.below(25)..70 - random.below(25)].to_vec(),
            };
            vec![Vec::from_iter((0..count).flat_map(|_| part()))]
        };
        let (own, strains, microbe) = (genome(5), [genome(10), genome(10)], genome(3));
        let add = Vec::from_iter(strains.iter().map(|strain| fasta("strain", strain)));
        let spec = IndexSpec { fasta: vec![fasta("own", &own)], add, exclude: vec![fasta("microbe", &microbe)], ..IndexSpec::default() };
        let stored = records(&spec.curate(LIMITS, sizes)?.0);
        prop_assert_eq!(counted(&case, &stored, &microbe[0], 31), []);
        for mut strain in strains.concat() {
            let matches = counted(&case, &stored, &strain, 31);
            let whole = strain.clone();
            counted(&case, &microbe, &whole, 31).into_iter().for_each(|(start, len, _)| strain[start..start + len].fill(b'N'));
            for (start, read) in strain.windows(READ_LEN).enumerate() {
                let has_its_own = read.split(|&base| base == b'N').any(|run| run.len() >= 31 && naive::is_complex(run, 14));
                prop_assert!(!has_its_own || has_match(&matches, &whole, start, 31), "{}", start);
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn no_part_of_an_excluded_genome_has_a_near_match(case in Case::worn(), (_, sampling, sizes) in specs(), copies in 1..25usize) {
        // More copies than screening would try.
        let own = Vec::from_iter((0..copies).map(|copy| worn(&mut Random(copy as u64), &case.records[0], 4)).chain(case.records.clone()));
        let spec = IndexSpec { fasta: vec![fasta("own", &own)], exclude: vec![fasta("microbe", &case.queries)], sensitive: true, sampling, ..IndexSpec::default() };
        let index = Case::of_records(records(&spec.curate(LIMITS, sizes)?.0)).any_index(sampling);
        let reads = [33, 50, 150, 2000].into_iter().flat_map(|len| case.queries.iter().flat_map(move |genome| genome.windows(len.min(genome.len()).max(1))));
        let reads = Vec::from_iter(reads.flat_map(|read| [Strand::Forward, Strand::Reverse].map(|strand| oriented(read, strand))));
        prop_assert!(index.screen(&reads, ScreenOptions::default().sensitive(true))?.iter().all(|call| call.covered == 0));
    }
}
