//! Storing only what is new in further genomes.
//!
//! Take every read of [`READ_LEN`] known bases that a genome can give. Those without a counted match to what
//! is stored so far are stored whole, joined where they overlap. So a lone SNP adds nothing, and an insertion
//! adds itself and its flanks.
//!
//! New sequence is searched in *layers*: indexes of which each is more than twice as large as the next. Two that
//! come too close in size are built again as one, so a base is indexed a logarithmic number of times.

use std::collections::HashSet;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_128;

use super::genome::Genome;
use super::segments::{READ_LEN, SearchedSegment, Segment, SegmentSearcher};
use crate::error::Result;
use crate::index::AnyIndex;
use crate::input::Source;
use crate::matching::screen::rule::Rule;
use crate::seq::{Alphabet, Catalog, Census, Text, TextBuilder, name_of};
use crate::util::progress::Reporter;

/// The pieces of `genomes` without which `reference` would not match all their reads.
pub(super) fn new_sequence(
    genomes: &[Genome],
    reference: &AnyIndex,
    min_len: usize,
    searcher: &SegmentSearcher,
) -> Result<(Text, Catalog)> {
    let rule = Rule::of_length(min_len);
    let mut additions =
        Additions { searcher, rule, layers: Vec::new(), pieces: TextBuilder::new(Alphabet::Dna), open: None };
    for (genome, label) in genomes.iter().zip(labels(genomes)) {
        let source = &genome.source()?;
        let (mut waiting, mut bases) = (Vec::new(), 0);
        searcher.stream(source, "adding", READ_LEN, |batch| {
            for segment in unmatched(searcher, reference, rule, &batch) {
                bases += segment.bases.len();
                waiting.push(segment);
                if bases >= searcher.sizes.layer.max(additions.pieces.len() / 16) {
                    additions.add(std::mem::take(&mut waiting), source, &label)?;
                    bases = 0;
                }
            }
            Ok(())
        })?;
        additions.add(waiting, source, &label)?;
        additions.close_piece(&label);
    }
    Ok(additions.pieces.finish())
}

/// Every distinct run of reads of `genomes` that `reference` does not match. None stands in for another, as in
/// [`new_sequence`], so masking one loses no other's match.
pub(super) fn unmatched_sequence(
    genomes: &[Genome],
    reference: &AnyIndex,
    min_len: usize,
    searcher: &SegmentSearcher,
) -> Result<(Text, Catalog)> {
    let (mut pieces, mut seen) = (TextBuilder::new(Alphabet::Dna), HashSet::new());
    let added = reference.shape().text_len.saturating_sub(searcher.census.text_len);
    for (genome, label) in genomes.iter().zip(labels(genomes)) {
        let source = &genome.source()?;
        searcher.stream(source, "checking", READ_LEN, |batch| {
            for run in unmatched(searcher, reference, Rule::of_length(min_len), &batch) {
                if seen.insert(xxh3_128(&run.bases)) {
                    pieces.push_bases(&run.bases);
                    pieces.end_record_as(&piece_header(&label, run.offset, &run));
                }
            }
            let grown = pieces.census().plus(Census::of_bare_text(added, 0));
            searcher.check_memory(source, grown, 2 * size_of::<u128>() * seen.capacity())
        })?;
    }
    Ok(pieces.finish())
}

/// `LABEL:RECORD:START-END`, with the record's description, for a piece that ends with `last`.
fn piece_header(label: &str, start: usize, last: &Segment) -> Vec<u8> {
    let (name, description) = last.header.split_at(name_of(&last.header).len());
    let interval = format!(":{start}-{}", last.offset + last.bases.len());
    [label.as_bytes(), b":", name, interval.as_bytes(), description].concat()
}

/// One word for each genome. Of files with one name, as assemblers write them, the second is `NAME.2`.
fn labels(genomes: &[Genome]) -> Vec<String> {
    let mut taken = HashSet::new();
    let label = |genome: &Genome| {
        let name = genome.given.label().replace(char::is_whitespace, "_");
        let mut numbered = (1..).map(|nth| if nth == 1 { name.clone() } else { format!("{name}.{nth}") });
        numbered.find(|label| taken.insert(label.clone())).unwrap_or_default()
    };
    genomes.iter().map(label).collect()
}

/// Each run of consecutive reads in `segments` that have no counted match to `index`.
fn unmatched(searcher: &SegmentSearcher, index: &AnyIndex, rule: Rule, segments: &[Segment]) -> Vec<Segment> {
    searcher.search(index, rule, segments, |SearchedSegment { segment, queries, query, matches }, runs| {
        let (first, mut matches) = (queries.span(query).start, matches.iter().peekable());
        let counts =
            |range: Range<usize>| rule.counts(queries.packed(), first + range.start..first + range.end);
        for known in queries.known(query).map(|run| run.start - first..run.end - first) {
            // The reads that start before this have been decided on.
            let mut next = known.start;
            let mut keep =
                |range: Range<usize>| runs.extend((range.len() >= READ_LEN).then(|| segment.part(range)));
            while let Some(found) = matches.next_if(|found| found.start < known.end) {
                // A read has a part of this match that counts if it holds the shortest prefix or suffix that does.
                let (start, end) = (found.start, found.stretch().end);
                let prefix_end = (start + rule.min_len..end).find(|&to| counts(start..to)).unwrap_or(end);
                let suffix_start =
                    (start..=end - rule.min_len).rfind(|&from| counts(from..end)).unwrap_or(start);
                keep(next..prefix_end - 1);
                next = next.max(suffix_start + 1);
            }
            keep(next..known.end);
        }
    })
}

struct Additions<'a> {
    searcher: &'a SegmentSearcher,
    rule: Rule,
    /// The largest first.
    layers: Vec<AnyIndex>,
    pieces: TextBuilder,
    /// The last segment of the piece that may still grow, and where in its record that piece starts.
    open: Option<(Segment, usize)>,
}

impl Additions<'_> {
    /// Stores what the layers lack of `segments`, which follow all earlier ones of their genome.
    fn add(&mut self, mut segments: Vec<Segment>, source: &Source, label: &str) -> Result<()> {
        for layer in &self.layers {
            segments = unmatched(self.searcher, layer, self.rule, &segments);
        }
        if segments.is_empty() {
            return Ok(());
        }
        let mut layer = TextBuilder::new(Alphabet::Dna);
        layer.begin_record(b"");
        for segment in segments {
            layer.push_bases(&segment.bases);
            layer.push_bases(b"N");
            self.store(segment, label);
        }
        self.searcher.check_memory(source, self.pieces.census(), 0)?;
        while let Some(smaller) = self.layers.pop_if(|last| last.text().len() <= 2 * layer.len()) {
            let text = smaller.text();
            for start in (0..text.len()).step_by(self.searcher.sizes.batch) {
                layer.push_bases(&text.bases(start..text.len().min(start + self.searcher.sizes.batch)));
            }
        }
        layer.end_record();
        let (text, catalog) = layer.finish();
        self.layers.push(self.searcher.index(text, catalog, Reporter::SILENT)?);
        Ok(())
    }

    fn store(&mut self, segment: Segment, label: &str) {
        let reached = |last: &Segment| last.offset + last.bases.len();
        let joined =
            self.open.take_if(|(last, _)| last.record == segment.record && reached(last) >= segment.offset);
        self.close_piece(label);
        let (start, stored) =
            joined.map_or((segment.offset, 0), |(last, start)| (start, reached(&last) - segment.offset));
        self.pieces.push_bases(&segment.bases[stored..]);
        self.open = Some((segment, start));
    }

    fn close_piece(&mut self, label: &str) {
        if let Some((last, start)) = self.open.take() {
            self.pieces.end_record_as(&piece_header(label, start, &last));
        }
    }
}
