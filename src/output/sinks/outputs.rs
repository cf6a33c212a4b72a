//! All outputs of a run, which appear together when it has succeeded, or not at all.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::batch_writer::Route;
use super::compress::{Compressing, Compression, Frame};
use super::destination::Identity;
use super::numbering::Numbering;
use super::open_file::WriteMode;
use super::pipe::Pipes;
use super::sink::{NewOutput, Sink};
use crate::error::{At, Error, ErrorKind, Result};
use crate::input::Source;
use crate::output::{BatchWriter, Destination, OutputId};
use crate::util::first_error::{FirstError, no_thread};
use crate::util::log::warn;
use crate::util::temporary::Temporary;

pub(crate) struct Outputs {
    compressing: Compressing,
    first_error: FirstError,
    inputs: HashMap<Identity, Source>,
    claimed: HashSet<Identity>,
    uses_standard_output: bool,
    sinks: Vec<Sink>,
    /// The sink of the files that are being opened, if they are very many.
    common_sink: Option<usize>,
    pipes: Pipes,
    /// For each output.
    routes: Vec<Route>,
    numberings: Vec<Arc<OnceLock<Numbering>>>,
    temporaries: Vec<Temporary>,
    closed: OnceLock<Result<()>>,
    is_written: bool,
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
            claimed: HashSet::new(),
            uses_standard_output: false,
            sinks: Vec::new(),
            common_sink: None,
            pipes: Pipes::default(),
            routes: Vec::new(),
            numberings: Vec::new(),
            temporaries: Vec::new(),
            closed: OnceLock::new(),
            is_written: true,
        })
    }

    /// Outputs that can be opened, but are never written and leave the file system alone.
    pub(crate) fn unwritten() -> Result<Self> {
        let mut outputs = Self::new(&[], Compressing::default())?;
        outputs.is_written = false;
        Ok(outputs)
    }

    /// Makes a folder for outputs, unless it is there.
    pub(crate) fn make_folder(&self, folder: &Path) -> Result<()> {
        if self.is_written { std::fs::create_dir_all(folder).at(folder) } else { Ok(()) }
    }

    /// What stops the outputs' threads, and is set when one of them fails.
    pub(crate) fn first_error(&self) -> &FirstError {
        &self.first_error
    }

    /// Opens an output for rows or a report, compressed as its extension says. All are opened before the first
    /// batch is written.
    pub(crate) fn open(&mut self, destination: &Destination) -> Result<OutputId> {
        let output = self.open_for_anything(destination)?;
        if destination.sequence_format().is_some() {
            destination.warn_of_name("no sequences go here; screen writes reads with --clean and --matched");
        }
        Ok(output)
    }

    /// The files that `open` opens then share one thread, and each takes little memory.
    pub(crate) fn open_many<T>(&mut self, open: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.common_sink = Some(self.add_sink()?);
        let opened = open(self);
        self.common_sink = None;
        opened
    }

    /// As [`open`](Self::open), for an output that may get reads.
    pub(crate) fn open_for_anything(&mut self, destination: &Destination) -> Result<OutputId> {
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
        self.numberings[output.0].get_or_init(|| numbering);
    }

    /// Whether an output goes to standard output.
    pub(crate) fn uses_standard_output(&self) -> bool {
        self.uses_standard_output
    }

    /// Refuses a destination that cannot be made, or is an input or another output.
    pub(crate) fn claim(&mut self, destination: &Destination) -> Result<()> {
        let identity = destination.identity().map_err(|error| Error::io(destination, error))?;
        if let Some(source) = identity.as_ref().and_then(|identity| self.inputs.get(identity)) {
            return Err(Error::usage(format_args!(
                "{destination}: this output would destroy the input {source}"
            )));
        }
        // Such as /dev/stderr after 2>&1.
        let is_alike =
            || identity.is_some() && Destination::StandardOutput.identity().is_ok_and(|it| it == identity);
        let is_standard = destination.is_standard_output() || (destination.in_place() && is_alike());
        if identity.is_some_and(|it| !self.claimed.insert(it)) || (is_standard && self.uses_standard_output) {
            return Err(Error::usage(format_args!("{destination}: two outputs would go here")));
        }
        self.uses_standard_output |= is_standard;
        Ok(())
    }

    fn open_as(&mut self, destination: &Destination, compression: Option<Compression>) -> Result<OutputId> {
        if !self.is_written {
            self.numberings.push(Arc::default());
            return Ok(OutputId(self.numberings.len() - 1));
        }
        self.claim(destination)?;
        let mut mode = WriteMode::InPlace;
        if let (Destination::Path(path), false) = (destination, destination.in_place()) {
            let (temporary, made) = Temporary::create(path).map_err(|error| Error::io(destination, error))?;
            self.temporaries.push(temporary);
            mode = WriteMode::Staged(made);
        } else if destination.is_pipe() {
            mode = WriteMode::Piped(self.pipes.open(destination).map_err(no_thread)?);
        }
        self.start(destination, mode, compression)
    }

    fn start(
        &mut self,
        destination: &Destination,
        mode: WriteMode,
        compression: Option<Compression>,
    ) -> Result<OutputId> {
        let common = self.common_sink.filter(|_| !matches!(mode, WriteMode::Piped(_)));
        let sink = common.map_or_else(|| self.add_sink(), Ok)?;
        let frame = compression.map(if self.common_sink.is_some() { Frame::small } else { Frame::new });
        let numbering = Arc::default();
        self.numberings.push(Arc::clone(&numbering));
        let output = NewOutput { destination: destination.clone(), mode, frame, numbering };
        let number = self.sinks[sink].add(output, &self.first_error)?;
        self.routes.push(Route { sink, number, is_compressed: compression.is_some() });
        Ok(OutputId(self.routes.len() - 1))
    }

    fn add_sink(&mut self) -> Result<usize> {
        self.sinks.push(Sink::start(self.compressing, &self.first_error)?);
        Ok(self.sinks.len() - 1)
    }

    /// Reserves the next batch's turn in every output. It waits while too many earlier ones are unwritten.
    pub(crate) fn writer(&self) -> Result<BatchWriter> {
        let channels = self.sinks.iter().map(|sink| sink.reserve(&self.first_error));
        Ok(BatchWriter::new(&self.routes, channels.collect::<Result<_>>()?, &self.first_error))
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

    /// Waits until all is on disk. Nothing can be written afterwards.
    pub(crate) fn close(&self) -> Result<()> {
        let close = || {
            self.sinks.iter().try_for_each(|sink| sink.end(&self.first_error))?;
            self.sinks.iter().try_for_each(|sink| sink.wait(&self.first_error))
        };
        self.closed.get_or_init(close).clone()
    }

    /// Closes the files, then gives each its name.
    pub(crate) fn commit(mut self) -> Result<()> {
        self.close()?;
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
