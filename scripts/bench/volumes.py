"""A database that is larger than the memory, and one that grows: synthetic genomes in genera of four species."""

import filecmp
import os
import random
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import answers, data
from .genomes import diverged, random_bases, single_reads
from .scale import evict, report
from .tables import print_header
from .timing import alternating, once

GENOMES, LENGTH, APPENDS = 800, 5_000_000, 20


def community(name: str, genomes: int, length: int, reads: int) -> None:
    """Each species differs from its genus' ancestor by 3%, and its reads from it by 0.8%. Four more genomes wait
    beside the folder. A genus' species are numbered far apart, so that they arrive at different times."""
    if Path(f"{name}.tsv").exists():
        return
    chance, rows, genera = random.Random(1), ["genome\tlineage\n"], genomes // 4
    with open(f"{name}.fq", "wb") as sample:
        for genus in range(genera + 1):
            ancestor, folder = random_bases(chance, length), Path(name if genus < genera else f"{name}-new")
            folder.mkdir(exist_ok=True)
            for species in range(4):
                bases, number = diverged(chance, ancestor, 8), species * genera + genus + (genus == genera) * genomes
                (folder / f"g{number}.fa").write_bytes(b">s\n%b\n" % bases)
                rows.append(f"g{number}\td__D;g__G{genus};s__G{genus} s{species}\n")
                sample.write(single_reads(chance, diverged(chance, bases, 2), reads // genomes * (genus < genera)))
    Path(f"{name}.tsv").write_text("".join(rows))


@contextmanager
def limited(mib: int) -> Iterator[str]:
    """What to put before a command to run it under a real limit on memory; nothing without the right to set one."""
    for parent, file in ("/sys/fs/cgroup", "memory.max"), ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"):
        group = Path(parent, f"sufflow-benchmark-{os.getpid()}")
        try:
            group.mkdir()
        except OSError:
            continue
        try:
            if (group / file).exists():
                (group / file).write_text(str(mib << 20))
                yield f"echo $$ >{group}/cgroup.procs; "
                return
        finally:
            group.rmdir()
    yield ""


def build(genomes: str, name: str, database: str, options: str = "") -> str:
    return (
        f"sufflow database -t 2 -m 1G {genomes} --labels {name}.tsv --volume-size 500M -o {database} {options}".strip()
    )


def growth(name: str, genomes: int) -> None:
    """Builds of a quarter, of half and of all of the genomes."""
    for count in genomes // 4, genomes // 2, genomes:
        shutil.rmtree(f"{name}.db", ignore_errors=True)
        timing = once(build(f"$(seq -f {name}/g%.0f.fa 0 {count - 1})", name, f"{name}.db"), os.devnull)
        size = sum(file.stat().st_size for file in Path(f"{name}.db").iterdir())
        report(f"database of {count:,} genomes", timing, f"{size / 1e6:,.0f} MB")


def searches(runs: int) -> bool:
    search = "sufflow classify -t 2 many.fq --species scratch.{0}.tsv --kraken-output scratch.{0}.out -d"
    whole, turns = search.format("whole") + " many.db", search.format("turns") + " many.db -m 1G"
    shutil.rmtree("grown.db", ignore_errors=True)
    each = GENOMES // APPENDS
    for first in range(0, GENOMES, each):
        data.shell(build(f"$(seq -f many/g%.0f.fa {first} {first + each - 1})", "many", "grown.db", "--append"))
    commands = [whole, turns, search.format("grown") + " grown.db"]
    in_memory, in_turns, grown = alternating([(command, os.devnull) for command in commands], runs)
    is_same = all(filecmp.cmp(f"scratch.whole.{end}", f"scratch.turns.{end}", shallow=False) for end in ("tsv", "out"))
    report("classify, all in memory", in_memory)
    bytes_are = "the same bytes" if is_same else answers.DISAGREE
    report("classify -m 1G", in_turns, f"{in_turns.seconds / in_memory.seconds:.2f} times; {bytes_are}")
    calls = zip(*(answers.rows(Path(f"scratch.{it}.out")) for it in ("whole", "grown")), strict=True)
    agreements = [one[2] == other[2] for one, other in calls]
    note = (
        f"{grown.seconds / in_memory.seconds:.2f} times; {100 * sum(agreements) / len(agreements):.3f}% of calls agree"
    )
    report(f"classify, after {APPENDS} appends", grown, note)
    with limited(1024) as prefix:
        for command, title in (whole, "classify, cold"), (prefix + turns, "classify -m 1G, cold"):
            evict("many.fq", *map(str, Path("many.db").iterdir()))
            note = "in a cgroup of 1 GiB" if command != whole and prefix else "without a limit on the page cache"
            report(title, once(command, os.devnull), note)
    return is_same


def volumes(reads: int, runs: int) -> bool:
    community("many", GENOMES, LENGTH, reads)
    community("tiny", 20_000, 10_000, 1_000_000)
    print_header(["", "s", "MiB", ""])
    growth("many", GENOMES)
    is_sound = searches(runs)
    report(
        "--append of the folder and 4 new genomes",
        once(build("many many-new", "many", "many.db", "--append"), os.devnull),
    )
    growth("tiny", 20_000)
    report(
        "classify of a million reads",
        once("ulimit -n 64; sufflow classify -t 2 -d tiny.db tiny.fq", os.devnull),
        "with 64 open files",
    )
    return is_sound
