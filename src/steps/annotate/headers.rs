//! What a header says that a cut would make wrong.

/// The tags that have a value for each base, or point to bases: modifications, kinetics, moves and other qualities.
const ALONG_READ: [&[u8]; 25] = [
    b"ML:B", b"Ml:B", b"mv:B", b"ip:B", b"pw:B", b"fi:B", b"fp:B", b"ri:B", b"rp:B", b"sa:B", b"sm:B",
    b"sx:B", b"ti:B", b"tp:B", b"OQ:Z", b"BQ:Z", b"BD:Z", b"BI:Z", b"E2:Z", b"U2:Z", b"t0:Z", b"dq:Z",
    b"iq:Z", b"mq:Z", b"sq:Z",
];
/// A tag of another name runs along a read if it is as long, unless the read is no longer than a barcode.
const LONGEST_BARCODE: usize = 40;

fn tags(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    header.split(u8::is_ascii_whitespace).skip(1).filter(|field| matches!(field, [_, _, b':', _, b':', ..]))
}

/// The name of a tag that runs along a read of `len` bases.
pub(super) fn tag_along_read(header: &[u8], len: usize) -> Option<&[u8]> {
    let is_as_long = |tag: &[u8]| match tag[3] {
        b'B' => tag.iter().filter(|&&it| it == b',').count() == len,
        _ => tag.len() - 5 == len,
    };
    tags(header)
        .find(|tag| ALONG_READ.contains(&&tag[..4]) || len > LONGEST_BARCODE && is_as_long(tag))
        .map(|tag| &tag[..2])
}

/// The description of a piece of `len` bases of a contig: with its own length, and no claim to be a circle or complete.
/// It starts with a blank, as the contig's does.
pub(super) fn of_piece(description: &[u8], len: usize) -> Vec<u8> {
    let mut own = Vec::new();
    for field in description.chunk_by(|_, next| !next.is_ascii_whitespace()) {
        let word = field.trim_ascii().to_ascii_lowercase();
        let bare = word.strip_prefix(b"[").and_then(|it| it.strip_suffix(b"]")).unwrap_or(&word);
        let (key, value) =
            bare.split_at(bare.iter().rposition(|it| b"=:".contains(it)).map_or(0, |at| at + 1));
        match (key, value) {
            (b"len=" | b"length=" | b"ln:i:", [b'0'..=b'9', ..]) => {
                let (start, digits) = (
                    field.len() - word.len() + usize::from(bare.len() < word.len()) + key.len(),
                    value.iter().take_while(|it| it.is_ascii_digit()).count(),
                );
                own.extend([&field[..start], len.to_string().as_bytes(), &field[start + digits..]].concat());
            }
            (b"circular=" | b"suggestcircular=" | b"circ=" | b"rotated=", b"true" | b"yes" | b"y") => {}
            (b"topology=" | b"top=" | b"", b"circular")
            | (b"completeness=" | b"completedness=", b"complete") => {}
            _ => own.extend(field),
        }
    }
    own
}
