"""Inputs that cost far more than their output explains, unless they are met by a method of their own."""

import filecmp
import random
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from . import answers, data
from .tables import print_header, print_row
from .timing import in_turns, measure

TELOMERE = "TTAGGG"
READ_LEN = 150
AS_BASES = bytes(b"ACGT"[byte % 4] for byte in range(256))
COMPLEMENTS = str.maketrans("ACGT", "TGCA")
COMMANDS = [
    "find --edits -k 4 --best -x satellites.sfx satellites.reads.fa",
    "find --iupac -k 2 -x chrX.cliffs.sfx one-n.fq",
    "annotate -x telomere.sfx telomere.reads.fa",
    "screen --calls - -x telomere.sfx telomere.reads.fa",
    "ms -x array.sfx array.query.fa",
    "distance -k 1 ecoli.fa ecoli-dh1.fa",
    "distance -k 1 --method search ecoli.fa ecoli-dh1.fa",
]
# Lengths of reads that lack k + 1 windows of a compact index at these distances.
SHORT_READS = [(50, "-k 1"), (75, "-k 2"), (100, "-k 4"), (100, "--edits -k 3")]


def bases(chance: random.Random, count: int) -> str:
    return chance.randbytes(count).translate(AS_BASES).decode()


def substituted(chance: random.Random, letters: str, count: int) -> str:
    changed = list(letters)
    for offset in chance.sample(range(len(letters)), count):
        changed[offset] = chance.choice("ACGT".replace(letters[offset], ""))
    return "".join(changed)


def satellites(chance: random.Random) -> Iterator[str]:
    """130 Mbp, of which 3% are arrays of one monomer of 171 bases, with up to 10 substitutions in each copy."""
    monomer = bases(chance, 171)
    for _ in range(10):
        array = "".join(substituted(chance, monomer, chance.randrange(11)) for _ in range(2280))
        yield bases(chance, 6_305_060) + array + bases(chance, 6_305_060)


def planted(chance: random.Random) -> Iterator[str]:
    """200,000 reads of that genome, from either strand, with no mismatch (75%), one (20%) or two."""
    for record in Path("satellites.fa").read_text().splitlines()[1::2]:
        for mismatches in chance.choices(range(3), [75, 20, 5], k=20_000):
            start = chance.randrange(len(record) - READ_LEN)
            read = substituted(chance, record[start : start + READ_LEN], mismatches)
            yield read[::-1].translate(COMPLEMENTS) if chance.getrandbits(1) else read


def one_n(chance: random.Random) -> Iterator[str]:
    with open(data.need("host200k.fq")) as reads:
        for number, line in enumerate(reads):
            offset = chance.randrange(READ_LEN)
            yield f"{line[:offset]}N{line[offset + 1 :]}" if number % 4 == 1 else line


def first_bases(length: int, _: random.Random) -> Iterator[str]:
    """100,000 reads of chrX, cut to a length."""
    with open(data.need("host200k.fq")) as reads:
        for number, line in enumerate(islice(reads, 400_000)):
            yield f"{line[:length]}\n" if number % 2 else line


def chromosome(chance: random.Random, copies: int) -> str:
    """A megabase that ends in a telomere of so many copies."""
    return bases(chance, 1_000_000) + TELOMERE * copies


def telomere_reads(chance: random.Random) -> Iterator[str]:
    """15 kb each: the last 3 kb before the reference's telomere, and four times as much of one as it has."""
    return data.fasta([chromosome(chance, 2000)[-15_000:]] * 1000)


# Each gets a generator with the same seed.
INPUTS: dict[str, Callable[[random.Random], Iterator[str]]] = {
    "satellites.fa": lambda chance: data.fasta(satellites(chance)),
    "satellites.reads.fa": lambda chance: data.fasta(planted(chance)),
    "one-n.fq": one_n,
    "telomere.fa": lambda chance: data.fasta([chromosome(chance, 500)]),
    "telomere.reads.fa": telomere_reads,
    "array.fa": lambda chance: data.fasta([chromosome(chance, 50_000)]),
    "array.query.fa": lambda _: data.fasta([TELOMERE * 166_667]),
    **{f"host.{length}.fq": partial(first_bases, length) for length, _ in SHORT_READS},
}


def prepare() -> None:
    for name in ("chrX.fa", "ecoli.fa", "ecoli-dh1.fa"):
        data.need(name)
    for name, make in INPUTS.items():
        if not Path(name).exists():
            with open(f"{name}.partial", "w") as file:
                file.writelines(make(random.Random(1)))
            Path(f"{name}.partial").rename(name)
    for index in ("satellites.sfx", "chrX.cliffs.sfx", "telomere.sfx", "array.sfx"):
        data.shell(f"sufflow index {index.partition('.')[0]}.fa -o {index}")
    data.shell("sufflow index --compact chrX.fa -o chrX.cliffs.compact.sfx")


def short_reads(runs: int) -> bool:
    """Prints the table, and returns whether both kinds of index gave the same bytes."""
    print_header(["Bases", "sufflow", "Compact, s", "MiB", "Full, s", "MiB", "Compact over full", "Answers"])
    sound = True
    for length, distance in SHORT_READS:
        options = f"find {distance} --max-hits 100 -t 2"
        command = f"sufflow {options} host.{length}.fq -x"
        compact, full = in_turns(f"{command} chrX.cliffs.compact.sfx", f"{command} chrX.cliffs.sfx", runs)
        same = filecmp.cmp("ours.out", "theirs.out", shallow=False)
        figures = [text for it in (compact, full) for text in (f"{it.seconds:.2f}", f"{it.peak_mib:,.0f}")]
        verdict = "the same bytes" if same else answers.DISAGREE
        print_row([str(length), f"`{options}`", *figures, f"**{compact.seconds / full.seconds:.1f}x**", verdict])
        sound &= same
    return sound


def cliffs(runs: int) -> bool:
    """Prints the tables, and returns whether the answers that can be compared agree."""
    prepare()
    print_header(["sufflow", "s", "MiB"])
    for command in COMMANDS:
        timing = measure(f"sufflow {command} -t 2", "ours.out", runs)
        print_row([f"`{command} -t 2`", f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}"])
    return short_reads(runs)
