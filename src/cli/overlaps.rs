//! `overlaps`.

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueEnum};

use super::members::{check_names, fit_threads};
use super::summarize;
use crate::analysis::overlaps::{find, need};
use crate::analysis::{Overlap, OverlapKind};
use crate::error::Result;
use crate::input::{Sequences, Source};
use crate::output::{Locus, Outputs, PafQuery, Row, gfa};
use crate::pipeline::Resources;
use crate::seq::{Catalog, Strand};
use crate::steps::{AlphabetOption, OutputOption, StrandOption, at_least_one};
use crate::util::units::count;

#[derive(Debug, Args)]
pub(super) struct OverlapsArgs {
    /// FASTA or FASTQ; plain, gzip, BGZF, zstd, bzip2 or xz; - is standard input
    #[arg(value_name = "READS")]
    reads: PathBuf,
    /// The least length of an overlap
    #[arg(short = 'l', long, value_name = "N", default_value_t = 31, value_parser = at_least_one)]
    min_length: usize,
    /// Every overlap of two reads, not only the longest
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by extension, else tsv]
    #[arg(long, value_enum)]
    format: Option<OverlapFormat>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
enum OverlapFormat {
    #[default]
    Tsv,
    Paf,
    Gfa,
}

impl OverlapsArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let resources = &mut resources.clone();
        let (started, sources) = (Instant::now(), [Source::new(&self.reads)]);
        let (strands, need) = (self.strand.value, need(self.alphabet.value, self.strand.value));
        let format = self.output.destination().format(self.format)?;
        let mut outputs = Outputs::new(&sources, resources.compressing_aside())?;
        let output = outputs.open(&self.output.destination())?;
        let (text, catalog, _) = need.read(&sources, Sequences::Any, resources.limits())?;
        fit_threads(resources, need, &text, &catalog);
        let limits = resources.limits();
        let (kind, mut found) = (if self.all { OverlapKind::All } else { OverlapKind::Longest }, 0);
        outputs.write(|out| {
            match format {
                OverlapFormat::Tsv => Row::header(out.buffer(output), "a b length a_strand b_strand"),
                OverlapFormat::Paf => {}
                OverlapFormat::Gfa => {
                    check_names(&sources[0], &catalog)?;
                    gfa::segments(out, output, &sources[0], &text, &catalog)?;
                }
            }
            find(&text, &catalog, strands, kind, self.min_length, limits, &mut |overlap| {
                found += 1;
                match format {
                    OverlapFormat::Tsv => {
                        let names = Row::new(out.buffer(output))
                            .text(catalog.name(overlap.a))
                            .text(catalog.name(overlap.b));
                        names.number(overlap.len).strand(overlap.a_strand).strand(overlap.b_strand).end();
                    }
                    OverlapFormat::Paf => paf(out.buffer(output), &catalog, overlap),
                    OverlapFormat::Gfa => gfa::link(out.buffer(output), &catalog, overlap),
                }
                out.spill()
            })
        })?;
        outputs.commit()?;
        let (found, reads) = (count(found), count(catalog.len()));
        summarize(resources, started, format_args!("overlaps: {found} among {reads} reads"));
        Ok(())
    }
}

/// Writes `a` as the query and `b` as the target.
fn paf(buffer: &mut Vec<u8>, catalog: &Catalog, Overlap { a, b, len, a_strand, b_strand }: Overlap) {
    let [a_len, b_len] = [a, b].map(|record| catalog.span(record).len());
    let stretch = |whole: usize, at_end: bool| if at_end { whole.saturating_sub(len)..whole } else { 0..len };
    let query = PafQuery {
        name: [catalog.name(a), b""],
        len: a_len,
        range: stretch(a_len, a_strand == Strand::Forward),
    };
    let (range, strand) =
        (stretch(b_len, b_strand == Strand::Reverse), Strand::from_bit((a_strand != b_strand).into()));
    Locus { target: catalog.name(b), target_len: b_len, range, strand }.paf(buffer, &query, len, len).end();
}
