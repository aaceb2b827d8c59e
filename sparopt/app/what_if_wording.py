"""The library's messages about a what-if, which name rows and columns that the planner has never seen."""

import re

from sparopt.app.phrases import column_words, sentence_case

_FIGURES = {
    "hours_per_year": "operating hours",
    "count": "fleet size",
    "required": "number of systems required",
    "failures_per_million_hours": "failure rate",
    "mtbf_hours": "MTBF",
    "demand_per_year": "demand a year",
    "repair_days": "repair time",
    "lead_days": "lead time",
    "transit_days": "transit time",
    "min": "least stock",
    "max": "most stock",
}
_QUOTED_OR_COLUMN = re.compile(r'"[^"]*"|\b[a-z]+(?:_[a-z]+)+\b|\b(?<=more than )count\b')


def _figure(column: str) -> str:
    return _FIGURES.get(column, column_words(column))


def _nothing_to_change(fields: dict[str, str]) -> str:
    figure = _figure(fields["column"])
    site = f' at "{fields["site"]}"' if "site" in fields else ""
    if "part" in fields:
        return f'"{fields["part"]}" has no {figure} of its own{site} to change.'
    return f"There is no {figure}{site} to change."


def in_planners_words(message: str, parts: frozenset[str] = frozenset()) -> str:
    """Reword a message about a what-if, without its place in a table and without the names of columns.

    `parts` are names that stay as they are, even if they look like a column's.
    """
    code = getattr(message, "code", "")
    fields = dict(getattr(message, "fields", {}))
    if code == "nothing-to-change":
        return _nothing_to_change(fields)
    if code == "bad-change":
        return f"That amount cannot be used: {fields['reason']}."

    def reworded(found: re.Match[str]) -> str:
        return found[0] if found[0].startswith('"') or found[0] in parts else _figure(found[0])

    text = _QUOTED_OR_COLUMN.sub(reworded, getattr(message, "detail", message))
    column = fields.get("column", "part") if "header" in fields else "part"
    if column != "part":
        return f"{sentence_case(_figure(column))}: {text}"
    return message if text == message else text
