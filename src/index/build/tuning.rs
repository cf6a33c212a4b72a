//! How a text is cut up and sampled for sorting.

use crate::util::sizes::Sizes;

/// Choices that change how a text is indexed, but no answer of the index.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tuning {
    /// The words of the workspace, and so the most suffixes in a chunk.
    pub(crate) capacity: usize,
    /// The difference cover's period is 2 to this even power: a longer one takes less memory, and
    /// more time where the text repeats.
    pub(crate) period_bits: u32,
    /// Five-byte positions whatever the length, which does change the file.
    pub(crate) force_wide: bool,
    /// Whether a full index gets its q-mer filter. One whose rows are only read in order has no use for it.
    pub(crate) with_filter: bool,
    pub(crate) sizes: &'static Sizes,
}

impl Tuning {
    pub(super) fn of(text_len: usize) -> Self {
        let period_bits = match text_len {
            ..0x400_0000 => 10,
            0x400_0000..0x4000_0000 => 12,
            _ => 14,
        };
        Self {
            capacity: ((28 << 20) + text_len / 5) / 8,
            period_bits,
            force_wide: false,
            with_filter: true,
            sizes: &Sizes::SHIPPED,
        }
    }
}
