//! Labels: what says which taxon a genome or a record belongs to.

use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{At, Result};
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::tables::sheet::{SheetRow, table};
use crate::input::tables::text::{self, for_each_line};
use crate::input::{Listing, Source, label_of};
use crate::seq::name_of;
use crate::util::quoting::printable;
use crate::util::temporary::folder_of;

/// In each list, the first column that a table has is taken.
const GENOME: &[&str] =
    &["genome", "user_genome", "assembly_accession", "accession", "file", "filename", "path", "fasta"];
const TAXID: &[&str] = &["taxid", "ncbi_taxid", "taxon_id", "taxonomy_id", "species_taxid"];
const LINEAGE: &[&str] = &["lineage", "classification", "gtdb_taxonomy", "taxonomy"];
const NAME: &[&str] = &["name", "species", "organism_name", "organism", "scientific_name"];

/// A taxon as it was written. It is checked only if a genome has it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Label {
    Taxid(String),
    Lineage(String),
    Name(String),
}

/// A label, and where it stands.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Labelled {
    pub(super) label: Label,
    pub(super) line: FileLine,
}

#[derive(Clone, Copy)]
struct Row {
    label: u32,
    table: u32,
    line: u32,
}

/// The rows of all tables. NCBI's have millions, so only the digest of what a row names is kept.
#[derive(Default)]
pub(super) struct Labels {
    rows: FxHashMap<u64, Row>,
    /// Later rows that give the same thing another label.
    conflicts: FxHashMap<u64, Row>,
    labels: Vec<Label>,
    numbers: HashMap<Label, u32>,
    tables: Vec<PathBuf>,
    /// What the rows name of the tables that people type.
    typed: Vec<(String, Row)>,
    /// Whether a table could not be read, which says nothing of the genomes.
    pub(super) is_incomplete: bool,
}

impl Labels {
    /// With a taxonomy, a row's taxid goes before its lineage or name; without one, after.
    pub(super) fn read(tables: &[PathBuf], has_taxonomy: bool, problems: &mut Problems) -> Self {
        let mut labels = Self::default();
        for path in tables {
            labels.tables.push(path.clone());
            if let Err(error) = labels.read_table(path, has_taxonomy, problems) {
                problems.add_error(path, &error);
                labels.is_incomplete = true;
            }
        }
        labels
    }

    pub(super) fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    fn read_table(&mut self, path: &Path, has_taxonomy: bool, problems: &mut Problems) -> Result<()> {
        let (mut contents, mut start) = (Source::Path(path.into()).contents().at(path)?, Vec::new());
        contents.by_ref().take(1 << 14).read_to_end(&mut start).at(path)?;
        let (head, whole) =
            (String::from_utf8_lossy(&start).replace('\u{feff}', ""), start.as_slice().chain(contents));
        let mut lines = head.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
        let header =
            lines.clone().take(3).find(|line| line.starts_with('#') && line.contains("assembly_accession\t"));
        let first = lines.find(|line| !line.starts_with('#')).unwrap_or_default();
        let taxid_at = header.map(|header| header.split('\t').position(|name| name == "taxid").unwrap_or(5));
        let is_report = first.starts_with('{');
        if header.is_none() && !is_report && of_two_columns(first).is_none() {
            return self.read_typed(path, &text::of_stream(whole, path)?, has_taxonomy, problems);
        }
        let cells_of = |line: &str| match taxid_at {
            Some(at) => {
                Some((line.split('\t').next()?.into(), Label::Taxid(line.split('\t').nth(at)?.into())))
            }
            None if is_report => of_ncbi_report(line),
            None => of_two_columns(line),
        };
        for_each_line(whole, path, |number, line| {
            match cells_of(line) {
                _ if line.starts_with('#') => {}
                Some((named, label)) => self.add(&named, label, number, false),
                None => problems.add(
                    &FileLine::new(path, number),
                    format_args!("this row is not like the first: {}", printable(line.as_bytes())),
                ),
            }
            Ok(())
        })
    }

    fn read_typed(
        &mut self,
        path: &Path,
        text: &str,
        has_taxonomy: bool,
        problems: &mut Problems,
    ) -> Result<()> {
        fn column(header: &SheetRow, names: &[&str]) -> Option<usize> {
            names.iter().find_map(|name| header.naming(name).next())
        }
        let is_header =
            |row: &SheetRow| column(row, GENOME).and(column(row, &[TAXID, LINEAGE, NAME].concat())).is_some();
        let wanted = "'genome' and one of 'taxid', 'lineage' and 'name'";
        let Some((header, rows)) = table(path, text, is_header, wanted, problems) else {
            self.is_incomplete = true;
            return Ok(());
        };
        let mut kinds =
            [(TAXID, Label::Taxid as fn(String) -> Label), (LINEAGE, Label::Lineage), (NAME, Label::Name)];
        kinds.rotate_left(usize::from(!has_taxonomy));
        let (genome, kinds) =
            (column(&header, GENOME), kinds.map(|(names, kind)| (column(&header, names), kind)));
        for name in kinds.iter().filter_map(|kind| kind.0).chain(genome).map(|at| &header.cells[at]) {
            if header.naming(name).count() > 1 {
                problems.add(&header.line, format_args!("there are two columns '{name}'"));
            }
        }
        for row in &rows {
            if row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()) {
                problems.add(
                    &row.line,
                    "this row has more cells than the header; quote a cell that holds the delimiter",
                );
            }
            let filled = kinds.iter().find(|(at, _)| !["", "NA", "na", "N/A"].contains(&row.cell(*at)));
            let label = filled.map_or(Label::Name(String::new()), |(at, kind)| kind(row.cell(*at).into()));
            self.add(row.cell(genome), label, row.line.number, true);
        }
        Ok(())
    }

    fn add(&mut self, named: &str, label: Label, line: usize, is_typed: bool) {
        let label = *self.numbers.entry(label).or_insert_with_key(|label| {
            self.labels.push(label.clone());
            self.labels.len() as u32 - 1
        });
        let row = Row { label, table: self.tables.len() as u32 - 1, line: line as u32 };
        // GTDB says by a prefix whether an accession is RefSeq's or GenBank's.
        let bare = ["RS_", "GB_"]
            .iter()
            .find_map(|start| named.strip_prefix(start))
            .filter(|it| accession(it).is_some());
        let file =
            (is_typed || named.contains('/')).then(|| self.path_of(named, row).canonicalize().ok()).flatten();
        let keys =
            file.iter().map(|file| key_of_path(file)).chain([xxh3_64(bare.unwrap_or(named).as_bytes())]);
        for key in keys {
            if self.rows.entry(key).or_insert(row).label != label {
                self.conflicts.entry(key).or_insert(row);
            }
        }
        if is_typed || file.is_some() {
            self.typed.push((named.to_owned(), row));
        }
    }

    fn path_of(&self, named: &str, row: Row) -> PathBuf {
        folder_of(&self.tables[row.table as usize]).join(named)
    }

    fn line_of(&self, row: Row) -> FileLine {
        FileLine::new(&self.tables[row.table as usize], row.line as usize)
    }

    /// The files that the rows name, perhaps without their extensions.
    pub(super) fn files(&self, problems: &mut Problems) -> Vec<PathBuf> {
        let mut folders = HashMap::<PathBuf, HashMap<String, PathBuf>>::new();
        let mut find = |(named, row): &(String, Row)| {
            let path = self.path_of(named, *row);
            if named == crate::input::panel::NAME || path.is_file() {
                return Some(if path.is_file() { path } else { named.into() });
            }
            let files = folders.entry(folder_of(&path).into()).or_insert_with_key(|folder| {
                Listing::of(folder)
                    .unwrap_or_default()
                    .files
                    .into_iter()
                    .map(|file| (label_of(&file), file))
                    .collect()
            });
            let found = files.get(&*path.file_name().unwrap_or_default().to_string_lossy()).cloned();
            let cause =
                || format!("there is no file {}; or give the folder of the genomes too", path.display());
            problems.check(&self.line_of(*row), found.ok_or_else(cause))
        };
        self.typed.iter().filter_map(&mut find).collect()
    }

    /// The label of the first of `keys` that has a row. The error is that it has two.
    fn first(&self, mut keys: impl Iterator<Item = u64>) -> Option<Result<Labelled, String>> {
        let (key, row) = keys.find_map(|key| Some((key, *self.rows.get(&key)?)))?;
        Some(match self.conflicts.get(&key) {
            Some(&other) => {
                Err(format!("it has two labels, in {} and in {}", self.line_of(row), self.line_of(other)))
            }
            None => Ok(Labelled { label: self.labels[row.label as usize].clone(), line: self.line_of(row) }),
        })
    }

    pub(super) fn of_file(&self, path: &Path) -> Option<Result<Labelled, String>> {
        let (name, label) = (path.file_name()?.to_string_lossy(), label_of(path));
        let mut names =
            vec![name.to_string(), name.rsplit_once('.').map_or(&*name, |it| it.0).to_owned(), label];
        let folder = folder_of(path).file_name().unwrap_or_default().to_string_lossy();
        if let Some(own) = accession(&name).or_else(|| accession(&folder)) {
            // RefSeq's copy of an assembly has the number of GenBank's.
            let twin = format!("GC{}{}", if own.starts_with("GCF") { 'A' } else { 'F' }, &own[3..]);
            names.extend([own.to_owned(), own[..13].to_owned(), twin]);
        }
        let by_path = path.canonicalize().ok().map(|path| key_of_path(&path));
        self.first(by_path.into_iter().chain(names.iter().map(|name| xxh3_64(name.as_bytes()))))
    }

    /// By a row with the record's name, or else by Kraken's mark in it. `file` is where the record stands.
    pub(super) fn of_record(&self, header: &[u8], file: &FileLine) -> Option<Result<Labelled, String>> {
        const MARK: &str = "kraken:taxid|";
        let name = name_of(header);
        let unversioned = name.iter().rposition(|&byte| byte == b'.').map(|dot| &name[..dot]);
        self.first([name].into_iter().chain(unversioned).map(xxh3_64)).or_else(|| {
            let rest = &header[memchr::memmem::find(header, MARK.as_bytes())? + MARK.len()..];
            let taxid = rest.split(|&byte| byte == b'|' || byte.is_ascii_whitespace()).next()?;
            Some(Ok(Labelled { label: Label::Taxid(printable(taxid)), line: file.clone() }))
        })
    }
}

fn key_of_path(canonical: &Path) -> u64 {
    xxh3_64(canonical.as_os_str().as_encoded_bytes())
}

/// The assembly accession in a name, with its version: `GCF_000005845.2`.
fn accession(name: &str) -> Option<&str> {
    let rest = &name[name.find("GCF_").or_else(|| name.find("GCA_"))?..];
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let version = rest.get(13..).filter(|_| digits(&rest[4..]) == 9)?.strip_prefix('.').map_or(0, digits);
    Some(&rest[..13 + if version > 0 { 1 + version } else { 0 }])
}

/// A row of Kraken's map or of GTDB's taxonomy, which have no header.
fn of_two_columns(line: &str) -> Option<(String, Label)> {
    let (named, label) = line.trim_end().split_once('\t').or_else(|| line.trim_end().split_once(' '))?;
    let label = text::trim(label);
    let kind = match label.as_bytes() {
        digits
            if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) && !named.contains([',', ';']) =>
        {
            Label::Taxid
        }
        [_, b'_', b'_', ..] if !label.contains('\t') => Label::Lineage,
        _ => return None,
    };
    Some((text::trim(named).into(), kind(label.into())))
}

fn of_ncbi_report(line: &str) -> Option<(String, Label)> {
    let report: Value = serde_json::from_str(line).ok()?;
    let at = |pointers: [&str; 3]| pointers.into_iter().find_map(|pointer| report.pointer(pointer));
    let accession =
        at(["/accession", "/assemblyInfo/assemblyAccession", "/assembly_info/assembly_accession"])?;
    let taxid = at(["/organism/taxId", "/organism/tax_id", "/taxId"])?;
    Some((accession.as_str()?.into(), Label::Taxid(taxid.to_string().replace('"', ""))))
}
