//! The warning for FASTQ that goes to a name like `c.fasta`, and the reverse.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::input::{Record, SequenceFormat};
use crate::output::Destination;
use crate::util::log::warn;

/// Compares the reads that an output gets with the format that its name promises, and warns once.
pub(crate) struct FormatCheck {
    /// Without its folder, which differs between the shards of a job.
    name: String,
    promised: Option<SequenceFormat>,
    has_warned: AtomicBool,
}

impl FormatCheck {
    pub(crate) fn new(destination: &Destination) -> Self {
        Self {
            name: destination.file_name(),
            promised: destination.sequence_format(),
            has_warned: false.into(),
        }
    }

    /// One read stands for all of its file in a batch.
    pub(crate) fn inspect(&self, read: Record<'_>) {
        self.compare(read.qualities().map_or(SequenceFormat::Fasta, |_| SequenceFormat::Fastq));
    }

    pub(crate) fn compare(&self, written: SequenceFormat) {
        if self.promised.is_some_and(|promised| promised != written) && !self.has_warned.swap(true, Relaxed) {
            let (promised, written, ending) = match written {
                SequenceFormat::Fastq => ("FASTA", "FASTQ", ".fq"),
                SequenceFormat::Fasta => ("FASTQ", "FASTA", ".fa"),
            };
            warn(format_args!(
                "{}: its name says {promised}, but reads are not converted, so it gets {written}; name it with {ending}",
                self.name
            ));
        }
    }
}
