//! Reads under new names.

use super::records::{RecordSpan, Records};

impl Records {
    /// A copy in which each header is what `push_name` appends for its unit, with `/1` and `/2` on mates.
    /// The records of BAM come along as they are.
    pub(crate) fn renamed(&self, push_name: impl Fn(usize, &mut Vec<u8>)) -> Self {
        let (mut block, mut spans) = (Vec::with_capacity(self.bytes()), Vec::with_capacity(self.len()));
        for (number, (read, &span)) in self.iter().zip(&self.spans).enumerate() {
            let start = block.len();
            block.push(if read.qualities().is_some() { b'@' } else { b'>' });
            push_name(number / self.unit_len(), &mut block);
            block.extend_from_slice(self.mate_suffix(number));
            let header_len = (block.len() - start - 1) as u32;
            let bases = [&b"\n"[..], read.bases(), b"\n"];
            let qualities = read.qualities().map(|qualities| [&b"+\n"[..], qualities, b"\n"]);
            bases.iter().chain(qualities.iter().flatten()).for_each(|part| block.extend_from_slice(part));
            spans.push(RecordSpan { block: 0, header_len, start, end: block.len(), ..span });
            block.extend_from_slice(read.stored_bam().unwrap_or_default());
            block.extend(read.bam_header_digest().into_iter().flat_map(u64::to_le_bytes));
        }
        Self { blocks: vec![block.into()], spans, paired: self.paired, ..Self::default() }
    }
}
