"""warm: compile the usual kernels now, so that later runs need not."""

from importlib.resources import as_file, files
from pathlib import Path

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.models import read
from sparopt.api.simulation import simulate
from sparopt.errors import SparoptError, noted
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.models import with_practices
from sparopt.inputs.question import Practices
from sparopt.kernel_cache import cache_home, failed_saves
from sparopt.model import Model, network_of
from sparopt.optimisation.phasing.warming import compile_phasing
from sparopt.optimisation.stock.warming import compile_kernels


def _with_practices(model: Model) -> Model:
    """Any one practice needs the second set of kernels, which serves them all."""
    tables = model.tables
    tables["structure"].loc[0, "required"] = 1
    return with_practices(read(tables), Practices(cannibalise=True))


@refusing_unknown_keywords
def warm() -> Path:
    """Compile the usual kernels now, so that later runs need not wait.

    Those for rush supply, windows, lower sites' lots, life limits and `transient` compile when first used.

    Returns:
        The folder that holds the kernels. It serves every later process on this kind of processor.

    Raises:
        SparoptError: If no folder for the kernels can be written, or a kernel could not be saved there.

    Examples:
        >>> sparopt.warm().is_dir()
        True
    """
    home = cache_home()
    if home is None:
        text = "no folder for compiled kernels can be written; set NUMBA_CACHE_DIR to one"
        raise SparoptError(noted("no-kernel-cache", text, variable="NUMBA_CACHE_DIR"))
    with as_file(files("sparopt") / "template") as template:
        model = read(template)
    for variant in (model, _with_practices(model)):
        compile_kernels(Evaluator(network_of(variant), "vari-metric"))
        compile_phasing(network_of(variant))
        simulate(variant, replications=2, years=1)
    if failed_saves:
        reason = failed_saves[-1].strerror
        text = f"not every kernel could be saved in {home}: {reason}; set NUMBA_CACHE_DIR to another folder"
        raise SparoptError(noted("kernels-not-saved", text, folder=str(home), reason=reason))
    return home
