"""Which parts are bought directly and which are pooled, in text, in a workbook and on a page."""

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.network.sourcing import DIRECT
from sparopt.reporting.page import Section
from sparopt.results.plan import Plan

_TITLE = "How to supply"


def _overview(plan: Plan) -> str:
    table = plan.sourcing
    direct = int((table["via"] == DIRECT).sum())
    words = (
        f"Supplied through the network: {count(len(table) - direct, 'part')}. "
        f"Bought directly by each site: {count(direct, 'part')}."
    )
    if plan.solution is None:
        return words
    return f"{words} A saving is about what the other way would add to the cost of a year."


def _largest_first(plan: Plan) -> pd.DataFrame:
    """The pooled parts and then the others, each with the largest saving first."""
    table = plan.sourcing.sort_values(["via", "saving"], ascending=False, ignore_index=True)
    return table.dropna(axis="columns", how="all")


def paragraphs(plan: Plan) -> list[str]:
    return [text.titled(_TITLE, _largest_first(plan)), _overview(plan)] if len(plan.sourcing) else []


def sheets(plan: Plan) -> dict[str, pd.DataFrame]:
    return {_TITLE: _largest_first(plan)} if len(plan.sourcing) else {}


def sections(plan: Plan) -> list[Section]:
    return [
        Section(title, _overview(plan), table=table, searchable=True) for title, table in sheets(plan).items()
    ]
