//! Reading a sample more than once, even if it comes through pipes.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use super::{Layout, ReadSet, Source};
use crate::error::{Error, Result};
use crate::util::first_error::{no_thread, panicked};

/// A sample whose streams have been copied to temporary files, as they came.
pub(crate) struct Rereadable<'a> {
    set: &'a ReadSet,
    copies: Vec<(Source, File)>,
}

impl<'a> Rereadable<'a> {
    /// Waits for the end of every stream. One program may feed several in step, so each has a thread.
    pub(crate) fn of(set: &'a ReadSet) -> Result<Self> {
        let streams =
            Vec::from_iter(set.sample.sources().into_iter().filter(|source| !source.is_regular_file()));
        let (sender, results) = crossbeam::channel::unbounded();
        for source in streams.clone() {
            let sender = sender.clone();
            // After an error nobody waits for the others, which may be blocked for ever.
            let copying = move || _ = sender.send(copy(&source).map(|file| (source, file)));
            std::thread::Builder::new().spawn(copying).map_err(no_thread)?;
        }
        drop(sender);
        let copies =
            streams.iter().map(|_| results.recv().map_err(|_| panicked())?).collect::<Result<_>>()?;
        Ok(Self { set, copies })
    }

    /// The reads from their start. Whoever got them before must be done with them.
    pub(crate) fn again(&self) -> Result<ReadSet> {
        let mut set = self.set.clone();
        for source in set.sample.lanes.iter_mut().flat_map(Layout::sources_mut) {
            if let Some((_, file)) = self.copies.iter().find(|(stream, _)| stream == source) {
                let mut file = file.try_clone().map_err(Error::scratch)?;
                file.rewind().map_err(Error::scratch)?;
                *source = Source::of_reader(&source.to_string(), file);
            }
        }
        Ok(set)
    }
}

fn copy(source: &Source) -> Result<File> {
    let mut stream = source.open().map_err(|error| Error::io(source, error))?;
    let (mut file, mut buffer) = (tempfile::tempfile().map_err(Error::scratch)?, vec![0; 1 << 18]);
    loop {
        match stream.read(&mut buffer) {
            Ok(0) => return Ok(file),
            Ok(len) => file.write_all(&buffer[..len]).map_err(Error::scratch)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::io(source, error)),
        }
    }
}
