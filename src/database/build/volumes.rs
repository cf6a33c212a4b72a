//! Dealing new genomes out to volumes, and indexing those.

use std::collections::BTreeSet;

use super::Changes;
use super::plan::NewGenome;
use super::site::Site;
use crate::database::Volume;
use crate::database::manifest::{VOLUME, VolumeEntry, digest};
use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::index::build::{BuildInput, BuildStage, Forecast, Limits, PER_THREAD, build_afresh};
use crate::seq::{Alphabet, Census, Text, TextBuilder};
use crate::util::progress::Reporter;
use crate::util::units::{count, size};

pub(super) struct PlannedVolume<'a> {
    genomes: &'a [NewGenome],
    census: Census,
    /// It is named after what it holds, so one that is there under this name is the one that is wanted.
    file: String,
}

/// Fills one volume after another. A genome is never cut.
pub(super) fn cut(mut genomes: &[NewGenome], volume_size: usize) -> Vec<PlannedVolume<'_>> {
    let mut volumes = Vec::new();
    while !genomes.is_empty() {
        let sums = genomes.iter().scan(0, |sum, genome| {
            *sum += genome.entry.bases;
            Some(*sum)
        });
        let fitting = sums.take_while(|&sum| sum <= volume_size).count();
        let own = genomes.split_off(..fitting.max(1)).unwrap_or_default();
        let identity = Vec::from_iter(own.iter().flat_map(|genome| genome.staged.identity()));
        volumes.push(PlannedVolume {
            genomes: own,
            census: own.iter().fold(Census::default(), |sum, genome| sum.plus(genome.staged.census)),
            file: format!("{VOLUME}{}.sfx", digest(bytemuck::cast_slice(&identity))),
        });
    }
    volumes
}

/// What a volume with these counts takes.
pub(super) fn forecast(census: Census) -> Forecast {
    Forecast::of_census(census, Alphabet::Dna, Some(Volume::SAMPLING), 0)
}

/// Builds the volumes of this stage, and returns them.
pub(super) fn build(
    planned: &[PlannedVolume<'_>],
    site: &Site,
    stage: BuildStage,
    limits: Limits,
    changes: &mut Changes,
) -> Result<Vec<VolumeEntry>> {
    let is_own = |number: &usize| !matches!(stage, BuildStage::Part(part) if !part.holds(*number));
    let own = Vec::from_iter((0..planned.len()).filter(is_own));
    let mut fingerprints = Vec::from_iter(own.iter().map(|&number| planned[number].built_before(site)));
    let missing = Vec::from_iter(
        own.iter().zip(&fingerprints).filter(|(_, it)| it.is_none()).map(|(&number, _)| number),
    );
    (changes.volumes, changes.reused) = (own.len(), own.len() - missing.len());
    match stage {
        BuildStage::Finish if !missing.is_empty() => return Err(unfinished(&missing, planned.len(), site)?),
        BuildStage::Part(part) => site.work.save(PARTS, &part.of)?,
        _ => {}
    }
    check_memory(missing.iter().map(|&number| &planned[number]), limits)?;
    for (&number, fingerprint) in own.iter().zip(&mut fingerprints).filter(|(_, it)| it.is_none()) {
        let volume = &planned[number];
        if planned.len() > 1 {
            let (genomes, bases) =
                (count(volume.genomes.len()), count(volume.census.text_len - volume.census.records));
            limits.progress.tell(format_args!(
                "volume {} of {}: {genomes} genomes, {bases} bases",
                number + 1,
                planned.len()
            ));
        }
        let progress = if volume.census.text_len < 1 << 24 { Reporter::SILENT } else { limits.progress };
        *fingerprint = Some(volume.build(site, Limits { progress, ..limits })?);
    }
    let entry = |(&number, fingerprint): (&usize, Option<String>)| VolumeEntry {
        file: planned[number].file.clone(),
        fingerprint: fingerprint.unwrap_or_default(),
        genomes: planned[number].genomes.iter().map(|genome| genome.entry.clone()).collect(),
    };
    Ok(own.iter().zip(fingerprints).map(entry).collect())
}

/// The note of how many parts there are.
const PARTS: &str = "parts.json";

fn unfinished(missing: &[usize], all: usize, site: &Site) -> Result<Error> {
    let advice = site.work.load::<usize>(PARTS)?.map_or("every --part".to_owned(), |parts| {
        let numbers = BTreeSet::from_iter(missing.iter().map(|volume| volume % parts + 1));
        Vec::from_iter(numbers.iter().map(|number| format!("--part {number}/{parts}"))).join(", ")
    });
    Ok(Error::input(format_args!(
        "{}: {} of {all} volumes are missing, stale or damaged; run {advice} with the same arguments, then --finish",
        site.work.path().display(),
        missing.len(),
    )))
}

/// Volumes are not cut to fit the memory, since results must not depend on it.
fn check_memory<'a>(volumes: impl Iterator<Item = &'a PlannedVolume<'a>>, limits: Limits) -> Result<()> {
    let needs = volumes.map(|volume| (forecast(volume.census).build_memory, volume));
    let Some((least, volume)) = needs.max_by_key(|need| need.0).filter(|need| need.0 > limits.memory) else {
        return Ok(());
    };
    let (what, remedy) = match volume.genomes {
        [only] => (format!("the genome '{}'", only.entry.name), ""),
        _ => (format!("a volume of {} bases", count(volume.census.text_len)), ", or lower --volume-size"),
    };
    Err(Error::resource(format_args!(
        "indexing {what} needs {} more memory; raise --memory{remedy}",
        size(least - limits.memory)
    )))
}

impl PlannedVolume<'_> {
    /// Its fingerprint, if it is whole in the work folder or in the database.
    fn built_before(&self, site: &Site) -> Option<String> {
        let path = [&site.fresh, &site.output]
            .into_iter()
            .map(|folder| folder.join(&self.file))
            .find(|path| path.exists())?;
        let index = AnyIndex::open(path).ok()?;
        (Volume::can_be(&index) && index.verify().is_ok()).then(|| index.fingerprint())
    }

    fn build(&self, site: &Site, limits: Limits) -> Result<String> {
        let read = || {
            let mut builder = TextBuilder::with_room(
                Alphabet::Dna,
                Text::packed_size(Alphabet::Dna, self.census.text_len + 64),
            );
            self.genomes.iter().try_for_each(|genome| genome.staged.copy_to(&mut builder, &site.work))?;
            let (text, catalog) = builder.finish();
            Ok(BuildInput { text, catalog, curation: None })
        };
        let path = site.fresh.join(&self.file);
        let spare =
            limits.memory.saturating_sub(forecast(self.census).build_memory + limits.threads * PER_THREAD);
        build_afresh(&read, &path, Volume::SAMPLING, spare, limits)?;
        Ok(AnyIndex::open(&path)?.fingerprint())
    }
}
