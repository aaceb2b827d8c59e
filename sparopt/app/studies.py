"""The worker's tasks for the two studies that need no plan: buying over time, and a kit."""

from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

import sparopt
from sparopt.app import memory, views
from sparopt.app.forms import PhaseGoal
from sparopt.app.memory import Study
from sparopt.app.tasks import Answer, new_warnings
from sparopt.app.views import View

STEPS = ("phase", "kit")
TABLES = ("phase_buys", "kit_stock")
Tables = dict[str, pd.DataFrame]


def _describe_phasing(found: sparopt.Phasing, parts: pd.DataFrame) -> tuple[View, Tables]:
    # A period is a name, even where it is a number.
    periods = found.periods.astype({"period": str})
    buys = found.buys.astype({"period": str})
    if not found.discount_rate:
        periods = periods.drop(columns="discounted_spend")
    view = {
        "cost": asdict(found.cost),
        "discount_rate": found.discount_rate,
        "units_bought": int(buys["quantity"].sum()),
        "periods": views.records(periods),
        "last_buys": views.records(found.last_buys),
        "worst_period": str(found.worst_period.period),
        "causes": views.records(views.named(found.worst_period.parts, parts)),
    }
    return view, {"phase_buys": views.named(buys, parts)}


def _describe_kit(found: sparopt.Kit, parts: pd.DataFrame) -> tuple[View, Tables]:
    figures = ("confidence", "site", "weight", "volume", "simulated_confidence", "simulated_confidence_ci")
    view = views.finite({name: getattr(found, name) for name in figures}) | {
        "cost": found.cost.total,
        "units_bought": int(found.buy["buy"].sum()),
        "units_held": int(found.plan["quantity"].sum()),
        "groups": views.records(found.groups.drop(columns="site")),
    }
    stock = found.stock.drop(columns="site")
    paid = stock["part"].map(found.buy.set_index("part")["cost"]).astype(float).fillna(0.0)
    stock.insert(list(stock).index("buy") + 1, "cost", paid)
    dearest_first = stock.sort_values("cost", ascending=False, kind="stable")
    return view, {"kit_stock": views.named(dearest_first, parts)}


def _search(study: Study) -> sparopt.Phasing | sparopt.Kit:
    function = sparopt.phase if isinstance(study.goal, PhaseGoal) else sparopt.kit
    return function(memory.model(study.sources), **study.goal.keywords())


def _digest(found: sparopt.Phasing | sparopt.Kit) -> int:
    """Return a number by which two answers can be told apart."""
    units = found.buys if isinstance(found, sparopt.Phasing) else found.plan
    return int(pd.util.hash_pandas_object(units).sum())


def run(study: Study) -> Answer:
    found = _search(study)
    study = replace(study, stopped=memory.was_stopped(found), digest=_digest(found))
    memory.hold(study, found)
    parts = views.catalogue(memory.model(study.sources))
    if isinstance(found, sparopt.Phasing):
        view, tables = _describe_phasing(found, parts)
    else:
        view, tables = _describe_kit(found, parts)
    headline, _, proof = found.summary().splitlines()[0].rpartition(". ")
    view |= {
        "headline": f"{headline}.",
        "proof": proof,
        "goal": study.goal.model_dump(),
        "stopped": study.stopped,
        "warnings": new_warnings(found.warnings, study.sources),
    }
    return Answer(view, tables, study=study)


def write(study: Study, path: Path) -> Path:
    """Write the workbook or the report of the answer that was shown, and never of another."""
    found = memory.held(study)
    if found is None and not study.stopped:
        found = _search(study)  # Under a time limit, it may end elsewhere.
    if found is None or _digest(found) != study.digest:
        problem = "The solver no longer has this answer, as its search was cut short. Find it again."
        raise sparopt.InputError(problem, code="gone")
    memory.hold(study, found)
    if path.suffix == ".html":
        found.write_report(path)
    else:
        found.write(path)
    return path
