"""The verdicts of `classify` on mixtures whose species are known."""

import random
import shutil
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import data
from .genomes import Collection, Genome, noisy_reads, pairs
from .tables import print_header, print_row

# By sequence Shigella is E. coli, and two coronaviruses of one species differ by a fifth. None of them is left out.
ODD_ONES = ("shigella", "sars", "chrX", "plasmodium")


class Judge:
    """Counts the species that are rightly and wrongly present, for each kind of sample."""

    def __init__(self, collection: Collection) -> None:
        self.collection, self.chance = collection, random.Random(1)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        self.known: set[int] = set()
        data.shell(collection.command(collection.known + collection.unseen, "whole"))

    def leave_out(self, genomes: list[Genome]) -> None:
        shutil.rmtree("scratch.db", ignore_errors=True)
        data.shell("cp -al whole.db scratch.db")
        data.shell("sufflow database -o scratch.db " + " ".join(f"--remove {genome.name}" for genome in genomes))
        self.known = {self.collection.species(it.taxid) for it in self.collection.by_name.values() if it not in genomes}

    def run(self, kind: str, reads: Iterable[bytes], taxids: Iterable[int], layout: str = "--interleaved") -> None:
        command = f"sufflow classify -q -d scratch.db - {layout} --species -".split()
        table = subprocess.run(command, input=b"".join(reads), capture_output=True, check=True).stdout.decode()
        rows = [line.split("\t") for line in table.splitlines()[1:]]
        present, truth = {int(row[0]) for row in rows if row[7] == "present"}, set(map(self.collection.species, taxids))
        called = {int(row[0]) for row in rows if int(row[2]) >= 10}
        found, wanted = len(present & truth), len(truth & self.known)
        self.counts[kind].update(samples=1, wanted=wanted, found=found, false=len(present - truth))
        self.counts[kind].update(by_reads=len(called - truth))

    def mix(self, kind: str, parts: list[tuple[Genome, int]]) -> None:
        reads = (read for genome, count in parts for read in pairs(self.chance, genome.bases, count))
        self.run(kind, reads, (genome.taxid for genome, _ in parts))


def neighbours(collection: Collection) -> Iterator[tuple[Genome, Genome]]:
    """Each unseen genome, with one of each other known species of its genus."""
    species, others = collection.species, {collection.species(it.taxid): it for it in collection.known}
    others |= {species(genome.taxid): genome for genome in collection.unseen if species(genome.taxid) in others}
    for major in collection.unseen:
        for taxid, minor in others.items():
            if (
                taxid != species(major.taxid)
                and collection.nodes[taxid][0] == collection.nodes[species(major.taxid)][0]
            ):
                yield major, minor


def contaminated(judge: Judge) -> None:
    """A bacterium's reference with 60 human contigs, with the host in the database and without."""
    collection, host = judge.collection, judge.collection.by_name["chrX"]
    species = {collection.species(genome.taxid): genome for genome in collection.known}
    strain = next(genome for genome in collection.unseen if collection.species(genome.taxid) in species)
    dirty = Genome(Path("scratch.fa").resolve(), collection.species(strain.taxid))
    contigs = [species[dirty.taxid].bases, *(host.bases[at : at + 1500] for at in range(0, 60_000_000, 1_000_000))]
    dirty.path.write_bytes(b"".join(b">c%d\n%b\n" % contig for contig in enumerate(contigs)))
    for genomes in [dirty, host], [dirty]:
        data.shell(collection.command(genomes, "scratch"))
        judge.known = {genome.taxid for genome in genomes}
        for of_host in 300, 3000, 100_000:
            for own in [], [(strain, 200)], [(strain, 1000)]:
                judge.mix("Human, and a reference with human contigs", [(host, of_host), *own])


def mixtures(collection: Collection) -> bool:
    judge = Judge(collection)
    for genome in (it for it in collection.by_name.values() if not it.name.startswith(ODD_ONES)):
        judge.leave_out([genome])
        for count in 20, 200, 1000, 5000, 40_000:
            judge.mix(
                f"One genome that is left out, {'20' if count == 20 else '200 to 40,000'} pairs", [(genome, count)]
            )
        for rate, quality in ((0.07, b"-"), (0.14, b"!")) if len(genome.bases) > 1e6 else ():
            reads = noisy_reads(judge.chance, genome.bases, 100, rate, quality)
            judge.run("The same, 100 long reads with 7% or 14% errors", reads, [genome.taxid], layout="")
    judge.leave_out(collection.unseen)
    for genome in collection.unseen[:5]:
        judge.mix("One unseen genome, 100-fold", [(genome, len(genome.bases) // 3)])
    for _ in range(40):
        chosen = judge.chance.sample(collection.unseen, 6)
        judge.mix(
            "Six unseen genomes, 30 to 30,000 pairs", [(it, int(30 * 1000 ** judge.chance.random())) for it in chosen]
        )
    for major, minor in neighbours(collection):
        for count in 5000, 1000, 100:
            judge.mix(f"50,000 pairs, and {count:,} of its genus", [(major, 50_000), (minor, count)])
    contaminated(judge)
    shutil.rmtree("scratch.db")
    print_header(["Samples", "Number", "True species found", "False ones", "False ones with 10 reads"])
    for kind, it in judge.counts.items():
        print_row([kind, str(it["samples"]), f"{it['found']} of {it['wanted']}", str(it["false"]), str(it["by_reads"])])
    return True
