"""Timing whole processes."""

import os
import re
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

# A command that takes longer than this many seconds is run only once.
PATIENCE = 5.0


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_mib: float


def once(command: str, output: str) -> Timing:
    """Runs a shell command with its standard output in a file."""
    # No command is to pay for the reads that the last one wrote: for freeing them, or for flushing them to disk.
    for reads in re.findall(r"scratch\.[\w.]*fq\.(?:gz|zst)", command):
        Path(reads).unlink(missing_ok=True)
    os.sync()
    with open(output, "wb") as out, open("last.log", "wb") as log:
        started = time.perf_counter()
        # GNU time is small, so the peak is the command's own and not that of a fork of this process.
        timed = ["time", "-f", "%M", "-o", "last.peak", "sh", "-c", command]
        status = subprocess.run(timed, stdout=out, stderr=log).returncode
        seconds = time.perf_counter() - started
    if status:
        raise SystemExit(f"failed, see {os.getcwd()}/last.log: {command}")
    with open("last.peak") as peak:
        return Timing(seconds, int(peak.read()) / 1024)


def alternating(outputs: list[tuple[str, str]], runs: int) -> list[Timing]:
    """For each command, the median of several runs that discard their output, after one that keeps it in its file
    and warms the cache. The commands take turns, so that a machine that drifts slows all alike.

    Of a slow command that first run is the only one, unless another is close to it.
    """
    firsts = [once(command, output) for command, output in outputs]
    patience = max(PATIENCE, 3 * min(first.seconds for first in firsts) if len(firsts) > 1 else 0)
    timings: list[list[Timing]] = [[] for _ in outputs]
    for _ in range(runs):
        for (command, _output), first, repeated in zip(outputs, firsts, timings, strict=True):
            repeated.append(first if first.seconds > patience else once(command, os.devnull))
    return [summary(repeated) for repeated in timings]


def measure(command: str, output: str, runs: int) -> Timing:
    return alternating([(command, output)], runs)[0]


def in_turns(ours: str, theirs: str, runs: int) -> list[Timing]:
    """Keeps their outputs in `ours.out` and `theirs.out`."""
    return alternating([(ours, "ours.out"), (theirs, "theirs.out")], runs)


def summary(timings: list[Timing]) -> Timing:
    return Timing(statistics.median(t.seconds for t in timings), max(t.peak_mib for t in timings))
