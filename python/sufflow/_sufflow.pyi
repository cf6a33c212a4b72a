from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Literal, TypeAlias, final

__all__ = ["Annotation", "Call", "Hit", "Index", "Match", "Piece", "Treatment", "Trimmed", "__version__", "run_command"]
__version__: str

_Path: TypeAlias = str | PathLike[str]
_Reads: TypeAlias = Iterable[str | bytes]
_Strand: TypeAlias = Literal["+", "-"]
_Grade: TypeAlias = Literal["strong", "moderate", "weak", "suspect"]
_LeastGrade: TypeAlias = Literal["strong", "moderate", "weak"]
_Strands: TypeAlias = Literal["both", "forward"]

@final
class Hit:
    """An occurrence of a whole read."""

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
class Match:
    """An exact match of part of a read."""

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
class Call:
    """What the reference covers of a read or a pair."""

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
class Annotation:
    """An interval of a sequence that matches cover."""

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
class Piece:
    """What is kept of a sequence."""

    @property
    def query_start(self) -> int: ...
    @property
    def query_end(self) -> int: ...
    @property
    def sequence(self) -> str: ...

@final
class Treatment:
    """What was done to some bases of a sequence."""

    @property
    def action(self) -> Literal["trim", "mask", "split", "drop"]: ...
    @property
    def query_start(self) -> int: ...
    @property
    def query_end(self) -> int: ...
    @property
    def target(self) -> str | None: ...
    @property
    def grade(self) -> _Grade | None: ...

@final
class Trimmed:
    """What becomes of a sequence."""

    @property
    def query(self) -> int: ...
    @property
    def pieces(self) -> list[Piece]: ...
    @property
    def treatments(self) -> list[Treatment]: ...

@final
class Index:
    """The index of a reference, full or compact. It can be shared between threads."""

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

def run_command(arguments: Sequence[str]) -> int: ...
