//! Choosing primary lines and mapping qualities, for single reads and for pairs.

use super::Find;
use crate::error::{Error, Result};
use crate::matching::find::pairs::Pairer;
use crate::matching::find::{Aligner, Hits, Pattern, TextHit};
use crate::output::BatchWriter;
use crate::output::sam::{Mate, SamEncoder, SamHeader, SamLine, SamRead};
use crate::pipeline::Batch;
use crate::util::quoting::printable;

const UNIQUE: usize = 60;
/// The mapping quality for each difference by which the primary hit beats the next best.
const PER_DIFFERENCE: usize = 20;

pub(super) struct SamWriter<'a> {
    step: &'a Find,
    encoder: SamEncoder<'a>,
    aligner: Aligner,
    pairer: Pairer,
    /// The first mate's hits and their number, until the second's arrive.
    held: (Hits, usize),
}

/// A read with everything that was found for it.
struct ReadHits<'a> {
    read: usize,
    patterns: &'a [Pattern<'a>],
    hits: &'a mut Hits,
    /// The number of hits that get a line.
    lines: usize,
}

impl<'a> SamWriter<'a> {
    pub(super) fn new(step: &'a Find, header: &'a SamHeader) -> Self {
        let (aligner, pairer, held) = Default::default();
        Self { step, encoder: SamEncoder::new(header, &step.index), aligner, pairer, held }
    }

    /// Takes each read's hits in turn, and writes its lines once its mate's are known too.
    pub(super) fn take(
        &mut self,
        batch: &Batch<'_>,
        read: usize,
        patterns: &[Pattern<'_>],
        hits: &mut Hits,
        lines: usize,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let options = &self.step.options;
        if !batch.reads.paired() {
            let primary = hits.sorted()?.next().transpose()?;
            return self.write(batch, ReadHits { read, patterns, hits, lines }, primary, None, out);
        }
        if read.is_multiple_of(2) {
            std::mem::swap(&mut self.held.0, hits);
            self.held.1 = lines;
            return Ok(());
        }
        let (mut first, first_lines) = std::mem::take(&mut self.held);
        let mut primaries = [None; 2];
        for (mate, hits) in [&mut first, &mut *hits].into_iter().enumerate() {
            for hit in options.selection().of(hits)? {
                let hit = hit?;
                primaries[mate].get_or_insert(hit);
                self.pairer.add(mate, hit);
            }
        }
        let pair = self.pairer.take_best(self.step.index.catalog(), options.max_insert)?;
        let primaries = pair.map_or(primaries, |pair| pair.map(Some));
        let (bases, tolerance) = (|read| batch.reads.get(read).bases(), options.tolerance());
        let first_patterns: Vec<Pattern<'_>> =
            Pattern::of_query(batch.queries, read - 1, bases, &tolerance).collect();
        let mates = [
            ReadHits { read: read - 1, patterns: &first_patterns, hits: &mut first, lines: first_lines },
            ReadHits { read, patterns, hits, lines },
        ];
        for (own, found) in mates.into_iter().enumerate() {
            let mate = Mate { is_second: own == 1, hit: primaries[1 - own], concordant: pair.is_some() };
            self.write(batch, found, primaries[own], Some(mate), out)?;
        }
        self.held.0 = first;
        Ok(())
    }

    fn write(
        &mut self,
        batch: &Batch<'_>,
        found: ReadHits<'_>,
        primary: Option<TextHit>,
        mate: Option<Mate>,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let Self { step, encoder, aligner, .. } = self;
        let read = SamRead {
            name: batch.reads.unit_name(found.read),
            record: batch.reads.get(found.read),
            hits: found.lines,
            primary,
            mate,
        };
        encoder.begin(&read).map_err(|cause| {
            Error::input(format_args!("{}: read {}: {cause}", step.reads, printable(read.name)))
        })?;
        let Some(primary) = primary else { return encoder.write(out.buffer(step.output), &read, None) };
        let mut write = |hit, mapping_quality| {
            let cigar = aligner.cigar(&step.index, found.patterns, hit);
            encoder.write(out.buffer(step.output), &read, Some(SamLine { hit, cigar, mapping_quality }))?;
            out.spill()
        };
        let is_other = |hit: &Result<TextHit>| hit.as_ref().ok() != Some(&primary);
        // Hits that --best or --max-hits leave out still make the primary one less certain.
        let rival = found.hits.sorted()?.find(is_other).transpose()?;
        let quality = rival.map_or(UNIQUE, |rival| {
            (PER_DIFFERENCE * rival.distance.saturating_sub(primary.distance)).min(UNIQUE - 1)
        });
        write(primary, Some(quality as u8))?;
        step.options.selection().of(found.hits)?.filter(is_other).try_for_each(|hit| write(hit?, None))
    }
}
