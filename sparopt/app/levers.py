"""The worker's task of ranking the levers, and a lever as a what-if."""

import json

import pandas as pd

import sparopt
from sparopt.app import memory, views
from sparopt.app.forms import Cutting, Pulling, WhatIf
from sparopt.app.memory import Plan
from sparopt.app.refusal import Refusal
from sparopt.app.tasks import Answer, new_warnings

_CHARTED = 12
_LONGEST_NAME = 500
_WORDS = {
    "failure_rate": "Failure rate",
    "repair_days": "Repair time",
    "lead_days": "Lead time",
    "transit_days": "Transit time",
    "rate_cv": "Uncertain rate",
}


def rank(plan: Plan, cut: Cutting) -> Answer:
    keywords = memory.solve_keywords(plan.sources, plan.goal)
    with sparopt.confined(memory.given_files(plan.sources)):
        found = sparopt.levers(memory.model(plan.sources), cut.by, start=memory.start(plan), **keywords)
    names = found.table[["part", "site"]].fillna("")
    table = names.assign(lever=found.table["input"].map(_WORDS)).join(found.table[["saving", "basis"]])
    table = views.named(table, views.catalogue(memory.model(plan.sources)))
    table.insert(0, "rank", range(1, len(table) + 1))
    edits = table.assign(edits=[json.dumps(found.changes(row)) for row in range(len(table))])
    view = {
        "percent": cut.percent,
        "objective": found.objective,
        "baseline": found.baseline,
        "top": views.records(table[table["saving"] > 0].head(_CHARTED)),
        "kinds": list(table["lever"].value_counts().items()),
        "warnings": new_warnings(found.warnings, plan.sources),
    }
    shown = table if table["site"].any() else table.drop(columns="site")
    return Answer(view, {"levers": shown, "lever_edits": edits})


def _name(row: pd.Series, percent: float) -> str:
    if row["lever"] == _WORDS["rate_cv"]:
        return f"Failure rate of {row['part']} known for sure"
    subject = f"of {row['part']}" if row["part"] else f"to {row['site']}"
    return f"{row['lever']} {subject} −{percent:g}%"


def as_what_if(asked: Pulling, ranking: views.View, edits: pd.DataFrame) -> tuple[WhatIf, views.View]:
    """Return the what-if that makes just the edit which the lever was priced for, and the lever's saving."""
    if asked.revision != ranking["revision"] or asked.rank > len(edits):
        raise Refusal(
            "The levers have been ranked again since. Choose one of the new ones.", code="gone", status=404
        )
    row = edits.iloc[asked.rank - 1]
    name = _name(row, ranking["percent"])[:_LONGEST_NAME]
    saving = {"saving": row["saving"], "basis": row["basis"], "objective": ranking["objective"]}
    return WhatIf(name=name, edits=json.loads(row["edits"]), fixed=False), saving
