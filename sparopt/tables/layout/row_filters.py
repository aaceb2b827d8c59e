"""--where: keeping only some of a table's rows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.account import FileAccount
from sparopt.arrays import Bools
from sparopt.errors import Findings, InputError, Note, Weight, noted, quoted, require, some
from sparopt.tables.dialects import squash
from sparopt.tables.grid import letter
from sparopt.tables.instructions import Dialect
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
    """A rule may name a header as it is written, or the column that it means."""
    return squash(rule) in (squash(header), squash(column)) and bool(squash(rule))


def filtered_columns(
    where: Mapping[str, tuple[str, ...]], table: str, headers: Sequence[str], columns: Mapping[int, str]
) -> dict[int, str]:
    """The rule for each column of this table that has one."""
    found: dict[int, str] = {}
    for rule in where:
        if place := lettered(rule):
            if place[0] == table:
                last = letter(len(headers) - 1)[1:]
                require(place[1] < len(headers), f"--where {rule}: the {table} table ends at column {last}")
                found[place[1]] = rule
            continue
        written = [n for n, header in enumerate(headers) if is_named(rule, header, "")]
        meant = [n for n, column in columns.items() if is_named(rule, "", column)]
        found |= dict.fromkeys([*written, *meant][:1], rule)
    return found


def _plain(text: str) -> str:
    return text.lstrip("0") or "0" if text.isdecimal() else text.casefold()


def _spellings(text: str) -> set[str]:
    """A label such as "261 GI for order" is of the type 261."""
    return {_plain(text), _plain(text.partition(" ")[0] if text[:3].isdecimal() else text)}


def _listed(values: Sequence[str]) -> Sequence[str]:
    """Without the flag's whole text, which comes last in case it is one value with a comma."""
    whole = len(values) > 1 and {each.strip() for each in values[-1].split(",")} == set(values[:-1])
    return values[:-1] if whole else values


def unmatched(labels: Sequence[str], values: Sequence[str]) -> list[str]:
    """The values of a rule that none of a column's labels has."""
    known, listed = set[str]().union(*map(_spellings, labels)), _listed(values)
    if len(listed) < len(values) and _plain(values[-1]) in known:
        return []
    return [value for value in listed if value and not matching(labels, [value])]


def matching(labels: Iterable[str], values: Sequence[str]) -> set[str]:
    """The labels that a rule's values name. A value that ends in * names all that start with it."""
    wanted = set(map(_plain, values))
    starts = tuple(value[:-1].casefold() for value in values if value.endswith("*"))
    return {
        label
        for label in labels
        if _spellings(label) & wanted or (label and label.casefold().startswith(starts))
    }


def rows_kept(layout: Layout, n: int, values: Sequence[str], origin: str) -> Bools:
    texts = {cell: as_text(cell) for cell in dict.fromkeys(layout.columns[n])}
    named = matching(texts.values(), values)
    kept = {cell for cell, text in texts.items() if text in named}
    if not kept and texts:
        raise InputError(
            f"{origin}, {as_text(layout.header[n])}: --where keeps no row, as none has "
            f"{quoted(_listed(values))}; the values are {quoted(dict.fromkeys(texts.values()), 10)}"
        )
    return np.fromiter(map(kept.__contains__, layout.columns[n]), bool, len(layout.rows))


def keep_rows(columns: Columns, origin: str, spec: TableSpec, dialect: Dialect, findings: Findings) -> Kept:
    """Apply --where to the columns."""
    names = {n: meaning.column.name for n, meaning in columns.meanings.items()}
    rules, whole = filtered_columns(dialect.where, spec.name, columns.headers, names), columns.layout
    chosen_types: tuple[str, ...] = ()
    for n, rule in rules.items():
        values, place = dialect.where[rule], f"{origin}, {columns.headers[n]}"
        labels = list(dict.fromkeys(map(as_text, dict.fromkeys(whole.columns[n]))))
        absent = unmatched(labels, values)
        if names.get(n) == "movement_type":
            chosen_types = values
            if undoing := reversals_of(values, labels):
                findings.warnings.append(
                    f"{place}: {some(undoing)} is kept too, to take back what it reverses"
                )
                values = (*undoing, *values)
        kept = rows_kept(columns.layout, n, values, origin)
        _account_for(columns, ~kept, n, findings.account.of(origin, spec.name))
        columns.layout = columns.layout.take(kept)
        columns.helping[n] = "chooses rows"
        columns.choosing.add(n)
        if absent:
            findings.warnings.append(absent_values(place, "--where", absent, labels))
    # A log spans all of its dates, unless it is by time that its rows are chosen.
    by_time = any(
        names.get(n) == "period" or columns.headers[n].lower() in ("year", "month", "quarter") for n in rules
    )
    named = ("part", "site") if by_time else ("part", "site", "period")
    left_out = {
        name: frozenset(map(as_text, set(whole.columns[n]) - set(columns.layout.columns[n])))
        for n, name in names.items()
        if rules and name in named
    }
    return Kept(left_out, chosen_types)


def absent_values(place: str, flag: str, absent: Sequence[str], labels: Sequence[str]) -> Note:
    text = f"{place}: no row has {quoted(absent)}, which {flag} names; the values are {quoted(labels, 10)}"
    return noted("absent-value", text, Weight.CHANGES_ANSWER, values=list(absent))


def _account_for(columns: Columns, dropped: Bools, n: int, account: FileAccount) -> None:
    """By each value of the choosing column, if it has few."""
    gone, header = columns.layout.take(dropped), columns.headers[n]
    labels = SideColumns(cells={"": gone.columns[n]}).labels("")
    rows = pd.DataFrame({"label": pd.Series(labels, dtype=object), "units": np.nan})
    if (quantity := columns.place("failures")) is not None:
        numbers = SideColumns(cells={"": gone.columns[quantity]}).numbers("")
        rows["units"] = np.nan if numbers is None else np.abs(numbers)
    few = rows["label"].nunique() <= _MOST_REASONS
    rows["reason"] = f"{header} " + rows["label"].replace("", "blank") if few else f"another {header}"
    for reason, own in rows.groupby("reason", sort=False):
        units = own["units"].sum() if own["units"].notna().any() else None
        account.leave_out(f"{reason}, which was not chosen", len(own), units)
