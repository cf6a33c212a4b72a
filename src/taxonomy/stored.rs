//! A taxonomy as a database keeps it: rows, with each parent before its children.

use std::io::{self, BufRead, BufWriter, Write};

use serde::{Deserialize, Serialize};

use super::{Taxid, Taxon, Taxonomy};

/// A taxon's taxid, its parent's, its rank and its name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TaxonRow(pub(crate) Taxid, pub(crate) Taxid, pub(crate) String, pub(crate) String);

impl Taxonomy {
    /// All but the root.
    pub(crate) fn rows(&self) -> Vec<TaxonRow> {
        let row = |it| {
            TaxonRow(self.taxid(it), self.taxid(self.parent(it)), self.rank(it).into(), self.name(it).into())
        };
        self.taxa().skip(1).map(row).collect()
    }

    /// `None` unless they are a tree.
    pub(crate) fn of_rows(rows: &[TaxonRow]) -> Option<Self> {
        let mut taxonomy = Self::default();
        for TaxonRow(taxid, parent, rank, name) in rows {
            taxonomy.push_new(*taxid, taxonomy.find(*parent)?, rank, name)?;
        }
        Some(taxonomy)
    }

    fn push_new(&mut self, taxid: Taxid, parent: Taxon, rank: &str, name: &str) -> Option<Taxon> {
        self.find(taxid).is_none().then(|| self.push(taxid, parent, rank, name))
    }

    /// TSV in zstd. A row has the four cells of a taxon; a taxid and another name; or a merged taxid, its successor
    /// and an empty cell.
    pub(crate) fn compressed(&self) -> io::Result<Vec<u8>> {
        let mut out = BufWriter::with_capacity(1 << 18, zstd::Encoder::new(Vec::new(), 1)?);
        for taxon in self.taxa().skip(1) {
            let (taxid, parent) = (self.taxid(taxon), self.taxid(self.parent(taxon)));
            writeln!(out, "{taxid}\t{parent}\t{}\t{}", self.rank(taxon), self.name(taxon))?;
        }
        for (taxon, name) in &self.other_names {
            writeln!(out, "{}\t{}", self.taxid(*taxon), self.text(name))?;
        }
        let all = self.by_taxid.iter().map(|(&old, &taxon)| (old, self.taxid(taxon)));
        let mut merged = Vec::from_iter(all.filter(|(old, new)| old != new));
        merged.sort_unstable();
        merged.iter().try_for_each(|(old, new)| writeln!(out, "{old}\t{new}\t"))?;
        out.into_inner()?.finish()
    }

    /// `None` if the bytes are not from [`compressed`](Self::compressed).
    pub(crate) fn decompressed(bytes: &[u8]) -> Option<Self> {
        let mut text = io::BufReader::with_capacity(1 << 18, zstd::Decoder::with_buffer(bytes).ok()?);
        let (mut taxonomy, mut line) = (Self::default(), String::new());
        while text.read_line(&mut line).ok()? > 0 {
            let mut cells = line.strip_suffix('\n')?.split('\t');
            let (taxid, second) = (cells.next()?.parse().ok()?, cells.next()?);
            match (cells.next(), cells.next()) {
                (Some(rank), Some(name)) => {
                    _ = taxonomy.push_new(taxid, taxonomy.find(second.parse().ok()?)?, rank, name)?
                }
                (Some(_), None) => _ = taxonomy.by_taxid.insert(taxid, taxonomy.find(second.parse().ok()?)?),
                (None, _) => {
                    let entry = (taxonomy.find(taxid)?, taxonomy.keep(second));
                    taxonomy.other_names.push(entry);
                }
            }
            line.clear();
        }
        Some(taxonomy)
    }
}
