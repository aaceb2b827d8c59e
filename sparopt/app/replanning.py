"""The changes from the previous plan and the overrides, as tables for the page."""

from collections.abc import Sequence

import pandas as pd

import sparopt
from sparopt.app import overrides
from sparopt.app.forms import Override
from sparopt.app.views import View

CHANGE_COLUMNS = ["part", "site", "old", "new", "old_order_quantity", "new_order_quantity", "value", "cause"]
_LOTS = ["old_order_quantity", "new_order_quantity"]


def made(changes: pd.DataFrame) -> pd.DataFrame:
    """Return the changes that count. A part or a site that is gone is only listed."""
    return changes[changes["cause"] != "part gone"]


def counts(changes: pd.DataFrame | None) -> View:
    """Return how many changes there are, and how many have each cause."""
    if changes is None:
        return {"changes": None, "causes": []}
    causes = changes["cause"].fillna("").value_counts()
    return {"changes": len(made(changes)), "causes": list(causes.items())}


def changes_of(result: sparopt.Result, has_previous: bool) -> pd.DataFrame | None:
    return result.changes.reindex(columns=CHANGE_COLUMNS) if has_previous else None


def _in_words(row: Override) -> str:
    if row.min is not None and row.min == row.max:
        return f"pinned at {row.min:,}"
    limits = {"at least": row.min, "at most": row.max, "orders of": row.order_quantity}
    return ", ".join(f"{words} {limit:,}" for words, limit in limits.items() if limit is not None)


def changes_table(changes: pd.DataFrame, rows: Sequence[Override]) -> pd.DataFrame:
    """Return the changes, each with its override. The order quantities are left out if all are 1."""
    said = {(row.part, row.site): _in_words(row) for row in rows}
    pairs = zip(changes["part"], changes["site"], strict=True)
    table = changes.assign(
        override=[said.get((part, site)) or said.get((part, ""), "") for part, site in pairs]
    )
    table["cause"] = table["cause"].fillna("")
    has_lots = (changes[_LOTS].astype(float) > 1).any(axis=None)
    shown = ["part", "site", "old", "new", "value", "cause", "override"]
    return table[shown + _LOTS if has_lots else shown]


def _loosely(row: Override) -> Override:
    """The library tidies a row's text, spells its names as the model does, and takes a far day as no end."""
    part = row.part.casefold().lstrip("0")
    return row.model_copy(update={"part": part, "site": "", "reason": "", "until": ""})


def _costs(rows: Sequence[Override], in_force: pd.DataFrame) -> dict[Override, float]:
    priced = dict(zip(overrides.rows_of(in_force), in_force["cost"], strict=True))
    costs = {row: priced.pop(row) for row in rows if row in priced}
    respelt = {_loosely(row): cost for row, cost in priced.items()}
    for row in rows:
        if row not in costs and _loosely(row) in respelt:
            costs[row] = respelt.pop(_loosely(row))
    return costs


def overrides_table(
    rows: Sequence[Override], solved_with: Sequence[Override], in_force: pd.DataFrame | None, day: str
) -> pd.DataFrame:
    """Return the overrides, each with its cost in the plan or with the reason why it has none.

    `in_force` is the plan's own list, with the costs, or None while that is being worked out.
    """
    solved = set(solved_with)
    costs = {} if in_force is None else _costs(solved_with, in_force)

    def status(row: Override) -> str:
        if row.has_expired_by(day):
            return "expired"
        if row not in solved:
            return "not solved yet"
        return "in the plan" if in_force is None or row in costs else "ignored"

    table = overrides.frame(rows)
    table["cost"] = pd.Series([costs.get(row) for row in rows], dtype=float)
    table["status"] = [status(row) for row in rows]
    return table[["part", "site", "min", "max", "cost", "status", "reason", "until", "order_quantity"]]
