//! What an update does with the genomes that a database has, and with those that it is given.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::{Given, NewGenome};
use crate::database::build::{Changes, Update};
use crate::database::manifest::{GenomeEntry, Manifest};
use crate::error::{Error, Result};
use crate::input::label_of;
use crate::input::tables::problems::{Problems, nearest};
use crate::taxonomy::Taxonomy;
use crate::util::log::warn;

/// Removes the genomes with these names, or else all of the taxa that have them. Returns how many.
pub(super) fn remove(
    names: &[String],
    manifest: &mut Manifest,
    taxonomy: &Taxonomy,
    database: &Path,
) -> Result<usize> {
    let refusal = |cause: String| Error::usage(format_args!("{}: {cause}", database.display()));
    let taxon_of = |genome: &GenomeEntry| taxonomy.find(genome.taxid?);
    let (own, mut doomed) = (taxonomy.pruned(manifest.genomes().filter_map(taxon_of)), HashSet::new());
    for name in names {
        let named = |name: &str| Vec::from_iter(manifest.genomes().filter(|genome| genome.name == name));
        let mut found =
            Some(named(name)).filter(|it| !it.is_empty()).unwrap_or_else(|| named(&label_of(name.as_ref())));
        if found.is_empty() {
            let taxon = match own.look_up(name).map_err(refusal)? {
                Some(taxon) => taxonomy.find(own.taxid(taxon)),
                None => taxonomy.look_up(name).map_err(refusal)?,
            };
            let is_inside = |genome: &&GenomeEntry| {
                taxon_of(genome).zip(taxon).is_some_and(|(it, taxon)| taxonomy.is_within(it, taxon))
            };
            found.extend(manifest.genomes().filter(is_inside));
        }
        if found.is_empty() {
            let known =
                manifest.genomes().map(|genome| &*genome.name).chain(own.taxa().map(|taxon| own.name(taxon)));
            let meant =
                nearest(name, &Vec::from_iter(known)).map(|meant| format!("; did you mean '{meant}'?"));
            return Err(refusal(format!(
                "there is no genome '{name}' to remove, nor one of such a taxon{}",
                meant.unwrap_or_default()
            )));
        }
        doomed.extend(found.into_iter().map(|genome| genome.name.clone()));
    }
    manifest
        .genomes_mut()
        .filter(|genome| doomed.contains(&genome.name))
        .for_each(|genome| genome.taxid = None);
    Ok(doomed.len())
}

/// Returns the genomes that are new.
pub(super) fn reconcile(
    given: Vec<Given>,
    update: Update,
    manifest: &mut Manifest,
    changes: &mut Changes,
    problems: &mut Problems,
) -> Vec<NewGenome> {
    if update == Update::Mirror {
        let wanted = HashMap::<_, _>::from_iter(given.iter().map(|it| (&it.entry.name, &it.entry)));
        for genome in manifest.genomes_mut() {
            genome.taxid =
                wanted.get(&genome.name).filter(|it| it.digest == genome.digest).and_then(|it| it.taxid);
            changes.removed += usize::from(genome.taxid.is_none());
        }
    }
    let mut known = Vec::from_iter(manifest.genomes_mut());
    let by_name = HashMap::<_, _>::from_iter(known.iter().enumerate().map(|(at, it)| (it.name.clone(), at)));
    let by_bases =
        HashMap::<_, _>::from_iter(known.iter().enumerate().map(|(at, it)| (it.digest.clone(), at)));
    let mut genomes = Vec::new();
    for Given { entry, staged, line } in given {
        let namesake = by_name.get(&entry.name).copied();
        let twin = namesake.filter(|&at| known[at].digest == entry.digest);
        match (twin.or(by_bases.get(&entry.digest).copied().filter(|_| update == Update::Append)), namesake) {
            (Some(at), _) => {
                let (twin, name) = (&mut known[at], &entry.name);
                if twin.taxid != entry.taxid {
                    warn(format_args!(
                        "{line}: passed over, since the database has these bases as '{}', of another taxon; \
                         to change that, remove it first",
                        twin.name
                    ));
                } else if twin.name != *name {
                    warn(format_args!(
                        "{line}: passed over, since the database has these bases as '{}'",
                        twin.name
                    ));
                } else {
                    twin.stamp = entry.stamp;
                }
                changes.passed_over += 1;
            }
            (None, Some(_)) => problems.add(
                &line,
                format_args!(
                    "the database has another genome called '{}'; rename the file, or remove that one",
                    entry.name
                ),
            ),
            (None, None) => {
                (changes.added, changes.added_bases) = (changes.added + 1, changes.added_bases + entry.bases);
                genomes.extend(staged.map(|staged| NewGenome { entry, staged }));
            }
        }
    }
    genomes
}
