//! Callbacks that can end a search.

use std::convert::Infallible;
use std::ops::ControlFlow;

use crate::error::{Error, ErrorKind, Result};

/// Runs a search, which stops at its callback's first error, with a callback that breaks instead.
pub(super) fn until_break<T, B>(
    mut report: impl FnMut(T) -> ControlFlow<B>,
    search: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<()>,
) -> Result<ControlFlow<B>> {
    let mut flow = ControlFlow::Continue(());
    let outcome = search(&mut |item| {
        flow = report(item);
        if flow.is_break() {
            Err(Error::new(ErrorKind::Internal, "the caller stopped the search"))
        } else {
            Ok(())
        }
    });
    if flow.is_break() { Ok(flow) } else { outcome.map(|()| flow) }
}

pub(super) fn never_breaking<T>(mut report: impl FnMut(T)) -> impl FnMut(T) -> ControlFlow<Infallible> {
    move |item| {
        report(item);
        ControlFlow::Continue(())
    }
}
