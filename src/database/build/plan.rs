//! Which genomes a database is to hold, with which taxa; or all that stands in the way.

mod changes;

use std::collections::HashMap;

use super::files::{Found, GenomeFile};
use super::labels::{Labelled, Labels};
use super::site::Site;
use super::staging::{StagedFile, StagedGenome, Staging, Wanted};
use super::taxa::Resolver;
use super::{Changes, DatabaseSpec, Update};
use crate::database::Database;
use crate::database::manifest::{self, GenomeEntry, MANIFEST, Manifest};
use crate::database::open::open_volume;
use crate::error::{At, Error, Result};
use crate::index::build::{BuildStage, Limits, stamp};
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::{Source, panel};
use crate::taxonomy::{NO_RANK, SPECIES, Taxon, Taxonomy};
use crate::util::log::warn;
use crate::util::units::count;

/// Once a build is sure to fail, no more bytes than these are read only to see whether they are damaged too.
const WORTH_CHECKING: usize = 1 << 30;

pub(super) struct Plan {
    /// All but the new volumes.
    pub(super) manifest: Manifest,
    /// The file of the whole taxonomy.
    pub(super) taxonomy: Vec<u8>,
    /// The new ones, in the order of the taxonomy.
    pub(super) genomes: Vec<NewGenome>,
    pub(super) changes: Changes,
}

pub(super) struct NewGenome {
    pub(super) entry: GenomeEntry,
    pub(super) staged: StagedGenome,
}

/// A genome that was given.
struct Given {
    entry: GenomeEntry,
    /// `None` if the database has it, and its file is unchanged.
    staged: Option<StagedGenome>,
    line: FileLine,
}

/// A file, and what is known of it so far.
struct Input {
    file: GenomeFile,
    /// That of the whole file.
    label: Option<Result<Labelled, String>>,
    taxon: Option<Taxon>,
    unchanged: Option<GenomeEntry>,
    staged: StagedFile,
}

impl Plan {
    pub(super) fn make(spec: &DatabaseSpec, site: &Site, stage: BuildStage, limits: Limits) -> Result<Self> {
        let (mut problems, mut changes) = (Problems::default(), Changes::default());
        let mut manifest = earlier_manifest(spec, site)?;
        let mut taxonomy = taxonomy(spec, site, &mut manifest, limits, &mut problems)?;
        changes.removed = changes::remove(&spec.remove, &mut manifest, &taxonomy, &site.output)?;
        // What is wrong with labels cannot be told by a taxonomy that is broken itself.
        let (has_tree, is_ncbis) =
            (problems.is_empty(), spec.taxonomy.is_some() || taxonomy.has_real_taxids());
        let labels = Labels::read(&spec.labels, is_ncbis, &mut problems);
        let named = if spec.genomes.is_empty() { labels.files(&mut problems) } else { spec.genomes.clone() };
        let found = Found::of(&named, &mut problems);
        found.warn();
        manifest.origin = spec
            .outlook_of(&found)
            .origin
            .filter(|_| spec.update == Update::Mirror && spec.remove.is_empty());
        let reports =
            Labels::read(if spec.ignores_labels { &[] } else { &found.reports }, is_ncbis, &mut problems);
        let has_tables = labels.has_tables() || reports.has_tables();
        let mut inputs = inputs(found.files, [&labels, &reports], &manifest);

        if has_tree {
            let labels = inputs.iter().filter_map(|it| Some(&it.label.as_ref()?.as_ref().ok()?.label));
            let mut resolver = Resolver::new(&mut taxonomy, is_ncbis, labels);
            for Input { file, label, taxon, .. } in &mut inputs {
                let label = label.as_ref().and_then(|label| problems.check(&file.line(), label.as_ref()));
                *taxon = label.and_then(|it| resolve(&mut resolver, it, &file.name, &mut problems));
            }
        }
        let tables = stamp(&Vec::from_iter(spec.labels.iter().map(Source::new)));
        let staging = Staging {
            folder: &site.work,
            labels: (!spec.ignores_labels).then_some((&labels, tables)),
            limits: Limits { memory: limits.memory.saturating_sub(taxonomy.memory()), ..limits },
            part: if let BuildStage::Part(part) = stage { Some(part) } else { None },
        };
        read(&mut inputs, &staging, &mut problems)?;

        let mut given = Vec::new();
        if has_tree && !labels.is_incomplete {
            let needs_labels =
                has_tables || inputs.iter().flat_map(|it| &it.staged.genomes).any(|it| it.labelled.is_some());
            if !needs_labels && spec.taxonomy.is_some() && inputs.iter().any(|it| !it.file.is_panel()) {
                warn(
                    "a taxonomy was given but no labels, so each file is a species of its own, outside that taxonomy",
                );
            }
            given = label_genomes(inputs, &mut taxonomy, is_ncbis, needs_labels, &mut problems);
        }
        let mut genomes = changes::reconcile(
            given,
            if spec.remove.is_empty() { spec.update } else { Update::Append },
            &mut manifest,
            &mut changes,
            &mut problems,
        );
        problems
            .into_result(|number| format!("there are {} problems, and nothing was built", count(number)))?;

        manifest.volumes.retain(|volume| volume.genomes.iter().any(|genome| genome.taxid.is_some()));
        if genomes.is_empty() && manifest.volumes.is_empty() {
            return Err(Error::input(format_args!(
                "{}: the database would have no genome",
                site.output.display()
            )));
        }
        let taxon =
            |entry: &GenomeEntry| entry.taxid.and_then(|taxid| taxonomy.find(taxid)).unwrap_or(Taxon::ROOT);
        genomes.sort_by_cached_key(|genome| (taxonomy.path(taxon(&genome.entry)), genome.entry.name.clone()));
        manifest.taxa =
            taxonomy.pruned(manifest.genomes().chain(genomes.iter().map(|it| &it.entry)).map(taxon)).rows();
        let taxonomy = taxonomy.compressed().at(&site.output)?;
        manifest.taxonomy = manifest::taxonomy_file(&taxonomy);
        Ok(Self { manifest, taxonomy, genomes, changes })
    }
}

/// What the update starts from. Its volumes have to be sound, or the result would not be.
fn earlier_manifest(spec: &DatabaseSpec, site: &Site) -> Result<Manifest> {
    if spec.update == Update::Replace && spec.remove.is_empty() {
        return Ok(Manifest::default());
    }
    if spec.update == Update::Mirror && Database::open(&site.output).is_err() {
        // All its genomes are at hand, so what is damaged is built again.
        return Ok(Manifest::default());
    }
    let manifest = if spec.remove.is_empty() {
        site.manifest()?.unwrap_or_default()
    } else {
        Manifest::read(&site.output)?
    };
    manifest.volumes.iter().try_for_each(|volume| open_volume(&site.output, volume).map(drop))?;
    Ok(manifest)
}

/// The taxonomy that was given, or else the database's own. Its genomes keep their taxa, or those that took their place.
fn taxonomy(
    spec: &DatabaseSpec,
    site: &Site,
    manifest: &mut Manifest,
    limits: Limits,
    problems: &mut Problems,
) -> Result<Taxonomy> {
    let stored = site.output.join(&manifest.taxonomy);
    let mut taxonomy = match &spec.taxonomy {
        Some(path) => match Taxonomy::read_ncbi(path, limits.memory.saturating_sub(32 << 20), problems) {
            Err(error) if error.kind() == crate::ErrorKind::Input => {
                problems.add_error(path, &error);
                Taxonomy::default()
            }
            read => read?,
        },
        None if manifest.volumes.is_empty() => Taxonomy::default(),
        None => manifest::read_taxonomy(&std::fs::read(&stored).at(&stored)?, &stored.display().to_string())?,
    };
    let unsound = || manifest::damaged(site.output.join(MANIFEST).display());
    let earlier = Taxonomy::of_rows(&manifest.taxa).ok_or_else(unsound)?;
    for genome in manifest.genomes_mut() {
        let taxon =
            taxonomy.graft(&earlier, genome.taxid.and_then(|taxid| earlier.find(taxid)).ok_or_else(unsound)?);
        genome.taxid = Some(taxonomy.taxid(taxon));
    }
    Ok(taxonomy)
}

/// The first of the `tables` with a row for a file gives its label.
fn inputs(files: Vec<GenomeFile>, tables: [&Labels; 2], manifest: &Manifest) -> Vec<Input> {
    let known = HashMap::<_, _>::from_iter(manifest.genomes().map(|genome| (&genome.name, genome)));
    let names = HashMap::<_, _>::from_iter(manifest.taxa.iter().map(|row| (Some(row.0), &row.3)));
    let input = |file: GenomeFile| {
        let label = file.source.path().and_then(|path| tables.iter().find_map(|labels| labels.of_file(path)));
        // The labels of its records may have changed, unless it had none and there is no table.
        let can_skip = |entry: &GenomeEntry| {
            let is_own_species = !tables[0].has_tables() && names.get(&entry.taxid) == Some(&&entry.name);
            file.stamp.is_some()
                && entry.stamp == file.stamp
                && (label.is_some() || file.is_panel() || is_own_species)
        };
        let unchanged = known.get(&file.name).copied().filter(|entry| can_skip(entry)).cloned();
        Input { file, label, taxon: None, unchanged, staged: StagedFile::default() }
    };
    files.into_iter().map(input).collect()
}

fn resolve(
    resolver: &mut Resolver<'_>,
    labelled: &Labelled,
    subject: &str,
    problems: &mut Problems,
) -> Option<Taxon> {
    problems.check(
        &labelled.line,
        resolver.resolve(&labelled.label).map_err(|cause| format!("{subject}: {cause}")),
    )
}

fn read(inputs: &mut [Input], staging: &Staging<'_>, problems: &mut Problems) -> Result<()> {
    let mut unread = Vec::from_iter(inputs.iter_mut().filter(|it| it.unchanged.is_none()));
    if !problems.is_empty() && unread.iter().map(|it| it.file.bytes).sum::<usize>() > WORTH_CHECKING {
        unread.retain(|it| it.label.is_none());
    }
    let wanted = unread
        .iter()
        .map(|it| Wanted { file: &it.file, by_record: it.label.is_none() && !it.file.is_panel() });
    let staged = staging.run(&Vec::from_iter(wanted))?;
    for (input, staged) in unread.into_iter().zip(staged) {
        let (line, start) = (input.file.line(), format!("{}: ", input.file.source));
        for cause in staged.failure.iter().chain(&staged.conflicts) {
            problems.add(&line, cause.strip_prefix(&start).unwrap_or(cause));
        }
        input.staged = staged;
    }
    Ok(())
}

/// The genomes of all files, each with its taxon.
fn label_genomes(
    inputs: Vec<Input>,
    taxonomy: &mut Taxonomy,
    is_ncbis: bool,
    needs_labels: bool,
    problems: &mut Problems,
) -> Vec<Given> {
    let labels =
        inputs.iter().flat_map(|it| &it.staged.genomes).filter_map(|it| Some(&it.labelled.as_ref()?.label));
    let (mut resolver, mut given) = (Resolver::new(taxonomy, is_ncbis, labels), Vec::new());
    for Input { file, label, taxon, unchanged, staged } in inputs {
        let line = file.line();
        if let Some(entry) = unchanged {
            let taxid = taxon.map(|taxon| resolver.taxid(taxon)).or(entry.taxid);
            given.push(Given { entry: GenomeEntry { taxid, ..entry }, staged: None, line });
            continue;
        }
        let (parts, mut genomes) = (staged.genomes.len(), Vec::<(Taxon, StagedGenome)>::new());
        let mut places = HashMap::new();
        for part in staged.genomes {
            let taxon = match &part.labelled {
                _ if file.is_panel() => Some(resolver.of_its_own(NO_RANK, panel::NAME)),
                _ if label.is_some() => taxon,
                Some(labelled) if labelled.line == line => {
                    resolve(&mut resolver, labelled, &part.first, problems)
                }
                Some(labelled) => {
                    resolve(&mut resolver, labelled, &format!("{}, {}", file.name, part.first), problems)
                }
                None if !needs_labels => Some(resolver.of_its_own(SPECIES, &file.name)),
                None => {
                    problems.add(&line, unlabelled(&part, parts));
                    None
                }
            };
            let Some(taxon) = taxon else { continue };
            match *places.entry(taxon).or_insert(genomes.len()) {
                place if place < genomes.len() => genomes[place].1.absorb(part),
                _ => genomes.push((taxon, part)),
            }
        }
        let is_whole = genomes.len() == 1;
        given.extend(genomes.into_iter().map(|(taxon, staged)| {
            let taxid = resolver.taxid(taxon);
            let entry = GenomeEntry {
                name: if is_whole { file.name.clone() } else { format!("{}:{taxid}", file.name) },
                taxid: Some(taxid),
                records: staged.census.records,
                bases: staged.bases(),
                digest: format!("{:016x}", staged.digest),
                stamp: file.stamp.clone().filter(|_| is_whole),
                builtin: file.is_panel(),
            };
            Given { entry, staged: Some(staged), line: line.clone() }
        }));
    }
    given
}

fn unlabelled(part: &StagedGenome, parts: usize) -> String {
    match (parts, part.census.records) {
        (1, _) => "this genome has no label; add a row with its file's name or its accession".to_owned(),
        (_, 1) => format!("{}: it has no label, as the file's other records have", part.first),
        (_, all) => format!(
            "{} and {} more: they have no label, as the file's other records have",
            part.first,
            count(all - 1)
        ),
    }
}
