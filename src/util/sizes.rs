//! The sizes of batches, strips and buffers. They decide speed and memory, and never a result.
//!
//! They are a parameter so that the property tests can also run with tiny ones, which make small inputs
//! cross every boundary.

#[derive(Debug)]
pub(crate) struct Sizes {
    /// The bytes of hits or matches that a thread sorts in memory, before it uses a temporary file.
    pub(crate) sorter_bytes: usize,
    /// A query of this many bases is shared out among the threads.
    pub(crate) long_query: usize,
    /// The bases of the strips that a query is cut into for its super-maximal matches.
    pub(crate) smem_strip: usize,
    /// The least bases by which the search for a long read's verdict goes on at a time.
    pub(crate) verdict_strip: usize,
    /// The strips that one thread takes at a time.
    pub(crate) strips_per_task: usize,
    /// The bases by which each slice of a long seam goes beyond the last, and so the most matches in one.
    pub(crate) seam_slice: usize,
    /// The k-mers whose seeds for near matches are listed at a time.
    pub(crate) near_wave: usize,
    /// For all maximal matches: the seeds that are looked up together, and the occurrences that one task extends.
    pub(crate) wave_seeds: usize,
    pub(crate) wave_occurrences: usize,
    /// The bases that each lane of a bit-vector scan takes at a time; a multiple of 32.
    pub(crate) scan_lane: usize,
    /// The least number of alignment ends that are verified at once.
    pub(crate) edit_band: usize,
    /// Indexing one base for constant-time extensions costs about as much as comparing this many words.
    pub(crate) words_per_indexed_base: f64,

    /// The positions that a thread scans at a time while an index is built.
    pub(crate) stripe: usize,
    /// A thread sorts and writes buckets in bundles of about this many rows.
    pub(crate) bundle: usize,
    /// The largest group of tied suffixes that is sorted a word at a time.
    pub(crate) tied_group: usize,
    /// The words of the filter that are filled together, which fit a core's cache.
    pub(crate) filter_region: usize,

    /// The LCP array is sampled at every position that is a multiple of 2 to this power.
    pub(crate) lcp_sampling_bits: u32,
    /// The rows of a suffix array whose pages are resident at a time in a pass over it.
    pub(crate) resident_rows: usize,
    /// The bytes that a stack moves to or from its temporary file at a time.
    pub(crate) stack_page_bytes: usize,
    /// The most bytes of a sorter in an analysis.
    pub(crate) largest_sorter_bytes: usize,
    /// The new bases in each strip of a sequence that is streamed past an index.
    pub(crate) streamed_strip: usize,
    /// A subtree of this many suffixes is shared out among the threads.
    pub(crate) large_subtree: usize,
    /// Palindromes are remembered from arms of 2 to this power on, so that a crowd of them is measured once.
    pub(crate) long_arm_bits: u32,
    /// Extensions are remembered from this length on, so that a tandem array is compared once.
    pub(crate) long_extension: usize,
}

impl Sizes {
    pub(crate) const SHIPPED: Self = Self {
        sorter_bytes: 2 << 20,
        long_query: 1 << 19,
        smem_strip: 2048,
        verdict_strip: 256,
        strips_per_task: 128,
        seam_slice: 1 << 15,
        near_wave: 1 << 15,
        wave_seeds: 1 << 12,
        wave_occurrences: 1 << 15,
        scan_lane: 1 << 12,
        edit_band: 1 << 12,
        words_per_indexed_base: 64.0,
        stripe: 1 << 18,
        bundle: 1 << 17,
        tied_group: 1 << 15,
        filter_region: 1 << 16,
        lcp_sampling_bits: 8,
        resident_rows: 1 << 18,
        stack_page_bytes: 256 << 10,
        largest_sorter_bytes: 512 << 20,
        streamed_strip: 1 << 18,
        large_subtree: 1 << 14,
        long_arm_bits: 7,
        long_extension: 64,
    };
}
