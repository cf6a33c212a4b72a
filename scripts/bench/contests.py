"""What is timed: each of our commands, and its peer's."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from . import answers
from .answers import Check, columns, same


@dataclass(frozen=True)
class Contest:
    """`{name}` in a command stands for a data file or an index, which is made first and is not timed."""

    group: str
    ours: str
    theirs: str | None = None
    # The programs that the peer's command needs.
    peers: list[str] = field(default_factory=list)
    check: Check | None = None
    # What the chart calls it, if it is there.
    title: str | None = None


# Index: the command that builds it.
INDEXES = {
    "chrX.sfx": "sufflow index {chrX.fa} -o chrX.sfx",
    "ecoli.sfx": "sufflow index {ecoli.fa} -o ecoli.sfx",
    "chrX.compact.sfx": "sufflow index --compact {chrX.fa} -o chrX.compact.sfx",
    "ecoli.compact.sfx": "sufflow index --compact {ecoli.fa} -o ecoli.compact.sfx",
    "chrX.bowtie": "bowtie-build --threads 2 {chrX.fa} chrX.bowtie",
    "chrX.bowtie2": "bowtie2-build --threads 2 {chrX.fa} chrX.bowtie2",
    "chrX.mmi": "minimap2 -t 2 -x sr -d chrX.mmi {chrX.fa}",
    "chrX.minibwa": "minibwa index -t 2 {chrX.fa} chrX.minibwa",
    "chrX.fmd": "ropebwt3 build -t 2 -do chrX.fmd {chrX.fa}",
    "chrX.yara": "yara_indexer {chrX.fa} -o chrX.yara",
    "chrX.columba": "columba_build -r chrX.columba -f {chrX.fa}",
    "chrX.deacon": "deacon index build -t 2 {chrX.fa} -o chrX.deacon",
    "ecoli.deacon": "deacon index build -t 2 {ecoli.fa} -o ecoli.deacon",
    "chrX.frozen": "deacon index freeze {chrX.deacon} -o chrX.frozen",
    "ecoli.frozen": "deacon index freeze {ecoli.deacon} -o ecoli.frozen",
}


def index(fasta: str, threads: int = 2) -> str:
    return f"sufflow index -m 128M -t {threads} {{{fasta}}} -o scratch.sfx"


def screen(reads: str, genome: str = "chrX", into: str = "-", small: bool = False) -> Contest:
    """With `small`, each program has the smaller of its two kinds of index."""
    own, peer = ("compact.sfx", "frozen") if small else ("sfx", "deacon")
    ours = f"sufflow screen -t 2 -x {{{genome}.{own}}} {{{reads}}} --clean {into}"
    theirs = f"deacon filter -t 2 -d {{{genome}.{peer}}} {{{reads}}}" + ("" if into == "-" else f" -o {into}")
    return Contest("screen", ours, theirs, ["deacon"], answers.reads_kept if into == "-" else None)


def depletion(pairs: str, deacon_index: str, command: str = "sufflow screen") -> Contest:
    """Pairs from two gzip files to two gzip files."""
    reads = f"{{{pairs}_1.fq.gz}} {{{pairs}_2.fq.gz}}"
    ours = f"{command} -t 2 -x {{chrX.compact.sfx}} {reads} --clean scratch.1.fq.gz --clean2 scratch.2.fq.gz"
    theirs = f"deacon filter -t 2 -d {{{deacon_index}}} {reads} -o scratch.d1.fq.gz -O scratch.d2.fq.gz"
    return Contest("depletion", ours, theirs, ["deacon"], answers.pairs_kept)


def compact(reads: str, output: str) -> Contest:
    """A compact index against the full one."""
    small, full = (
        f"sufflow screen -t 2 -x chrX={{chrX{kind}.sfx}} {{{reads}}} {output} -" for kind in (".compact", "")
    )
    read = columns(0) if output == "--matched" else columns(0, 1, 2, 3, 4)
    return Contest("compact", small, full, [], same("lines", read, read))


def columba(options: str, theirs: str, check: Check) -> Contest:
    return Contest(
        "columba",
        f"sufflow find {options} -t 2 --format sam -x {{chrX.sfx}} {{host200k.fq}} -o scratch.sam",
        f"columba -a all {theirs} -t 2 -r {{chrX.columba}} -f {{host200k.fq}} -o scratch.columba.sam",
        ["columba", "columba_build"],
        lambda _ours, _theirs: check(Path("scratch.sam"), Path("scratch.columba.sam")),
    )


def scaling(command: str) -> Contest:
    one, two = (f"sufflow {command} -t {threads} -x {{chrX.sfx}} {{host.fq}}" for threads in (1, 2))
    return Contest("threads", two, one, [], same("rows", columns(0, 1, 2, 3, 4), columns(0, 1, 2, 3, 4)))


CONTESTS = [
    replace(
        depletion("real10", "chrX.frozen", "sufflow-isal screen"), title="screen, gzip pairs in and out, against Deacon"
    ),
    depletion("real10", "chrX.frozen", "sufflow-isal screen --sensitive"),
    depletion("real10", "chrX.frozen"),
    depletion("real10", "chrX.frozen", "sufflow screen --sensitive"),
    depletion("real10", "chrX.deacon", "sufflow-isal screen"),
    depletion("pairs", "chrX.frozen", "sufflow-isal screen"),
    depletion("pairs", "chrX.frozen"),
    Contest(
        "depletion",
        "rm -rf scratch.job && sufflow run -t 2 {verdict.toml}",
        depletion("pairs", "chrX.frozen").ours,
    ),
    Contest(
        "index",
        index("chrX.fa"),
        "gt suffixerator -dna -suf -memlimit 128MB -db {chrX.fa} -indexname scratch.gt",
        ["gt"],
        title="index, against gt suffixerator (1 thread)",
    ),
    Contest("index", index("chrX.fa"), "sufr -t 2 create --dna {chrX.fa} -o scratch.sufr", ["sufr"]),
    *(
        Contest("repetitive", index(f"{name}.fa"), index("random.fa"))
        for name in ("homopolymer", "satellite", "copies")
    ),
    Contest(
        "find",
        "sufflow find -k 2 -t 2 -x {chrX.sfx} {host200k.fq}",
        "bowtie -v2 -a -p2 -x {chrX.bowtie} {host200k.fq}",
        ["bowtie", "bowtie-build"],
        answers.bowtie_hits,
        "find, 2 mismatches, against Bowtie",
    ),
    Contest(
        "find",
        "sufflow find -k 3 -t 2 -x {chrX.sfx} {pieces.fa}",
        "bowtie -v3 -a -p2 -f -x {chrX.bowtie} {pieces.fa}",
        ["bowtie", "bowtie-build"],
        answers.bowtie_hits,
    ),
    Contest(
        "edits",
        "sufflow find --edits -k 4 -t 2 --format sam -x {chrX.sfx} {host200k.fq}",
        "yara_mapper -e 3 -s 3 -y full -sa record -t 2 {chrX.yara} {host200k.fq}",
        ["yara_mapper", "yara_indexer"],
        answers.covers_loci,
        "find, 4 edits, against Yara",
    ),
    columba("-k 2", "-m hamming -e 2", answers.columba_hits),
    replace(columba("--edits -k 4", "-m edit -e 4", answers.covers_loci), title="find, 4 edits, against Columba"),
    Contest(
        "guides",
        "sufflow find --pam NGG --edits -k 3 -t 2 -x {chrX.sfx} {guides.fa}",
        "sassy crispr -j 2 -g {guides.txt} -k 3 --max-n-frac 0.2 {chrX.fa} -o scratch.sassy.tsv",
        ["sassy"],
        answers.sassy_sites,
        "find --pam, 3 edits, against Sassy",
    ),
    Contest("guides", "sufflow find --pam NGG --edits -k 3 -t 2 -x {chrX.fa} {guides.fa}"),
    Contest(
        "mems",
        "sufflow mems -l 31 -t 1 -x {chrX.sfx} {host200k.fq}",
        "minibwa fastmap -l31 -w1 -b1000 {chrX.minibwa} {host200k.fq}",
        ["minibwa"],
        same("matches", columns(0, 1, 2, 3, skip=1), answers.fastmap_matches),
        "mems, against minibwa",
    ),
    Contest(
        "mems",
        "sufflow mems -l 31 -t 2 -x {chrX.sfx} {host200k.fq}",
        "ropebwt3 mem -l31 -t2 {chrX.fmd} {host200k.fq}",
        ["ropebwt3"],
        same("matches", columns(0, 1, 2, 3, skip=1), columns(0, 1, 2, 3)),
    ),
    Contest(
        "mems",
        "sufflow ms -t 2 -x {chrX.sfx} {host200k.fq}",
        "ropebwt3 mem -l1 -t2 {chrX.fmd} {host200k.fq}",
        ["ropebwt3"],
        same("matches", answers.peaks_of_statistics, columns(0, 1, 2)),
        "ms, against ropebwt3",
    ),
    Contest(
        "mems",
        "sufflow mems --all -l 31 -t 1 --format mummer -x {ecoli.fa} {ecoli-dh1.fa}",
        "mummer -maxmatch -n -b -c -F -l 31 {ecoli.fa} {ecoli-dh1.fa}",
        ["mummer"],
        same("lines", answers.mummer_lines, answers.mummer_lines),
        "mems --all, against MUMmer",
    ),
    scaling("find -k 2"),
    scaling("mems"),
    replace(screen("foreign.fq"), title="screen of plain FASTQ, against Deacon"),
    screen("host.fq"),
    screen("foreign.fq.gz"),
    screen("foreign.fq.bgz"),
    screen("foreign.fq", into="scratch.fq.gz"),
    screen("foreign.fq", into="scratch.fq.zst"),
    screen("pacbio20.fq", genome="ecoli"),
    *(screen(reads, small=True) for reads in ("foreign.fq", "host.fq", "foreign.fq.gz")),
    *(screen(reads, genome="ecoli", small=True) for reads in ("pacbio20.fq", "nanopore-long80.fq", "nanopore200.fq")),
    Contest("screen", "sufflow screen -t 2 {real_1.fq.gz}"),
    Contest("screen", "sufflow screen -t 2 /dev/null"),
    *(
        compact(reads, output)
        for reads in ("parasite.fq", "diverged.fq", "long.fq")
        for output in ("--matched", "--calls")
    ),
    Contest(
        "repeats",
        "sufflow repeats --kind pairs -l 31 -t 1 -x {ecoli.fa}",
        "repeat-match -n 31 {ecoli.fa}",
        ["repeat-match"],
        same("pairs", columns(1, 3, 4, 5, skip=1), answers.repeat_match_pairs),
        "repeats, against repeat-match",
    ),
    Contest(
        "repeats",
        "sufflow repeats --kind supermaximal --positions -l 31 -t 1 -x {ecoli.fa}",
        "mkvtree -db {ecoli.fa} -dna -pl -allout -indexname scratch.vm && vmatch -supermax -l 31 scratch.vm",
        ["mkvtree", "vmatch"],
        same("occurrences", columns(1, 2, skip=1), answers.vmatch_occurrences),
    ),
    Contest(
        "overlaps",
        "sufflow overlaps -l 50 -t 1 {foreign200k.fq}",
        "gt readjoiner prefilter -q -readset scratch.rj -db {foreign200k.fq}"
        " && gt readjoiner overlap -readset scratch.rj -l 50 -elimtrans no",
        ["gt"],
        answers.overlaps_counted,
    ),
    *(
        Contest(
            f"distance{k}",
            f"sufflow distance --strand forward -k {k} -t 1 primates.fa",
            f"alfred.x -f primates.fa -k {k} -o scratch.alfred",
            ["alfred.x"],
            answers.alfred_distances,
        )
        for k in (2, 3)
    ),
    *(
        Contest("growth", f"sufflow {command} -t 1 {files.replace('.fa', size + '.fa')}")
        for command, files in [("repeats", "-x {chrX.fa}"), ("distance -k 1", "{ecoli.fa} {ecoli-dh1.fa}")]
        for size in (".tenth", "")
    ),
]
