"""What has changed since the previous plan, and why: in text, in a workbook and on a page."""

import pandas as pd

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.reporting.page import Section
from sparopt.reporting.plan.sections import with_names
from sparopt.reporting.view import ALL_IN_JSON
from sparopt.results.causes import PART_GONE
from sparopt.studies.plan_study import PlanStudy
from sparopt.tables.files.own_sheets import GOAL_SHEET, INPUTS_SHEET, UPLOAD_SHEET

SHEET = "Changes"
_LOTS = ["old_order_quantity", "new_order_quantity"]
_NAME_AT = 1  # The description follows the part.
_VALUE = "The value is the price of the units that are added or taken away."


def _counted(study: PlanStudy) -> pd.DataFrame:
    """The changes that are charged and limited, which leaves out the parts and sites that are gone."""
    return study.changes[study.changes["cause"] != PART_GONE]


def how_many(study: PlanStudy) -> str:
    """How many levels change, which way, and by how much stock."""
    changes = _counted(study)
    if not len(changes):
        return "No level changes from the previous plan."
    kinds = []
    for word, rows in (("up", changes["new"] > changes["old"]), ("down", changes["new"] < changes["old"])):
        if rows.any():
            worth = text.money(float(changes["value"][rows].sum()), study.plan.currency)
            kinds.append(f"{rows.sum():,} {word}, by stock worth {worth}")
    lots_only = int((changes["new"] == changes["old"]).sum())
    if lots_only:
        kinds.append(f"{lots_only:,} in the order quantity alone")
    return f"This plan makes {count(len(changes), 'change')} to the previous one: {'; '.join(kinds)}."


def _on_causes(study: PlanStudy) -> list[str]:
    causes = _counted(study)["cause"]
    told = causes[causes != ""].value_counts()
    sentences = []
    if len(told):
        sentences.append(f"By cause: {', '.join(f'{cause} {rows:,}' for cause, rows in told.items())}.")
    approved = study.plan.background.approved
    if (causes == "").any() and approved and approved.inputs is None:
        sentences.append("A blank cause cannot be told, as the previous plan does not store its inputs.")
    gone = len(study.changes) - len(causes)
    if gone:
        sentences.append(f"Apart from these, it drops {count(gone, 'level')} whose part or site is gone.")
    return sentences


def _on_the_upload(study: PlanStudy) -> list[str]:
    rows = count(int(study.further.upload_changes.sum()), "row")
    if study.changed_only:
        return [f"The {UPLOAD_SHEET} holds only what changes there: {rows}."]
    if study.further.upload_changes.sum() == len(_counted(study)):
        return []
    return [f"The {UPLOAD_SHEET} has the levels to keep from now on, and changes in {rows}."]


def _on_a_missing_upload(study: PlanStudy) -> list[str]:
    """Owned stock raises a plan's quantities, so they may be far above what was uploaded."""
    approved = study.plan.background.approved
    relies_on_it = study.changed_only or study.churn.is_held_back
    if approved is None or approved.has_upload or not (relies_on_it and study.plan.network.on_hand.any()):
        return []
    return [
        "The previous plan's quantities are taken as the ERP system's levels, though they include stock on "
        "hand. Its workbook has the levels that were uploaded."
    ]


def sentences(study: PlanStudy) -> list[str]:
    if study.plan.background.approved is None:
        return []
    return [how_many(study), *_on_causes(study), *_on_the_upload(study), *_on_a_missing_upload(study)]


def _shown(study: PlanStudy) -> pd.DataFrame:
    changes = study.changes
    return changes if (changes[_LOTS] > 1).any(axis=None) else changes.drop(columns=_LOTS)


def paragraphs(study: PlanStudy) -> list[str]:
    table = text.titled("What changes, the largest value first", _shown(study), rest=ALL_IN_JSON)
    return ["\n".join(sentences(study)), table]


def sheets(study: PlanStudy) -> dict[str, pd.DataFrame]:
    """The sheet of changes is there even if it is empty, as that is an answer too."""
    if study.plan.background.approved is None:
        return {}
    return {SHEET: with_names(study.plan.network, study.changes, _NAME_AT)}


def input_sheets(study: PlanStudy) -> dict[str, pd.DataFrame]:
    """What the next plan needs, to tell the causes of its own changes."""
    stored = study.stored_inputs()
    if stored.goal is None:
        return {INPUTS_SHEET: stored.by_site}
    return {INPUTS_SHEET: stored.by_site, GOAL_SHEET: stored.goal}


def section(study: PlanStudy) -> Section:
    note = " ".join([*sentences(study), _VALUE])
    table = with_names(study.plan.network, _shown(study), _NAME_AT)
    return Section("What changes", note, table=table, searchable=len(table) > 10)
