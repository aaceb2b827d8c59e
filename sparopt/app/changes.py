"""A planner's what-if as a changed model, and as a changed plan."""

from functools import partial, reduce

import pandas as pd

import sparopt
from sparopt.app import fleets, memory, overrides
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


def is_given(tables: dict[str, pd.DataFrame], *columns: str) -> bool:
    return any(table.filter(columns).notna().any(axis=None) for table in tables.values())


def offered(tables: dict[str, pd.DataFrame], has_fleet: bool) -> list[str]:
    """Return the kinds of change that a model has something for."""
    given = partial(is_given, tables)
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
    """Refuse an impossible change here, as the library would blame a row that the planner has never seen."""
    faults = []
    is_whole_number = change.how == "to" and change.amount.is_integer()
    if change.what == "pin" and not (change.part and change.site and is_whole_number):
        faults.append("A pinned quantity needs a part, a site and a whole number.")
    if change.part and change.part not in model.structure:
        faults.append(f'"{change.part}" is not a known part.')
    if change.site and change.site not in model.sites:
        faults.append(f'"{change.site}" is not a known site.')
    if change.amount < (0 if change.how == "to" else -100):
        faults.append("Nothing can fall below zero.")
    if change.what == "failures" and change.amount == -100:
        faults.append("A failure rate must stay above zero.")
    if change.amount > _MOST_AMOUNT:
        faults.append("That amount is too large.")
    if change.what == "fleet" and change.how == "to" and not is_whole_number:
        faults.append("A fleet has a whole number of systems.")
    if faults:
        raise sparopt.InputError(*faults, code="bad-what-if", fields=change.model_dump())


def _check_not_overridden(pin: Change, plan: memory.Plan) -> None:
    """An override wins over the table that a pin changes, so the search would pass the pin over."""
    for row in overrides.in_model(memory.model(plan.sources)):
        applies = (
            row.part == pin.part and row.site in ("", pin.site) and not row.has_expired_by(plan.sources.as_of)
        )
        if applies and row.excludes(pin.amount):
            problem = f'"{pin.part}" has an override that rules this out. See Changes.'
            raise sparopt.InputError(problem, code="bad-what-if", fields=pin.model_dump())


def changed_model(plan: memory.Plan, what_if: WhatIf) -> sparopt.Model:
    """Return the plan's model with the what-if's changes made."""
    model = memory.as_planned(plan)
    for change in what_if.changes:
        _check(change, model)
        if change.what == "pin" and not what_if.fixed:
            _check_not_overridden(change, plan)
    rows = [row for change in what_if.changes if change.what != "fleet" for row in _rows(change)]
    rows += [edit.keywords() for edit in what_if.edits]
    resizings = [change for change in what_if.changes if change.what == "fleet"]
    if resizings:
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
    """Return the plan's stock, but for the quantities that are pinned."""
    stock = plan.stock
    for pin in (change for change in what_if.changes if change.what == "pin"):
        chosen = (stock["part"] == pin.part) & (stock["site"] == pin.site)
        row = stock[chosen] if chosen.any() else pd.DataFrame({"part": [pin.part], "site": [pin.site]})
        stock = pd.concat([stock[~chosen], row.assign(quantity=int(pin.amount))], ignore_index=True)
    return stock
