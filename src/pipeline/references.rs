//! Loading references, each once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::Resources;
use crate::error::{Error, Result};
use crate::index::build::{build_sparsest, build_temporary};
use crate::index::{AnyIndex, Index, is_index};
use crate::input::Source;
use crate::seq::Alphabet;
use crate::util::lock;
use crate::util::log::warn;
use crate::util::units::size;

/// The references of a run or a job.
pub(crate) struct References {
    resources: Resources,
    loaded: Mutex<HashMap<(Source, Alphabet), Arc<AnyIndex>>>,
    texts: Mutex<HashMap<Source, Arc<AnyIndex>>>,
}

impl References {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self { resources: resources.clone(), loaded: Mutex::default(), texts: Mutex::default() }
    }

    pub(crate) fn resources(&self) -> &Resources {
        &self.resources
    }

    /// Opens an index, or indexes FASTA on the fly. No page of the large sections is read yet.
    pub(crate) fn open(&self, source: &Source, alphabet: Alphabet) -> Result<Arc<AnyIndex>> {
        let mut loaded = lock(&self.loaded);
        if let Some(index) = loaded.get(&(source.clone(), alphabet)) {
            return Ok(Arc::clone(index));
        }
        let index = match source {
            Source::Path(path) if is_index(path) => Arc::new(AnyIndex::open(path)?),
            _ => build_temporary(std::slice::from_ref(source), alphabet, self.resources.limits())?
                .into_shared(),
        };
        if index.alphabet() != alphabet {
            return Err(Error::usage(format_args!(
                "{source}: this is an index of DNA; other alphabets take their reference as FASTA"
            )));
        }
        loaded.insert((source.clone(), alphabet), Arc::clone(&index));
        Ok(index)
    }

    /// Opens a reference for work that needs only its text and its records.
    pub(crate) fn open_text(&self, source: &Source) -> Result<Arc<AnyIndex>> {
        if matches!(source, Source::Path(path) if is_index(path)) || source.size().is_none() {
            // A stream can be read only once, and another step may need more of it.
            return self.open(source, Alphabet::Dna);
        }
        let mut texts = lock(&self.texts);
        if !texts.contains_key(source) {
            texts.insert(source.clone(), Arc::new(build_sparsest(source, self.resources.limits())?));
        }
        Ok(Arc::clone(&texts[source]))
    }

    /// [`load`](Self::load) for work that needs every suffix.
    pub(crate) fn load_full(
        &self,
        source: &Source,
        alphabet: Alphabet,
        query_bytes: Option<usize>,
    ) -> Result<Index> {
        if matches!(source, Source::Path(path) if is_index(path)) {
            Index::of(self.open(source, alphabet)?)?;
        }
        Index::of(self.load(source, alphabet, query_bytes, false)?)
    }

    /// Opens a reference and readies it for about `query_bytes` of reads (`None`: a stream).
    pub(crate) fn load(
        &self,
        source: &Source,
        alphabet: Alphabet,
        query_bytes: Option<usize>,
        with_filter: bool,
    ) -> Result<Arc<AnyIndex>> {
        const FOR_THE_REST: usize = 48 << 20;
        let known = lock(&self.loaded).len();
        let index = self.open(source, alphabet)?;
        let loaded = lock(&self.loaded);
        let (total, allowed) =
            (loaded.values().map(|index| index.size()).sum::<usize>(), self.resources.memory);
        if total > allowed && loaded.len() > known {
            warn(format_args!(
                "{source}: {} of index is more than the {} of memory allowed ({}), so searches may wait on the disk and be many times slower; ask for {}, or split the reference",
                size(total),
                size(allowed),
                self.resources.memory_origin,
                size(total + FOR_THE_REST + (self.resources.threads << 23)),
            ));
        }
        index.prepare(query_bytes, allowed.saturating_sub(total - index.size() + FOR_THE_REST), with_filter);
        Ok(index)
    }
}
