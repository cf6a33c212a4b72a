//! Loading references, each once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::allotment::least_for_pass;
use super::{DatabaseSearcher, Resources};
use crate::database::{Database, is_database};
use crate::error::{Error, Result};
use crate::index::build::{build_sparsest, build_temporary};
use crate::index::{AnyIndex, Filtering, Index, is_index};
use crate::input::{ReadSet, Source};
use crate::matching::classify::MinScores;
use crate::seq::Alphabet;
use crate::util::lock;
use crate::util::log::warn;
use crate::util::units::size;

/// The references of a run or a job.
pub(crate) struct References {
    resources: Resources,
    /// What is loaded in place of every reference, in a rehearsal.
    stand_in: Option<Source>,
    loaded: Mutex<HashMap<(Source, Alphabet), Arc<AnyIndex>>>,
    texts: Mutex<HashMap<Source, Arc<AnyIndex>>>,
    /// Each with whether it stays in memory.
    databases: Mutex<HashMap<PathBuf, (Arc<Database>, bool)>>,
}

impl References {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            resources: resources.clone(),
            stand_in: None,
            loaded: Mutex::default(),
            texts: Mutex::default(),
            databases: Mutex::default(),
        }
    }

    pub(crate) fn of_stand_in(stand_in: Source) -> Self {
        Self { stand_in: Some(stand_in), ..Self::new(&Resources::detect(Some(1), Some(1 << 30), true)) }
    }

    pub(crate) fn resources(&self) -> &Resources {
        &self.resources
    }

    /// Opens an index, or indexes FASTA on the fly. No page of the large sections is read yet.
    pub(crate) fn open(&self, source: &Source, alphabet: Alphabet) -> Result<Arc<AnyIndex>> {
        let (source, mut loaded) = (self.stand_in.as_ref().unwrap_or(source), lock(&self.loaded));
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

    /// Opens a database, or indexes a folder of genomes on the fly. No page of a volume is read yet.
    pub(crate) fn open_database(&self, path: &Path) -> Result<Arc<Database>> {
        let mut databases = lock(&self.databases);
        if let Some((database, _)) = databases.get(path) {
            return Ok(Arc::clone(database));
        }
        let database = Arc::new(match path.exists() && !is_database(path) && !is_index(path) {
            true => Database::on_the_fly(path, self.resources.limits())?,
            false => Database::open(path)?,
        });
        databases.insert(path.into(), (Arc::clone(&database), false));
        Ok(database)
    }

    /// Loads a database if it fits beside the other references. Otherwise its volumes will take turns.
    pub(crate) fn searcher(
        &self,
        database: &Arc<Database>,
        min_scores: MinScores,
        reads: &ReadSet,
    ) -> Result<DatabaseSearcher> {
        let mut others = least_for_pass(self.resources.threads)
            + lock(&self.loaded).values().map(|index| index.size()).sum::<usize>();
        let mut databases = lock(&self.databases);
        for (other, stays) in databases.values().filter(|(other, _)| !Arc::ptr_eq(other, database)) {
            others += other.memory_at_rest() + if *stays { other.size() } else { 0 };
        }
        let turns = database.turns(self.resources.memory, others)?;
        if turns.len() == 1 {
            database.prepare(reads.size());
            databases.values_mut().for_each(|(own, stays)| *stays |= Arc::ptr_eq(own, database));
        }
        let (reporter, files) = (self.resources.progress, reads.sample.describe_files());
        Ok(DatabaseSearcher {
            database: Arc::clone(database),
            min_scores,
            turns,
            in_pseudoreads: false,
            reporter,
            files,
            spool: None,
        })
    }

    /// Opens a reference for work that needs only its text and its records.
    pub(crate) fn open_text(&self, source: &Source) -> Result<Arc<AnyIndex>> {
        let source = self.stand_in.as_ref().unwrap_or(source);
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
        Index::of(self.load(source, alphabet, query_bytes, Filtering::Off)?)
    }

    /// Opens a reference and readies it for about `query_bytes` of reads (`None`: a stream).
    pub(crate) fn load(
        &self,
        source: &Source,
        alphabet: Alphabet,
        query_bytes: Option<usize>,
        filtering: Filtering,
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
        index.prepare(query_bytes, allowed.saturating_sub(total - index.size() + FOR_THE_REST), filtering);
        Ok(index)
    }
}
