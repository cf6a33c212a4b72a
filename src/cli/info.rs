//! `info`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::print;
use crate::error::Result;
use crate::index::{AnyIndex, Section};

#[derive(Debug, Args)]
pub(super) struct InfoArgs {
    /// The index to describe
    index: PathBuf,
    /// Print JSON, with the size of every section and the name and length of every record
    #[arg(long)]
    json: bool,
    /// Check every byte against the checksums first
    #[arg(long)]
    verify: bool,
}

impl InfoArgs {
    pub(super) fn run(self) -> Result<()> {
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
            let line = |(name, value): &(&str, Value)| {
                format!("{name:<16}{}\n", value.to_string().trim_matches('"'))
            };
            return print(facts.iter().map(line).collect::<String>().as_bytes());
        }
        let mut all = Value::from_iter(facts);
        all["section_bytes"] =
            Section::ALL.iter().map(|&section| (section.name(), shape.section_size(section))).collect();
        let target = |record| json!({ "name": String::from_utf8_lossy(catalog.name(record)), "length": catalog.span(record).len() });
        all["targets"] = (0..catalog.len()).map(target).collect();
        print(format!("{all:#}\n").as_bytes())
    }
}
