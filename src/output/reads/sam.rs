//! SAM and BAM. noodles encodes the lines; what they take over from BAM input is passed on as bytes.

mod fields;
mod header;
mod header_line;
mod inherited;
mod joining;
mod old_names;
mod renaming;
mod retagging;
mod stored;
mod tags;
mod unaligned;

use std::sync::atomic::Ordering::Relaxed;

use noodles_core::Position;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write as _;
use noodles_sam::alignment::record::cigar::op::{Kind, Op};
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record::{Flags, MappingQuality};
use noodles_sam::alignment::record_buf::data::field::Value;

pub(crate) use header::{ReadGroup, ReadsHeader, SamHeader, set_command_line};
pub(crate) use joining::unsorted;
pub(crate) use unaligned::ReadEncoder;

use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::input::Record;
use crate::matching::find::{Operation, TextHit};
use crate::seq::Strand;
use crate::util::log::warn;
use crate::util::quoting::printable;

/// What all lines of one read have in common.
pub(crate) struct SamRead<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) record: Record<'a>,
    /// Its number of lines, unless it is unmapped.
    pub(crate) hits: usize,
    pub(crate) primary: Option<TextHit>,
    pub(crate) mate: Option<Mate>,
}

pub(crate) struct Mate {
    /// Whether the read, not its mate, is the second of the pair.
    pub(crate) is_second: bool,
    /// The mate's primary hit.
    pub(crate) hit: Option<TextHit>,
    /// Whether the two primary hits are concordant.
    pub(crate) concordant: bool,
}

/// One mapped line.
pub(crate) struct SamLine<'a> {
    pub(crate) hit: TextHit,
    pub(crate) cigar: &'a [(Operation, usize)],
    /// `None` for a secondary line, which has no bases and a quality of 0.
    pub(crate) mapping_quality: Option<u8>,
}

/// One thread's working memory for encoding lines.
pub(crate) struct SamEncoder<'a> {
    header: &'a SamHeader,
    index: &'a AnyIndex,
    record: RecordBuf,
    sam: noodles_sam::io::Writer<Vec<u8>>,
    bam: noodles_bam::io::Writer<Vec<u8>>,
    /// The read as SAM holds it, on each strand.
    bases: [Vec<u8>; 2],
    scores: Vec<u8>,
    /// The tags that it keeps from BAM, encoded for its primary line.
    primary_tags: Vec<u8>,
    /// Of those, the read group. Other tags, such as MM, are about the bases, which only the primary line has.
    secondary_tags: Vec<u8>,
}

impl<'a> SamEncoder<'a> {
    /// A read's bases and qualities, on either strand and in its record, and three copies of its line.
    pub(crate) const MEMORY_PER_BASE: usize = 11;

    pub(crate) fn new(header: &'a SamHeader, index: &'a AnyIndex) -> Self {
        let (sam, bam) =
            (noodles_sam::io::Writer::new(Vec::new()), noodles_bam::io::Writer::from(Vec::new()));
        let (record, bases, scores, primary_tags, secondary_tags) = Default::default();
        Self { header, index, record, sam, bam, bases, scores, primary_tags, secondary_tags }
    }

    /// Comes before a read's lines. The error says why SAM cannot hold the read.
    pub(crate) fn begin(&mut self, read: &SamRead<'_>) -> Result<(), String> {
        let or_else = |cause| format!("{cause}; use TSV, PAF or BED");
        fields::set_name(&mut self.record, read.name).map_err(or_else)?;
        if read.record.bases().len() >= 1 << 28 {
            return Err(or_else("it is longer than the 268,435,455 bases that one CIGAR operation can hold"));
        }
        fields::scores(read.record, self.header.phred64, &mut self.scores)?;
        self.bases.iter_mut().for_each(Vec::clear);
        self.encode_tags(read)
    }

    fn encode_tags(&mut self, read: &SamRead<'_>) -> Result<(), String> {
        let (header, mut kept) = (self.header, Vec::new());
        if let Some(record) = read.record.bam() {
            let mut scratch = Vec::new();
            let mut tags = stored::parse(header.retagging.tags(read.record, &mut scratch)?)?;
            // These repeat what the header says of the read's old group.
            tags.retain(|tag| header.read_group.is_none() || !matches!(tag.name, b"RG" | b"LB" | b"PU"));
            inherited::restore_scores(&mut self.scores, &record, &tags);
            inherited::push_tags(
                &mut kept,
                &record,
                &tags,
                read.primary.map_or(Strand::Forward, TextHit::strand),
            );
        }
        self.primary_tags.clear();
        self.secondary_tags.clear();
        for tag in stored::parse(&kept)? {
            let start = self.primary_tags.len();
            if header.binary {
                tag.push(&mut self.primary_tags);
            } else if tag.fits_in_sam() {
                tag.push_as_sam(&mut self.primary_tags);
            } else if !header.has_warned.swap(true, Relaxed) {
                warn(format_args!(
                    "read {}: its tag {} has a tab or a line break, which SAM cannot hold; such tags are left out, \
                     unless you write BAM",
                    printable(read.name),
                    printable(tag.name)
                ));
            }
            if tag.name == b"RG" {
                self.secondary_tags.extend_from_slice(&self.primary_tags[start..]);
            }
        }
        Ok(())
    }

    /// Appends a line of the read; without `line`, the one that says that it is unmapped.
    pub(crate) fn write(
        &mut self,
        buffer: &mut Vec<u8>,
        read: &SamRead<'_>,
        line: Option<SamLine<'_>>,
    ) -> Result<()> {
        let hit = line.as_ref().map(|line| line.hit);
        let primary = line.as_ref().is_none_or(|line| line.mapping_quality.is_some());
        let strand = hit.map_or(Strand::Forward, TextHit::strand);
        self.set_flags_and_positions(read, hit, primary);

        let (record, bases) = (&mut self.record, &mut self.bases[strand as usize]);
        if bases.is_empty() {
            tags::normalize(read.record.bases(), strand, bases);
        }
        *record.mapping_quality_mut() =
            MappingQuality::new(line.as_ref().and_then(|line| line.mapping_quality).unwrap_or(0));
        record.sequence_mut().as_mut().clear();
        record.quality_scores_mut().as_mut().clear();
        if primary {
            record.sequence_mut().as_mut().extend_from_slice(bases);
            let scores = record.quality_scores_mut().as_mut();
            scores.extend_from_slice(&self.scores);
            if strand == Strand::Reverse {
                scores.reverse();
            }
        }
        record.cigar_mut().as_mut().clear();
        record.data_mut().clear();
        if let Some(SamLine { hit, cigar, .. }) = line {
            let kinds = [Kind::SequenceMatch, Kind::SequenceMismatch, Kind::Insertion, Kind::Deletion];
            record
                .cigar_mut()
                .as_mut()
                .extend(cigar.iter().map(|&(operation, len)| Op::new(kinds[operation as usize], len)));
            let (differences, description) = tags::differences(self.index, bases, hit.start, cigar);
            let number = |number: usize| Value::from(u32::try_from(number).unwrap_or(u32::MAX));
            record.data_mut().insert(Tag::EDIT_DISTANCE, number(differences));
            record.data_mut().insert(Tag::MISMATCHED_POSITIONS, Value::String(description.into()));
            record.data_mut().insert(Tag::ALIGNMENT_HIT_COUNT, number(read.hits));
        }
        if let Some(group) = &self.header.read_group {
            record.data_mut().insert(Tag::READ_GROUP, Value::from(group.id.as_str()));
        }

        let (written, encoded) = match self.header.binary {
            true => (self.bam.write_alignment_record(&self.header.inner, record), self.bam.get_mut()),
            false => (self.sam.write_alignment_record(&self.header.inner, record), self.sam.get_mut()),
        };
        let start = buffer.len();
        buffer.append(encoded);
        written.map_err(|error| {
            Error::input(format_args!("read {}: SAM cannot hold it: {error}", printable(read.name)))
        })?;
        let tags = if primary { &self.primary_tags } else { &self.secondary_tags };
        match self.header.binary {
            true => stored::append_to_record(buffer, start, tags),
            false => _ = buffer.splice(buffer.len() - 1..buffer.len() - 1, tags.iter().copied()),
        }
        Ok(())
    }

    /// Sets the flags, and where the read and its mate lie. An unmapped one lies at its mate's primary hit.
    fn set_flags_and_positions(&mut self, read: &SamRead<'_>, hit: Option<TextHit>, primary: bool) {
        let (catalog, record) = (self.index.catalog(), &mut self.record);
        let locate = |hit: Option<TextHit>| {
            let locus = hit.map(|hit| catalog.locate(hit.start));
            (
                locus.map(|(record, _)| self.header.ids[record]),
                locus.and_then(|(_, start)| Position::new(start + 1)),
            )
        };
        let reversed = |hit: Option<TextHit>| hit.is_some_and(|hit| hit.strand() == Strand::Reverse);
        let mate_hit = read.mate.as_ref().and_then(|mate| mate.hit);
        let (own, mates) =
            (locate(hit.or(mate_hit)), locate(read.mate.as_ref().and(mate_hit.or(read.primary))));
        (*record.reference_sequence_id_mut(), *record.alignment_start_mut()) = own;
        (*record.mate_reference_sequence_id_mut(), *record.mate_alignment_start_mut()) = mates;

        let mut flags = Flags::empty();
        flags.set(Flags::UNMAPPED, hit.is_none());
        flags.set(Flags::REVERSE_COMPLEMENTED, reversed(hit));
        flags.set(Flags::SECONDARY, !primary);
        flags.set(Flags::QC_FAIL, read.record.bam().is_some_and(|old| old.flags().is_qc_fail()));
        *record.template_length_mut() = 0;
        if let Some(mate) = &read.mate {
            flags |=
                Flags::SEGMENTED | if mate.is_second { Flags::LAST_SEGMENT } else { Flags::FIRST_SEGMENT };
            flags.set(Flags::PROPERLY_SEGMENTED, mate.concordant && primary);
            flags.set(Flags::MATE_UNMAPPED, mate.hit.is_none());
            flags.set(Flags::MATE_REVERSE_COMPLEMENTED, reversed(mate.hit));
            if let (Some(hit), Some(other), true) = (hit, mate.hit, own.0 == mates.0) {
                let span = (hit.end().max(other.end()) - hit.start.min(other.start)) as i32;
                let leftmost = (hit.start, hit.strand(), mate.is_second)
                    < (other.start, other.strand(), !mate.is_second);
                *record.template_length_mut() = if leftmost { span } else { -span };
            }
        }
        *record.flags_mut() = flags;
    }
}
