//! A square distance matrix in relaxed PHYLIP format, where a name is whole and ends at a space.

use std::io::Write;

use crate::analysis::Distances;
use crate::error::Result;
use crate::output::{BatchWriter, OutputId};

/// The width of a name in strict PHYLIP, whose readers can then take matrices with short names.
const NAME_WIDTH: usize = 10;

/// A name as one word.
pub(crate) fn word(name: &[u8]) -> Vec<u8> {
    let name = if name.is_empty() { b" " } else { name };
    name.iter().map(|&byte| if byte <= b' ' { b'_' } else { byte }).collect()
}

pub(crate) fn write(
    out: &mut BatchWriter,
    output: OutputId,
    words: &[Vec<u8>],
    distances: &Distances,
) -> Result<()> {
    let _ = writeln!(out.buffer(output), "{}", words.len());
    for (word, row) in words.iter().zip(distances.rows()) {
        let buffer = out.buffer(output);
        buffer.extend(word.iter().copied().chain((word.len()..NAME_WIDTH).map(|_| b' ')));
        row.iter().for_each(|distance| _ = write!(buffer, " {distance:.6}"));
        buffer.push(b'\n');
        out.spill()?;
    }
    Ok(())
}
