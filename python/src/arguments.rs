//! Arguments that several methods have.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sufflow::{Grade, ScreenOptions, Strands};

/// Python's integers are taken as signed, so that a negative one is a `ValueError` and no `OverflowError`.
pub(crate) fn at_least(least: usize, name: &str, value: i64) -> PyResult<usize> {
    let number = usize::try_from(value).ok().filter(|&number| number >= least);
    number.ok_or_else(|| PyValueError::new_err(format!("{name} is at least {least}, not {value}")))
}

pub(crate) fn positive(name: &str, value: Option<i64>) -> PyResult<Option<usize>> {
    value.map(|value| at_least(1, name, value)).transpose()
}

pub(crate) fn strands(name: &str) -> PyResult<Strands> {
    match name {
        "both" => Ok(Strands::Both),
        "forward" => Ok(Strands::Forward),
        _ => Err(PyValueError::new_err(format!("strand is 'both' or 'forward', not '{name}'"))),
    }
}

/// One path, or any iterable of them.
pub(crate) fn paths(given: &Bound<'_, PyAny>) -> PyResult<Vec<PathBuf>> {
    match given.extract::<PathBuf>() {
        Ok(only) => Ok(vec![only]),
        Err(_) => given.try_iter()?.map(|path| path?.extract()).collect(),
    }
}

/// Which matches count for `screen` and `annotate`.
pub(crate) fn rule(
    min_length: Option<i64>,
    min_complexity: Option<i64>,
    (sensitive, min_score): (bool, Option<i64>),
    strand: &str,
) -> PyResult<ScreenOptions> {
    let options = ScreenOptions::default().strands(strands(strand)?).sensitive(sensitive);
    let options = positive("min_score", min_score)?.map_or(options, |score| options.min_score(score));
    let options = positive("min_length", min_length)?.map_or(options, |bases| options.min_length(bases));
    match min_complexity {
        Some(distinct) => Ok(options.min_complexity(at_least(0, "min_complexity", distinct)?)),
        None => Ok(options),
    }
}

/// The same options, with those for VecScreen's rule.
pub(crate) fn graded(options: ScreenOptions, vecscreen: bool, min_grade: &str) -> PyResult<ScreenOptions> {
    let grade =
        [Grade::Strong, Grade::Moderate, Grade::Weak].into_iter().find(|grade| grade.name() == min_grade);
    let unknown =
        || PyValueError::new_err(format!("min_grade is 'strong', 'moderate' or 'weak', not '{min_grade}'"));
    Ok(options.vecscreen(vecscreen).min_grade(grade.ok_or_else(unknown)?))
}
