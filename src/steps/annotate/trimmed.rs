//! The files that `--trim` writes.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Once;

use super::headers;
use crate::error::{Error, Flag, Result, refusal};
use crate::input::{Records, has_modifications};
use crate::matching::annotate::trim::{Action, Trimming};
use crate::output::reads::{self, Mask};
use crate::output::{BatchWriter, Destination, Numbering};
use crate::pipeline::{Batch, Setup};
use crate::steps::read_files::ReadFiles;
use crate::util::log::warn;
use crate::util::quoting::printable;

/// The longest name that GenBank takes.
const LONGEST_NAME: usize = 50;

pub(super) struct TrimmedReads {
    files: ReadFiles,
    naming: Naming,
    /// How the option that renames is spelt.
    remedy: &'static str,
    long_name: Once,
}

enum Naming {
    Kept,
    /// After the sample, and counted as they are written.
    InOrder(String),
    /// After the sample, and by their number in it, which mates share.
    ByInput(String),
}

impl TrimmedReads {
    /// `paths` are those of the first mates, the second mates and the single reads.
    pub(super) fn open(
        paths: [&Option<PathBuf>; 3],
        renames: bool,
        setup: &mut Setup<'_>,
    ) -> Result<Option<Self>> {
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
        let Some(files) = ReadFiles::open("trim", paths.map(Option::as_ref), setup.reads, setup.outputs)?
        else {
            return Ok(None);
        };
        let naming = match reads::as_read_name(&sample.name) {
            _ if !renames => Naming::Kept,
            name if sample.has_pairs() || sample.may_hide_pairs() => Naming::ByInput(name),
            name => {
                let (next, step) = setup.reads.shard.map_or((1, 1), |shard| (shard.number, shard.of));
                files.files().for_each(|file| setup.outputs.number(file.output, Numbering { next, step }));
                Naming::InOrder(name)
            }
        };
        let remedy = setup.reads.syntax.choose("use --rename", "set rename = true");
        Ok(Some(Self { files, naming, remedy, long_name: Once::new() }))
    }

    pub(super) fn check_formats(&self, batch: &Records) {
        self.files.check_formats(batch);
    }

    /// Writes what is left of one read of a batch.
    pub(super) fn write(
        &self,
        batch: &Batch<'_>,
        read: usize,
        trimming: &Trimming,
        mask: Mask,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let (record, output) = (batch.reads.get(read), self.files.file_for(batch.reads, read)?.output);
        let (masked, len) = (Vec::from_iter(trimming.ranges_of(Action::Mask)), record.bases().len());
        let (name, description) = record.header().split_at(record.name().len());
        let is_split = !batch.reads.paired() && trimming.ranges_of(Action::Split).next().is_some();
        for piece @ Range { start, end } in &trimming.pieces {
            let (is_cut, is_contig) = (piece.len() < len, record.qualities().is_none());
            if let Some(cause) =
                spoilt(record.header(), is_cut.then_some(len), mask == Mask::Hard && !masked.is_empty())
            {
                return Err(Error::input(self.files.about(batch.reads, read, &cause)));
            }
            let range =
                |is_shown: bool| if is_shown { format!(":{start}-{end}").into_bytes() } else { Vec::new() };
            let own = (is_cut && is_contig).then(|| headers::of_piece(description, piece.len()));
            let (mut header, description) = (Vec::new(), own.as_deref().unwrap_or(description));
            match &self.naming {
                Naming::Kept => header.extend([name, &range(is_split)].concat()),
                Naming::InOrder(sample) => header.extend(sample.bytes().chain([b'.', Numbering::MARK])),
                Naming::ByInput(sample) => {
                    batch.push_new_name(sample, read / batch.reads.unit_len(), &mut header);
                    header.extend([batch.reads.mate_suffix(read), &range(is_split)].concat());
                }
            }
            if is_contig && is_split && header.len() > LONGEST_NAME {
                let (name, remedy) = (printable(&header), self.remedy);
                self.long_name.call_once(|| {
                    warn(format_args!(
                        "the name {name} has over {LONGEST_NAME} characters, which GenBank refuses; {remedy}"
                    ))
                });
            }
            match self.naming {
                Naming::Kept if !is_cut => reads::write_masked(out, output, record, &masked, mask)?,
                Naming::Kept => reads::write_piece(
                    out,
                    output,
                    record,
                    &[&header, description],
                    piece.clone(),
                    &masked,
                    mask,
                )?,
                _ => {
                    let old = [b" ", name, &range(true), description].concat();
                    header.extend(old.iter().filter(|&&byte| byte != Numbering::MARK));
                    reads::write_piece(out, output, record, &[&header], piece.clone(), &masked, mask)?;
                }
            }
        }
        Ok(())
    }
}

/// Why a header would be wrong for a read that is cut from so many bases, or has some of them replaced by N.
pub(super) fn spoilt(header: &[u8], cut_from: Option<usize>, is_masked: bool) -> Option<String> {
    if (cut_from.is_some() || is_masked) && has_modifications(header) {
        let (change, remedy) =
            if cut_from.is_some() { ("a cut", "") } else { ("masking", ", or mask in lower case") };
        return Some(format!(
            "its header has base modifications (MM), which could not follow {change}; remove those tags first{remedy}"
        ));
    }
    let tag = printable(headers::tag_along_read(header, cut_from?)?);
    Some(format!(
        "its header has the tag {tag}, which runs along the read and could not follow a cut; remove such tags first"
    ))
}
