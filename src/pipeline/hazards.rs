//! What reads can have that would make a result wrong or poorer without any error, and the warning of each.

use std::sync::OnceLock;

use noodles_sam::alignment::record::data::field::Value;

use crate::input::{Head, ReadSet, Record, Records};
use crate::seq::Alphabet;
use crate::util::log::warn;
use crate::util::quoting::printable;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hazard {
    /// Mates that are read as single reads. It concerns every step.
    UnpairedMates,
    /// It concerns every step on DNA.
    Bisulfite,
    /// For steps that write SAM or BAM.
    OldQualities,
    /// For steps that write SAM or BAM, which leaves out the rest of a header.
    ModificationsInHeaders,
    /// For steps that write reads as FASTQ.
    ModificationsInTags,
    /// For steps that could take IUPAC codes for their bases, and do not.
    DegeneratePrimers,
}

/// Looks out for some hazards in one pass, and warns once of each.
pub(super) struct HazardMonitor<'a> {
    set: &'a ReadSet,
    warnings: Vec<(Hazard, OnceLock<String>)>,
}

impl<'a> HazardMonitor<'a> {
    pub(super) fn new(set: &'a ReadSet, of_steps: impl Iterator<Item = Hazard>) -> Self {
        let mut warnings: Vec<(Hazard, _)> = Vec::new();
        let of_dna = (set.alphabet == Alphabet::Dna).then_some([Hazard::UnpairedMates, Hazard::Bisulfite]);
        for hazard in of_dna.into_iter().flatten().chain(of_steps) {
            if warnings.iter().all(|(known, _)| *known != hazard) {
                warnings.push((hazard, OnceLock::new()));
            }
        }
        Self { set, warnings }
    }

    /// The warning that was given of a hazard, if any.
    pub(super) fn warning(&self, hazard: Hazard) -> Option<String> {
        self.warnings.iter().find(|(known, _)| *known == hazard)?.1.get().cloned()
    }

    fn look(&self, file: &str, find: impl Fn(Hazard) -> Option<String>) {
        for (hazard, given) in self.warnings.iter().filter(|(_, given)| given.get().is_none()) {
            if let Some(warning) = find(*hazard).map(|what| format!("{file}: {what}"))
                && given.set(warning.clone()).is_ok()
            {
                warn(warning);
            }
        }
    }

    /// Looks at every read of BAM, since only some may have been called for modifications.
    pub(super) fn inspect_batch(&self, file: &str, reads: &Records) {
        let has_tag = |read: Record<'_>| {
            // Cell Ranger's MM is a number, about the alignment.
            let is_text =
                |tag| matches!(read.bam().and_then(|bam| bam.data().get(tag)), Some(Ok(Value::String(_))));
            [b"MM", b"Mm"].into_iter().any(is_text)
        };
        self.look(file, |hazard| {
            let is_bam = hazard == Hazard::ModificationsInTags && reads.get(0).bam().is_some();
            (is_bam && reads.iter().any(has_tag)).then(|| {
                "its reads have base modifications, such as methylation, in the tags MM and ML, which FASTQ cannot hold; \
                 screen keeps them in an output that ends in .bam"
                    .to_owned()
            })
        });
    }

    pub(super) fn inspect_head(&self, head: &Head) {
        let syntax = self.set.syntax;
        self.look(&head.file, |hazard| match hazard {
            Hazard::UnpairedMates => head.unpaired_mates().map(|(names, all)| {
                let [one, other] = names.map(printable);
                let remedy = match all {
                    true => syntax.choose("use --interleaved", "set layout = \"interleaved\""),
                    false => syntax.choose("run it as a job with layout = \"mixed\", since some have none", "set layout = \"mixed\""),
                };
                format!("neighbouring reads are named as mates ({one} and {other}), but are taken as single; if they are mates, {remedy}")
            }),
            Hazard::Bisulfite => head.looks_bisulfite_converted().then(|| {
                "most reads lack C, or G, as after bisulfite or enzymatic conversion; such reads do not match \
                 the genome that they come from, so having no match says nothing of their origin; \
                 remove the host's with a bisulfite aligner"
                    .to_owned()
            }),
            Hazard::OldQualities => (!self.set.phred64 && head.has_old_qualities()).then(|| {
                format!(
                    "its qualities are in the old Phred+64 encoding, and so are 31 too high in SAM and BAM; {}",
                    syntax.choose("use --phred64", "set phred64 = true under [samples]")
                )
            }),
            Hazard::ModificationsInHeaders => head.has_modifications_in_headers().then(|| {
                "its headers have base modifications (MM), which are not copied into SAM or BAM; \
                 make BAM of it first, with `samtools import -T MM,ML`"
                    .to_owned()
            }),
            Hazard::DegeneratePrimers => head.degenerate_primer().map(|name| {
                format!(
                    "{} has IUPAC codes or inosine, which match nothing; to let them stand for their bases, {}",
                    printable(name),
                    syntax.choose("use --iupac", "set iupac = true")
                )
            }),
            Hazard::ModificationsInTags => None,
        });
    }
}
