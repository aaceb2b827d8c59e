"""The words for a lever and its saving."""

from typing import Any

from sparopt.formatting import text
from sparopt.formatting.text import shortened
from sparopt.results.differences import to_digits
from sparopt.results.plan import Plan
from sparopt.studies.levers.cuts import Input

_WIDEST_NAME = 32
_INPUTS = {
    Input.FAILURE_RATE: "failure rate",
    Input.REPAIR_DAYS: "repair time",
    Input.LEAD_DAYS: "lead time",
    Input.TRANSIT_DAYS: "transit time",
    Input.RATE_CV: "uncertain rate",
}


def _subject(row: Any) -> str:
    return shortened(row.site if row.input == Input.TRANSIT_DAYS else row.part, _WIDEST_NAME)


def label(row: Any) -> str:
    """A row of the table of levers in a few words, such as "pump: repair time"."""
    return f"{_subject(row)}: {_INPUTS[Input(row.input)]}"


def share(by: float) -> str:
    return f"{100 * by:.10g}%"


def action(row: Any, by: float) -> str:
    """What pulling a lever means, such as "cutting the repair time of pump by 10%"."""
    if row.input == Input.RATE_CV:
        return f"knowing the failure rate of {_subject(row)}"
    preposition = "to" if row.input == Input.TRANSIT_DAYS else "of"
    return f"cutting the {_INPUTS[Input(row.input)]} {preposition} {_subject(row)} by {share(by)}"


def amount(plan: Plan, value: float) -> str:
    """A value of the plan's objective, with its unit."""
    if plan.objective == "backorders":
        return f"{text.number(value)} backorders"
    return text.money(value, plan.currency) + (" a year" if plan.objective == "annual" else "")


def saving(plan: Plan, row: Any) -> str:
    if row.basis == "solved":
        return amount(plan, row.saving)
    return f"about {amount(plan, to_digits(row.saving, 2))}"


def capitalised(words: str) -> str:
    """With a capital first letter. Names within the words stay as they are."""
    return words[:1].upper() + words[1:]
