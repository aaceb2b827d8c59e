"""Histories with a column for each period, or with a column for each part."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.coding import pair_codes
from sparopt.errors import Answer, Findings, count, noted, quoted, refusal
from sparopt.tables import dialects
from sparopt.tables.dialects import split_words
from sparopt.tables.doubts import Doubt
from sparopt.tables.grid import Grid, letter
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.period_captions import under_caption
from sparopt.tables.layout.table_area import Layout, find_header
from sparopt.tables.layout.total_rows import TOTAL
from sparopt.tables.layout.typed_columns import NumberReader
from sparopt.tables.schema import HISTORY, LONE_HISTORY, PARTS
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.calendars import dated_headings, dates_among, named_periods, yearless_weeks
from sparopt.tables.values.dates import read_dates
from sparopt.tables.values.headers import USAGE_WORDS, Meaning, understand
from sparopt.tables.values.numbers import cell_value
from sparopt.tables.values.periods import DATE, Period
from sparopt.tables.values.text import as_text

_SUMS_BEYOND_CHANCE = 3
_MOST_KINDS = 8
_USAGE = "(?:" + "|".join(sorted(USAGE_WORDS)) + ")"
_MEASURE = re.compile(rf"^(?:{_USAGE}[\s_:.-]+)+(?:in |for )?|(?:[\s_:(-]+{_USAGE}\)?)+$", re.IGNORECASE)


def heading_periods(headers: Mapping[int, str], origin: str, instructions: Instructions) -> dict[int, Period]:
    """Return the headers that are periods. "Usage Jan-24" is one."""
    labels = {place: _MEASURE.sub("", header) for place, header in headers.items()}
    weeks = yearless_weeks(labels)
    if weeks:
        return weeks
    dates = dates_among(labels.values(), origin, instructions.dates)
    dated = {place: dates[label] for place, label in labels.items() if label in dates}
    periods = dict(zip(dated, dated_headings(list(dated.values()), instructions.per), strict=True))
    named = named_periods(
        {place: label for place, label in labels.items() if place not in dated}, False, instructions.per
    )
    # Beside bare periods, "Usage 2024" is their total; and a lone "Usage 1" is no series.
    plain = {place: period for place, period in (periods | named).items() if labels[place] == headers[place]}
    return plain if plain or len(periods | named) < 2 else periods | named


def unheaded_parts(
    headers: Sequence[str],
    columns: Sequence[Sequence[Any]],
    meanings: Mapping[int, Meaning],
    periods: Collection[int],
) -> int | None:
    """Return the first column that holds anything, if it has names and no header, and periods follow it."""
    if len(periods) < 2 or any(meaning.column.name == "part" for meaning in meanings.values()):
        return None
    place = next((place for place, cells in enumerate(columns) if any(map(as_text, cells))), 0)
    names = [name for name in map(as_text, columns[place]) if name]
    worded = any(cell_value(name, ".")[0] is None for name in names[:20])
    return place if not headers[place] and worded and len(set(names)) == len(names) else None


def ask_of_repeated_rows(table: Table, findings: Findings) -> None:
    """Ask which rows are demand, if a part has several kinds.

    A pivot may give each part a row for its usage, one for its receipts and one for its stock.
    """
    side = side_of(table)
    key = pair_codes(table["part"], table["site"])
    if table.has("movement_type") or key.max(initial=-1) == len(table) - 1:
        return
    for header in side.unused:
        labels = side.labels(header, table)
        kinds = list(dict.fromkeys(filter(None, labels)))
        placing = dialects.says(header, "likely_site", "likely_bin")
        if placing or len(kinds) > _MOST_KINDS or pair_codes(key, labels).max() == key.max():
            continue
        answers = [
            Answer(
                f'Only "{kind}"', ("--where", f"{header}={kind}"), count(int((labels == kind).sum()), "row")
            )
            for kind in kinds
        ]
        question = (
            f"{table.origin}, {header}: a part has a row for each of {quoted(kinds)}. Which are demand?"
        )
        findings.doubt(
            Doubt.ROW_KINDS,
            question,
            answers,
            Answer("All of them, added up", ()),
            file=table.origin,
            header=header,
        )
        return


def _total_rows(table: Table, counts: Floats) -> Bools:
    """Return the row, if any, that is the sum of all the others.

    A few small numbers could be so by chance.
    """
    units = np.nan_to_num(counts)
    found = np.isclose(2 * units, units.sum(axis=0)).all(axis=1)
    if found.sum() != 1 or np.count_nonzero(units.any(axis=1)) < 3:
        return np.zeros(len(table), bool)
    place = int(np.argmax(found))
    named = any(map(TOTAL.fullmatch, split_words(table["part"][place])))
    shared = np.count_nonzero((units != 0).sum(axis=0) > 2)  # The periods in which it adds something up.
    priced = "price" in table.columns and table.has("price") and table["price"][place] > 0
    return np.asarray(found & (named or (shared >= _SUMS_BEYOND_CHANCE and not priced)))


def wide_history(
    table: Table, layout: Layout, periods: dict[int, Period], reader: NumberReader
) -> tuple[Table, Table]:
    """Return the table without any row that totals the others, and the history in its period columns."""
    failures = Meaning(HISTORY.column("failures"))
    periods = dict(sorted(periods.items(), key=lambda item: item[1]))
    seen: dict[Period, int] = {}
    for place, period in periods.items():
        if seen.setdefault(period, place) != place:
            header = as_text(layout.header[place])
            text = (
                f'{table.origin}: the period "{header}" has two columns, '
                f"{letter(seen[period])[1:]} and {letter(place)[1:]}; "
                f'--column "{letter(place)}=ignore" drops the second'
            )
            raise refusal("repeated-period", text, file=table.origin, period=header)
    counts = np.column_stack(
        [
            reader.read_history(
                layout.columns[place], as_text(layout.header[place]), failures, table.instructions.blanks
            )
            for place in periods
        ]
    )
    counts = counts[np.isin(layout.rows, table.rows)]
    totals = _total_rows(table, counts)
    if totals.any():
        name = table["part"][totals][0]
        text = f'{table.origin}: "{name}" is the sum of the other parts in every period, and is left out'
        reader.findings.warnings.append(noted("total", text, file=table.origin, part=name))
        reader.findings.account.of(table.origin, table.spec.name).leave_out(
            "the sum of the others", 1, np.nansum(counts[totals])
        )
        table = table.take(~totals)
        counts = counts[~totals]
    carried = {
        name: np.repeat(table[name], len(periods))
        for name in ("part", "site", "movement_type")
        if name in table.columns
    }
    if table.spec.name == PARTS.name and len(set(table["site"])) < 2:  # A lone plant is the only site.
        del carried["site"]
    # Single days stay plain dates, so that scattered ones are summed as a log is.
    names = [str(period) for period in periods.values()]
    daily = all(period[1:] == (1, DATE) for period in periods.values())
    labels = np.array([name[:10] if daily else name for name in names], dtype=object)
    history = Table.of(
        HISTORY, table.origin, **carried, period=np.tile(labels, len(table)), failures=counts.ravel()
    )
    return table, replace(
        history,
        rows=np.repeat(table.rows, len(periods)),
        readings=table.readings if table.spec.name == HISTORY.name else (),
        numeric_names=table.numeric_names,
        tentative=table.tentative & {"site"},
        instructions=table.instructions,
        chosen_types=table.chosen_types,
        side=table.side if table.spec.name == HISTORY.name else None,
        system=table.system,
    )


def with_parts_as_rows(grid: Grid, instructions: Instructions) -> Grid:
    """Return the grid turned over, if its first column holds the periods and each other one a part."""
    heading = find_header(grid, LONE_HISTORY, instructions)
    if heading.first < 0:
        return grid
    header = [as_text(cell) for cell in grid.rows[heading.first]]
    body = grid.rows[heading.first + 1 :]
    left = next(
        (
            place
            for place in range(len(header))
            if any(as_text(row[place]) for row in body[:5] if place < len(row))
        ),
        0,
    )
    if len(header) < left + 2 or any(
        understand(name, LONE_HISTORY, instructions.mapping) for name in header[left + 1 :]
    ):
        return grid
    body = [row for row in body if len(row) > left and as_text(row[left])]
    labels = under_caption(header[left], [as_text(row[left]) for row in body])
    if len(set(labels)) < max(len(labels), 2) or not _are_periods(labels, header[left], instructions):
        return grid
    if not all(_is_numeric(row[left + 1 :]) for row in body[-5:]):
        return grid
    rows = [
        ["part", *grid.rows[heading.first][left + 1 :]],
        *([label, *row[left + 1 :]] for label, row in zip(labels, body, strict=True)),
    ]
    turned = [list(column) for column in zip_longest(*rows, fillvalue="")]
    # Empty rows in front make each part's row number its column's.
    origin = f"{grid.origin} (columns read as rows)"
    blank_rows: list[list[Any]] = [[] for _ in range(left)]
    return replace(grid, origin=origin, rows=blank_rows + turned, rearranged=True)


def _is_numeric(cells: Sequence[Any]) -> bool:
    return sum(cell_value(cell, ".")[0] is None for cell in cells) <= len(cells) // 10


def _are_periods(labels: list[str], header: str, instructions: Instructions) -> bool:
    """Return whether most labels are periods.

    Bare numbers could be part numbers, so they count only under a header such as Month.
    """
    meaning = understand(header, HISTORY, instructions.mapping)
    headed = meaning is not None and meaning.column.name == "period"
    labels = [label for label in labels if not understand(label, PARTS, instructions.mapping)]
    worded = [
        label for label in labels if headed or not re.fullmatch(r"[pm]?[ _-]?\d+", label, re.IGNORECASE)
    ]
    found = set(read_dates(worded, "day-first")) | set(read_dates(worded, "month-first"))
    found |= {worded[place] for place in named_periods(dict(enumerate(worded)), False)}
    return len(found) >= max(2, 0.7 * len(labels))
