//! `info`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::print;
use crate::database::{Database, FORMAT_VERSION};
use crate::error::Result;
use crate::index::{AnyIndex, Section};
use crate::output::Row;

#[derive(Debug, Args)]
pub(super) struct InfoArgs {
    /// The index or the database to describe
    #[arg(value_name = "INDEX|DB")]
    index: PathBuf,
    /// Print JSON; of an index, with the size of every section and the name and length of every record
    #[arg(long)]
    json: bool,
    /// Check every byte against the checksums first
    #[arg(long)]
    verify: bool,

    /// Print a row for each genome of a database
    #[arg(long, conflicts_with = "json")]
    genomes: bool,
}

impl InfoArgs {
    pub(super) fn run(self) -> Result<()> {
        if self.index.is_dir() || self.genomes {
            return self.describe_database();
        }
        let index = AnyIndex::open(&self.index)?;
        if self.verify {
            index.verify()?;
        }
        let (shape, catalog) = (index.shape(), index.catalog());
        let facts = [
            ("format_version", json!(shape.version())),
            ("kind", json!(if shape.sampling.is_some() { "compact" } else { "full" })),
            ("min_length", json!(index.min_length())),
            ("records", json!(catalog.len())),
            ("bases", json!(catalog.bases())),
            ("unknown_bases", json!(catalog.bases() - index.text().known())),
            ("added_bases", json!(shape.curation.unwrap_or_default().added_bases)),
            ("masked_bases", json!(shape.curation.unwrap_or_default().masked_bases)),
            ("sensitive_mask", json!(shape.curation.unwrap_or_default().sensitive_mask)),
            ("suffixes", json!(shape.suffixes)),
            ("position_bytes", json!(shape.width)),
            ("table_bits", json!(shape.table_bits)),
            ("filter_qmer", json!(shape.qmer)),
            ("file_bytes", json!(index.size())),
            ("fingerprint", json!(index.fingerprint())),
            ("verified", json!(self.verify)),
        ];
        if !self.json {
            return print_lines(&facts);
        }
        let mut all = Value::from_iter(facts);
        all["section_bytes"] =
            Section::ALL.iter().map(|&section| (section.name(), shape.section_size(section))).collect();
        let target = |record| json!({ "name": String::from_utf8_lossy(catalog.name(record)), "length": catalog.span(record).len() });
        all["targets"] = (0..catalog.len()).map(target).collect();
        print(format!("{all:#}\n").as_bytes())
    }

    fn describe_database(self) -> Result<()> {
        let database = Database::open(&self.index)?;
        if self.verify {
            database.verify()?;
        }
        if self.genomes {
            let (mut table, taxonomy) = (Vec::new(), &database.taxonomy);
            Row::header(&mut table, "genome taxid name bases");
            for genome in &database.genomes {
                let row =
                    Row::new(&mut table).text(&genome.name).number(taxonomy.taxid(genome.taxon) as usize);
                row.text(taxonomy.name(genome.taxon)).number(genome.bases).end();
            }
            return print(&table);
        }
        let facts = [
            ("format_version", json!(FORMAT_VERSION)),
            ("kind", json!("database")),
            ("genomes", json!(database.genomes.len())),
            ("species", json!(database.species())),
            ("bases", json!(database.bases())),
            ("volumes", json!(database.volumes.len())),
            ("volume_bytes", json!(database.size())),
            ("largest_volume", json!(database.largest_volume())),
            ("fingerprint", json!(database.fingerprint())),
            ("verified", json!(self.verify)),
        ];
        if self.json {
            print(format!("{:#}\n", Value::from_iter(facts)).as_bytes())
        } else {
            print_lines(&facts)
        }
    }
}

fn print_lines(facts: &[(&str, Value)]) -> Result<()> {
    let line = |(name, value): &(&str, Value)| format!("{name:<16}{}\n", value.to_string().trim_matches('"'));
    print(facts.iter().map(line).collect::<String>().as_bytes())
}
