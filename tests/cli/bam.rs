//! Making BAM byte by byte, and showing it as SAM.

use noodles_sam::alignment::io::Write;

use crate::sequences::{bgzf, gunzip};
use crate::site::lines;

pub const UNMAPPED: u16 = 4;
pub const FIRST: u16 = 77;
pub const SECOND: u16 = 141;

/// A record with binary `tags`. Unless it is unmapped, it lies at the start of the first reference.
pub fn tagged(name: &str, flags: u16, letters: &str, scores: &[u8], tags: &[u8]) -> Vec<u8> {
    let code = |letter: Option<&u8>| {
        b"=ACMGRSVTWYHKDBN".iter().position(|code| Some(code) == letter).unwrap_or(0) as u8
    };
    let packed: Vec<u8> =
        letters.as_bytes().chunks(2).map(|two| code(two.first()) << 4 | code(two.get(1))).collect();
    let (name_len, len) = (name.len() as u8 + 1, (letters.len() as u32).to_le_bytes());
    let position = if flags & UNMAPPED == 0 { [0; 8] } else { [255; 8] };
    let fixed =
        [&position[..], &[name_len, 0, 0x48, 0x12, 0, 0], &flags.to_le_bytes(), &len, &[255; 8], &[0; 4]];
    let fields = [&fixed.concat(), name.as_bytes(), b"\0", &packed, scores, tags].concat();
    [&(fields.len() as u32).to_le_bytes()[..], &fields].concat()
}

/// Tags as in SAM, with spaces between them, as BAM stores them. Arrays are of bytes.
pub fn stored_tags(tags: &str) -> Vec<u8> {
    let stored = |tag: &str| {
        let value = &tag[5..];
        let bytes = match &tag[3..4] {
            "i" => value.parse::<i32>().unwrap().to_le_bytes().to_vec(),
            "f" => value.parse::<f32>().unwrap().to_le_bytes().to_vec(),
            "Z" => [value.as_bytes(), b"\0"].concat(),
            "B" => {
                let elements =
                    Vec::from_iter(value.split(',').skip(1).map(|it| it.parse::<i16>().unwrap() as u8));
                [&value.as_bytes()[..1], &(elements.len() as u32).to_le_bytes(), &elements].concat()
            }
            _ => value.into(),
        };
        [&tag.as_bytes()[..2], &tag.as_bytes()[3..4], &bytes].concat()
    };
    tags.split(' ').flat_map(stored).collect()
}

pub fn read(name: &str, flags: u16, letters: &str) -> Vec<u8> {
    tagged(name, flags, letters, &vec![30; letters.len()], b"")
}

/// Uncompressed, with a reference `c` if `text` has an `@SQ` line.
pub fn header(text: &str) -> Vec<u8> {
    let references: &[u8] = if text.contains("@SQ") { b"\x01\0\0\0\x02\0\0\0c\0\x09\0\0\0" } else { &[0; 4] };
    [b"BAM\x01", &(text.len() as u32).to_le_bytes()[..], text.as_bytes(), references].concat()
}

pub fn bam(text: &str, records: &[Vec<u8>]) -> Vec<u8> {
    bgzf(&[header(text), records.concat()].concat())
}

/// Its header and records as lines of SAM, with spaces for tabs and without versions and command lines.
pub fn as_sam(bam: &[u8]) -> Vec<String> {
    let plain = gunzip(bam);
    let (mut reader, mut writer) =
        (noodles_bam::io::Reader::from(&plain[..]), noodles_sam::io::Writer::new(Vec::new()));
    let header = reader.read_header().unwrap();
    writer.write_header(&header).unwrap();
    reader.records().for_each(|record| writer.write_alignment_record(&header, &record.unwrap()).unwrap());
    let short =
        |line: &String| line.split(concat!(" VN:", env!("CARGO_PKG_VERSION"))).next().unwrap().to_owned();
    lines(str::from_utf8(writer.get_ref()).unwrap()).iter().map(short).collect()
}
