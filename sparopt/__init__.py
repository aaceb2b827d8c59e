"""Which spare parts to buy, how many and where, with a proved optimality gap."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sparopt.api.backtesting import Backtest, backtest
    from sparopt.api.checking import Check, check
    from sparopt.api.embedding import confined, listening, stoppable
    from sparopt.api.estimation import Estimate, estimate
    from sparopt.api.explanation import Explanation, explain
    from sparopt.api.forecasting import Forecast, forecast
    from sparopt.api.formulation import Formulation, formulate
    from sparopt.api.frontier import Frontier, frontier
    from sparopt.api.kits import Kit, kit
    from sparopt.api.levers import Levers, levers
    from sparopt.api.models import read
    from sparopt.api.phasing import Phasing, phase
    from sparopt.api.planning import evaluate, solve
    from sparopt.api.previews import preview
    from sparopt.api.protection import Protection, protect
    from sparopt.api.result import Result
    from sparopt.api.scheduling import Schedule, schedule
    from sparopt.api.simulation import Simulation, simulate
    from sparopt.api.starting import init
    from sparopt.api.warming import warm
    from sparopt.batching.result import Batch
    from sparopt.batching.running import batch
    from sparopt.batching.what_if import what_if
    from sparopt.errors import InputError, NoPlanError, SparoptError, UnreachableError
    from sparopt.model import Model
    from sparopt.results.differences import Difference
    from sparopt.tables.layout.excerpts import Excerpt

__version__ = "1.3.0"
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
    "Levers",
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
    "levers",
    "listening",
    "phase",
    "preview",
    "protect",
    "read",
    "schedule",
    "simulate",
    "solve",
    "stoppable",
    "warm",
    "what_if",
]

# Names load when first used, so that `sparopt --help` imports nothing heavy.
_HOMES = {
    "api.backtesting": "Backtest backtest",
    "api.checking": "Check check",
    "api.embedding": "confined listening stoppable",
    "api.estimation": "Estimate estimate",
    "api.explanation": "Explanation explain",
    "api.forecasting": "Forecast forecast",
    "api.formulation": "Formulation formulate",
    "api.frontier": "Frontier frontier",
    "api.kits": "Kit kit",
    "api.levers": "Levers levers",
    "api.models": "read",
    "api.phasing": "Phasing phase",
    "api.planning": "evaluate solve",
    "api.previews": "preview",
    "api.protection": "Protection protect",
    "api.result": "Result",
    "api.scheduling": "Schedule schedule",
    "api.simulation": "Simulation simulate",
    "api.starting": "init",
    "api.warming": "warm",
    "batching.result": "Batch",
    "batching.running": "batch",
    "batching.what_if": "what_if",
    "errors": "InputError NoPlanError SparoptError UnreachableError",
    "model": "Model",
    "results.differences": "Difference",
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
