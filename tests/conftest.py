import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from quditir.cli import main

# The tests already run in parallel, and BLAS threads that compete for cores are very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def published():
    """The numbers of arXiv:2506.10945, by file name."""
    return lambda name: json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


@pytest.fixture
def quditc(capsys, tmp_path, monkeypatch):
    """Run the command line in a scratch folder: `out, err = quditc(..., status=0)`."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert code == status, err
        return out, err

    return run
