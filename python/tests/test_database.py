"""`Database`, held to the command."""

import pickle
import random
import subprocess

import dnaio
import pytest
from Bio import SeqIO
from samples import COMMAND, GENOME, reverse_complement

import sufflow


def worn(chance, bases, rate):
    return "".join(chance.choice("ACGT".replace(base, "")) if chance.random() < rate else base for base in bases)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two species, and pairs of both. Those of the second have 8% errors, which their qualities admit."""
    site, chance = tmp_path_factory.mktemp("database"), random.Random(1)
    (site / "genomes").mkdir()
    with open(site / "reads.fq", "w") as reads:
        for name, rate, quality in ("chr1", 0, "I"), ("chr2", 0.08, ","):
            (site / "genomes" / f"{name}.fa").write_text(f">c\n{GENOME[name]}\n")
            for start in chance.choices(range(19_500), k=200):
                mates = GENOME[name][start : start + 150], reverse_complement(GENOME[name][start + 200 : start + 350])
                reads.writelines(f"@r\n{worn(chance, mate, rate)}\n+\n{quality * 150}\n" for mate in mates)
        reads.write("@r\nACGT\n+\nIIII\n" * 2)
    sufflow.Database.build(site / "genomes", site / "db")
    return site


def table(site, option):
    line = [COMMAND, "classify", "-d", "db", "--interleaved", "reads.fq", option, "-"]
    done = subprocess.run(line, cwd=site, capture_output=True, text=True, check=True)
    header, *rows = (row.split("\t") for row in done.stdout.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("reader", [sufflow.read, dnaio.open, lambda path: SeqIO.parse(path, "fastq")])
def test_calls_and_species_are_the_commands(site, reader):
    found = sufflow.Database(site / "db").classify(reader(site / "reads.fq"), paired=True, threads=2)
    assert [species.verdict for species in found.species] == ["present", "present"]
    assert [call.query for call in found.calls] == list(range(401))
    for results, option in (found.calls, "--calls"), (found.species, "--species"):
        for result, row in zip(results, table(site, option), strict=True):
            assert list(result._asdict()) == list(row)
            for name, value in list(result._asdict().items())[option == "--calls" :]:
                assert value == (None if row[name] == "." else type(value)(row[name])), name


def test_without_qualities_errors_pass_for_a_relative(site):
    reads = [read.sequence for read in sufflow.read(site / "reads.fq")]
    found = sufflow.Database(site / "db").classify(reads, paired=True)
    assert {species.name: species.verdict for species in found.species} == {"chr1": "present", "chr2": "relative"}


def test_updates_and_pickles(site, tmp_path):
    read = [GENOME["chr2"][5000:5100]]
    first = sufflow.Database.build([site / "genomes/chr1.fa"], tmp_path / "db")
    second = sufflow.Database.build([site / "genomes"], tmp_path / "db", append=True)
    found = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(second)).classify(read)))
    assert (first.classify(read).calls[0].taxid, found.calls[0].name, found.calls[0].start) == (0, "chr2", 5000)
    assert sufflow.Database.build([], tmp_path / "db", remove=["chr2"]).classify(read).species == []
    assert second.classify(read).calls == found.calls


def test_refusals(site):
    with pytest.raises(FileNotFoundError):
        sufflow.Database(site / "gone")
    with pytest.raises(ValueError, match="not a whole database"):
        sufflow.Database(site / "genomes")
    with pytest.raises(ValueError, match="odd number"):
        sufflow.Database(site / "db").classify(["ACGT"], paired=True)


def test_foreign_sequence_is_cut_as_by_the_command(site):
    contig = GENOME["chr1"][:5000] + GENOME["chr2"][:2000] + GENOME["chr1"][9000:12_000]
    (site / "draft.fa").write_text(f">c\n{contig}\n")
    options = "-d db --expect chr1 --select chr2 --vecscreen draft.fa -o /dev/null --trim /dev/null --split --actions -"
    done = subprocess.run([COMMAND, "annotate", *options.split()], cwd=site, capture_output=True, text=True, check=True)
    (trimmed,) = sufflow.Database(site / "db").trim([contig], "chr1", select=["chr2"], vecscreen=True, split=True)
    rows = [[it.action, str(it.query_start), str(it.query_end), it.target] for it in trimmed.treatments]
    assert rows == [row.split("\t")[2:6] for row in done.stdout.splitlines()[1:]]
    assert len(trimmed.pieces) == 2 and rows[0][3].endswith(":chr2")
    with pytest.raises(ValueError, match="no taxon"):
        sufflow.Database(site / "db").trim([contig], "chr3")
