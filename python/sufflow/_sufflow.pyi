from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, SupportsBytes, TypeAlias, final, type_check_only

from typing_extensions import Self

__all__ = [
    "Annotation",
    "Call",
    "Classification",
    "Database",
    "Hit",
    "Index",
    "Match",
    "Piece",
    "Read",
    "Species",
    "TaxonCall",
    "Treatment",
    "Trimmed",
    "__version__",
    "read",
    "run_command",
]
__version__: str

@type_check_only
class _HasSequence(Protocol):
    """A `Read`, or a record of dnaio or of pysam's FastxFile."""

    @property
    def sequence(self) -> str | bytes | None: ...

@type_check_only
class _HasSeq(Protocol):
    """Biopython's SeqRecord."""

    @property
    def seq(self) -> str | SupportsBytes | None: ...

@type_check_only
class _Alignment(Protocol):
    """pysam's AlignedSegment."""

    def get_forward_sequence(self) -> str | None: ...

_Path: TypeAlias = str | PathLike[str]
_Reads: TypeAlias = Iterable[str | bytes | bytearray | SupportsBytes | _HasSequence | _HasSeq | _Alignment]
_Strand: TypeAlias = Literal["+", "-"]
_Grade: TypeAlias = Literal["strong", "moderate", "weak", "suspect"]
_Verdict: TypeAlias = Literal["present", "relative", "partial", "trace"]
_LeastGrade: TypeAlias = Literal["strong", "moderate", "weak"]
_Strands: TypeAlias = Literal["both", "forward"]

@type_check_only
class _Result:
    """Read-only attributes, by which it is compared, ordered, hashed and pickled."""

    def _asdict(self) -> dict[str, Any]: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __lt__(self, other: Self, /) -> bool: ...
    def __le__(self, other: Self, /) -> bool: ...
    def __gt__(self, other: Self, /) -> bool: ...
    def __ge__(self, other: Self, /) -> bool: ...

@final
class Read(_Result):
    """A record of FASTA, FASTQ or BAM. It unpacks as `name, sequence, qualities`."""

    def __new__(cls, name: str, sequence: str, qualities: str | None) -> Read: ...
    @property
    def name(self) -> str: ...
    @property
    def sequence(self) -> str: ...
    @property
    def qualities(self) -> str | None: ...
    def __iter__(self) -> Iterator[Any]: ...

@final
class Hit(_Result):
    """An occurrence of a whole read."""

    def __new__(
        cls, query: int, target: str, start: int, end: int, strand: _Strand, distance: int, cigar: str
    ) -> Hit: ...
    @property
    def query(self) -> int: ...
    @property
    def target(self) -> str: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def strand(self) -> _Strand: ...
    @property
    def distance(self) -> int: ...
    @property
    def cigar(self) -> str: ...

@final
class Match(_Result):
    """An exact match of part of a read."""

    def __new__(
        cls,
        query: int,
        query_start: int,
        query_end: int,
        count: int | None,
        target: str,
        start: int,
        end: int,
        strand: _Strand,
    ) -> Match: ...
    @property
    def query(self) -> int: ...
    @property
    def query_start(self) -> int: ...
    @property
    def query_end(self) -> int: ...
    @property
    def count(self) -> int | None: ...
    @property
    def target(self) -> str: ...
    @property
    def start(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def strand(self) -> _Strand: ...

@final
class Call(_Result):
    """What the reference covers of a read or a pair."""

    def __new__(
        cls,
        matched: bool,
        covered: int,
        longest: int,
        target: str | None,
        start: int | None,
        strand: _Strand | None,
        score: int | None,
    ) -> Call: ...
    @property
    def matched(self) -> bool: ...
    @property
    def covered(self) -> int: ...
    @property
    def longest(self) -> int: ...
    @property
    def target(self) -> str | None: ...
    @property
    def start(self) -> int | None: ...
    @property
    def strand(self) -> _Strand | None: ...
    @property
    def score(self) -> int | None: ...

@final
class Annotation(_Result):
    """An interval of a sequence that matches cover."""

    def __new__(
        cls,
        query: int,
        query_start: int,
        query_end: int,
        longest: int,
        target: str,
        strand: _Strand,
        grade: _Grade | None,
        score: int,
    ) -> Annotation: ...
    @property
    def query(self) -> int: ...
    @property
    def query_start(self) -> int: ...
    @property
    def query_end(self) -> int: ...
    @property
    def longest(self) -> int: ...
    @property
    def target(self) -> str: ...
    @property
    def strand(self) -> _Strand: ...
    @property
    def grade(self) -> _Grade | None: ...
    @property
    def score(self) -> int: ...

@final
class Piece(_Result):
    """What is kept of a sequence."""

    def __new__(cls, query_start: int, query_end: int, sequence: str) -> Piece: ...
    @property
    def query_start(self) -> int: ...
    @property
    def query_end(self) -> int: ...
    @property
    def sequence(self) -> str: ...

@final
class Treatment(_Result):
    """What was done to some bases of a sequence."""

    def __new__(
        cls,
        action: Literal["trim", "mask", "split", "drop", "review"],
        query_start: int,
        query_end: int,
        target: str | None,
        grade: _Grade | None,
    ) -> Treatment: ...
    @property
    def action(self) -> Literal["trim", "mask", "split", "drop", "review"]: ...
    @property
    def query_start(self) -> int: ...
    @property
    def query_end(self) -> int: ...
    @property
    def target(self) -> str | None: ...
    @property
    def grade(self) -> _Grade | None: ...

@final
class Trimmed(_Result):
    """What becomes of a sequence."""

    def __new__(cls, query: int, pieces: list[Piece], treatments: list[Treatment]) -> Trimmed: ...
    @property
    def query(self) -> int: ...
    @property
    def pieces(self) -> list[Piece]: ...
    @property
    def treatments(self) -> list[Treatment]: ...

@final
class Index:
    """The index of a reference, full or compact. It can be shared between threads, and pickles as its path."""

    @staticmethod
    def build(
        fasta: _Path | Iterable[_Path],
        output: _Path,
        compact: bool = False,
        *,
        min_length: int | None = None,
        threads: int | None = None,
        memory: int | None = None,
    ) -> Index:
        """Writes the index of FASTA files to `output`, and opens it."""

    @staticmethod
    def open(path: _Path) -> Index:
        """Opens an index of either kind."""

    @staticmethod
    def panel() -> Index:
        """Indexes the embedded panel of vectors and adapters."""

    @property
    def targets(self) -> dict[str, int]:
        """The length of each record, by name."""

    @property
    def min_length(self) -> int:
        """The shortest match that can be searched for."""

    def sequence(self, target: str, start: int = 0, end: int | None = None) -> str:
        """Part of a record."""

    def preload(self) -> None:
        """Reads the index into memory in order."""

    def find(
        self,
        reads: _Reads,
        k: int = 2,
        edits: bool = False,
        *,
        best: bool = False,
        max_hits: int | None = None,
        iupac: bool = False,
        pam: str | None = None,
        pam_before: bool = False,
        circular: bool = False,
        strand: _Strands = "both",
        threads: int | None = None,
    ) -> list[Hit]:
        """Every occurrence of each whole read with at most `k` mismatches, or edits."""

    def mems(
        self,
        reads: _Reads,
        min_length: int | None = None,
        *,
        all: bool = False,
        strand: _Strands = "both",
        threads: int | None = None,
    ) -> list[Match]:
        """The super-maximal exact matches, or with `all` every maximal one."""

    def matching_statistics(
        self, reads: _Reads, *, strand: _Strands = "both", threads: int | None = None
    ) -> list[list[int]]:
        """For each read and each position in it, the length of the longest match that starts there."""

    def screen(
        self,
        reads: _Reads,
        *,
        min_length: int | None = None,
        min_complexity: int | None = None,
        min_fraction: float | None = None,
        sensitive: bool = False,
        min_score: int | None = None,
        paired: bool = False,
        strand: _Strands = "both",
        threads: int | None = None,
    ) -> list[Call]:
        """One call for each read, or for each pair of neighbours."""

    def annotate(
        self,
        reads: _Reads,
        *,
        max_gap: int = 50,
        min_length: int | None = None,
        min_complexity: int | None = None,
        sensitive: bool = False,
        min_score: int | None = None,
        vecscreen: bool = False,
        min_grade: _LeastGrade = "moderate",
        strand: _Strands = "both",
        threads: int | None = None,
    ) -> list[Annotation]:
        """The intervals of each sequence that counted matches cover."""

    def trim(
        self,
        reads: _Reads,
        *,
        split: bool = False,
        min_piece: int = 1,
        max_gap: int = 50,
        min_length: int | None = None,
        min_complexity: int | None = None,
        sensitive: bool = False,
        min_score: int | None = None,
        vecscreen: bool = False,
        min_grade: _LeastGrade = "moderate",
        strand: _Strands = "both",
        threads: int | None = None,
    ) -> list[Trimmed]:
        """For each sequence, what is left without those intervals."""

@final
class TaxonCall(_Result):
    """The taxon of a read or a pair, and its best alignment."""

    def __new__(
        cls,
        query: int,
        length: int,
        taxid: int,
        name: str,
        rank: str | None,
        score: int,
        identity: float | None,
        genome: str | None,
        target: str | None,
        start: int | None,
        strand: _Strand | None,
    ) -> TaxonCall: ...
    @property
    def query(self) -> int: ...
    @property
    def length(self) -> int: ...
    @property
    def taxid(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def rank(self) -> str | None: ...
    @property
    def score(self) -> int: ...
    @property
    def identity(self) -> float | None: ...
    @property
    def genome(self) -> str | None: ...
    @property
    def target(self) -> str | None: ...
    @property
    def start(self) -> int | None: ...
    @property
    def strand(self) -> _Strand | None: ...

@final
class Species(_Result):
    """The evidence for a species, and its verdict."""

    def __new__(
        cls,
        taxid: int,
        name: str,
        reads: int,
        share: float,
        identity: float,
        breadth: float,
        evenness: float,
        verdict: _Verdict,
        genome: str,
    ) -> Species: ...
    @property
    def taxid(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def reads(self) -> int: ...
    @property
    def share(self) -> float: ...
    @property
    def identity(self) -> float: ...
    @property
    def breadth(self) -> float: ...
    @property
    def evenness(self) -> float: ...
    @property
    def verdict(self) -> _Verdict: ...
    @property
    def genome(self) -> str: ...

@final
class Classification:
    """What `Database.classify` found."""

    def __new__(cls, calls: list[TaxonCall], species: list[Species]) -> Classification: ...
    @property
    def calls(self) -> list[TaxonCall]: ...
    @property
    def species(self) -> list[Species]: ...

@final
class Database:
    """Genomes, each with a taxon, and their taxonomy. It can be shared between threads, and pickles as its path."""

    def __new__(cls, path: _Path) -> Database: ...
    @staticmethod
    def build(
        genomes: _Path | Iterable[_Path],
        output: _Path,
        *,
        labels: _Path | Iterable[_Path] | None = None,
        taxonomy: _Path | None = None,
        volume_size: int | None = None,
        append: bool = False,
        remove: Sequence[str] | None = None,
        threads: int | None = None,
        memory: int | None = None,
    ) -> Database:
        """Writes a database of FASTA files, or of folders of them, to `output`, and opens it."""

    def preload(self) -> None:
        """Reads all volumes into memory in order."""

    def classify(
        self, reads: _Reads, *, paired: bool = False, min_score: int | None = None, threads: int | None = None
    ) -> Classification:
        """Calls each read or pair of a sample, and weighs the evidence for each species."""

    def trim(
        self,
        contigs: _Reads,
        expect: int | str | Sequence[int | str],
        *,
        foreign_rank: str = "class",
        select: int | str | Sequence[int | str] | None = None,
        vecscreen: bool = False,
        split: bool = False,
        min_piece: int = 1,
        max_gap: int = 50,
        threads: int | None = None,
    ) -> list[Trimmed]:
        """For each contig, what is left when the sequence of other organisms is cut out."""

def read(path: _Path, mates: _Path | None = None) -> Iterator[Read]:
    """Yields the records of FASTA, FASTQ or BAM, plain or compressed; with `mates`, each followed by its mate."""

def run_command(arguments: Sequence[str]) -> int: ...
