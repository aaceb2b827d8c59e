"""warm: compile every kernel now, so that no later run has to."""

from importlib.resources import as_file, files
from pathlib import Path

from sparopt.api.models import as_model, read
from sparopt.compiling import cache_home
from sparopt.errors import SparoptError
from sparopt.evaluation.evaluator import Evaluator
from sparopt.model import Model, network_of
from sparopt.optimisation.phasing.warming import compile_phasing
from sparopt.optimisation.stock.warming import compile_kernels
from sparopt.studies.simulation import simulate


def _with_practices(model: Model) -> Model:
    """Any one of them needs the second set of kernels, which has them all."""
    tables = model.tables
    tables["structure"].loc[0, "required"] = 1
    return as_model(tables, cannibalise=True)


def warm() -> Path:
    """Returns the folder that holds the kernels. It serves every later process on this kind of processor."""
    if (home := cache_home()) is None:
        raise SparoptError("no folder for compiled kernels can be written; set NUMBA_CACHE_DIR to one")
    with as_file(files("sparopt") / "template") as template:
        model = read(template)
    for each in (model, _with_practices(model)):
        compile_kernels(Evaluator(network_of(each), "vari-metric"))
        compile_phasing(network_of(each))
        simulate(each, replications=2, years=1)
    return home
