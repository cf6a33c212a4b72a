"""The benchmark's files: real ones from Debian's packages, and ones simulated from those.

Every function makes its file in the current folder, unless it is there already.
"""

import gzip
import random
import shutil
import subprocess
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

DOC = "usr/share/doc"
ECOLI = f"{DOC}/ragout/examples/E.Coli/references"
STRAINS = {f"{name}.fa": name for name in ("COL", "JKD6008", "N315", "RF122", "USA300_FPR3757")}
DRAFTS = ("H.Pylori", "S.Aureus", "V.Cholerae")
# File: package, path in it, and the command that turns that into the file.
PACKAGED = {
    "chrX.fa": ("smalt-examples", f"{DOC}/smalt/test/data/hs37chrXtrunc.fa.gz", "zcat"),
    "plasmodium.fa": ("smalt-examples", f"{DOC}/smalt/test/data/genome_1.fa.gz", "zcat"),
    "ecoli.fa": ("ragout-examples", f"{ECOLI}/MG1655-K12.fasta.gz", "zcat"),
    "ecoli-dh1.fa": ("ragout-examples", f"{ECOLI}/DH1.fasta.gz", "zcat"),
    **{
        file: ("ragout-examples", f"{DOC}/ragout/examples/S.Aureus/references/{name}.fasta.gz", "zcat")
        for file, name in STRAINS.items()
    },
    **{
        f"{name}.contigs.fa": ("ragout-examples", f"{DOC}/ragout/examples/{name}/*contigs.fasta.gz", "zcat")
        for name in DRAFTS
    },
    "real_1.fq.gz": ("seqprep-data", f"{DOC}/seqprep/examples/data/multiplex_bad_contam_1.fq.gz", "cat"),
    "real_2.fq.gz": ("seqprep-data", f"{DOC}/seqprep/examples/data/multiplex_bad_contam_2.fq.gz", "cat"),
    "nanopore.fq": ("qcat-examples", f"{DOC}/qcat/examples/qcat/test/data/barcode_1k.fastq.gz", "zcat"),
    "nanopore-long.fq": (
        "python3-nanoget-examples",
        f"{DOC}/python3-nanoget/examples/nanotest/reads.fastq.gz",
        "zcat",
    ),
    "mitochondrion.fa": ("minimap2", f"{DOC}/minimap2/test/MT-human.fa.gz", "zcat"),
    "chloroplast.fa": (
        "python-biopython-doc",
        f"{DOC}/python-biopython-doc/Tests/GenBank/NC_000932.gb.gz",
        r"zcat | sed -n '/^ORIGIN/,$p' | sed 's/^ORIGIN.*/>NC_000932/; t; s/[^a-z]//g'",
    ),
    "16S.fa": ("microbiomeutil-data", "usr/share/microbiomeutil-data/RESOURCES/rRNA16S.gold.fasta", "cat"),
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
# File: the file that it repeats, and how often, so that start-up is little of a run.
REPEATED = {
    **{f"real10_{mate}.fq.gz": (f"real_{mate}.fq.gz", 10) for mate in (1, 2)},
    "pacbio20.fq": ("pacbio.fq", 20),
    "nanopore-long80.fq": ("nanopore-long.fq", 80),
    "nanopore200.fq": ("nanopore.fq", 200),
}
# Genome: pairs asked of it, and ART's seed. Some of chrX's fall in its runs of N, and are not made.
PAIRED = {"chrX.fa": (110_000, 4), "ecoli.fa": (900_000, 5)}
SYNTHETIC_BASES = 20_000_000
VERDICT_JOB = """output = "scratch.job"
references = { host = "chrX.compact.sfx" }
samples = { files = "pairs_?.fq.gz" }

[[steps]]
command = "screen"
reference = "host"
verdict_only = true
clean = "{sample}_1.fq.gz"
clean2 = "{sample}_2.fq.gz"
"""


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
        simulate(f"-i {need(genome)} -c {count} -rs {seed} -o {into}")
        Path(f"{into}.fq").rename(into)
    elif name in REPEATED:
        original, copies = REPEATED[name]
        shell(f"cat {f'{need(original)} ' * copies}>{into}")
    elif name.endswith("200k.fq"):
        shell(f"head -n 800000 {need(name.replace('200k', ''))} >{into}")
    elif name.endswith(".tenth.fa"):
        header, *lines = Path(need(name.replace(".tenth", ""))).read_text().splitlines(keepends=True)
        Path(into).write_text("".join([header, *lines[: len(lines) // 10]]))
    elif name.endswith((".gz", ".bgz")):
        plain, suffix = name.rsplit(".", 1)
        shell(f"{'gzip' if suffix == 'gz' else 'bgzip -@ 2'} -c {need(plain)} >{into}")
    else:
        with open(into, "w") as file:
            file.writelines(GENERATED[name](random.Random(1)))


def simulate(options: str) -> None:
    if not shutil.which("art_illumina"):
        raise SystemExit("reads are simulated by ART: apt-get install art-nextgen-simulation-tools")
    shell(f"art_illumina -ss HS25 -l 150 -na -q {options}")


def mates(mate: int) -> Iterator[str]:
    """One file of a million pairs, of which every tenth is from chrX and the rest from E. coli."""
    for genome, (count, seed) in PAIRED.items():
        if not Path(f"{genome}.ready").exists():
            simulate(f"-p -m 400 -s 40 -i {need(genome)} -c {count} -rs {seed} -o {genome}.mate")
            Path(f"{genome}.ready").touch()
    with open(f"chrX.fa.mate{mate}.fq") as host, open(f"ecoli.fa.mate{mate}.fq") as foreign:
        for _ in range(100_000):
            yield from chain(islice(host, 4), islice(foreign, 36))


def mixed(_: random.Random) -> Iterator[str]:
    """Ten million reads, half of them from chrX: enough that start-up is little of a run."""
    for name in ["host.fq", "foreign.fq"] * 5:
        yield Path(need(name)).read_text()


def records(name: str) -> Iterator[str]:
    """The bases of each record of a FASTA file."""
    return ("".join(record.splitlines()[1:]) for record in ("\n" + Path(name).read_text()).split("\n>")[1:])


def adapters(_: random.Random) -> Iterator[str]:
    """5,000 of the real Illumina reads, from a part of the run that is rich in adapters."""
    with gzip.open(need("real_1.fq.gz"), "rt") as reads:
        yield from fasta(line.strip().replace(".", "N") for line in islice(reads, 160_001, 180_000, 4))


def amplicons(genes: Iterable[str]) -> Iterator[str]:
    """Reads of 250 bases that start every 50 bases of each gene."""
    return fasta(gene[start : start + 250] for gene in genes for start in range(0, len(gene) - 250, 50))


def fasta(records: Iterable[str]) -> Iterator[str]:
    return (f">s{number}\n{letters}\n" for number, letters in enumerate(records))


def bases(chance: random.Random, count: int) -> str:
    return "".join(chance.choices("ACGT", k=count))


def chromosome() -> str:
    """The letters of chrX."""
    return "".join(Path(need("chrX.fa")).read_text().splitlines()[1:]).upper()


def changed(chance: random.Random, base: str) -> str:
    return chance.choice([other for other in "ACGT" if other != base])


def drawn(chance: random.Random, length: int) -> Iterator[str]:
    """Pieces of chrX without end, from anywhere outside its runs of N."""
    letters = chromosome()
    starts = iter(lambda: chance.randrange(len(letters) - length), None)
    return (piece for piece in (letters[start : start + length] for start in starts) if "N" not in piece)


def diverged(chance: random.Random, rate: float, length: int = 150) -> Iterator[str]:
    """The first bases of 50,000 host reads, with a share of them changed."""

    def misread(base: str) -> str:
        return changed(chance, base) if chance.random() < rate else base

    with open(need("host.fq")) as reads:
        for number, line in enumerate(islice(reads, 200_000)):
            kept = line.strip()[:length] + "\n" if number % 2 else line
            yield "".join(map(misread, kept.strip())) + "\n" if number % 4 == 1 else kept


def ancient(chance: random.Random, source: str) -> Iterator[str]:
    """200,000 fragments of 30 bases or more, 50 on average. C reads as T at the start, and G as A at the end: three
    in ten at the last base, half as many at each base further in, and one in fifty anywhere."""

    def damaged(base: str, before: int, after: int) -> str:
        is_hit = base in "CG" and chance.random() < 0.02 + 0.3 * 0.5 ** (before if base == "C" else after)
        return {"C": "T", "G": "A"}[base] if is_hit else base

    with open(need(source)) as reads:
        for number, line in enumerate(islice(reads, 1, 800_000, 4)):
            fragment = line.strip()[: 30 + int(chance.expovariate(1 / 20))]
            read = "".join(damaged(base, at, len(fragment) - 1 - at) for at, base in enumerate(fragment))
            yield f"@ancient{number}\n{read}\n+\n{'I' * len(read)}\n"


def tenth(_: random.Random) -> Iterator[str]:
    """A million reads, of which every tenth is from chrX."""
    with open(need("host.fq")) as host, open(need("foreign.fq")) as foreign:
        for _read in range(100_000):
            yield from chain(islice(host, 4), islice(foreign, 36))


def pieces(chance: random.Random) -> Iterator[str]:
    """1,000 pieces of chrX, 20 bases each."""
    return fasta(islice(drawn(chance, 20), 1000))


def guides() -> list[str]:
    """100 guides of 20 bases that NGG follows in chrX."""
    sites = (site for site in drawn(random.Random(1), 23) if site.endswith("GG"))
    return [site[:20] for site in islice(sites, 100)]


def long_reads(chance: random.Random, rate: float) -> Iterator[str]:
    """5,000 reads of 5 kb of chrX, with a share of their bases changed, dropped or doubled."""

    def misread(base: str) -> str:
        return chance.choice([changed(chance, base), "", base * 2]) if chance.random() < rate else base

    for number, piece in enumerate(islice(drawn(chance, 5000), 5000)):
        read = "".join(map(misread, piece))
        yield f"@long{number}\n{read}\n+\n{'.' * len(read)}\n"


GENERATED: dict[str, Callable[[random.Random], Iterator[str]]] = {
    "16S-half.fa": lambda _: fasta(islice(records(need("16S.fa")), 0, None, 2)),
    "16S-reads.fa": lambda _: amplicons(islice(records(need("16S.fa")), 1, None, 2)),
    "mitochondrion-reads.fa": lambda _: amplicons(records(need("mitochondrion.fa"))),
    # Its own 16S gene.
    "chloroplast-reads.fa": lambda _: amplicons(bases[101_011:102_502] for bases in records(need("chloroplast.fa"))),
    "adapters.fa": adapters,
    "drafts.fa": lambda _: fasta(bases for name in DRAFTS for bases in records(need(f"{name}.contigs.fa"))),
    "ancient.fq": lambda chance: ancient(chance, "host.fq"),
    "ancient-foreign.fq": lambda chance: ancient(chance, "foreign.fq"),
    "diverged.fq": lambda chance: diverged(chance, 0.05),
    "diverged10.fq": lambda chance: diverged(chance, 0.1),
    "short.fq": lambda chance: diverged(chance, 0.03, 50),
    "tenth.fq": tenth,
    "guides.fa": lambda _: (f">{guide}NGG\n{guide}\n" for guide in guides()),
    "guides.txt": lambda _: (f"{guide}NGG\n" for guide in guides()),
    "long.fq": lambda chance: long_reads(chance, 0.05),
    "long10.fq": lambda chance: long_reads(chance, 0.1),
    "mixed.fq": mixed,
    "mixed.fa": lambda chance: fasta(line for text in mixed(chance) for line in text.splitlines()[1::4]),
    "pairs_1.fq": lambda _: mates(1),
    "pairs_2.fq": lambda _: mates(2),
    "pieces.fa": pieces,
    "verdict.toml": lambda _: iter([VERDICT_JOB]),
    "random.fa": lambda chance: fasta([bases(chance, SYNTHETIC_BASES)]),
    "homopolymer.fa": lambda _: fasta(["A" * SYNTHETIC_BASES]),
    "satellite.fa": lambda chance: fasta([bases(chance, 171) * (SYNTHETIC_BASES // 171)]),
    "copies.fa": lambda chance: fasta([bases(chance, SYNTHETIC_BASES // 200)] * 200),
}
