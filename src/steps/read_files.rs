//! Routing reads to a file for first mates, one for second mates and one for single reads.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::{ReadSet, Records, Syntax};
use crate::output::sam::{ReadEncoder, ReadsHeader};
use crate::output::{BatchWriter, Destination, FormatCheck, OutputId, Outputs, reads};
use crate::util::quoting::printable;

#[derive(Clone, Copy)]
pub(super) struct ReadFile {
    pub(super) output: OutputId,
    pub(super) is_bam: bool,
}

pub(super) struct ReadFiles {
    /// What names the first file.
    option: &'static str,
    first: ReadFile,
    /// Without it, pairs are interleaved.
    second: Option<ReadFile>,
    /// Without it, single reads go to the first file, unless that would put it out of step with the second.
    singles: Option<ReadFile>,
    /// For each of the three.
    format_checks: [Option<FormatCheck>; 3],
    /// The reads' files, for messages.
    inputs: String,
    syntax: Syntax,
    /// Of those of its files that are BAM.
    header: Arc<ReadsHeader>,
}

impl ReadFiles {
    /// `paths` are for first mates, second mates and single reads.
    pub(super) fn open(
        option: &'static str,
        paths: [Option<&PathBuf>; 3],
        set: &ReadSet,
        outputs: &mut Outputs,
    ) -> Result<Option<Self>> {
        let mut open = |path: &PathBuf| {
            let destination = Destination::new(path);
            let is_bam = reads::is_bam(&destination);
            let output = match is_bam {
                true => outputs.open_bgzf(&destination),
                false => reads::open(outputs, &destination, ".fq, .fa or .bam"),
            };
            output.map(|output| ReadFile { output, is_bam })
        };
        let [first, second, singles] = paths.map(|path| path.map(&mut open).transpose());
        let (first, second, singles, inputs) = (first?, second?, singles?, set.sample.describe_files());
        let format_checks = paths.map(|path| Some(FormatCheck::new(&Destination::new(path?))));
        let (syntax, header) = (set.syntax, Arc::default());
        Ok(first.map(|first| Self { option, first, second, singles, format_checks, inputs, syntax, header }))
    }

    /// Writes the header into those of its files that are BAM.
    pub(super) fn start_bam(&mut self, header: &Arc<ReadsHeader>, out: &mut BatchWriter) {
        for file in self.files().filter(|file| file.is_bam) {
            out.buffer(file.output).extend_from_slice(&header.stored);
        }
        self.header = Arc::clone(header);
    }

    pub(super) fn files(&self) -> impl Iterator<Item = ReadFile> {
        [self.first].into_iter().chain(self.second).chain(self.singles)
    }

    /// Warns if a batch's reads would go to a file that is named for another format.
    pub(super) fn check_formats(&self, batch: &Records) {
        let [first, second, singles] = self.format_checks.each_ref().map(Option::as_ref);
        let checks = if batch.paired() { [first, second.or(first)] } else { [singles.or(first), None] };
        for (check, read) in checks.into_iter().flatten().zip(batch.iter()) {
            check.inspect(read);
        }
    }

    /// The file for one read of a batch.
    #[inline(always)]
    pub(super) fn file_for(&self, batch: &Records, read: usize) -> Result<ReadFile> {
        match (batch.paired(), self.second, self.singles) {
            (true, Some(second), _) if read % 2 == 1 => Ok(second),
            (false, _, Some(singles)) => Ok(singles),
            (false, Some(_), None) => Err(self.no_file_for_single(batch, read)),
            _ => Ok(self.first),
        }
    }

    /// Writes a single read or a pair, under a new `name` if one is given.
    #[inline(always)]
    pub(super) fn write(
        &self,
        batch: &Records,
        unit: Range<usize>,
        name: Option<&[u8]>,
        encoder: &mut ReadEncoder,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let is_one_bam = batch.paired() && self.second.is_none() && self.first.is_bam;
        let swap = usize::from(is_one_bam && self.header.puts_second_first(batch, unit.start));
        for read in unit {
            self.write_read(self.file_for(batch, read)?, batch, read ^ swap, name, encoder, out)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn write_read(
        &self,
        file: ReadFile,
        batch: &Records,
        read: usize,
        name: Option<&[u8]>,
        encoder: &mut ReadEncoder,
        out: &mut BatchWriter,
    ) -> Result<()> {
        if !file.is_bam {
            return match name {
                Some(name) => {
                    reads::write_renamed(out, file.output, batch.get(read), [name, batch.mate_suffix(read)])
                }
                None => reads::write(out, file.output, batch.get(read)),
            };
        }
        encoder.write(out.buffer(file.output), &self.header, batch, read, name).map_err(|cause| {
            Error::input(format_args!(
                "{}; FASTQ output takes any read as it is",
                self.about(batch, read, &cause)
            ))
        })
    }

    /// A message about one read.
    pub(super) fn about(&self, batch: &Records, read: usize, cause: &str) -> String {
        format!("{}: read {}: {cause}", self.inputs, printable(batch.get(read).name()))
    }

    #[cold]
    fn no_file_for_single(&self, batch: &Records, read: usize) -> Error {
        let about = self.about(batch, read, "it has no mate, and would put the mates' two files out of step");
        let key =
            self.syntax.choose(format!("--{}-singles", self.option), format!("{}_singles", self.option));
        Error::input(format_args!("{about}; name a file for such reads with {key}"))
    }
}
