"""What is taken for reads, what is refused, and `sufflow.read`."""

import bz2
import gzip
import lzma
import multiprocessing
import subprocess
import sys
from collections import Counter
from pathlib import Path

import dnaio
import numpy as np
import pandas as pd
import pysam
import pytest
from Bio import SeqIO
from Bio.Seq import MutableSeq, Seq
from Bio.SeqRecord import SeqRecord
from samples import COMMAND, READS

import sufflow

RECORDS = [(f"r{number}", read, "F" * len(read)) for number, read in enumerate(READS)]
SEARCHES = ["find", "mems", "matching_statistics", "screen", "annotate", "trim"]


def fastq(records):
    return "".join(f"@{name} about\n{bases}\n+\n{qualities}\n" for name, bases, qualities in records).encode()


def written(path, content):
    path.write_bytes(content)
    return path


def aligned(folder, reads, name):
    """By the command, so that the reads that lie on the other strand are stored turned round."""
    line = [COMMAND, "find", "-x", folder / "ref.sfx", "--max-hits", "1", reads, "-o", reads.with_name(name)]
    subprocess.run(line, check=True, capture_output=True)
    return reads.with_name(name)


def test_the_records_of_other_libraries_are_reads(folder, index, tmp_path):
    path, expected = written(tmp_path / "r.fq", fastq(RECORDS)), index.find(READS)
    with dnaio.open(path) as of_dnaio, pysam.AlignmentFile(aligned(folder, path, "r.bam")) as of_bam:
        alignments = list(of_bam)
        assert any(it.is_reverse for it in alignments)
        for reads in [
            map(Seq, READS),
            [MutableSeq(read) for read in READS],
            [bytearray(read.encode()) for read in READS],
            SeqIO.parse(path, "fastq"),
            list(SeqIO.parse(path, "fastq")),
            of_dnaio,
            pysam.FastxFile(path, persist=False),
            alignments,
            sufflow.read(path),
            pd.Series(READS),
            np.array(READS),
        ]:
            assert index.find(reads) == expected, type(reads)
    assert index.find(Counter(READS[:9])) == index.find(READS[:9])


@pytest.mark.parametrize("search", SEARCHES)
def test_one_record_is_never_a_list_of_bases(index, search):
    read = READS[0]
    records = [SeqRecord(Seq(read)), dnaio.SequenceRecord("r", read), pysam.FastxRecord("r", None, read)]
    for one in [read, read.encode(), Seq(read), MutableSeq(read), sufflow.Read("r", read, None), *records]:
        with pytest.raises(TypeError, match="in a list"):
            getattr(index, search)(one)
    with pytest.raises(TypeError, match="pass the column"):
        getattr(index, search)(pd.DataFrame({"bases": READS}))


@pytest.mark.parametrize("search", SEARCHES)
def test_a_path_is_never_a_read(index, search, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("sample", "GATTACA"):
        written(tmp_path / name, fastq(RECORDS))
    paths = ["reads.fq", b"reads.FASTQ.gz", "data/reads", "sample", Path("GATTACA")]
    for reads in [*([path] for path in paths), [*READS, "reads.bam"]]:
        with pytest.raises(ValueError, match=rf"read {len(reads) - 1}\b.*sufflow\.read"):
            getattr(index, search)(reads)
    for alone in ("reads.fq", Path("reads.fq")):
        with pytest.raises(TypeError, match=r"sufflow\.read"):
            getattr(index, search)(alone)


def test_bases_stay_a_read_though_they_name_a_file_or_have_dots(index, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / READS[0]).touch()
    assert [call.matched for call in index.screen([READS[0], READS[0] + ".A-*"])] == [True, True]


def test_a_record_without_bases_is_named(index):
    for kind, record in [
        (ValueError, SeqRecord(Seq(None, length=9))),
        (TypeError, SeqRecord(None)),
        (TypeError, pysam.AlignedSegment()),
        (TypeError, (READS[0], READS[1])),
    ]:
        with pytest.raises(kind, match=r"read 1\b"):
            index.screen([READS[0], record])


def test_whatever_the_command_reads_is_streamed(folder, tmp_path):
    many = RECORDS * 20
    plain = written(tmp_path / "r.fq", fastq(many))
    paths = [written(tmp_path / it.__name__, it.compress(fastq(many))) for it in (gzip, bz2, lzma)]
    for name in ("bgzf.fq.gz", "r.fq.zst"):
        subprocess.run([COMMAND, "screen", plain, "--clean", tmp_path / name], check=True, capture_output=True)
        paths.append(tmp_path / name)
    for path in [plain, str(plain), aligned(folder, plain, "r.bam"), *paths]:
        assert list(map(tuple, sufflow.read(path))) == many, path
    (wrapped,) = sufflow.read(written(tmp_path / "wrapped.fa", b">one two\r\nGATT\r\naca\r\n"))
    assert (wrapped.name, wrapped.sequence, wrapped.qualities) == ("one", "GATTaca", None)
    script = "import sufflow; print(sum(1 for _ in sufflow.read('-')))"
    assert int(subprocess.check_output([sys.executable, "-c", script], input=fastq(many))) == len(many)


def test_each_read_is_followed_by_its_mate(index, tmp_path):
    mates = [(name, bases[::-1], qualities) for name, bases, qualities in RECORDS]
    first, second = written(tmp_path / "1.fq", fastq(RECORDS)), written(tmp_path / "2.fq", fastq(mates))
    expected = [bases for pair in zip(RECORDS, mates, strict=True) for _, bases, _ in pair]
    assert [read.sequence for read in sufflow.read(first, mates=second)] == expected
    assert index.screen(sufflow.read(first, second), paired=True) == index.screen(expected, paired=True)
    for unfit in (mates[:-1], mates[::-1]):
        with pytest.raises(ValueError, match="2.fq"):
            list(sufflow.read(first, written(second, fastq(unfit))))


def test_faults_in_a_file_are_raised_and_its_warnings_given(tmp_path):
    with pytest.raises(FileNotFoundError, match="gone.fq"):
        sufflow.read(tmp_path / "gone.fq")
    reads = sufflow.read(written(tmp_path / "cut.fq", fastq(RECORDS)[:-9]))
    with pytest.raises(ValueError, match=r"cut.fq: record 500 \(r499\)"):
        list(reads)
    assert list(reads) == []
    with pytest.warns(UserWarning, match="zeros follow"):
        list(sufflow.read(written(tmp_path / "padded.gz", gzip.compress(fastq(RECORDS)) + bytes(100))))


def count(path):
    return sum(1 for _ in sufflow.read(path))


def test_a_forked_process_can_read_after_its_parent(folder, index, tmp_path):
    bam = aligned(folder, written(tmp_path / "r.fq", fastq(RECORDS * 20)), "r.bam")
    assert count(bam) == 10_000
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count, [bam]).get(timeout=60) == 10_000
