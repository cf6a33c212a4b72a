//! The substring graph in Graphviz's DOT language.

use std::io::Write;

use crate::analysis::SubstringGraph;
use crate::error::Result;
use crate::output::{BatchWriter, OutputId};

/// Graphviz refuses longer strings, but joins them across a backslash and a line feed.
const LINE: usize = 1000;

/// Labels are cut after `label_len` letters. A record's terminator is `$` and its number, from 1;
/// that before an unknown letter is `#`.
pub(crate) fn write(
    out: &mut BatchWriter,
    output: OutputId,
    graph: &SubstringGraph<'_>,
    label_len: usize,
) -> Result<()> {
    let (text, catalog, sink) = (graph.index().text(), graph.index().catalog(), graph.sink());
    let _ = write!(
        out.buffer(output),
        "digraph substrings {{\n  rankdir=LR;\n  node [shape=circle];\n  0 [label=\"root\"];\n  {sink} [label=\"sink\", shape=doublecircle];\n"
    );
    let mut letters = Vec::new();
    for (node, edge) in (0..sink).flat_map(|node| graph.edges_from(node).iter().map(move |edge| (node, edge)))
    {
        let (buffer, label) = (out.buffer(output), &edge.label);
        let _ = write!(buffer, "  {node} -> {} [label=\"", edge.target);
        letters.clear();
        letters.extend(text.bases_as_read(catalog, label.start..label.end.min(label.start + label_len)));
        for (number, line) in letters.chunks(LINE).enumerate() {
            buffer.extend_from_slice(if number > 0 { b"\\\n" } else { b"" });
            line.iter().for_each(|&letter| escape(letter, buffer));
        }
        if label.len() > label_len {
            let _ = write!(buffer, "...({} more)", label.len() - label_len);
        }
        if edge.target == sink {
            let record = catalog.record_at(label.end);
            let _ = match catalog.span(record).end == label.end {
                true => write!(buffer, "${}", record + 1),
                false => write!(buffer, "#"),
            };
        }
        buffer.extend_from_slice(b"\"];\n");
        out.spill()?;
    }
    out.buffer(output).extend_from_slice(b"}\n");
    Ok(())
}

/// Makes a byte show as itself, or in hexadecimal: a label may be cut within a character of UTF-8.
fn escape(letter: u8, buffer: &mut Vec<u8>) {
    match letter {
        b'"' | b'\\' => buffer.extend([b'\\', letter]),
        b'&' => buffer.extend_from_slice(b"&amp;"),
        b' '..=b'~' => buffer.push(letter),
        _ => _ = write!(buffer, "\\\\x{letter:02x}"),
    }
}
