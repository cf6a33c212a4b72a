//! Finding the files of genomes, in folders of any depth.

use std::collections::{HashMap, HashSet};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::database::manifest::digest;
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::{Listing, Source, is_sequence_file, label_of, panel};
use crate::util::log::warn;
use crate::util::quoting::shown;
use crate::util::units::count;

/// What NCBI Datasets says of the genomes of a download.
const REPORT: &str = "assembly_data_report.jsonl";

pub(super) struct GenomeFile {
    pub(super) source: Source,
    /// No other file has it.
    pub(super) name: String,
    /// Of its name, size and time; `None` for a stream.
    pub(super) stamp: Option<String>,
    pub(super) bytes: usize,
}

impl GenomeFile {
    pub(super) fn is_panel(&self) -> bool {
        matches!(self.source, Source::Memory { .. })
    }

    /// For a problem with it.
    pub(super) fn line(&self) -> FileLine {
        FileLine::new(self.source.path().unwrap_or(self.source.to_string().as_ref()), 0)
    }
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) files: Vec<GenomeFile>,
    /// NCBI's reports that lie beside them.
    pub(super) reports: Vec<PathBuf>,
    /// Files and folders, by device and inode.
    seen: HashSet<(u64, u64)>,
    of_genes: Vec<PathBuf>,
    misnamed: Vec<PathBuf>,
}

impl Found {
    pub(super) fn of(given: &[PathBuf], problems: &mut Problems) -> Self {
        let mut found = Self::default();
        for path in given {
            let before = found.seen.len();
            match path.as_os_str() == panel::NAME {
                true if found.files.iter().any(GenomeFile::is_panel) => {}
                true => found.push(Source::panel(), Some(digest(panel::FASTA)), panel::FASTA.len()),
                false => {
                    let files = found.files.len();
                    found.take(path, true, problems);
                    if path.is_dir() && found.files.len() == files && found.seen.len() > before {
                        problems.add(
                            &FileLine::new(path, 0),
                            "there is no FASTA file of a genome in this folder",
                        );
                    }
                }
            }
        }
        found.tell_names_apart();
        found
    }

    /// Says which files were left out.
    pub(super) fn warn(&self) {
        for (files, why) in [
            (&self.of_genes, "of genes, transcripts or proteins"),
            (&self.misnamed, "with sequence, but not named as FASTA (.fa, .fna or .fasta)"),
        ] {
            let some = Vec::from_iter(files.iter().take(3).map(|file| shown(file))).join(", ");
            match files.len() {
                0 => {}
                1 => warn(format_args!("left out a file {why}: {some}")),
                all => warn(format_args!(
                    "left out {} files {why}: {some}{}",
                    count(all),
                    if all > 3 { ", …" } else { "" }
                )),
            }
        }
    }

    fn push(&mut self, source: Source, stamp: Option<String>, bytes: usize) {
        self.files.push(GenomeFile { name: source.label(), source, stamp, bytes });
    }

    fn take(&mut self, path: &Path, is_given: bool, problems: &mut Problems) {
        let (source, line) = (Source::new(path), FileLine::new(path, 0));
        let Some(Some(status)) = problems.check(&line, source.status()) else { return };
        if !self.seen.insert((status.dev(), status.ino())) {
            return;
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if status.is_dir() {
            let Some(Listing { files, skipped }) = problems.check(&line, Listing::of(path)) else { return };
            let is_visible =
                |path: &PathBuf| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".");
            let others = skipped.into_iter().filter(|path| is_visible(path) && path.exists());
            files.into_iter().chain(others).for_each(|entry| self.take(&entry, false, problems));
        } else if is_of_genes(&name, is_given) {
            self.of_genes.push(path.into());
        } else if is_given
            || is_sequence_file(path)
                && !name.split('.').any(|it| ["fq", "fastq", "bam", "ubam"].contains(&it))
        {
            let stamp = source.is_regular_file().then(|| stamp_of(path, &status));
            let beside = path.parent().and_then(Path::parent).map(|data| data.join(REPORT));
            self.reports.extend(beside.filter(|report| !self.reports.contains(report) && report.is_file()));
            self.push(source, stamp, status.len() as usize);
        } else if name == REPORT {
            self.reports.extend((!self.reports.iter().any(|known| known == path)).then(|| path.into()));
        } else if status.is_file() && holds_sequence(&source) {
            self.misnamed.push(path.into());
        }
    }

    /// Files of one name get as many of their folders before it as tell them apart.
    fn tell_names_apart(&mut self) {
        let mut namesakes = HashMap::<String, Vec<&mut GenomeFile>>::new();
        self.files.iter_mut().for_each(|file| namesakes.entry(file.name.clone()).or_default().push(file));
        for mut files in namesakes.into_values().filter(|files| files.len() > 1) {
            let name = |file: &GenomeFile, folders: usize| {
                let parents =
                    file.source.path().into_iter().flat_map(|path| path.ancestors().skip(1).take(folders));
                parents
                    .filter_map(Path::file_name)
                    .fold(file.name.clone(), |name, folder| format!("{}/{name}", label_of(folder.as_ref())))
            };
            let names = (1..8).map(|folders| Vec::from_iter(files.iter().map(|file| name(file, folders))));
            let distinct =
                names.into_iter().find(|names| HashSet::<_>::from_iter(names).len() == names.len());
            let whole =
                || files.iter().map(|file| file.source.to_string().replace(char::is_control, "_")).collect();
            let names = distinct.unwrap_or_else(whole);
            files.iter_mut().zip(names).for_each(|(file, name)| file.name = name);
        }
    }
}

/// A digest of a file's name, size and time. Its folder can be moved.
pub(super) fn stamp_of(path: &Path, status: &std::fs::Metadata) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    digest(format!("{name} {} {} {}", status.len(), status.mtime(), status.mtime_nsec()).as_bytes())
}

/// By the names that NCBI, Ensembl and gene finders give. Of files that were given by name, only NCBI's are sure.
fn is_of_genes(name: &str, is_given: bool) -> bool {
    let label = label_of(name.as_ref());
    let is_ncbis =
        ["cds_from_genomic", "rna_from_genomic", "translated_cds"].iter().any(|end| label.ends_with(end));
    let is_likely =
        name.split('.').skip(1).any(|part| ["faa", "ffn", "cds", "cdna", "pep", "ncrna"].contains(&part))
            || ["rna", "gene", "cds", "protein"].contains(&&*label)
            || label.starts_with("gc") && label.ends_with("_rna");
    is_sequence_file(name.as_ref()) && (is_ncbis || is_likely && !is_given)
}

/// Whether it starts as FASTA, FASTQ, GenBank's or EMBL's format, or a zip archive does.
fn holds_sequence(source: &Source) -> bool {
    let mut start = Vec::new();
    let is_zip = source.path().is_some_and(|path| path.extension().is_some_and(|it| it == "zip"));
    let _ = source.contents().and_then(|contents| contents.take(5).read_to_end(&mut start));
    is_zip || [">", "@", "LOCUS", "ID   "].iter().any(|mark| start.starts_with(mark.as_bytes()))
}
