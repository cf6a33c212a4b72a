//! The first reads of a lane, and what they show of the whole library.
//!
//! A library's chemistry and encoding do not change within a file, so a fixed number of reads tells
//! them, at a cost that does not grow with the file and with a verdict that threads cannot change.

use std::sync::Arc;

use crate::input::formats::mates::{are_mates_without_flags, mostly_neighbours};
use crate::input::{Record, Records};
use crate::seq::iupac_bases;

const READS: usize = 1000;
const BYTES: usize = 1 << 20;
/// How much of a long read is looked at.
const BASES: usize = 150;

pub(crate) struct Head {
    /// The lane's first file.
    pub(crate) file: Arc<str>,
    batches: Vec<Records>,
    reads: usize,
    bytes: usize,
}

impl Head {
    pub(crate) fn new(file: &Arc<str>) -> Self {
        Self { file: Arc::clone(file), batches: Vec::new(), reads: 0, bytes: 0 }
    }

    /// Shares as much of the next batch as it lacks, and returns whether it is whole.
    pub(crate) fn extend(&mut self, batch: &Records) -> bool {
        let (len, Self { reads, bytes, .. }) = (batch.unit_len(), &mut *self);
        let taken = batch.select(|unit| {
            let wanted = *reads < READS && *bytes < BYTES;
            if wanted {
                (*reads, *bytes) = (*reads + len, *bytes + len * batch.get(unit * len).bytes());
            }
            wanted
        });
        self.batches.push(taken);
        self.reads >= READS || self.bytes >= BYTES
    }

    fn reads(&self) -> impl Iterator<Item = Record<'_>> {
        self.batches.iter().flat_map(Records::iter)
    }

    /// If reads that are taken as single are mates by their names: the first two, and whether all are.
    pub(crate) fn unpaired_mates(&self) -> Option<([&[u8]; 2], bool)> {
        let singles = self.batches.iter().filter(|batch| !batch.paired()).flat_map(Records::iter);
        let reads: Vec<_> = singles.map(|read| (read.name(), read.bases().len())).collect();
        let (first, all) = mostly_neighbours(&reads, self.reads().all(|read| read.qualities().is_some()))?;
        let names = [reads[first].0, reads[first + 1].0];
        // No layout would pair only some of BAM's reads by such names.
        let is_bam = self.reads().any(|read| read.bam().is_some());
        (all || !is_bam || are_mates_without_flags(names[0], names[1])).then_some((names, all))
    }

    /// Whether most reads have lost their C, as bisulfite makes them, or their G, as its other strand has.
    pub(crate) fn looks_bisulfite_converted(&self) -> bool {
        const FEWEST: usize = 30;
        let verdicts: Vec<bool> = self.reads().filter_map(|read| is_converted(start(read.bases()))).collect();
        verdicts.len() >= FEWEST
            && 2 * verdicts.iter().filter(|&&converted| converted).count() > verdicts.len()
    }

    /// Whether the qualities count from 64. Counted from 33, none would be under 26 and some would be 60
    /// or more, but none over 73: no instrument writes that.
    pub(crate) fn has_old_qualities(&self) -> bool {
        let of_fastq = self.reads().filter(|read| read.bam().is_none()).filter_map(Record::qualities);
        let range = |(least, most): (u8, u8), &quality: &u8| (least.min(quality), most.max(quality));
        let (least, most) = of_fastq.flat_map(start).fold((u8::MAX, 0), range);
        least >= b';' && (b']'..=b'j').contains(&most)
    }

    pub(crate) fn has_modifications_in_headers(&self) -> bool {
        self.reads().any(|read| has_modifications(read.header()))
    }

    /// The name of a FASTA record as short as a primer that has inosine or an IUPAC code other than N.
    pub(crate) fn degenerate_primer(&self) -> Option<&[u8]> {
        const LONGEST: usize = 60;
        let is_code = |base: &u8| iupac_bases(*base).count_ones() > 1 && !base.eq_ignore_ascii_case(&b'N');
        let mut short =
            self.reads().filter(|read| read.qualities().is_none() && read.bases().len() <= LONGEST);
        short.find(|read| read.bases().iter().any(is_code)).map(Record::name)
    }
}

/// Whether a header carries base modifications, as `samtools fastq -T MM,ML` and Dorado write them.
pub(crate) fn has_modifications(header: &[u8]) -> bool {
    header
        .split(u8::is_ascii_whitespace)
        .skip(1)
        .any(|word| word.starts_with(b"MM:Z:") || word.starts_with(b"Mm:Z:"))
}

fn start(line: &[u8]) -> &[u8] {
    &line[..line.len().min(BASES)]
}

/// `None` for a read with too few known bases to tell.
fn is_converted(read: &[u8]) -> Option<bool> {
    let count = |base: u8| read.iter().filter(|&&byte| byte & !0x20 == base).count();
    let [a, c, g, t] = [b'A', b'C', b'G', b'T'].map(count);
    let known = a + c + g + t;
    // The C of CG is often methylated, and so spared. An AT-rich genome is not mistaken for this, as it lacks C
    // and G alike.
    let spared = read.windows(2).filter(|two| two.eq_ignore_ascii_case(b"CG")).count();
    let lost = |base: usize, complement: usize, became: usize| {
        8 * (base - spared) < complement && 16 * complement >= known && became > complement
    };
    (known >= 30).then(|| lost(c, g, t) || lost(g, c, a))
}
