"""From a source to all of a model's typed tables."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sparopt.errors import Answer, Findings, InputError, Note
from sparopt.tables.assembly import assemble
from sparopt.tables.dialects import squash
from sparopt.tables.files.sources import Found, Source, file_and_sheet, file_grid, frame_grid
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.parse import parse
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS
from sparopt.tables.layout.suggestions import unknown_columns
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.wide_tables import with_parts_as_rows
from sparopt.tables.locating import ask_of_strays, ask_of_unused, locate
from sparopt.tables.placing import Files, Tables
from sparopt.tables.rule_checks import check_rules
from sparopt.tables.rules import Request, meanings_of
from sparopt.tables.schema import LONE_HISTORY, MODEL_TABLES, ONLY_SITE, SUPPLY, TableSpec
from sparopt.tables.settings import (
    SETTING_KINDS,
    SPENT,
    Settings,
    read_settings,
    with_overrides,
    without_settings,
)
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import IGNORE

# A stored model may hold notes of its own under these names. These columns tell the table from such notes.
_TELLING = {
    "supply": ("part", "site"),
    "targets": ("measure", "value"),
    "shops": ("shop", "repairers"),
    "options": ("part", "repair_at"),
    "resources": ("resource", "cost_per_year"),
}


class Loaded(NamedTuple):
    tables: Tables  # Every model table, empty if it was not given.
    files: tuple[Path, ...]
    whole: bool  # False if a table could not be read, which is then among the errors.


@contextmanager
def _no_collecting() -> Iterator[None]:
    """A million rows are a million lists, which the collector would walk again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load_tables(source: Source, request: Request, findings: Findings) -> Loaded:
    """Faults go to `findings`. They are raised at once if a table that defines names cannot be read."""
    with_overrides(
        Settings(), request.settings, SETTING_KINDS, findings
    )  # So that a bad flag is named as one.
    findings.raise_errors()
    files: Files = {}
    try:
        with _no_collecting():
            found, settings, dialect = locate(source, request, findings)
            unreadable = _parse_all(found, dialect, files, findings)
            if unreadable & {"parts", "sites", "fleet"}:
                findings.raise_errors()
            ask_of_strays(found.strays, _lacking_tables(files), dialect, findings)
            paths = tuple(dict.fromkeys(path.resolve() for path in found.files.values()))
            del found  # Its grids are large, and done with.
            if not unreadable:
                check_rules(files, request, dialect, findings)
            tables = assemble(files, read_settings(settings, Findings()), findings)
    except InputError as error:
        findings.errors += error.problems
        _close_side_columns(files, findings)
        raise InputError(*dict.fromkeys(findings.errors), warnings=findings.warnings) from None
    uses = _close_side_columns(files, findings)
    tables = {name: _with_uses(table, uses) for name, table in tables.items()}
    return Loaded(tables | {"settings": without_settings(settings, SPENT)}, paths, not unreadable)


def _lacking_tables(files: Files) -> list[str]:
    """The tables without which the model would be planned all the same, though perhaps wrongly."""
    columns = {reading.column for table in files.get("parts", ()) for reading in table.readings}
    lacking = [] if "stock" in files or "on_hand" in columns else ["stock"]
    if "history" not in files and (columns & DEMAND_COLUMNS or "demand" in files):
        lacking.append("history")
    return lacking


def _close_side_columns(files: Files, findings: Findings) -> dict[str, dict[str, str]]:
    """Warn of the columns that found no use. Returns how the others are used, by file and header."""
    uses: dict[str, dict[str, str]] = {}
    read = [table for tables in files.values() for table in tables if table.side is not None]
    for table in read:
        side = side_of(table)
        # A file that is given as two tables has some columns for each.
        twins = (other for other in read if other.origin == table.origin)
        side.explained |= {each.header for other in twins for each in other.readings if each.column}
        findings.warnings += unknown_columns(side, table.spec, findings.errors)
        side.trim()
        uses[side.origin] = uses.get(side.origin, {}) | side.uses
    return uses


def _with_uses(table: Table, uses: dict[str, dict[str, str]]) -> Table:
    own = {header: how for file in uses if file in table.origin for header, how in uses[file].items()}
    readings = (
        each._replace(how=own[each.header]) if not each.column and each.header in own else each
        for each in table.readings
    )
    return replace(table, readings=tuple(readings))


def _lacking(grid: Grid, spec: TableSpec, dialect: Dialect) -> list[str]:
    """The telling columns that the likeliest header row lacks."""
    if not (telling := _TELLING.get(spec.name)):
        return []
    found = (meanings_of([str(cell) for cell in row], spec, dialect).values() for row in grid.rows[:30])
    filled = {fill.column for fill in dialect.fills if fill.table == spec.name}
    present = ({meaning.column.name for meaning in row} | filled for row in found)
    return min(
        ([name for name in telling if name not in row] for row in present), key=len, default=[*telling]
    )


def _left_unread(grid: Grid, name: str, lacking: list[str]) -> Note:
    columns = f"{' and '.join(lacking)} column{'s' * (len(lacking) > 1)}"
    advice = f'; if it is the {name} table, add that column or give --column "HEADER={lacking[0]}"'
    return Note(f"{grid.origin} has no {columns}, and is ignored{advice * (len(lacking) == 1)}")


def _grids(found: Found, name: str, dialect: Dialect) -> Iterator[Grid]:
    """A table's files, each under a name of its own."""
    seen: list[str] = []
    for reader in found.readers_of(name):
        grid = reader(dialect.encoding)
        seen.append(grid.origin)
        if seen.count(grid.origin) > 1:
            grid = replace(grid, origin=f"{grid.origin} ({seen.count(grid.origin)})")
        yield grid


def _parse_all(found: Found, dialect: Dialect, files: Files, findings: Findings) -> set[str]:
    """Fill `files`. Returns the tables that could not be read."""
    unreadable: set[str] = set()
    for name in filter(found.readers.__contains__, MODEL_TABLES):
        lone = name == "history" and "parts" not in found.readers
        spec = LONE_HISTORY if lone else MODEL_TABLES[name]
        if name == "history" and files.get("history"):
            findings.errors.append(
                f"{files['history'][0].origin} has a history too, so failures would count twice"
            )
        try:
            for grid in _grids(found, name, dialect):
                own = dialect.within(name, grid.origin)
                if name in ("parts", "history"):
                    grid = with_parts_as_rows(with_one_level(grid, own), own)
                if _is_left_unread(grid, name, own, found, "options" in files.keys() | unreadable, findings):
                    continue
                if (
                    name == "supply"
                    and name not in found.places
                    and _is_other_supply(grid, own, files, findings)
                ):
                    continue
                stated = name == "parts" and bool(found.readers.keys() & {"demand", "rates"})
                for key, table in parse(
                    grid, spec, own, findings, _optional(name, found, files), stated
                ).items():
                    files.setdefault(key, []).append(table)
        except InputError as error:
            findings.errors += error.problems
            unreadable |= {name, "parts" if lone else name}
    return unreadable


def _optional(name: str, found: Found, files: Files) -> list[str]:
    """The required columns that something else may give."""
    if name == "parts":
        return ["price"] if "history" in found.readers or "parts" in found.more else []
    return ["site"] if name in ("stock", "shops") and sum(map(len, files.get("sites", ()))) < 2 else []


def _is_left_unread(
    grid: Grid, name: str, dialect: Dialect, found: Found, has_options: bool, findings: Findings
) -> bool:
    """A file that only has a table's name draws a warning. One that was given as that table is a doubt."""
    if lacking := _lacking(grid, MODEL_TABLES[name], dialect):
        note, why = _left_unread(grid, name, lacking), f"it has no {' and no '.join(lacking)} column"
    elif name == "resources" and not has_options and any(map(any, grid.rows[1:])):
        note, why = (
            Note(f"{grid.origin} is ignored, as there is no options table"),
            "there is no options table",
        )
    else:
        return name == "resources" and not has_options
    findings.warnings.append(note)
    if name in found.places:
        headers = [str(cell) for cell in next(filter(any, grid.rows), ()) if cell][:6]
        answers = [
            Answer(f'"{header}" is the {lacking[0]}', ("--column", f"{name}:{header}={lacking[0]}"))
            for header in headers
            if lacking
        ]
        ask_of_unused(grid.origin, f"it was given as the {name} table: {why}", answers, findings)
    return True


def _is_other_supply(grid: Grid, dialect: Dialect, files: Files, findings: Findings) -> bool:
    """A stored model may keep notes on its suppliers under this name. They have headers of their own."""
    trial = Findings()
    table = parse(grid, SUPPLY, dialect, trial)["supply"]
    if not side_of(table).cells:
        return False
    terms = [column.name for column in SUPPLY.columns if column.name not in SUPPLY.key]
    sites = {name for each in (*files.get("sites", ()), *files.get("parts", ())) for name in each["site"]} - {
        ""
    }
    if not trial.errors and any(map(table.has, terms)) and set(table["site"]) & (sites or {ONLY_SITE}):
        return False
    text = f"{grid.origin} does not read as the supply table, and is ignored"
    advice = "; to read it all the same, name it with --table supply=FILE"
    findings.warnings.append(
        Note(text + advice, code="ignored-file", fields={"file": grid.origin}, plain=text)
    )
    return True


def table_grid(source: Source, name: str, dialect: Dialect, findings: Findings) -> Grid:
    """The grid of a table that stands alone."""
    if isinstance(source, pd.DataFrame | Mapping):
        return frame_grid(source, name)
    path, sheet = file_and_sheet(source)
    return file_grid(path, "Stock by site", dialect.encoding, findings, sheet)


def load_table(
    source: Source | Grid, spec: TableSpec, findings: Findings, dialect: Dialect | None = None
) -> Table:
    """A table that stands alone, such as a plan, written in the `dialect` of its model's tables."""
    dialect = dialect or Dialect()
    grid = source if isinstance(source, Grid) else table_grid(source, spec.name, dialect, findings)
    # The model's rules must not displace a standard header, or a plan that sparopt wrote would be misread.
    standard = {squash(column.name) for column in spec.columns}
    standard &= {squash(str(cell)) for row in grid.rows[:1] for cell in row}
    mapping = {key: name for key, name in dialect.mapping.items() if not {key, squash(name)} & standard}
    mapping = {key: name for key, name in mapping.items() if name != IGNORE}
    table = parse(grid, spec, replace(dialect, mapping=mapping, where={}, header_rows={}), findings)[
        spec.name
    ]
    findings.warnings += unknown_columns(side_of(table), spec)
    return table
