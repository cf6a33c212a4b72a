//! The files that `--trim` writes.

use std::ops::Range;
use std::path::PathBuf;

use crate::error::{Error, Flag, Result, refusal};
use crate::input::{Record, Records};
use crate::matching::annotate::trim::{Action, Trimming};
use crate::output::reads::{self, Mask};
use crate::output::{BatchWriter, Destination, FormatCheck, OutputId};
use crate::pipeline::Setup;
use crate::util::quoting::printable;

type ReadFile = (OutputId, FormatCheck);

pub(super) struct TrimmedReads {
    first: ReadFile,
    /// Without it, mates are interleaved.
    second: Option<ReadFile>,
    /// Without it, single reads go to the first file, unless that would put it out of step with the second.
    singles: Option<ReadFile>,
    /// The reads' files, for messages.
    inputs: String,
}

impl TrimmedReads {
    /// `paths` are those of the first mates, the second mates and the single reads.
    pub(super) fn open(paths: [&Option<PathBuf>; 3], setup: &mut Setup<'_>) -> Result<Option<Self>> {
        let sample = &setup.reads.sample;
        if (paths[1].is_some() || paths[2].is_some()) && !sample.has_pairs() && !sample.may_hide_pairs() {
            return Err(Error::usage(
                "--trim2 and --trim-singles are for pairs: give MATES or --interleaved",
            ));
        }
        let mut open = |destination: Destination| {
            if reads::is_bam(&destination) {
                return Err(refusal![
                    format!("{destination}: "),
                    Flag("trim"),
                    " does not write BAM, since an alignment and the tags that run along a read, such as \
                     modifications and kinetics, could not follow a cut; end the name in .fq",
                ]);
            }
            Ok((reads::open(setup.outputs, &destination, ".fa or .fq")?, FormatCheck::new(&destination)))
        };
        let [first, second, singles] =
            paths.map(|path| path.as_ref().map(Destination::new).map(&mut open).transpose());
        let (second, singles, inputs) = (second?, singles?, sample.describe_files());
        Ok(first?.map(|first| Self { first, second, singles, inputs }))
    }

    /// Writes what is left of one read of a batch.
    pub(super) fn write(
        &self,
        batch: &Records,
        read: usize,
        trimming: &Trimming,
        mask: Mask,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let record = batch.get(read);
        let (output, check) = match (batch.paired(), &self.second, &self.singles) {
            (true, Some(second), _) if read % 2 == 1 => second,
            (false, _, Some(singles)) => singles,
            (false, Some(_), None) => {
                return Err(self.refusal(
                    record,
                    "it has no mate, and would put the two files out of step; give --trim-singles",
                ));
            }
            _ => &self.first,
        };
        check.inspect(record);
        let masked = Vec::from_iter(trimming.ranges_of(Action::Mask));
        let is_split = !batch.paired() && trimming.ranges_of(Action::Split).next().is_some();
        for piece @ Range { start, end } in &trimming.pieces {
            if !trimming.treated.is_empty() && has_modifications(record) {
                let cause = "its header has base modifications (MM), which could not follow a cut; remove those tags first";
                return Err(self.refusal(record, cause));
            }
            if piece.len() == record.bases().len() {
                reads::write_masked(out, *output, record, &masked, mask)?;
                continue;
            }
            let (name, description) = record.header().split_at(record.name().len());
            let interval = if is_split { format!(":{start}-{end}") } else { String::new() };
            reads::write_piece(
                out,
                *output,
                record,
                &[name, interval.as_bytes(), description],
                piece.clone(),
                &masked,
                mask,
            )?;
        }
        Ok(())
    }

    fn refusal(&self, record: Record<'_>, cause: &str) -> Error {
        Error::input(format_args!("{}: read {}: {cause}", self.inputs, printable(record.name())))
    }
}

/// As `samtools fastq -T` and Dorado write them.
fn has_modifications(record: Record<'_>) -> bool {
    let mut fields = record.header().split(u8::is_ascii_whitespace).skip(1);
    fields.any(|field| field.starts_with(b"MM:Z:") || field.starts_with(b"Mm:Z:"))
}
