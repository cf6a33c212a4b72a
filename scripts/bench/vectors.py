"""`annotate --vecscreen` beside NCBI's VecScreen, with the UniVec_Core of Debian's ncbi-data for both."""

import shutil
from collections import defaultdict
from pathlib import Path

from . import answers, data
from .tables import print_header, print_row
from .timing import in_turns, once

GRADES = ["suspect", "weak", "moderate", "strong"]
WEAK, MODERATE, STRONG = 1, 2, 3
THEIRS = "vecscreen -d /usr/share/ncbi/data/UniVec_Core -f 3 -i"
# For each sequence, the start, end and grade of its intervals.
Intervals = dict[str, list[tuple[int, int, int]]]


def ours(path: Path) -> Intervals:
    """Without the matches to records that UniVec_Core lacks."""
    intervals = defaultdict(list)
    for name, start, end, target, _, _, grade in answers.rows(path):
        if not target.startswith("sufflow:"):
            intervals[name].append((int(start), int(end), GRADES.index(grade)))
    return intervals


def theirs(path: Path) -> Intervals:
    intervals, name, grade = defaultdict(list), "", 0
    for first, *rest in answers.rows(path):
        if first == ">Vector":
            name = rest[0]
        elif first.lower() in GRADES:
            grade = GRADES.index(first.lower())
        elif first.isdigit():
            intervals[name].append((int(first) - 1, int(rest[0]), grade))
    return intervals


def shared(these: Intervals, grade: int, those: Intervals, least: int) -> str:
    """How many of these intervals with a grade overlap one of those with at least another."""
    found = [
        any(start < other[1] and other[0] < end and other[2] >= least for other in those.get(name, []))
        for name, intervals in these.items()
        for start, end, own in intervals
        if own == grade
    ]
    return f"{sum(found):,} of {len(found):,}"


def beside_vecscreen(runs: int) -> bool:
    if not shutil.which("vecscreen"):
        print("\nabsent: vecscreen")
        return True
    agreements = ["Its strong that we grade strong", "Its moderate, moderate or better", "Our strong that it reports"]
    print_header(["File", "s", "MiB", "VecScreen: s", "MiB", "Faster by", *agreements])
    for file in map(data.need, ("adapters.fa", "drafts.fa", "plasmodium.fa")):
        timings = in_turns(f"sufflow annotate -t 1 --vecscreen --min-grade weak {file}", f"{THEIRS} {file}", runs)
        own, peer = ours(Path("ours.out")), theirs(Path("theirs.out"))
        figures = [text for timing in timings for text in (f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}")]
        counts = [
            shared(peer, STRONG, own, STRONG),
            shared(peer, MODERATE, own, MODERATE),
            shared(own, STRONG, peer, WEAK),
        ]
        print_row([f"`{file}`", *figures, f"**{timings[1].seconds / timings[0].seconds:.0f}x**", *counts])
    once("sufflow annotate --vecscreen drafts.fa --trim scratch.fa --split", "ours.out")
    once(f"{THEIRS} scratch.fa", "theirs.out")
    left = [grade for intervals in theirs(Path("theirs.out")).values() for _, _, grade in intervals]
    strong, moderate = left.count(STRONG), left.count(MODERATE)
    print(f"\nAfter --trim --split, VecScreen finds {strong} strong and {moderate} moderate segments.")
    return STRONG not in left
