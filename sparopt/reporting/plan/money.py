"""The cost of a year and what to do next, in text, in a workbook and on a page."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting.page import Section
from sparopt.reporting.view import with_rows
from sparopt.results import erp_upload
from sparopt.results.actions import erp_levels
from sparopt.results.plan import Plan
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.files.own_sheets import UPLOAD_SHEET, WHOLE_UPLOAD_SHEET

_FIRST_PURCHASES = 10


def annual_table(plan: Plan) -> pd.DataFrame:
    costs = asdict(plan.annual) if plan.annual else {}
    rows = [(kind, cost) for kind, cost in costs.items() if cost or kind == "total"]
    return pd.DataFrame(rows, columns=["kind", "cost"])


def totals(study: PlanStudy) -> dict[str, float]:
    """The sums of money that a summary lists, without those that are 0."""
    plan = study.plan
    sums = {}
    if plan.sets_stock_aside:
        sums["To buy, given what is owned"] = float(plan.buy["cost"].sum())
    else:
        sums["Of which moves"] = plan.changes.moving_cost
    sums["Cost of changes"] = plan.change_cost
    if plan.annual:
        sums["Cost a year"] = plan.annual.total
    if plan.owned.stock.any():
        sums["Surplus"] = float(study.further.surplus["value"].sum())
    return {name: value for name, value in sums.items() if value}


def _meaning_of_surplus(study: PlanStudy) -> str:
    plan = study.plan
    scratch = study.further.from_scratch
    if scratch is None:
        return "owned, but not in the plan"
    words = "owned, but not in the best plan from scratch"
    if study.churn.is_held_back:
        words += ", whose changes are held back too"
    stocks = np.array([plan.stock, plan.owned.stock, scratch.stock])
    held, owned, wanted = plan.network.nodes.sum_by_part(stocks) if plan.owned.may_move else stocks
    if (np.minimum(held, owned) > wanted).any():
        words += "; this plan counts on it while it lasts"
    return words


def _ordered_in_lots(plan: Plan) -> pd.DataFrame:
    levels = plan.levels[["part", "site", "reorder_point", "order_quantity", "maximum"]]
    return levels[(levels["order_quantity"] > 1).fillna(False)]


def paragraphs(study: PlanStudy) -> list[str]:
    plan = study.plan
    first = plan.buy_order.drop(columns="rank") if len(plan.buy) > 1 else pd.DataFrame()
    return [
        text.titled("What to buy first: the most backorders saved for the money", first, _FIRST_PURCHASES),
        text.titled("What to order several at a time", _ordered_in_lots(plan), _FIRST_PURCHASES),
        text.titled(f"Surplus: {_meaning_of_surplus(study)}", study.further.surplus, _FIRST_PURCHASES),
    ]


def sheets(study: PlanStudy) -> dict[str, pd.DataFrame]:
    plan, further = study.plan, study.further
    tables = with_rows(
        {"Annual cost": annual_table(plan), "Actions": further.actions, "Buy order": plan.buy_order}
    )
    tables["ERP levels"] = plan.levels
    scratch = further.from_scratch
    if scratch and len(further.surplus):
        tables["ERP levels from scratch"] = erp_levels(scratch.network, scratch.stock)
    tables[UPLOAD_SHEET] = study.erp_upload
    if study.changed_only:
        tables[WHOLE_UPLOAD_SHEET] = further.erp_upload
    return tables


def upload_notes(study: PlanStudy) -> list[str]:
    sentences = erp_upload.upload_notes(*study.further.levels_to_keep)
    if study.plan.solution is None:
        sentences.append(
            f"{UPLOAD_SHEET} has the levels that were evaluated, as no plan from scratch was made."
        )
    approved = study.plan.background.approved
    if approved and len(approved.gone):
        sentences.append(
            f"{UPLOAD_SHEET} has no row for a part or a site that is gone, so it does not clear them."
        )
    return sentences


def _on_surplus(study: PlanStudy) -> str:
    surplus = study.further.surplus
    if not len(surplus):
        return ""
    worth = text.money(float(surplus["value"].sum()), study.plan.currency)
    return f"{count(int(surplus['quantity'].sum()), 'unit')}, worth {worth}: {_meaning_of_surplus(study)}."


def sections(study: PlanStudy) -> list[Section]:
    return [
        Section(
            "What to buy first",
            "By the backorders saved for the money. Any row is a place to stop.",
            table=study.plan.buy_order,
            searchable=True,
        ),
        Section(
            "What to order several at a time",
            "Order when the stock, with what is on order and less what is owed, falls to the reorder point.",
            table=_ordered_in_lots(study.plan),
            searchable=True,
        ),
        Section("Surplus", _on_surplus(study), table=study.further.surplus, searchable=True),
    ]
