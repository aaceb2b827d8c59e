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
_COLUMNS = ["figure", "promised", "found", "low", "high"]


def simulation_options(goal: Goal, design: Simulating) -> View:
    """Return the keywords of `sparopt.simulate`. The verdict is on the plan's own goal."""
    return design.keywords() | goal.keywords("reallocate", *TARGETS)


def simulate(plan: Plan, design: Simulating) -> Answer:
    simulated = sparopt.simulate(
        memory.model(plan.sources), plan.stock, **simulation_options(plan.goal, design)
    )
    rows: list[tuple[object, ...]] = [
        ("backorders", simulated.promised.backorders, simulated.backorders, *simulated.backorders_ci),
        ("fill_rate", simulated.promised.fill_rate, simulated.fill_rate, *simulated.fill_rate_ci),
    ]
    if simulated.availability is not None and simulated.availability_ci is not None:
        rows += [("availability", simulated.promised.availability, simulated.lsoa, None, None)]
        rows += [("systems_up", None, simulated.availability, *simulated.availability_ci)]
    years = (
        np.quantile(simulated.yearly_availability, [0.05, 0.95])
        if len(simulated.yearly_availability)
        else np.zeros(0)
    )
    groups = ["site", "system", "promised_availability", "availability", "bad_year_availability"]
    fields = simulated.to_dict()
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
    taken = {name: value for name, value in goal.keywords().items() if name not in ("move_cost", *REPLANNING)}
    return {"holdout": design.holdout} | taken


def backtest(plan: Plan, design: Backtesting) -> Answer:
    stock = memory.result(plan) if design.replay else None
    test = sparopt.backtest(memory.model(plan.sources), stock=stock, **backtest_options(plan.goal, design))
    rows = [
        (name, test.promised[name], test.realised[name], *test.promised[f"{name}_range"])
        for name in ("backorders", "fill_rate")
    ]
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
