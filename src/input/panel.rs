//! The embedded panel of vectors, adapters and PhiX.

use bytes::Bytes;

use super::Source;
use super::formats::needletail::show_next;
use super::formats::visitor::RecordVisitor;
use crate::error::{Error, Result};

/// What stands for the panel in place of a path.
pub(crate) const NAME: &str = "builtin";
pub(crate) const FASTA: &[u8] = include_bytes!("../../assets/panel.fa.zst");

impl Source {
    pub(crate) fn panel() -> Self {
        Self::Memory { name: NAME, bytes: Bytes::from_static(FASTA) }
    }

    pub(crate) fn is_panel(&self) -> bool {
        *self == Self::panel()
    }
}

/// Shows its records to `visitor`. It is small and known to be sound, so it needs no thread and no tolerant parser.
pub(super) fn visit(visitor: &mut impl RecordVisitor) -> Result<()> {
    let failed = |cause: String| Error::input(format_args!("{NAME}: {cause}"));
    let text = zstd::Decoder::with_buffer(FASTA).map_err(|error| Error::io(NAME, error))?;
    let mut parser = needletail::parse_fastx_reader(text).map_err(|error| failed(error.to_string()))?;
    while show_next(&mut *parser, visitor).map_err(failed)?.is_some() {}
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::{Decoding, Sequences, for_each_sequence};
    use crate::seq::{Alphabet, TextBuilder};

    #[test]
    fn needletail_reads_it_as_our_own_parser_does() {
        let copy = Source::Memory { name: "copy", bytes: Bytes::from_static(FASTA) };
        let [one, other] = [Source::panel(), copy].map(|source| {
            let (mut builder, decoding) = (TextBuilder::new(Alphabet::Dna), Decoding::of_one_among_many());
            for_each_sequence(&[source], Sequences::Reference, Alphabet::Dna, &decoding, &mut builder)
                .unwrap();
            let (text, catalog) = builder.finish();
            let record = |it| (catalog.header(it).to_vec(), text.bases_as_read(&catalog, catalog.span(it)));
            Vec::from_iter((0..catalog.len()).map(record))
        });
        assert!(one.len() == 2930 && one == other);
    }
}
