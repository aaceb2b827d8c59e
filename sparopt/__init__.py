"""Which spare parts to buy, how many and where, with a proved optimality gap."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sparopt.api.backtesting import Backtest, backtest
    from sparopt.api.checking import Check, check
    from sparopt.api.estimation import Estimate, estimate
    from sparopt.api.explanation import Explanation, explain
    from sparopt.api.forecasting import Forecast, forecast
    from sparopt.api.formulation import Formulation, formulate
    from sparopt.api.frontier import Frontier, frontier
    from sparopt.api.kit_result import Kit
    from sparopt.api.kits import kit
    from sparopt.api.models import read
    from sparopt.api.phasing import phase
    from sparopt.api.phasing_result import Phasing
    from sparopt.api.planning import evaluate, solve
    from sparopt.api.previews import preview
    from sparopt.api.protection import Protection, protect
    from sparopt.api.result import Result
    from sparopt.api.saving import init
    from sparopt.api.scheduling import Schedule, schedule
    from sparopt.api.simulation import Simulation, simulate
    from sparopt.api.warming import warm
    from sparopt.batching.result import Batch
    from sparopt.batching.running import batch
    from sparopt.batching.what_if import what_if
    from sparopt.errors import InputError, NoPlanError, SparoptError, UnreachableError
    from sparopt.model import Model
    from sparopt.progress import listening
    from sparopt.reporting.differences import Difference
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
    "api.frontier": "Frontier frontier",
    "api.kit_result": "Kit",
    "api.kits": "kit",
    "api.models": "read",
    "api.checking": "Check check",
    "api.saving": "init",
    "api.warming": "warm",
    "api.phasing": "phase",
    "api.phasing_result": "Phasing",
    "api.planning": "evaluate solve",
    "api.result": "Result",
    "api.estimation": "Estimate estimate",
    "api.forecasting": "Forecast forecast",
    "api.protection": "Protection protect",
    "api.scheduling": "Schedule schedule",
    "api.simulation": "Simulation simulate",
    "api.backtesting": "Backtest backtest",
    "api.explanation": "Explanation explain",
    "batching.result": "Batch",
    "batching.running": "batch",
    "errors": "InputError NoPlanError SparoptError UnreachableError",
    "model": "Model",
    "api.previews": "preview",
    "batching.what_if": "what_if",
    "progress": "listening",
    "reporting.differences": "Difference",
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
