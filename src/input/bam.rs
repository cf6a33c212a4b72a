//! Unaligned BAM, turned into FASTQ text for the parser.

use std::io::{self, BufReader, Cursor, Read};

use super::decode::{explain, invalid, read_pieces};

pub(super) struct AsFastq<R> {
    reader: noodles_bam::io::Reader<BufReader<R>>,
    record: noodles_bam::Record,
    piece: Cursor<Vec<u8>>,
    /// A fault that is reported once the records before it have been read, so that its place is right.
    fault: Option<io::Error>,
}

impl<R: Read> AsFastq<R> {
    pub(super) fn new(mut stream: BufReader<R>) -> io::Result<Self> {
        skip_header(&mut stream).map_err(|error| explain("BAM", error))?;
        let reader = noodles_bam::io::Reader::from(stream);
        Ok(Self { reader, record: Default::default(), piece: Cursor::default(), fault: None })
    }
}

/// Nothing in the header matters for reads, and parsing it would refuse files for faults in it.
fn skip_header(stream: &mut impl Read) -> io::Result<()> {
    fn number(stream: &mut impl Read) -> io::Result<u64> {
        let mut bytes = [0; 4];
        stream.read_exact(&mut bytes)?;
        Ok(u32::from_le_bytes(bytes).into())
    }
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
                let converted = match self.reader.read_record(&mut self.record) {
                    Ok(0) => return Ok(!piece.is_empty()),
                    Ok(_) => write_fastq(&self.record, piece),
                    Err(error) => Err(explain("BAM", error)),
                };
                self.fault = converted.err();
                if self.reader.get_ref().buffer().is_empty() {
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
