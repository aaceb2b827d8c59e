"""Which spare parts to buy, how many and where, with a proved optimality gap."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sparopt.api.formulation import Formulation, formulate
    from sparopt.api.models import read
    from sparopt.api.previews import preview
    from sparopt.api.saving import init
    from sparopt.api.warming import warm
    from sparopt.batching.result import Batch
    from sparopt.batching.running import batch
    from sparopt.batching.what_if import what_if
    from sparopt.errors import InputError, NoPlanError, SparoptError, UnreachableError
    from sparopt.model import Model
    from sparopt.progress import listening
    from sparopt.results.differences import Difference
    from sparopt.results.kit import Kit
    from sparopt.results.phasing import Phasing
    from sparopt.results.plan import Result
    from sparopt.studies.backtest.backtesting import Backtest, backtest
    from sparopt.studies.checking import Check, check
    from sparopt.studies.estimation import Estimate, estimate
    from sparopt.studies.explanation import Explanation, explain
    from sparopt.studies.forecasting import Forecast, forecast
    from sparopt.studies.frontier import Frontier, frontier
    from sparopt.studies.kits import kit
    from sparopt.studies.phasing import phase
    from sparopt.studies.planning import evaluate, solve
    from sparopt.studies.protection import Protection, protect
    from sparopt.studies.scheduling import Schedule, schedule
    from sparopt.studies.simulation import Simulation, simulate
    from sparopt.tables.files.confinement import confined
    from sparopt.tables.layout.excerpts import Excerpt

__version__ = "1.1.0"
__all__ = [
    "Backtest",
    "Batch",
    "Check",
    "Difference",
    "Estimate",
    "Excerpt",
    "Explanation",
    "Forecast",
    "Formulation",
    "Frontier",
    "InputError",
    "Kit",
    "Model",
    "NoPlanError",
    "Phasing",
    "Protection",
    "Result",
    "Schedule",
    "Simulation",
    "SparoptError",
    "UnreachableError",
    "backtest",
    "batch",
    "check",
    "confined",
    "estimate",
    "evaluate",
    "explain",
    "forecast",
    "formulate",
    "frontier",
    "init",
    "kit",
    "listening",
    "phase",
    "preview",
    "protect",
    "read",
    "schedule",
    "simulate",
    "solve",
    "warm",
    "what_if",
]

# Names load when first used, so that `sparopt --help` imports nothing heavy.
_HOMES = {
    "api.formulation": "Formulation formulate",
    "studies.frontier": "Frontier frontier",
    "results.kit": "Kit",
    "studies.kits": "kit",
    "api.models": "read",
    "studies.checking": "Check check",
    "api.saving": "init",
    "api.warming": "warm",
    "studies.phasing": "phase",
    "results.phasing": "Phasing",
    "studies.planning": "evaluate solve",
    "results.plan": "Result",
    "studies.estimation": "Estimate estimate",
    "studies.forecasting": "Forecast forecast",
    "studies.protection": "Protection protect",
    "studies.scheduling": "Schedule schedule",
    "studies.simulation": "Simulation simulate",
    "studies.backtest.backtesting": "Backtest backtest",
    "studies.explanation": "Explanation explain",
    "batching.result": "Batch",
    "batching.running": "batch",
    "errors": "InputError NoPlanError SparoptError UnreachableError",
    "model": "Model",
    "api.previews": "preview",
    "batching.what_if": "what_if",
    "progress": "listening",
    "results.differences": "Difference",
    "tables.files.confinement": "confined",
    "tables.layout.excerpts": "Excerpt",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"sparopt.{home}"), name)
        raise AttributeError(f"module 'sparopt' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
