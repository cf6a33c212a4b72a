//! What is taken out of BAM's header and tags when reads are renamed for publishing.
//!
//! The header is free text in many places, so only what is known to be technical stays. Tags are data, so only
//! those go that are known or seen to hold a name.

use std::collections::{HashMap, HashSet};

use super::header_line::HeaderLine;
use super::joining::JoinedHeader;
use super::old_names::{OldNames, is_distinctive};

/// The keys in a read group's description that tools need to interpret PacBio's and Nanopore's reads.
const TECHNICAL_KEYS: &[&str] = &[
    "READTYPE",
    "SOURCE",
    "STRAND",
    "BINDINGKIT",
    "SEQUENCINGKIT",
    "BASECALLERVERSION",
    "FRAMERATEHZ",
    "DeletionQV",
    "DeletionTag",
    "InsertionQV",
    "MergeQV",
    "SubstitutionQV",
    "SubstitutionTag",
    "Ipd:CodecV1",
    "Ipd:Frames",
    "PulseWidth:CodecV1",
    "PulseWidth:Frames",
    "basecall_model",
    "modbase_models",
];

/// Numbers what was told apart by name, in order from 1.
#[derive(Default)]
struct Numbering(HashMap<Vec<u8>, usize>);

impl Numbering {
    fn of(&mut self, name: &[u8]) -> usize {
        let next = self.0.len() + 1;
        *self.0.entry(name.to_vec()).or_insert(next)
    }
}

/// Leaves no name in a header but that of the `sample`.
pub(super) fn rename(header: &mut JoinedHeader, sample: &str) {
    let groups = || header.lines.iter().filter(|line| line.is(b"@RG"));
    let has_several_samples = HashSet::<_>::from_iter(groups().filter_map(|line| line.get(b"SM"))).len() > 1;
    let names =
        groups().flat_map(|line| [b"ID", b"SM", b"LB", b"PU", b"al"].map(|name| line.get(name))).flatten();
    let own_ids = header.retagging.files.values().flat_map(|ids| ids.groups.keys()).map(Vec::as_slice);
    let names = names.chain(own_ids).filter(|name| is_distinctive(name)).map(<[u8]>::to_vec);
    header.retagging.old_names = Some(OldNames(names.collect()));

    let [mut ids, mut samples, mut libraries] = <[Numbering; 3]>::default();
    header.lines.retain(|line| [b"@HD", b"@SQ", b"@RG", b"@PG"].into_iter().any(|kind| line.is(kind)));
    for line in &mut header.lines {
        if line.is(b"@HD") {
            forget_order_of_names(line);
        } else if line.is(b"@SQ") {
            line.retain(|name| !matches!(name, b"UR" | b"DS"));
        } else if line.is(b"@PG") {
            line.retain(|name| matches!(name, b"ID" | b"PN" | b"PP" | b"VN"));
        } else {
            let sample_name = |old| match has_several_samples {
                true => format!("{sample}-{}", samples.of(old)),
                false => sample.to_owned(),
            };
            let replaced = [
                (b"ID", line.get(b"ID").map(|old| ids.of(old).to_string())),
                (b"SM", line.get(b"SM").map(sample_name)),
                (b"LB", line.get(b"LB").map(|old| format!("library{}", libraries.of(old)))),
                (b"DS", line.get(b"DS").and_then(technical_part)),
            ];
            // Ultima's mc is the longest homopolymer that its flow data can describe.
            line.retain(|name| {
                matches!(name, b"FO" | b"KS" | b"PI" | b"PL" | b"PM" | b"mc")
                    || replaced.iter().any(|(own, new)| *own == name && new.is_some())
            });
            for (name, new) in replaced {
                new.iter().for_each(|new| line.set(name, new.as_bytes()));
            }
        }
    }
    for id in header.retagging.files.values_mut().flat_map(|ids| ids.groups.values_mut()) {
        *id = ids.of(id).to_string().into_bytes();
    }
    header.clash = None;
}

/// Mates still lie side by side, but the new names need not be in the order of the old ones.
fn forget_order_of_names(first_line: &mut HeaderLine) {
    first_line.retain(|name| name != b"SS");
    if first_line.get(b"SO") == Some(b"queryname") {
        first_line.set(b"SO", b"unsorted");
        first_line.set(b"GO", b"query");
    }
}

/// PacBio puts `;` between the items of a description, and Dorado a space.
fn technical_part(description: &[u8]) -> Option<String> {
    let description = String::from_utf8_lossy(description);
    let separator = if description.contains(';') { ";" } else { " " };
    let is_technical =
        |item: &&str| item.split_once('=').is_some_and(|(key, _)| TECHNICAL_KEYS.contains(&key));
    let items = Vec::from_iter(description.split([';', ' ']).filter(is_technical));
    (!items.is_empty()).then(|| items.join(separator))
}
