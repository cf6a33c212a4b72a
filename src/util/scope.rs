//! What a caller of the library has set for the work on this thread.

use std::cell::Cell;

use super::sizes::Sizes;

#[derive(Debug, Clone, Copy)]
pub(crate) struct ThreadSettings {
    /// In bytes.
    pub(crate) memory: Option<usize>,
    pub(crate) sizes: &'static Sizes,
}

thread_local! {
    static CURRENT: Cell<ThreadSettings> = const { Cell::new(ThreadSettings { memory: None, sizes: &Sizes::SHIPPED }) };
}

/// Puts the earlier settings back when it is dropped.
pub(crate) struct Entered(ThreadSettings);

impl ThreadSettings {
    pub(crate) fn current() -> Self {
        CURRENT.get()
    }

    pub(crate) fn enter(self) -> Entered {
        Entered(CURRENT.replace(self))
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}
