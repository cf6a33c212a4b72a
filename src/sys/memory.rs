//! Mapping files, and advice to the kernel about pages.

use std::alloc::{Layout, handle_alloc_error};
use std::fs::File;
use std::io;

use memmap2::Mmap;

/// Maps a whole file for reading.
pub(crate) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: the bytes must not change while they are mapped. This crate never rewrites a finished
    // index, it renames a new one over it; and every value read from a map is range-checked.
    unsafe { Mmap::map(file) }
}

/// What is about to happen to some memory.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Advice {
    /// It will be used all over: back it with huge pages as it is first touched.
    Huge,
    /// It is filled already: move it to huge pages now.
    Collapse,
    /// All of it will be read: read it in now, in order.
    Load,
    /// It will be read soon: start reading it in, without waiting.
    Soon,
    /// Little of it will be read: do not read around a fault.
    Random,
    /// It has been read and is mapped from a file: stop counting it as resident.
    Release,
}

/// Passes `advice` on to the kernel, which may ignore it. [`Advice::Release`] is for [`release`].
fn madvise(bytes: &[u8], advice: Advice) {
    #[cfg(target_os = "linux")]
    {
        const MADV_COLLAPSE: i32 = 25;
        let code = match advice {
            Advice::Huge => libc::MADV_HUGEPAGE,
            Advice::Collapse => MADV_COLLAPSE,
            Advice::Load => libc::MADV_POPULATE_READ,
            Advice::Soon => libc::MADV_WILLNEED,
            Advice::Random => libc::MADV_RANDOM,
            Advice::Release => libc::MADV_DONTNEED,
        };
        let before = bytes.as_ptr().addr() % rustix::param::page_size();
        let page = bytes.as_ptr().wrapping_sub(before).cast_mut();
        // SAFETY: the pages are mapped, as `bytes` lies in them. Only `Release` could change what
        // they hold, and `release` passes it for read-only file maps alone, which are read again.
        let refused = unsafe { libc::madvise(page.cast(), before + bytes.len(), code) } != 0;
        if refused && matches!(advice, Advice::Load) {
            // Kernels before 5.14 lack the call.
            std::hint::black_box(bytes.iter().step_by(4096).fold(0, |sum, byte| sum ^ byte));
        }
    }
    let _ = (bytes, advice);
}

/// Tells the kernel how `items` will be used.
pub(crate) fn advise<T: bytemuck::NoUninit>(items: &[T], advice: Advice) {
    if !matches!(advice, Advice::Release) {
        madvise(bytemuck::cast_slice(items), advice);
    }
}

/// Drops the pages of `map[range]` from the resident set; they come back when touched.
pub(crate) fn release(map: &Mmap, range: std::ops::Range<usize>) {
    madvise(&map[range], Advice::Release);
}

/// Gives the kernel back what has been freed. glibc keeps some of that for each thread.
pub(crate) fn return_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes the allocator's locks, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0)
    };
}

/// A zeroed vector for random access, on huge pages where the kernel grants them.
pub(crate) fn zeroed_huge<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    // A refusal ends the run as that of any other allocation does, and not as a panic.
    let refused = |()| handle_alloc_error(Layout::array::<T>(len).unwrap_or(Layout::new::<T>()));
    let items = bytemuck::try_zeroed_vec::<T>(len).unwrap_or_else(refused);
    // SAFETY: the allocation is that long and holds zeros only, so every byte is initialised.
    let bytes = unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), size_of_val(&*items)) };
    if bytes.len() >= 4 << 20 {
        madvise(bytes, Advice::Huge);
    }
    items
}
