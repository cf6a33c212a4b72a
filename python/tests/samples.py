"""A genome, reads of it, and the command to hold the module to."""

import random
import subprocess
import sysconfig
from pathlib import Path

COMMAND = Path(sysconfig.get_path("scripts")) / "sufflow"
CHANCE = random.Random(1)
GENOME = {name: "".join(CHANCE.choices("ACGT", k=20_000)) for name in ("chr1", "chr2")}
GENOME["copy"] = GENOME["chr1"][:3000]


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def simulated(number):
    record = CHANCE.choice(["chr1", "chr2"])
    start = CHANCE.randrange(19_000)
    read = GENOME[record][start : start + 100]
    changed = [read, reverse_complement(read), read[:40] + "N" + read[41:], read[:50] + read[51:], read[::-1]]
    return changed[number % len(changed)]


READS = [simulated(number) for number in range(500)]


def command(folder, line, reads="reads.fa"):
    done = subprocess.run([COMMAND, *line.split(), "-x", "ref.sfx", reads], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr
    return [row.split("\t") for row in done.stdout.decode().splitlines()]


def rows(results, names):
    return [["." if getattr(it, name) is None else str(getattr(it, name)) for name in names] for it in results]
