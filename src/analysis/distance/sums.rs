//! The sum of the longest matches of each member in each other, as the threads find them.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::util::progress::Progress;
use crate::util::progress::Reporter;
use crate::util::units::count;

/// Marks a sum that is not known yet. As a float, it is NaN.
const UNKNOWN: u64 = u64::MAX;

pub(super) struct Sums {
    members: usize,
    cells: Vec<AtomicU64>,
    known: AtomicUsize,
    progress: Progress,
}

impl Sums {
    pub(super) fn new(members: usize, progress: Reporter) -> Self {
        let cells = (0..members * members).map(|_| AtomicU64::new(UNKNOWN)).collect();
        let progress = progress.start("distances", Some(members * members.saturating_sub(1)));
        Self { members, cells, known: AtomicUsize::new(0), progress }
    }

    /// Whether the sum of `x` in `y` is known.
    pub(super) fn has(&self, x: usize, y: usize) -> bool {
        self.cells[x * self.members + y].load(Relaxed) != UNKNOWN
    }

    pub(super) fn set(&self, x: usize, y: usize, sum: f64) {
        if self.cells[x * self.members + y].swap(sum.to_bits(), Relaxed) == UNKNOWN {
            let (known, pairs) =
                (self.known.fetch_add(1, Relaxed) + 1, self.members * (self.members - 1) / 2);
            self.progress.update(known, || format!("{} of {} pairs", count(known / 2), count(pairs)));
        }
    }

    /// Row by row, with NaN on the diagonal.
    pub(super) fn finish(self) -> Vec<f64> {
        self.cells.into_iter().map(|cell| f64::from_bits(cell.into_inner())).collect()
    }
}
