//! Files that people type: their [text], the cells of a [sheet], and all their [problems] at once.

pub(crate) mod problems;
pub(crate) mod sheet;
pub(crate) mod text;
