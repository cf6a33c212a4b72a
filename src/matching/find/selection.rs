//! Which of a query's hits are reported.

use super::{Hits, TextHit, Wanted};
use crate::error::Result;
use crate::util::sorter::Sorted;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Selection {
    /// Only those at the query's least distance.
    pub(crate) best: bool,
    /// Only so many, from the start of their order.
    pub(crate) max_hits: Option<usize>,
}

impl Selection {
    /// The hits that have to be found for it.
    pub(crate) fn wanted(self) -> Wanted {
        if self.best { Wanted::First(1) } else { self.max_hits.map_or(Wanted::All, Wanted::First) }
    }

    /// The hits that it keeps, in order.
    pub(crate) fn of(self, hits: &mut Hits) -> Result<impl Iterator<Item = Result<TextHit>>> {
        let mut least = None;
        let is_kept = move |hit: &Result<TextHit>| {
            !self.best || hit.as_ref().map_or(true, |hit| *least.get_or_insert(hit.distance) == hit.distance)
        };
        Ok(hits.sorted()?.take_while(is_kept).take(self.max_hits.unwrap_or(usize::MAX)))
    }

    /// Their number.
    #[inline]
    pub(crate) fn count(self, hits: &mut Hits) -> Result<usize> {
        if !self.best
            && let Sorted::Memory(all) = hits.sorted()?
        {
            return Ok(all.len().min(self.max_hits.unwrap_or(usize::MAX)));
        }
        self.of(hits)?.try_fold(0, |count, hit| hit.map(|_| count + 1))
    }
}
