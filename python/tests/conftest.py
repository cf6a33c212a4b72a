import pytest
from samples import GENOME, READS

import sufflow


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    (folder / "ref.fa").write_text("".join(f">{name} about\n{bases}\n" for name, bases in GENOME.items()))
    (folder / "reads.fa").write_text("".join(f">{number}\n{read}\n" for number, read in enumerate(READS)))
    return folder


@pytest.fixture(scope="session")
def index(folder):
    return sufflow.Index.build([folder / "ref.fa"], folder / "ref.sfx")
