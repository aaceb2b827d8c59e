"""A grid into a typed table, and its period columns into a history."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, InputError, Note, Weight, quoted, some, with_flag
from sparopt.tables.catalogue.bins import without_bins
from sparopt.tables.history.calendars import dates_among, day_spacing
from sparopt.tables.history.dates import days_of
from sparopt.tables.history.movements import reversals_of
from sparopt.tables.history.periods import NUMBER, holding
from sparopt.tables.layout.cells import NumberReader, as_text, mangled, text_column
from sparopt.tables.layout.columns import Columns, classify, period_labels
from sparopt.tables.layout.headers import Meaning
from sparopt.tables.layout.period_captions import units_in
from sparopt.tables.layout.row_filters import filtered_columns, rows_kept, unmatched
from sparopt.tables.layout.side_columns import (
    check_companions,
    explain_repeats,
    placed_rows,
    plant_codes,
    read_installed_classes,
)
from sparopt.tables.layout.suggestions import likely_header, mapping_hint
from sparopt.tables.layout.table_area import find_table
from sparopt.tables.layout.wide_tables import wide_history
from sparopt.tables.rules import letter
from sparopt.tables.schema import HISTORY, LONE_HISTORY, PARTS, STOCK, Kind, TableSpec
from sparopt.tables.table import Dialect, Grid, Table

# These are checked later, when it is known what a blank in them means.
_MAY_BE_BLANK = {("settings", "value"), ("parts", "price")} | {
    ("history", column) for column in ("part", "period", "failures")
}


def parse(
    grid: Grid,
    spec: TableSpec,
    dialect: Dialect,
    findings: Findings,
    optional: Sequence[str] = (),
    stated: bool = False,
) -> dict[str, Table]:
    """The table, by its name; and `history` as well if it has a column for each period.

    `stated` says that another table gives the demand.
    """
    columns = classify(
        find_table(grid, spec, dialect, findings), grid.origin, spec, dialect, findings, stated
    )
    left_out, chosen_types = _keep_rows(columns, grid, spec, dialect, findings)
    if spec.name == PARTS.name or (spec is LONE_HISTORY and columns.periods):
        read_installed_classes(columns, grid.origin, findings)
    check_companions(columns, grid.origin, findings)
    columns.warn_of_ignored(grid.origin, spec, findings)
    placed = placed_rows(columns) if spec.name in (PARTS.name, STOCK.name) else None
    if spec.name == PARTS.name and placed is None:
        explain_repeats(columns, grid.origin)
    filled = [fill.column for fill in dialect.fills if fill.table == spec.name]
    _check_required(columns, grid, spec, [*optional, *filled])
    table, reader = _typed(columns, grid, spec, dialect, findings)
    table = _without_blanks(
        with_fills(replace(table, left_out=left_out, chosen_types=chosen_types), dialect, findings),
        optional,
        findings,
    )
    if placed is not None:
        left = np.isin(columns.layout.rows, table.rows)
        table = without_bins(table, placed[left], plant_codes(columns)[left], findings)
    if not columns.periods:
        return {spec.name: table}
    _warn_of_bare_numbers(columns, grid.origin, findings)
    history = wide_history(table, columns.layout, columns.periods, reader)
    return {PARTS.name if spec.name == PARTS.name else "wide": table, HISTORY.name: history}


def _typed(
    columns: Columns, grid: Grid, spec: TableSpec, dialect: Dialect, findings: Findings
) -> tuple[Table, NumberReader]:
    layout, meanings = columns.layout, columns.meanings
    numeric = [
        n
        for n in [*meanings, *columns.periods]
        if n not in meanings or meanings[n].column.kind is not Kind.TEXT
    ]
    ledger = any(meaning.column.name == "movement_type" for meaning in meanings.values())
    reader = NumberReader(
        grid, layout.rows, [layout.columns[n] for n in numeric], dialect.decimal, findings, ledger
    )
    values: dict[str, Array] = {}
    numeric_names: set[str] = set()
    for n, meaning in list(meanings.items()):
        cells, name = layout.columns[n], meaning.column.name
        if name == "period":
            values[name] = _periods(
                text_column(days_of(cells), grid), columns.headers[n], grid, spec, dialect
            )
        elif meaning.column.kind is Kind.TEXT:
            values[name] = text_column(cells, grid)
            if name == "part" and (index := mangled(cells)) is not None:
                findings.warnings.append(
                    f"{grid.origin}, row {layout.rows[index]}: a spreadsheet may have turned a part number "
                    f'into "{as_text(cells[index])}"; format the column as text and enter it again'
                )
            numeric_names |= {as_text(cell) for cell in set(cells) if not isinstance(cell, str)}
        elif name == "failures":
            values[name] = reader.read_history(cells, columns.headers[n], meaning, dialect.blanks)
        elif (numbers := _numbers(reader, cells, columns.headers[n], meaning)) is not None:
            values[name] = numbers
        else:
            del meanings[n]
    blank = {column.name: np.full(len(layout.rows), "", object) for column in spec.columns[:1]}
    table = replace(
        Table.of(spec, grid.origin, **(blank | values)),
        rows=layout.rows,
        readings=columns.readings(),
        numeric_names=frozenset(numeric_names),
        dialect=dialect,
        tentative=frozenset(meaning.column.name for meaning in meanings.values() if meaning.tentative),
    )
    return table, reader


def _warn_of_bare_numbers(columns: Columns, origin: str, findings: Findings) -> None:
    """As many periods as whole years have weeks are more likely weeks. A title may give a hint too."""
    number, months = len(columns.periods), (columns.headers[n][:1] in "Mm" for n in columns.periods)
    numbered = all(period.unit == NUMBER for period in columns.periods.values())
    if not numbered or any(months):
        return
    default = f"{origin}: a numbered period is a month by default."
    titled = [(title, units[0]) for title in columns.layout.titles if (units := units_in(title))]
    if titled and "month" not in (unit for _, unit in titled):
        title, unit = min(titled, key=lambda each: each[1] != "week")
        text = f'{default} If "{title}" means that each is a {unit}, give'
        days = {"day": 1, "year": 365}.get(unit)
        flag = ("--set", f"period_days={days}") if days else ("--per", unit)
        findings.warnings.append(
            with_flag(text, *flag, Weight.CHANGES_ANSWER if unit == "week" else Weight.USUAL)
        )
    elif number >= 52 and number % 52 <= 1:
        text = f"{default} If these {number} are weeks, give"
        findings.warnings.append(with_flag(text, "--per", "week"))


def _keep_rows(
    columns: Columns, grid: Grid, spec: TableSpec, dialect: Dialect, findings: Findings
) -> tuple[dict[str, frozenset[str]], tuple[str, ...]]:
    """Apply --where. Returns the parts, sites and periods that only other rows have, and the types chosen."""
    names = {n: meaning.column.name for n, meaning in columns.meanings.items()}
    rules, whole = filtered_columns(dialect.where, spec.name, columns.headers, names), columns.layout
    chosen_types: tuple[str, ...] = ()
    for n, rule in rules.items():
        values, place = dialect.where[rule], f"{grid.origin}, {columns.headers[n]}"
        labels = list(dict.fromkeys(map(as_text, dict.fromkeys(whole.columns[n]))))
        absent = unmatched(labels, values)
        if names.get(n) == "movement_type":
            chosen_types = values
            if undoing := reversals_of(values, labels):
                findings.warnings.append(
                    f"{place}: {some(undoing)} is kept too, to take back what it reverses"
                )
                values = (*undoing, *values)
        columns.layout = columns.layout.take(rows_kept(columns.layout, n, values, grid.origin))
        columns.helping[n] = "chooses rows"
        columns.choosing.add(n)
        if absent:
            findings.warnings.append(
                Note(
                    f"{place}: no row has {quoted(absent)}, which --where names; "
                    f"the values are {quoted(labels, 10)}"
                )
            )
    # A log spans all of its dates, unless it is by time that its rows are chosen.
    by_time = any(
        names.get(n) == "period" or columns.headers[n].lower() in ("year", "month", "quarter") for n in rules
    )
    left_out = {
        name: frozenset(map(as_text, set(whole.columns[n]) - set(columns.layout.columns[n])))
        for n, name in names.items()
        if rules and name in ("part", "site", *["period"] * (not by_time))
    }
    return left_out, chosen_types


def _check_required(columns: Columns, grid: Grid, spec: TableSpec, optional: Sequence[str]) -> None:
    present = {*optional, *(meaning.column.name for meaning in columns.meanings.values())}
    if spec.name == HISTORY.name:  # Without a quantity it may be a log.
        present |= {"failures", *["period"] * bool(columns.periods)}
    if "row_value" in present:
        present.add("price")
    readings, problems = columns.readings(), []
    found, ignored = (
        some([each.header for each in readings], 12),
        [each.header for each in readings if not each.column],
    )
    bare = [n for n in columns.unused() if not columns.headers[n] and any(columns.layout.columns[n])]
    for name in (column.name for column in spec.columns if column.required and column.name not in present):
        problem = f'{grid.origin}: the column "{name}" is missing (found: {found})'
        if name == "part" and bare and not likely_header(name, ignored):
            text = f"{problem}; if it is the one with no header, give"
            problems.append(with_flag(text, "--column", f"{letter(bare[0])}=part"))
        else:
            problems.append(mapping_hint(problem, name, ignored, spec.name))
    if problems:
        raise InputError(*problems)


def _periods(labels: Array, header: str, grid: Grid, spec: TableSpec, dialect: Dialect) -> Array:
    """A history's dates are settled with its calendar. Other tables' are put in ISO form here."""
    names = period_labels(header, labels.tolist(), spec)
    if spec.name != HISTORY.name:
        dates = dates_among(names, grid.origin, dialect.dates)
        names |= {label: str(date) for label, date in dates.items() if not label[:4].isdecimal()}
        if day_spacing(set(dates.values())) == 7:
            names |= {label: str(holding(date, "week")) for label, date in dates.items()}
    return np.fromiter(map(names.__getitem__, labels), object, len(labels))


def _numbers(reader: NumberReader, cells: Sequence[Any], header: str, meaning: Meaning) -> Array | None:
    """None for a tentative header whose cells show that it is something else."""
    errors, before = reader.findings.errors, len(reader.findings.errors)
    numbers = reader.read(cells, header, meaning)
    if len(errors) == before or not meaning.tentative or meaning.column.required:
        return numbers
    if not any("--decimal" in error for error in errors[before:]):
        reader.findings.warnings.append(
            Note(f"{errors[before]}, so the column is ignored, and not read as {meaning.column.name}")
        )
        del errors[before:]
    return None


def with_fills(table: Table, dialect: Dialect, findings: Findings) -> Table:
    for fill in dialect.fills:
        if fill.table == table.spec.name:
            if table.given(fill.column).all():
                findings.warnings.append(
                    f"--set {fill.rule} is not used, as {table.origin} has no blank there"
                )
            table = table.changed(**{fill.column: table.filled(fill.column, fill.value)})
    return table


def _without_blanks(table: Table, optional: Sequence[str], findings: Findings) -> Table:
    """Report blanks in required columns, and drop the rows that have no identifier."""
    keep = np.ones(len(table), bool)
    for column in table.spec.columns:
        if (
            column.required
            and column.name not in optional
            and (table.spec.name, column.name) not in _MAY_BE_BLANK
        ):
            blank = ~table.given(column.name)
            findings.errors += [
                f"{table.at(n, column.name)}: blank, but required" for n in np.flatnonzero(blank)
            ]
            if column.kind is Kind.TEXT:
                keep &= ~blank
            else:
                table = table.changed(**{column.name: table.filled(column.name, 1.0)})
    return table if keep.all() else table.take(keep)
