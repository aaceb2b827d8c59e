"""From a source to all of a model's typed tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sparopt.errors import Findings, InputError, require
from sparopt.tables.headers import IGNORE, squash, understand
from sparopt.tables.parse import parse
from sparopt.tables.schema import MODEL_TABLES, PLAN, SETTINGS, TableSpec
from sparopt.tables.settings import (
    SETTING_KINDS,
    Settings,
    column_rule,
    decimal_mark,
    read_settings,
    with_overrides,
    with_settings,
)
from sparopt.tables.sources import Source, file_grid, find_grids, frame_grid
from sparopt.tables.table import Dialect, Table


class Loaded(NamedTuple):
    tables: dict[str, Table]  # Every model table, empty if it was not given.
    files: tuple[Path, ...]
    whole: bool  # False if a table could not be read, which is then among the errors.


def load_tables(
    source: Source, findings: Findings, columns: Mapping[str, str], overrides: Mapping[str, object]
) -> Loaded:
    """Faults go to `findings`. They are raised at once if a table that defines names cannot be read."""
    with_overrides(Settings(), overrides, SETTING_KINDS, findings)  # So that a bad flag is named as a flag.
    findings.raise_errors()
    readers, files = find_grids(source, findings)
    require("parts" in readers, "the parts table is missing")
    tables = {name: Table.of(spec) for name, spec in MODEL_TABLES.items()}
    if "settings" in readers:
        encoding = str(overrides.get("encoding") or "")
        tables |= parse(readers.pop("settings")(encoding), SETTINGS, Dialect(), findings)
    tables["settings"] = with_settings(tables["settings"], **overrides)
    settings = read_settings(tables["settings"], Findings())
    try:
        rules = settings.columns | dict(column_rule(f"{header}={name}") for header, name in columns.items())
    except ValueError as error:
        raise InputError(f"--column: {error}") from None
    mapping = {squash(header): target for header, target in rules.items()}
    dialect = Dialect(
        mapping, decimal_mark(settings.texts.get("decimal", "")), settings.texts.get("encoding")
    )
    unreadable = set()
    for name in filter(readers.__contains__, MODEL_TABLES):
        try:
            found = parse(readers[name](dialect.encoding), MODEL_TABLES[name], dialect, findings)
            twice = "history" in found and len(tables["history"]) > 0
            require(not twice, f"{tables['history'].origin} has a history too, so failures would count twice")
            tables |= found
        except InputError as error:
            findings.errors += error.problems
            unreadable.add(name)
    headers = {squash(reading.header) for table in tables.values() for reading in table.readings}
    findings.warnings += [
        f'no table has the column "{header}" that --column names'
        for header, target in columns.items()
        # A rule may be meant for a plan, which is read later.
        if squash(header) not in headers and not unreadable and not understand(target, PLAN, {})
    ]
    if unreadable & {"parts", "sites", "fleet"}:
        findings.raise_errors()
    return Loaded(tables, files, not unreadable)


def load_table(source: Source, spec: TableSpec, findings: Findings, dialect: Dialect | None = None) -> Table:
    """A table that stands alone, such as a plan, written in the `dialect` of its model's tables."""
    dialect = dialect or Dialect()
    if isinstance(source, pd.DataFrame | Mapping):
        grid = frame_grid(source, spec.name)
    else:
        grid = file_grid(Path(source), "Stock by site", dialect.encoding, findings)
    # The model's rules must not displace a standard header, or a plan that sparopt wrote would be misread.
    standard = {squash(column.name) for column in spec.columns}
    standard &= {squash(str(cell)) for row in grid.rows[:1] for cell in row}
    mapping = {key: name for key, name in dialect.mapping.items() if not {key, squash(name)} & standard}
    mapping = {key: name for key, name in mapping.items() if name != IGNORE}
    return parse(grid, spec, replace(dialect, mapping=mapping), findings)[spec.name]
