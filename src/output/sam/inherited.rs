//! What SAM and BAM output takes over from BAM input: lines of the header, and tags.

use std::collections::HashMap;

use noodles_sam::alignment::record_buf::Data;

use crate::input::{BamHeader, Source};
use crate::util::log::warn;
use crate::util::quoting::printable;

/// The standard tags that describe an alignment of the read or of its mate.
const OF_ALIGNMENT: &[&[u8; 2]] = &[
    b"AM", b"AS", b"CC", b"CG", b"CP", b"H0", b"H1", b"H2", b"HI", b"IH", b"MC", b"MD", b"MQ", b"NH", b"NM",
    b"PQ", b"SA", b"SM", b"UQ",
];
/// Those that BWA, Bowtie 2 and minimap2 add. An unaligned read may use the names for other things.
const OF_ALIGNERS: &[&[u8; 2]] = &[
    b"XA", b"XG", b"XM", b"XN", b"XO", b"XS", b"YS", b"YT", b"cg", b"cm", b"cs", b"de", b"dv", b"ms", b"nn",
    b"rl", b"s1", b"s2", b"tp",
];

/// Enters the tags of a record that stay true when its read is aligned anew.
pub(super) fn tags(record: &noodles_bam::RecordRef<'_>, data: &mut Data) -> std::io::Result<()> {
    let was_aligned = !record.flags().is_unmapped();
    for field in record.data().iter() {
        let (tag, value) = field?;
        let name: &[u8; 2] = tag.as_ref();
        if !(OF_ALIGNMENT.contains(&name) || was_aligned && OF_ALIGNERS.contains(&name)) {
            data.insert(tag, value.try_into()?);
        }
    }
    Ok(())
}

/// The value of a field of a header line.
pub(super) fn field<'a>(line: &'a [u8], name: &[u8; 3]) -> Option<&'a [u8]> {
    line.split(|&byte| byte == b'\t').find_map(|field| field.strip_prefix(name))
}

/// The read groups, programs and comments of all `headers`, each once.
pub(super) fn lines<'a>(headers: &'a [(&Source, BamHeader)]) -> Vec<&'a [u8]> {
    let (mut lines, mut seen, mut has_warned) = (Vec::new(), HashMap::new(), false);
    for (source, header) in headers {
        for line in header.lines().filter(|line| !line.starts_with(b"@HD\t") && !line.starts_with(b"@SQ\t")) {
            let id = field(line, b"ID:").filter(|_| !line.starts_with(b"@CO")).unwrap_or(line);
            let (first, earlier) = *seen.entry((line.get(..3), id)).or_insert_with(|| {
                lines.push(line);
                (line, source)
            });
            if first != line && !std::mem::replace(&mut has_warned, true) {
                warn(format_args!(
                    "{source}: its header describes {} otherwise than that of {earlier}, which is the one written",
                    printable(id)
                ));
            }
        }
    }
    lines
}
