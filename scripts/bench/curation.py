"""References with genomes added and excluded."""

import json
import os
import random
from collections.abc import Iterable
from pathlib import Path

from . import answers, data
from .tables import print_header, print_row
from .timing import measure, once

TILE = 100
HAPLOTYPES = (5, 50)
# A position, the bases that go, and those that come.
Variant = tuple[int, int, str]


def variants(chance: random.Random, length: int, snps: int, indels: int) -> list[Variant]:
    """Substitutions, and insertions or deletions of 50 to 3,000 bases, of which most are short."""
    found = [(chance.randrange(length), 1, data.bases(chance, 1)) for _ in range(snps)]
    for size in (int(50 * 60 ** chance.random()) for _ in range(indels)):
        gone, new = (size, "") if chance.getrandbits(1) else (0, data.bases(chance, size))
        found.append((chance.randrange(length), gone, new))
    return found


def haplotypes() -> list[str]:
    """Each has a third of the common variants, and a few of its own: about one difference in a thousand bases."""
    names = [f"haplotype{number}.fa" for number in range(1, max(HAPLOTYPES) + 1)]
    if not Path(names[-1]).exists():
        chance, chromosome = random.Random(1), data.chromosome()
        common = variants(chance, len(chromosome), 240_000, 900)
        for name in names:
            own = chance.sample(common, len(common) // 3) + variants(chance, len(chromosome), 10_000, 30)
            pieces, done = [], 0
            for position, gone, new in sorted(own):
                if position >= done:
                    pieces += [chromosome[done:position], new]
                    done = position + gone
            Path("haplotype.partial").write_text("".join([">X\n", *pieces, chromosome[done:], "\n"]))
            Path("haplotype.partial").rename(name)
    return names


def tiles(genomes: Iterable[str], step: int) -> str:
    """A file of the reads without N that start at every so many bases."""
    sequences = (bases for genome in genomes for bases in data.records(genome))
    reads = (bases[start : start + TILE] for bases in sequences for start in range(0, len(bases) - TILE + 1, step))
    with open("scratch.tiles.fa", "w") as file:
        file.writelines(data.fasta(read for read in reads if "N" not in read.upper()))
    return "scratch.tiles.fa"


def screened(options: str) -> tuple[int, int]:
    """The reads that match, and all reads."""
    once(f"sufflow screen -t 2 --verdict-only --summary scratch.json {options}", os.devnull)
    summary = json.loads(Path("scratch.json").read_text())
    return summary["matched"], summary["total"]


def curation(runs: int) -> bool:
    """Prints the table, and returns whether both promises held."""
    print_header(["`index --compact -t 2` of", "s", "MiB", "Bases", "Added", "Masked", "Check"])
    sound = True

    def build(title: str, options: str, reads: str, all_match: bool, rule: str = "") -> None:
        nonlocal sound
        timing = measure(f"sufflow index --compact -t 2 -o scratch.sfx {options} {rule}", os.devnull, runs)
        once("sufflow info --json scratch.sfx", "ours.out")
        info = json.loads(Path("ours.out").read_text())
        matched, total = screened(f"-x scratch.sfx {reads} {rule}")
        held = matched == (total if all_match else 0)
        sound &= held
        check = f"{'' if held else answers.DISAGREE + ': '}{matched:,} of {total:,} tiles match"
        counts = [f"{info[key]:,}" for key in ("bases", "added_bases", "masked_bases")]
        print_row([title, f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}", *counts, check])

    first, *others = strains = [data.need(name) for name in data.STRAINS]
    build("Five strains of *S. aureus*", f"{first} --add {' '.join(others)}", tiles(strains, 1), True)
    host, population = data.need("chrX.fa"), haplotypes()
    build("chrX alone", host, tiles([host], 53), True)
    for count in HAPLOTYPES:
        added = population[:count]
        build(f"chrX and {count} haplotypes", f"{host} --add {' '.join(added)}", tiles(added[-1:], 53), True)
    parasite = data.need("plasmodium.fa")
    notes = []
    for rule in ("", "--sensitive"):
        title = f"chrX without *P. falciparum* {rule}".strip()
        build(title, f"{host} --exclude {parasite}", tiles([parasite], 7), False, rule)
        matched, total = screened(f"-x scratch.sfx {data.need('host200k.fq')} {rule}")
        notes.append(f"With {title}, {matched:,} of the {total:,} reads of host200k.fq match.")
    print("", *notes, sep="\n")
    return sound
