"""A grid into a typed table, and its period columns into a history."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, InputError, Note, Weight, some, with_flag
from sparopt.tables import dialects
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.columns import Columns, classify, period_labels
from sparopt.tables.layout.paired_columns import check_companions, read_installed_classes
from sparopt.tables.layout.period_captions import units_in
from sparopt.tables.layout.row_filters import keep_rows
from sparopt.tables.layout.suggestions import mapping_hint, unknown_columns
from sparopt.tables.layout.table_area import find_table
from sparopt.tables.layout.typed_columns import NumberReader, mangled, text_column
from sparopt.tables.layout.wide_tables import ask_of_repeated_rows, wide_history
from sparopt.tables.layout.worded_quantities import UNIT_IN_CELL, without_markers, without_units
from sparopt.tables.schema import HISTORY, LONE_HISTORY, PARTS, Kind, TableSpec
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.table import Table
from sparopt.tables.values.calendars import dates_among, day_spacing
from sparopt.tables.values.dates import days_of, is_date
from sparopt.tables.values.headers import Meaning
from sparopt.tables.values.numbers import scan
from sparopt.tables.values.periods import NUMBER, holding
from sparopt.tables.values.text import as_text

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

    `stated` says that another table gives the demand. The caller warns of the table's side columns, once it
    is known which of them find a use.
    """
    dialect = dialect.within(spec.name, grid.origin)
    layout = find_table(grid, spec, dialect, findings)
    columns = classify(layout, grid.origin, spec, dialect, findings, stated)
    kept = keep_rows(columns, grid.origin, spec, dialect, findings)
    if spec.name == PARTS.name or (spec is LONE_HISTORY and columns.periods):
        read_installed_classes(columns, grid.origin, findings)
    check_companions(columns, grid.origin, findings)
    side = columns.side_columns(grid.origin, dialect.decimal)
    filled = [fill.column for fill in dialect.fills if fill.table == spec.name]
    _check_required(columns, side, spec, [*optional, *filled], findings)
    without_markers(columns, grid.origin, filled, findings)
    units = without_units(columns)
    table, reader = _typed(columns, grid, spec, dialect, findings)
    side.decimal = reader.table_mark if side.cells else ""
    if units:
        side.cells[UNIT_IN_CELL], side.uses[UNIT_IN_CELL] = units, ""
    system = dialects.system_of(columns.headers)
    table = replace(table, left_out=kept.left_out, chosen_types=kept.chosen_types, side=side, system=system)
    table = _without_blanks(with_fills(table, dialect, findings), optional, findings)
    if not columns.periods:
        return {spec.name: table}
    _warn_of_bare_numbers(columns, grid.origin, findings)
    if spec.name == HISTORY.name:
        ask_of_repeated_rows(table, findings)
    table, history = wide_history(table, columns.layout, columns.periods, reader)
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


def _check_required(
    columns: Columns, side: SideColumns, spec: TableSpec, optional: Sequence[str], findings: Findings
) -> None:
    present = {*optional, *(meaning.column.name for meaning in columns.meanings.values())}
    if spec.name == HISTORY.name:  # Without a quantity it may be a log.
        present.add("failures")
    if columns.periods:
        present.add("period")
    if "row_value" in present:
        present.add("price")
    missing = [column.name for column in spec.columns if column.required and column.name not in present]
    if not missing:
        return
    if _is_data(columns):
        text = f"{side.origin}: its first row holds no headers. If there are none, give"
        raise InputError(
            with_flag(text, "--header-row", f"{side.origin}=0", code="no-header", file=side.origin)
        )
    unread = replace(Table.of(spec, side.origin), readings=columns.readings(), side=side)
    found = some([each.header for each in unread.readings], 12)
    problems = [
        mapping_hint(f'{side.origin}: the column "{name}" is missing (found: {found})', name, unread)
        for name in missing
    ]
    findings.warnings += unknown_columns(side, spec, problems)
    raise InputError(*problems)


def _is_data(columns: Columns) -> bool:
    """Whether what was taken for the header is mostly numbers and dates, none of them a run of periods."""
    headers = [header for header in columns.headers if header]
    figures = [header for header in headers if scan(header) or is_date(header)]
    is_run = len(columns.periods) > 2 and len({period.unit for period in columns.periods.values()}) == 1
    return not columns.meanings and not is_run and 2 * len(figures) > len(headers) > 0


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
