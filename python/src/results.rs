//! What searches and `read` return. Results have the names of the command's columns.

use std::ops::Range;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyTuple};
use sufflow::{AnyIndex, Grade, Strand};

use crate::record::{Target, record};
use crate::signals::BETWEEN_SIGNALS;

pub(crate) fn sign(strand: Strand) -> char {
    if strand == Strand::Forward { '+' } else { '-' }
}

fn grade_name(grade: Grade) -> String {
    grade.name().to_owned()
}

record! {
    /// A record of FASTA, FASTQ or BAM. It unpacks as `name, sequence, qualities`.
    Read {
        /// Its header up to the first space or tab.
        name: String,
        /// Its bases, without line breaks.
        sequence: String,
        /// A character for each base, as in FASTQ; None if the file has none.
        qualities: Option<String>,
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        (&self.name, &self.sequence, &self.qualities).into_pyobject(py)?.try_iter()
    }
}

impl Read {
    pub(crate) fn bases(&self) -> &[u8] {
        self.sequence.as_bytes()
    }

    pub(crate) fn quality_characters(&self) -> Option<&[u8]> {
        self.qualities.as_deref().map(str::as_bytes)
    }
}

impl From<sufflow::Read<'_>> for Read {
    fn from(read: sufflow::Read<'_>) -> Self {
        // The strict check is much the quicker.
        let text = |bytes| {
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes).into(), str::to_owned)
        };
        Self { name: text(read.name), sequence: text(read.letters), qualities: read.qualities.map(text) }
    }
}

record! {
    /// An occurrence of a whole read.
    Hit {
        /// The read's number, from 0.
        query: usize,
        /// The name of the record.
        target: Target,
        /// Where it starts in the record, from 0.
        start: usize,
        /// Just past where it ends.
        end: usize,
        /// "+", or "-" if the read's reverse complement occurs.
        strand: char,
        /// The number of mismatches, insertions and deletions.
        distance: usize,
        /// The alignment in =, X, I and D, along the forward strand of the record.
        cigar: String,
    }
}

record! {
    /// An exact match of part of a read.
    Match {
        /// The read's number, from 0.
        query: usize,
        /// Where the match starts in the read, from 0.
        query_start: usize,
        /// Just past where it ends in the read.
        query_end: usize,
        /// The number of its occurrences; None if all are listed.
        count: Option<usize>,
        /// The record of one occurrence.
        target: Target,
        /// Where that starts in the record.
        start: usize,
        /// Just past where it ends in the record.
        end: usize,
        /// "+", or "-" if the reverse complement occurs there.
        strand: char,
    }
}

record! {
    /// What the reference covers of a read or a pair.
    Call {
        /// Whether it matches the reference.
        matched: bool,
        /// The bases that counted matches cover.
        covered: usize,
        /// The length of the longest of those; 0 if there is none.
        longest: usize,
        /// The record that holds that match.
        target: Option<Target>,
        /// Where it starts in the record.
        start: Option<usize>,
        /// Its strand.
        strand: Option<char>,
        /// The best score of a counted match; None unless near matches count.
        score: Option<usize>,
    }
}

record! {
    /// An interval of a sequence that matches cover.
    Annotation {
        /// The sequence's number, from 0.
        query: usize,
        /// Where the interval starts, from 0.
        query_start: usize,
        /// Just past where it ends.
        query_end: usize,
        /// The length of its longest match.
        longest: usize,
        /// The record that holds that match.
        target: Target,
        /// That match's strand.
        strand: char,
        /// With `vecscreen`, "strong", "moderate", "weak" or "suspect". A suspect interval has a neighbour's match.
        grade: Option<String>,
        /// With `vecscreen` the alignment's score, and otherwise `longest`.
        score: usize,
    }
}

record! {
    /// What is kept of a sequence.
    Piece {
        /// Where it started in the sequence, from 0.
        query_start: usize,
        /// Just past where it ended.
        query_end: usize,
        /// Its bases, with N for those that are masked.
        sequence: String,
    }
}

record! {
    /// What was done to some bases of a sequence.
    Treatment {
        /// "trim", "mask", "split", "drop" or "review".
        action: String,
        /// Where they started in the sequence, from 0.
        query_start: usize,
        /// Just past where they ended.
        query_end: usize,
        /// The record that they match, or a taxon as TAXID:NAME; None if they went only for their place or their length.
        target: Option<Target>,
        /// With `vecscreen`, the grade of their interval.
        grade: Option<String>,
    }
}

record! {
    /// What becomes of a sequence.
    Trimmed {
        /// Its number, from 0.
        query: usize,
        /// From left to right; none if it is dropped.
        pieces: Vec<Piece>,
        /// Every base that was removed or masked is in one of these.
        treatments: Vec<Treatment>,
    }
}

/// The matching statistics of a read. Making the list of a chromosome's can be interrupted.
pub(crate) struct Lengths(pub(crate) Vec<usize>);

impl<'py> IntoPyObject<'py> for Lengths {
    type Target = PyList;
    type Output = Bound<'py, PyList>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let mut parts = self.0.chunks(BETWEEN_SIGNALS);
        let list = PyList::new(py, parts.next().unwrap_or_default())?;
        for part in parts {
            py.check_signals()?;
            list.set_slice(list.len(), list.len(), PyList::new(py, part)?.as_any())?;
        }
        Ok(list)
    }
}

/// Turns the library's results into Python's, for reads that are numbered from `first`.
pub(crate) struct Converter<'a> {
    pub(crate) index: &'a Arc<AnyIndex>,
    pub(crate) first: usize,
}

impl Converter<'_> {
    fn target(&self, record: usize) -> Target {
        Target::Record(Arc::clone(self.index), record)
    }

    pub(crate) fn hit(&self, sufflow::Hit { query, place, distance, cigar, .. }: sufflow::Hit) -> Hit {
        let (query, target, strand) = (self.first + query, self.target(place.record), sign(place.strand));
        Hit { query, target, start: place.start, end: place.end, strand, distance, cigar }
    }

    pub(crate) fn exact(&self, sufflow::Match { query, stretch, place, count, .. }: sufflow::Match) -> Match {
        Match {
            query: self.first + query,
            query_start: stretch.start,
            query_end: stretch.end,
            count,
            target: self.target(place.record),
            start: place.start,
            end: place.end,
            strand: sign(place.strand),
        }
    }

    pub(crate) fn call(&self, sufflow::Call { matched, covered, longest, score, .. }: sufflow::Call) -> Call {
        let len = longest.as_ref().map_or(0, |longest| longest.stretch.len());
        let locus = longest.map(|longest| longest.place);
        Call {
            matched,
            covered,
            longest: len,
            score,
            target: locus.map(|locus| self.target(locus.record)),
            start: locus.map(|locus| locus.start),
            strand: locus.map(|locus| sign(locus.strand)),
        }
    }

    pub(crate) fn annotation(
        &self,
        sufflow::Annotation { stretch, longest, grade, score, .. }: sufflow::Annotation,
    ) -> Annotation {
        Annotation {
            query: self.first + longest.query,
            query_start: stretch.start,
            query_end: stretch.end,
            longest: longest.stretch.len(),
            target: self.target(longest.place.record),
            strand: sign(longest.place.strand),
            grade: grade.map(grade_name),
            score,
        }
    }

    pub(crate) fn trimmed(&self, query: usize, found: sufflow::Trimmed) -> Trimmed {
        trimmed(Some(self.index), self.first + query, found)
    }
}

/// Its matches are to the `library`.
pub(crate) fn trimmed(
    library: Option<&Arc<AnyIndex>>,
    query: usize,
    sufflow::Trimmed { pieces, treatments, .. }: sufflow::Trimmed,
) -> Trimmed {
    let piece = |(range, bases): (Range<usize>, Vec<u8>)| Piece {
        query_start: range.start,
        query_end: range.end,
        sequence: String::from_utf8_lossy(&bases).into_owned(),
    };
    let treatment = |sufflow::Treatment { action, stretch, cause, taxon, .. }| {
        let matched = cause.as_ref().filter(|it| it.grade != Some(Grade::Suspect)).zip(library);
        let record = matched.map(|(it, index)| Target::Record(Arc::clone(index), it.longest.place.record));
        Treatment {
            action: action.name().to_owned(),
            query_start: stretch.start,
            query_end: stretch.end,
            grade: cause.as_ref().and_then(|it| it.grade).map(grade_name),
            target: record.or(taxon.map(|(taxid, name)| Target::Name(format!("{taxid}:{name}").into()))),
        }
    };
    Trimmed {
        query,
        pieces: pieces.into_iter().map(piece).collect(),
        treatments: treatments.into_iter().map(treatment).collect(),
    }
}
