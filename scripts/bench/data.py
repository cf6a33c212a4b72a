"""The benchmark's files: real ones from Debian's packages, and ones simulated from those.

Every function makes its file in the current folder, unless it is there already.
"""

import random
import shutil
import subprocess
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

DOC = "usr/share/doc"
ECOLI = f"{DOC}/ragout/examples/E.Coli/references"
# File: package, path in it, and the command that turns that into the file.
PACKAGED = {
    "chrX.fa": ("smalt-examples", f"{DOC}/smalt/test/data/hs37chrXtrunc.fa.gz", "zcat"),
    "plasmodium.fa": ("smalt-examples", f"{DOC}/smalt/test/data/genome_1.fa.gz", "zcat"),
    "ecoli.fa": ("ragout-examples", f"{ECOLI}/MG1655-K12.fasta.gz", "zcat"),
    "ecoli-dh1.fa": ("ragout-examples", f"{ECOLI}/DH1.fasta.gz", "zcat"),
    "real_1.fq.gz": ("seqprep-data", f"{DOC}/seqprep/examples/data/multiplex_bad_contam_1.fq.gz", "cat"),
    "pacbio.fq": (
        "wtdbg2-examples",
        f"{DOC}/wtdbg2-examples/selfSampleData.tar.gz",
        "tar -xzO selfSampleData/pacbio_filtered.fastq | awk 'NR <= 20000'",
    ),
}
# File: genome, reads asked of each record, and ART's seed.
SIMULATED = {
    "host.fq": ("chrX.fa", 1_056_000, 1),
    "foreign.fq": ("ecoli.fa", 1_000_000, 2),
    "parasite.fq": ("plasmodium.fa", 14_300, 3),
}
SYNTHETIC_BASES = 20_000_000


def shell(command: str) -> None:
    """Runs a command of this package's own, and shows its messages only if it fails."""
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", command], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"failed: {command}\n{done.stderr[-2000:]}")


def need(name: str) -> str:
    """Makes a file if it is missing, and returns its name."""
    if not Path(name).exists():
        make(name, f"{name}.partial")
        Path(f"{name}.partial").rename(name)
    return name


def make(name: str, into: str) -> None:
    if name in PACKAGED:
        package, path, convert = PACKAGED[name]
        if not Path(package).exists():
            shell(f"apt-get download {package}; dpkg-deb -x {package}_*.deb {package}; rm {package}_*.deb")
        shell(f"<{package}/{path} {convert} >{into}")
    elif name in SIMULATED:
        genome, count, seed = SIMULATED[name]
        if not shutil.which("art_illumina"):
            raise SystemExit("reads are simulated by ART: apt-get install art-nextgen-simulation-tools")
        shell(f"art_illumina -ss HS25 -l 150 -na -q -i {need(genome)} -c {count} -rs {seed} -o {into}")
        Path(f"{into}.fq").rename(into)
    elif name.endswith("200k.fq"):
        shell(f"head -n 800000 {need(name.replace('200k', ''))} >{into}")
    elif name.endswith(".tenth.fa"):
        header, *lines = Path(need(name.replace(".tenth", ""))).read_text().splitlines(keepends=True)
        Path(into).write_text("".join([header, *lines[: len(lines) // 10]]))
    elif name.endswith((".gz", ".bgz")):
        plain, suffix = name.rsplit(".", 1)
        shell(f"{'gzip' if suffix == 'gz' else 'bgzip'} -c {need(plain)} >{into}")
    else:
        with open(into, "w") as file:
            file.writelines(GENERATED[name](random.Random(1)))


def fasta(records: Iterable[str]) -> Iterator[str]:
    return (f">s{number}\n{letters}\n" for number, letters in enumerate(records))


def bases(chance: random.Random, count: int) -> str:
    return "".join(chance.choices("ACGT", k=count))


def diverged(chance: random.Random) -> Iterator[str]:
    """50,000 host reads with 5% of their bases changed."""

    def changed(base: str) -> str:
        return chance.choice([other for other in "ACGT" if other != base]) if chance.random() < 0.05 else base

    with open(need("host.fq")) as reads:
        for number, line in enumerate(islice(reads, 200_000)):
            yield "".join(map(changed, line.strip())) + "\n" if number % 4 == 1 else line


def pieces(chance: random.Random) -> Iterator[str]:
    """1,000 pieces of chrX, 20 bases each, from anywhere outside its runs of N."""
    letters = "".join(Path(need("chrX.fa")).read_text().splitlines()[1:]).upper()
    starts = iter(lambda: chance.randrange(len(letters) - 20), None)
    drawn = (letters[start : start + 20] for start in starts)
    return fasta(islice((piece for piece in drawn if "N" not in piece), 1000))


GENERATED: dict[str, Callable[[random.Random], Iterator[str]]] = {
    "diverged.fq": diverged,
    "pieces.fa": pieces,
    "random.fa": lambda chance: fasta([bases(chance, SYNTHETIC_BASES)]),
    "homopolymer.fa": lambda _: fasta(["A" * SYNTHETIC_BASES]),
    "satellite.fa": lambda chance: fasta([bases(chance, 171) * (SYNTHETIC_BASES // 171)]),
    "copies.fa": lambda chance: fasta([bases(chance, SYNTHETIC_BASES // 200)] * 200),
}
