//! Starting every step on a tiny stand-in for its references, in a scratch folder.
//!
//! A command refuses options that contradict each other when it starts. This brings those refusals out
//! before any index is built, without a second copy of the rules.

use std::collections::HashSet;
use std::path::Path;

use super::options::{StepCommand, as_key};
use super::step::StepSample;
use super::{JobReference, JobStep};
use crate::error::{Error, ErrorKind, Result};
use crate::index::is_index;
use crate::input::tables::problems::Problems;
use crate::input::{Layout, ReadSet, Sample, Source, Syntax};
use crate::output::Outputs;
use crate::pipeline::{References, Resources, Setup, StepOptions};
use crate::seq::Alphabet;
use crate::util::warnings::Recorder;

const SUBJECT: StepSample<'_> = StepSample::with_everything("sample");

/// Returns the alphabet of the steps.
pub(super) fn rehearse(
    steps: &[JobStep],
    references: &[JobReference],
    problems: &mut Problems,
) -> Result<Alphabet> {
    let scratch = tempfile::tempdir().map_err(Error::scratch)?;
    let (folder, stand_in) = (scratch.path(), scratch.path().join(".reference.fa"));
    std::fs::write(&stand_in, ">stand-in\nACGT\n").map_err(Error::scratch)?;
    let loaded = References::new(&Resources::detect(Some(1), Some(1 << 30), true));
    let mut alphabet = None;
    for step in steps {
        let options = step.options(SUBJECT, &|_| stand_in.clone(), Some(folder));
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
            Recorder::muted().keep(|| start(&*options, &stand_in, &loaded))
        } {
            Err(error) if error.kind() == ErrorKind::Usage => {
                // The user knows neither the stand-in nor the scratch folder.
                let cause = error.spelled(as_key).replace(&format!("{}: ", stand_in.display()), "");
                problems.add(&step.line, cause.replace(&format!("{}/", folder.display()), ""));
            }
            _ => {}
        }
    }
    Ok(alphabet.unwrap_or_default())
}

fn start(options: &dyn StepOptions, stand_in: &Path, references: &References) -> Result<()> {
    let sample = Sample::new(SUBJECT.sample, Layout::Interleaved(Source::Path(stand_in.into())));
    let reads = ReadSet::new(sample, options.alphabet());
    let outputs = &mut Outputs::new(&[], Default::default())?;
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
