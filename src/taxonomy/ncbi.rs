//! NCBI's `nodes.dmp`, `names.dmp` and `merged.dmp`, from their folder or from `taxdump.tar.gz`.

use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Node, Taxid, Taxon, Taxonomy};
use crate::error::{At, Error, Result};
use crate::input::Source;
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::tables::text::for_each_line;
use crate::util::quoting::printable;
use crate::util::units::size;

const NODES: &str = "nodes.dmp";
const NAMES: &str = "names.dmp";
const MERGED: &str = "merged.dmp";
/// The other classes of names that people type.
const OTHER_NAMES: [&str; 4] = ["synonym", "equivalent name", "genbank common name", "common name"];

/// The rows of the three files, which may come in any order.
#[derive(Default)]
struct Dump {
    /// It holds the ranks and the names already.
    taxonomy: Taxonomy,
    nodes: Vec<NodeRow>,
    scientific_names: Vec<(Taxid, Range<u32>)>,
    other_names: Vec<(Taxid, Range<u32>)>,
    merged: Vec<[Taxid; 2]>,
}

struct NodeRow {
    taxid: Taxid,
    parent: Taxid,
    rank: u32,
    line: u32,
}

impl Taxonomy {
    /// What is wrong with a row goes to `problems`.
    pub(crate) fn read_ncbi(path: &Path, memory: usize, problems: &mut Problems) -> Result<Self> {
        let (mut dump, mut found) = (Dump::default(), Vec::new());
        let mut read = |name: &'static str, file: &Path, text: &mut dyn BufRead| {
            found.push(name);
            dump.read(name, file, text, memory, problems)
        };
        if path.metadata().at(path)?.is_dir() {
            for name in [NODES, NAMES, MERGED] {
                let files = [path.join(name), path.join(format!("{name}.gz"))];
                if let Some(file) = files.into_iter().find(|file| file.exists()) {
                    read(name, &file, &mut Source::Path(file.clone()).contents().at(&file)?)?;
                }
            }
        } else {
            let no_archive = |error| {
                Error::input(format_args!(
                    "{}: this is not a whole taxdump.tar.gz ({error}); give that, or the folder of {NODES} and {NAMES}",
                    path.display()
                ))
            };
            let mut archive = tar::Archive::new(Source::Path(path.into()).contents().at(path)?);
            for entry in archive.entries().map_err(no_archive)? {
                let entry = entry.map_err(no_archive)?;
                let own = entry.path().map_err(no_archive)?.into_owned();
                if let Some(name) = [NODES, NAMES, MERGED].into_iter().find(|name| own.ends_with(name)) {
                    read(name, &path.join(name), &mut BufReader::with_capacity(1 << 18, entry))?;
                }
            }
            // The checksum of gzip comes after the archive's end.
            std::io::copy(&mut archive.into_inner(), &mut std::io::sink()).at(path)?;
        }
        match [NODES, NAMES].into_iter().find(|name| !found.contains(name)) {
            Some(name) => Err(Error::input(format_args!("{}: this taxonomy has no {name}", path.display()))),
            None => Ok(dump.into_tree(path, problems)),
        }
    }
}

impl Dump {
    fn read(
        &mut self,
        name: &str,
        file: &Path,
        text: &mut dyn BufRead,
        memory: usize,
        problems: &mut Problems,
    ) -> Result<()> {
        for_each_line(text, file, |number, line| {
            if self.take(name, number, line).is_none() {
                let line = printable(line.as_bytes());
                problems.add(
                    &FileLine::new(file, number),
                    format_args!("this is not a row of NCBI's {name}: {line}"),
                );
            }
            match self.memory() > memory.min(u32::MAX as usize) {
                true => Err(Error::resource(format_args!(
                    "{}: this taxonomy does not fit --memory {}; NCBI's whole one needs about 400M",
                    file.display(),
                    size(memory)
                ))),
                false => Ok(()),
            }
        })
    }

    /// The most that it will have taken, once it is a tree.
    fn memory(&self) -> usize {
        self.taxonomy.names.len()
            + 90 * self.nodes.len().max(self.scientific_names.len())
            + 24 * self.other_names.len()
    }

    fn take(&mut self, file: &str, number: usize, line: &str) -> Option<()> {
        // A name can hold a bar, but no tab.
        let separator = if line.contains('\t') { '\t' } else { '|' };
        let mut fields = line.split(separator).map(str::trim_ascii).filter(|field| *field != "|");
        let taxid = fields.next()?.parse().ok().filter(|&taxid| taxid > 0)?;
        match file {
            NODES => {
                let (parent, rank) =
                    (fields.next()?.parse().ok()?, self.taxonomy.number_of_rank(fields.next()?));
                self.nodes.push(NodeRow { taxid, parent, rank, line: number as u32 });
            }
            NAMES => match (fields.next()?, fields.nth(1)?) {
                (name, "scientific name") => self.scientific_names.push((taxid, self.taxonomy.keep(name))),
                (name, class) if OTHER_NAMES.contains(&class) => {
                    self.other_names.push((taxid, self.taxonomy.keep(name)))
                }
                _ => {}
            },
            _ => self.merged.push([taxid, fields.next()?.parse().ok()?]),
        }
        Some(())
    }

    fn into_tree(self, path: &Path, problems: &mut Problems) -> Taxonomy {
        let Self { mut taxonomy, nodes, scientific_names, other_names, merged } = self;
        let line_of = |node: &NodeRow| FileLine::new(&path.join(NODES), node.line as usize);
        let mut rows = FxHashMap::<Taxid, u32>::with_capacity_and_hasher(nodes.len(), Default::default());
        for (row, node) in nodes.iter().enumerate() {
            let earlier = rows.insert(node.taxid, row as u32).map(|earlier| &nodes[earlier as usize]);
            if let Some(earlier) = earlier.filter(|earlier| earlier.parent != node.parent) {
                let cause = format!("taxid {} has another parent on line {}", node.taxid, earlier.line);
                problems.add(&line_of(node), cause);
            }
        }
        taxonomy.by_taxid.reserve(nodes.len() + merged.len());
        taxonomy.nodes.reserve_exact(nodes.len());
        let (mut waiting, mut is_seen) = (Vec::new(), vec![false; nodes.len()]);
        for first in 0..nodes.len() {
            let mut row = first;
            // A node that cannot be placed goes below the root, so that nothing else is reported for its sake.
            let known = loop {
                let node = &nodes[row];
                if let Some(known) = taxonomy.find(node.taxid) {
                    break known;
                }
                if std::mem::replace(&mut is_seen[row], true) {
                    problems.add(&line_of(node), format_args!("taxid {} is its own ancestor", node.taxid));
                    break Taxon::ROOT;
                }
                waiting.push(node);
                match rows.get(&node.parent) {
                    _ if node.parent == 1 => break Taxon::ROOT,
                    Some(&parent) => row = parent as usize,
                    None => {
                        let cause =
                            format!("the parent of taxid {}, {}, has no row", node.taxid, node.parent);
                        problems.add(&line_of(node), cause);
                        break Taxon::ROOT;
                    }
                }
            };
            waiting.drain(..).rfold(known, |parent, &NodeRow { taxid, rank, .. }| {
                taxonomy.push_node(Node { taxid, parent, rank, name: 0..0 })
            });
        }
        for (taxid, name) in scientific_names {
            taxonomy
                .find(taxid)
                .into_iter()
                .for_each(|taxon| taxonomy.nodes[taxon.number()].name = name.clone());
        }
        for node in taxonomy.nodes.iter().filter(|node| node.name.is_empty()) {
            let cause = format!("taxid {} has no scientific name; the file may be incomplete", node.taxid);
            problems.add(&FileLine::new(&path.join(NAMES), 0), cause);
        }
        taxonomy.other_names =
            other_names.into_iter().filter_map(|(taxid, name)| Some((taxonomy.find(taxid)?, name))).collect();
        for [old, new] in merged {
            taxonomy
                .find(new)
                .into_iter()
                .for_each(|taxon| _ = taxonomy.by_taxid.entry(old).or_insert(taxon));
        }
        taxonomy
    }
}
