"""Settings that make the whole suite cheaper. None of them changes what a test checks."""

import compileall
import gc
import os
from pathlib import Path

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
