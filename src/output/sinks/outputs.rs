//! All outputs of a run, which appear together when it has succeeded, or not at all.

use super::compress::{Compressing, Compression};
use super::destination::Identity;
use super::numbering::Numbering;
use super::open_file::WriteMode;
use super::sink::Sink;
use crate::error::{Error, ErrorKind, Result};
use crate::input::Source;
use crate::output::{BatchWriter, Destination, OutputId};
use crate::util::first_error::FirstError;
use crate::util::log::warn;
use crate::util::temporary::Temporary;

pub(crate) struct Outputs {
    compressing: Compressing,
    first_error: FirstError,
    inputs: Vec<(Identity, Source)>,
    claimed: Vec<(Option<Identity>, Destination)>,
    sinks: Vec<Sink>,
    temporaries: Vec<Temporary>,
}

impl Outputs {
    /// Checks that all `inputs` can be read, and remembers them so that no output destroys one.
    pub(crate) fn new(inputs: &[Source], compressing: Compressing) -> Result<Self> {
        Source::check_all(inputs)?;
        let identify = |source: &Source| Some((Identity::of(&source.status().ok()??)?, source.clone()));
        let inputs = inputs.iter().filter_map(identify).collect();
        Ok(Self {
            compressing,
            first_error: FirstError::default(),
            inputs,
            claimed: Vec::new(),
            sinks: Vec::new(),
            temporaries: Vec::new(),
        })
    }

    /// What stops the outputs' threads, and is set when one of them fails.
    pub(crate) fn first_error(&self) -> &FirstError {
        &self.first_error
    }

    /// Opens an output, compressed as its extension says. All are opened before the first batch is written.
    pub(crate) fn open(&mut self, destination: &Destination) -> Result<OutputId> {
        let compression = destination
            .compression()
            .map_err(|cause| Error::usage(format_args!("{destination}: {cause}")))?;
        self.open_as(destination, compression)
    }

    /// Opens an output that is BGZF whatever its name, as BAM is.
    pub(crate) fn open_bgzf(&mut self, destination: &Destination) -> Result<OutputId> {
        self.open_as(destination, Some(Compression::Bgzf))
    }

    /// Opens standard output for a text that nobody asked for, so that the files are still written if it is closed.
    pub(crate) fn open_aside(&mut self) -> Result<OutputId> {
        self.claim(&Destination::StandardOutput)?;
        self.start(&Destination::StandardOutput, WriteMode::Aside, None)
    }

    /// Makes an output number its records.
    pub(crate) fn number(&self, output: OutputId, numbering: Numbering) {
        self.sinks[output.0].numbering.get_or_init(|| numbering);
    }

    /// Whether an output goes to standard output.
    pub(crate) fn uses_standard_output(&self) -> bool {
        self.claimed.iter().any(|(_, destination)| *destination == Destination::StandardOutput)
    }

    /// Refuses a destination that cannot be made, or is an input or another output.
    pub(crate) fn claim(&mut self, destination: &Destination) -> Result<()> {
        let identity = destination.identity().map_err(|error| Error::io(destination, error))?;
        if let Some((_, source)) = self.inputs.iter().find(|(input, _)| Some(input) == identity.as_ref()) {
            return Err(Error::usage(format_args!(
                "{destination}: this output would destroy the input {source}"
            )));
        }
        let taken = identity.is_some() && self.claimed.iter().any(|(other, _)| *other == identity);
        if taken || (*destination == Destination::StandardOutput && self.uses_standard_output()) {
            return Err(Error::usage(format_args!("{destination}: two outputs would go here")));
        }
        self.claimed.push((identity, destination.clone()));
        Ok(())
    }

    fn open_as(&mut self, destination: &Destination, compression: Option<Compression>) -> Result<OutputId> {
        self.claim(destination)?;
        let mut mode = WriteMode::InPlace;
        if let (Destination::Path(path), false) = (destination, destination.in_place()) {
            let (temporary, made) = Temporary::create(path).map_err(|error| Error::io(destination, error))?;
            self.temporaries.push(temporary);
            mode = WriteMode::Staged(made);
        }
        self.start(destination, mode, compression)
    }

    fn start(
        &mut self,
        destination: &Destination,
        mode: WriteMode,
        compression: Option<Compression>,
    ) -> Result<OutputId> {
        self.sinks.push(Sink::start(destination, mode, compression, self.compressing, &self.first_error)?);
        Ok(OutputId(self.sinks.len() - 1))
    }

    /// Reserves the next batch's turn in every output. It waits while too many earlier ones are unwritten.
    pub(crate) fn writer(&self) -> Result<BatchWriter> {
        let channels = self.sinks.iter().map(|sink| sink.reserve(&self.first_error));
        Ok(BatchWriter::new(channels.collect::<Result<_>>()?, &self.first_error))
    }

    /// Lets `write` take one turn.
    pub(crate) fn write<T>(&self, write: impl FnOnce(&mut BatchWriter) -> Result<T>) -> Result<T> {
        let mut writer = self.writer()?;
        let value = write(&mut writer)?;
        writer.finish().map(|()| value)
    }

    /// Takes one turn, for a text that is whole already.
    pub(crate) fn write_text(&self, output: OutputId, text: impl AsRef<[u8]>) -> Result<()> {
        self.write(|out| {
            out.buffer(output).extend_from_slice(text.as_ref());
            Ok(())
        })
    }

    /// Waits until all is on disk, then gives every file its name.
    pub(crate) fn commit(mut self) -> Result<()> {
        self.sinks.iter().try_for_each(|sink| sink.end(&self.first_error))?;
        self.sinks.iter().try_for_each(|sink| sink.wait(&self.first_error))?;
        Temporary::publish_all(std::mem::take(&mut self.temporaries))
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        self.first_error.stop();
        // Such a run succeeds, and would otherwise leave no trace of why its files are missing.
        if self.first_error.cause().kind() == ErrorKind::OutputClosed && !self.temporaries.is_empty() {
            let names: Vec<String> =
                self.temporaries.iter().map(|file| file.destination().display().to_string()).collect();
            warn(format_args!(
                "standard output was closed early, so these were not written: {}",
                names.join(", ")
            ));
        }
    }
}
