"""What a result says of the cost of a year and of what to do, in text, in a workbook and on a page."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sparopt.arrays import Ints
from sparopt.errors import Note, Weight, count, noted, some
from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.reporting.page import Section
from sparopt.results import erp_upload

if TYPE_CHECKING:
    from sparopt.results.plan import Result

_FIRST_PURCHASES = 10
_LONG_ORDER = 10  # Years of demand.


def advice(result: "Result") -> list[str]:
    notes = whole_orders(result) if result._solution else []
    if not (result._alternatives and result._network.on_hand.any()):
        return notes
    notes += _saving(result)
    if result._from_scratch is None:
        words = (
            "no plan from scratch was found, so nothing that this plan holds is called surplus, "
            "and the ERP upload has this plan's levels, which what is owned may have raised"
        )
        return [*notes, noted("no-plan-from-scratch", words)]
    return notes + (running_down(result) if result.objective == "annual" else [])


def running_down(result: "Result") -> list[str]:
    """Reordered parts whose level is only so high because that much is owned."""
    network, scratch = result._network, result._from_scratch or result
    kept = network.ordering.buys & (result._stock == network.on_hand) & (result._stock > scratch._stock)
    names = some(network.parts["part"][network.nodes.any_by_part(kept)])
    words = (
        f"the levels of {names} are as high as what is owned, and an "
        "ERP system would reorder up to them; the ERP upload and --from-scratch give the levels to run "
        "down to"
    )
    return [Note(words, Weight.CHANGES_ANSWER)] if kept.any() else []


def whole_orders(result: "Result") -> list[str]:
    """Where the least order makes a purchase one that cannot be placed, or far larger than its demand."""
    network, notes = result._network, []
    if not network.ordering.asked.any():
        return []
    least, names = network.nodes.max_by_part(network.ordering.least), network.parts["part"]
    bought = network.nodes.sum_by_part(result._changes.bought)
    if (small := (bought > 0) & (bought < least - 1)).any():
        notes.append(
            f"what to buy of {some(names[small])} is under min_order: it is the distance to the plan's "
            "maximum, and an order is due only at the reorder point"
        )
    years = np.where(network.lots > 1, network.lots - 1, 0) > _LONG_ORDER * network.flow.demand
    if (
        long := network.nodes.any_by_part(years & ~network.ordering.free & (result._changes.bought > 0))
    ).any():
        words = f"one order of {some(names[long])} lasts over {_LONG_ORDER} years, and the plan must hold it"
        notes.append(Note(f"{words}; check min_order and order_quantity", Weight.CHANGES_ANSWER))
    return notes


def _saving(result: "Result") -> list[str]:
    if (saving := result.reallocate_saving) is None:
        return []
    amount = text.money(saving.amount, result._currency) + " a year" * (result.objective == "annual")
    if result.objective == "backorders":
        amount = f"{text.number(saving.amount)} backorders"
    unpriced = "" if result._network.states_cost("move_cost") else "; --move-cost prices the moves"
    share = f"{saving.share:.0%}" if saving.share >= 0.095 else f"{100 * saving.share:.2g}%"
    return [f"--reallocate would save {amount} ({share}), by moving owned units between sites{unpriced}"]


def annual_table(result: "Result") -> pd.DataFrame:
    costs = asdict(result.annual) if result.annual else {}
    rows = [(kind, cost) for kind, cost in costs.items() if cost or kind == "total"]
    return pd.DataFrame(rows, columns=["kind", "cost"])


def _of_kind(result: "Result", action: str) -> pd.DataFrame:
    return result.actions[result.actions["action"] == action].drop(columns="action")


def totals(result: "Result") -> dict[str, float]:
    """Sums of money, where there are any."""
    from_scratch = result._owned is not result._network.on_hand and result._owned.any()
    sums = {
        "Of which moves": 0.0 if from_scratch else result.moving_cost,
        "To buy, given what is owned": float(result.buy["cost"].sum()) * from_scratch,
        "Cost a year": result.annual.total if result.annual else 0.0,
        "Surplus": float(_of_kind(result, "surplus")["value"].sum()) if result._owned.any() else 0.0,
    }
    return {name: value for name, value in sums.items() if value}


def _surplus_words(result: "Result") -> str:
    if scratch := result._from_scratch:
        total = result._network.nodes.sum_by_part
        held = (np.minimum(total(result._stock), total(result._owned)) > total(scratch._stock)).any()
        counted = "; this plan counts on it while it lasts" * bool(held or not result._may_move)
        return f"owned, but not in the best plan from scratch{counted}"
    return "owned, but not in the plan"


def _lots(result: "Result") -> pd.DataFrame:
    levels = result.levels[["part", "site", "reorder_point", "order_quantity", "maximum"]]
    return levels[(levels["order_quantity"] > 1).fillna(False)]


def paragraphs(result: "Result") -> list[str]:
    first = result.buy_order.drop(columns="rank") if len(result.buy) > 1 else result.buy.head(0)
    return [
        text.titled("What to buy first: the most backorders saved for the money", first, _FIRST_PURCHASES),
        text.titled("What to order several at a time", _lots(result), _FIRST_PURCHASES),
        text.titled(f"Surplus: {_surplus_words(result)}", _of_kind(result, "surplus"), _FIRST_PURCHASES),
    ]


def sheets(result: "Result") -> dict[str, pd.DataFrame]:
    tables = {"Annual cost": annual_table(result), "Actions": result.actions, "Buy order": result.buy_order}
    tables = {title: table for title, table in tables.items() if len(table)} | {"ERP levels": result.levels}
    if (scratch := result._from_scratch) and len(_of_kind(result, "surplus")):
        tables["ERP levels from scratch"] = scratch.levels
    return tables | {erp_upload.SHEET: result.erp_upload}


def levels_to_keep(result: "Result") -> tuple[Network, Ints]:
    """Those of the plan from scratch, which surplus does not raise; or else this plan's."""
    plan = result._from_scratch or result
    return replace(plan._network, on_hand=result._owned), plan._stock


def upload_notes(result: "Result") -> list[str]:
    notes = erp_upload.upload_notes(*levels_to_keep(result))
    if result._solution is None:
        notes.append(
            f"{erp_upload.SHEET} has the levels that were evaluated, as no plan from scratch was made."
        )
    return notes


def sections(result: "Result") -> list[Section]:
    surplus = _of_kind(result, "surplus")
    worth = text.money(float(surplus["value"].sum()), result._currency)
    return [
        Section(
            "What to buy first",
            "By the backorders saved for the money. Any row is a place to stop.",
            table=result.buy_order,
            searchable=True,
        ),
        Section(
            "What to order several at a time",
            "Order when the stock, with what is on order and less what is owed, falls to the reorder point.",
            table=_lots(result),
            searchable=True,
        ),
        Section(
            "Surplus",
            f"{count(int(surplus['quantity'].sum()), 'unit')}, worth {worth}: {_surplus_words(result)}."
            * bool(len(surplus)),
            table=surplus,
            searchable=True,
        ),
    ]
