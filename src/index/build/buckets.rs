//! Dealing the items that a scan of the text finds into buckets of known sizes, on all threads.

use std::ops::Range;
use std::sync::Mutex;

use super::scan::in_stripes;
use crate::seq::Text;
use crate::util::lock;
use crate::util::sizes::Sizes;

/// Each thread keeps a small buffer for every bucket of a chunk, and they must fit its cache.
pub(super) const MAX_BUCKETS: usize = 4096;

/// The sizes of as many first buckets as one chunk can take; none if the very first is too large.
pub(super) fn fitting(sizes: &[usize], capacity: usize) -> &[usize] {
    let mut items = 0;
    let fits = |size: &&usize| {
        items += **size;
        items <= capacity
    };
    &sizes[..sizes.iter().take(MAX_BUCKETS).take_while(fits).count()]
}

/// Fills `items` with one bucket after another. `scan` deals out those of one stripe of the text.
pub(super) fn gather<S: Send>(
    text: &Text,
    sizes: &Sizes,
    bucket_lens: &[usize],
    mut items: &mut [u64],
    state: impl Fn() -> S + Sync,
    scan: impl Fn(&mut S, Range<usize>, &mut BucketWriter<'_, '_>) + Sync,
) {
    let room: Vec<Mutex<&mut [u64]>> =
        bucket_lens.iter().map(|&size| Mutex::new(items.split_off_mut(..size).unwrap_or_default())).collect();
    let start = || (state(), BucketWriter { room: &room, pending: vec![Pending::default(); room.len()] });
    for (_, mut writer) in
        in_stripes(text, sizes, start, |(state, writer), stripe| scan(state, stripe, writer))
    {
        (0..bucket_lens.len()).for_each(|bucket| writer.flush(bucket));
    }
}

/// A few items on their way to one bucket, so that its lock is taken seldom and whole lines are written.
#[derive(Clone, Copy, Default)]
struct Pending {
    len: usize,
    items: [u64; 15],
}

/// One thread's buffers for adding items to the buckets.
pub(super) struct BucketWriter<'a, 'items> {
    /// What is not yet filled of each.
    room: &'a [Mutex<&'items mut [u64]>],
    pending: Vec<Pending>,
}

impl BucketWriter<'_, '_> {
    #[inline(always)]
    pub(super) fn deal(&mut self, bucket: usize, item: u64) {
        let pending = &mut self.pending[bucket];
        pending.items[pending.len] = item;
        pending.len += 1;
        if pending.len == pending.items.len() {
            self.flush(bucket);
        }
    }

    fn flush(&mut self, bucket: usize) {
        let pending = &mut self.pending[bucket];
        let items = &pending.items[..std::mem::take(&mut pending.len)];
        let room = lock(&self.room[bucket]).split_off_mut(..items.len());
        room.expect("the plan counted this bucket").copy_from_slice(items);
    }
}
