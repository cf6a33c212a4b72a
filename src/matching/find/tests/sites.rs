//! Guides with a PAM, and circular records.

use super::*;
use crate::testing::LIMITS;

/// The distance, gaps and columns of the best alignment of all of one sequence with all of another.
fn global(query: &[u8], text: &[u8], accepts: impl Fn(u8, u8) -> bool) -> (usize, usize, String) {
    let mut table = vec![vec![(0, 0, String::new()); text.len() + 1]; query.len() + 1];
    for (i, j) in (0..=query.len()).flat_map(|i| (0..=text.len()).map(move |j| (i, j))).skip(1) {
        let step = |(distance, gaps, columns): &(usize, usize, String), column: char| {
            (
                distance + usize::from(column != '='),
                gaps + usize::from("ID".contains(column)),
                format!("{columns}{column}"),
            )
        };
        let straight = (i > 0 && j > 0)
            .then(|| step(&table[i - 1][j - 1], if accepts(query[i - 1], text[j - 1]) { '=' } else { 'X' }));
        let gapped =
            [(i > 0).then(|| step(&table[i - 1][j], 'I')), (j > 0).then(|| step(&table[i][j - 1], 'D'))];
        table[i][j] =
            [straight].into_iter().chain(gapped).flatten().min_by_key(|cell| (cell.0, cell.1)).unwrap();
    }
    table[query.len()][text.len()].clone()
}

/// Tries every length of protospacer beside every PAM. `query` is the guide with its PAM.
pub(super) fn naive_sites(case: &Case, query: &[u8], tolerance: Tolerance) -> Vec<Row> {
    let Some(pam) = tolerance.pam else { return naive(case, query, tolerance) };
    let (k, mut rows, mut offset) = (tolerance.max_distance, Vec::new(), 0);
    let (len, max_gaps) = (query.len() - pam.len, if tolerance.edits { k } else { 0 });
    let in_guide = |query, text| accepts(case, tolerance, query, text);
    for record in case.records.iter().filter(|_| len > k) {
        for &strand in case.alphabet.strands(tolerance.strands) {
            let (query, is_leftmost) = (oriented(query, strand), pam.before == (strand == Strand::Forward));
            let (motif, guide) =
                if is_leftmost { query.split_at(pam.len) } else { (&query[len..], &query[..len]) };
            for (start, window) in record.windows(pam.len).enumerate() {
                let coded = Tolerance { iupac: true, ..tolerance };
                if !motif.iter().zip(window).all(|(&code, &base)| accepts(case, coded, code, base)) {
                    continue;
                }
                let site = |taken: usize| {
                    let from = if is_leftmost { start + pam.len } else { start.checked_sub(taken)? };
                    let target = record.get(from..from + taken)?;
                    let (distance, gaps, columns) = if tolerance.edits {
                        global(guide, target, in_guide)
                    } else {
                        let columns = guide
                            .iter()
                            .zip(target)
                            .map(|(&one, &other)| if in_guide(one, other) { '=' } else { 'X' });
                        (columns.clone().filter(|&column| column == 'X').count(), 0, columns.collect())
                    };
                    let exact = "=".repeat(pam.len);
                    let (first, columns) = (
                        offset + from.min(start),
                        if is_leftmost { exact + &columns } else { columns + &exact },
                    );
                    Some(((distance, gaps), (distance, first, first + taken + pam.len, strand, columns)))
                };
                rows.extend(
                    (len - max_gaps..=len + max_gaps)
                        .filter_map(site)
                        .min_by_key(|site| site.0)
                        .map(|site| site.1),
                );
            }
        }
        offset += record.len() + 1;
    }
    rows.retain(|row| row.0 <= k);
    rows.sort();
    rows
}

/// The hits that start in the middle one of many turns around each record.
pub(super) fn naive_on_circles(case: &Case, query: &[u8], tolerance: Tolerance) -> Vec<Row> {
    let (mut rows, mut offset) = (Vec::new(), 0);
    for record in &case.records {
        let max_gaps = if tolerance.edits { tolerance.max_distance } else { 0 };
        if !record.is_empty() && query.len() <= record.len() + max_gaps {
            let turns = (query.len() + 4 * max_gaps).div_ceil(record.len());
            let (unrolled, first) =
                (Case { records: vec![record.repeat(2 * turns + 1)], ..case.clone() }, turns * record.len());
            let own = naive_sites(&unrolled, query, tolerance)
                .into_iter()
                .filter(|row| (first..first + record.len()).contains(&row.1));
            rows.extend(own.map(|row| (row.0, offset + row.1 - first, offset + row.2 - first, row.3, row.4)));
        }
        offset += record.len() + 1;
    }
    rows.sort();
    rows
}

/// In several batches, so that the index of origins has to grow.
pub(super) fn on_circles(
    case: &Case,
    sampling: Option<Sampling>,
    tolerance: Tolerance,
    (text_len, scan_weight): (f64, f64),
) -> Vec<Vec<Row>> {
    let (index, mut aligner, mut found) =
        (Arc::new(case.any_index(sampling)), Aligner::default(), Vec::new());
    let (circles, mut finder) =
        (Circles::new(Arc::clone(&index), tolerance, LIMITS), HitFinder::new(&index, tolerance));
    finder.planner.pretend(text_len, scan_weight);
    for batch in case.queries.chunks(3) {
        let queries = Queries::of(case.alphabet, batch.iter().map(Vec::as_slice));
        let origins = circles.for_queries_of(queries.longest()).unwrap();
        let emit = |_: usize, patterns: &[Pattern<'_>], hits: &mut Hits| {
            let row = |hit: TextHit| row_of(hit, origins.cigar(&mut aligner, patterns, hit));
            found.push(Vec::from_iter(hits.sorted()?.map(Result::unwrap).map(row)));
            Ok(())
        };
        origins.search(&mut finder, &queries, |query| &batch[query], emit).unwrap();
    }
    found
}

/// Short guides and few differences, with the PAM joined to each query.
fn guides() -> impl Strategy<Value = (Case, Tolerance)> {
    let motifs = prop::sample::select(&["NGG", "N", "A", "TTV", "NRT", "AC"][..]);
    let tolerances = prop_oneof![tolerances(false), tolerances(true)];
    (Case::of(&[Alphabet::Dna], 14), tolerances, motifs, any::<bool>()).prop_map(
        |(mut case, tolerance, motif, before)| {
            for query in &mut case.queries {
                query.truncate(16);
                let at = if before { 0 } else { query.len() };
                query.splice(at..at, motif.bytes());
            }
            let pam = Some(Pam { len: motif.len(), before });
            (case, Tolerance { pam, max_distance: tolerance.max_distance % 4, ..tolerance })
        },
    )
}

/// With a query across the origin of each of the first records.
fn circles() -> impl Strategy<Value = (Case, Tolerance)> {
    let cases = Case::of(&[Alphabet::Dna, Alphabet::Dna, Alphabet::Protein], 25);
    (cases, prop_oneof![tolerances(false), tolerances(true)], 1..15usize, 1..15usize).prop_map(
        |(mut case, tolerance, before, after)| {
            let across = |record: &Vec<u8>| {
                [&record[record.len().saturating_sub(before)..], &record[..after.min(record.len())]].concat()
            };
            case.queries.extend(Vec::from_iter(case.records.iter().take(2).map(across)));
            (case, Tolerance { max_distance: tolerance.max_distance % 5, ..tolerance })
        },
    )
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn sites_are_those_of_every_pam((case, tolerance) in guides(), planning in planning(), best: bool) {
        let found = fast_with(&case, None, tolerance, planning, |finder| {
            (finder.wanted, finder.stages.cheap) = (if best { Wanted::First(1) } else { Wanted::All }, 0.0);
        });
        for (query, found) in case.queries.iter().zip(found) {
            let all = naive_sites(&case, query, tolerance);
            let needed = all.iter().filter(|row| !best || row.0 == all[0].0).count();
            prop_assert!(found.len() >= needed && all.starts_with(&found), "{:?} of {:?}", found, all);
        }
    }

    #[test]
    fn hits_on_circles_are_those_of_the_unrolled_records(
        (case, tolerance) in prop_oneof![2 => circles(), 1 => guides()],
        sampling in prop::option::weighted(0.3, samplings()),
    ) {
        let expected = Vec::from_iter(case.queries.iter().map(|query| naive_on_circles(&case, query, tolerance)));
        let sampling = sampling.filter(|_| case.alphabet == Alphabet::Dna);
        prop_assert_eq!(on_circles(&case, sampling, tolerance, (1e3, 1.0)), expected);
    }
}
