"""`annotate -d` on real drafts: its cuts, its speed beside minimap2, and what NCBI's validator says of the rest."""

import os
import random
import re
import shutil
from collections import Counter
from pathlib import Path

from . import answers, data
from .genomes import Collection, Genome
from .scale import report
from .tables import print_header
from .timing import in_turns, once

ADAPTER = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC"
RECIPE = "--vecscreen -o /dev/null --trim scratch.fa --split --min-piece 200 --rename --actions scratch.tsv"
TIDY = "seqkit replace -s -i -p '^N+|N+$' -r '' scratch.fa | seqkit seq -m 200 >scratch.fsa"


def annotate(genome: Genome, draft: object) -> str:
    return f"sufflow annotate -t 2 -d known.db --expect {genome.taxid} {draft}"


def validated(own: Genome, host: Genome) -> bool:
    """Runs the manual's recipe on a draft with adapters, gaps, poly-G and host between its parts."""
    if absent := [name for name in ("tbl2asn", "seqkit") if not shutil.which(name)]:
        print(f"\nabsent: {', '.join(absent)}")
        return True
    chance, faults = random.Random(1), [ADAPTER, b"N" * 300, ADAPTER + b"G" * 300, host.bases[9_000_000:9_001_000]]
    with open("scratch.draft", "wb") as draft:
        for start in range(0, 2_000_000, 10_000):
            parts = (own.bases[start + 2000 * at :][: chance.choice([0, 20, 400, 2000])] for at in range(5))
            bases = b"".join(part + chance.choice(faults) for part in parts)
            draft.write(b">NODE_%d_length_112276_cov_1014.996512_refined [topology=circular]\n%b\n" % (start, bases))
    data.shell(f"{annotate(own, 'scratch.draft')} {RECIPE}; {TIDY}")
    data.shell("tbl2asn -a s -V v -i scratch.fsa -j '[organism=Escherichia coli] [tech=wgs]'")
    errors = Counter(re.findall(r"^(?:ERROR|REJECT).*?\[(SEQ_INST.*?)\]", Path("scratch.val").read_text(), re.M))
    records = Path("scratch.fsa").read_text().count(">")
    print(f"\nErrors of sequence that tbl2asn finds in {records} records: {dict(errors) or 'none'}")
    return not errors


def assemblies(collection: Collection, runs: int) -> bool:
    if not Path("known.db").exists():
        data.shell(collection.command(collection.known, "known"))
    bases = Counter[str]()
    for genome in collection.unseen:
        once(annotate(genome, genome.path), "ours.out")
        for _, start, end, *_, grade in answers.rows(Path("ours.out")):
            bases[grade] += int(end) - int(start)
    print(f"\nOf the unseen genomes, {bases['foreign']:,} bases are cut and {bases['review']:,} reviewed.")
    print_header(["", "s", "MiB", ""])
    draft, host = min(collection.unseen, key=lambda it: abs(len(it.bases) - 5_000_000)), collection.by_name["chrX"]
    if shutil.which("minimap2"):
        data.shell(f"zcat -f {' '.join(str(it.path) for it in collection.known)} | minimap2 -x asm20 -d scratch.mmi -")
        ours, theirs = in_turns(annotate(draft, draft.path), f"minimap2 -t 2 -x asm20 scratch.mmi {draft.path}", runs)
        report(f"annotate -d of {draft.name}", ours, f"**{theirs.seconds / ours.seconds:.0f}x** as fast")
        report("minimap2 -x asm20", theirs)
    else:
        print("absent: minimap2")
    for millions in 50, 250:
        Path("scratch.long").write_bytes(b">c\n%b\n" % ((host.bases + draft.bases) * 4)[: millions * 10**6])
        command = annotate(draft, "scratch.long") + " -m 1G --trim /dev/null --split"
        report(f"annotate -d -m 1G of a contig of {millions} Mbp", once(command, os.devnull))
    return validated(draft, host)
