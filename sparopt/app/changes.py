"""A planner's what-if as a changed model, and as a changed plan."""

from functools import reduce

import pandas as pd

import sparopt
from sparopt.app import fleets, memory
from sparopt.app.forms import Change, WhatIf

_COLUMNS = {
    "hours": "hours_per_year",
    "failures": "failures_per_million_hours",
    "demand": "demand_per_year",
    "repair": "repair_days",
    "lead": "lead_days",
    "transit": "transit_days",
    "price": "price",
}
_KINDS = ("hours", "fleet", "failures", "demand", "repair", "lead", "transit", "price", "pin")
_MOST_AMOUNT = 1e12


def offered(tables: dict[str, pd.DataFrame], has_fleet: bool) -> list[str]:
    """The kinds of change that a model has something for."""

    def given(*columns: str) -> bool:
        return any(table.filter(columns).notna().any(axis=None) for table in tables.values())

    observed = "history" in tables or "failure_times" in tables
    holds = dict.fromkeys(("hours", "fleet", "failures"), has_fleet) | {
        "demand": given("demand_per_year") or (observed and not has_fleet),
        "repair": given("repair_days"),
        "lead": given("lead_days"),
        "transit": given("transit_days"),
    }
    return [kind for kind in _KINDS if holds.get(kind, True)]


def _rows(change: Change) -> list[dict[str, object]]:
    where = {"part": change.part, "site": change.site}
    if change.what == "pin":
        return [{"table": "stock", "column": end, "value": change.amount, **where} for end in ("min", "max")]
    if change.how == "to":
        return [{"column": _COLUMNS[change.what], "value": change.amount, **where}]
    return [{"column": _COLUMNS[change.what], "factor": 1 + change.amount / 100, **where}]


def _check(change: Change, model: sparopt.Model) -> None:
    """The library would blame a row of a table that the planner has never seen."""
    faults = {
        "A pinned quantity needs a part, a site and a whole number.": change.what == "pin"
        and not (change.part and change.site and change.how == "to" and change.amount.is_integer()),
        f'"{change.part}" is not a known part.': change.part and change.part not in model.structure,
        f'"{change.site}" is not a known site.': change.site and change.site not in model.sites,
        "Nothing can fall below zero.": change.amount < (0 if change.how == "to" else -100),
        "A failure rate must stay above zero.": change.what == "failures" and change.amount == -100,
        "That amount is too large.": change.amount > _MOST_AMOUNT,
        "A fleet has a whole number of systems.": change.what == "fleet"
        and change.how == "to"
        and not change.amount.is_integer(),
    }
    if found := [fault for fault, holds in faults.items() if holds]:
        raise sparopt.InputError(*found)


def changed_model(plan: memory.Plan, what_if: WhatIf) -> sparopt.Model:
    model = memory.as_planned(plan)
    for change in what_if.changes:
        _check(change, model)
    rows = [row for change in what_if.changes if change.what != "fleet" for row in _rows(change)]
    if resizings := [change for change in what_if.changes if change.what == "fleet"]:
        fleet = pd.DataFrame(plan.figures["fleet"], columns=["site", "system", "count"])
        rows += fleets.scenario_rows(reduce(fleets.resized, resizings, fleet))
    return sparopt.what_if(model, rows, fill_blanks=False)


def why_unchanged(what_if: WhatIf) -> list[dict[str, str]]:
    text = "This changes nothing, so the plan stays as it is."
    if any(
        change.what == "fleet" and change.how == "percent" and change.amount for change in what_if.changes
    ):
        text += " A fleet has a whole number of systems, and this change rounds to none."
    return [{"text": text}]


def kept_stock(plan: memory.Plan, what_if: WhatIf) -> pd.DataFrame:
    """The plan's stock, but for the quantities that are pinned."""
    stock = plan.stock
    for pin in (change for change in what_if.changes if change.what == "pin"):
        chosen = (stock["part"] == pin.part) & (stock["site"] == pin.site)
        row = stock[chosen] if chosen.any() else pd.DataFrame({"part": [pin.part], "site": [pin.site]})
        stock = pd.concat([stock[~chosen], row.assign(quantity=int(pin.amount))], ignore_index=True)
    return stock
