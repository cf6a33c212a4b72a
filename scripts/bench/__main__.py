"""Times sufflow beside the peers on PATH, checks that the answers agree, and prints tables in Markdown."""

import argparse
import os
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from . import (
    answers,
    chart,
    classify,
    cliffs,
    cores,
    curation,
    data,
    foreign,
    python,
    scale,
    sensitive,
    vectors,
    verdicts,
    volumes,
)
from .contests import CONTESTS, INDEXES, Contest
from .genomes import Collection
from .tables import print_header, print_row
from .timing import Timing, in_turns, measure

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
PLACEHOLDER = re.compile(r"\{([\w.-]+)\}")
# Our indexes are built afresh in every run, so that they are today's.
built: set[str] = set()
ratios: list[tuple[str, float]] = []


def ready(command: str) -> str:
    """Makes what a command needs, and returns it as it is typed."""

    def prepare(name: str) -> str:
        if name not in INDEXES:
            return data.need(name)
        marker = Path(f"{name}.ready")
        if name not in built and (name.endswith(".sfx") or not marker.exists()):
            data.shell(ready(INDEXES[name]))
            marker.touch()
        built.add(name)
        return name

    return PLACEHOLDER.sub(lambda found: prepare(found[1]), command)


def cells(command: str, timing: Timing) -> list[str]:
    return [f"`{command.replace('|', '&#124;')}`", f"{timing.seconds:.2f}", f"{timing.peak_mib:,.0f}"]


def row(contest: Contest, runs: int) -> list[str]:
    if contest.ours.startswith("sufflow-isal") and not shutil.which("sufflow-isal"):
        return [f"`{contest.ours}`", "", "", "absent: sufflow-isal", *[""] * 4]
    absent = [peer for peer in contest.peers if not shutil.which(peer)]
    ours, theirs = ready(contest.ours), ready(contest.theirs) if contest.theirs and not absent else None
    if theirs is None:
        own = cells(ours.removeprefix("sufflow "), measure(ours, "ours.out", runs))
        return [*own, f"absent: {', '.join(absent)}" if absent else "", "", "", "", ""]
    our_time, their_time = in_turns(ours, theirs, runs)
    own = cells(ours.removeprefix("sufflow "), our_time)
    ratio = their_time.seconds / our_time.seconds
    if contest.title:
        ratios.append((contest.title, ratio))
    agreement = contest.check(Path("ours.out"), Path("theirs.out")) if contest.check else ""
    return [*own, *cells(theirs, their_time), f"**{ratio:.{1 if ratio >= 3 else 2}f}x**", agreement]


# The groups that run only when they are named. Each says whether its answers were right.
ON_REQUEST: dict[str, Callable[[argparse.Namespace], bool]] = {
    "advice": lambda options: sensitive.advice(ready, ROOT, options.bases, options.reads),
    "calls": lambda _: sensitive.calls(ready),
    "classify": lambda options: classify.beside_kraken(Collection(options.genomes), options.runs),
    "cliffs": lambda options: cliffs.cliffs(options.runs),
    "cores": lambda options: cores.cores(ready, options.runs),
    "curation": lambda options: curation.curation(options.runs),
    "python": lambda options: python.screen(ready, options.runs),
    "scale": lambda options: scale.scale(ROOT, options.bases, options.reads),
    "scale-compact": lambda options: scale.depletion(ROOT, options.bases, options.reads),
    "sensitive": lambda options: sensitive.speed(ready, ROOT, options.bases, options.reads, options.runs),
    "strains": lambda options: classify.strains(options.runs),
    "foreign": lambda options: foreign.assemblies(Collection(options.genomes), options.runs),
    "vecscreen": lambda options: vectors.beside_vecscreen(options.runs),
    "verdicts": lambda options: verdicts.mixtures(Collection(options.genomes)),
    "volumes": lambda options: volumes.volumes(options.reads, options.runs),
    "wide": lambda _: scale.wide(ROOT, "-m 3G"),
    "wide-compact": lambda _: scale.wide(ROOT, "--compact -m 3G"),
}


def parse_options() -> argparse.Namespace:
    usual = [*dict.fromkeys(contest.group for contest in CONTESTS)]
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    groups = f"by default {', '.join(usual)}; on request {', '.join(ON_REQUEST)}; scale and wide need 40 GB of disk"
    parser.add_argument("groups", nargs="*", metavar="GROUP", default=usual, help=groups)
    parser.add_argument("--data", type=Path, default=TARGET / "benchmark", help="a folder with room for 16 GB")
    parser.add_argument("--runs", type=int, default=3, help="timed runs of each quick command (default: 3)")
    parser.add_argument("--primates", type=Path, help="a folder with ALFRED's 25 mitochondria, as *.fa")
    tables = "a folder with taxonomy/, database.tsv and unseen.tsv, for classify, foreign and verdicts"
    parser.add_argument("--genomes", type=lambda path: Path(path).resolve(), help=tables)
    parser.add_argument("--chart", type=lambda path: Path(path).resolve(), help="write the chart of ratios as SVG")
    parser.add_argument("--bases", type=int, default=3_100_000_000, help="the size of the genome for scale")
    parser.add_argument("--reads", type=int, default=10_000_000, help="the number of reads for scale")
    options = parser.parse_args()
    if unknown := set(options.groups) - {*usual, *ON_REQUEST}:
        parser.error(f"no such group: {', '.join(sorted(unknown))}")
    if not options.genomes and {"classify", "foreign", "verdicts"} & set(options.groups):
        parser.error("classify, foreign and verdicts need --genomes")
    if not shutil.which("time"):
        parser.error("peak memory is measured by GNU time: apt-get install time")
    return options


def main() -> int:
    options = parse_options()
    os.environ["PATH"] = f"{TARGET / 'release'}{os.pathsep}{os.environ['PATH']}"
    options.data.mkdir(parents=True, exist_ok=True)
    if options.primates:
        genomes = sorted(options.primates.glob("*.fa"))
        joined = "".join(f">g{number}\n" + path.read_text().partition("\n")[2] for number, path in enumerate(genomes))
        (options.data / "primates.fa").write_text(joined)
    os.chdir(options.data)

    sound = True
    contests = [contest for contest in CONTESTS if contest.group in options.groups]
    if contests:
        print_header(["sufflow", "s", "MiB", "Peer", "s", "MiB", "Faster by", "Answers"])
    for contest in contests:
        if contest.group.startswith("distance") and not Path("primates.fa").exists():
            print_row([f"`{contest.ours}`", "", "", "absent: --primates", *[""] * 4])
            continue
        texts = row(contest, options.runs)
        print_row(texts)
        sound &= answers.DISAGREE not in texts[-1]
    if options.chart and ratios:
        options.chart.write_text(chart.svg(ratios))
    for group in ON_REQUEST:
        if group in options.groups:
            sound &= ON_REQUEST[group](options)
    shutil.rmtree("scratch.job", ignore_errors=True)
    for scratch in {*Path().glob("scratch.*"), *Path().glob("*.out")}:
        scratch.unlink()
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
