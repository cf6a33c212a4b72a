"""Results and indexes as Python's values: in sets, pickles, tables and other processes."""

import copy
import multiprocessing
import pickle

import pandas as pd
import pytest
from samples import GENOME, READS, command

import sufflow

CONTIG = "GC" * 50 + GENOME["chr2"][:60] + "GC" * 50


def one_list_of_each_kind(folder, index):
    trimmed = index.trim([CONTIG, *READS[:9]], vecscreen=True, split=True)
    searched = [search(READS[:20]) for search in (index.find, index.mems, index.screen, index.annotate)]
    reads = list(sufflow.read(folder / "reads.fa"))
    for name, bases in GENOME.items():
        (folder / f"{name}.fa").write_text(f">c\n{bases}\n")
    found = sufflow.Database.build([folder / f"{name}.fa" for name in GENOME], folder / "kinds.db").classify(READS)
    searched += [found.calls, found.species]
    return [*searched, trimmed, trimmed[0].pieces, [it.treatments[0] for it in trimmed if it.treatments], reads]


def test_every_kind_of_result_is_pickled_compared_and_hashed_by_its_attributes(folder, index):
    lists = one_list_of_each_kind(folder, index)
    kinds = {it for it in sufflow.__all__ if it[0].isupper()} - {"Index", "Database", "Classification"}
    assert {type(it[0]).__name__ for it in lists} == kinds
    for results, again in zip(
        lists, one_list_of_each_kind(folder, sufflow.Index.open(folder / "ref.sfx")), strict=True
    ):
        copies = [pickle.loads(pickle.dumps(results, protocol)) for protocol in (0, pickle.HIGHEST_PROTOCOL)]
        remade = [type(it)(**it._asdict()) for it in results]
        for equal in [*copies, copy.deepcopy(results), remade, again]:
            assert equal == results and set(equal) == set(results) and repr(equal) == repr(results)
        assert 1 < len(set(results)) == len(set(map(hash, results))) == len(set(map(repr, results)))
        assert results[0] != tuple(results[0]._asdict().values())


def test_hits_sort_by_their_attributes(index):
    hits = index.find(READS)
    assert sorted(reversed(hits)) == sorted(hits, key=lambda hit: tuple(hit._asdict().values()))


def test_calls_make_a_table_with_the_commands_columns(folder, index):
    header, *expected = command(folder, "screen --sensitive --calls -")
    table = pd.DataFrame(call._asdict() for call in index.screen(READS, sensitive=True))
    assert list(table.columns) == ["matched", *header[3:]]
    assert table.covered.tolist() == [int(row[3]) for row in expected]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_an_index_goes_to_other_processes_and_results_come_back(folder, index, method, monkeypatch):
    monkeypatch.chdir(folder)
    relative = sufflow.Index.open("ref.sfx")
    monkeypatch.chdir("/")
    assert len(pickle.dumps(relative)) < 500
    with multiprocessing.get_context(method).Pool(2) as pool:
        parts = pool.map_async(relative.screen, [READS[:250], READS[250:]]).get(timeout=60)
    assert parts[0] + parts[1] == index.screen(READS)


def test_an_index_without_a_file_says_why_it_is_not_pickled(folder, tmp_path):
    removed = sufflow.Index.build(folder / "ref.fa", tmp_path / "removed.sfx")
    (tmp_path / "removed.sfx").unlink()
    for index, words in [(removed, "removed.sfx is gone"), (sufflow.Index.panel(), "has no file")]:
        with pytest.raises(TypeError, match=words):
            pickle.dumps(index)
