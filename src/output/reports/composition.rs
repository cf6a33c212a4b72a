//! What a sample holds: what `classify --summary` writes, and what its tables and reports are made from.

pub(crate) mod files;
mod kraken;
mod multiqc;
mod page;
mod table;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::summary::percent;
use crate::database::Database;
use crate::matching::classify::evidence::Evidence;
use crate::matching::classify::evidence::tally::Tally;
use crate::matching::classify::evidence::verdict::{Finding, Verdict};
use crate::output::TooShort;
use crate::taxonomy::{Taxid, Taxon, TaxonRow, Taxonomy};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Composition {
    pub(crate) version: String,
    pub(crate) sample: String,
    pub(crate) parameters: Parameters,
    pub(crate) database: DatabaseFacts,
    /// `I/N`, if only that shard of the reads was classified.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) shard: Option<String>,
    /// `reads` or `pairs`, which is what everything but `bases` counts.
    pub(crate) unit: String,
    pub(crate) total: usize,
    pub(crate) classified: usize,
    pub(crate) unclassified: usize,
    /// Those of the selected taxa, and the others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) matched: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) clean: Option<usize>,
    /// The unclassified ones that no genome could have matched.
    pub(crate) too_short: usize,
    /// The single reads of a sample that also has pairs. Each is counted as if it were a pair.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) singles: Option<usize>,
    pub(crate) bases: usize,
    /// A digest of the sample's first read, which tells samples of one name apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) first_read: Option<String>,
    /// With the most reads first.
    pub(crate) species: Vec<SpeciesRow>,
    /// Those with calls or evidence, and their ancestors, depth first.
    pub(crate) taxa: Vec<TaxonCount>,
    /// Only a shard's summary has it, so that shards can be added up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) evidence: Option<Evidence>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Parameters {
    pub(crate) min_score: usize,
    pub(crate) select: Vec<NamedTaxid>,
    /// In place of a strain, its species.
    pub(crate) expect: Vec<NamedTaxid>,
    pub(crate) fail_above: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct NamedTaxid {
    pub(crate) taxid: Taxid,
    pub(crate) name: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DatabaseFacts {
    pub(crate) genomes: usize,
    pub(crate) species: usize,
    pub(crate) bases: usize,
    pub(crate) fingerprint: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TaxonCount {
    taxid: Taxid,
    parent: Taxid,
    rank: String,
    name: String,
    /// Those that were called as just this taxon.
    reads: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SpeciesRow {
    pub(crate) taxid: Taxid,
    pub(crate) name: String,
    pub(crate) reads: usize,
    pub(crate) share: f64,
    pub(crate) identity: f64,
    pub(crate) breadth: f64,
    pub(crate) evenness: f64,
    pub(crate) verdict: Verdict,
    pub(crate) genome: String,
    /// All that the evidence gave. A summary that was read back lacks it.
    #[serde(skip)]
    finding: Option<Finding>,
}

/// The taxa of a composition as a tree.
struct Tree {
    taxonomy: Taxonomy,
    /// By taxon: the reads that were called as it, and those called as it or below.
    own: Vec<usize>,
    clade: Vec<usize>,
}

impl Tree {
    /// Depth first, with the largest clade first, and without those that have no reads. Each comes with its depth.
    fn walk(&self) -> Vec<(Taxon, usize)> {
        let mut children = vec![Vec::new(); self.taxonomy.len()];
        let has_reads = |taxon: &Taxon| self.clade[taxon.number()] > 0;
        self.taxonomy
            .taxa()
            .skip(1)
            .filter(has_reads)
            .for_each(|it| children[self.taxonomy.parent(it).number()].push(it));
        let (mut stack, mut walked) =
            (Vec::from_iter(Some(Taxon::ROOT).filter(has_reads).map(|root| (root, 0))), Vec::new());
        while let Some((taxon, depth)) = stack.pop() {
            walked.push((taxon, depth));
            let own = &mut children[taxon.number()];
            own.sort_by_key(|&child| (self.clade[child.number()], Reverse(self.taxonomy.taxid(child))));
            stack.extend(own.iter().map(|&child| (child, depth + 1)));
        }
        walked
    }
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

impl Composition {
    /// With nothing counted yet.
    pub(crate) fn blank(sample: &str, database: &Database, parameters: Parameters) -> Self {
        let (genomes, fingerprint) = (database.genomes.len(), database.fingerprint().to_owned());
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            sample: sample.to_owned(),
            parameters,
            database: DatabaseFacts {
                genomes,
                species: database.species(),
                bases: database.bases(),
                fingerprint,
            },
            ..Self::default()
        }
    }

    /// Takes the calls and the evidence of `total` units.
    pub(crate) fn fill_in(&mut self, tally: Tally, total: usize, database: &Database) {
        let ((calls, evidence), whole) = (tally.finish(database), &database.taxonomy);
        let called = whole.taxa().filter(|taxon| calls[taxon.number()] > 0);
        let pruned = whole.pruned(called.chain(evidence.species().filter_map(|taxid| whole.find(taxid))));
        self.set_taxa(&pruned, |taxid| whole.find(taxid).map_or(0, |taxon| calls[taxon.number()]));
        (self.total, self.evidence) = (total, Some(evidence));
        self.judge();
    }

    fn set_taxa(&mut self, taxonomy: &Taxonomy, reads: impl Fn(Taxid) -> usize) {
        let count = |taxon| TaxonCount {
            taxid: taxonomy.taxid(taxon),
            parent: taxonomy.taxid(taxonomy.parent(taxon)),
            rank: taxonomy.rank(taxon).to_owned(),
            name: taxonomy.name(taxon).to_owned(),
            reads: reads(taxonomy.taxid(taxon)),
        };
        self.taxa = taxonomy.taxa().map(count).collect();
    }

    fn tree(&self) -> Tree {
        let rows = self
            .taxa
            .iter()
            .skip(1)
            .map(|it| TaxonRow(it.taxid, it.parent, it.rank.clone(), it.name.clone()));
        let taxonomy = Taxonomy::of_rows(&Vec::from_iter(rows)).unwrap_or_default();
        let own = Vec::from_iter(
            taxonomy.taxa().map(|taxon| self.taxa.get(taxon.number()).map_or(0, |it| it.reads)),
        );
        let mut clade = own.clone();
        for taxon in taxonomy.taxa().rev().filter(|&taxon| taxon != Taxon::ROOT) {
            let parent = taxonomy.parent(taxon).number();
            clade[parent] = clade[parent].saturating_add(clade[taxon.number()]);
        }
        Tree { taxonomy, own, clade }
    }

    /// Works out all that follows from the counts and the evidence.
    pub(crate) fn judge(&mut self) {
        let Tree { taxonomy, own, clade } = self.tree();
        self.classified = clade[0];
        self.unclassified = self.total.saturating_sub(self.classified);
        let row = |(taxid, finding): (Taxid, Finding)| {
            let taxon = taxonomy.find(taxid)?;
            // A genome that is labelled above the species stands only for itself.
            let reads = if taxonomy.rank(taxon) == crate::taxonomy::SPECIES {
                clade[taxon.number()]
            } else {
                own[taxon.number()]
            };
            (reads > 0 || finding.verdict <= Verdict::Relative).then(|| SpeciesRow {
                taxid,
                name: taxonomy.name(taxon).to_owned(),
                reads,
                share: rounded(percent(reads, self.total), 4),
                identity: rounded(finding.identity, 2),
                breadth: rounded(finding.breadth, 2),
                evenness: rounded(finding.evenness, 2),
                verdict: finding.verdict,
                genome: finding.genome.clone(),
                finding: Some(finding),
            })
        };
        let mut species = Vec::from_iter(self.evidence.iter().flat_map(Evidence::findings).filter_map(row));
        species.sort_by_key(|row| (Reverse(row.reads), row.taxid));
        self.species = species;
    }

    /// Adds the counts of another shard of the same run, or says in what the two differ. [`judge`](Self::judge) has to
    /// follow the last.
    pub(crate) fn add(&mut self, other: Self) -> Result<(), &'static str> {
        let agreements = [
            (self.sample == other.sample, "their sample"),
            (self.version == other.version, "the version of sufflow"),
            (self.parameters == other.parameters, "their parameters"),
            (self.unit == other.unit, "whether reads are paired"),
            (self.database == other.database, "their database"),
        ];
        agreements.iter().find(|agreement| !agreement.0).map_or(Ok(()), |agreement| Err(agreement.1))?;
        let (mut taxonomy, more) = (self.tree().taxonomy, other.tree().taxonomy);
        more.taxa().for_each(|taxon| _ = taxonomy.graft(&more, taxon));
        let mut reads = BTreeMap::<Taxid, usize>::new();
        for count in self.taxa.iter().chain(&other.taxa) {
            reads
                .entry(count.taxid)
                .and_modify(|sum| *sum = sum.saturating_add(count.reads))
                .or_insert(count.reads);
        }
        self.set_taxa(&taxonomy.pruned(taxonomy.taxa()), |taxid| reads.get(&taxid).copied().unwrap_or(0));
        for (sum, more) in [
            (&mut self.total, other.total),
            (&mut self.too_short, other.too_short),
            (&mut self.bases, other.bases),
        ] {
            *sum = sum.saturating_add(more);
        }
        for (sum, more) in [
            (&mut self.matched, other.matched),
            (&mut self.clean, other.clean),
            (&mut self.singles, other.singles),
        ] {
            *sum = sum.iter().copied().chain(more).reduce(usize::saturating_add);
        }
        self.evidence.get_or_insert_default().add(other.evidence.unwrap_or_default());
        Ok(())
    }

    pub(crate) fn with_verdict(&self, verdict: Verdict) -> impl Iterator<Item = &SpeciesRow> + Clone {
        self.species.iter().filter(move |row| row.verdict == verdict)
    }

    /// The species that are present or have a relative: those inside the expected taxa, and the others. Without any
    /// such taxon all are inside.
    pub(crate) fn by_expectation(&self) -> (Vec<&SpeciesRow>, Vec<&SpeciesRow>) {
        let (taxonomy, expected) = (self.tree().taxonomy, &self.parameters.expect);
        let is_expected = |row: &&SpeciesRow| {
            let path = taxonomy.find(row.taxid).map(|taxon| taxonomy.path(taxon)).unwrap_or_default();
            expected.is_empty() || expected.iter().any(|it| path.contains(&it.taxid))
        };
        self.species.iter().filter(|row| row.verdict <= Verdict::Relative).partition(is_expected)
    }

    pub(crate) fn expected(&self) -> String {
        Vec::from_iter(self.parameters.expect.iter().map(|it| &*it.name)).join(" or ")
    }

    /// Why the sample fails `--expect` or `--fail-above`, if it does. A shard alone cannot.
    pub(crate) fn limit_passed(&self) -> Option<String> {
        let (Self { sample, unit, total, parameters, .. }, (inside, mut outside)) =
            (self, self.by_expectation());
        if self.shard.is_some() {
            return None;
        }
        if parameters.expect.is_empty() {
            let share = percent(self.matched?, *total);
            let limit = parameters.fail_above.filter(|&limit| share > limit)?;
            return Some(format!(
                "{sample}: {share:.3}% of {unit} matched, more than the {limit}% of --fail-above"
            ));
        }
        outside.retain(|row| row.verdict == Verdict::Present);
        let others = table::listed(outside.iter().map(|row| row.name.clone()));
        if inside.is_empty() {
            let instead = if outside.is_empty() { String::new() } else { format!("; it holds {others}") };
            return Some(format!("{sample}: the expected {} was not found{instead}", self.expected()));
        }
        let share = percent(outside.iter().map(|row| row.reads).sum(), *total);
        let limit = parameters.fail_above.filter(|&limit| share > limit)?;
        Some(format!(
            "{sample}: {share:.3}% of {unit} are of {others}, more than the {limit}% of --fail-above"
        ))
    }

    pub(crate) fn untested(&self) -> TooShort {
        TooShort::for_calls(self.too_short, self.total, &self.unit)
    }

    fn json(&self) -> String {
        let whole = self.shard.is_none().then(|| Self {
            species: self.species.clone(),
            taxa: self.taxa.clone(),
            version: self.version.clone(),
            sample: self.sample.clone(),
            parameters: self.parameters.clone(),
            database: self.database.clone(),
            unit: self.unit.clone(),
            first_read: self.first_read.clone(),
            shard: None,
            evidence: None,
            ..*self
        });
        serde_json::to_string_pretty(whole.as_ref().unwrap_or(self)).unwrap_or_default() + "\n"
    }

    fn species_tsv(&self) -> String {
        let line = |SpeciesRow {
                        taxid,
                        name,
                        reads,
                        share,
                        identity,
                        breadth,
                        evenness,
                        verdict,
                        genome,
                        ..
                    }: &SpeciesRow| {
            format!(
                "{taxid}\t{name}\t{reads}\t{share:.4}\t{identity:.2}\t{breadth:.2}\t{evenness:.2}\t{verdict}\t{genome}\n"
            )
        };
        SPECIES_HEADER.to_owned() + &String::from_iter(self.species.iter().map(line))
    }
}

const SPECIES_HEADER: &str = "taxid\tname\treads\tshare\tidentity\tbreadth\tevenness\tverdict\tgenome\n";
