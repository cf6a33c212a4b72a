"""Near matches: which reads they call beside the aligners, what they cost, and what suits which sample."""

import json
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from . import data, scale
from .curation import screened
from .tables import print_header, print_row
from .timing import alternating, once

Ready = Callable[[str], str]
SHORT_READS = ["host200k.fq", "diverged.fq", "diverged10.fq", "short.fq", "parasite.fq", "foreign200k.fq"]
# Reads of E. coli, and minimap2's preset for them.
LONG_READS = {"pacbio.fq": "map-pb", "nanopore.fq": "map-ont"}
# Each writes SAM for the reads that follow it.
ALIGNERS = {
    "minimap2": "minimap2 -t 2 -ax sr {chrX.mmi}",
    "bowtie2": "bowtie2 -p 2 -x {chrX.bowtie2} -U",
    "bowtie2 --very-sensitive-local": "bowtie2 -p 2 --very-sensitive-local -x {chrX.bowtie2} -U",
}


def present(names: list[str]) -> list[str]:
    """Those whose program is on PATH. The others get a row that says so."""
    for name in names:
        if not shutil.which(name.split()[0]):
            print_row([f"absent: {name}"])
    return [name for name in names if shutil.which(name.split()[0])]


def aligned(command: str) -> int:
    """The reads that have a primary alignment."""
    once(f"{command} | awk '!/^@/ && $2 < 256 && int($2 / 4) % 2 == 0' | wc -l", "theirs.out")
    return int(Path("theirs.out").read_text())


def calls(ready: Ready) -> bool:
    samples = [*(("chrX", reads) for reads in SHORT_READS), *(("ecoli", reads) for reads in LONG_READS)]
    print_header(["Rule", *(reads for _, reads in samples)])

    def row(rule: str, count: Callable[[str, str], int | None]) -> None:
        counts = (count(genome, data.need(reads)) for genome, reads in samples)
        print_row([f"`{rule}`", *("" if called is None else f"{called:,}" for called in counts)])

    def ours(rule: str) -> Callable[[str, str], int]:
        return lambda genome, reads: screened(ready(f"{rule} -x {{{genome}.compact.sfx}} {reads}"))[0]

    def deacon(genome: str, reads: str) -> int:
        once(ready(f"deacon filter {{{genome}.deacon}} {reads} --summary scratch.json"), os.devnull)
        return int(json.loads(Path("scratch.json").read_text())["seqs_out"])

    def aligner(name: str) -> Callable[[str, str], int | None]:
        def count(genome: str, reads: str) -> int | None:
            if genome == "chrX":
                return aligned(ready(f"{ALIGNERS[name]} {reads}"))
            return aligned(f"minimap2 -t 2 -ax {LONG_READS[reads]} {genome}.fa {reads}") if name == "minimap2" else None

        return count

    for rule in ("", "--sensitive"):
        row(f"sufflow screen {rule}".strip(), ours(rule))
    for peer in present(["deacon", *ALIGNERS]):
        row(peer, deacon if peer == "deacon" else aligner(peer))
    return True


def whole_genome(root: Path, bases: int, reads: int, min_length: int = 31) -> str:
    """A compact index of the synthetic genome."""
    scale.synthesize(root, "whole", bases, reads)
    index = f"scratch.whole{min_length}.sfx"
    if not Path(index).exists():
        data.shell(f"sufflow index --compact -l {min_length} whole.fa -o {index}")
    return index


def speed(ready: Ready, root: Path, bases: int, reads: int, runs: int) -> bool:
    whole, host = whole_genome(root, bases, reads), "-x {chrX.compact.sfx}"
    reads_of = ["host.fq", "foreign.fq", "parasite.fq", "long10.fq"]
    screens = [
        *(f"{host} {{{name}}} {output}" for name in reads_of for output in ("--clean -", "--summary -")),
        f"{host} {{host.fq}} --calls -",
        *(f"-x {{ecoli.compact.sfx}} {{pacbio20.fq}} {output}" for output in ("--clean -", "--summary -")),
        *(f"-x {whole} {sample} --clean -" for sample in ("{foreign.fq}", "whole.fq")),
    ]
    print_header(["`sufflow screen -t 2`", "s", "MiB", "`--sensitive`: s", "MiB", "Ratio"])
    for options in map(ready, screens):
        commands = [(f"sufflow screen -t 2 {options} {rule}", os.devnull) for rule in ("", "--sensitive")]
        timings = alternating(commands, runs)
        figures = [text for timing in timings for text in (f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}")]
        print_row([f"`{options}`", *figures, f"{timings[1].seconds / timings[0].seconds:.2f}"])

    print_header(["`tenth.fq` against chrX", "s", "MiB", "Times that of sufflow"])
    peers = {name: f"{ALIGNERS[name]} {{tenth.fq}}" for name in present([*ALIGNERS])}
    # Without alignment, minimap2 is at its quickest.
    quickest = {"minimap2, PAF": "minimap2 -t 2 -x sr {chrX.mmi} {tenth.fq}"} if "minimap2" in peers else {}
    named = {"sufflow screen --sensitive": f"sufflow screen -t 2 --sensitive {host} {{tenth.fq}} --clean -"}
    named |= quickest | peers
    timings = alternating([(ready(command), os.devnull) for command in named.values()], runs)
    for name, timing in zip(named, timings, strict=True):
        ratio = timing.seconds / timings[0].seconds
        print_row([f"`{name}`", f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}", f"{ratio:.0f}"])
    return True


def advice(ready: Ready, root: Path, bases: int, reads: int) -> bool:
    """True and false calls under several rules. No read that is screened against the large genome is of it."""
    samples = [
        *(("chrX", name) for name in ("diverged.fq", "short.fq", "ancient.fq", "parasite.fq")),
        *(("whole", name) for name in ("foreign.fq", "ancient-foreign.fq", "pacbio.fq")),
    ]
    print_header(["Index", "Rule", *(f"`{name}` against {genome}" for genome, name in samples)])
    for length, rules in (
        (31, ["", "--sensitive", "--min-score 25"]),
        (24, ["-l 24", "--sensitive", "--min-score 25"]),
    ):
        data.shell(f"sufflow index --compact -l {length} {data.need('chrX.fa')} -o scratch.sfx")
        indexes = {"chrX": "scratch.sfx", "whole": whole_genome(root, bases, reads, length)}
        for rule in rules:
            counts = (screened(f"{rule} -x {indexes[genome]} {data.need(name)}") for genome, name in samples)
            print_row([f"`-l {length}`", f"`{rule}`" if rule else "", *(f"{matched:,}" for matched, _ in counts)])
    amplicons()
    return True


def amplicons() -> None:
    """Reads of bacterial 16S genes, and of an organelle, against that organelle."""
    print_header(["Index", "Rule", "Bacterial reads", "The organelle's reads"])
    for organelle in ("mitochondrion", "chloroplast"):
        for options in ("", f" --exclude {data.need('16S-half.fa')} --sensitive"):
            reference = data.need(f"{organelle}.fa") + options
            data.shell(f"sufflow index --compact {reference} -o scratch.sfx")
            for rule in ("", "--sensitive", "--min-fraction 0.9"):
                samples = ("16S-reads.fa", f"{organelle}-reads.fa")
                counts = (screened(f"{rule} -x scratch.sfx {data.need(name)}") for name in samples)
                print_row([reference, rule, *(f"{matched:,} of {total:,}" for matched, total in counts)])
