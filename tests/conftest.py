"""Settings for the whole suite: how Hypothesis draws its examples, and what makes a run cheaper."""

import compileall
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# The workers already fill the cores, and idle BLAS threads spin. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# There is no deadline, as an example may have to compile a kernel.
settings.register_profile(
    "quick",
    max_examples=20,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("search", settings.get_profile("quick"), max_examples=500, derandomize=False)
settings.load_profile("quick")

# Hypothesis mixes in the constants of every module of ours that is loaded, and has no setting against it.
# The examples would then change with any edit, and with the tests that a worker happened to run before.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def random_removals(monkeypatch):
    """Take removals at a life limit as random, as the references do.

    tests/over_time checks their waves and their real variance, and the search under it.
    """
    monkeypatch.setattr("sparopt.evaluation.layout.steady_course", lambda *_: None)
    monkeypatch.setattr("sparopt.evaluation.over_time.following.aged_pairs", lambda _: [[False]])


def pytest_sessionstart(session):
    """Many tests start Python. Under PYTHONDONTWRITEBYTECODE, each would parse the whole package again."""
    if not hasattr(session.config, "workerinput"):
        compileall.compile_dir(Path(__file__).parent.parent / "sparopt", quiet=2)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes a whole file, so that what its tests share is made once. The app's share a server."""
    for item in items:
        group = "app" if item.nodeid.startswith("tests/app/") else f"{item.path.parent.name}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
    # The files beside this one have the longest tests. Left to the end, they would keep one worker idle.
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)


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
