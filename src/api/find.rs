//! Finding whole queries, by the rules of `sufflow find`.

use std::ops::ControlFlow;

use super::build::BuildOptions;
use super::callback::{never_breaking, until_break};
use super::search::Place;
use crate::error::{Error, Result};
use crate::index::{AnyIndex, Index};
use crate::matching::find::{
    Aligner, Circles, HitFinder, Hits, Pam, Pattern, Selection, TextHit, Tolerance, Wanted, push_cigar,
};
use crate::seq::{Alphabet, Strands, iupac_bases};
use crate::util::interrupt::checkpoint;
use crate::util::quoting::printable;

/// The codes of a PAM are held in the options, so that those can be copied.
const MAX_PAM: usize = 32;

/// An occurrence of a whole query.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// The query's number in the batch.
    pub query: usize,
    /// Where it occurs.
    pub place: Place,
    /// The number of mismatches, insertions and deletions.
    pub distance: usize,
    /// The alignment in `=`, `X`, `I` and `D`, along the forward strand of the reference.
    pub cigar: String,
}

/// What [`Index::find`] takes for a hit.
#[derive(Debug, Clone, Copy, Default)]
pub struct FindOptions {
    tolerance: Tolerance,
    selection: Selection,
    /// As many as the tolerance's PAM is long.
    pam_codes: [u8; MAX_PAM],
    circular: bool,
}

impl FindOptions {
    /// At most this many mismatches.
    pub fn mismatches(max_distance: usize) -> Self {
        Self { tolerance: Tolerance { max_distance, ..Tolerance::default() }, ..Self::default() }
    }

    /// At most this many mismatches, insertions and deletions. An end is left out if another at most
    /// that far away has a smaller distance, or the same with fewer gap bases.
    pub fn edits(max_distance: usize) -> Self {
        Self { tolerance: Tolerance { max_distance, edits: true, ..Tolerance::default() }, ..Self::default() }
    }

    /// With edits, report every end within the distance.
    pub fn all_ends(self, all_ends: bool) -> Self {
        Self { tolerance: Tolerance { all_ends, ..self.tolerance }, ..self }
    }

    /// Let IUPAC codes in queries stand for their bases.
    pub fn iupac(self, iupac: bool) -> Self {
        Self { tolerance: Tolerance { iupac, ..self.tolerance }, ..self }
    }

    /// Which strands to search; both by default.
    pub fn strands(self, strands: Strands) -> Self {
        Self { tolerance: Tolerance { strands, ..self.tolerance }, ..self }
    }

    /// Keep only each query's hits at its least distance. That is also quicker, for queries from repeats.
    pub fn best(self, best: bool) -> Self {
        Self { selection: Selection { best, ..self.selection }, ..self }
    }

    /// Keep only each query's first hits, which have its least distances.
    pub fn max_hits(self, max_hits: usize) -> Self {
        Self { selection: Selection { max_hits: Some(max_hits), ..self.selection }, ..self }
    }

    /// Each query is a CRISPR guide that this PAM, of up to 32 IUPAC codes, must follow exactly; or come `before`, as
    /// for Cas12a. A hit spans both.
    ///
    /// ```
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "GATTACATGGCCGATTACATGA")], Alphabet::Dna)?;
    /// let mut sites = Vec::new();
    /// index.find(&["GATTACA"], FindOptions::mismatches(1).pam("NGG", false)?, |hit| sites.push(hit.place))?;
    /// assert_eq!((sites.len(), sites[0].start, sites[0].end), (1, 0, 10));
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn pam(mut self, codes: impl AsRef<[u8]>, before: bool) -> Result<Self> {
        let codes = codes.as_ref();
        if !(1..=MAX_PAM).contains(&codes.len()) || codes.iter().any(|&code| iupac_bases(code) == 0) {
            return Err(Error::usage(format_args!(
                "a PAM is up to {MAX_PAM} bases or IUPAC codes, like NGG, not '{}'",
                printable(codes)
            )));
        }
        self.pam_codes[..codes.len()].copy_from_slice(codes);
        self.tolerance.pam = Some(Pam { len: codes.len(), before });
        Ok(self)
    }

    /// Records are circles: a hit across an origin starts inside its record and ends past its length.
    ///
    /// Each call first indexes the ends of all records, so give it many queries at once.
    ///
    /// ```
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("plasmid", "ACACCCCCGATT")], Alphabet::Dna)?;
    /// let mut places = Vec::new();
    /// index.find(&["GATTACA"], FindOptions::mismatches(0).circular(true), |hit| places.push(hit.place))?;
    /// assert_eq!((places[0].start, places[0].end), (8, 15));
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn circular(self, circular: bool) -> Self {
        Self { circular, ..self }
    }

    /// What is searched for the sites of a guide.
    fn with_pam(&self, guide: &[u8], pam: Pam) -> Vec<u8> {
        let codes = &self.pam_codes[..pam.len];
        if pam.before { [codes, guide].concat() } else { [guide, codes].concat() }
    }
}

impl AnyIndex {
    /// Reports every occurrence of a whole query within a distance, by query, then distance,
    /// record, start, end and strand. A query no longer than the distance has no hits.
    ///
    /// Very many hits of one query are sorted in a temporary file, which is what can fail. With a
    /// compact index, a query that does not hold k + 1 factors of its [`min_length`](Self::min_length)
    /// takes longer, and one that holds none is found by a scan of the whole text, which is slow.
    ///
    /// ```
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "CCGATACACC")], Alphabet::Dna)?;
    /// let mut cigars = Vec::new();
    /// index.find(&["GATTACA"], FindOptions::edits(1), |hit| cigars.push(hit.cigar))?;
    /// assert_eq!(cigars, ["2=1I4="]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn find(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        report: impl FnMut(Hit),
    ) -> Result<()> {
        self.try_find(queries, options, never_breaking(report)).map(drop)
    }

    /// As [`find`](Self::find), but `report` can end the search with a value, such as an error of its own.
    ///
    /// ```
    /// use std::io::Write;
    /// use std::ops::ControlFlow::{Break, Continue};
    ///
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "GATTACA".repeat(100))], Alphabet::Dna)?;
    /// let mut full_disk = &mut [0; 20][..];
    /// let outcome = index.try_find(&["GATTACA"], FindOptions::mismatches(0), |hit| {
    ///     writeln!(full_disk, "{}", hit.place.start).map_or_else(Break, Continue)
    /// })?;
    /// assert!(outcome.is_break());
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn try_find<B>(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        report: impl FnMut(Hit) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        until_break(report, |report| {
            self.search(queries, options, |query, hits, cigar_of| {
                options.selection.of(hits)?.try_for_each(|hit| {
                    let hit = hit?;
                    let place = self.place(hit.start, hit.end() - hit.start, hit.strand());
                    report(Hit { query, place, distance: hit.distance, cigar: cigar_of(hit) })
                })
            })
        })
    }

    /// For each query, the number of hits that [`find`](Self::find) would report.
    ///
    /// ```
    /// use sufflow::{Alphabet, FindOptions, Index};
    ///
    /// let index = Index::from_records([("r", "GATTACAGATCACA")], Alphabet::Dna)?;
    /// assert_eq!(index.count_hits(&["GATTACA", "CCCCC"], FindOptions::mismatches(1))?, [2, 0]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn count_hits(&self, queries: &[impl AsRef<[u8]>], options: FindOptions) -> Result<Vec<usize>> {
        let mut counts = Vec::with_capacity(queries.len());
        self.search(queries, options, |_, hits, _| {
            options.selection.count(hits).map(|count| counts.push(count))
        })?;
        Ok(counts)
    }

    /// `take` gets each query's number, its hits, and a way to the CIGAR of one.
    fn search(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        mut take: impl FnMut(usize, &mut Hits, &mut dyn FnMut(TextHit) -> String) -> Result<()>,
    ) -> Result<()> {
        let FindOptions { tolerance, selection, circular, .. } = options;
        tolerance.check()?;
        if tolerance.pam.is_some() && self.alphabet() != Alphabet::Dna {
            return Err(Error::usage("a PAM is for DNA"));
        }
        let sites = tolerance
            .pam
            .map(|pam| Vec::from_iter(queries.iter().map(|guide| options.with_pam(guide.as_ref(), pam))));
        let packed = sites.as_ref().map_or_else(|| self.pack(queries), |sites| self.pack(sites));
        let bases = |query: usize| sites.as_ref().map_or(queries[query].as_ref(), |sites| &sites[query]);
        let circles = circular.then(|| Circles::new(self, tolerance, BuildOptions::default().limits()));
        let origins = circles.map(|circles| circles.for_queries_of(packed.longest())).transpose()?;
        // The first hits of a record may be ones that the circle does not have.
        let wanted = if circular { Wanted::All } else { selection.wanted() };
        let (mut finder, mut aligner) = (HitFinder::new(self, tolerance).wanting(wanted), Aligner::default());
        let emit = |query, patterns: &[Pattern<'_>], hits: &mut Hits| {
            take(query, hits, &mut |hit| {
                checkpoint();
                let mut cigar = Vec::new();
                match &origins {
                    Some(origins) => push_cigar(&mut cigar, origins.cigar(&mut aligner, patterns, hit)),
                    None => push_cigar(&mut cigar, aligner.cigar(self, patterns, hit)),
                }
                String::from_utf8(cigar).unwrap_or_default()
            })
        };
        match &origins {
            Some(origins) => origins.search(&mut finder, &packed, bases, emit),
            None => finder.search(&packed, bases, emit),
        }
    }
}

impl Index {
    /// See [`AnyIndex::find`].
    pub fn find(
        &self,
        queries: &[impl AsRef<[u8]>],
        options: FindOptions,
        report: impl FnMut(Hit),
    ) -> Result<()> {
        AnyIndex::find(self, queries, options, report)
    }
}
