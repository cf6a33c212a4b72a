//! Small tools that know nothing of sequences.

pub(crate) mod budget;
pub(crate) mod halt;
pub(crate) mod lock;
pub(crate) mod pool;
pub(crate) mod progress;
pub(crate) mod sorter;
pub(crate) mod temporary;
pub(crate) mod warnings;
pub(crate) mod words;
