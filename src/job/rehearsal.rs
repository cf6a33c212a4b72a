//! Starting every step on a tiny stand-in for its references, with outputs that go nowhere.
//!
//! A command refuses options that contradict each other when it starts. This brings those refusals out
//! before any index is built, without a second copy of the rules.

use std::collections::HashSet;

use bytes::Bytes;

use super::options::{StepCommand, as_key};
use super::step::StepSample;
use super::{JobReference, JobStep};
use crate::error::{ErrorKind, Result};
use crate::index::is_index;
use crate::input::tables::problems::Problems;
use crate::input::{Layout, ReadSet, Sample, Source, Syntax};
use crate::output::Outputs;
use crate::pipeline::{References, Setup, StepOptions};
use crate::seq::Alphabet;
use crate::util::warnings::Recorder;

const SUBJECT: StepSample<'_> = StepSample::with_everything("sample");

/// Returns the alphabet of the steps.
pub(super) fn rehearse(steps: &[JobStep], references: &[JobReference], problems: &mut Problems) -> Alphabet {
    let loaded = References::of_stand_in(stand_in());
    let mut alphabet = None;
    for step in steps {
        let options = step.options(SUBJECT, &|name| name.into(), Some("".as_ref()));
        let Some(options) = problems.check(&step.line, options) else { continue };
        if *alphabet.get_or_insert(options.alphabet()) != options.alphabet() {
            problems.add(&step.line, "all steps share one pass over the reads, so they need one alphabet");
        }
        for reference in references.iter().filter(|reference| step.references.contains(&reference.name)) {
            problems.check(&step.line, check_reference(reference, step.command, options.alphabet()));
            problems.check(&step.line, check_compact(reference, step));
        }
        // A missing reference and outputs of one name have been reported.
        let names = step.entries(SUBJECT);
        if step.references.is_empty() && step.database.is_none()
            || HashSet::<_>::from_iter(&names).len() < names.len()
        {
            continue;
        }
        match if step.database.is_some() {
            options.check(Syntax::JobFile)
        } else {
            Recorder::muted().keep(|| start(&*options, &loaded))
        } {
            Err(error) if error.kind() == ErrorKind::Usage => problems.add(&step.line, error.spelled(as_key)),
            _ => {}
        }
    }
    alphabet.unwrap_or_default()
}

fn stand_in() -> Source {
    Source::Memory { name: "the reference", bytes: Bytes::from_static(b">stand-in\nACGT\n") }
}

fn start(options: &dyn StepOptions, references: &References) -> Result<()> {
    let sample = Sample::new(SUBJECT.sample, Layout::Interleaved(stand_in()));
    let reads = ReadSet::new(sample, options.alphabet());
    let outputs = &mut Outputs::unwritten()?;
    options
        .start(Setup {
            outputs,
            references,
            reads: &reads,
            may_print: false,
            reference_name: None,
            renamed_as: None,
        })
        .map(drop)
}

fn check_reference(reference: &JobReference, command: StepCommand, alphabet: Alphabet) -> Result<(), String> {
    let cause = match &reference.files[..] {
        _ if reference.is_builtin() && !matches!(command, StepCommand::Screen | StepCommand::Annotate) => {
            "only screen and annotate can use the embedded panel"
        }
        [fasta] if !is_index(fasta) && reference.is_plain() => return Ok(()),
        _ if alphabet != Alphabet::Dna => {
            "other alphabets than DNA take one FASTA file, and no compact index or other option of index"
        }
        _ => return Ok(()),
    };
    Err(format!("reference '{}': {cause}", reference.name))
}

/// The stand-in is a full index, so what a compact one cannot do is checked here.
fn check_compact(reference: &JobReference, step: &JobStep) -> Result<(), String> {
    let Some(least) = reference.compact_length() else { return Ok(()) };
    let cause = match step.setting("min_length").and_then(|asked| asked.parse::<usize>().ok()) {
        _ if step.command == StepCommand::Ms => {
            "ms needs every suffix; give it FASTA without compact = true".to_owned()
        }
        Some(asked) if asked < least => {
            format!(
                "finds matches of {least} bases or more, not of {asked}; raise this step's min_length, or leave it out"
            )
        }
        _ => return Ok(()),
    };
    Err(format!("reference '{}' is compact, and {cause}", reference.name))
}
