"""Settings that make the whole suite cheaper. None of them changes what a test checks."""

import compileall
import gc
import os
from pathlib import Path

import pytest

# The workers already fill the cores, and idle BLAS threads spin. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_sessionstart(session):
    """Many tests start Python. Under PYTHONDONTWRITEBYTECODE, each would parse the whole package again."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(Path(__file__).parent.parent / "sparopt", quiet=2)


def pytest_collection_finish():
    """The modules and the collected tests last until the end, so the garbage collector need not walk them."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def invalid_bounds():
    """Fails any test in which a bound is discarded as invalid. A test that means to force one clears it."""
    from sparopt.optimisation.core import faults  # Not at the top, as it imports NumPy.

    found = []
    record = faults.record_fault

    def watching(fault):
        if fault.code == faults.INVALID_BOUND:
            found.append(fault.fields)
        record(fault)

    # Not the monkeypatch fixture, which a test may undo.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(faults, "record_fault", watching)
        yield found
    assert not found, f"a bound was above a real plan: {found}"
