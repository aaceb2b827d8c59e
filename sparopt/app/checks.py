"""The worker's tasks that check a plan's promise: the simulation and the back-test."""

import numpy as np
import pandas as pd

import sparopt
from sparopt.app import memory, views
from sparopt.app.forms import REPLANNING, TARGETS, Backtesting, Goal, Simulating
from sparopt.app.memory import Plan
from sparopt.app.tasks import Answer, new_warnings
from sparopt.app.views import View

_WORST_MISSES = 10
_HOURS_PER_DAY = 24
_COLUMNS = ["figure", "promised", "found", "low", "high"]


def simulation_options(goal: Goal, design: Simulating) -> View:
    """Return the keywords of `sparopt.simulate`. The verdict is on the plan's own goal."""
    return design.keywords() | goal.keywords("reallocate", "rush", *TARGETS)


def _within(hours: float) -> str:
    """Return the name of a window's figure. It is in days where it is a whole number of them."""
    days, rest = divmod(hours, _HOURS_PER_DAY)
    return f"fill_rate_within_{days:g}d" if days and not rest else f"fill_rate_within_{hours:.4g}h"


def _rush_rows(promised: View | None, found: View | None) -> list[tuple[object, ...]]:
    if promised is None or found is None:
        return []
    return [
        (f"rush_{name}", promised[name], found[name], None, None)
        for name in promised
        if promised[name] or found[name]
    ]


def simulate(plan: Plan, design: Simulating) -> Answer:
    simulated = sparopt.simulate(
        memory.model(plan.sources), plan.stock, **simulation_options(plan.goal, design)
    )
    rows: list[tuple[object, ...]] = [
        ("backorders", simulated.promised.backorders, simulated.backorders, *simulated.backorders_ci),
        ("fill_rate", simulated.promised.fill_rate, simulated.fill_rate, *simulated.fill_rate_ci),
    ]
    rows += [
        (
            _within(row["hours"]),
            row["promised_fill_rate"],
            row["fill_rate"],
            row["fill_rate_low"],
            row["fill_rate_high"],
        )
        for row in simulated.windows.to_dict("records")
    ]
    fields = simulated.to_dict()
    rows += _rush_rows(fields["promised"]["rush"], fields["rush"])
    if simulated.availability is not None and simulated.availability_ci is not None:
        rows += [("availability", simulated.promised.availability, simulated.lsoa, None, None)]
        rows += [("systems_up", None, simulated.availability, *simulated.availability_ci)]
    years = (
        np.quantile(simulated.yearly_availability, [0.05, 0.95])
        if len(simulated.yearly_availability)
        else np.zeros(0)
    )
    groups = ["site", "system", "promised_availability", "availability", "bad_year_availability"]
    view = {name: fields[name] for name in ("verdict", "verdicts", "contract")} | {
        "headline": simulated.summary().splitlines()[0],
        "settings": design.model_dump(),
        "figures": views.records(pd.DataFrame(rows, columns=_COLUMNS)),
        "years": years.tolist(),
        "groups": views.records(simulated.groups.filter(groups)),
        "warnings": new_warnings(simulated.warnings, plan.sources),
    }
    return Answer(view)


def backtest_options(goal: Goal, design: Backtesting) -> View:
    """Return the keywords of `sparopt.backtest`, other than the plan to replay."""
    left_out = ("move_cost", "choose_supply", *REPLANNING)
    taken = {name: value for name, value in goal.keywords().items() if name not in left_out}
    return {"holdout": design.holdout} | taken


def backtest(plan: Plan, design: Backtesting) -> Answer:
    stock = memory.result(plan) if design.replay else None
    test = sparopt.backtest(memory.model(plan.sources), stock=stock, **backtest_options(plan.goal, design))
    rows: list[tuple[object, ...]] = [
        (name, test.promised[name], test.realised[name], *test.promised[f"{name}_range"])
        for name in ("backorders", "fill_rate")
    ]
    windows = zip(test.promised.get("windows", []), test.realised.get("windows", []), strict=True)
    rows += [
        (_within(said["hours"]), said["fill_rate"], real["fill_rate"], None, None) for said, real in windows
    ]
    rows += _rush_rows(test.promised.get("rush"), test.realised.get("rush"))
    further = tuple(warning for warning in test.warnings if getattr(warning, "code", "") != "plan-has-seen")
    view = {
        "verdict": test.to_dict()["verdict"],
        "headline": test.summary().splitlines()[0],  # It says if the plan has seen those periods.
        "settings": design.model_dump(),
        "held_out": list(test.held_out),
        "cost": test.cost.total,
        "figures": views.records(pd.DataFrame(rows, columns=_COLUMNS)),
        "current": test.current and views.finite(test.current),
        "comparison": views.records(test.comparison),
        "misses": views.records(test.parts.head(_WORST_MISSES)),
        "warnings": new_warnings(further, plan.sources),
    }
    return Answer(view)
