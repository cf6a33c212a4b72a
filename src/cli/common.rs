//! `common`.

use std::time::Instant;

use clap::Args;

use super::members::{MemberArgs, fit_threads, no_sequence};
use super::summarize;
use crate::analysis::common::{Streamed, for_each_common, for_each_pairwise, need};
use crate::analysis::members::{Members, portions};
use crate::analysis::{Location, MaximalPair};
use crate::error::Result;
use crate::index::build::index_text;
use crate::input::{Decoding, Sequences, Source, for_each_sequence};
use crate::output::{BatchWriter, OutputId, Outputs, Row};
use crate::pipeline::Resources;
use crate::seq::{Alphabet, Catalog, Strand, Text, complement_letter};
use crate::steps::{AlphabetOption, OutputOption, StrandOption, TsvOnly};
use crate::util::units::count;

#[derive(Debug, Args)]
pub(super) struct CommonArgs {
    #[command(flatten)]
    members: MemberArgs,
    /// Every longest string for each k, not only the first
    #[arg(long)]
    all: bool,
    /// A longest string for each pair of members, with an occurrence in both
    #[arg(long, conflicts_with = "all")]
    pairs: bool,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: tsv]
    #[arg(long, value_enum)]
    format: Option<TsvOnly>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

impl CommonArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let resources = &mut resources.clone();
        let (started, sources) = (Instant::now(), self.members.sources());
        let TsvOnly::Tsv = self.output.destination().format(self.format)?;
        let mut outputs = Outputs::new(&sources, resources.compressing_aside())?;
        let output = outputs.open(&self.output.destination())?;
        let longest = outputs.write(|out| {
            let second = if self.pairs { " member2 target2 start2 strand2" } else { "" };
            Row::header(out.buffer(output), &format!("k length sequence member target start strand{second}"));
            let mut table = CommonTable { out, output, longest: 0 };
            match &sources[..] {
                [first, second] => self.two_files([first, second], &mut table, resources),
                _ => self.in_memory(&mut table, resources),
            }
            .map(|()| table.longest)
        })?;
        outputs.commit()?;
        summarize(resources, started, format_args!("common: the longest has {} bases", count(longest)));
        Ok(())
    }

    fn in_memory(&self, table: &mut CommonTable<'_>, resources: &mut Resources) -> Result<()> {
        let (members, names) = self.members.read(need(self.alphabet.value, self.strand.value), resources)?;
        let (strands, limits) = (self.strand.value, resources.limits());
        let Members { text, catalog, .. } = &members;
        let string =
            |location, len| Some(CommonString { text, catalog, location, len, strand: Strand::Forward });
        let member_locus = |Location { record, start }, strand| MemberLocus {
            member: &names[members.of_record(record)],
            locus: Some((catalog.name(record), start, strand)),
        };
        if self.pairs {
            return for_each_pairwise(&members, strands, limits, &mut |pair, shared| match shared {
                Some(MaximalPair { first, second, len, strand }) => table.row(
                    2,
                    string(first, len),
                    &[member_locus(first, Strand::Forward), member_locus(second, strand)],
                ),
                None => table.row(
                    2,
                    None,
                    &pair.map(|member| MemberLocus { member: &names[member], locus: None }),
                ),
            });
        }
        let mut last = 1;
        for_each_common(&members, strands, self.all, limits, &mut |common| {
            last = common.k;
            table.row(
                common.k,
                string(common.first, common.len),
                &[member_locus(common.first, Strand::Forward)],
            )
        })?;
        (last + 1..=members.len()).try_for_each(|k| table.row(k, None, &[MemberLocus::NONE]))
    }

    /// Indexes the smaller file, and streams the other past it.
    fn two_files(
        &self,
        sources: [&Source; 2],
        table: &mut CommonTable<'_>,
        resources: &mut Resources,
    ) -> Result<()> {
        let (labels, alphabet, limits) = (self.members.labels()?, self.alphabet.value, resources.limits());
        let small = usize::from(likely_size(sources[1]) < likely_size(sources[0]));
        let [indexed, other] = [small, 1 - small].map(|file| std::slice::from_ref(sources[file]));
        let (text, catalog, _) = Streamed::need(alphabet).read(indexed, Sequences::Any, limits)?;
        if catalog.bases() == 0 {
            return Err(no_sequence(sources[small]));
        }
        fit_threads(resources, Streamed::need(alphabet), &text, &catalog);
        let index = index_text(sources[small].to_string(), text, catalog, resources.limits())?;
        let mut streamed = Streamed::new(&index, self.strand.value);
        let decoding = Decoding::of_reference();
        for_each_sequence(other, Sequences::Any, alphabet, &decoding, &mut streamed)?;
        if streamed.is_empty() {
            return Err(no_sequence(sources[1 - small]));
        }

        let (text, catalog, shown) = (index.text(), index.catalog(), if self.pairs { 2 } else { 1 });
        let found = streamed.finish(small == 0);
        for (pair, name) in found.iter().take(if self.all { usize::MAX } else { 1 }) {
            let occurrences = [(pair.first, Strand::Forward), (pair.second, pair.strand)];
            let member_loci = [0, 1].map(|file| {
                let (Location { record, start }, strand) = occurrences[file];
                let target = if file == small { catalog.name(record) } else { name };
                MemberLocus { member: &labels[file], locus: Some((target, start, strand)) }
            });
            let (location, strand) = occurrences[small];
            table.row(
                2,
                Some(CommonString { text, catalog, location, len: pair.len, strand }),
                &member_loci[..shown],
            )?;
        }
        match (found.is_empty(), self.pairs) {
            (true, true) => {
                table.row(2, None, &[0, 1].map(|file| MemberLocus { member: &labels[file], locus: None }))
            }
            (true, false) => table.row(2, None, &[MemberLocus::NONE]),
            (false, _) => Ok(()),
        }
    }
}

/// About how many bytes a source holds. A stream may hold any number.
fn likely_size(source: &Source) -> usize {
    let compressed =
        [".gz", ".bgz", ".zst", ".bz2", ".xz"].iter().any(|suffix| source.to_string().ends_with(suffix));
    source.size().map_or(usize::MAX, |bytes| if compressed { 4 * bytes } else { bytes })
}

/// A common string: a stretch of a text, read on a strand.
struct CommonString<'a> {
    text: &'a Text,
    catalog: &'a Catalog,
    location: Location,
    len: usize,
    strand: Strand,
}

/// A member, and the target, start and strand of a string in it.
struct MemberLocus<'a> {
    member: &'a [u8],
    locus: Option<(&'a [u8], usize, Strand)>,
}

impl MemberLocus<'_> {
    const NONE: Self = Self { member: b".", locus: None };
}

struct CommonTable<'a> {
    out: &'a mut BatchWriter,
    output: OutputId,
    longest: usize,
}

impl CommonTable<'_> {
    fn row(
        &mut self,
        k: usize,
        string: Option<CommonString<'_>>,
        member_loci: &[MemberLocus<'_>],
    ) -> Result<()> {
        let len = string.as_ref().map_or(0, |string| string.len);
        self.longest = self.longest.max(len);
        let _unfinished = Row::new(self.out.buffer(self.output)).number(k).number(len);
        string.map_or(Ok(()), |string| self.sequence(&string))?;
        let start = Row::new(self.out.buffer(self.output)).text(if len == 0 { "." } else { "" });
        let row = member_loci.iter().fold(start, |row, member_locus| match member_locus.locus {
            Some((target, start, strand)) => {
                row.text(member_locus.member).text(target).number(start).strand(strand)
            }
            None => row.text(member_locus.member).text(".").text(".").text("."),
        });
        row.end();
        self.out.spill()
    }

    /// A string may be a chromosome long, so it is written in portions.
    fn sequence(
        &mut self,
        &CommonString { text, catalog, location, len, strand }: &CommonString<'_>,
    ) -> Result<()> {
        let (start, mut bases) = (catalog.span(location.record).start + location.start, Vec::new());
        for portion in portions(0..len) {
            let from = start + if strand == Strand::Forward { portion.start } else { len - portion.end };
            bases.clear();
            bases.extend(text.bases_as_read(catalog, from..from + portion.len()));
            let buffer = self.out.buffer(self.output);
            match (strand, text.alphabet()) {
                (Strand::Reverse, _) => buffer.extend(bases.iter().rev().copied().map(complement_letter)),
                (_, Alphabet::Text) => bases.iter().for_each(|&base| match base {
                    b'\t' | b'\r' | b'\\' => buffer.extend(base.escape_ascii()),
                    _ => buffer.push(base),
                }),
                _ => buffer.append(&mut bases),
            }
            self.out.spill()?;
        }
        Ok(())
    }
}
