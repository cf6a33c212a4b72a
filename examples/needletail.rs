//! Counts the reads that match a genome, from records that needletail parses.
//!
//! `cargo run --example needletail [GENOME.fa READS.fq.gz]`; by default, the demo's phage and its infected sample.

use std::error::Error;
use std::fs::File;

use sufflow::{Alphabet, Index, ReadStream, ScreenOptions, needletail};

fn main() -> Result<(), Box<dyn Error>> {
    let demo = |file| format!("{}/pipelines/demo/{file}", env!("CARGO_MANIFEST_DIR"));
    let mut arguments = std::env::args().skip(1);
    let genome = arguments.next().unwrap_or_else(|| demo("lambda.fa.gz"));
    let reads = arguments.next().unwrap_or_else(|| demo("samples/infected_R1.fq.gz"));

    let index = Index::from_fasta(&[&genome], Alphabet::Dna)?;
    // needletail inflates by itself once your own manifest turns on its feature `compression`.
    let parser = needletail::parse_fastx_reader(flate2::read::MultiGzDecoder::new(File::open(&reads)?))?;
    let (mut matched, mut total) = (0, 0);
    for batch in ReadStream::from_needletail(parser, &reads) {
        let batch = batch?;
        let bases = Vec::from_iter(batch.iter().map(|read| read.letters));
        matched += index.screen(&bases, ScreenOptions::default())?.iter().filter(|call| call.matched).count();
        total += bases.len();
    }
    println!("{matched} of {total} reads match {genome}");
    Ok(())
}
