"""Genomes for databases, real and synthetic, and reads drawn from them."""

import gzip
import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from . import data

COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
LETTERS = bytes(b"ACGT"[byte % 4] for byte in range(256))
READ_LENGTH = 150


@dataclass
class Genome:
    path: Path
    taxid: int

    @property
    def name(self) -> str:
        return self.path.name.split(".")[0]

    def records(self) -> list[bytes]:
        text = gzip.decompress(self.path.read_bytes()) if self.path.suffix == ".gz" else self.path.read_bytes()
        return [entry.partition(b"\n")[2].replace(b"\n", b"").upper() for entry in text[1:].split(b"\n>")]

    @cached_property
    def bases(self) -> bytes:
        return b"".join(self.records()).replace(b"N", b"")


class Collection:
    """A folder with NCBI's files in `taxonomy`, and the tables `database.tsv` and `unseen.tsv` of genome and taxid.

    Human chromosome X and P. falciparum join the genomes of the database.
    """

    def __init__(self, folder: Path) -> None:
        def listed(table: str) -> list[Genome]:
            rows = (line.split("\t") for line in (folder / table).read_text().splitlines()[1:])
            return [Genome(folder / path, int(taxid)) for path, taxid in rows]

        self.taxonomy = folder / "taxonomy"
        hosts = [
            Genome(Path(data.need(name)).resolve(), it) for name, it in (("chrX.fa", 9606), ("plasmodium.fa", 5833))
        ]
        self.known, self.unseen = listed("database.tsv") + hosts, listed("unseen.tsv")
        self.by_name = {genome.name: genome for genome in self.known + self.unseen}
        rows = (line.split("\t|\t") for line in (self.taxonomy / "nodes.dmp").read_text().splitlines())
        self.nodes = {int(taxid): (int(parent), rank) for taxid, parent, rank, *_ in rows}

    def species(self, taxid: int) -> int:
        """0 for a taxon above the species."""
        while taxid > 1 and self.nodes[taxid][1] != "species":
            taxid = self.nodes[taxid][0]
        return taxid if taxid > 1 else 0

    def command(self, genomes: list[Genome], name: str) -> str:
        """The command that builds a database of some genomes."""
        Path(f"{name}.tsv").write_text("genome\ttaxid\n" + "".join(f"{it.path}\t{it.taxid}\n" for it in genomes))
        if not Path("taxonomy").exists():
            Path("taxonomy").symlink_to(self.taxonomy)
        return f"sufflow database --labels {name}.tsv --taxonomy taxonomy -o {name}.db"


def changed(chance: random.Random, bases: bytes, rate: float) -> bytes:
    """With a share of the bases replaced by others."""
    copy = bytearray(bases)
    for at in chance.choices(range(len(bases)), k=int(rate * len(bases) + chance.random())):
        copy[at] = b"ACGTACG"[b"ACGT".find(copy[at]) + 1 + at % 3]
    return bytes(copy)


def diverged(chance: random.Random, bases: bytes, in_256: int) -> bytes:
    """The same for a whole genome and a high rate, all bases at once."""
    flips = chance.randbytes(len(bases)).translate(bytes(1 + byte % 3 if byte < in_256 else 0 for byte in range(256)))
    codes = int.from_bytes(bases.translate(bytes.maketrans(b"ACGT", bytes(range(4)))), "big")
    return (codes ^ int.from_bytes(flips, "big")).to_bytes(len(bases), "big").translate(LETTERS)


def random_bases(chance: random.Random, length: int) -> bytes:
    return chance.randbytes(length).translate(LETTERS)


def pairs(chance: random.Random, bases: bytes, count: int) -> Iterator[bytes]:
    """Interleaved FASTQ, with the 0.3% of errors that its qualities predict."""
    qualities = b":" * READ_LENGTH
    for _ in range(count):
        start, length = chance.randrange(len(bases) - 450), chance.randrange(250, 450)
        fragment = changed(chance, bases[start : start + length], 0.003)
        for read in fragment[:READ_LENGTH], fragment[: -READ_LENGTH - 1 : -1].translate(COMPLEMENT):
            yield b"@r\n%b\n+\n%b\n" % (read, qualities)


def noisy_reads(chance: random.Random, bases: bytes, count: int, rate: float, quality: bytes) -> Iterator[bytes]:
    """Reads of 2 to 10 kb, in which errors are substitutions, insertions and deletions alike."""
    for _ in range(count):
        length = chance.randrange(2000, 10_000)
        at = chance.randrange(len(bases) - length)
        end, own_rate, parts = at + length, rate * chance.uniform(0.6, 1.4), []
        while at < end:
            right, kind = int(chance.expovariate(own_rate)), chance.randrange(3)
            parts += [bases[at : at + right], random_bases(chance, 1) if kind else b""]
            at += right + (kind < 2)
        read = b"".join(parts)
        yield b"@r\n%b\n+\n%b\n" % (read, quality * len(read))


def single_reads(chance: random.Random, bases: bytes, count: int) -> bytes:
    """FASTQ without errors."""
    starts, qualities = chance.choices(range(len(bases) - READ_LENGTH), k=count), b"F" * READ_LENGTH
    return b"".join(b"@r%d\n%b\n+\n%b\n" % (at, bases[at : at + READ_LENGTH], qualities) for at in starts)
