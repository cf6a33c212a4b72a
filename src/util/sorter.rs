//! Sorting any number of small values in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use bytemuck::Pod;

use crate::error::{Error, Result};

/// A set of values that is read in order. Beyond its memory it keeps sorted runs in a temporary file.
pub(crate) struct Sorter<T> {
    values: Vec<T>,
    /// How many there were when they were last sorted.
    in_order: usize,
    capacity: usize,
    file: Option<File>,
    /// Where each run lies in the file, counted in values.
    runs: Vec<Range<usize>>,
    /// The first failure to write a run; `push` is too hot to return it.
    failure: Option<Error>,
}

impl<T: Pod + Ord> Default for Sorter<T> {
    fn default() -> Self {
        Self::with_memory(super::sizes::Sizes::SHIPPED.sorter_bytes)
    }
}

impl<T: Pod + Ord> Sorter<T> {
    pub(crate) fn with_memory(bytes: usize) -> Self {
        let capacity = (bytes / size_of::<T>()).max(2);
        Self { values: Vec::new(), in_order: 0, capacity, file: None, runs: Vec::new(), failure: None }
    }

    #[inline]
    pub(crate) fn push(&mut self, value: T) {
        if self.values.len() == self.capacity {
            self.spill();
        }
        self.values.push(value);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.values.is_empty() && self.runs.is_empty()
    }

    pub(crate) fn clear(&mut self) {
        self.values.clear();
        self.in_order = 0;
        self.runs.clear();
        self.failure = None;
    }

    /// The distinct values, least first. They stay in the set and can be read again.
    pub(crate) fn sorted(&mut self) -> Result<Sorted<'_, T>> {
        if !self.runs.is_empty() && !self.values.is_empty() {
            self.spill();
        }
        self.sort_values();
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        Ok(match &self.file {
            Some(file) if !self.runs.is_empty() => Sorted::Runs(Merge::new(file, &self.runs, self.capacity)?),
            _ => Sorted::Memory(self.values.iter()),
        })
    }

    fn sort_values(&mut self) {
        if self.values.len() > self.in_order.max(1) {
            self.values.sort_unstable();
            self.values.dedup();
            self.in_order = self.values.len();
        }
    }

    #[cold]
    fn spill(&mut self) {
        self.sort_values();
        let start = self.runs.last().map_or(0, |run| run.end);
        let written = self.file.take().map_or_else(tempfile::tempfile, Ok).and_then(|file| {
            let offset = (start * size_of::<T>()) as u64;
            self.file.insert(file).write_all_at(bytemuck::cast_slice(&self.values), offset)
        });
        match written {
            Ok(()) => self.runs.push(start..start + self.values.len()),
            Err(error) => drop(self.failure.get_or_insert(Error::scratch(error))),
        }
        self.values.clear();
        self.in_order = 0;
    }
}

/// The values of a [`Sorter`], in order.
pub(crate) enum Sorted<'a, T> {
    Memory(std::slice::Iter<'a, T>),
    Runs(Merge<'a, T>),
}

impl<T: Pod + Ord> Iterator for Sorted<'_, T> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Result<T>> {
        match self {
            Self::Memory(values) => values.next().copied().map(Ok),
            Self::Runs(merge) => merge.next().transpose(),
        }
    }
}

/// A many-way merge that drops repeated values.
pub(crate) struct Merge<'a, T> {
    file: &'a File,
    /// For each run, its unread part, and the values read ahead with the least last.
    runs: Vec<(Range<usize>, Vec<T>)>,
    read_ahead: usize,
    heads: BinaryHeap<Reverse<(T, usize)>>,
    previous: Option<T>,
}

impl<'a, T: Pod + Ord> Merge<'a, T> {
    fn new(file: &'a File, runs: &[Range<usize>], capacity: usize) -> Result<Self> {
        let mut merge = Self {
            file,
            runs: runs.iter().map(|run| (run.clone(), Vec::new())).collect(),
            read_ahead: (capacity / 2 / runs.len()).max(64),
            heads: BinaryHeap::new(),
            previous: None,
        };
        (0..runs.len()).try_for_each(|run| merge.advance(run))?;
        Ok(merge)
    }

    fn advance(&mut self, run: usize) -> Result<()> {
        let (unread, ahead) = &mut self.runs[run];
        if ahead.is_empty() {
            ahead.resize(self.read_ahead.min(unread.len()), T::zeroed());
            let offset = (unread.start * size_of::<T>()) as u64;
            let read = self.file.read_exact_at(bytemuck::cast_slice_mut(ahead), offset);
            read.map_err(Error::scratch)?;
            unread.start += ahead.len();
            ahead.reverse();
        }
        self.heads.extend(ahead.pop().map(|value| Reverse((value, run))));
        Ok(())
    }

    fn next(&mut self) -> Result<Option<T>> {
        while let Some(Reverse((value, run))) = self.heads.pop() {
            self.advance(run)?;
            if self.previous.replace(value) != Some(value) {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(64))]

        #[test]
        fn gives_the_set_in_order_twice_whenever_it_is_asked(
            rounds in prop::collection::vec((prop::collection::vec(0..500u64, 0..400), any::<bool>()), 1..5),
            memory in 16..4000usize,
        ) {
            let (mut sorter, mut expected) = (Sorter::with_memory(memory), BTreeSet::new());
            for (values, is_cleared) in rounds {
                if is_cleared {
                    sorter.clear();
                    expected.clear();
                }
                values.iter().for_each(|&value| sorter.push(value));
                expected.extend(values);
                for _ in 0..2 {
                    prop_assert_eq!(sorter.sorted()?.collect::<Result<Vec<_>>>()?, Vec::from_iter(expected.clone()));
                }
            }
        }
    }
}
