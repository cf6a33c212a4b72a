//! Tags as BAM stores them, and as SAM shows them.
//!
//! They are passed on as bytes. Decoding would refuse what other tools write and read, such as UTF-8 and NaN.

use std::io::Write;

/// One tag of a BAM record.
#[derive(Clone, Copy)]
pub(super) struct StoredTag<'a> {
    pub(super) name: &'a [u8; 2],
    stored_type: u8,
    /// With the NUL that ends a string, or the type and count that start an array.
    value: &'a [u8],
}

/// The bytes of an array before its elements.
const ARRAY_START: usize = 5;

/// The tags in some bytes, in order. The error says how they are damaged.
pub(super) fn parse(mut bytes: &[u8]) -> Result<Vec<StoredTag<'_>>, String> {
    let mut tags = Vec::new();
    while !bytes.is_empty() {
        let Some((tag, rest)) = StoredTag::split_first(bytes) else {
            let name = bytes[..bytes.len().min(2)].escape_ascii();
            return Err(format!("its tags are damaged: {name} is cut short, or of no known type"));
        };
        tags.push(tag);
        bytes = rest;
    }
    Ok(tags)
}

/// Appends a tag of type `Z`.
pub(super) fn push_string(stored: &mut Vec<u8>, name: &[u8; 2], text: &[u8]) {
    [name, &b"Z"[..], text, b"\0"].iter().for_each(|part| stored.extend_from_slice(part));
}

/// Appends tags to the BAM record that runs from `start` to the end of `buffer`, and corrects its length.
pub(super) fn append_to_record(buffer: &mut Vec<u8>, start: usize, tags: &[u8]) {
    buffer.extend_from_slice(tags);
    let len = (buffer.len() - start - 4) as u32;
    buffer[start..start + 4].copy_from_slice(&len.to_le_bytes());
}

/// The bytes of a number. `d` is not in the specification, but htslib writes it.
fn width_of(stored_type: u8) -> Option<usize> {
    match stored_type {
        b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        b'd' => Some(8),
        _ => None,
    }
}

impl<'a> StoredTag<'a> {
    fn split_first(bytes: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let (name, rest) = bytes.split_first_chunk()?;
        let (&stored_type, rest) = rest.split_first()?;
        let len = match stored_type {
            b'A' => 1,
            b'Z' | b'H' => memchr::memchr(0, rest)? + 1,
            b'B' => {
                let [element_type, count @ ..] = *rest.first_chunk::<ARRAY_START>()?;
                ARRAY_START + width_of(element_type)? * u32::from_le_bytes(count) as usize
            }
            number => width_of(number)?,
        };
        let (value, rest) = rest.split_at_checked(len)?;
        Some((Self { name, stored_type, value }, rest))
    }

    /// Its type in SAM, which has one for all integers.
    pub(super) fn sam_type(self) -> u8 {
        match self.stored_type {
            b'c' | b'C' | b's' | b'S' | b'I' => b'i',
            b'd' => b'f',
            other => other,
        }
    }

    /// Its value, if it is a string.
    pub(super) fn text(self) -> Option<&'a [u8]> {
        (self.stored_type == b'Z').then(|| &self.value[..self.value.len() - 1])
    }

    /// The characters of a string, or the elements of an array.
    pub(super) fn elements(self) -> Option<std::slice::ChunksExact<'a, u8>> {
        match self.stored_type {
            b'B' => Some(self.value[ARRAY_START..].chunks_exact(width_of(self.value[0])?)),
            _ => Some(self.text()?.chunks_exact(1)),
        }
    }

    pub(super) fn push(self, stored: &mut Vec<u8>) {
        [self.name, &[self.stored_type][..], self.value]
            .iter()
            .for_each(|part| stored.extend_from_slice(part));
    }

    /// Appends it with its [elements](Self::elements) in the opposite order.
    pub(super) fn push_reversed(self, stored: &mut Vec<u8>) {
        let Some(elements) = self.elements() else { return self.push(stored) };
        let (before, after) = if self.stored_type == b'B' {
            (&self.value[..ARRAY_START], &b""[..])
        } else {
            (&b""[..], &b"\0"[..])
        };
        stored.extend(self.name.iter().chain([&self.stored_type]).chain(before));
        stored.extend(elements.rev().flatten().chain(after));
    }

    /// Whether it can be a field of a line of SAM.
    pub(super) fn fits_in_sam(self) -> bool {
        let characters = match self.stored_type {
            b'A' => self.value,
            b'Z' | b'H' => &self.value[..self.value.len() - 1],
            _ => &[],
        };
        !self.name.iter().chain(characters).any(|byte| matches!(byte, b'\0' | b'\t' | b'\n' | b'\r'))
    }

    /// Appends it as SAM, after a tab.
    pub(super) fn push_as_sam(self, line: &mut Vec<u8>) {
        line.extend([b'\t', self.name[0], self.name[1], b':', self.sam_type(), b':']);
        match self.stored_type {
            b'A' => line.extend_from_slice(self.value),
            b'Z' | b'H' => line.extend_from_slice(&self.value[..self.value.len() - 1]),
            b'B' => {
                let element_type = self.value[0];
                line.push(if element_type == b'd' { b'f' } else { element_type });
                for element in self.elements().into_iter().flatten() {
                    line.push(b',');
                    push_number(line, element_type, element);
                }
            }
            number => push_number(line, number, self.value),
        }
    }
}

fn push_number(line: &mut Vec<u8>, stored_type: u8, bytes: &[u8]) {
    let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let integer = match stored_type {
        b'f' => return push_float(line, f32::from_bits(bits as u32)),
        b'd' => return push_float(line, f64::from_bits(bits)),
        b'c' => (bits as i8).into(),
        b's' => (bits as i16).into(),
        b'i' => (bits as i32).into(),
        _ => bits as i64,
    };
    line.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes());
}

/// In the fewest digits that read back as the same number. What is not finite is spelt as samtools spells it.
fn push_float(line: &mut Vec<u8>, number: impl Into<f64> + Copy + std::fmt::Display + std::fmt::LowerExp) {
    let _ = match number.into().abs() {
        size if size.is_nan() => write!(line, "nan"),
        size if size == 0.0 || (1e-5..1e10).contains(&size) => write!(line, "{number}"),
        _ => write!(line, "{number:e}"),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    fn as_sam(stored: &[u8]) -> String {
        let mut line = Vec::new();
        parse(stored).unwrap().into_iter().for_each(|tag| tag.push_as_sam(&mut line));
        String::from_utf8(line).unwrap().trim_start().replace('\t', " ")
    }

    #[test]
    fn every_type_is_shown_as_sam() {
        assert_eq!(
            as_sam(b"aaA+bbc\xffccC\xffdds\xfe\xffeeS\xfe\xffffi\0\0\0\x80ggI\0\0\0\x80hhH1AE3\0iiZ\0"),
            "aa:A:+ bb:i:-1 cc:i:255 dd:i:-2 ee:i:65534 ff:i:-2147483648 gg:i:2147483648 hh:H:1AE3 ii:Z:"
        );
        assert_eq!(as_sam(b"aaBs\x02\0\0\0\xff\xff\x01\x01bbBC\0\0\0\0"), "aa:B:s,-1,257 bb:B:C");
        let floats = [0.1, -8.0, 0.0, 3e-20, f32::NAN, f32::NEG_INFINITY].map(f32::to_le_bytes).concat();
        assert_eq!(as_sam(&[b"snBf\x06\0\0\0", &floats[..]].concat()), "sn:B:f,0.1,-8,0,3e-20,nan,-inf");
        assert_eq!(as_sam(&[b"dud", &2.5f64.to_le_bytes()[..]].concat()), "du:f:2.5");
    }

    #[test]
    fn elements_are_reversed_whole() {
        let mut reversed = Vec::new();
        let tags = parse(b"aaBS\x02\0\0\0\x01\0\0\x01bbZabc\0ccC\x07").unwrap();
        tags.into_iter().for_each(|tag| tag.push_reversed(&mut reversed));
        assert_eq!(as_sam(&reversed), "aa:B:S,256,1 bb:Z:cba cc:i:7");
    }

    #[test]
    fn a_tag_that_is_cut_short_or_of_no_type_is_damaged() {
        for whole in [&b"aaZtext\0"[..], b"aaBS\x02\0\0\0\x01\0\0\x01", b"aaf\0\0\0\0", b"aaA+"] {
            assert!(parse(whole).is_ok() && (1..whole.len()).all(|len| parse(&whole[..len]).is_err()));
        }
        assert!(parse(b"aa?\0").is_err() && parse(b"aaBZ\0\0\0\0").is_err());
        assert!(parse(b"aaBI\xff\xff\xff\xff").is_err());
    }
}
