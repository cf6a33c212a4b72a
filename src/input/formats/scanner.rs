//! The tolerant FASTA and FASTQ parser. It takes text in portions of any size and holds no sequence.

use super::characters;
use super::visitor::{RecordVisitor, Refusal, SequenceFormat};
use crate::input::MAX_HEADER;
use crate::seq::{Alphabet, name_of};
use crate::util::quoting::printable;
use crate::util::units::count;

/// The part of a record that the next line belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    Between,
    Sequence,
    Quality,
}

/// The kind of line under way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LineKind {
    Header,
    Letters,
    Separator,
    Qualities,
    Comment,
}

/// What is known of the record under way.
#[derive(Default)]
struct PartialRecord {
    bases: usize,
    amino_acids: usize,
    width: usize,
    qualities: usize,
    /// The qualities on earlier lines, if this line starts with `@` and so may be the next header.
    before_at_sign: Option<usize>,
}

pub(crate) struct Scanner {
    alphabet: Alphabet,
    /// Whether I is inosine.
    pub(crate) inosine: bool,
    format: Option<SequenceFormat>,
    part: Part,
    /// `None` at the start of a line.
    line: Option<LineKind>,
    /// Whether this line of a FASTQ record has had a blank, which only more blanks may follow.
    after_blank: bool,
    header: Vec<u8>,
    comment: Vec<u8>,
    tally: PartialRecord,
    finished_records: usize,
}

impl Scanner {
    pub(crate) fn new(alphabet: Alphabet) -> Self {
        Self {
            alphabet,
            inosine: false,
            format: None,
            part: Part::Between,
            line: None,
            after_blank: false,
            header: Vec::new(),
            comment: Vec::new(),
            tally: PartialRecord::default(),
            finished_records: 0,
        }
    }

    /// Whether a FASTQ record has ended and nothing of the next has been seen.
    pub(crate) fn between_fastq_records(&self) -> bool {
        self.format == Some(SequenceFormat::Fastq) && self.part == Part::Between && self.line.is_none()
    }

    /// Whether the input is FASTA of DNA or protein, where a line that starts with `>` ends any record.
    pub(crate) fn reads_sequence_fasta(&self) -> bool {
        self.format == Some(SequenceFormat::Fasta) && self.alphabet != Alphabet::Text
    }

    /// Counts records that were parsed elsewhere.
    pub(crate) fn skip_records(&mut self, records: usize) {
        self.finished_records += records;
    }

    /// The record under way, for messages.
    pub(crate) fn location(&self) -> String {
        let number = self.finished_records + 1;
        match self.part {
            Part::Between => format!("record {number}"),
            _ => format!("record {number} ({})", printable(name_of(self.header.trim_ascii()))),
        }
    }

    pub(crate) fn feed_all(
        &mut self,
        mut text: &[u8],
        visitor: &mut impl RecordVisitor,
    ) -> Result<(), Refusal> {
        while !text.is_empty() {
            self.feed(&mut text, visitor)?;
        }
        Ok(())
    }

    /// Consumes `text`, or as much of it as ends a FASTQ record.
    pub(crate) fn feed(&mut self, text: &mut &[u8], visitor: &mut impl RecordVisitor) -> Result<(), Refusal> {
        while let Some(&first) = text.first() {
            let Some(line) = self.line else {
                if self.take_full_lines(text, visitor)? {
                    continue;
                }
                self.line = self.begin_line(first, visitor)?;
                if !matches!(self.line, Some(LineKind::Letters | LineKind::Qualities)) {
                    *text = &text[1..];
                }
                continue;
            };
            // A carriage return ends a line too. After CRLF that leaves an empty line, which is skipped.
            let end = memchr::memchr2(b'\n', b'\r', text);
            self.continue_line(line, &text[..end.unwrap_or(text.len())], visitor)?;
            *text = &text[end.map_or(text.len(), |end| end + 1)..];
            if end.is_some() {
                self.end_line(line, visitor)?;
                if self.between_fastq_records() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Takes FASTA lines of plain bases that are as long as the record's first, which is nearly all of
    /// a genome, without looking for their ends. Returns whether there was one.
    fn take_full_lines(
        &mut self,
        text: &mut &[u8],
        visitor: &mut impl RecordVisitor,
    ) -> Result<bool, Refusal> {
        let PartialRecord { width, bases: before, .. } = self.tally;
        // If the line is not of that width, one pass over so many bytes is wasted.
        if self.format != Some(SequenceFormat::Fasta) || !(1..=256).contains(&width) {
            return Ok(false);
        }
        while let Some((line, [b'\n', rest @ ..])) = text.split_at_checked(width)
            && characters::plain_dna(line)
        {
            self.tally.bases += width;
            visitor.bases(line)?;
            *text = rest;
        }
        Ok(self.tally.bases > before)
    }

    /// Counts lines of plain bases, up to the last base, as read, if a FASTA record's DNA comes next. Returns whether so.
    pub(crate) fn skip_bases(&mut self, bases: usize) -> bool {
        let is_dna = (self.format, self.alphabet) == (Some(SequenceFormat::Fasta), Alphabet::Dna);
        if !is_dna || self.part != Part::Sequence || self.line.is_some_and(|line| line != LineKind::Letters) {
            return false;
        }
        self.tally.bases += bases;
        self.line = Some(LineKind::Letters);
        true
    }

    /// Takes the end of the input, or of the FASTA that comes before records that were parsed elsewhere.
    pub(crate) fn finish(&mut self, visitor: &mut impl RecordVisitor) -> Result<(), Refusal> {
        let last_line = self.line;
        if let Some(line) = last_line {
            self.end_line(line, visitor)?;
        }
        let inside = match (self.format, self.part, last_line) {
            (_, Part::Between, _) => return Ok(()),
            (Some(SequenceFormat::Fasta), ..) => return self.end_record(visitor),
            (.., Some(LineKind::Header)) => "inside its header",
            (_, Part::Sequence, _) => "before its '+' line",
            _ if self.tally.qualities == 0 => "before its quality line",
            _ => "inside its quality line",
        };
        Err(format!("the file ends {inside}; the download or copy may be incomplete"))
    }

    /// The kind of line that starts with `first`; `None` if that byte is to be skipped.
    fn begin_line(
        &mut self,
        first: u8,
        visitor: &mut impl RecordVisitor,
    ) -> Result<Option<LineKind>, Refusal> {
        let fastq = self.format == Some(SequenceFormat::Fastq);
        let literal = self.alphabet == Alphabet::Text && self.part == Part::Sequence;
        Ok(Some(match (self.part, first) {
            (_, b'\n' | b'\r') => return Ok(None),
            // Blanks, the end-of-file mark of DOS, and byte-order marks, which `cat` leaves mid-file.
            (_, b' ' | b'\t' | 0x1a | 0xef | 0xbb | 0xbf) if !literal => return Ok(None),
            (Part::Quality, _) => {
                self.tally.before_at_sign =
                    (first == b'@').then_some(self.tally.qualities).filter(|&before| before > 0);
                LineKind::Qualities
            }
            (_, b';' | b'#') if !fastq && !literal => LineKind::Comment,
            (Part::Sequence, b'+') if fastq => LineKind::Separator,
            (Part::Sequence, b'@') if fastq && !literal => {
                return Err("its '+' line and qualities are missing".into());
            }
            (Part::Sequence, b'>') if !fastq => {
                self.end_record(visitor)?;
                self.begin_record(SequenceFormat::Fasta)?
            }
            (Part::Sequence, _) => LineKind::Letters,
            (Part::Between, b'>') => self.begin_record(SequenceFormat::Fasta)?,
            (Part::Between, b'@') => self.begin_record(SequenceFormat::Fastq)?,
            (Part::Between, _) if fastq => {
                return Err(format!("{} stands where the '@' of a header should", describe(first)));
            }
            (Part::Between, _) => {
                return Err(format!(
                    "not FASTA or FASTQ: it starts with {}, not with a '>' or '@' header line",
                    describe(first)
                ));
            }
        }))
    }

    fn begin_record(&mut self, format: SequenceFormat) -> Result<LineKind, Refusal> {
        if *self.format.get_or_insert(format) != format {
            return Err(
                "a FASTA record follows FASTQ records; files of both kinds may have been joined".into()
            );
        }
        self.header.clear();
        self.comment.clear();
        self.tally = PartialRecord::default();
        self.part = Part::Sequence;
        Ok(LineKind::Header)
    }

    fn continue_line(
        &mut self,
        line: LineKind,
        text: &[u8],
        visitor: &mut impl RecordVisitor,
    ) -> Result<(), Refusal> {
        match line {
            LineKind::Header => append_header(&mut self.header, text),
            LineKind::Separator => append_header(&mut self.comment, text),
            LineKind::Letters => self.take_bases(text, visitor),
            LineKind::Qualities => self.take_qualities(text, visitor),
            LineKind::Comment => Ok(()),
        }
    }

    fn end_line(&mut self, line: LineKind, visitor: &mut impl RecordVisitor) -> Result<(), Refusal> {
        self.line = None;
        self.after_blank = false;
        match line {
            LineKind::Header => match (self.header.trim_ascii_start(), self.format) {
                (header @ [_, ..], Some(format)) => visitor.header(header, format)?,
                _ => return Err("its header has no name".into()),
            },
            LineKind::Letters if self.tally.width == 0 => self.tally.width = self.tally.bases,
            LineKind::Separator => {
                visitor.separator(&self.comment);
                self.part = Part::Quality;
            }
            _ => {}
        }
        if self.part == Part::Quality && self.tally.qualities == self.tally.bases {
            self.end_record(visitor)?;
        }
        Ok(())
    }

    fn take_bases(&mut self, text: &[u8], visitor: &mut impl RecordVisitor) -> Result<(), Refusal> {
        if self.alphabet == Alphabet::Text || (!self.after_blank && characters::plain_dna(text)) {
            self.tally.bases += text.len();
            return visitor.bases(text);
        }
        let text = if self.format == Some(SequenceFormat::Fastq) {
            self.before_blanks(text, "sequence")?
        } else {
            text
        };
        for word in text.split(|&byte| is_blank(byte)) {
            if let Some(at) = word.iter().position(|&byte| !self.alphabet.allows(byte)) {
                let (byte, offset) = (word[at], self.tally.bases + at + 1);
                return Err(format!(
                    "{} at base {offset} of its sequence{}",
                    describe(byte),
                    likely_cause(byte)
                ));
            }
            self.tally.bases += word.len();
            self.tally.amino_acids += characters::amino_acids(word, self.inosine);
            visitor.bases(word)?;
        }
        Ok(())
    }

    fn take_qualities(&mut self, text: &[u8], visitor: &mut impl RecordVisitor) -> Result<(), Refusal> {
        let PartialRecord { bases, before_at_sign, .. } = self.tally;
        let too_few = |qualities| format!("it has {} bases but {} qualities", count(bases), count(qualities));
        let text =
            self.before_blanks(text, "quality").map_err(|blank| before_at_sign.map_or(blank, too_few))?;
        if !characters::valid_qualities(text) {
            let byte = text.iter().copied().find(|byte| !byte.is_ascii_graphic()).unwrap_or_default();
            return Err(format!("{} is not a quality character", describe(byte)));
        }
        self.tally.qualities += text.len();
        if self.tally.qualities > bases {
            let too_many = || {
                format!(
                    "it has {} bases but more qualities; if files were joined, one may lack its last line break",
                    count(bases)
                )
            };
            return Err(before_at_sign.map_or_else(too_many, too_few));
        }
        visitor.qualities(text);
        Ok(())
    }

    /// Cuts off blanks, which a FASTQ line may only end with.
    fn before_blanks<'a>(&mut self, text: &'a [u8], line: &str) -> Result<&'a [u8], Refusal> {
        let end = if self.after_blank { Some(0) } else { memchr::memchr3(b' ', b'\t', 0x1a, text) };
        let (kept, rest) = text.split_at(end.unwrap_or(text.len()));
        self.after_blank = end.is_some();
        match rest.iter().all(|&byte| is_blank(byte)) {
            true => Ok(kept),
            false => Err(format!("there is a space or tab inside its {line} line")),
        }
    }

    fn end_record(&mut self, visitor: &mut impl RecordVisitor) -> Result<(), Refusal> {
        if self.alphabet == Alphabet::Dna && characters::is_protein(self.tally.amino_acids, self.tally.bases)
        {
            return Err(PROTEIN.into());
        }
        visitor.end(self.tally.width)?;
        self.part = Part::Between;
        self.finished_records += 1;
        Ok(())
    }
}

const PROTEIN: &str = "this is protein, not DNA (it has many of E, F, I, L, P and Q); find, ms, mems and the analyses \
    take it with --alphabet protein, and find takes I for inosine with --iupac";

/// Holds a query from the command line to the rules for one in a file. I is inosine there.
pub(super) fn check_pattern(pattern: &[u8], alphabet: Alphabet) -> Result<(), Refusal> {
    match pattern.iter().find(|&&byte| !alphabet.allows(byte) || matches!(byte, b'\t' | b'\n' | b'\r')) {
        Some(&byte) => Err(format!("{} is not a letter", describe(byte))),
        None if pattern.is_empty() => Err("it is empty".into()),
        None if alphabet == Alphabet::Dna
            && characters::is_protein(characters::amino_acids(pattern, true), pattern.len()) =>
        {
            Err(PROTEIN.into())
        }
        None => Ok(()),
    }
}

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x1a)
}

/// Keeps what comes before a fault too, so that the message can name the record.
fn append_header(header: &mut Vec<u8>, text: &[u8]) -> Result<(), Refusal> {
    // Other control characters have their uses: NCBI joins the headers of identical records with byte 1.
    let sound = memchr::memchr(0, text).unwrap_or(text.len()).min(MAX_HEADER - header.len());
    header.extend_from_slice(&text[..sound]);
    match text.get(sound) {
        None => Ok(()),
        Some(0) => Err(format!("its header holds a zero byte{}", likely_cause(0))),
        Some(_) => Err(format!(
            "its header is longer than the limit of {} bytes; the line breaks may be missing",
            count(MAX_HEADER)
        )),
    }
}

fn describe(byte: u8) -> String {
    match byte.is_ascii_graphic() {
        true => format!("'{}'", char::from(byte)),
        false => format!("the byte 0x{byte:02x}"),
    }
}

fn likely_cause(byte: u8) -> &'static str {
    match byte {
        0 => "; the file may be damaged or only partly written",
        b'>' => "; if files were joined, one may lack its last line break",
        b'@' => "; FASTA and FASTQ files may have been joined",
        b'0'..=b'9' => "; numbered lines and colour space cannot be read",
        0x80.. => "; a word processor may have changed the text",
        _ => " is not a letter",
    }
}
