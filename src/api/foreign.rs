//! Cutting other organisms' sequence out of contigs, by the rule of `sufflow annotate -d`.

use super::annotate::{TrimOptions, Trimmed};
use super::screen::ScreenOptions;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::matching::annotate::Annotator;
use crate::matching::annotate::foreign::expectation::Expectation;
use crate::matching::annotate::foreign::{min_scores, survey};
use crate::matching::classify::Placer;
use crate::matching::classify::segments::Segments;

impl Database {
    /// Drops the sequences that are foreign, cuts foreign stretches out of the others, and lists those of relatives and
    /// viruses for review. The matches to a library of `vectors` are cut too, by VecScreen's rule.
    pub fn trim(
        &self,
        sequences: &[impl AsRef<[u8]>],
        expectation: &Expectation,
        vectors: Option<&AnyIndex>,
        options: TrimOptions,
    ) -> Result<Vec<Trimmed>> {
        if expectation.fingerprint != self.fingerprint() {
            return Err(Error::usage("the expectation is of another database"));
        }
        let sequences = Vec::from_iter(sequences.iter().map(AsRef::as_ref));
        let (mut placer, mut segments) = (Placer::new(self, min_scores(self)), Segments::default());
        let surveys = survey(self, expectation, &sequences, |_, queries, placed| {
            segments.refill(queries, 1);
            placer.place_on_all(queries, &segments, placed);
            Ok(())
        })?;
        let annotator = match vectors {
            Some(index) => index.annotator(ScreenOptions::default().vecscreen(true), 0)?,
            None => Annotator::Counting(Vec::new(), 0),
        };
        options.trim_all(annotator, &sequences, vectors, Some((self, &surveys)))
    }
}
