"""Exact search and screening of genomes, over an index on disk.

    import sufflow

    index = sufflow.Index.build(["host.fa"], "host.sfx", compact=True)
    reads = list(sufflow.read("reads.fq.gz"))
    clean = [read for read, call in zip(reads, index.screen(reads)) if not call.matched]

Reads are any iterable of `str`, `bytes`, or the records of `read`, Biopython, dnaio or pysam. Coordinates are
0-based and half-open, on the forward strand. Searches release the interpreter's lock and use threads, and Ctrl-C
ends any call. A missing file raises `OSError`, bad input `ValueError`, and too small a memory limit `MemoryError`.
"""

from ._sufflow import (
    Annotation,
    Call,
    Classification,
    Database,
    Hit,
    Index,
    Match,
    Piece,
    Read,
    Species,
    TaxonCall,
    Treatment,
    Trimmed,
    __version__,
    read,
)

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
]
