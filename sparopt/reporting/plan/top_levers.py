"""The first page's words for the three largest levers."""

from sparopt.reporting.page import Answer
from sparopt.reporting.plan import lever_words as words
from sparopt.results.differences import to_digits
from sparopt.studies.levers.entry import REPORTED, estimated_levers
from sparopt.studies.plan_study import PlanStudy

_FEW_NODES = 120  # In so small a model, the plan does not show how far an estimate may be out.
_ROUGH = 0.25  # Doubt above this share of the least saving that is shown is spelt out.


def top_levers(study: PlanStudy) -> Answer | None:
    """None if they would take too long to estimate, or if no lever saves anything."""
    found = estimated_levers(study)
    if found is None:
        return None
    top = found.table.head(REPORTED)
    top = top[top["saving"] > 0]
    if not len(top):
        return None
    plan = study.plan
    first, *others = top.itertuples()
    clauses = [f"{words.action(first, found.by)} would save {words.saving(plan, first)}"]
    clauses += [f"{words.action(row, found.by)}, {words.saving(plan, row)}" for row in others]
    caution = "These are estimates, each for that change alone."
    doubt = float(found.doubts[: len(top)].max())
    if len(plan.stock) <= _FEW_NODES:
        caution = "These are rough estimates. With so few parts, whole units can halve or double a saving."
    elif doubt > _ROUGH * top["saving"].min():
        most = words.amount(plan, to_digits(doubt, 1))
        caution = f"These are rough estimates, and each may be out by {most}."
    return Answer("What to fix", [words.capitalised("; ".join(clauses)) + ".", caution])
