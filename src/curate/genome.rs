//! A genome that is added or excluded, which may have to be read twice.

use std::fs::File;
use std::io::{self, Seek};

use crate::error::{Error, Result};
use crate::input::Source;

pub(super) struct Genome {
    /// As it was given, for its name.
    pub(super) given: Source,
    /// Of a stream.
    copy: Option<File>,
}

impl Genome {
    /// If they are read `twice`, the streams among them are copied to temporary files first.
    pub(super) fn all(sources: &[Source], twice: bool) -> Result<Vec<Self>> {
        let genome = |source: &Source| {
            let is_stream = !source.is_regular_file() && !matches!(source, Source::Memory { .. });
            let copy = (twice && is_stream).then(|| copied(source)).transpose()?;
            Ok(Self { given: source.clone(), copy })
        };
        sources.iter().map(genome).collect()
    }

    /// What reads it from its start.
    pub(super) fn source(&self) -> Result<Source> {
        let Some(mut copy) = self.copy.as_ref() else { return Ok(self.given.clone()) };
        let again = copy.rewind().and_then(|()| copy.try_clone()).map_err(Error::scratch)?;
        Ok(Source::of_reader(&self.given.to_string(), again))
    }
}

fn copied(source: &Source) -> Result<File> {
    let mut copy = tempfile::tempfile().map_err(Error::scratch)?;
    let mut stream = source.open().map_err(|error| Error::io(source, error))?;
    io::copy(&mut stream, &mut copy).map_err(Error::scratch).map(|_| copy)
}
