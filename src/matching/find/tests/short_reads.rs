//! Reads that are too short for k + 1 windows of a compact index.
//!
//! A read with fewer errors than allowed is found by several factors, which would hide the fault of one. So
//! most of these have just k, often side by side or at an end.

use super::sites::{naive_on_circles, naive_sites, on_circles};
use super::*;
use crate::matching::find::plan::SeedPlan;
use crate::testing::{Random, random_bases, worn};

/// Pretended sizes with which some ten thousand variants cost less than a scan.
const MANY_VARIANTS: (f64, f64) = (3e5, 1.0);

/// With so many errors. An unknown base is one, and so is an ambiguous base without `--iupac`.
fn with_errors(random: &mut Random, bases: &[u8], errors: usize, edits: bool) -> Vec<u8> {
    let (mut read, mut at) = (bases.to_vec(), 0);
    for _ in 0..errors.min(bases.len() / 2) {
        at = match random.below(8) {
            0 => at + 1,
            1 => read.len() - 1,
            _ => random.below(read.len()),
        } % read.len();
        let other = b"ACGT".iter().cycle().skip(random.below(4)).find(|&&base| base != read[at]);
        match random.below(if edits { 12 } else { 6 }) {
            0 => read[at] = b"NNRY"[random.below(4)],
            1..6 => read[at] = *other.unwrap(),
            6..9 => read.insert(at, b"ACGT"[random.below(4)]),
            _ => drop(read.remove(at)),
        }
    }
    read
}

/// Reads of a family of repeats, a tandem array and unique sequence. Some of a read's errors are unknown bases
/// of the reference: single ones, a short run, or the edge of a long one, such as masking leaves.
fn short_reads(span: usize, tolerance: Tolerance, seed: u64) -> Case {
    let (random, k) = (&mut Random(seed), tolerance.max_distance);
    let unit = random_bases(seed, b"ACGT", 2 * span + 10);
    let array = random_bases(!seed, b"ACGT", 1 + random.below(6)).repeat(span);
    let mut repeats = worn(random, &array, 2);
    for _ in 0..random.below(6) {
        repeats.extend(oriented(&worn(random, &unit, 2), Strand::from_bit(random.0 >> 40)));
    }
    let (mut records, mut queries) = (vec![repeats], Vec::new());
    for _ in 0..4 {
        let len = span + random.below((k * span).clamp(2, 3 * span));
        let (mut bases, mut errors) =
            (random_bases(random.0, b"ACGT", len), k - usize::from(k > 0 && random.below(8) == 0));
        if random.below(3) == 0 {
            let start = random.below(records[0].len().saturating_sub(len) + 1);
            bases = records[0][start..].iter().copied().take(len).collect();
        } else {
            let (mut record, unknown) = (bases.clone(), random.below(2) * random.below(errors.min(len) + 1));
            match random.below(4) {
                0 => drop(record.splice(..unknown, vec![b'N'; unknown + random.below(20)])),
                1 => drop(record.splice(len - unknown.., vec![b'N'; unknown + random.below(20)])),
                2 => record[random.below(len - unknown + 1)..][..unknown].fill(b'N'),
                _ => (0..unknown).for_each(|_| record[random.below(len)] = b'N'),
            }
            errors -= unknown;
            record.extend(random_bases(!random.0, b"ACGT", random.below(3) * 10));
            records.push(record);
        }
        let read = with_errors(random, &bases, errors, tolerance.edits);
        queries.push(oriented(&read, Strand::from_bit(random.below(2) as u64)));
    }
    Case { queries, ..Case::of_records(records) }
}

fn searches() -> impl Strategy<Value = (Case, Sampling, Tolerance)> {
    let tolerances = prop_oneof![tolerances(false), tolerances(true)];
    (samplings(), tolerances, any::<u64>()).prop_map(|(sampling, tolerance, seed)| {
        let tolerance = Tolerance { max_distance: 1 + tolerance.max_distance % 7, ..tolerance };
        (short_reads(sampling.scheme.span(), tolerance, seed), sampling, tolerance)
    })
}

/// The plan for a read of `len` bases, were the reference as long as a human chromosome.
fn plan_for(reference: &[u8], len: usize, tolerance: Tolerance, memory: usize) -> Arc<SeedPlan> {
    let index = Case::of_records(vec![reference.to_vec()]).compact_index(Sampling::for_min_len(31).unwrap());
    let (mut finder, read) =
        (HitFinder::new(&index, tolerance).within(memory), random_bases(1, b"ACGT", len));
    finder.planner.pretend(1e8, 1.0);
    let queries = Queries::of(Alphabet::Dna, [&read[..]]);
    finder.planner.plan(&Pattern::of_query(&queries, 0, |_| &read, &tolerance).next().unwrap())
}

#[test]
fn they_are_seeded_unless_a_scan_costs_less() {
    let seeded =
        [(31, 1, false), (36, 2, false), (50, 1, false), (75, 2, false), (100, 4, false), (100, 3, true)];
    let scanned = [(30, 0, false), (31, 1, true), (40, 8, false)];
    for (len, max_distance, edits) in seeded.into_iter().chain(scanned) {
        let plan = plan_for(b"ACGT", len, Tolerance { max_distance, edits, ..Tolerance::default() }, 1 << 30);
        assert_eq!(
            plan.has_seeds(),
            seeded.contains(&(len, max_distance, edits)),
            "{len} {max_distance} {edits}"
        );
    }
}

#[test]
fn a_reference_with_too_many_gaps_for_the_memory_is_scanned() {
    let (reference, tolerance) =
        (random_bases(1, b"ACGTACGTN", 9000), Tolerance { max_distance: 2, ..Tolerance::default() });
    assert!(plan_for(&reference, 75, tolerance, 1 << 20).has_seeds());
    assert!(!plan_for(&reference, 75, tolerance, 1 << 14).has_seeds());
}

#[test]
fn two_errors_are_found_wherever_they_lie() {
    for (len, edits) in [(35, true), (40, false), (50, true), (61, false), (66, true), (75, false)] {
        let mut case = Case::of_records(vec![random_bases(len as u64, b"ACGT", len + 10)]);
        let random = &mut Random(1);
        for offsets in (0..len).flat_map(|later| (0..later).map(move |earlier| [later, earlier])) {
            let mut read = case.records[0][5..][..len].to_vec();
            for at in offsets {
                match random.below(if edits { 3 } else { 1 }) {
                    0 => read[at] = oriented(&read[at..=at], Strand::Reverse)[0],
                    1 => read.insert(at, b"ACGT"[random.below(4)]),
                    _ => drop(read.remove(at)),
                }
            }
            case.queries.push(read);
        }
        let tolerance = Tolerance { max_distance: 2, edits, ..Tolerance::default() };
        let found = fast(&case, Sampling::for_min_len(31).ok(), tolerance, (1e8, 1.0));
        assert_eq!(found.iter().filter(|rows| !rows.is_empty()).count(), case.queries.len(), "{len}");
    }
}

proptest! {
    #![proptest_config(cases(500))]

    #[test]
    fn their_hits_are_those_of_the_naive_search((case, sampling, tolerance) in searches(), wanted in prop::option::weighted(0.3, 1..4usize)) {
        let found = fast_with(&case, Some(sampling), tolerance, MANY_VARIANTS, |finder| {
            finder.wanted = wanted.map_or(Wanted::All, Wanted::First);
        });
        prop_assert_eq!(found.len(), case.queries.len());
        for (query, found) in case.queries.iter().zip(found) {
            let all = naive(&case, query, tolerance);
            let last = wanted.and_then(|wanted| all.get(wanted - 1));
            let needed = last.map_or(all.len(), |last| all.partition_point(|row| row.0 <= last.0));
            prop_assert!(found.len() >= needed && all.starts_with(&found), "{:?} of {:?}", found, all);
        }
    }
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn so_are_those_on_circles((mut case, sampling, tolerance) in searches(), turn in 0..200usize) {
        for record in case.records.iter_mut().skip(1).step_by(2) {
            let origin = turn % record.len();
            record.rotate_left(origin);
        }
        let expected = Vec::from_iter(case.queries.iter().map(|query| naive_on_circles(&case, query, tolerance)));
        prop_assert_eq!(on_circles(&case, Some(sampling), tolerance, MANY_VARIANTS), expected);
    }

    #[test]
    fn and_those_of_guides((mut case, sampling, tolerance) in searches(), before: bool, code in prop::sample::select(&b"NNRK"[..])) {
        // The naive search aligns a guide at every PAM, in cubic time.
        case.queries.retain(|query| (4..if tolerance.edits { 40 } else { 200 }).contains(&query.len()));
        for query in &mut case.queries {
            let at = if before { 2 } else { query.len() - 3 };
            query[at] = code;
        }
        let tolerance = Tolerance { pam: Some(Pam { len: 3, before }), ..tolerance };
        let expected = Vec::from_iter(case.queries.iter().map(|query| naive_sites(&case, query, tolerance)));
        prop_assert_eq!(fast(&case, Some(sampling), tolerance, MANY_VARIANTS), expected);
    }
}
