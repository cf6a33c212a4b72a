"""A synthetic genome of a mammal's size: building its index, and searching it from a cold and a warm cache."""

import os
import shutil
import subprocess
from pathlib import Path

from . import answers, data
from .tables import print_header, print_row
from .timing import Timing, once

SEARCHES = ["find -k 2", "mems", "screen --clean -"]


def synthesize(root: Path, name: str, bases: int, reads: int) -> None:
    if not Path(f"{name}.ready").exists():
        cargo = ["cargo", "run", "-q", "--release", "--manifest-path", str(root / "Cargo.toml"), "--example"]
        options = f"synthesize -- --bases {bases} --genome {name}.fa --reads {reads} --planted {name}.fq"
        subprocess.run([*cargo, *options.split()], check=True)
        Path(f"{name}.ready").touch()


def evict(*names: str) -> None:
    """Drops files from the page cache."""
    for name in names:
        with open(name, "rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def report(command: str, timing: Timing, note: str = "") -> None:
    print_row([f"`{command}`", f"{timing.seconds:.1f}", f"{timing.peak_mib:,.0f}", note])


def foreign_reads(count: int) -> str:
    foreign = data.need("foreign.fq")
    data.shell(f"for _ in $(seq {max(1, count // 1_000_000)}); do cat {foreign}; done >scratch.fq")
    return "scratch.fq"


def build(command: str, index: str, bases: int) -> None:
    command = f"{command} -o {index}"
    timing = once(command, os.devnull)
    size = Path(index).stat().st_size
    report(command, timing, f"{1e9 * timing.seconds / bases:.0f} ns and {size / bases:.2f} bytes a base")


def check_planted(index: str, sample: str, reads: int) -> bool:
    """A read's name says where it was planted, with how many mismatches."""
    command = f"sufflow find -k 2 -t 2 -x {index} {sample}"
    count = r"""{ split($1, p, ":") } p[2] == $2 && p[3] == $3 && p[4] == $5 && p[5] == $6 { n++; last = $2 }
        END { print n + 0, NR - 1, last }"""
    timing = once(f"{command} | LC_ALL=C awk '{count}'", "planted.out")
    found, hits, last = Path("planted.out").read_text().split()
    verdict = "" if int(found) == reads else f"{answers.DISAGREE}: "
    note = f"{verdict}{int(found):,} of {reads:,} planted reads found, up to {last}, in {int(hits):,} hits"
    report(f"{command}, checked", timing, note)
    return int(found) == reads


def cold_and_warm(command: str, index: str) -> None:
    evict(index)
    cold = once(command, os.devnull)
    report(command, once(command, os.devnull), f"{cold.seconds:.1f} s with the index out of the cache")


def squeezed() -> None:
    """Searches with half as much memory left as the index takes; this process holds the rest."""
    left = Path("whole.sfx").stat().st_size // 2
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    evict("whole.sfx")
    ballast = b"\1" * max(0, installed - left - (1 << 29))
    data.shell("head -n 800000 whole.fq >scratch.few.fq")
    for search in SEARCHES:
        command = f"sufflow {search} -t 2 -m {left >> 20}M -x whole.sfx scratch.few.fq"
        report(command, once(command, os.devnull), "200,000 reads, and memory for half of the index")
    del ballast


def scale(root: Path, bases: int, reads: int) -> bool:
    """Measures at a tenth of the reference and of the reads, and at full size."""
    print_header(["Command", "s", "MiB", "Note"])
    sound = True
    for name, length in [("tenth", bases // 10), ("whole", bases)]:
        planted = reads if name == "whole" else reads // 10
        synthesize(root, name, length, planted)
        build(f"sufflow index -t 2 -m 2G {name}.fa", f"{name}.sfx", length)
        data.shell(f"head -n {4 * (reads // 10)} {name}.fq >scratch.fq")
        for search in SEARCHES:
            if name == "whole":
                cold_and_warm(f"sufflow {search} -t 2 -x whole.sfx whole.fq", "whole.sfx")
            command = f"sufflow {search} -t 2 -x {name}.sfx scratch.fq"
            report(command, once(command, os.devnull), f"{reads // 10:,} reads")
        sound &= check_planted(f"{name}.sfx", f"{name}.fq", planted)
    cold_and_warm(f"sufflow screen --clean - -t 2 -x whole.sfx {foreign_reads(reads)}", "whole.sfx")
    squeezed()
    evict("whole.sfx")
    return sound


def depletion(root: Path, bases: int, reads: int) -> bool:
    """Compact indexes of the whole genome, beside Deacon's frozen one."""
    print_header(["Command", "s", "MiB", "Note"])
    synthesize(root, "whole", bases, reads)
    samples = ["whole.fq", foreign_reads(reads)]
    for options in ("--compact -l 45", "--compact"):
        build(f"sufflow index {options} -t 2 -m 2G whole.fa", "whole.compact.sfx", bases)
    for sample in samples:
        cold_and_warm(f"sufflow screen --clean - -t 2 -x whole.compact.sfx {sample}", "whole.compact.sfx")
    if shutil.which("deacon"):
        build("deacon index build -t 2 whole.fa", "scratch.deacon", bases)
        build("deacon index freeze scratch.deacon", "scratch.frozen", bases)
        for sample in samples:
            cold_and_warm(f"deacon filter -t 2 -d scratch.frozen {sample}", "scratch.frozen")
    else:
        print_row(["absent: deacon", "", "", ""])
    return check_planted("whole.compact.sfx", "whole.fq", reads)


def wide(root: Path, options: str) -> bool:
    """More than 2^32 bases. The reads are spread evenly, so some lie beyond that."""
    bases, reads = 4_400_000_000, 100_000
    print_header(["Command", "s", "MiB", "Note"])
    synthesize(root, "wide", bases, reads)
    build(f"sufflow index {options} -t 2 wide.fa", "scratch.sfx", bases)
    return check_planted("scratch.sfx", "wide.fq", reads)
