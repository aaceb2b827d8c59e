"""warm: compile every kernel now, so that no later run has to."""

from importlib.resources import as_file, files
from pathlib import Path

from sparopt.api.models import read
from sparopt.api.simulation import simulate
from sparopt.compiling import cache_home
from sparopt.errors import SparoptError
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.warming import compile_kernels


def warm() -> Path:
    """Returns the folder that holds the kernels. It serves every later process on this kind of processor."""
    if (home := cache_home()) is None:
        raise SparoptError("no folder for compiled kernels can be written; set NUMBA_CACHE_DIR to one")
    with as_file(files("sparopt") / "template") as template:
        model = read(template)
    compile_kernels(Evaluator(model._network, "vari-metric"))
    simulate(model, replications=2, years=1)
    return home
