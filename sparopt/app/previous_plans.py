"""Tells a plan that sparopt wrote from the planner's data."""

import re
from dataclasses import replace

import sparopt
from sparopt.app.sheets import Sheet

_PLAN_SHEET = "Stock by site"
_SHEETS_BESIDE_IT = {"Summary", "Buy list"}
_NEEDED_HEADERS = {"part", "site", "quantity"}
_PLAN_HEADERS = _NEEDED_HEADERS | {"order_quantity", "repair_at"}
_PLAN_IN_A_NAME = re.compile(r"(?i)(?<![a-z])(plan|approved|previous)(?![a-z])")


def _headers(excerpt: sparopt.Excerpt) -> set[str]:
    return set(excerpt.columns["header"])


def could_be_plan(sheet: Sheet) -> bool:
    """Return whether a sheet has a plan's columns and no others. A table of stock may have those too."""
    return _NEEDED_HEADERS <= set(sheet.headers.values()) <= _PLAN_HEADERS


def in_workbook(sheets: list[sparopt.Excerpt]) -> sparopt.Excerpt | None:
    """Return the excerpt that stands for a plan's whole workbook, or None if these sheets are not one."""
    by_name = {excerpt.sheet: excerpt for excerpt in sheets}
    plan = by_name.get(_PLAN_SHEET)
    if plan is None or not _SHEETS_BESIDE_IT & by_name.keys() or not _headers(plan) >= _NEEDED_HEADERS:
        return None
    return replace(plan, sheet="", table="", likely="", top_rows={})


def is_plan(sheets: list[sparopt.Excerpt]) -> bool:
    """Return whether a file is a plan: its workbook, or its table under a name that says so."""
    if in_workbook(sheets):
        return True
    if len(sheets) != 1 or sheets[0].sheet:
        return False
    return could_be_plan(Sheet.of(sheets[0])) and bool(_PLAN_IN_A_NAME.search(sheets[0].file.stem))
