//! The analyses, from the command line.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// A folder of input files to run commands in.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    /// The exit status, standard output and standard error.
    fn run(&self, line: &str) -> (i32, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sufflow"));
        let output = command.current_dir(&self.0).args(line.split(' ')).arg("-q").output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (output.status.code().unwrap(), out, err)
    }

    /// The lines of a command that succeeds, with spaces for tabs.
    fn lines(&self, line: &str) -> Vec<String> {
        let (status, out, err) = self.run(line);
        assert_eq!((status, &*err), (0, ""), "{line}");
        out.lines().map(|line| line.replace('\t', " ")).collect()
    }

    fn refuses(&self, line: &str, expected: i32, cause: &str) {
        let (status, _, err) = self.run(line);
        assert!(status == expected && err.contains(cause), "{line}: {status}: {err}");
    }
}

fn random_bases(len: usize, mut state: u64) -> String {
    let base = |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        char::from(b"ACGT"[(state >> 62) as usize])
    };
    (0..len).map(base).collect()
}

#[test]
fn repeats_have_their_columns() {
    let folder = Folder::with(&[("s.fa", ">s\nxabcyiiizabcqabcyrxar\n")]);
    let repeats = |options: &str| folder.lines(&format!("repeats -x s.fa --alphabet text {options}"));
    assert_eq!(repeats("-l 3"), ["target start length count", "s 1 3 3", "s 1 4 2"]);
    assert_eq!(repeats("-l 3 --kind supermaximal --positions")[1..], ["s 1 4 2", "s 13 4 2"]);
    assert_eq!(
        repeats("-l 3 --kind near-supermaximal"),
        ["target start length count degree", "s 1 3 3 0.333333", "s 1 4 2 1.000000"]
    );
    assert_eq!(repeats("-l 4 --kind pairs"), ["target1 start1 target2 start2 length strand", "s 1 s 13 4 +"]);
    assert_eq!(repeats("-l 3 --kind pairs --count"), ["3"]);
    assert_eq!(repeats("-l 3 --kind tandem"), ["target start end period copies", "s 5 8 1 3.000000"]);
    assert_eq!(repeats("-l 30 --kind palindromes"), ["target start end arm gap"]);
}

#[test]
fn an_index_gives_what_its_fasta_does() {
    let folder = Folder::with(&[("s.fa", ">one\nGATTACAGGGTGTAATCT\n>two\nCCNACACACAC\n")]);
    folder.lines("index s.fa -o s.sfx");
    for reference in ["s.fa", "s.sfx"] {
        let bed = |options: &str| folder.lines(&format!("repeats -x {reference} --format bed {options}"));
        assert_eq!(bed("--kind pairs -l 7"), ["one 0 7 pair1 7 +", "one 10 17 pair1 7 -"]);
        assert_eq!(bed("--kind pairs -l 7 --strand forward"), [""; 0]);
        assert_eq!(bed("--kind palindromes -l 7 --max-gap 3"), ["one 0 17 palindrome1 7 +"]);
        assert_eq!(bed("--kind palindromes -l 3 --max-gap 1 --mirror").len(), 2);
        assert_eq!(bed("--kind tandem -l 5"), ["two 3 11 tandem1 2 +"]);
        assert_eq!(bed("-l 6 --positions"), ["two 3 9 repeat1 2 +", "two 5 11 repeat1 2 +"]);
    }
}

#[test]
fn a_homopolymer_nests_deeper_than_memory_holds() {
    const LEN: usize = 200_000;
    let folder = Folder::with(&[("a.fa", &format!(">a\n{}\n", "A".repeat(LEN)))]);
    let dump = folder.lines("dump -x a.fa");
    assert!((0..LEN).all(|row| dump[row + 1] == format!("a {} {row}", LEN - 1 - row)));
    assert_eq!(folder.lines("repeats -x a.fa -l 1").len(), LEN);
    assert_eq!(folder.lines("repeats -x a.fa --kind supermaximal")[1..], [format!("a 0 {} 2", LEN - 1)]);
    assert_eq!(folder.lines("repeats -x a.fa --kind pairs -l 1").len(), LEN);
    assert_eq!(folder.lines("repeats -x a.fa --kind tandem").len(), 2);
    assert_eq!(folder.lines("repeats -x a.fa --kind palindromes --mirror -l 1").len(), LEN);
}

#[test]
fn common_names_members_and_places() {
    let folder = Folder::with(&[
        ("x.fa", ">x1\nCCCC\n>x2\nTGATTACAGG\n"),
        ("y.fa", ">y\nTGTAATCC\n"),
        ("z.fa", ">z\nNNNN\n"),
        ("words.fa", ">a\nsand\tollar\n>b\nsand\tlot\n>c\ngrand\n"),
    ]);
    assert_eq!(
        folder.lines("common x.fa y.fa"),
        ["k length sequence member target start strand", "2 7 GATTACA x x2 1 +"]
    );
    assert_eq!(folder.lines("common y.fa x.fa --pairs")[1..], ["2 7 TGTAATC y y 0 + x x2 1 -"]);
    assert_eq!(folder.lines("common x.fa y.fa z.fa")[1..], ["2 7 GATTACA x x2 1 +", "3 0 . . . . ."]);
    assert_eq!(
        folder.lines("common x.fa y.fa z.fa --pairs")[1..],
        ["2 7 GATTACA x x2 1 + y y 0 -", "2 0 . x . . . z . . .", "2 0 . y . . . z . . ."]
    );
    assert_eq!(folder.lines("common x.fa y.fa --all --strand forward").len(), 5);
    assert_eq!(
        folder.lines("common words.fa --alphabet text")[1..],
        [r"2 5 sand\t a a 0 +", "3 3 and a a 1 +"]
    );
}

#[test]
fn overlaps_come_in_three_formats() {
    let folder = Folder::with(&[("r.fa", ">a\nCCGATTAC\n>b\nNAGGTAATC\n"), ("none.fq", "")]);
    assert_eq!(folder.lines("overlaps -l 5 r.fa"), ["a b length a_strand b_strand", "a b 6 + -"]);
    assert_eq!(folder.lines("overlaps -l 5 r.fa --format paf"), ["a 8 2 8 - b 9 3 9 6 6 255"]);
    assert_eq!(
        folder.lines("overlaps -l 5 r.fa --format gfa"),
        ["H VN:Z:1.0", "S a CCGATTAC LN:i:8", "S b NAGGTAATC LN:i:9", "L a + b - 6M"]
    );
    assert_eq!(folder.lines("overlaps none.fq").len(), 1);
}

#[test]
fn ms_allows_mismatches_on_both_strands() {
    let folder = Folder::with(&[("t.fa", ">t\nCCGATNACT\n"), ("q.fa", ">q\nAGTGATCG\n")]);
    assert_eq!(folder.lines("ms -x t.fa -k 1 q.fa"), ["query lengths", "q 8,7,6,5,4,3,2,1"]);
    assert_eq!(folder.lines("ms -x t.fa -k 1 q.fa --positions")[1], "q 0 8 t 1 -");
    assert_eq!(folder.lines("ms -x t.fa -k 1 q.fa --strand forward")[1], "q 3,2,4,4,3,3,2,1");
}

#[test]
fn distance_writes_a_matrix_and_a_tree() {
    let folder =
        Folder::with(&[("m.fa", ">a_rather_long_name\nAAAAAAAAAA\n>b\nACACACACAC\n>c\nACACACACAC\n")]);
    // ACS is 1 one way and 1/2 the other, and S is 11/2: (1 + 2) / 2 - 2/11.
    assert_eq!(
        folder.lines("distance -k 0 m.fa --tree t.nwk"),
        [
            "3",
            "a_rather_long_name 0.000000 1.318182 1.318182",
            "b          1.318182 0.000000 0.000000",
            "c          1.318182 0.000000 0.000000",
        ]
    );
    let tree = fs::read_to_string(folder.0.path().join("t.nwk")).unwrap();
    assert_eq!(tree, "('a_rather_long_name':1.318182,b:0.000000,c:0.000000);\n");
}

#[test]
fn the_tree_names_members_as_the_matrix_does() {
    let folder = Folder::with(&[("E. coli.fa", ">a\nAAAAAAAAAA\n"), ("b.fa", ">b\nACACACACAC\n")]);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_sufflow"));
    command.args(["distance", "E. coli.fa", "b.fa", "--tree", "t.nwk"]).current_dir(folder.0.path());
    assert!(command.output().unwrap().stdout.starts_with(b"2\nE._coli "));
    assert!(fs::read_to_string(folder.0.path().join("t.nwk")).unwrap().starts_with("('E._coli':"));
}

#[test]
fn graph_is_dot_or_counts() {
    let folder = Folder::with(&[("s.fa", ">s\nxyxaxaxa\n"), ("odd.fa", ">s\na\"\\é\n")]);
    assert_eq!(folder.lines("graph s.fa --alphabet text --json"), [r#"{"nodes": 5, "edges": 10}"#]);
    let dot = folder.lines("graph s.fa --alphabet text");
    assert_eq!(dot.iter().filter(|line| line.contains(" -> ")).count(), 10);
    assert!(dot.contains(&r#"  0 -> 4 [label="yxaxaxa$1"];"#.into()));
    assert!(
        folder
            .lines("graph odd.fa --alphabet text")
            .contains(&r#"  0 -> 1 [label="a\"\\\\xc3\\xa9$1"];"#.into())
    );
}

#[test]
fn the_named_budget_does_and_changes_nothing() {
    let shared = random_bases(400, 1);
    let record = |seed| format!(">r{seed}\n{shared}{}{shared}\n", random_bases(3000, seed));
    let folder = Folder::with(&[("m.fa", &(2..6).map(record).collect::<String>())]);
    for line in [
        "dump -x m.fa",
        "repeats -x m.fa -l 9 --positions",
        "repeats -x m.fa -l 9 --kind pairs",
        "repeats -x m.fa -l 9 --kind tandem",
        "common m.fa --all",
        "common m.fa --pairs",
        "overlaps m.fa",
        "distance m.fa -k 2",
        "graph m.fa",
    ] {
        let (status, _, err) = folder.run(&format!("{line} -m 4M"));
        assert_eq!(status, 3, "{line}: {err}");
        let least = err.split("--memory ").nth(1).unwrap().split(' ').next().unwrap();
        assert_eq!(folder.lines(&format!("{line} -m {least} -t 1")), folder.lines(&format!("{line} -t 3")));
    }
}

#[test]
fn mistakes_are_refused_and_leave_no_file() {
    let folder = Folder::with(&[
        ("a.fa", ">a\nAAAA\n"),
        ("a.fasta", ">a\nAAAA\n"),
        ("c.fa", ">c\nCCCC\n"),
        ("empty.fa", ""),
        ("twice.fa", ">a\nAAAA\n>a\nAAAA\n"),
        ("star.fa", ">*a\nAAAA\n>b\nAAAA\n"),
    ]);
    for (line, status, cause) in [
        ("repeats -x a.fa --count", 2, "--count is for --kind pairs"),
        ("repeats -x a.fa --kind tandem --max-gap 2", 2, "--max-gap is for"),
        ("common a.fa", 1, "only one record"),
        ("common a.fa a.fasta", 2, "would both be called a"),
        ("common a.fa empty.fa", 1, "empty.fa: the file holds no sequence"),
        ("distance a.fa empty.fa c.fa", 1, "empty.fa: the file holds no sequence"),
        ("distance twice.fa", 1, "the same name"),
        ("distance -k 0 a.fa c.fa", 1, "a and c have no match"),
        ("distance -k 101 a.fa c.fa", 2, "from 0 to 100"),
        ("overlaps --format gfa twice.fa", 1, "the same name"),
        ("overlaps --format gfa star.fa", 1, "record 1 (*a)"),
    ] {
        folder.refuses(&format!("{line} -o out"), status, cause);
        assert!(!folder.0.path().join("out").exists(), "{line}");
    }
}
