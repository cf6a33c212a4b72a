//! The header of a SAM or BAM file, and the references that it cannot describe.

use std::fmt::Write;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::seq::Catalog;
use crate::util::words::{count, printable};

/// An `@RG` line.
#[derive(Debug, Clone)]
pub(crate) struct ReadGroup {
    id: String,
    line: String,
}

impl FromStr for ReadGroup {
    type Err = String;

    /// Takes an ID, which is then the sample's name too; or fields as BWA takes them, with `\t` for tabs.
    fn from_str(text: &str) -> Result<Self, String> {
        let fields = match text.replace("\\t", "\t") {
            fields if fields.contains('\t') || fields.starts_with("ID:") => {
                fields.trim_start_matches("@RG\t").to_owned()
            }
            id => format!("ID:{id}\tSM:{id}"),
        };
        let line = format!("@RG\t{fields}\n");
        let printable = fields.bytes().all(|byte| byte == b'\t' || (b' '..=b'~').contains(&byte));
        match (
            fields.split('\t').find_map(|field| field.strip_prefix("ID:")),
            line.parse::<noodles_sam::Header>(),
        ) {
            (Some(id), Ok(_)) if printable && !id.is_empty() => Ok(Self { id: id.to_owned(), line }),
            _ => {
                Err(r"expected an ID, or a line like '@RG\tID:lane1\tSM:sample', in printable ASCII"
                    .to_owned())
            }
        }
    }
}

pub(crate) struct Header {
    pub(super) inner: noodles_sam::Header,
    pub(super) binary: bool,
    /// For each record, its number in the header. Empty records cannot be listed there.
    pub(super) ids: Vec<usize>,
    pub(super) read_group: Option<String>,
}

impl Header {
    /// `reference` is for messages.
    pub(crate) fn new(
        catalog: &Catalog,
        reference: &Source,
        read_group: Option<&ReadGroup>,
        binary: bool,
    ) -> Result<Self> {
        let mut text = String::from("@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
        let (mut ids, mut listed) = (Vec::with_capacity(catalog.len()), 0);
        for record in 0..catalog.len() {
            let (name, len) = (catalog.name(record), catalog.span(record).len());
            ids.push(listed);
            if len > 0 {
                let refuse = |cause| {
                    Error::input(format_args!(
                        "{reference}: record {} ({}): {cause}; use TSV, PAF or BED",
                        record + 1,
                        printable(name)
                    ))
                };
                check_reference(name, len).map_err(refuse)?;
                let _ = writeln!(text, "@SQ\tSN:{}\tLN:{len}", String::from_utf8_lossy(name));
                listed += 1;
            }
        }
        text += read_group.map_or("", |group| &group.line);
        let words: Vec<String> =
            std::env::args_os().map(|word| word.to_string_lossy().replace(char::is_control, " ")).collect();
        let command = words.join(" ").replace(|letter: char| !letter.is_ascii(), "?");
        let _ = writeln!(text, "@PG\tID:sufflow\tPN:sufflow\tVN:{}\tCL:{command}", env!("CARGO_PKG_VERSION"));
        let inner = text.parse().map_err(|error| {
            Error::input(format_args!("{reference}: no SAM header can be made for it: {error}"))
        })?;
        Ok(Self { inner, binary, ids, read_group: read_group.map(|group| group.id.clone()) })
    }

    pub(crate) fn write(&self, buffer: &mut Vec<u8>) -> Result<()> {
        let written = match self.binary {
            true => noodles_bam::io::Writer::from(buffer).write_header(&self.inner),
            false => noodles_sam::io::Writer::new(buffer).write_header(&self.inner),
        };
        written.map_err(|error| Error::io("the SAM header", error))
    }
}

fn check_reference(name: &[u8], len: usize) -> Result<(), String> {
    const FORBIDDEN: &str = "\\,\"`'()[]{}<>";
    if len > i32::MAX as usize {
        return Err(format!("it is longer than the {} letters that SAM can hold", count(i32::MAX as usize)));
    }
    match name {
        [b'*' | b'=', ..] => Err("a name in SAM cannot start with '*' or '='".to_owned()),
        _ if name.iter().all(|byte| byte.is_ascii_graphic() && !FORBIDDEN.as_bytes().contains(byte)) => {
            Ok(())
        }
        _ => Err(format!("SAM cannot hold its name: only printable ASCII other than {FORBIDDEN} is allowed")),
    }
}
