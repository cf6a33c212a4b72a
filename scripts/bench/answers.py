"""Checks that two programs' answers agree. Each takes our output and the peer's, and describes the result."""

import gzip
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

from .data import chromosome, shell

Check = Callable[[Path, Path], str]
Reader = Callable[[Path], Iterator[Hashable]]
DISAGREE = "DISAGREE"


def rows(path: Path, skip: int = 0) -> Iterator[list[str]]:
    with path.open() as lines:
        for _ in range(skip):
            next(lines)
        yield from (line.split() for line in lines if line.strip())


def same(what: str, read_ours: Reader, read_theirs: Reader) -> Check:
    def check(our_file: Path, their_file: Path) -> str:
        ours, theirs = set(read_ours(our_file)), set(read_theirs(their_file))
        if ours and ours == theirs:
            return f"the same {len(ours):,} {what}"
        return f"{DISAGREE}: {len(ours - theirs):,} {what} only ours, {len(theirs - ours):,} only theirs"

    return check


def columns(*numbers: int, skip: int = 0) -> Reader:
    return lambda path: (tuple(row[number] for number in numbers) for row in rows(path, skip))


def bowtie_hits(ours: Path, theirs: Path) -> str:
    """Bowtie drops hits that cover an N in the reference, so those are set aside."""
    bases = chromosome()

    def clear_of_n(path: Path) -> Iterator[Hashable]:
        hits = rows(path, skip=1)
        return ((hit[0], hit[4], hit[2]) for hit in hits if "N" not in bases[int(hit[2]) : int(hit[3])])

    def bowtie(path: Path) -> Iterator[Hashable]:
        with path.open() as lines:
            yield from ((hit[0], hit[1], hit[3]) for hit in (line.split("\t") for line in lines))

    return same("hits", clear_of_n, bowtie)(ours, theirs)


def fastmap_matches(path: Path) -> Iterator[Hashable]:
    read = ""
    for row in rows(path):
        if row[0] == "SQ":
            read = row[1]
        elif row[0] == "EM":
            yield read, row[1], row[2], row[3]


def peaks_of_statistics(path: Path) -> Iterator[Hashable]:
    """The super-maximal matches that matching statistics imply."""
    for read, text in rows(path, skip=1):
        reached = 0
        for start, length in enumerate(map(int, text.split(","))):
            if length and start + length > reached:
                reached = start + length
                yield read, str(start), str(reached)


def mummer_lines(path: Path) -> Iterator[Hashable]:
    section = ""
    for line in path.read_text().splitlines():
        section = line if line.startswith(">") else section
        yield section, line


Loci = dict[tuple[str, bool], list[tuple[int, int]]]


def sam_loci(path: Path) -> Loci:
    """For each read and strand, the start and distance of its alignments."""
    found: Loci = {}
    for row in rows(path):
        if not row[0].startswith("@") and not int(row[1]) & 4:
            distance = next(int(tag[5:]) for tag in row[11:] if tag.startswith("NM:i:"))
            found.setdefault((row[0], bool(int(row[1]) & 16)), []).append((int(row[3]), distance))
    return found


def sam_loci_clear_of_n(path: Path) -> Loci:
    """Columba puts a random base for each N of the reference, so alignments that cover one are set aside."""
    bases = chromosome()
    return {
        read: [(start, distance) for start, distance in loci if "N" not in bases[start - 1 : start + 149]]
        for read, loci in sam_loci(path).items()
    }


def beyond(wanted: Loci, held: Loci) -> Loci:
    """A peer reports one alignment for each locus, which may start a few bases from ours."""

    def is_held(read: tuple[str, bool], start: int, distance: int) -> bool:
        return any(abs(start - near) <= 8 and own <= distance for near, own in held.get(read, []))

    missing = {read: [locus for locus in loci if not is_held(read, *locus)] for read, loci in wanted.items()}
    return {read: loci for read, loci in missing.items() if loci}


def covers_loci(ours: Path, theirs: Path) -> str:
    """In a tandem repeat a better end nearby can hide one of the peer's loci; then --all-ends has to show it."""
    mine, others = sam_loci(ours), sam_loci_clear_of_n(theirs)
    hidden = beyond(others, mine)
    names = {name for name, _ in hidden}
    lines = Path("host200k.fq").read_text().splitlines(keepends=True)
    records = (lines[at : at + 4] for at in range(0, len(lines), 4) if lines[at][1:].strip() in names)
    Path("scratch.hidden.fq").write_text("".join(line for record in records for line in record))
    shell("sufflow find --edits --all-ends -k 4 -x chrX.sfx scratch.hidden.fq -o scratch.hidden.sam")
    missed = beyond(hidden, sam_loci(Path("scratch.hidden.sam")))
    own, total, near, lost = (sum(map(len, loci.values())) for loci in (mine, others, hidden, missed))
    if lost or not total:
        return f"{DISAGREE}: {lost:,} of the peer's {total:,} loci are missing"
    return f"our {own:,} hits hold its {total:,} loci, but for {near:,} that only --all-ends shows"


def columba_hits(ours: Path, theirs: Path) -> str:
    def hits(path: Path) -> Iterator[Hashable]:
        return ((read, locus) for read, loci in sam_loci_clear_of_n(path).items() for locus in loci)

    return same("hits", hits, hits)(ours, theirs)


def sassy_sites(ours: Path, _theirs: Path) -> str:
    """A site is a guide, a strand, the edge that has the PAM, and a distance. Equally good alignments differ at the
    other edge."""

    def site(guide: str, strand: str, start: str, end: str, distance: str) -> Hashable:
        return guide, strand, end if strand == "+" else start, distance

    def own(path: Path) -> Iterator[Hashable]:
        return (site(hit[0], hit[4], hit[2], hit[3], hit[5]) for hit in rows(path, skip=1))

    def sassy(path: Path) -> Iterator[Hashable]:
        hits = (line.split("\t") for line in path.read_text().splitlines()[1:])
        return (site(hit[0], hit[3], hit[4], hit[5], hit[2]) for hit in hits)

    return same("sites", own, sassy)(ours, Path("scratch.sassy.tsv"))


def pairs_kept(_ours: Path, _theirs: Path) -> str:
    """The two programs have different rules, so this only reports."""

    def kept(prefix: str) -> str:
        files = [Path(f"{prefix}{mate}.fq.gz") for mate in (1, 2)]
        with gzip.open(files[0]) as lines:
            pairs = sum(1 for _ in lines) // 4
        return f"{pairs:,} pairs in {sum(file.stat().st_size for file in files) / 1e6:.1f} MB"

    return f"{kept('scratch.')} and {kept('scratch.d')}"


def reads_kept(ours: Path, theirs: Path) -> str:
    """The two programs have different rules, so this only reports."""
    counts = [sum(1 for _ in path.open("rb")) // 4 for path in (ours, theirs)]
    return f"{counts[0]:,} and {counts[1]:,} reads kept"


def repeat_match_pairs(path: Path) -> Iterator[Hashable]:
    """It counts from 1, gives the last base of an inverted copy, and pairs a palindrome with itself."""
    for first, second, length in rows(path, skip=2):
        inverted = second.endswith("r")
        starts = sorted([int(first) - 1, int(second[:-1]) - int(length) if inverted else int(second) - 1])
        if starts[0] != starts[1]:
            yield str(starts[0]), str(starts[1]), length, "-" if inverted else "+"


def vmatch_occurrences(path: Path) -> Iterator[Hashable]:
    return ((pair[column], pair[0]) for pair in rows(path, skip=1) for column in (2, 6))


def overlaps_counted(ours: Path, theirs: Path) -> str:
    """Readjoiner first drops duplicate and contained reads, and writes a binary file, so this only reports."""
    its = next(int(row[-1]) for row in rows(theirs) if "suffix-prefix" in row)
    return f"{sum(1 for _ in rows(ours, skip=1)):,} and, without duplicate reads, {its:,} overlaps"


def alfred_distances(ours: Path, _: Path) -> str:
    matrices = [
        [float(cell) for row in rows(path, skip=1) for cell in row[1:]] for path in (ours, Path("scratch.alfred"))
    ]
    worst = max(abs(one - other) for one, other in zip(*matrices, strict=True))
    return f"{len(matrices[0])} distances within {worst:.0e}" if worst < 1e-5 else f"{DISAGREE} by {worst}"
