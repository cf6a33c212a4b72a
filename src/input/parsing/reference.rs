//! Reading whole files of sequences: a reference, or the members of an analysis.

use super::parser::Parser;
use crate::error::{Error, Result};
use crate::input::formats::visitor::{PackedVisitor, RecordVisitor, Refusal, SequenceFormat};
use crate::input::{Decoding, MAX_RECORDS, MAX_TEXT, Source, panel};
use crate::seq::{Alphabet, Catalog, Collect, Text};
use crate::util::quoting::printable;
use crate::util::units::count;

/// What files of sequences are read as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sequences {
    /// FASTA with some sequence in every file, and no name twice.
    Reference,
    /// FASTA or FASTQ, perhaps empty, with any names.
    Any,
}

/// Passes the records of all sources to `collector`, and returns how many there were up to the end of each.
pub(crate) fn for_each_sequence(
    sources: &[Source],
    kind: Sequences,
    alphabet: Alphabet,
    decoding: &Decoding,
    collector: &mut impl Collect,
) -> Result<Vec<usize>> {
    let mut checked = Checked { collector, kind, records: 0, bases: 0 };
    let read = |source: &Source| {
        let before = checked.bases;
        match source.is_panel() {
            true => panel::visit(&mut checked)?,
            false => Parser::start(source, alphabet, decoding)?.visit(&mut checked)?,
        }
        if kind == Sequences::Reference && checked.bases == before {
            return Err(Error::input(format_args!("{source}: the reference holds no sequence")));
        }
        Ok(checked.records)
    };
    sources.iter().map(read).collect()
}

impl Sequences {
    /// Refuses a reference with two records of one name. `ends` is from [`for_each_sequence`].
    pub(crate) fn check_names(self, sources: &[Source], ends: &[usize], catalog: &Catalog) -> Result<()> {
        let Some((later, earlier)) = (self == Self::Reference).then(|| catalog.repeated_name()).flatten()
        else {
            return Ok(());
        };
        let location = |record: usize| {
            let file = ends.partition_point(|&end| end <= record);
            (&sources[file], record + 1 - file.checked_sub(1).map_or(0, |before| ends[before]))
        };
        let ((file, number), (other_file, other_number)) = (location(later), location(earlier));
        Err(Error::input(format_args!(
            "{file}: record {number} ({}): record {other_number} of {other_file} has the same name, so hits could not be told apart; rename one",
            printable(catalog.name(later)),
        )))
    }
}

/// Holds a collector to the limits.
struct Checked<'a, C> {
    collector: &'a mut C,
    kind: Sequences,
    records: usize,
    bases: usize,
}

impl<C> Checked<'_, C> {
    fn count_bases(&mut self, more: usize) -> Result<(), Refusal> {
        self.bases += more;
        if self.bases + MAX_RECORDS > MAX_TEXT {
            return Err(format!("there are more bases than the limit of {}", count(MAX_TEXT - MAX_RECORDS)));
        }
        Ok(())
    }
}

impl<C: Collect> PackedVisitor for Checked<'_, C> {
    fn packed(&mut self, bases: &Text) -> Result<(), Refusal> {
        self.count_bases(bases.len() - 1)?;
        self.collector.push_packed(bases);
        Ok(())
    }
}

impl<C: Collect> RecordVisitor for Checked<'_, C> {
    fn header(&mut self, header: &[u8], format: SequenceFormat) -> Result<(), Refusal> {
        if format == SequenceFormat::Fastq && self.kind == Sequences::Reference {
            return Err("this is FASTQ, but a reference is FASTA or an index; the reads and the reference may be swapped".into());
        }
        if self.records == MAX_RECORDS {
            return Err(format!("there are more records than the limit of {}", count(MAX_RECORDS)));
        }
        self.collector.begin_record(header);
        Ok(())
    }

    fn bases(&mut self, bases: &[u8]) -> Result<(), Refusal> {
        self.count_bases(bases.len())?;
        self.collector.push_bases(bases);
        Ok(())
    }

    fn end(&mut self, _width: usize) -> Result<(), Refusal> {
        self.records += 1;
        self.collector.end_record();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use proptest::prelude::*;

    use super::super::parser::show_block;
    use super::*;
    use crate::input::compression::stream::{ByteChunk, Parsed};
    use crate::input::formats::packed_lines::PackedLines;
    use crate::input::formats::scanner::Scanner;
    use crate::seq::TextBuilder;

    /// All that is kept of the blocks, or the refusal. Lines of at least `least` bytes are packed ahead.
    fn kept<'a>(blocks: impl Iterator<Item = &'a [u8]>, alphabet: Alphabet, least: usize) -> String {
        let (mut scanner, mut builder) = (Scanner::new(alphabet), TextBuilder::new(alphabet));
        let mut checked = Checked { collector: &mut builder, kind: Sequences::Any, records: 0, bases: 0 };
        let read = blocks
            .map(|block| ByteChunk {
                parsed: Some(Parsed::Reference(PackedLines::find(block, least))),
                ..Bytes::copy_from_slice(block).into()
            })
            .try_for_each(|block| show_block(block, &mut scanner, &mut checked))
            .and_then(|()| scanner.finish(&mut checked));
        if let Err(cause) = read {
            return format!("{}: {cause}", scanner.location());
        }
        let (bases, (text, catalog)) = (checked.bases, builder.finish());
        let letters = text.bases_as_read(&catalog, 0..text.len());
        format!(
            "{:?}",
            (bases, text.packed().words(), text.gaps().runs(), letters, catalog.headers, catalog.ends)
        )
    }

    proptest! {
        #![proptest_config(crate::testing::cases(4000))]

        #[test]
        fn a_reference_that_is_packed_ahead_is_the_same_however_the_text_is_cut(
            text in "(@r\n[AC]{40}\n\\+\n[AC]{40}\n|([>;]r?[ACN]{1,9}\n(([ACGTacgt]{0,50}|[Nn]{0,40}|[ACGTN]{9}|\
                [ACNRU ]{0,4}|[ACGT]{20}[7E>]?)(\n|\n|\r\n|\r|)){0,9}\n){1,4})",
            size in prop_oneof![1..9usize, 1..400usize],
            least in 0..70usize,
            alphabet in prop::sample::select(&[Alphabet::Dna, Alphabet::Dna, Alphabet::Protein, Alphabet::Text][..]),
        ) {
            let blocks = || text.as_bytes().chunks(size);
            prop_assert_eq!(kept(blocks(), alphabet, least), kept(blocks(), alphabet, usize::MAX));
        }
    }

    #[test]
    fn the_first_record_or_base_past_a_limit_is_refused() {
        let collector = &mut TextBuilder::new(Alphabet::Dna);
        let (records, bases) = (MAX_RECORDS - 1, MAX_TEXT - MAX_RECORDS - 1);
        let mut checked = Checked { collector, kind: Sequences::Reference, records, bases };
        checked.header(b"last", SequenceFormat::Fasta).unwrap();
        checked.bases(b"A").unwrap();
        assert!(checked.bases(b"A").unwrap_err().contains("limit of 136,902,082,560"));
        checked.end(1).unwrap();
        assert!(checked.header(b"more", SequenceFormat::Fasta).unwrap_err().contains("limit of 536,870,912"));
    }
}
