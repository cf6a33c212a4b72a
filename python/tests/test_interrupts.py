"""Ctrl-C ends a long call at once, and its work with it."""

import itertools
import os
import random
import signal
import subprocess
import time

import pytest
from samples import GENOME, READS

import sufflow


def interrupt(call, when="sleep 0.3"):
    """Another process sends the signal once the shell's command `when` ends, as a terminal would at any time."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(["sh", "-c", f"{when}; kill -INT {os.getpid()}"]) as sender:
        try:
            with pytest.raises(KeyboardInterrupt):
                call()
        finally:
            sender.kill()
            signal.signal(signal.SIGINT, earlier)


def assert_that_work_ends():
    for _ in range(20):
        used = time.process_time()
        time.sleep(0.1)
        if time.process_time() - used < 0.005:
            return
    pytest.fail("threads are still at work two seconds after the interrupt")


@pytest.mark.parametrize(
    "call",
    [
        pytest.param(lambda index: index.find(READS * 60, k=60, edits=True, max_hits=1), id="slow batch"),
        pytest.param(lambda index: index.find([GENOME["chr2"][:3000]], k=2000, edits=True), id="one slow read"),
        pytest.param(lambda index: index.screen(itertools.cycle(READS), sensitive=True), id="screen"),
        pytest.param(lambda index: index.screen(itertools.repeat("")), id="empty reads"),
        pytest.param(lambda index: index.mems(READS * 60, 1, all=True), id="mems"),
        pytest.param(lambda index: index.annotate(itertools.cycle(READS), vecscreen=True), id="vecscreen"),
        pytest.param(lambda index: index.matching_statistics(itertools.cycle(READS)), id="statistics"),
    ],
)
def test_a_search_ends_within_a_second(index, call):
    expected, start = index.screen(READS), time.monotonic()
    interrupt(lambda: call(index))
    assert time.monotonic() - start < 0.3 + 1
    assert_that_work_ends()
    assert index.screen(READS) == expected


def test_a_wait_for_a_pipe_ends_within_a_second(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    for call in (lambda: list(sufflow.read(pipe)), lambda: sufflow.Index.build(pipe, tmp_path / "x.sfx")):
        start = time.monotonic()
        interrupt(call)
        assert time.monotonic() - start < 0.3 + 1
    # The build has let go of its lock.
    (tmp_path / "a.fa").write_text(">a\nGATTACA\n")
    assert sufflow.Index.build(tmp_path / "a.fa", tmp_path / "x.sfx").targets == {"a": 7}


@pytest.mark.parametrize("compact", [False, True])
def test_a_build_leaves_the_old_index_and_can_be_repeated(folder, tmp_path, compact):
    bases = random.Random(2).randbytes(20_000_000).translate(b"ACGT" * 64)
    fasta, output = tmp_path / "large.fa", tmp_path / "large.sfx"
    fasta.write_bytes(b">large\n" + bases)
    sufflow.Index.build(folder / "ref.fa", output)
    old, sorting = output.read_bytes(), tmp_path / "large.sfx.build" / "plan.json"
    interrupt(lambda: sufflow.Index.build(fasta, output, compact, threads=1), f"until [ -e {sorting} ]; do :; done")
    assert_that_work_ends()
    assert output.read_bytes() == old
    assert sufflow.Index.build(fasta, output, compact).screen([bases[-99:]])[0].start == len(bases) - 99
    assert sorted(tmp_path.iterdir()) == [fasta, output]
