"""The Python module beside the command."""

import json
import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from . import answers, data
from .tables import print_header, print_row
from .timing import measure, once


def screen(ready: Callable[[str], str], runs: int) -> bool:
    """Times opening an index and screening a list of reads. Returns whether the command matched as many."""
    try:
        import sufflow
    except ImportError:
        print("absent: the Python module")
        return True
    print_header(["Reads", "`Index.screen`, s", "`screen --calls -`, s", "`screen --clean -`, s", "Matched"])
    path, sound = ready("{chrX.compact.sfx}"), True
    for name in ("host.fq", "foreign.fq"):
        reads, seconds, matched = Path(data.need(name)).read_text().splitlines()[1::4], [], 0
        for _ in range(runs):
            started = time.perf_counter()
            calls = sufflow.Index.open(path).screen(reads, threads=2)
            seconds.append(time.perf_counter() - started)
            matched = sum(call.matched for call in calls)
            del calls
        command = f"sufflow screen -t 2 -x {path} {name}"
        others = [measure(f"{command} {output} -", os.devnull, runs).seconds for output in ("--calls", "--clean")]
        once(f"{command} --summary scratch.json", os.devnull)
        agree = matched == json.loads(Path("scratch.json").read_text())["matched"]
        sound &= agree
        times = [f"{value:.2f}" for value in (statistics.median(seconds), *others)]
        print_row([f"`{name}`", *times, f"the same {matched:,}" if agree else answers.DISAGREE])
    return sound
