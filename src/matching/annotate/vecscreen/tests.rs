use proptest::prelude::*;

use super::grade::graded_intervals;
use super::seeds::PROMISING;
use super::*;
use crate::matching::align::extension::plain;
use crate::matching::annotate::Annotator;
use crate::matching::annotate::trim::{Subject, TrimRule};
use crate::seq::Alphabet;
use crate::testing::{Case, cases, oriented};

/// For each base, the best grade of an alignment through an unmasked word that is part of an exact match of `least`.
fn plain_grades(case: &Case, query: &[u8], least: usize) -> Vec<Option<Grade>> {
    let runs = query.split(|&base| Alphabet::Dna.encode(base).is_none());
    let masked = Vec::from_iter(runs.flat_map(|run| dust::plain(run).into_iter().chain([true])));
    let mut grades = vec![None; query.len()];
    for target in case
        .records
        .iter()
        .flat_map(|record| [Strand::Forward, Strand::Reverse].map(|it| oriented(record, it)))
    {
        for (at, position) in
            (0..query.len()).flat_map(|at| (0..target.len()).map(move |position| (at, position)))
        {
            let len = query[at..]
                .iter()
                .zip(&target[position..])
                .take_while(|(one, other)| case.matches(**one, **other))
                .count();
            let is_first = || at == 0 || position == 0 || !case.matches(query[at - 1], target[position - 1]);
            if len >= least
                && is_first()
                && masked[at..at + len].windows(WORD_LEN).any(|word| !word.contains(&true))
            {
                let found =
                    plain::extend::<VecScreenScores>((query, at), (&target, position), WORD_LEN, |_, _| 1);
                let grade = Grade::of(found.score + WORD_LEN, &found.query, &(0..query.len()));
                grades[found.query].iter_mut().for_each(|best| *best = grade.max(*best));
            }
        }
    }
    grades
}

proptest! {
    #![proptest_config(cases(50))]

    #[test]
    fn vectors_are_extended_as_by_the_plain_programme(seeds: [u64; 10]) {
        seeds.into_iter().try_for_each(|seed| plain::check(&VecScreenScores, |_, _| 1, seed, WORD_LEN))?;
    }

    #[test]
    fn dust_masks_what_its_definition_does(case in Case::worn()) {
        let (queries, mut dust) = (Queries::of(Alphabet::Dna, case.records.iter().map(Vec::as_slice)), Dust::default());
        for (number, record) in case.records.iter().enumerate() {
            let first = queries.span(number).start;
            for run in queries.known(number) {
                dust.begin(run.clone());
                let found = Vec::from_iter(run.clone().map(|position| dust.is_masked(queries.packed(), position)));
                prop_assert_eq!(found, dust::plain(&record[run.start - first..run.end - first]));
            }
        }
    }

    #[test]
    fn a_base_has_the_best_grade_of_the_alignments_over_it(case in Case::worn()) {
        let (index, queries) = (case.any_index(None), case.packed_queries());
        let mut finder = VectorFinder::new(&index, 0, Strands::Both)?;
        for (query, bases) in case.queries.iter().enumerate() {
            let (mut matches, len) = (Vec::new(), bases.len());
            finder.search(&Searched { queries: &queries, query, whole: 0..len, seeded: 0..len }, &mut matches);
            matches.retain(|it| it.grade > Grade::Suspect);
            let (intervals, mut grades) = (graded_intervals(&mut matches, len), vec![None; len]);
            prop_assert!(intervals.is_sorted_by(|one, next| one.range.end <= next.range.start && (one.range.end, one.grade) != (next.range.start, next.grade)));
            intervals.iter().filter(|it| it.own_match().is_some()).for_each(|it| grades[it.range.clone()].fill(it.grade));
            let suspect = intervals.iter().filter(|it| it.own_match().is_none()).map(|it| it.range.len());
            let ungraded = grades.split(Option::is_some).map(<[_]>::len).filter(|&gap| (1..50).contains(&gap) && gap < len);
            prop_assert!(suspect.eq(ungraded));

            // The words on a settled alignment could take it a little further.
            let is_settled = matches.iter().any(|it| it.found.score >= SETTLED);
            let [least, most] = [PROMISING, WORD_LEN].map(|least| plain_grades(&case, bases, least));
            prop_assert!((0..len).all(|base| grades[base] <= most[base] && (is_settled || grades[base] >= least[base])));
            prop_assert!(grades.iter().max() >= least.iter().max());
        }
    }

    #[test]
    fn what_is_left_by_splitting_has_nothing_to_report(case in Case::worn()) {
        let index = case.any_index(None);
        let mut annotator = Annotator::Grading(vec![VectorFinder::new(&index, 0, Strands::Both)?], Grade::Moderate);
        let subjects = Vec::from_iter(case.queries.iter().map(|bases| Subject { bases, has_qualities: false, survey: None }));
        let (rule, mut pieces) = (TrimRule { max_gap: 50, split: true, min_piece: 1, one_piece: false }, Vec::new());
        annotator.annotate(&case.packed_queries(), Some((rule, &subjects)), |query, _, trimming| {
            pieces.extend(trimming.unwrap().pieces.into_iter().map(|piece| &case.queries[query][piece]));
            Ok::<_, TestCaseError>(())
        })?;
        annotator.annotate(&Queries::of(Alphabet::Dna, pieces), None, |_, intervals, _| {
            prop_assert_eq!(intervals, []);
            Ok(())
        })?;
    }
}
