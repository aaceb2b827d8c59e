"""A grid into a typed table, and its month columns into a history."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Array
from sparopt.errors import Findings, InputError
from sparopt.tables.cells import NumberReader, as_text, mangled, text_column
from sparopt.tables.headers import IGNORE, Meaning, nearest, squash, understand
from sparopt.tables.layout import Layout, find_table
from sparopt.tables.periods import Period, parse_period, settle_dates
from sparopt.tables.schema import HISTORY, MODEL_TABLES, PARTS, PLAN, Kind, TableSpec
from sparopt.tables.table import Dialect, Grid, Reading, Table

_MAY_BE_BLANK = {("history", "failures"), ("settings", "value")}


def parse(grid: Grid, spec: TableSpec, dialect: Dialect, findings: Findings) -> dict[str, Table]:
    """The table, by its name; and `history` as well if it has a column for each period."""
    layout = find_table(grid, spec, dialect.mapping, findings)
    meanings, periods, readings = _read_header(layout, grid, spec, dialect, findings)
    wide_history = spec is HISTORY and bool(periods)
    names = {meaning.column.name for meaning in meanings.values()}
    missing = [c.name for c in spec.columns if c.required and c.name not in names]
    if missing := [name for name in missing if not wide_history or name == "part"]:
        found = ", ".join(reading.header for reading in readings[:12])
        raise InputError(
            *(
                f'{grid.origin}: the column "{name}" is missing (found: {found}); '
                f'if it has another name, give --column "That name={name}"'
                for name in missing
            )
        )
    numeric = [n for n in [*meanings, *periods] if n in periods or meanings[n].column.kind is not Kind.TEXT]
    reader = NumberReader(grid, layout.rows, [layout.columns[n] for n in numeric], dialect.decimal, findings)
    columns: dict[str, Array] = {}
    numeric_names: set[str] = set()
    for n, meaning in meanings.items():
        cells = layout.columns[n]
        if meaning.column.name == "period":
            labels = text_column(cells, grid)
            dates = _dates(dict.fromkeys(labels), grid)
            columns["period"] = np.array([dates.get(label, label) for label in labels], dtype=object)
        elif meaning.column.kind is Kind.TEXT:
            columns[meaning.column.name] = text_column(cells, grid)
            if meaning.column.name == "part" and (index := mangled(cells)) is not None:
                findings.warnings.append(
                    f"{grid.origin}, row {layout.rows[index]}: a spreadsheet may have turned a part number "
                    f'into "{as_text(cells[index])}"; format the column as text and enter it again'
                )
            numeric_names |= {as_text(cell) for cell in set(cells) if not isinstance(cell, str)}
        else:
            columns[meaning.column.name] = reader.read(cells, as_text(layout.header[n]), meaning)
    table = replace(
        Table.of(spec, grid.origin, **columns),
        rows=layout.rows,
        readings=tuple(readings),
        numeric_names=frozenset(numeric_names),
        dialect=dialect,
    )
    table = _without_blanks(table, names, findings)
    if not periods:
        return {spec.name: table}
    return {spec.name: table, "history": _history(table, layout, periods, reader)}


def _dates(labels: Iterable[str], grid: Grid) -> dict[str, str]:
    try:
        return settle_dates(labels)
    except ValueError as error:
        raise InputError(
            f'{grid.origin}: is the day or the month first in "{error}"? Write periods as in 2024-03'
        ) from None


def _read_header(
    layout: Layout, grid: Grid, spec: TableSpec, dialect: Dialect, findings: Findings
) -> tuple[dict[int, Meaning], dict[int, Period], list[Reading]]:
    meanings: dict[int, Meaning] = {}
    periods: dict[int, Period] = {}
    headers = [as_text(cell) for cell in layout.header]
    dates = _dates(headers, grid) if spec in (PARTS, HISTORY) else {}
    for n, header in enumerate(headers):
        if dialect.mapping.get(squash(header)) == IGNORE:
            continue
        if meaning := understand(header, spec, dialect.mapping):
            meanings[n] = meaning
        elif spec in (PARTS, HISTORY) and (period := parse_period(dates.get(header, layout.header[n]))):
            periods[n] = period
        elif header and spec is not PLAN:
            findings.warnings.append(
                f'{grid.origin}: the column "{header}" is unknown and ignored{_suggestion(header, spec)}'
            )
        elif not header and any(map(as_text, layout.columns[n])):
            findings.warnings.append(f"{grid.origin}: column {n + 1} has no header and is ignored")
    meanings = _one_header_each(meanings, headers, grid, findings)
    for n, meaning in meanings.items():
        if meaning.unit_missing:
            findings.errors.append(
                f"{grid.origin}, {headers[n]}: this time has no unit. Rename "
                f'it "{headers[n]} (days)", or hours, '
                f'weeks, months or years; or give --column "{headers[n]}={meaning.column.name}"'
            )
    readings = [
        Reading(header, meanings[n].column.name, meanings[n].how or "percent" * meanings[n].percent)
        if n in meanings
        else Reading(header, "", "ignored")
        for n, header in enumerate(headers)
        if header and n not in periods
    ]
    if periods:
        span = f"{headers[min(periods)]} to {headers[max(periods)]}"
        readings.append(Reading(span, "history", f"{len(periods)} periods"))
    return meanings, periods, readings


def _suggestion(header: str, spec: TableSpec) -> str:
    homes = [
        name
        for name, other in MODEL_TABLES.items()
        if any(squash(header) == squash(column.name) for column in other.columns)
    ]
    # Only a standard name is sure: "Type" in a parts list is not the type of system.
    if len(homes) == 1 and homes != ["settings"]:
        return f"; it belongs in the {homes[0]} table"
    return nearest(header, (column.name for column in spec.columns))


def _one_header_each(
    meanings: dict[int, Meaning], headers: Sequence[str], grid: Grid, findings: Findings
) -> dict[int, Meaning]:
    chosen: dict[str, int] = {}
    for n in sorted(meanings, key=lambda n: meanings[n].rank):
        column = meanings[n].column
        first = chosen.setdefault(column.name, n)
        if first == n:
            continue
        both = f'{grid.origin}: "{headers[first]}" and "{headers[n]}" both mean {column.name}'
        if meanings[first].rank < meanings[n].rank and (
            column.kind is Kind.TEXT or meanings[first].rank <= 0
        ):
            findings.warnings.append(f'{both}; "{headers[first]}" is used')
        else:
            findings.errors.append(f'{both}; remove one, or give --column "{headers[n]}={IGNORE}"')
    return {n: meanings[n] for n in sorted(chosen.values())}


def _without_blanks(table: Table, present: set[str], findings: Findings) -> Table:
    """Report blanks in required columns, and drop the rows that have no identifier."""
    keep = np.ones(len(table), bool)
    for column in table.spec.columns:
        if column.required and column.name in present and (table.spec.name, column.name) not in _MAY_BE_BLANK:
            blank = ~table.given(column.name)
            findings.errors += [
                f"{table.at(n, column.name)}: blank, but required" for n in np.flatnonzero(blank)
            ]
            if column.kind is Kind.TEXT:
                keep &= ~blank
            else:
                table = table.changed(**{column.name: table.filled(column.name, 1.0)})
    return table if keep.all() else table.take(keep)


def _history(table: Table, layout: Layout, periods: dict[int, Period], reader: NumberReader) -> Table:
    failures = Meaning(HISTORY.column("failures"))
    periods = dict(sorted(periods.items(), key=lambda item: item[1]))
    seen: dict[Period, int] = {}
    for n, period in periods.items():
        if seen.setdefault(period, n) != n:
            raise InputError(f'{table.origin}: the period "{as_text(layout.header[n])}" has two columns')
    counts = np.column_stack(
        [reader.read(layout.columns[n], as_text(layout.header[n]), failures) for n in periods]
    )
    counts = counts[np.isin(layout.rows, table.rows)]
    carried = {
        name: np.repeat(table[name], len(periods)) for name in ("part", "site") if name in table.columns
    }
    labels = np.array([str(period) for period in periods.values()], dtype=object)
    history = Table.of(
        HISTORY, table.origin, **carried, period=np.tile(labels, len(table)), failures=counts.ravel()
    )
    return replace(
        history,
        rows=np.repeat(table.rows, len(periods)),
        readings=table.readings if table.spec is HISTORY else (),
        numeric_names=table.numeric_names,
    )
