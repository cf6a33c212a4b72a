//! Unaligned BAM, turned into FASTQ text for the parser.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::decode::{explain, invalid, read_pieces};

pub(super) struct AsFastq<R> {
    stream: BufReader<R>,
    /// One record as it is stored.
    stored: Vec<u8>,
    record: noodles_bam::Record,
    piece: Cursor<Vec<u8>>,
    /// A fault that is reported once the records before it have been read, so that its place is right.
    fault: Option<io::Error>,
}

impl<R: Read> AsFastq<R> {
    pub(super) fn new(mut stream: BufReader<R>) -> io::Result<Self> {
        skip_header(&mut stream).map_err(|error| explain("BAM", error))?;
        Ok(Self {
            stream,
            stored: Vec::new(),
            record: Default::default(),
            piece: Cursor::default(),
            fault: None,
        })
    }
}

fn number(stream: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; 4];
    stream.read_exact(&mut bytes)?;
    Ok(u32::from_le_bytes(bytes).into())
}

/// Reads the next record, or returns false at the end. Left to itself, noodles takes a size of zero
/// for the end of the file, and allocates any other size before it has seen a byte of it.
fn read_record(
    stream: &mut impl BufRead,
    stored: &mut Vec<u8>,
    record: &mut noodles_bam::Record,
) -> io::Result<bool> {
    if stream.fill_buf()?.is_empty() {
        return Ok(false);
    }
    let size = number(stream)?;
    stored.clear();
    stored.extend((size as u32).to_le_bytes());
    if (stream.take(size).read_to_end(stored)? as u64) < size {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    match noodles_bam::io::Reader::from(&stored[..]).read_record(record) {
        Ok(1..) => Ok(true),
        _ => Err(io::Error::other("a record is too short for its fields")),
    }
}

/// Nothing in the header matters for reads, and parsing it would refuse files for faults in it.
fn skip_header(stream: &mut impl Read) -> io::Result<()> {
    fn skip_text(stream: &mut impl Read) -> io::Result<u64> {
        let len = number(stream)?;
        io::copy(&mut stream.by_ref().take(len), &mut io::sink())?;
        number(stream)
    }
    let _magic = number(stream)?;
    let references = skip_text(stream)?;
    (0..references).try_for_each(|_| skip_text(stream).map(drop))
}

impl<R: Read> Read for AsFastq<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_pieces(&mut self.piece, buffer, |piece| {
            while self.fault.is_none() && piece.len() < 1 << 18 {
                let converted = match read_record(&mut self.stream, &mut self.stored, &mut self.record) {
                    Ok(false) => return Ok(!piece.is_empty()),
                    Ok(true) => write_fastq(&self.record, piece),
                    Err(error) => Err(explain("BAM", error)),
                };
                self.fault = converted.err();
                if self.stream.buffer().is_empty() {
                    break;
                }
            }
            self.fault.take_if(|_| piece.is_empty()).map_or(Ok(true), Err)
        })
    }
}

fn write_fastq(record: &noodles_bam::Record, text: &mut Vec<u8>) -> io::Result<()> {
    let flags = record.flags();
    if !flags.is_unmapped() || flags.is_secondary() || flags.is_supplementary() {
        return Err(invalid(
            "this BAM file holds alignments, and only unaligned BAM is read; pipe it through `samtools fastq`",
        ));
    }
    let name: &[u8] = record.name().map_or(b"*", |name| name.as_ref());
    if name.iter().any(u8::is_ascii_control) {
        return Err(invalid("the BAM data is damaged: a read's name holds a control character"));
    }
    text.push(b'@');
    text.extend_from_slice(name);
    if flags.is_segmented() {
        text.extend_from_slice(if flags.is_last_segment() { b"/2" } else { b"/1" });
    }
    text.push(b'\n');
    let start = text.len();
    text.extend(record.sequence().iter());
    let end = text.len();
    text.extend_from_slice(b"\n+\n");
    // Absent qualities are stored as 255, and become the lowest there is.
    text.extend(
        record.quality_scores().iter().map(|score| if score == 255 { b'!' } else { b'!' + score.min(93) }),
    );
    text.resize(end + 3 + (end - start), b'!');
    if flags.is_reverse_complemented() {
        text[start..end].reverse();
        text[start..end].iter_mut().for_each(|letter| *letter = crate::seq::complement_letter(*letter));
        text[end + 3..].reverse();
    }
    text.push(b'\n');
    Ok(())
}
