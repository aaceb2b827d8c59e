"""The top of a sheet, with what each of its columns is read as and could be read as."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from sparopt.errors import Findings, InputError
from sparopt.tables import dialects
from sparopt.tables.grid import Grid, letter
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.classifying import classify
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.sheet_roles import fits, role_of
from sparopt.tables.layout.table_area import Layout, find_header, find_table
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.wide_tables import with_parts_as_rows
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import MODEL_TABLES, OVERRIDES, PARTS, STOCK, Column, Kind, TableSpec, table_named
from sparopt.tables.values.headers import Meaning, understand
from sparopt.tables.values.text import as_text

_ROWS_JUDGED = 2000
_ROWS_SHOWN = 8
_TOP_ROWS = 30
_TOP_CELLS = 4
_TIME_UNITS = ("hours", "days", "weeks", "months", "years")
_TOLD_BY_COLUMNS = ("fleet", "structure", "shops", "targets", "settings", "demand")


@dataclass(frozen=True)
class Excerpt:
    """The top of one sheet of a workbook, or of a text file, as `preview` gives it.

    Attributes:
        file: The file that it is from.
        sheet: The sheet's name. It is blank for a text file.
        table: The table that it is read as. It is blank if it is not read.
        likely: The table that its name or its columns suggest, if any.
        columns: How each column is read: letter, header, column, unit and note.
        rows: The first few rows as text, by letter, under their numbers in the file.
        choices: What `columns=` may map a header to: column, meaning, unit and rule.
        problem: Why the file cannot be opened, if it cannot.
        top_rows: The start of each row that could be the header, by its number in the file.
        named_units: The unit of time that a header names, as "Weeks to deliver" does, by its letter.

    Examples:
        >>> (parts,) = sparopt.preview("models/storeroom")
        >>> parts.file.name, parts.table
        ('parts.csv', 'parts')
    """

    file: Path
    sheet: str
    table: str
    likely: str
    columns: pd.DataFrame
    rows: pd.DataFrame
    choices: pd.DataFrame
    problem: str = ""
    top_rows: Mapping[int, str] = field(default_factory=dict)
    named_units: Mapping[str, str] = field(default_factory=dict)


def _units(column: Column) -> dict[str, str]:
    """Return the name that reads a column in each unit, its own first."""
    name = column.name
    if column.unit:
        stem = name.removesuffix(f"_{column.unit}")
        return {column.unit: name} | {unit: f"{stem}_{unit}" for unit in _TIME_UNITS if unit != column.unit}
    if name.endswith("_per_year"):
        return {f"per {unit}": name.replace("year", unit) for unit in ("year", "month", "week", "day")}
    if column.kind is Kind.MONEY:
        return {"as written": name, "thousands": f"{name} (thousands)"}
    return {"fraction": name, "percent": f"{name} %"} if column.kind is Kind.FRACTION else {"": name}


def _offered(spec: TableSpec, column: Column) -> dict[str, tuple[str, Meaning]]:
    """Return, for each unit that a column can be read in, the rule that does so and its meaning."""
    found = {unit: (rule, understand(rule, spec, {})) for unit, rule in _units(column).items()}
    return {
        unit: (rule, offered)
        for unit, (rule, offered) in found.items()
        if offered and offered.column == column
    }


def _choices(spec: TableSpec | None) -> pd.DataFrame:
    rows = [
        (column.name, column.note, unit, rule)
        for column in (spec.columns if spec else ())
        if spec
        for unit, (rule, _) in _offered(spec, column).items()
    ]
    return pd.DataFrame(rows, columns=["column", "meaning", "unit", "rule"])


def _unit_of(meaning: Meaning, spec: TableSpec) -> str:
    """Return the unit that a header is read in.

    It is blank if the header leaves it open, or it is not on offer.
    """
    fitting = (
        unit
        for unit, (_, offered) in _offered(spec, meaning.column).items()
        if (offered.scale, offered.percent) == (meaning.scale, meaning.percent)
    )
    return "" if meaning.unit_missing else next(fitting, "")


def _reading(columns: Columns, place: int, spec: TableSpec) -> tuple[str, str, str]:
    meaning = columns.meanings.get(place)
    if meaning:
        return meaning.column.name, _unit_of(meaning, spec), meaning.how
    if place in columns.periods:
        return "history", "", "one period"
    return "", "", columns.notes.get(place, "ignored")


def _has_only_stock_limits(grid: Grid, instructions: Instructions) -> bool:
    """Return whether a sheet has minima or maxima of stock, and no other column that a parts
    list would have.
    """
    headers = [as_text(cell) for cell in find_header(grid, STOCK, instructions).cells]
    as_stock, as_parts = (meanings_of(headers, spec, instructions) for spec in (STOCK, PARTS))
    limits = {meaning.column.name for meaning in as_stock.values()} & {"min", "max"}
    return bool(limits) and as_parts.keys() <= as_stock.keys()


def _has_limits_with_reasons(grid: Grid, instructions: Instructions) -> bool:
    """Return whether a sheet limits the stock of parts, and says why or until when."""
    headers = [as_text(cell) for cell in find_header(grid, OVERRIDES, instructions).cells]
    names = {meaning.column.name for meaning in meanings_of(headers, OVERRIDES, instructions).values()}
    as_parts = {meaning.column.name for meaning in meanings_of(headers, PARTS, instructions).values()}
    is_list = bool(as_parts & {"price", "on_hand", "lead_days"})
    return (
        "part" in names and bool(names & {"min", "max"}) and bool(names & {"reason", "until"}) and not is_list
    )


def _likely(file: Path, sheet: str, grid: Grid, instructions: Instructions) -> str:
    """Return the table that a sheet's name or its columns suggest, or blank.

    In somebody else's workbook, a sheet called Demand need not be our table of that name.
    """
    of_file = table_named(file.stem)
    of_sheet = table_named(sheet)
    with suppress(InputError):
        if of_sheet and (of_sheet == "parts" or fits(grid, of_sheet, instructions)):
            return of_sheet
        role = role_of(grid, instructions)
        if file.stem.lower() == "plan" and role != "history":  # An earlier plan is not stock that is owned.
            return ""
        if of_file == "planned" and not fits(grid, of_file, instructions):
            return ""
        if of_file and (of_file, role) != ("demand", "history"):
            return of_file
        if role != "history" and _has_limits_with_reasons(grid, instructions):
            return "overrides"
        if role in ("history", "parts", "stock"):
            return role
        if role == "register":
            return ""
        if role == "list" and _has_only_stock_limits(grid, instructions):
            return "stock"
        for table in _TOLD_BY_COLUMNS:
            if fits(grid, table, instructions):
                return table
        if role:
            return "parts"
        return "sites" if fits(grid, "sites", instructions) else ""
    return of_sheet or of_file or ""


def _first_rows(layout: Layout | None) -> pd.DataFrame:
    if layout is None:
        return pd.DataFrame()
    cells = {
        letter(place)[1:]: list(map(as_text, column[:_ROWS_SHOWN]))
        for place, column in enumerate(layout.columns)
    }
    return pd.DataFrame(cells, index=layout.rows[:_ROWS_SHOWN])


def _top_rows(grid: Grid) -> dict[int, str]:
    starts = {}
    for number, row in enumerate(grid.rows[:_TOP_ROWS], 1):
        texts = [text for text in map(as_text, row) if text]
        if texts:
            starts[number] = ", ".join(texts[:_TOP_CELLS])
    return starts


def _named_units(layout: Layout | None) -> dict[str, str]:
    """Return, by letter, the unit of time of each header that names exactly one, by more than a single
    letter.
    """
    named = {}
    for place, header in enumerate(layout.header if layout else ()):
        words = {word for word in dialects.split_words(as_text(header)) if len(word) > 1}
        units = [unit for unit in _TIME_UNITS if words & {unit, *dialects.words(unit)}]
        if len(units) == 1:
            named[letter(place)[1:]] = units[0]
    return named


def excerpt(
    file: Path, sheet: str, grid: Grid, spec: TableSpec | None, instructions: Instructions
) -> Excerpt:
    """Describe the top of a sheet.

    `spec` is the table that the grid is read as. What is wrong in it is left for `read` to say.
    """
    grid = replace(grid, rows=grid.rows[:_ROWS_JUDGED])
    layout = None
    columns = None
    top_rows = _top_rows(grid)
    likely = _likely(file, sheet, grid, instructions)
    taken = spec or MODEL_TABLES[likely or "parts"]
    instructions = instructions.within(taken.name, grid.origin)
    with suppress(InputError):
        if taken.name in ("parts", "history"):
            grid = with_parts_as_rows(with_one_level(grid, instructions), instructions)
    with suppress(InputError):
        layout = find_table(grid, taken, instructions, Findings())
        columns = classify(layout, grid.origin, spec, instructions, Findings()) if spec else None
    readings = [
        (letter(place)[1:], as_text(header), *(_reading(columns, place, taken) if columns else ("", "", "")))
        for place, header in enumerate(layout.header if layout else ())
    ]
    listed = pd.DataFrame(readings, columns=["letter", "header", "column", "unit", "note"])
    return Excerpt(
        file,
        sheet,
        spec.name if spec else "",
        likely,
        listed,
        _first_rows(layout),
        _choices(spec),
        top_rows=top_rows,
        named_units=_named_units(layout),
    )


def unopened(file: Path, problem: str) -> Excerpt:
    """Return the excerpt of a file that cannot be opened."""
    return replace(excerpt(file, "", Grid(file.name, []), None, Instructions()), problem=problem)
