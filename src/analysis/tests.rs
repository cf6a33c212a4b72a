//! Each analysis against a naive twin, and the worked examples of the papers.

mod common;
mod examples;
mod graph;
mod lcpk;
mod overlaps;
mod repeats;

use proptest::prelude::*;

use super::Location;
use crate::seq::{Alphabet, Strands};
use crate::testing::Case;

/// Cases that are small enough for cubic code.
fn small() -> impl Strategy<Value = Case> {
    Case::of(&[Alphabet::Dna, Alphabet::Dna, Alphabet::Dna, Alphabet::Protein, Alphabet::Text], 24)
}

fn any_strands() -> impl Strategy<Value = Strands> {
    prop::sample::select(&[Strands::Both, Strands::Both, Strands::Forward][..])
}

impl Case {
    fn locations(&self) -> impl Iterator<Item = Location> + Clone {
        let starts = |(record, bases): (usize, &Vec<u8>)| {
            (0..bases.len()).map(move |start| Location { record, start })
        };
        self.records.iter().enumerate().flat_map(starts)
    }

    fn from(&self, location: Location) -> &[u8] {
        &self.records[location.record][location.start..]
    }

    /// How many bases match from the start of both.
    fn agreed(&self, one: &[u8], other: &[u8]) -> usize {
        one.iter().zip(other).take_while(|&(&one, &other)| self.matches(one, other)).count()
    }

    fn occurs_at(&self, string: &[u8], location: Location) -> bool {
        self.agreed(string, self.from(location)) == string.len()
    }

    fn occurrences(&self, string: &[u8]) -> Vec<Location> {
        self.locations().filter(|&location| self.occurs_at(string, location)).collect()
    }
}
