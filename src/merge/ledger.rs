//! Noticing that a shard is missing or repeated, as far as the files' names and headers show.

use std::collections::HashMap;
use std::hash::Hash;
use std::os::unix::fs::MetadataExt;

use crate::error::{Error, Result};
use crate::input::{Shard, Source};

const OVERRIDE: &str = "if that is as it should be, use --no-check";

/// The shards seen so far.
pub(super) struct ShardLedger {
    /// How many there are; `None` if nothing is to be checked.
    files: Option<usize>,
    numbers: HashMap<usize, String>,
    contents: HashMap<u128, String>,
}

impl ShardLedger {
    /// Makes the checks that need no reading.
    pub(super) fn new(sources: &[Source], expected: Option<usize>) -> Result<Self> {
        let new = || Self { files: expected, numbers: HashMap::new(), contents: HashMap::new() };
        let Some(expected) = expected else { return Ok(new()) };
        if expected != sources.len() {
            return Err(Error::input(format_args!(
                "--shards {expected}: {} files were given",
                sources.len()
            )));
        }
        let mut files = HashMap::new();
        for source in sources {
            if let Ok(Some(status)) = source.status() {
                once(&mut files, (status.dev(), status.ino()), source, "the same data, being one file")?;
            }
        }
        if let Some(parts) = sources.iter().map(named_shard).collect::<Option<Vec<_>>>() {
            let mut by_name = new();
            sources.iter().zip(parts).try_for_each(|(source, part)| by_name.claim(source, Some(part)))?;
        }
        Ok(new())
    }

    /// Enters a file that may say which shard it is. N files that are all different and all of N are all there.
    pub(super) fn claim(&mut self, source: &Source, part: Option<Shard>) -> Result<()> {
        let (Some(files), Some(Shard { number, of })) = (self.files, part) else { return Ok(()) };
        if of != files {
            let cause = if of > files { "some are missing" } else { "some are repeated, or of another run" };
            return Err(Error::input(format_args!(
                "{source}: this is shard {number}/{of}, but {files} files were given, so {cause}; {OVERRIDE}"
            )));
        }
        once(&mut self.numbers, number, source, &format!("shard {number}/{of}"))
    }

    /// Refuses a file that would say which shard it is, if it were one.
    pub(super) fn claim_whole(&self, source: &Source) -> Result<()> {
        match self.files {
            Some(2..) => Err(Error::input(format_args!(
                "{source}: this is of a whole sample, not of a --shard; {OVERRIDE}"
            ))),
            _ => Ok(()),
        }
    }

    /// Enters the digest of a file's records, if it has any.
    pub(super) fn claim_content(&mut self, source: &Source, digest: Option<u128>) -> Result<()> {
        digest
            .filter(|_| self.files.is_some())
            .map_or(Ok(()), |digest| once(&mut self.contents, digest, source, "the same records"))
    }
}

fn once<K: Hash + Eq>(seen: &mut HashMap<K, String>, key: K, source: &Source, what: &str) -> Result<()> {
    seen.insert(key, source.to_string()).map_or(Ok(()), |other| {
        Err(Error::input(format_args!(
            "{other} and {source} hold {what}, so a shard is repeated; {OVERRIDE}"
        )))
    })
}

/// The last `I-of-N` in a path.
fn named_shard(source: &Source) -> Option<Shard> {
    let path = source.to_string();
    let (before, after) = path.rsplit_once("-of-")?;
    let other = |character: char| !character.is_ascii_digit();
    format!("{}/{}", before.rsplit(other).next()?, after.split(other).next()?).parse().ok()
}
