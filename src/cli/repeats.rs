//! `repeats`.

use std::io::Write;
use std::time::Instant;

use clap::{Args, ValueEnum};

use super::members::GivenReference;
use super::summarize;
use crate::analysis::budget::MemoryNeed;
use crate::analysis::pairs::PairFinder;
use crate::analysis::palindromes::for_each_palindrome;
use crate::analysis::repeats::for_each_repeat;
use crate::analysis::tandem::for_each_tandem;
use crate::analysis::{Location, RepeatKind, Symmetry};
use crate::error::{Error, Result};
use crate::output::{BatchWriter, Locus, OutputId, Outputs, Row};
use crate::pipeline::Resources;
use crate::seq::{Catalog, Strand};
use crate::steps::{AlphabetOption, OutputOption, ReferenceOption, StrandOption, at_least_one};
use crate::util::units::count;

#[derive(Debug, Args)]
pub(super) struct RepeatsArgs {
    #[command(flatten)]
    reference: ReferenceOption,
    /// What to find
    #[arg(long, value_enum, default_value_t)]
    kind: Kind,
    /// The least length of a repeat, of a tandem array or of a palindrome's arm
    #[arg(short = 'l', long, value_name = "N", default_value_t = 31, value_parser = at_least_one)]
    min_length: usize,
    /// A row for each occurrence of a repeat, not only its first
    #[arg(long)]
    positions: bool,
    /// Print only the number of pairs
    #[arg(long, conflicts_with = "format")]
    count: bool,
    /// Plain palindromes, not complemented ones
    #[arg(long)]
    mirror: bool,
    /// The longest spacer between a palindrome's arms [default: 0]
    #[arg(long, value_name = "N")]
    max_gap: Option<usize>,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by extension, else tsv]
    #[arg(long, value_enum)]
    format: Option<RepeatFormat>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
enum Kind {
    /// Strings with two occurrences that differ on both sides, on the forward strand
    #[default]
    Maximal,
    /// Those that are part of no longer repeat
    Supermaximal,
    /// Those with an occurrence that lies in no longer repeat
    NearSupermaximal,
    /// Pairs of occurrences that cannot be extended, direct and inverted
    Pairs,
    /// Arrays of two or more copies, back to back
    Tandem,
    /// Arms that are each other's reverse complement
    Palindromes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
enum RepeatFormat {
    #[default]
    Tsv,
    Bed,
}

impl RepeatsArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let resources = &mut resources.clone();
        let started = Instant::now();
        self.check()?;
        let format = self.output.destination().format(self.format)?;
        let mut outputs = Outputs::new(&[self.reference.source()], resources.compressing_aside())?;
        let output = outputs.open(&self.output.destination())?;
        let rows = outputs.write(|out| {
            let mut table = RepeatTable { out, output, format, rows: 0 };
            match self.kind {
                Kind::Maximal => self.repeats(RepeatKind::Maximal, &mut table, resources),
                Kind::Supermaximal => self.repeats(RepeatKind::Supermaximal, &mut table, resources),
                Kind::NearSupermaximal => self.repeats(RepeatKind::NearSupermaximal, &mut table, resources),
                Kind::Pairs => self.pairs(&mut table, resources),
                Kind::Tandem => self.tandems(&mut table, resources),
                Kind::Palindromes => self.palindromes(&mut table, resources),
            }
            .map(|()| table.rows)
        })?;
        outputs.commit()?;
        summarize(resources, started, format_args!("repeats: {} found", count(rows)));
        Ok(())
    }

    fn check(&self) -> Result<()> {
        let of_strings = matches!(self.kind, Kind::Maximal | Kind::Supermaximal | Kind::NearSupermaximal);
        let options = [
            (self.positions && !of_strings, "--positions", "maximal, supermaximal or near-supermaximal"),
            (self.count && self.kind != Kind::Pairs, "--count", "pairs"),
            (self.mirror && self.kind != Kind::Palindromes, "--mirror", "palindromes"),
            (self.max_gap.is_some() && self.kind != Kind::Palindromes, "--max-gap", "palindromes"),
        ];
        match options.into_iter().find(|&(misplaced, ..)| misplaced) {
            Some((_, option, kinds)) => Err(Error::usage(format_args!("{option} is for --kind {kinds}"))),
            None => Ok(()),
        }
    }

    fn need(&self) -> MemoryNeed {
        MemoryNeed::new("repeats", self.alphabet.value)
    }

    fn repeats(
        &self,
        kind: RepeatKind,
        table: &mut RepeatTable<'_>,
        resources: &mut Resources,
    ) -> Result<()> {
        let index = GivenReference::index(&self.reference.source(), self.need(), resources)?;
        let with_degree = kind == RepeatKind::NearSupermaximal;
        table.header(if with_degree {
            "target start length count degree"
        } else {
            "target start length count"
        });
        for_each_repeat(
            &index,
            kind,
            self.min_length,
            self.positions,
            resources.limits(),
            &mut |repeat, location| {
                table.rows += usize::from(location == repeat.first);
                let locus = locus(index.catalog(), location, repeat.len, Strand::Forward);
                if table.format == RepeatFormat::Bed {
                    return table.bed(&locus, "repeat", repeat.count);
                }
                let row = table.row(&locus).number(repeat.len).number(repeat.count);
                with_degree.then(|| repeat.degree()).into_iter().fold(row, fraction).end();
                table.out.spill()
            },
        )
    }

    fn pairs(&self, table: &mut RepeatTable<'_>, resources: &mut Resources) -> Result<()> {
        let strands = self.strand.value;
        let reference =
            GivenReference::open(&self.reference.source(), self.need().sorting(strands), resources)?;
        let ((text, catalog, index), limits) = (reference.parts(), resources.limits());
        let finder = PairFinder { text, catalog, index, min_len: self.min_length, strands, limits };
        if self.count {
            let pairs = finder.count()?;
            table.rows = pairs.try_into().unwrap_or(usize::MAX);
            Row::new(table.out.buffer(table.output)).text(pairs.to_string()).end();
            return Ok(());
        }
        table.header("target1 start1 target2 start2 length strand");
        finder.list(&mut |pair| {
            table.rows += 1;
            let first = locus(catalog, pair.first, pair.len, Strand::Forward);
            let second = locus(catalog, pair.second, pair.len, pair.strand);
            if table.format == RepeatFormat::Bed {
                return [first, second].iter().try_for_each(|locus| table.bed(locus, "pair", pair.len));
            }
            table
                .row(&first)
                .text(second.target)
                .number(pair.second.start)
                .number(pair.len)
                .strand(pair.strand)
                .end();
            table.out.spill()
        })
    }

    fn tandems(&self, table: &mut RepeatTable<'_>, resources: &mut Resources) -> Result<()> {
        let reference = GivenReference::open(&self.reference.source(), self.need(), resources)?;
        let (text, catalog, _) = reference.parts();
        table.header("target start end period copies");
        for_each_tandem(text, catalog, self.min_length, resources.limits(), &mut |array| {
            table.rows += 1;
            let locus = locus(catalog, array.location, array.len, Strand::Forward);
            if table.format == RepeatFormat::Bed {
                return table.bed(&locus, "tandem", array.period);
            }
            fraction(table.row(&locus).number(locus.range.end).number(array.period), array.copies()).end();
            table.out.spill()
        })
    }

    fn palindromes(&self, table: &mut RepeatTable<'_>, resources: &mut Resources) -> Result<()> {
        let reference = GivenReference::open(&self.reference.source(), self.need(), resources)?;
        let (text, catalog, _) = reference.parts();
        let symmetry = if self.mirror { Symmetry::Mirror } else { Symmetry::Complement };
        table.header("target start end arm gap");
        let max_gap = self.max_gap.unwrap_or(0);
        for_each_palindrome(
            text,
            catalog,
            symmetry,
            self.min_length,
            max_gap,
            resources.limits(),
            &mut |found| {
                table.rows += 1;
                let locus = locus(catalog, found.location, found.len, Strand::Forward);
                if table.format == RepeatFormat::Bed {
                    return table.bed(&locus, "palindrome", found.arm);
                }
                table.row(&locus).number(locus.range.end).number(found.arm).number(found.gap).end();
                table.out.spill()
            },
        )
    }
}

struct RepeatTable<'a> {
    out: &'a mut BatchWriter,
    output: OutputId,
    format: RepeatFormat,
    /// What was found so far; one find may take several lines.
    rows: usize,
}

impl RepeatTable<'_> {
    fn header(&mut self, columns: &str) {
        if self.format == RepeatFormat::Tsv {
            Row::header(self.out.buffer(self.output), columns);
        }
    }

    /// Starts a row of TSV with a target and a start.
    fn row(&mut self, locus: &Locus<'_>) -> Row<'_> {
        Row::new(self.out.buffer(self.output)).text(locus.target).number(locus.range.start)
    }

    /// Writes a line that is named for the latest find.
    fn bed(&mut self, locus: &Locus<'_>, kind: &str, score: usize) -> Result<()> {
        let mut number = itoa::Buffer::new();
        locus.bed(
            self.out.buffer(self.output),
            [kind.as_bytes(), number.format(self.rows).as_bytes()],
            score,
        );
        self.out.spill()
    }
}

fn locus(catalog: &Catalog, Location { record, start }: Location, len: usize, strand: Strand) -> Locus<'_> {
    Locus {
        target: catalog.name(record),
        target_len: catalog.span(record).len(),
        range: start..start + len,
        strand,
    }
}

fn fraction(row: Row<'_>, value: f64) -> Row<'_> {
    row.with(|buffer| _ = write!(buffer, "{value:.6}"))
}
