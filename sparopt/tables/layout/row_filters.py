"""--where: keeping only some of a table's rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.account import FileAccount
from sparopt.arrays import Bools
from sparopt.errors import Findings, InputError, Location, Note, Weight, quoted, refusal, some
from sparopt.tables.dialects import squash
from sparopt.tables.grid import letter
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.rules import lettered
from sparopt.tables.schema import TableSpec
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.values.movements import reversals_of
from sparopt.tables.values.text import as_text

_MOST_REASONS = 30


class Kept(NamedTuple):
    left_out: dict[str, frozenset[str]]  # The parts, sites and periods that only the other rows have.
    chosen_types: tuple[str, ...]


def is_named(rule: str, header: str, column: str) -> bool:
    """Return whether a rule names this header, as it is written or by the column that it means."""
    return squash(rule) in (squash(header), squash(column)) and bool(squash(rule))


def filtered_columns(
    where: Mapping[str, tuple[str, ...]], table: str, headers: Sequence[str], columns: Mapping[int, str]
) -> dict[int, str]:
    """Return the rule for each column of this table that has one."""
    found: dict[int, str] = {}
    for rule in where:
        place = lettered(rule)
        if place:
            if place[0] == table:
                if place[1] >= len(headers):
                    text = f"--where {rule}: the {table} table ends at column {letter(len(headers) - 1)[1:]}"
                    raise refusal("unmatched-rule", text, flag="--where", rule=rule, table=table)
                found[place[1]] = rule
            continue
        written = [index for index, header in enumerate(headers) if is_named(rule, header, "")]
        meant = [index for index, column in columns.items() if is_named(rule, "", column)]
        found |= dict.fromkeys([*written, *meant][:1], rule)
    return found


def _plain(text: str) -> str:
    """Return a value without its letter case, or without its leading zeros if it is a number."""
    if text.isdecimal():
        return text.lstrip("0") or "0"
    return text.casefold()


def _spellings(text: str) -> set[str]:
    """Return the values that match a label. One such as "261 GI for order" matches 261 too."""
    return {_plain(text), _plain(text.partition(" ")[0] if text[:3].isdecimal() else text)}


def _listed(values: Sequence[str]) -> Sequence[str]:
    """Return a rule's values without its whole text, which comes last in case it is one value
    with a comma.
    """
    whole = len(values) > 1 and {value.strip() for value in values[-1].split(",")} == set(values[:-1])
    return values[:-1] if whole else values


def unmatched(labels: Sequence[str], values: Sequence[str]) -> list[str]:
    """Return the values of a rule that none of a column's labels has."""
    known = set[str]().union(*map(_spellings, labels))
    listed = _listed(values)
    if len(listed) < len(values) and _plain(values[-1]) in known:
        return []
    return [value for value in listed if value and not matching(labels, [value])]


def matching(labels: Iterable[str], values: Sequence[str]) -> set[str]:
    """Return the labels that a rule's values name. A value that ends in * names all that start with it."""
    wanted = set(map(_plain, values))
    starts = tuple(value[:-1].casefold() for value in values if value.endswith("*"))
    return {
        label
        for label in labels
        if _spellings(label) & wanted or (label and label.casefold().startswith(starts))
    }


def rows_kept(layout: Layout, index: int, values: Sequence[str], origin: str) -> Bools:
    """Return which rows have one of these values in a column. Raises an InputError if none does."""
    texts = {cell: as_text(cell) for cell in dict.fromkeys(layout.columns[index])}
    named = matching(texts.values(), values)
    kept = {cell for cell, text in texts.items() if text in named}
    if not kept and texts:
        labels = dict.fromkeys(texts.values())
        text = (
            f"--where keeps no row, as none has {quoted(_listed(values))}; "
            f"the values are {quoted(labels, 10)}"
        )
        where = Location(origin, as_text(layout.header[index]))
        raise InputError(where.note("no-rows-kept", text, flag="--where", values=list(_listed(values))))
    return np.fromiter(map(kept.__contains__, layout.columns[index]), bool, len(layout.rows))


def keep_rows(
    columns: Columns, origin: str, spec: TableSpec, instructions: Instructions, findings: Findings
) -> Kept:
    """Apply --where to the columns."""
    names = {index: meaning.column.name for index, meaning in columns.meanings.items()}
    rules = filtered_columns(instructions.where, spec.name, columns.headers, names)
    whole = columns.layout
    chosen_types: tuple[str, ...] = ()
    for index, rule in rules.items():
        values = instructions.where[rule]
        where = Location(origin, columns.headers[index])
        labels = list(dict.fromkeys(map(as_text, dict.fromkeys(whole.columns[index]))))
        absent = unmatched(labels, values)
        if names.get(index) == "movement_type":
            chosen_types = values
            undoing = reversals_of(values, labels)
            if undoing:
                text = f"{some(undoing)} is kept too, to take back what it reverses"
                findings.warnings.append(where.note("reversals-kept", text, types=undoing))
                values = (*undoing, *values)
        kept = rows_kept(columns.layout, index, values, origin)
        _account_for(columns, ~kept, index, findings.account.of(origin, spec.name))
        columns.layout = columns.layout.take(kept)
        columns.notes[index] = "chooses rows"
        columns.choosing.add(index)
        if absent:
            findings.warnings.append(absent_values(where, "--where", absent, labels))
    # A log spans all of its dates, unless it is by time that its rows are chosen.
    by_time = any(
        names.get(index) == "period" or columns.headers[index].lower() in ("year", "month", "quarter")
        for index in rules
    )
    named = ("part", "site") if by_time else ("part", "site", "period")
    left_out = {
        name: frozenset(map(as_text, set(whole.columns[index]) - set(columns.layout.columns[index])))
        for index, name in names.items()
        if rules and name in named
    }
    return Kept(left_out, chosen_types)


def absent_values(where: Location, flag: str, absent: Sequence[str], labels: Sequence[str]) -> Note:
    """Return the warning that a flag names values which a column does not have."""
    text = f"no row has {quoted(absent)}, which {flag} names; the values are {quoted(labels, 10)}"
    return where.note("absent-value", text, Weight.CHANGES_ANSWER, flag=flag, values=list(absent))


def _account_for(columns: Columns, dropped: Bools, index: int, account: FileAccount) -> None:
    """Enter the dropped rows in the account, under each value of the choosing column if it has few."""
    gone = columns.layout.take(dropped)
    header = columns.headers[index]
    labels = SideColumns(cells={"": gone.columns[index]}).labels("")
    rows = pd.DataFrame({"label": pd.Series(labels, dtype=object), "units": np.nan})
    quantity = columns.place("failures")
    if quantity is not None:
        numbers = SideColumns(cells={"": gone.columns[quantity]}).numbers("")
        rows["units"] = np.nan if numbers is None else np.abs(numbers)
    few = rows["label"].nunique() <= _MOST_REASONS
    rows["reason"] = f"{header} " + rows["label"].replace("", "blank") if few else f"another {header}"
    for reason, own in rows.groupby("reason", sort=False):
        units = own["units"].sum() if own["units"].notna().any() else None
        account.leave_out(f"{reason}, which was not chosen", len(own), units)
