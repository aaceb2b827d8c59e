"""A grid into a typed table, and its period columns into a history."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparopt.arrays import Array, Ints
from sparopt.errors import Findings, InputError, Location, Weight, fields_of, some, with_flag
from sparopt.tables import dialects
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.classifying import classify
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.paired_columns import check_paired_columns, read_installed_classes
from sparopt.tables.layout.period_captions import period_labels, units_in
from sparopt.tables.layout.row_filters import keep_rows
from sparopt.tables.layout.suggestions import mapping_hint
from sparopt.tables.layout.table_area import find_table
from sparopt.tables.layout.typed_columns import NumberReader, mangled, text_column
from sparopt.tables.layout.unknown_columns import unknown_columns
from sparopt.tables.layout.wide_tables import ask_of_repeated_rows, wide_history
from sparopt.tables.layout.worded_quantities import UNIT_IN_CELL, without_markers, without_units
from sparopt.tables.schema import HISTORY, LONE_HISTORY, PARTS, PLANNED, Kind, TableSpec
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.table import Table
from sparopt.tables.values.calendars import dates_among, day_spacing, marked_period
from sparopt.tables.values.dates import days_of, is_date
from sparopt.tables.values.headers import Meaning
from sparopt.tables.values.numbers import scan
from sparopt.tables.values.periods import NUMBER
from sparopt.tables.values.text import as_text

# These are checked later, when it is known what a blank in them means.
_MAY_BE_BLANK = {("settings", "value"), ("parts", "price")} | {
    ("history", column) for column in ("part", "period", "failures")
}


def parse(
    grid: Grid,
    spec: TableSpec,
    instructions: Instructions,
    findings: Findings,
    optional: Sequence[str] = (),
    stated: bool = False,
) -> dict[str, Table]:
    """Return the table, by its name; and `history` as well if it has a column for each period.

    `stated` says that another table gives the demand. The caller warns of the table's side columns, once it
    is known which of them find a use.
    """
    instructions = instructions.within(spec.name, grid.origin)
    layout = find_table(grid, spec, instructions, findings)
    columns = classify(layout, grid.origin, spec, instructions, findings, stated)
    kept = keep_rows(columns, grid.origin, spec, instructions, findings)
    if spec.name == PARTS.name or (spec is LONE_HISTORY and columns.periods):
        read_installed_classes(columns, grid.origin, findings)
    check_paired_columns(columns, grid.origin, findings)
    side = columns.side_columns(grid.origin, instructions.decimal)
    filled = [fill.column for fill in instructions.fills if fill.table == spec.name]
    _check_required(columns, side, spec, [*optional, *filled], findings)
    without_markers(columns, grid.origin, filled, findings)
    units = without_units(columns)
    table, reader = _typed(columns, grid, spec, instructions, findings)
    side.decimal = reader.table_mark if side.cells else ""
    if units:
        side.cells[UNIT_IN_CELL] = units
        side.uses[UNIT_IN_CELL] = ""
    system = dialects.system_of(columns.headers)
    table = replace(table, left_out=kept.left_out, chosen_types=kept.chosen_types, side=side, system=system)
    table = _without_blanks(with_fills(table, instructions, findings), optional, findings)
    if not columns.periods:
        return {spec.name: table}
    _warn_of_bare_numbers(columns, grid.origin, findings)
    if spec.name == HISTORY.name:
        ask_of_repeated_rows(table, findings)
    table, history = wide_history(table, columns.layout, columns.periods, reader)
    return {PARTS.name if spec.name == PARTS.name else "wide": table, HISTORY.name: history}


def _typed(
    columns: Columns, grid: Grid, spec: TableSpec, instructions: Instructions, findings: Findings
) -> tuple[Table, NumberReader]:
    """Convert each column that has a meaning. Returns the table, and the reader of its numbers."""
    layout = columns.layout
    meanings = columns.meanings
    numeric = [
        place
        for place in [*meanings, *columns.periods]
        if place not in meanings or meanings[place].column.kind is not Kind.TEXT
    ]
    ledger = any(meaning.column.name == "movement_type" for meaning in meanings.values())
    reader = NumberReader(
        grid,
        layout.rows,
        [layout.columns[place] for place in numeric],
        instructions.decimal,
        findings,
        ledger,
    )
    values: dict[str, Array] = {}
    numeric_names: set[str] = set()
    for place, meaning in list(meanings.items()):
        cells = layout.columns[place]
        name = meaning.column.name
        if name == "period":
            values[name] = _periods(
                text_column(days_of(cells), grid), columns.headers[place], grid, spec, instructions
            )
        elif meaning.column.kind is Kind.TEXT:
            values[name] = text_column(cells, grid)
            if name == "part":
                _warn_of_mangled(cells, layout.rows, grid.origin, findings)
            numeric_names |= {as_text(cell) for cell in set(cells) if not isinstance(cell, str)}
        elif name == "failures":
            values[name] = reader.read_history(cells, columns.headers[place], meaning, instructions.blanks)
        else:
            numbers = _numbers(reader, cells, columns.headers[place], meaning)
            if numbers is None:
                del meanings[place]
            else:
                values[name] = numbers
    blank = {column.name: np.full(len(layout.rows), "", object) for column in spec.columns[:1]}
    table = replace(
        Table.of(spec, grid.origin, **(blank | values)),
        rows=layout.rows,
        readings=columns.readings(),
        numeric_names=frozenset(numeric_names),
        instructions=instructions,
        tentative=frozenset(meaning.column.name for meaning in meanings.values() if meaning.tentative),
    )
    return table, reader


def _warn_of_mangled(cells: Sequence[Any], rows: Ints, origin: str, findings: Findings) -> None:
    index = mangled(cells)
    if index is None:
        return
    part = as_text(cells[index])
    text = (
        f'a spreadsheet may have turned a part number into "{part}"; '
        "format the column as text and enter it again"
    )
    findings.warnings.append(Location(origin, rows=(rows[index],)).note("mangled-part", text, part=part))


def _warn_of_bare_numbers(columns: Columns, origin: str, findings: Findings) -> None:
    """Warn if numbered periods, which are taken as months, look like weeks or have a title that says
    otherwise.
    """
    numbered = all(period.unit == NUMBER for period in columns.periods.values())
    if not numbered or any(columns.headers[place][:1] in "Mm" for place in columns.periods):
        return
    default = f"{origin}: a numbered period is a month by default."
    titled = {title: units_in(title)[0] for title in columns.layout.titles if units_in(title)}
    number = len(columns.periods)
    if titled and "month" not in titled.values():
        title = min(titled, key=lambda title: titled[title] != "week")
        unit = titled[title]
        text = f'{default} If "{title}" means that each is a {unit}, give'
        days = {"day": 1, "year": 365}.get(unit)
        flag = ("--set", f"period_days={days}") if days else ("--per", unit)
        weight = Weight.CHANGES_ANSWER if unit == "week" else Weight.USUAL
        findings.warnings.append(with_flag(text, *flag, weight, code="period-length", file=origin, unit=unit))
    elif number >= 52 and number % 52 <= 1:  # As many as whole years have weeks.
        text = f"{default} If these {number} are weeks, give"
        findings.warnings.append(
            with_flag(text, "--per", "week", code="period-length", file=origin, unit="week")
        )


def _check_required(
    columns: Columns, side: SideColumns, spec: TableSpec, optional: Sequence[str], findings: Findings
) -> None:
    """Raise an InputError, with a suggestion for each, if any required column is missing."""
    present = {*optional, *(meaning.column.name for meaning in columns.meanings.values())}
    if spec.name == HISTORY.name:  # Without a quantity it may be a log.
        present.add("failures")
    if columns.periods:
        present.add("period")
    if "for_group" in present:
        present.add("part")
    if "row_value" in present:
        present.add("price")
    missing = [column.name for column in spec.columns if column.is_missing(present)]
    if not missing:
        return
    if _is_data(columns):
        text = f"{side.origin}: its first row holds no headers. If there are none, give"
        raise InputError(
            with_flag(text, "--header-row", f"{side.origin}=0", code="no-header", file=side.origin)
        )
    unread = replace(Table.of(spec, side.origin), readings=columns.readings(), side=side)
    found = some([reading.header for reading in unread.readings], 12)
    problems = [
        mapping_hint(f'{side.origin}: the column "{name}" is missing (found: {found})', name, unread)
        for name in missing
    ]
    findings.warnings += unknown_columns(side, spec, problems)
    raise InputError(*problems)


def _is_data(columns: Columns) -> bool:
    """Whether what was taken for the header is mostly numbers and dates, none of them a
    sequence of periods.
    """
    headers = [header for header in columns.headers if header]
    figures = [header for header in headers if scan(header) or is_date(header)]
    is_sequence = len(columns.periods) > 2 and len({period.unit for period in columns.periods.values()}) == 1
    return not columns.meanings and not is_sequence and 2 * len(figures) > len(headers) > 0


def _periods(labels: Array, header: str, grid: Grid, spec: TableSpec, instructions: Instructions) -> Array:
    """Return a period column with its labels made plain.

    A history's dates are read later, with its calendar. Those of other tables are put in ISO form here.
    """
    names = period_labels(header, labels.tolist(), spec)
    if spec.name != HISTORY.name:
        dates = dates_among(names, grid.origin, instructions.dates)
        names |= {label: str(date) for label, date in dates.items() if not label[:4].isdecimal()}
        spacing = day_spacing(set(dates.values()))
        # Planned work falls on its own day, whatever the days between one job and the next.
        if spacing and spec.name != PLANNED.name:
            names |= {label: str(marked_period(date, spacing, 0)) for label, date in dates.items()}
    return np.fromiter(map(names.__getitem__, labels), object, len(labels))


def _numbers(reader: NumberReader, cells: Sequence[Any], header: str, meaning: Meaning) -> Array | None:
    """Read a column of numbers.

    Returns None for a tentative header whose cells show it to be something else.
    """
    errors = reader.findings.errors
    before = len(reader.findings.errors)
    numbers = reader.read(cells, header, meaning)
    if len(errors) == before or meaning.column.required:
        return numbers
    if not meaning.tentative and not _is_older_column(cells, meaning):
        return numbers
    if not any(fields_of(error).get("flag") == "--decimal" for error in errors[before:]):
        text = f"{errors[before]}, so the column is ignored, and not read as {meaning.column.name}"
        reader.findings.warn("ignored-column", text, Weight.CHANGES_ANSWER, **fields_of(errors[before]))
        del errors[before:]
    return None


def _is_older_column(cells: Sequence[Any], meaning: Meaning) -> bool:
    """Return whether a header that earlier releases ignored stands over cells that hold no number."""
    if not meaning.column.recent or meaning.mapped:
        return False
    return not any(character.isdigit() for cell in set(cells) for character in as_text(cell))


def with_fills(table: Table, instructions: Instructions, findings: Findings) -> Table:
    """Return the table with the --set rules applied to its blank cells."""
    for fill in instructions.fills:
        if fill.table == table.spec.name:
            if table.given(fill.column).all():
                text = f"--set {fill.rule} is not used, as {table.origin} has no blank there"
                findings.warn("unused-rule", text, flag="--set", rule=fill.rule, file=table.origin)
            table = table.changed(**{fill.column: table.filled(fill.column, fill.value)})
    return table


def _without_blanks(table: Table, optional: Sequence[str], findings: Findings) -> Table:
    """Report blanks in required columns, and drop the rows that have no identifier."""
    keep = np.ones(len(table), bool)
    if table.has("for_group"):  # A row may then name a group in place of a part.
        optional = [*optional, "part"]
    for column in table.spec.columns:
        if (
            column.required
            and column.name not in optional
            and (table.spec.name, column.name) not in _MAY_BE_BLANK
        ):
            blank = ~np.any([table.given(name) for name in (column.name, *column.unless)], axis=0)
            findings.errors += [
                table.at(row, column.name).note("blank-cell", "blank, but required")
                for row in np.flatnonzero(blank)
            ]
            if column.kind is Kind.TEXT:
                keep &= ~blank
            else:
                table = table.changed(**{column.name: np.where(blank, 1.0, table[column.name])})
    return table if keep.all() else table.take(keep)
