"""Timing whole processes."""

import os
import statistics
import subprocess
import time
from dataclasses import dataclass

# A command that takes longer than this many seconds is run only once.
PATIENCE = 5.0


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_mib: float


def once(command: str, output: str) -> Timing:
    """Runs a shell command with its standard output in a file."""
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


def measure(command: str, output: str, runs: int) -> Timing:
    """The median of several runs that discard their output, after one that keeps it and warms the cache.

    Of a slow command that first run is the only one.
    """
    first = once(command, output)
    timings = [first] if first.seconds > PATIENCE else [once(command, os.devnull) for _ in range(runs)]
    return summary(timings)


def in_turns(ours: str, theirs: str, runs: int) -> tuple[Timing, Timing]:
    """As `measure`, for two commands whose runs alternate, so that a machine that drifts slows both alike.

    Their outputs are kept in `ours.out` and `theirs.out`. A slow command is repeated only if the other is close.
    """
    commands, firsts = (ours, theirs), (once(ours, "ours.out"), once(theirs, "theirs.out"))
    patience = max(PATIENCE, 3 * min(first.seconds for first in firsts))
    timings: tuple[list[Timing], list[Timing]] = ([], [])
    for _ in range(runs):
        for command, first, repeated in zip(commands, firsts, timings, strict=True):
            repeated.append(first if first.seconds > patience else once(command, os.devnull))
    return summary(timings[0]), summary(timings[1])


def summary(timings: list[Timing]) -> Timing:
    return Timing(statistics.median(t.seconds for t in timings), max(t.peak_mib for t in timings))
