//! The files that are made from a composition, by `classify` or by `merge`.

use std::path::PathBuf;

use super::{Composition, kraken, multiqc, page, table};
use crate::error::Result;
use crate::output::reports::multiqc::{SPECIES_SUFFIXES, paths, warn_of_other_reads};
use crate::output::{BatchWriter, Destination, OutputId, Outputs};

#[derive(Debug, Clone, Default)]
pub(crate) struct CompositionPaths {
    pub(crate) summary: Option<PathBuf>,
    pub(crate) report: Option<PathBuf>,
    pub(crate) table: Option<PathBuf>,
    pub(crate) species: Option<PathBuf>,
    pub(crate) kraken_report: Option<PathBuf>,
    /// A folder.
    pub(crate) multiqc: Option<PathBuf>,
}

type Text = fn(&Composition) -> String;

pub(crate) struct CompositionFiles {
    files: Vec<(OutputId, Text)>,
    /// MultiQC's file that an earlier run may have written for other reads.
    namesake: Option<PathBuf>,
}

impl CompositionPaths {
    pub(crate) fn open(self, sample: &str, outputs: &mut Outputs) -> Result<CompositionFiles> {
        self.multiqc.iter().try_for_each(|folder| outputs.make_folder(folder))?;
        let [chart, statistics] =
            self.multiqc.map_or([None, None], |folder| paths(&folder, sample, SPECIES_SUFFIXES).map(Some));
        let texts: [(_, Text); 7] = [
            (self.summary, Composition::json),
            (self.report, page::html),
            (self.table, table::text),
            (self.species, Composition::species_tsv),
            (self.kraken_report, kraken::report),
            (chart.clone(), multiqc::chart),
            (statistics, multiqc::statistics),
        ];
        let wanted = texts.into_iter().filter_map(|(path, text)| Some((Destination::new(path?), text)));
        let files = wanted
            .map(|(destination, text)| Ok((outputs.open(&destination)?, text)))
            .collect::<Result<_>>()?;
        Ok(CompositionFiles { files, namesake: chart })
    }
}

impl CompositionFiles {
    /// Adds the table on standard output.
    pub(crate) fn print_table(&mut self, outputs: &mut Outputs) -> Result<()> {
        outputs.open_aside().map(|output| self.files.push((output, table::text)))
    }

    /// Warns if MultiQC's files are about to replace those of another sample of this name.
    pub(crate) fn warn_of_namesake(&self, composition: &Composition) {
        self.namesake
            .iter()
            .for_each(|path| warn_of_other_reads(path, composition.first_read.as_deref(), |_| false));
    }

    pub(crate) fn write(&self, composition: &Composition, out: &mut BatchWriter) {
        self.files
            .iter()
            .for_each(|(output, text)| out.buffer(*output).extend_from_slice(text(composition).as_bytes()));
    }
}
