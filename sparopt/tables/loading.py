"""From a source to all of a model's typed tables."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sparopt.errors import Findings, InputError, Note, minor, quoted, require, some
from sparopt.tables.catalogue import cleaning as catalogue
from sparopt.tables.catalogue.replacements import with_replacements
from sparopt.tables.dialects import squash
from sparopt.tables.files.sources import (
    Found,
    Source,
    add_table,
    file_and_sheet,
    file_grid,
    find_tables,
    frame_grid,
    left_aside,
    ready,
    sheet_named,
)
from sparopt.tables.history.logs import settle_history
from sparopt.tables.layout.headers import IGNORE, nearest, understand
from sparopt.tables.layout.parse import parse, with_fills
from sparopt.tables.layout.row_filters import is_named
from sparopt.tables.layout.sheet_roles import choose_sheets, is_history
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.wide_tables import with_parts_as_rows
from sparopt.tables.rules import Rules, dialect_of, letter, lettered, letters_for, meanings_of, pairs
from sparopt.tables.schema import (
    HISTORY,
    LONE_HISTORY,
    MODEL_TABLES,
    PARTS,
    PLAN,
    SETTINGS,
    TableSpec,
)
from sparopt.tables.settings import (
    SETTING_KINDS,
    SPENT,
    Settings,
    read_settings,
    with_overrides,
    with_settings,
    without_settings,
)
from sparopt.tables.table import Dialect, Grid, Table

Tables = dict[str, Table]
# A stored model may hold notes of its own under these names. These columns tell the table from such notes.
_TELLING = {
    "supply": ("part", "site"),
    "targets": ("measure", "value"),
    "shops": ("shop", "repairers"),
    "options": ("part", "repair_at"),
    "resources": ("resource", "cost_per_year"),
}


@dataclass(frozen=True)
class Request:
    """The arguments of `read`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    table: Rules | None = None
    fills: Rules | None = None
    where: Rules | None = None
    settings: Mapping[str, object] = field(default_factory=dict)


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
    try:
        with _no_collecting():
            found, settings, dialect = _locate(source, request, findings)
            tables, unreadable = _parse_all(found, dialect, findings)
            if unreadable & {"parts", "sites", "fleet"}:
                findings.raise_errors()
            found = Found(files=found.files)  # Its grids are large, and done with.
            if not unreadable:
                _check_rules(tables, request, dialect, findings)
            tables = _tidied(tables, read_settings(settings, Findings()), findings)
    except InputError as error:
        raise InputError(
            *dict.fromkeys([*findings.errors, *error.problems]), warnings=findings.warnings
        ) from None
    files = tuple(dict.fromkeys(path.resolve() for path in found.files.values()))
    return Loaded(tables | {"settings": without_settings(settings, SPENT)}, files, not unreadable)


def _locate(source: Source, request: Request, findings: Findings) -> tuple[Found, Table, Dialect]:
    """Where each table is, the settings, and the rules that these and the request make together."""
    encoding = str(request.settings.get("encoding") or "")
    found, asked = find_tables(source, encoding, findings), pairs("table", request.table)
    for name, place in asked:
        add_table(found, name, place, Path(), findings)
    table = Table.of(SETTINGS)
    if "settings" in found.readers:
        table = parse(found.readers.pop("settings")(encoding), SETTINGS, Dialect(), findings)["settings"]
    table = with_settings(table, **request.settings)
    settings = read_settings(table, Findings())
    kept = [
        pair
        for pair in pairs("table", settings.rules.get("table"))
        if f"--table {pair[0].lower()}" not in found.files
    ]
    for name, place in kept:
        add_table(found, name, place, found.folder, findings)
    dialect = dialect_of(settings, request.columns, request.fills, request.where)
    blank = {
        f.column: f.value
        for f in dialect.fills
        if f.table == "settings" and f.column not in settings.numbers | settings.texts
    }
    sheet = settings.texts.get("sheet", "")
    if found.book:
        places = [
            file_and_sheet(place, folder)
            for rules, folder in ((asked, Path()), (kept, found.folder))
            for _, place in rules
            if isinstance(place, str)
        ]
        taken = {
            sheet_named(found.book, name) for path, name in places if name and path.samefile(found.book.path)
        }
        choose_sheets(found, sheet, taken, _lettered(dialect, PARTS, found), findings)
    elif sheet:
        require("parts" in found.files, "--sheet is for a workbook")
        add_table(
            found,
            "parts",
            f"{found.files.get('--table parts', found.files['parts'])}:{sheet}",
            Path(),
            findings,
        )
    main = _place_lone(found, dialect)
    used = {path.resolve() for path in found.files.values()}
    notes = [
        left_aside(file.name, file.stem, str(file)) for file in found.others if file.resolve() not in used
    ]
    findings.warnings += _grouped(notes)
    if not found.readers.keys() & {"parts", "history"}:
        raise InputError(
            f"{found.folder}: there is no parts.csv here; give --table parts=FILE"
            if found.folder != Path() or found.others or found.files
            else "the parts table is missing"
        )
    return found, with_settings(table, **blank), _lettered(dialect, main, found)


def _grouped(notes: list[str]) -> list[str]:
    plain = [note for note in notes if type(note) is str]
    if len(plain) < 3:
        return notes
    names = some([note.partition(" is not a")[0] for note in plain], 8)
    return [*(note for note in notes if note not in plain), f"{names} are not model tables, and are ignored"]


def _lettered(dialect: Dialect, main: TableSpec, found: Found) -> Dialect:
    where = {
        f"{main.name}.{rule}" if (place := lettered(rule)) and not place[0] else rule: values
        for rule, values in dialect.where.items()
    }
    return replace(dialect, letters=letters_for(dialect, main, found.readers), where=where)


def _place_lone(found: Found, dialect: Dialect) -> TableSpec:
    """A file that is the whole model is its parts list, or else its history. Returns which."""
    if found.lone is None:
        return PARTS if "parts" in found.readers else LONE_HISTORY
    lettered_too = replace(
        dialect,
        letters={(t, n): target for (_, n), target in dialect.letters.items() for t in ("parts", "history")},
    )
    found.lone = with_one_level(found.lone, lettered_too)
    if "parts" in found.readers:
        spec = HISTORY
    else:
        spec = (
            LONE_HISTORY if "history" not in found.readers and is_history(found.lone, lettered_too) else PARTS
        )
    require(
        spec.name not in found.readers,
        f"{found.lone.origin} is not used, as --table gives both the parts and the history",
    )
    found.readers[spec.name] = ready(found.lone)
    return spec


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


def _parse_all(found: Found, dialect: Dialect, findings: Findings) -> tuple[Tables, set[str]]:
    tables, unreadable = {name: Table.of(spec) for name, spec in MODEL_TABLES.items()}, set()
    for name in filter(found.readers.__contains__, MODEL_TABLES):
        lone = name == "history" and "parts" not in found.readers
        try:
            grid = found.readers[name](dialect.encoding)
            grid = (
                with_parts_as_rows(with_one_level(grid, dialect), dialect)
                if name in ("parts", "history")
                else grid
            )
            if lacking := _lacking(grid, MODEL_TABLES[name], dialect):
                findings.warnings.append(_left_unread(grid, name, lacking))
                continue
            if name == "resources" and not len(tables["options"]) and "options" not in unreadable:
                ignored = f"{grid.origin} is ignored, as there is no options table"
                findings.warnings += [Note(ignored)] * any(map(any, grid.rows[1:]))
                continue
            optional = ["site"] * (name in ("stock", "shops") and len(tables["sites"]) < 2)
            stated = name == "parts" and bool(found.readers.keys() & {"demand", "rates"})
            spec = LONE_HISTORY if lone else MODEL_TABLES[name]
            parsed = parse(grid, spec, dialect, findings, optional, stated)
        except InputError as error:
            findings.errors += error.problems
            unreadable |= {name, "parts" if lone else name}
            continue
        if "history" in parsed and len(tables["history"]):
            findings.errors.append(
                f"{tables['history'].origin} has a history too, so failures would count twice"
            )
        described = parsed.pop("wide", parsed.get("history"))
        if lone and described is not None:
            parsed["parts"] = with_fills(catalogue.parts_of_history(described, findings), dialect, findings)
            parsed["history"] = catalogue.history_alone(parsed["history"])
        tables |= parsed
    return tables, unreadable


def _check_rules(tables: Tables, request: Request, dialect: Dialect, findings: Findings) -> None:
    """A rule that reached nothing is a slip."""
    readings = [reading for table in tables.values() for reading in table.readings]
    headers = {squash(reading.header) for reading in readings}
    findings.warnings += [
        f'no table has the column "{header}" that --column names'
        for header, target in request.columns.items()
        # A rule may be meant for a plan, which is read later.
        if not lettered(header) and squash(header) not in headers and not understand(target, PLAN, {})
    ]
    findings.warnings += [
        f"--column {header}={target} is not used, as no table that is given has {target}"
        for header, target in request.columns.items()
        if (place := lettered(header))
        and not any((n, each) == (place[1], target) for (_, n), each in dialect.letters.items())
    ]
    findings.errors += [
        f"--column {letter(n)}={target}: {tables[name].origin} has no column {letter(n)[1:]}"
        for (name, n), target in dialect.letters.items()
        if name in tables
        and (meaning := understand(target, tables[name].spec, {}))
        and not tables[name].has(meaning.column.name)
    ]
    findings.errors += [
        f'--where: no table has the header "{rule}"{nearest(rule, (each.header for each in readings))}'
        for rule in dialect.where
        if not lettered(rule) and not any(is_named(rule, each.header, each.column) for each in readings)
    ]
    findings.errors += [
        f'--where: there is no {place[0]} table for "{rule}"'
        for rule in dialect.where
        if (place := lettered(rule)) and place[0] in tables and not tables[place[0]].readings
    ]
    findings.warnings += [
        f"--set {fill.rule} is not used, as there is no {fill.table} table"
        for fill in dialect.fills
        if fill.table != "settings" and not len(tables[fill.table])
    ]
    if not len(tables["history"]) and (
        idle := [f"--{name}" for name in ("per", "blanks") if getattr(dialect, name)]
    ):
        findings.warnings.append(minor(f"{quoted(idle)}: not used, as there is no history"))


def _tidied(tables: Tables, settings: Settings, findings: Findings) -> Tables:
    has_fleet = bool(len(tables["fleet"]) or {"systems", "hours_per_year"} & settings.numbers.keys())
    tables["parts"] = catalogue.with_stock_columns(tables, has_fleet, findings)
    stock = catalogue.stock_of_listed_parts(tables["stock"], tables["parts"], findings)
    tables["stock"] = catalogue.stock_at_one_site(stock, tables["sites"], findings)
    tables = with_replacements(tables, findings)
    tables["parts"] = catalogue.with_prices(tables["parts"], findings)
    catalogue.warn_of_unset_times(tables["parts"], findings)
    tables = catalogue.without_left_out(tables)
    tables = {name: catalogue.in_whole_units(table, findings) for name, table in tables.items()}
    if len(tables["history"]) and len(tables["parts"]):
        days = settings.numbers.get("period_days")
        tables["history"] = settle_history(
            tables["history"], tables["parts"], tables["sites"], days, findings
        )
    return tables


def load_table(source: Source, spec: TableSpec, findings: Findings, dialect: Dialect | None = None) -> Table:
    """A table that stands alone, such as a plan, written in the `dialect` of its model's tables."""
    dialect = dialect or Dialect()
    if isinstance(source, pd.DataFrame | Mapping):
        grid = frame_grid(source, spec.name)
    else:
        path, sheet = file_and_sheet(source)
        grid = file_grid(path, "Stock by site", dialect.encoding, findings, sheet)
    # The model's rules must not displace a standard header, or a plan that sparopt wrote would be misread.
    standard = {squash(column.name) for column in spec.columns}
    standard &= {squash(str(cell)) for row in grid.rows[:1] for cell in row}
    mapping = {key: name for key, name in dialect.mapping.items() if not {key, squash(name)} & standard}
    mapping = {key: name for key, name in mapping.items() if name != IGNORE}
    return parse(grid, spec, replace(dialect, mapping=mapping, where={}), findings)[spec.name]
