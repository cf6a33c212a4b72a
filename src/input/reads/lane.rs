//! One lane's files as batches of single reads or of pairs, with the mates checked.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::formats::mates::{MateCheck, are_mates_without_flags, location, shared_name};
use crate::input::parsing::parser::Parser;
use crate::input::{BamHeader, Decoding, Layout, ReadSet, Record, Records, Source, Syntax};
use crate::util::log::warn;
use crate::util::quoting::shell_word;
use crate::util::units::count;

/// A parser, with the records that still wait for their mates.
struct File {
    parser: Parser,
    waiting: Records,
}

impl File {
    /// Parses until `wanted` records wait or the file ends, and returns how many do.
    fn fill(&mut self, wanted: usize) -> Result<usize> {
        while self.waiting.len() < wanted {
            let before = self.waiting.len();
            self.parser.read(&mut self.waiting)?;
            if self.waiting.len() == before {
                break;
            }
        }
        Ok(self.waiting.len())
    }

    /// How a message begins that goes on with the number of a read.
    fn counting(&self) -> String {
        // BAM's other alignments are not counted here.
        let what = if self.parser.bam_header().is_some() { "read" } else { "record" };
        format!("{}: {what}", self.parser.source())
    }

    fn location(&self, number: usize, name: &[u8]) -> String {
        location(&self.counting(), number, name)
    }
}

pub(super) struct Lane {
    /// Of its first file.
    pub(crate) name: Arc<str>,
    pub(crate) has_ended: bool,
    layout: Layout,
    first: File,
    second: Option<File>,
    check_names: bool,
    /// See [`MateCheck::files`].
    mate_files: Option<Arc<[String]>>,
    syntax: Syntax,
    /// The reads that have been passed on.
    reads: usize,
    /// Whether it is BAM whose first reads show that it flags its pairs.
    has_flags: bool,
    /// Whether the file gives mates one name, so that `SRR1.1` and `SRR1.2` are two reads that lost theirs.
    has_equal_names: bool,
    has_warned: bool,
}

impl Lane {
    /// `layout` has one file or two.
    pub(crate) fn open(layout: &Layout, set: &ReadSet, decoding: &Decoding) -> Result<Self> {
        let open = |source: &&Source| {
            let parser = Parser::start(source, set.alphabet, decoding)?.with_inosine(set.inosine);
            Ok(File { parser, waiting: Records::default() })
        };
        let sources = layout.sources();
        Ok(Self {
            name: sources[0].to_string().into(),
            has_ended: false,
            layout: layout.clone(),
            first: open(&sources[0])?,
            second: sources.get(1).map(open).transpose()?,
            check_names: set.check_names,
            mate_files: None,
            syntax: set.syntax,
            reads: 0,
            has_flags: false,
            has_equal_names: false,
            has_warned: false,
        })
    }

    pub(super) fn bam_headers(&self) -> impl Iterator<Item = (&Source, &BamHeader)> {
        let files = [&self.first].into_iter().chain(&self.second);
        files.filter_map(|file| Some((file.parser.source(), file.parser.bam_header()?)))
    }

    pub(super) fn has_pairs_waiting(&self) -> bool {
        self.first.waiting.iter().any(|read| is_second(read).is_some())
    }

    /// Empty at the end.
    pub(super) fn next_batch(&mut self) -> Result<Records> {
        let (waiting, is_bam) = (self.first.fill(1)?, self.first.parser.bam_header().is_some());
        let is_flagged = waiting > 0 && is_second(self.first.waiting.get(0)).is_some();
        self.has_flags |= is_bam && self.reads == 0 && self.has_pairs_waiting();
        let mut batch = match self.layout {
            Layout::Paired(..) => self.next_of_two_files()?,
            Layout::Interleaved(_) if !is_flagged || !self.check_names => self.next_in_order()?,
            Layout::Single(_) if !is_bam => std::mem::take(&mut self.first.waiting),
            Layout::Mixed(_) if !is_bam => self.next_by_names()?,
            Layout::Mixed(_) if !self.has_flags => self.next_of_neighbours(are_mates_in_bam)?,
            // A long read is not held until the next has been read.
            _ if waiting == 1 && !is_flagged => std::mem::take(&mut self.first.waiting),
            _ => self.next_of_neighbours(are_flagged_as_mates)?,
        };
        if is_bam && batch.paired() {
            for read in batch.units().map(|pair| pair.start) {
                if [read, read + 1].map(|read| is_second(batch.get(read))) == [Some(true), Some(false)] {
                    batch.spans.swap(read, read + 1);
                }
            }
        } else if is_bam {
            self.check_single(&batch)?;
        }
        for File { parser, waiting } in [&mut self.first].into_iter().chain(&mut self.second) {
            parser.make_room(waiting)?;
        }
        (self.reads, self.has_ended) = (self.reads + batch.len(), batch.len() == 0);
        Ok(batch)
    }

    fn next_of_two_files(&mut self) -> Result<Records> {
        let (first, Some(second)) = (&mut self.first, &mut self.second) else {
            return Ok(Records::default());
        };
        let pairs = match (first.fill(1)?, second.fill(1)?) {
            (0, 1..) => return Err(ends_early(first, second, self.reads / 2)),
            (1.., 0) => return Err(ends_early(second, first, self.reads / 2)),
            (one, other) => one.min(other),
        };
        let batch = Records::interleave(first.waiting.take_first(pairs), second.waiting.take_first(pairs));
        Ok(self.with_mate_check(batch))
    }

    fn next_in_order(&mut self) -> Result<Records> {
        let waiting = self.first.fill(2)?;
        if waiting == 1 {
            let location = self.first.location(self.reads + 1, self.first.waiting.get(0).name());
            return Err(Error::input(format_args!(
                "{location}: it has no mate; an interleaved file has an even number of records"
            )));
        }
        let batch = Records { paired: true, ..self.first.waiting.take_first(waiting & !1) };
        Ok(self.with_mate_check(batch))
    }

    fn next_by_names(&mut self) -> Result<Records> {
        const LOOKED_AT: usize = 1000;
        if self.reads == 0 {
            // A batch of long reads has fewer records, and that is enough to tell how the file names its mates.
            while self.first.waiting.len() < LOOKED_AT && self.first.waiting.bytes() < 1 << 20 {
                let count = self.first.waiting.len();
                if self.first.fill(count + 1)? == count {
                    break;
                }
            }
            let names: Vec<&[u8]> = self.first.waiting.iter().take(LOOKED_AT).map(Record::name).collect();
            self.has_equal_names = names.windows(2).any(|two| two[0] == two[1]);
        }
        let has_equal_names = self.has_equal_names;
        self.next_of_neighbours(|one, next| {
            shared_name(one.name(), next.name()).is_some()
                && (!has_equal_names || one.name() == next.name() || one.name().ends_with(b"/1"))
        })
    }

    /// The pairs that come next, or else the single reads up to the next pair.
    fn next_of_neighbours(&mut self, are_mates: impl Fn(Record<'_>, Record<'_>) -> bool) -> Result<Records> {
        let count = self.first.fill(2)?;
        let waiting = &mut self.first.waiting;
        let starts_pair = |read: &usize| are_mates(waiting.get(*read), waiting.get(read + 1));
        // The mate of the last read may be yet to come, unless that read is the only one left.
        let decided = 0..count.saturating_sub(1);
        Ok(match decided.clone().step_by(2).take_while(starts_pair).count() {
            0 => {
                let singles = decided.take_while(|read| !starts_pair(read)).count();
                waiting.take_first(singles.max(1).min(count))
            }
            pairs => Records { paired: true, ..waiting.take_first(2 * pairs) },
        })
    }

    /// Leaves the check of their names to whoever gets the pairs.
    fn with_mate_check(&mut self, pairs: Records) -> Records {
        let Self { first, second, mate_files, .. } = self;
        let files = mate_files
            .get_or_insert_with(|| [&*first].into_iter().chain(&*second).map(File::counting).collect());
        let check = MateCheck { files: Arc::clone(files), first_pair: self.reads / 2, syntax: self.syntax };
        Records { unchecked: self.check_names.then_some(check), ..pairs }
    }

    /// A read that BAM flags as paired can be taken alone only if its mate is nowhere else in the file.
    fn check_single(&mut self, batch: &Records) -> Result<()> {
        let Some(read) = batch.iter().position(|read| is_second(read).is_some()) else { return Ok(()) };
        let location = self.first.location(self.reads + read + 1, batch.get(read).name());
        if !self.first.parser.bam_header().is_some_and(BamHeader::is_grouped_by_name) {
            let remedy = match self.first.parser.source().is_regular_file() {
                true => format!(
                    "run `samtools collate -o collated.bam {}`, and give that file",
                    shell_word(&self.name)
                ),
                false => "pipe it through `samtools collate -u -O -`".to_owned(),
            };
            return Err(Error::input(format_args!(
                "{location}: it is paired, but its mate is not beside it, as in a file sorted by position; {remedy}"
            )));
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            warn(format_args!(
                "{location}: it is paired, but the file lacks its mate; such reads are taken as single, and may pass \
                 as clean where their mates would not; give the unfiltered file if there is one"
            ));
        }
        Ok(())
    }
}

/// Which mate a read is, if it came from BAM and is flagged as paired.
fn is_second(read: Record<'_>) -> Option<bool> {
    let flags = read.bam()?.flags();
    flags.is_segmented().then(|| flags.is_last_segment())
}

fn are_flagged_as_mates(one: Record<'_>, other: Record<'_>) -> bool {
    // The header of a paired read is its name in the BAM, and then `/1` or `/2`.
    let is_opposite = is_second(one).zip(is_second(other)).is_some_and(|(one, other)| one != other);
    is_opposite && one.header()[..one.header().len() - 2] == other.header()[..other.header().len() - 2]
}

/// By their flags; or if neither has a mate's, by their names.
fn are_mates_in_bam(one: Record<'_>, other: Record<'_>) -> bool {
    match is_second(one).or(is_second(other)) {
        Some(_) => are_flagged_as_mates(one, other),
        None => are_mates_without_flags(one.name(), other.name()),
    }
}

fn ends_early(shorter: &File, longer: &File, pairs: usize) -> Error {
    let unpaired = longer.location(pairs + 1, longer.waiting.get(0).name());
    let (source, pairs) = (shorter.parser.source(), count(pairs));
    Error::input(format_args!(
        "{source}: it ends after {pairs} records, with no mate for {unpaired}; it may be incomplete"
    ))
}
