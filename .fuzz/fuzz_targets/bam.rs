//! Any bytes as what follows BAM's magic number. The reader must not panic, and the size of the BGZF
//! blocks, which the first byte picks, must not change what it finds.

#![no_main]

use sufflow::Alphabet;
use sufflow_fuzz::{bgzf, parse};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    // Few inputs get past a header, so half are given an empty one.
    let start: &[u8] = if choice % 2 == 0 { b"BAM\x01" } else { b"BAM\x01\0\0\0\0\0\0\0\0" };
    let bam = [start, bytes].concat();
    assert_eq!(parse(&bgzf(&bam, 1 + usize::from(choice)), Alphabet::Dna), parse(&bam, Alphabet::Dna));
});
