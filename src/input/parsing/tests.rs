use bytes::Bytes;
use proptest::prelude::*;
use proptest::sample::select;

use super::parser::parse_block;
use crate::input::compression::stream::ByteChunk;
use crate::input::formats::four_line;
use crate::input::formats::records::Rewriter;
use crate::input::formats::scanner::Scanner;
use crate::input::formats::visitor::{RecordVisitor, SequenceFormat};
use crate::input::*;
use crate::seq::Alphabet;
use crate::testing::cases;

/// The text, header and bases of every record; or the location of the refusal.
type Parsed = Result<Vec<[Vec<u8>; 3]>, String>;

fn contents(records: &Records) -> Vec<[Vec<u8>; 3]> {
    let parts = |record: Record<'_>| {
        let (block, text) = record.text();
        [&block[text], record.header(), record.bases()].map(<[u8]>::to_vec)
    };
    records.iter().map(parts).collect()
}

fn by_the_scanner_alone(text: &[u8], alphabet: Alphabet) -> Parsed {
    let (mut scanner, mut rewriter) = (Scanner::new(alphabet), Rewriter::default());
    scanner.feed_all(text, &mut rewriter).map_err(|_| scanner.location())?;
    scanner.finish(&mut rewriter).map_err(|_| scanner.location())?;
    let mut records = Records::default();
    rewriter.drain_into(&mut records);
    Ok(contents(&records))
}

/// With `ahead`, each block is parsed before it is known where its first record begins.
fn in_blocks(text: &[u8], sizes: &[usize], alphabet: Alphabet, ahead: bool) -> Parsed {
    let (mut scanner, mut rewriter) = (Scanner::new(alphabet), Rewriter::default());
    let (mut rest, mut records) = (Bytes::copy_from_slice(text), Records::default());
    for size in sizes.iter().cycle() {
        let block = rest.split_to(rest.len().min(*size));
        let portion = if ahead { ByteChunk::parsed(block.clone()) } else { block.clone().into() };
        let mut more = Records::default();
        parse_block(portion, block.is_empty(), &mut scanner, &mut rewriter, &mut more)
            .map_err(|_| scanner.location())?;
        records.append(more);
        if block.is_empty() {
            break;
        }
    }
    Ok(contents(&records))
}

/// Ordinary FASTQ, with a few bytes replaced by what parsers trip over.
fn nearly_fastq() -> impl Strategy<Value = Vec<u8>> {
    const STRAYS: &[&[u8]] = &[
        b"",
        b"\n",
        b"\r",
        b"\r\n",
        b" ",
        b"\t",
        b"@",
        b"+",
        b">",
        b"\0",
        b"\x01",
        b"\x0c",
        b"\x1a",
        b"\x7f",
        b"\xef\xbb\xbf",
        b"R",
        b".",
        b"7",
        b"EFILPQ",
        b"\n+\n",
        b"\n@x\n",
    ];
    let base = (select(&b"ACGTNacgt"[..]), select(&b"I@+!~#"[..]));
    let record =
        (prop::collection::vec(base, 0..70), select(&["r", "r 1:N:0", "@", "r\tx "][..]), any::<bool>());
    let stray = (any::<prop::sample::Index>(), any::<bool>(), 0..2usize, select(STRAYS));
    (prop::collection::vec(record, 1..8), prop::collection::vec(stray, 0..3)).prop_map(|(records, strays)| {
        let mut text = Vec::new();
        for (bases, header, repeated) in records {
            let (sequence, qualities): (Vec<u8>, Vec<u8>) = bases.into_iter().unzip();
            let comment = if repeated { header } else { "" };
            let lines = [
                b"@",
                header.as_bytes(),
                b"\n",
                &sequence,
                b"\n+",
                comment.as_bytes(),
                b"\n",
                &qualities,
                b"\n",
            ];
            text.extend(lines.concat());
        }
        for (location, at_line_end, removed, stray) in strays {
            let at = location.index(text.len());
            let at = at + memchr::memchr(b'\n', &text[at..]).filter(|_| at_line_end).unwrap_or(0);
            text.splice(at..at + removed, stray.iter().copied());
        }
        text
    })
}

proptest! {
    #![proptest_config(cases(20_000))]

    #[test]
    fn fasta_reads_the_same_in_whole_lines_as_a_byte_at_a_time(
        text in ">r\n([ACGTn]{4}\n|[ACGTn]{4}\n|[ACR >;\r]{0,5}\n){0,9}[ACGT]{0,4}",
    ) {
        let whole = by_the_scanner_alone(text.as_bytes(), Alphabet::Dna);
        prop_assert_eq!(whole, in_blocks(text.as_bytes(), &[1], Alphabet::Dna, false));
    }

    #[test]
    fn fasta_that_is_parsed_ahead_reads_the_same_however_the_text_is_cut(
        text in "(>[rs \r]{0,3}\n([ACGT]{4}\n|[ACGT]{4}\n|[ACGT]{0,3}\n|[ACRE >;@+\r]{0,3}\n){0,3}){1,9}",
        sizes in prop::collection::vec(1..60usize, 1..5),
        alphabet in select(&[Alphabet::Dna, Alphabet::Dna, Alphabet::Protein, Alphabet::Text][..]),
    ) {
        let text = text.as_bytes();
        prop_assert_eq!(in_blocks(text, &sizes, alphabet, true), by_the_scanner_alone(text, alphabet));
    }

    #[test]
    fn the_fast_path_agrees_with_the_scanner_however_the_text_is_cut(
        text in nearly_fastq(),
        sizes in prop::collection::vec(prop_oneof![1..5usize, 1..900usize], 1..5),
        alphabet in select(&[Alphabet::Dna, Alphabet::Dna, Alphabet::Protein, Alphabet::Text][..]),
    ) {
        for ahead in [false, true] {
            prop_assert_eq!(in_blocks(&text, &sizes, alphabet, ahead), by_the_scanner_alone(&text, alphabet));
        }
    }
}

#[test]
fn the_fast_path_takes_all_whole_ordinary_records() {
    let mut spans = Vec::new();
    let end = four_line::take_four_line(
        b"@a x\nACGN\n+\n@III\n@b\nac.R\n+b\nIIII\n@c\nAC\n+\nII",
        0,
        0,
        &mut spans,
    );
    assert_eq!((spans.len(), end), (2, 33));
}

#[test]
fn a_query_past_the_limit_is_refused_before_it_is_stored() {
    let mut rewriter = Rewriter::default();
    rewriter.header(b"long", SequenceFormat::Fasta).unwrap();
    // Zeroed pages that are never touched take no memory.
    assert!(rewriter.bases(&vec![0; MAX_QUERY + 1]).unwrap_err().contains("4,294,967,295 bases"));
}
