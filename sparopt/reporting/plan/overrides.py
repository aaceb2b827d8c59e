"""The overrides in force, in text, in a workbook and on a page."""

import pandas as pd

from sparopt.formatting import text
from sparopt.reporting.page import Section
from sparopt.reporting.view import ALL_IN_JSON
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.overrides import LIMIT_COLUMNS

SHEET = "Overrides"
_COLUMNS = ["part", "site", "min", "max", "order_quantity", "until", "cost", "reason"]


def shown(study: PlanStudy) -> pd.DataFrame:
    """Return the rows, the dearest first. Under a budget a row costs backorders, and not money."""
    table = study.overrides.table[_COLUMNS].astype(dict.fromkeys(LIMIT_COLUMNS, float))
    table = table.sort_values("cost", ascending=False, kind="stable", ignore_index=True)
    if study.plan.objective == "backorders":
        return table.rename(columns={"cost": "backorders_added"})
    return table


def _meaning(study: PlanStudy) -> str:
    words = f"in force on {study.plan.network.as_of}"
    if study.plan.objective is None:
        return words
    yearly = " a year" if study.plan.objective == "annual" else ""
    return f"{words}, with about what lifting each alone would save{yearly}"


def paragraph(study: PlanStudy) -> str:
    return text.titled(f"Overrides {_meaning(study)}", shown(study), rest=ALL_IN_JSON)


def section(study: PlanStudy) -> Section:
    table = shown(study)
    note = f"The planner's own limits {_meaning(study)}. A blank site stands for each site of the part."
    return Section("Overrides", note, table=table, searchable=len(table) > 10)
