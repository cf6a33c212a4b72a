//! Lines of tab-separated fields.

use crate::seq::Strand;

/// One line, appended to a buffer field by field.
#[must_use = "a row is complete only after `end`"]
pub(crate) struct Row<'a>(&'a mut Vec<u8>);

impl<'a> Row<'a> {
    #[inline]
    pub(crate) fn new(buffer: &'a mut Vec<u8>) -> Self {
        Self(buffer)
    }

    /// A header line from names that spaces separate.
    pub(crate) fn header(buffer: &mut Vec<u8>, columns: &str) {
        columns.split(' ').fold(Row::new(buffer), Row::text).end();
    }

    /// A field that `write` makes.
    #[inline]
    pub(crate) fn with(self, write: impl FnOnce(&mut Vec<u8>)) -> Self {
        write(self.0);
        self.0.push(b'\t');
        self
    }

    #[inline]
    pub(crate) fn text(self, text: impl AsRef<[u8]>) -> Self {
        self.with(|buffer| buffer.extend_from_slice(text.as_ref()))
    }

    /// A field that `write` completes after a tag's name and type.
    #[inline]
    pub(crate) fn tag(self, start: &str, write: impl FnOnce(&mut Vec<u8>)) -> Self {
        self.0.extend_from_slice(start.as_bytes());
        self.with(write)
    }

    /// One field from several portions.
    #[inline]
    pub(crate) fn joined<const N: usize>(self, portions: [&[u8]; N]) -> Self {
        self.with(|buffer| portions.iter().for_each(|portion| buffer.extend_from_slice(portion)))
    }

    #[inline]
    pub(crate) fn number(self, number: usize) -> Self {
        self.with(|buffer| push_number(buffer, number))
    }

    #[inline]
    pub(crate) fn strand(self, strand: Strand) -> Self {
        self.with(|buffer| buffer.push(strand.sign()))
    }

    /// Ends a row of at least one field.
    #[inline]
    pub(crate) fn end(self) {
        self.0.pop();
        self.0.push(b'\n');
    }
}

/// Appends a number in decimal.
#[inline]
pub(crate) fn push_number(buffer: &mut Vec<u8>, number: usize) {
    buffer.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}
