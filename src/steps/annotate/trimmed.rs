//! The files that `--trim` writes.

use std::ops::Range;
use std::path::PathBuf;

use crate::error::{Error, Flag, Result, refusal};
use crate::input::{Record, Records};
use crate::matching::annotate::trim::{Action, Trimming};
use crate::output::reads::{self, Mask};
use crate::output::{BatchWriter, Destination};
use crate::pipeline::Setup;
use crate::steps::read_files::ReadFiles;

pub(super) struct TrimmedReads(ReadFiles);

impl TrimmedReads {
    /// `paths` are those of the first mates, the second mates and the single reads.
    pub(super) fn open(paths: [&Option<PathBuf>; 3], setup: &mut Setup<'_>) -> Result<Option<Self>> {
        let sample = &setup.reads.sample;
        if (paths[1].is_some() || paths[2].is_some()) && !sample.has_pairs() && !sample.may_hide_pairs() {
            return Err(Error::usage(
                "--trim2 and --trim-singles are for pairs: give MATES or --interleaved",
            ));
        }
        for destination in paths.into_iter().flatten().map(Destination::new) {
            if reads::is_bam(&destination) {
                return Err(refusal![
                    format!("{destination}: "),
                    Flag("trim"),
                    " does not write BAM, since an alignment and the tags that run along a read, such as \
                     modifications and kinetics, could not follow a cut; end the name in .fq",
                ]);
            }
            destination.refuse_other_formats(".fa or .fq")?;
        }
        Ok(ReadFiles::open("trim", paths.map(Option::as_ref), setup.reads, setup.outputs)?.map(Self))
    }

    pub(super) fn check_formats(&self, batch: &Records) {
        self.0.check_formats(batch);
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
        let (record, output) = (batch.get(read), self.0.file_for(batch, read)?.output);
        let masked = Vec::from_iter(trimming.ranges_of(Action::Mask));
        let is_split = !batch.paired() && trimming.ranges_of(Action::Split).next().is_some();
        for piece @ Range { start, end } in &trimming.pieces {
            if !trimming.treated.is_empty() && has_modifications(record) {
                let cause = "its header has base modifications (MM), which could not follow a cut; remove those tags first";
                return Err(Error::input(self.0.about(batch, read, cause)));
            }
            if piece.len() == record.bases().len() {
                reads::write_masked(out, output, record, &masked, mask)?;
                continue;
            }
            let (name, description) = record.header().split_at(record.name().len());
            let interval = if is_split { format!(":{start}-{end}") } else { String::new() };
            reads::write_piece(
                out,
                output,
                record,
                &[name, interval.as_bytes(), description],
                piece.clone(),
                &masked,
                mask,
            )?;
        }
        Ok(())
    }
}

/// As `samtools fastq -T` and Dorado write them.
fn has_modifications(record: Record<'_>) -> bool {
    let mut fields = record.header().split(u8::is_ascii_whitespace).skip(1);
    fields.any(|field| field.starts_with(b"MM:Z:") || field.starts_with(b"Mm:Z:"))
}
