"""`database` and `classify` beside Kraken 2, on real genomes."""

import random
import shutil
from collections import Counter
from itertools import islice
from pathlib import Path

from . import answers, data
from .genomes import Collection, Genome, changed, single_reads
from .tables import print_header, print_row
from .timing import Timing, alternating, in_turns, once

PAIRS = 500_000


def figures(timing: Timing) -> list[str]:
    return [f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}"]


def simulate(name: str, genomes: list[Genome]) -> str:
    """Makes a sample of as many pairs of each genome, by ART, each named by its taxid. Returns its files."""
    files, count = [Path(f"{name}_{mate}.fq") for mate in (1, 2)], PAIRS // len(genomes)
    if not files[1].exists():
        chance, drawn = random.Random(1), list[list[str]]()
        for genome in genomes:
            contigs = [bases.decode() for bases in genome.records() if len(bases) >= 1000]
            Path("scratch.fa").write_text("".join(data.fasta(contigs)))
            data.simulate(f"-p -m 350 -s 50 -rs 1 -i scratch.fa -f {360 * count / sum(map(len, contigs))} -o scratch.r")
            first, second = (Path(f"scratch.r{mate}.fq").read_text().split("\n") for mate in (1, 2))
            for at in chance.sample(range(len(first) // 4), count):
                drawn.append([f"@{genome.taxid}\n{it[4 * at + 1]}\n+\n{it[4 * at + 3]}\n" for it in (first, second)])
        chance.shuffle(drawn)
        for mate, file in enumerate(files):
            file.write_text("".join(pair[mate] for pair in drawn))
    return " ".join(map(str, files))


def shares(collection: Collection, path: Path) -> str:
    """The percentages of the pairs that are called as their own species, and as another."""
    calls = Counter((name, taxid) for _, name, taxid, *_ in answers.rows(path))
    species = [(*(collection.species(int(it)) for it in pair), count) for pair, count in calls.items()]
    right = sum(count for truth, call, count in species if call == truth)
    wrong = sum(count for truth, call, count in species if call and call != truth)
    return f"{100 * right / calls.total():.1f} / {100 * wrong / calls.total():.1f}"


def build_kraken(collection: Collection) -> Timing:
    """Without masking, which would take longer."""
    shutil.rmtree("kraken.db", ignore_errors=True)
    shutil.copytree(collection.taxonomy, "kraken.db/taxonomy")
    with open("scratch.fa", "wb") as library:
        records = ((genome.taxid, bases) for genome in collection.known for bases in genome.records())
        library.writelines(b">s%d|kraken:taxid|%d\n%b\n" % (number, *it) for number, it in enumerate(records))
    data.shell("kraken2-build --no-masking --add-to-library scratch.fa --db kraken.db")
    return once("kraken2-build --build --threads 2 --db kraken.db", "theirs.out")


def beside_kraken(collection: Collection, runs: int) -> bool:
    if not shutil.which("kraken2"):
        print("\nabsent: kraken2")
        return True
    shutil.rmtree("known.db", ignore_errors=True)
    ours, theirs = once(collection.command(collection.known, "known"), "ours.out"), build_kraken(collection)
    files = [[*Path("known.db").iterdir()], [Path("kraken.db/hash.k2d")]]
    sizes = [f"{sum(path.stat().st_size for path in paths) / 1e6:.0f} MB" for paths in files]
    once("kraken2 --version", "theirs.out")
    version = Path("theirs.out").read_text().split()[2]
    print_header(["", "s", "MiB", f"Kraken {version}: s", "MiB", "Faster by", "Right / wrong, %", "Kraken's"])
    print_row(["The build", *figures(ours), *figures(theirs), f"**{theirs.seconds / ours.seconds:.1f}x**", *sizes])
    known = {collection.species(genome.taxid) for genome in collection.known}
    strains = [genome for genome in collection.unseen if collection.species(genome.taxid) in known]
    data.shell(f"cat {(data.need('pacbio.fq') + ' ') * 3}>scratch.fq")
    samples = {
        "New strains": simulate("strains", strains),
        "Absent species": simulate("absent", [genome for genome in collection.unseen if genome not in strains]),
        "Human": simulate("human", [collection.by_name["chrX"]]),
        "15,000 real PacBio reads": "scratch.fq",
        "198,000 real Nanopore reads": data.need("nanopore200.fq"),
    }
    for title, reads in samples.items():
        paired = "--paired" * (" " in reads)
        ours, theirs = in_turns(
            f"sufflow classify -t 2 -d known.db {reads} --kraken-report scratch.k1 --kraken-output scratch.o1",
            f"kraken2 --threads 2 --db kraken.db {paired} {reads} --report scratch.k2 --output scratch.o2",
            runs,
        )
        accuracy = [shares(collection, Path(f"scratch.o{side}")) if paired else "" for side in (1, 2)]
        print_row([title, *figures(ours), *figures(theirs), f"**{theirs.seconds / ours.seconds:.1f}x**", *accuracy])
    return True


def strains(runs: int) -> bool:
    """One species with one genome and with 200, and reads of a strain that is among them and of one that is not."""
    chance, ancestor = random.Random(1), next(data.records(data.need("ecoli.fa"))).encode()
    if not Path("strains.db").exists():
        Path("strains").mkdir(exist_ok=True)
        for number in range(201):
            bases = changed(chance, ancestor, 0.005)
            if number in (137, 200):
                Path(f"strain{number}.fq").write_bytes(single_reads(chance, changed(chance, bases, 0.002), 2_000_000))
            if number < 200:
                Path(f"strains/s{number}.fa").write_bytes(b">s\n%b\n" % bases)
        Path("strains.tsv").write_text("genome\tname\n" + "".join(f"s{number}\tE. coli\n" for number in range(200)))
        for genomes, name in ("strains/s137.fa", "strain"), ("strains", "strains"):
            data.shell(f"sufflow database {genomes} --labels strains.tsv -o {name}.db")
    print_header(["2 million reads", "One strain: s", "200 strains: s", "Times", "Verdict", "Genome"])
    for title, reads in ("Of one of them", "strain137.fq"), ("Of another", "strain200.fq"):
        commands = [
            (f"sufflow classify -t 2 -d {it}.db {reads} --species -", "ours.out") for it in ("strain", "strains")
        ]
        one, many = alternating(commands, runs)
        ((*_, verdict, genome),) = islice(answers.rows(Path("ours.out")), 1, None)
        ratio = f"**{many.seconds / one.seconds:.1f}**"
        print_row([title, f"{one.seconds:.2f}", f"{many.seconds:.2f}", ratio, verdict, genome])
    return True
