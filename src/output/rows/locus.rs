//! The columns that say where a match lies, and the formats that are little more than those.

use std::ops::Range;

use crate::output::Row;
use crate::seq::{Catalog, Strand};

/// A stretch of the reference that part of a query matches.
pub(crate) struct Locus<'a> {
    pub(crate) target: &'a [u8],
    pub(crate) target_len: usize,
    pub(crate) range: Range<usize>,
    pub(crate) strand: Strand,
}

impl<'a> Locus<'a> {
    /// The locus of `len` positions of the text.
    #[inline]
    pub(crate) fn new(catalog: &'a Catalog, position: usize, len: usize, strand: Strand) -> Self {
        let (record, start) = catalog.locate(position);
        Self {
            target: catalog.name(record),
            target_len: catalog.span(record).len(),
            range: start..start + len,
            strand,
        }
    }

    /// Appends the columns `target start strand`, with dots for no locus.
    #[inline]
    pub(crate) fn columns<'r>(locus: Option<Self>, row: Row<'r>) -> Row<'r> {
        match locus {
            Some(locus) => row.text(locus.target).number(locus.range.start).strand(locus.strand),
            None => row.text(".").text(".").text("."),
        }
    }

    /// Writes a BED6 line.
    pub(crate) fn bed(&self, buffer: &mut Vec<u8>, name: [&[u8]; 2], score: usize) {
        let row = Row::new(buffer).text(self.target).number(self.range.start).number(self.range.end);
        row.joined(name).number(score.min(1000)).strand(self.strand).end();
    }

    /// Starts a PAF line with its twelve fixed columns; tags may follow.
    pub(crate) fn paf<'r>(
        &self,
        buffer: &'r mut Vec<u8>,
        query: &PafQuery<'_>,
        matching: usize,
        columns: usize,
    ) -> Row<'r> {
        const UNKNOWN_QUALITY: usize = 255;
        let row = Row::new(buffer)
            .joined(query.name)
            .number(query.len)
            .number(query.range.start)
            .number(query.range.end);
        let row = row
            .strand(self.strand)
            .text(self.target)
            .number(self.target_len)
            .number(self.range.start)
            .number(self.range.end);
        row.number(matching).number(columns).number(UNKNOWN_QUALITY)
    }
}

/// The query's side of a PAF line.
pub(crate) struct PafQuery<'a> {
    pub(crate) name: [&'a [u8]; 2],
    pub(crate) len: usize,
    pub(crate) range: Range<usize>,
}
