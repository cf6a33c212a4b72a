"""The installed wheel: its module, held to its own command."""

import gc
import gzip
import multiprocessing
import signal
import subprocess
import threading
import time

import pytest
from samples import COMMAND, GENOME, READS, command, reverse_complement, rows

import sufflow


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-k 2", {}),
        ("-k 1 --edits --strand forward", {"k": 1, "edits": True, "strand": "forward"}),
        ("--iupac --max-hits 1", {"k": 0, "iupac": True, "max_hits": 1}),
        ("-k 3 --best", {"k": 3, "best": True}),
    ],
)
def test_hits_are_the_commands(folder, index, flags, options):
    header, *expected = command(folder, f"find {flags}")
    assert len(expected) > 200
    assert rows(index.find(READS, **options), header) == expected


@pytest.mark.parametrize("every", [False, True])
def test_matches_are_the_commands(folder, index, every):
    header, *expected = command(folder, "mems --all" if every else "mems")
    assert rows(index.mems(READS, min_length=31, all=every), header) == expected


def test_statistics_calls_and_annotations_are_the_commands(folder, index):
    expected = [list(map(int, row[1].split(","))) for row in command(folder, "ms")[1:]]
    assert index.matching_statistics(READS) == expected
    header, *expected = command(folder, "screen --calls -")
    calls = index.screen(READS)
    assert rows(calls, header[3:]) == [row[3:] for row in expected]
    assert [call.matched for call in calls] == [row[2] != "." for row in expected]
    columns = ["query", "query_start", "query_end", "target", "longest", "strand"]
    assert rows(index.annotate(READS), columns) == command(folder, "annotate")


def test_reads_are_any_iterable_of_str_or_bytes_over_many_batches(index):
    many = (read.encode() if number % 2 else read.lower() for number in range(250) for read in READS)
    hits, once = index.find(many, k=0, threads=3), index.find(READS, k=0, threads=1)
    assert [(hit.query, hit.start) for hit in hits] == [
        (turn * len(READS) + hit.query, hit.start) for turn in range(250) for hit in once
    ]
    pairs = index.screen(READS * 250, paired=True)
    assert pairs == index.screen(READS, paired=True) * 250
    assert index.screen([]) == [] and not index.screen([""])[0].matched


def test_a_compact_index_screens_alike_and_refuses_what_it_cannot_do(folder, index):
    compact = sufflow.Index.build(str(folder / "ref.fa"), folder / "compact.sfx", compact=True, min_length=35)
    assert [call.covered for call in compact.screen(READS)] == [
        call.covered for call in index.screen(READS, min_length=35)
    ]
    assert sufflow.Index.open(folder / "compact.sfx").min_length == 35
    for refused in (lambda: compact.matching_statistics(READS), lambda: compact.mems(READS, min_length=31)):
        with pytest.raises(ValueError, match="compact"):
            refused()


def test_results_cost_the_cycle_collector_nothing(index):
    reads = [index.sequence(next(iter(index.targets)), 0, 150)]
    for search in (index.find, index.mems, index.screen, index.annotate):
        results = search(reads)
        assert results and not any(map(gc.is_tracked, results))


def test_the_reference_can_be_read_back(index):
    index.preload()
    assert index.targets == {name: len(bases) for name, bases in GENOME.items()}
    (hit,) = index.find([reverse_complement(GENOME["chr2"][50:90])])
    assert repr(hit) == "Hit(query=0, target='chr2', start=50, end=90, strand='-', distance=0, cigar='40=')"
    assert index.sequence(hit.target, hit.start, hit.end) == GENOME["chr2"][50:90]
    assert index.sequence("copy") == GENOME["copy"]
    with pytest.raises(KeyError):
        index.sequence("chr3")


def test_a_missing_file_is_an_os_error_and_bad_input_a_value_error(folder, index):
    (folder / "bad.fa").write_text(">a\nAC1GT\n")
    for kind, words, call in [
        (FileNotFoundError, "gone.sfx", lambda: sufflow.Index.open(folder / "gone.sfx")),
        (FileNotFoundError, "gone.fa", lambda: sufflow.Index.build([folder / "gone.fa"], folder / "x.sfx")),
        (OSError, "folder", lambda: sufflow.Index.build([folder / "ref.fa"], folder / "gone" / "x.sfx")),
        (ValueError, "not a sufflow index", lambda: sufflow.Index.open(folder / "ref.fa")),
        (ValueError, "bad.fa: record 1", lambda: sufflow.Index.build([folder / "bad.fa"], folder / "x.sfx")),
        (MemoryError, "at least", lambda: sufflow.Index.build(folder / "ref.fa", folder / "x.sfx", memory=1000)),
        (ValueError, "read 500: '.n' at offset 4", lambda: index.screen([*READS, "ACGT\n"])),
        (ValueError, "k is at least 0", lambda: index.find(READS, k=-1)),
        (ValueError, "no mate", lambda: index.screen(READS[:33], paired=True)),
        (ValueError, "no part", lambda: index.sequence("copy", 5, 9000)),
        (TypeError, "in a list", lambda: index.find("ACGTACGT")),
        (TypeError, "read 1 is of type int", lambda: index.mems(["ACGT", 7])),
        (ZeroDivisionError, "zero", lambda: index.find(str(1 / number) for number in range(2))),
    ]:
        with pytest.raises(kind, match=words):
            call()
    assert not (folder / "x.sfx").exists()


def test_warnings_are_pythons_and_nothing_is_printed(folder, capfd):
    (folder / "padded.fa.gz").write_bytes(gzip.compress(b">a\nGATTACA\n") + bytes(100))
    with pytest.warns(UserWarning, match="zeros follow"):
        sufflow.Index.build([folder / "padded.fa.gz"], folder / "padded.sfx")
    assert capfd.readouterr() == ("", "")


def test_other_threads_run_during_a_search(index):
    seen, in_search = [], threading.Event()

    def reads():
        yield from READS[:100]
        in_search.set()

    def search():
        index.find(reads(), k=30, edits=True, max_hits=1, threads=1)
        in_search.clear()

    worker = threading.Thread(target=search)
    worker.start()
    while worker.is_alive():
        seen.append(in_search.is_set())
        time.sleep(0.001)
    assert sum(seen) > 5


def matched(path):
    return sum(call.matched for call in sufflow.Index.open(path).screen(READS))


def test_a_forked_process_can_search(folder, index):
    expected = matched(folder / "ref.sfx")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(matched, [folder / "ref.sfx"]).get(timeout=60) == expected == 400


def test_the_command_has_its_own_name_statuses_and_signals(folder, index):
    program = next(row for row in command(folder, "find --format sam") if row[0] == "@PG")
    assert program[-1] == "CL:sufflow find --format sam -x ref.sfx reads.fa"
    assert subprocess.run([COMMAND, "find"], capture_output=True).returncode == 2
    assert sufflow.__version__ in subprocess.check_output([COMMAND, "--version"], text=True)
    with subprocess.Popen([COMMAND, "find", "-x", "ref.sfx", "-", "-o", "cut.tsv"], cwd=folder, stdin=-1) as running:
        while running.poll() is None and not list(folder.glob(".sufflow-*")):
            time.sleep(0.01)
        running.terminate()
        assert running.wait(timeout=60) == -signal.SIGTERM
    assert not list(folder.glob(".sufflow-*")) and not (folder / "cut.tsv").exists()


def test_everything_public_has_a_docstring():
    for kind in (getattr(sufflow, name) for name in sufflow.__all__ if name[0].isupper()):
        assert kind.__doc__ and all(getattr(kind, name).__doc__ for name in dir(kind) if name[0] != "_")


def worn(bases):
    """With every twenty-fifth base changed."""
    return "".join(reverse_complement(base) if at % 25 == 24 else base for at, base in enumerate(bases))


def test_near_matches_count_when_asked_for(index):
    read = worn(GENOME["chr2"][500:690])
    (plain,), (near,) = index.screen([read]), index.screen([read], sensitive=True)
    assert (plain.matched, plain.score, near.matched, near.longest, near.start) == (False, None, True, 190, 500)
    assert [index.screen([read], min_score=near.score + more)[0].matched for more in (0, 30)] == [True, False]
    assert [(it.query_start, it.query_end) for it in index.annotate([read], sensitive=True)] == [(0, 190)]


def test_vectors_are_graded_and_cut_out(index):
    own = "N" + "GC" * 50 + "N"
    contig = "N" * 9 + GENOME["chr2"][:20] + own + worn(GENOME["chr2"][500:560]) + own
    graded = [(it.query_start, it.grade, it.score) for it in index.annotate([contig], vecscreen=True)]
    assert graded == [(0, "suspect", 0), (9, "moderate", 20), (131, "strong", 48)]
    (masked,) = index.trim([contig], vecscreen=True)
    assert [piece.sequence for piece in masked.pieces] == [(own + "N" * 60 + own).strip("N")]
    (split,) = index.trim([contig], vecscreen=True, min_grade="strong", split=True, min_piece=110)
    assert [(piece.query_start, piece.query_end) for piece in split.pieces] == [(9, 130)]
    assert [(it.action, it.target, it.grade) for it in split.treatments if it.query_end - it.query_start > 9] == [
        ("split", "chr2", "strong"),
        ("drop", None, None),
    ]
    with pytest.raises(ValueError, match="its own rule"):
        index.annotate([contig], vecscreen=True, sensitive=True)


def test_the_panel_has_the_adapters():
    (trimmed,) = sufflow.Index.panel().trim(["GC" * 50 + "NAGATCGGAAGAGCACACGTCTGAACTCCAGTCA"], vecscreen=True)
    assert [piece.sequence for piece in trimmed.pieces] == ["GC" * 50]


def test_the_default_length_is_the_commands_for_either_kind_of_index(folder, index):
    reads = [GENOME["chr2"][100 : 100 + length] for length in (30, 31, 40)]
    longer = sufflow.Index.build(folder / "ref.fa", folder / "40.sfx", compact=True, min_length=40)
    assert [[match.query for match in it.mems(reads)] for it in (index, longer)] == [[1, 2], [2]]
    assert sufflow.Index.build(folder / "ref.fa", folder / "usual.sfx", compact=True).min_length == 31


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-k 2 --pam NGG", {"pam": "NGG"}),
        ("-k 1 --edits --pam nrg --best", {"k": 1, "edits": True, "pam": "nrg", "best": True}),
        ("-k 1 --pam TTV --pam-before", {"k": 1, "pam": "TTV", "pam_before": True}),
        ("-k 2 --edits --circular", {"edits": True, "circular": True}),
        ("-k 1 --circular --max-hits 1", {"k": 1, "circular": True, "max_hits": 1}),
        ("-k 0 --circular --pam NG", {"k": 0, "circular": True, "pam": "NG"}),
    ],
)
def test_sites_and_hits_in_circles_are_the_commands(folder, index, flags, options):
    around = GENOME["chr1"][-200:] + GENOME["chr1"][:200]
    guides = [around[start : start + 20] for start in range(380)]
    guides += map(reverse_complement, guides[:])
    (folder / "guides.fa").write_text("".join(f">{number}\n{guide}\n" for number, guide in enumerate(guides)))
    header, *expected = command(folder, f"find {flags}", "guides.fa")
    hits = index.find(guides, **options)
    assert len(hits) > 10 and rows(hits, header) == expected
    assert any(hit.end > len(GENOME[hit.target]) for hit in hits) == ("circular" in options)


def test_a_pam_has_to_be_iupac_codes(index):
    for options, words in [
        ({"pam": "NG!"}, "like NGG"),
        ({"pam": ""}, "like NGG"),
        ({"pam_before": True}, "needs pam"),
    ]:
        with pytest.raises(ValueError, match=words):
            index.find(READS, **options)
