"""From a source to all of a model's typed tables."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.errors import Answer, Findings, InputError, Note, Weight, noted
from sparopt.tables.assembly import assemble
from sparopt.tables.dialects import squash
from sparopt.tables.files.own_sheets import PLAN_SHEET
from sparopt.tables.files.sources import Found, Source, file_and_sheet, file_grid, frame_grid
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.parse import parse
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.unknown_columns import unknown_columns
from sparopt.tables.layout.wide_tables import with_parts_as_rows
from sparopt.tables.locating import ask_of_unread_files, ask_of_unused, locate
from sparopt.tables.overrides import is_other_overrides, with_iso_as_of, with_iso_dates
from sparopt.tables.placing import Files, Tables
from sparopt.tables.planned import is_other_planned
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
from sparopt.tables.suppliers import VENDOR, names_firms
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.headers import IGNORE

# A stored model may hold notes of its own under these names. These columns tell the table from such notes.
_TELLING = {
    "supply": ("part", "site"),
    "targets": ("measure", "value"),
    "planned": ("part", "period", "quantity"),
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
    """Pause the garbage collector, which would walk a million rows again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load_tables(source: Source, request: Request, findings: Findings) -> Loaded:
    """Read all of a model's tables.

    Faults go to `findings`. They are raised at once if a table that defines names cannot be read.
    """
    # Check the flags first, so that a bad one is named as a flag and not as a row of the settings.
    with_overrides(Settings(), request.settings, SETTING_KINDS, findings)
    findings.raise_errors()
    files: Files = {}
    try:
        with _no_collecting():
            found, settings, instructions = locate(source, request, findings)
            unreadable = _parse_all(found, instructions, files, findings)
            if unreadable & {"parts", "sites", "fleet"}:
                findings.raise_errors()
            ask_of_unread_files(found.unread_files, _lacking_tables(files), instructions, findings)
            paths = tuple(dict.fromkeys(path.resolve() for path in found.files.values()))
            del found  # Its grids are large, and done with.
            if not unreadable:
                check_rules(files, request, instructions, findings)
            tables = assemble(files, read_settings(settings, Findings()), findings)
    except InputError as error:
        findings.errors += error.problems
        _close_side_columns(files, findings)
        raise InputError(*dict.fromkeys(findings.errors), warnings=findings.warnings) from None
    uses = _close_side_columns(files, findings)
    tables = {name: _with_uses(table, uses) for name, table in tables.items()}
    settings = with_iso_as_of(without_settings(settings, SPENT))
    return Loaded(tables | {"settings": settings}, paths, not unreadable)


def _lacking_tables(files: Files) -> list[str]:
    """Return the tables without which the model would be planned all the same, though perhaps wrongly."""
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
        side.explained |= {reading.header for other in twins for reading in other.readings if reading.column}
        findings.warnings += unknown_columns(side, table.spec, findings.errors)
        side.trim()
        uses[side.origin] = uses.get(side.origin, {}) | side.uses
    return uses


def _with_uses(table: Table, uses: dict[str, dict[str, str]]) -> Table:
    """Add to a table's readings how each of its side columns was used."""
    own = {header: how for file in uses if file in table.origin for header, how in uses[file].items()}
    readings = (
        reading._replace(how=own[reading.header]) if not reading.column and reading.header in own else reading
        for reading in table.readings
    )
    return replace(table, readings=tuple(readings))


def _lacking(grid: Grid, spec: TableSpec, instructions: Instructions) -> list[str]:
    """Return the telling columns that the likeliest header row lacks."""
    telling = _TELLING.get(spec.name)
    if not telling:
        return []
    found = (meanings_of([str(cell) for cell in row], spec, instructions).values() for row in grid.rows[:30])
    filled = {fill.column for fill in instructions.fills if fill.table == spec.name}
    present = [{meaning.column.name for meaning in row} | filled for row in found]
    present = [row | {"part"} if "for_group" in row else row for row in present]
    return min(
        ([name for name in telling if name not in row] for row in present), key=len, default=[*telling]
    )


def _left_unread(grid: Grid, name: str, lacking: list[str]) -> Note:
    text = f"{grid.origin} has no {' and '.join(lacking)}"
    if len(lacking) > 1:
        text += " columns, and is ignored"
    else:
        text += (
            f" column, and is ignored; if it is the {name} table, "
            f'add that column or give --column "HEADER={lacking[0]}"'
        )
    return noted("ignored-file", text, Weight.CHANGES_ANSWER, file=grid.origin, table=name, columns=lacking)


def _grids(found: Found, name: str, instructions: Instructions) -> Iterator[Grid]:
    """Yield the grids of a table's files, each under a name of its own."""
    seen: list[str] = []
    for reader in found.readers_of(name):
        grid = reader(instructions.encoding)
        seen.append(grid.origin)
        if seen.count(grid.origin) > 1:
            grid = replace(grid, origin=f"{grid.origin} ({seen.count(grid.origin)})")
        yield grid


def _parse_all(found: Found, instructions: Instructions, files: Files, findings: Findings) -> set[str]:
    """Parse every file into `files`, and return the names of the tables that could not be read."""
    unreadable: set[str] = set()
    for name in MODEL_TABLES:
        if name not in found.readers:
            continue
        lone = name == "history" and "parts" not in found.readers
        spec = LONE_HISTORY if lone else MODEL_TABLES[name]
        if name == "history" and files.get("history"):
            other = files["history"][0].origin
            findings.error(
                "two-histories", f"{other} has a history too, so failures would count twice", file=other
            )
        has_options = "options" in files or "options" in unreadable
        try:
            for grid in _grids(found, name, instructions):
                own = instructions.within(name, grid.origin)
                if not _is_left_unread(grid, name, own, found, has_options, findings):
                    _parse_file(grid, spec, own, found, files, findings)
        except InputError as error:
            findings.errors += error.problems
            unreadable.add(name)
            if lone:
                unreadable.add("parts")
    return unreadable


def _parse_file(
    grid: Grid, spec: TableSpec, instructions: Instructions, found: Found, files: Files, findings: Findings
) -> None:
    """Add the table, or tables, of one file to `files`."""
    name = spec.name
    if name in ("parts", "history"):
        grid = with_parts_as_rows(with_one_level(grid, instructions), instructions)
    if name == "supply" and name not in found.places:
        trial = Findings()
        table = parse(grid, SUPPLY, instructions, trial)[name]
        if _is_other_supply(grid, table, bool(trial.errors), files, findings):
            return
        if not trial.errors:  # Otherwise it is read again, as the user may have accepted a doubt.
            findings.warnings += trial.warnings
            findings.account.take_in(trial.account)
            files.setdefault(name, []).append(table)
            return
    if name == "overrides" and not found.is_named(name) and is_other_overrides(grid, instructions, findings):
        return
    has_programme = "programme" in found.readers
    if (
        name == "planned"
        and not found.is_named(name)
        and is_other_planned(grid, instructions, has_programme, findings)
    ):
        return
    demand_is_stated = name == "parts" and bool(found.readers.keys() & {"demand", "rates"})
    tables = parse(grid, spec, instructions, findings, _optional(name, found, files), demand_is_stated)
    if name == "overrides":
        tables[name] = with_iso_dates(tables[name], findings)
    for key, table in tables.items():
        files.setdefault(key, []).append(table)


def _optional(name: str, found: Found, files: Files) -> list[str]:
    """Return the required columns that something else may give."""
    if name == "parts":
        return ["price"] if "history" in found.readers or "parts" in found.more else []
    return ["site"] if name in ("stock", "shops") and sum(map(len, files.get("sites", ()))) < 2 else []


def _is_left_unread(
    grid: Grid, name: str, instructions: Instructions, found: Found, has_options: bool, findings: Findings
) -> bool:
    """Return whether a file is to be ignored, though it has a table's name, and warn if so.

    If the user gave it as that table, that is a doubt too.
    """
    lacking = _lacking(grid, MODEL_TABLES[name], instructions)
    if lacking:
        note = _left_unread(grid, name, lacking)
        why = f"it has no {' and no '.join(lacking)} column"
    elif name == "resources" and not has_options and any(map(any, grid.rows[1:])):
        why = "there is no options table"
        text = f"{grid.origin} is ignored, as {why}"
        note = noted("ignored-file", text, Weight.CHANGES_ANSWER, file=grid.origin, table=name)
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


def _is_other_supply(grid: Grid, table: Table, has_errors: bool, files: Files, findings: Findings) -> bool:
    """Return whether a file called supply is only notes on suppliers, with headers of their own, and warn if
    so.
    """
    with_sites = [*files.get("sites", ()), *files.get("parts", ())]
    sites = {name for listed in with_sites for name in listed["site"] if name}
    lists_firms = names_firms(table, np.array([*sites], object))
    if not side_of(table).cells and not lists_firms:
        return False
    unread = {*SUPPLY.key, "supplier"} if lists_firms else {*SUPPLY.key}
    terms = [column.name for column in SUPPLY.columns if column.name not in unread]
    if not has_errors and any(map(table.has, terms)) and set(table["site"]) & (sites or {ONLY_SITE}):
        return False
    text = f"{grid.origin} does not read as the supply table, and is ignored"
    if lists_firms and not side_of(table).cells:
        text += f', as its "{table.header("supplier")}" is neither one of the sites nor "{VENDOR}"'
    advice = "; to read it all the same, name it with --table supply=FILE"
    findings.warnings.append(
        Note(text + advice, code="ignored-file", fields={"file": grid.origin}, plain=text)
    )
    return True


def table_grid(source: Source | Grid, name: str, instructions: Instructions, findings: Findings) -> Grid:
    """Return the grid of a table that stands alone."""
    if isinstance(source, Grid):
        return source
    if isinstance(source, pd.DataFrame | Mapping):
        return frame_grid(source, name)
    path, sheet = file_and_sheet(source)
    return file_grid(path, PLAN_SHEET, instructions.encoding, findings, sheet)


def load_table(
    source: Source | Grid, spec: TableSpec, findings: Findings, instructions: Instructions | None = None
) -> Table:
    """Read a table that stands alone, such as a plan, under the instructions for its model's tables."""
    instructions = instructions or Instructions()
    grid = table_grid(source, spec.name, instructions, findings)
    # The model's rules must not displace a standard header, or a plan that sparopt wrote would be misread.
    standard = {squash(column.name) for column in spec.columns}
    standard &= {squash(str(cell)) for row in grid.rows[:1] for cell in row}
    mapping = {key: name for key, name in instructions.mapping.items() if not {key, squash(name)} & standard}
    mapping = {key: name for key, name in mapping.items() if name != IGNORE}
    instructions = replace(instructions, mapping=mapping, where={}, header_rows={})
    table = parse(grid, spec, instructions, findings)[spec.name]
    findings.warnings += unknown_columns(side_of(table), spec)
    return table
