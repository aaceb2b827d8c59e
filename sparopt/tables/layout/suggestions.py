"""Which unread column may be one that is wanted, judged by its cells and then by its header."""

from collections.abc import Sequence
from typing import Any

from sparopt.errors import (
    Answer,
    Note,
    quoted,
    with_answers,
    with_flag,
)
from sparopt.tables import dialects
from sparopt.tables.layout.column_contents import Holds, dated_columns, holds, likely_header
from sparopt.tables.schema import MODEL_TABLES, Kind, TableSpec
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.periods import numbered_sequence

_EXAMPLES = {"price": "100", "lead_days": "30"}
# A header with these words is something else, whatever else it says.
_SPEAKS_AGAINST = {
    "failures": ("likely_identifier", "likely_incoming", "likely_estimate", "likely_price", "possibly_price"),
    "demand_per_year": ("likely_identifier", "likely_incoming", "likely_price", "possibly_price"),
    "lead_days": ("likely_identifier", "likely_repair_days"),
    "price": ("likely_identifier", "likely_site", "surely_row_value"),
}
_NO_DEFAULT = ("part", "period", "failures")  # The only column whose cells fit is worth trying for these.
_MOST_CANDIDATES = 6


def _fits(side: SideColumns, header: str, column: str, kind: Kind, spec: TableSpec) -> bool:
    """Return whether the cells of a side column could be those of this column."""
    held = holds(side, header)
    if column == "period":
        return held is Holds.DATES or (
            held in (Holds.WHOLE_NUMBERS, Holds.COUNTER) and dialects.says(header, "likely_period")
        )
    if held is Holds.TIMES and column.endswith("_days"):
        return True
    if kind is not Kind.TEXT:
        against = dialects.says(header, *_SPEAKS_AGAINST.get(column, ()))
        if column == "failures" and not dialects.says(header, "likely_failures"):
            against = against or dialects.says(header, "likely_balance")
        return held in (Holds.WHOLE_NUMBERS, Holds.NUMBERS) and not against
    if held is Holds.TIMES and dialects.says(header, "likely_lead_days", "likely_repair_days"):
        return False
    if held is Holds.WHOLE_NUMBERS and column == "part":  # A number that names a part is seldom short.
        return (
            header == "@A" or bool(likely_header(column, [header])) or min(map(len, side.texts(header))) > 2
        )
    return held in (Holds.TEXT, Holds.TIMES) or (held is Holds.WHOLE_NUMBERS and spec.name != "parts")


def candidates(side: SideColumns, column: str, spec: TableSpec) -> tuple[list[str], bool]:
    """Return the unread columns that fit equally well, and whether their headers speak for them."""
    kind = next((known.kind for known in spec.columns if known.name == column), Kind.NUMBER)
    fitting = [header for header in side.unused[:200] if _fits(side, header, column, kind, spec)]
    for tier in (f"likely_{column}", f"possibly_{column}"):
        worded = [header for header in fitting if not header[:1].isdecimal() and dialects.says(header, tier)]
        if column == "part":  # "Part description" has the word too.
            worded = [header for header in worded if not dialects.says(header, "likely_name")] or worded
        if worded and (column, tier) == ("part", "possibly_part"):  # Any code or name has such a word.
            return list(dict.fromkeys([*worded, *fitting])), False
        if worded:
            return worded, True
    return fitting, False


def log_answers(side: SideColumns, headers: Sequence[str]) -> list[Answer]:
    return [
        Answer(
            f'The rows are a log, dated by "{header}"', ("--column", f"{header}=period"), side.sample(header)
        )
        for header in headers[:_MOST_CANDIDATES]
    ]


def demand_hint(problem: str, parts: Table) -> Note:
    """Return the error for a list with no demand, with the places where that may be.

    It may be in one column, in a sequence of numbered ones, or in dated rows.
    """
    side = side_of(parts)
    sequence = [
        side.unused[place] for place in numbered_sequence(dict(enumerate(side.unused)), any_words=True)
    ]
    headers, worded = candidates(side, "demand_per_year", parts.spec)
    headers = [header for header in headers if header not in sequence]
    dates = dated_columns(side)
    # A row with a date may be one issue, whose quantity is no year's demand.
    yearly = len(headers) == 1 and dialects.says(headers[0], "year_caption", "month_caption", "week_caption")
    if worded and len(headers) == 1 and (yearly or not (sequence or dates)):
        return mapping_hint(problem, "demand_per_year", parts)
    answers = [
        Answer(
            f'"{sequence[0]}" to "{sequence[-1]}" are periods, and the {end} is the latest', ("--latest", end)
        )
        for end in (("first", "last") if sequence else ())
    ]
    answers += [
        Answer(
            f'"{header}" is the demand of a year',
            ("--column", f"{header}=demand_per_year"),
            side.sample(header),
        )
        for header in headers[:_MOST_CANDIDATES]
    ]
    answers += log_answers(side, dates)
    if not answers:
        text = f'{problem}; if it has another name, give --column "That name=demand_per_year"'
        return Note(text, code="no-demand", fields={"file": parts.origin}, plain=f"{problem}.")
    return with_answers("no-demand", f"{problem}. Where is the demand?", answers, file=parts.origin)


def column_answers(side: SideColumns, headers: Sequence[str], column: str, table: str) -> list[Answer]:
    return [
        Answer(f'It is "{header}"', ("--column", column_rule(header, column, table)), side.sample(header))
        for header in headers[:_MOST_CANDIDATES]
    ]


def column_rule(header: str, column: str, table: str) -> str:
    """Return the --column rule for a header. A letter needs its table, unless that is the parts list."""
    scope = f"{table}." if header.startswith("@") and table != "parts" else ""
    return f"{scope}{header}={column}"


def mapping_hint(problem: str, column: str, table: Table) -> Note:
    """Return the problem, then the rule for the one column that fits best, or else those that could be it."""
    side = side_of(table)
    spec = table.spec
    fields: dict[str, Any] = {"file": side.origin, "table": spec.name, "column": column}
    headers, worded = candidates(side, column, spec)
    target = column
    meaning = "that column"
    if column == "price" and not worded and side.counted:
        values, worded = candidates(side, "row_value", spec)
        if worded:
            headers = values
            target = "row_value"
            meaning = "the value of all the row's units"
    if target != column and side.counted == "on_hand" and dialects.is_wholly(headers[0], "bare_value"):
        return with_answers(
            "missing-column", f"{problem}. What is {headers[0]}?", _values(side, headers[0]), **fields
        )
    if len(headers) == 1 and (worded or column in _NO_DEFAULT):
        text = f'{problem}; if "{headers[0]}" is {meaning}, give'
        if headers[0].startswith("@"):
            text = f"{problem}; if it is the one with no header, give"
        rule = column_rule(headers[0], target, spec.name)
        return with_flag(text, "--column", rule, code="missing-column", header=headers[0], **fields)
    name = column if spec.name == "parts" else f"{spec.name}.{column}"
    fillable = spec.name in MODEL_TABLES and column not in spec.key
    if not headers:
        text = f'{problem}; if it has another name, give --column "That name={column}"'
        if fillable:
            text += f", or --set {name}={_EXAMPLES.get(column, 'VALUE')} for one value throughout"
        answers = [_one_value(name)] if fillable else []
        return Note(text, code="missing-column", fields=fields, plain=f"{problem}.", answers=answers)
    answers = column_answers(side, headers, target, spec.name)
    if fillable:
        answers.append(_one_value(name))
    question = "Which column is it?" if target == column else f"Which column is {meaning}?"
    if len(headers) > _MOST_CANDIDATES:
        question += f" Others are {quoted(headers[_MOST_CANDIDATES:])}."
    return with_answers("missing-column", f"{problem}. {question}", answers, **fields)


def _values(side: SideColumns, header: str) -> list[Answer]:
    """Return the two things that a bare Value beside the stock on hand may be."""
    meanings = {"row_value": "The value of all the row's units", "price": "The price of one unit"}
    return [
        Answer(label, ("--column", f"{header}={name}"), side.sample(header))
        for name, label in meanings.items()
    ]


def _one_value(name: str) -> Answer:
    return Answer(
        "The file has none, so use one value throughout", ("--set", f"{name}=N"), blank="that value"
    )
