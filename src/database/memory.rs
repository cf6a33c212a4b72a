//! Which volumes are in memory when.

use std::ops::Range;

use super::{Database, Volume};
use crate::error::{Error, Result};
use crate::index::Filtering;
use crate::util::units::size;

/// The most that the evidence for a genome takes, and the bases for each byte of it in a small one.
const EVIDENCE: usize = 64 << 10;
const BASES_PER_BYTE: usize = 6;

/// Some volumes that are in memory, until this is dropped.
pub(crate) struct Loaded<'a>(&'a [Volume]);

impl Drop for Loaded<'_> {
    fn drop(&mut self) {
        self.0.iter().for_each(|volume| volume.index.release());
    }
}

impl Database {
    /// What a search takes beside its threads and the pages of volumes, if the sample covers every genome.
    pub(crate) fn memory_at_rest(&self) -> usize {
        let evidence = self.genomes.iter().map(|genome| EVIDENCE.min(genome.bases / BASES_PER_BYTE));
        // No sample has enough reads of more genomes than these for all their evidence to be unfolded.
        let evidence = evidence.sum::<usize>().min(2000 * EVIDENCE + 2000 * self.genomes.len());
        self.volumes.iter().map(Volume::memory_at_rest).sum::<usize>() + evidence
    }

    /// The fewest ranges of volumes of which each fits `memory`, beside `others` bytes.
    pub(crate) fn turns(&self, memory: usize, others: usize) -> Result<Vec<Range<usize>>> {
        let (others, mut turns) = (others + self.memory_at_rest(), Vec::<(Range<usize>, usize)>::new());
        let largest = self.largest_volume();
        if others + largest > memory {
            return Err(Error::resource(format_args!(
                "{}: its largest volume takes {}, so a search needs at least --memory {}, and has {}; \
                 a database with a lower --volume-size needs less",
                self.name,
                size(largest),
                size(others + largest),
                size(memory),
            )));
        }
        for (number, bytes) in self.volumes.iter().map(|volume| volume.index.size()).enumerate() {
            match turns.last_mut() {
                Some((volumes, sum)) if others + *sum + bytes <= memory => {
                    (volumes.end, *sum) = (number + 1, *sum + bytes)
                }
                _ => turns.push((number..number + 1, bytes)),
            }
        }
        Ok(turns.into_iter().map(|(volumes, _)| volumes).collect())
    }

    /// Reads some volumes from disk, in order.
    pub(crate) fn load(&self, volumes: Range<usize>) -> Loaded<'_> {
        self.volumes[volumes.clone()]
            .iter()
            .for_each(|volume| volume.index.prepare(None, usize::MAX, Filtering::On));
        Loaded(&self.volumes[volumes])
    }

    /// Readies all volumes for about `query_bytes` of reads (`None`: a stream), and leaves them in memory.
    pub(crate) fn prepare(&self, query_bytes: Option<usize>) {
        self.volumes.iter().for_each(|volume| volume.index.prepare(query_bytes, usize::MAX, Filtering::On));
    }
}
