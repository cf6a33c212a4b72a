//! The library as a program without the command line uses it.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sufflow::analysis::{Method, distances};
use sufflow::{
    Alphabet, BuildOptions, ErrorKind, FindOptions, Index, MemOptions, ReadStream, Scope, ScreenOptions,
    Strands,
};

const READ: &str = "TTGATTACCTTATTTGATCATTACACATTGTACGCTTGTG";

/// The read three times, and twice with a mismatch.
fn index() -> Index {
    let changed = READ.replacen("CC", "CA", 1);
    Index::from_records(
        ["a", "b", "c", "d", "e"].into_iter().zip([&changed, READ, READ, &changed, READ]),
        Alphabet::Dna,
    )
    .unwrap()
}

#[test]
fn hits_can_be_the_best_capped_or_counted() {
    let (index, all) = (index(), FindOptions::mismatches(1));
    for (options, expected) in [
        (all, &[1, 2, 4, 0, 3][..]),
        (all.best(true), &[1, 2, 4]),
        (all.max_hits(4), &[1, 2, 4, 0]),
        (all.best(true).max_hits(2), &[1, 2]),
        (all.max_hits(0), &[]),
    ] {
        let mut records = Vec::new();
        index.find(&[READ], options, |hit| records.push(hit.place.record)).unwrap();
        assert_eq!(records, expected);
        assert_eq!(index.count_hits(&["CCCCCCCC", READ], options).unwrap(), [0, expected.len()]);
    }
}

#[test]
fn a_callback_can_stop_a_search_with_a_value() {
    let (index, reads, mut calls) = (index(), [READ; 3], 0);
    let mut at_second_read = |query: usize| {
        calls += 1;
        if query == 1 { ControlFlow::Break("stopped") } else { ControlFlow::Continue(()) }
    };
    let outcomes = [
        index.try_find(&reads, FindOptions::mismatches(0), |hit| at_second_read(hit.query)),
        index.try_mems(&reads, MemOptions::super_maximal(40), |found| at_second_read(found.query)),
        index.try_mems(&reads, MemOptions::all(40), |found| at_second_read(found.query)),
        index.try_annotate(&reads, ScreenOptions::default(), 0, |found| at_second_read(found.longest.query)),
    ];
    assert_eq!((outcomes.map(Result::unwrap), calls), ([ControlFlow::Break("stopped"); 4], 4 + 2 + 4 + 2));
    let never = index.try_find(&reads, FindOptions::edits(1), |_| ControlFlow::<()>::Continue(()));
    assert!(never.unwrap().is_continue());
}

/// Cannot be sent to another thread, and fails after its bytes if it is told to.
struct Local<'a>(&'a [u8], Rc<bool>);

impl Read for Local<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if *self.1 => Err(io::Error::from_raw_os_error(5)),
            count => Ok(count),
        }
    }
}

fn count_reads(reader: impl Read) -> sufflow::Result<usize> {
    ReadStream::from_reader(reader, "the socket", Alphabet::Dna)?.map(|batch| Ok(batch?.iter().count())).sum()
}

#[test]
fn any_reader_is_streamed_and_its_errors_are_passed_on() {
    let text = format!("@r\n{READ}\n+\n{READ}\n").repeat(100_000);
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    for bytes in [text.as_bytes(), &encoder.finish().unwrap()] {
        assert_eq!(count_reads(Local(bytes, Rc::new(false))).unwrap(), 100_000);
        let failed = count_reads(Local(bytes, Rc::new(true))).unwrap_err();
        assert!(
            failed.raw_os_error() == Some(5) && failed.to_string().starts_with("the socket: record"),
            "{failed}"
        );
        let cut = count_reads(&bytes[..bytes.len() - 9]).unwrap_err();
        assert_eq!((cut.kind(), cut.raw_os_error()), (ErrorKind::Input, None));
    }
    // A stream without end is read only as far as it is wanted.
    let endless = text.as_bytes().chain(io::repeat(b'\n'));
    assert!(ReadStream::from_reader(endless, "endless", Alphabet::Dna).unwrap().next().unwrap().is_ok());
}

#[test]
fn a_scope_limits_the_memory_of_streams_and_analyses_until_it_ends() {
    let long = || (&b">long\n"[..]).chain(io::repeat(b'A').take(30 << 20));
    let compare = || distances(&[READ, READ], 1, Alphabet::Dna, Strands::Both, Method::Auto).map(drop);
    let errors =
        Scope::new().memory(20 << 20).run(|| Scope::new().run(|| [count_reads(long()).map(drop), compare()]));
    assert_eq!(errors.map(|outcome| outcome.unwrap_err().kind()), [ErrorKind::Resource; 2]);
    assert!(count_reads(long()).is_ok() && compare().is_ok());
}

#[test]
fn a_search_that_is_stopped_reports_no_more_and_the_index_stays_usable() {
    let (index, reads, stop, mut hits) = (index(), [READ; 100], Arc::new(AtomicBool::new(false)), 0);
    let stopping = |_| {
        hits += 1;
        stop.store(true, Relaxed);
    };
    assert!(Scope::new().run_until(&stop, || index.find(&reads, FindOptions::edits(1), stopping)).is_none());
    assert_eq!(hits, 1);
    let mems = || index.mems(&reads, MemOptions::super_maximal(20), drop);
    assert!(Scope::new().run_until(&stop, mems).is_none());
    assert_eq!(index.count_hits(&[READ], FindOptions::mismatches(0)).unwrap(), [3]);
}

#[test]
fn a_build_that_is_stopped_leaves_no_index_and_can_be_repeated() {
    let folder = tempfile::tempdir().unwrap();
    let [fasta, file] = ["genome.fa", "genome.sfx"].map(|name| folder.path().join(name));
    std::fs::write(&fasta, format!(">a\n{READ}\n")).unwrap();
    let build = || Index::build(&[&fasta], &file, BuildOptions::default());
    assert!(Scope::new().run_until(&Arc::new(AtomicBool::new(true)), build).is_none());
    assert!(!file.exists());
    assert!(build().unwrap().verify().is_ok());
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_site_can_span_an_origin_and_a_pam_has_to_be_iupac_codes() {
    let plasmid = format!("{}AGGCCCCC{}", &READ[8..20], &READ[..8]);
    let index = Index::from_records([("plasmid", plasmid)], Alphabet::Dna).unwrap();
    let with = |pam| FindOptions::mismatches(0).pam(pam, false);
    let count = |options| index.count_hits(&[&READ[..20]], options).unwrap()[0];
    assert_eq!(count(with("NGG").unwrap()), 0);
    assert_eq!(["NGG", "NAG"].map(|pam| count(with(pam).unwrap().circular(true))), [1, 0]);
    assert_eq!(["", "NG!"].map(|pam| with(pam).unwrap_err().kind()), [ErrorKind::Usage; 2]);
}

#[test]
fn the_panel_has_its_short_records_as_for_the_command() {
    let fasta = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/adapters.fa")).unwrap();
    let short = fasta.lines().find(|line| !line.starts_with('>') && (20..31).contains(&line.len())).unwrap();
    let (panel, read) = (sufflow::Index::panel().unwrap(), format!("NNNN{short}NNNN"));
    let options = sufflow::ScreenOptions::default();
    assert_eq!(panel.screen(&[&read], options).unwrap()[0].covered, short.len());
    assert!(!panel.screen(&[&read], options.min_length(32)).unwrap()[0].matched);
}
