"""How much of a command's work only one thread can do, from the CPU time of each thread.

A machine with few cores cannot show how a command scales, but this share bounds it.
"""

import os
import shlex
import shutil
import statistics
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .tables import print_header, print_row

THREADS = 16
# Threads of these names share their work out. Any other does work that is its alone.
POOLED = ("worker", "rapidgzip")
COMMANDS = [
    *(
        f"sufflow {search} -x {{chrX.sfx}} {{{reads}}}"
        for search in ("screen --clean -", "mems", "find -k 2")
        for reads in ("mixed.fq", "mixed.fq.bgz")
    ),
    "sufflow screen --clean - -x {chrX.sfx} {mixed.fa}",
    "sufflow screen --clean - -x {chrX.sfx} {host.fq.gz}",
    *(
        f"{build} screen -x {{chrX.compact.sfx}} {{real10_1.fq.gz}} {{real10_2.fq.gz}}"
        " --clean scratch.1.fq.gz --clean2 scratch.2.fq.gz"
        for build in ("sufflow", "sufflow-isal")
    ),
    "sufflow index {chrX.fa} -o scratch.sfx",
    "sufflow index --compact {chrX.fa} -o scratch.sfx",
]


def shares(command: str) -> dict[str, float]:
    """Runs a command, and returns the share of its CPU time for each name of a thread outside the pool."""
    seen: dict[str, tuple[str, int]] = {}
    # An index that is there already would be compared with the new one.
    Path("scratch.sfx").unlink(missing_ok=True)
    with open("last.log", "wb") as log:
        process = subprocess.Popen(shlex.split(command), stdout=subprocess.DEVNULL, stderr=log)
    # A thread's figures go with it, so they are read all along. The first thread's stay until it is waited for.
    ended = False
    while not ended:
        time.sleep(0.002)
        ended = os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
        for task in Path(f"/proc/{process.pid}/task").iterdir():
            with suppress(FileNotFoundError, ProcessLookupError):
                name = "main" if task.name == str(process.pid) else (task / "comm").read_text().strip()
                seen[task.name] = (name, int((task / "schedstat").read_text().split()[0]))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed, see {os.getcwd()}/last.log: {command}")
    nanoseconds: Counter[str] = Counter()
    for name, spent in seen.values():
        nanoseconds[name] += 0 if name.startswith(POOLED) else spent
    return {name: spent / 1e9 / (usage.ru_utime + usage.ru_stime) for name, spent in nanoseconds.items() if spent}


def cores(ready: Callable[[str], str], runs: int) -> bool:
    print_header([f"sufflow -t {THREADS}", "Outside the pool", "Of which", "Ceiling, in cores"])
    for command in map(ready, COMMANDS):
        if not shutil.which(build := command.split()[0]):
            print_row([f"absent: {build}"])
            continue
        measured = [shares(f"{command} -t {THREADS}") for _ in range(runs)]
        median = {name: statistics.median(run.get(name, 0) for run in measured) for name in measured[0]}
        serial = sum(median.values())
        parts = ", ".join(f"{name} {share:.1%}" for name, share in sorted(median.items()) if share >= 0.0005)
        print_row([f"`{command.removeprefix('sufflow ')}`", f"{serial:.1%}", parts, f"{1 / serial:.0f}"])
    return True
