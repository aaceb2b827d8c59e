"""Which unread column may be one that is wanted, judged by its cells and then by its header."""

from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import Any

import numpy as np

from sparopt.errors import (
    Answer,
    Note,
    Weight,
    fields_of,
    nearest,
    noted,
    quoted,
    some,
    with_answers,
    with_flag,
)
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.layout.row_times import in_one_unit
from sparopt.tables.schema import MODEL_TABLES, PLAN, Kind, TableSpec
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.dates import is_date
from sparopt.tables.values.periods import numbered_run, parse_period

_WEIGHTY = ("lead_days", "repair_days", "demand_per_year", "mtbf_hours", "on_hand")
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
_CELLS_JUDGED = 40


class Holds(Enum):
    NOTHING = auto()
    COUNTER = auto()
    DATES = auto()
    WHOLE_NUMBERS = auto()
    NUMBERS = auto()
    TIMES = auto()  # Each with its unit, as "14D".
    TEXT = auto()


def counts_rows(texts: Collection[str]) -> bool:
    """Return whether cells number their rows: 1, 2, 3, or 10, 20, 30."""
    if len(texts) < 3 or not all(text.rstrip(".").isdecimal() and len(text) < 9 for text in texts):
        return False
    numbers = [int(text.rstrip(".")) for text in texts]
    steps = {after - before for before, after in pairwise(numbers)}
    return (steps == {1} and numbers[0] in (0, 1)) or (steps == {10} and numbers[0] == 10)


def holds(side: SideColumns, header: str) -> Holds:
    """Return what kind of thing a side column's cells hold."""
    texts = side.texts(header)
    if not texts:
        return Holds.NOTHING
    # Three rows may as well be prices of 1, 2 and 3, so a header with a meaning is believed.
    if counts_rows(texts) and (len(texts) > 5 or not likely_columns(header)):
        return Holds.COUNTER
    numbers = side.numbers(header)
    judged = list(dict.fromkeys(texts))[:_CELLS_JUDGED]
    # A number of five digits is a spreadsheet's date only under a header that says so.
    may_be_dates = (
        numbers is None or dialects.says(header, "likely_period") or all(len(text) == 8 for text in judged)
    )
    if may_be_dates and _mostly_periods(judged):
        return Holds.DATES
    if numbers is None:
        return Holds.TIMES if in_one_unit(judged, None, "days") else Holds.TEXT
    return Holds.NUMBERS if (np.nan_to_num(numbers) % 1).any() else Holds.WHOLE_NUMBERS


def _mostly_periods(labels: list[str]) -> bool:
    periods = sum(is_date(label) or _names_period(label, len(labels)) for label in labels)
    return 2 * periods > len(labels)


def _names_period(text: str, labels: int) -> bool:
    """Return whether a text, one of so many labels, is a period. M1 and M2 may as well be two plants."""
    period = parse_period(text)
    return period is not None and (period.dated or (labels > 5 and not text.isdecimal()))


def likely_columns(header: str) -> list[str]:
    return [name for name in ("price", "failures", *_WEIGHTY) if likely_header(name, [header])]


def likely_header(column: str, headers: Iterable[str]) -> str:
    """Return the first header that its words suggest for a column, whatever its cells hold."""
    worded = [header for header in headers if not header[:1].isdecimal()]
    tiers = (f"likely_{column}", f"possibly_{column}")
    return next((header for tier in tiers for header in worded if dialects.says(header, tier)), "")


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


def dated_columns(side: SideColumns) -> list[str]:
    return [header for header in side.unused[:200] if holds(side, header) is Holds.DATES]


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
    run = [side.unused[place] for place in numbered_run(dict(enumerate(side.unused)), any_words=True)]
    headers, worded = candidates(side, "demand_per_year", parts.spec)
    headers = [header for header in headers if header not in run]
    dates = dated_columns(side)
    # A row with a date may be one issue, whose quantity is no year's demand.
    yearly = len(headers) == 1 and dialects.says(headers[0], "year_caption", "month_caption", "week_caption")
    if worded and len(headers) == 1 and (yearly or not (run or dates)):
        return mapping_hint(problem, "demand_per_year", parts)
    answers = [
        Answer(f'"{run[0]}" to "{run[-1]}" are periods, and the {end} is the latest', ("--latest", end))
        for end in (("first", "last") if run else ())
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


def unknown_columns(side: SideColumns, spec: TableSpec, problems: Sequence[str] = ()) -> list[str]:
    """Return a line for each header that looks like a slip, one for all the others, and one for those with
    none.

    A column that one of the `problems` asks about needs no further word.
    """
    asked = (fields for fields in map(fields_of, problems) if fields.get("file") == side.origin)
    side.explained |= {str(fields.get("header")) for fields in asked}
    origin = side.origin
    ignored = [header for header in side.unused if header not in side.explained]
    bare = [header for header in ignored if header.startswith("@")]
    headers = [] if spec.name == PLAN.name else [header for header in ignored if header not in bare]
    hints = [(header, _suggestion(header, spec)) for header in headers[:200]]
    slips = dict([(header, hint) for header, hint in hints if hint][:3])
    lines: list[str] = [
        noted(
            "unknown-column",
            f'{origin}: the column "{header}" is unknown and ignored{hint}',
            file=origin,
            headers=[header],
        )
        for header, hint in slips.items()
    ]
    rest = [header for header in headers if header not in slips]
    if rest:
        lines.append(_all_unknown(origin, rest))
    if bare:
        text = f"{origin}: column {some([header[1:] for header in bare])} has no header and is ignored"
        whole = f'{text}; --column "{bare[0]}=NAME" reads it'
        fields = {"file": origin, "headers": bare}
        lines.append(Note(whole, Weight.USUAL, code="no-header", fields=fields, plain=text))
    return lines


def _all_unknown(origin: str, headers: list[str]) -> Note:
    # Those that may hold a rate, a time or the stock are named first, and keep the line from sinking.
    weighty = [header for header in headers[:200] if any(likely_header(name, [header]) for name in _WEIGHTY)]
    listed = quoted(dict.fromkeys([*weighty, *headers]), 8)
    if len(headers) == 1:
        plain = f"{origin}: the column {listed} is unknown and ignored"
    else:
        plain = f"{origin}: {len(headers):,} columns are unknown and ignored: {listed}"
    text = f"{plain}; check lists them all" if len(headers) > 8 else plain
    weight = Weight.USUAL if weighty else Weight.MINOR
    return Note(text, weight, code="unknown-column", fields={"file": origin, "headers": headers}, plain=plain)


def _suggestion(header: str, spec: TableSpec) -> str:
    """Return the end of a message that says what an unknown header may have been meant as, or blank."""
    if dialects.says(header, "likely_pack") or dialects.is_wholly(header, "bare_value"):
        return ""
    homes = [
        name
        for name, other in MODEL_TABLES.items()
        if any(squash(header) == squash(column.name) and not column.tentative for column in other.columns)
    ]
    # Only a standard name is sure: "Type" in a parts list is not the type of system.
    if len(homes) == 1 and homes != ["settings"]:
        return f"; it belongs in the {homes[0]} table"
    return nearest(header, (column.name for column in spec.columns), 0.72)
