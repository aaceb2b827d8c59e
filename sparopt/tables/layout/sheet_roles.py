"""Which sheet of a workbook is the parts list, and whether a lone table is a history instead."""

from itertools import zip_longest
from typing import Literal

from sparopt.errors import Findings, InputError, Note, Weight, noted, quoted, refusal, typed
from sparopt.tables.files.ignored import ignored_note
from sparopt.tables.files.sources import Found, by_table, ready, sheet_named
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS, lone_periods
from sparopt.tables.layout.table_area import find_header
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.wide_tables import heading_periods, unheaded_parts, with_parts_as_rows
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import HISTORY, MODEL_TABLES, PARTS, STOCK, TableSpec
from sparopt.tables.values.movements import sign_of
from sparopt.tables.values.text import as_text

# A "list" has parts and facts about them, but no price. A "register" only counts or repeats them.
Role = Literal["", "parts", "history", "stock", "list", "register"]

_ROWS_SAMPLED = 200_000


def _columns(grid: Grid, spec: TableSpec, instructions: Instructions) -> dict[str, int]:
    """Return the place of each of the table's columns that a grid has.

    The name "history" stands for a column for each period.
    """
    try:
        heading = find_header(grid, spec, instructions)
    except InputError:
        return {}
    headers = [as_text(cell) for cell in heading.cells]
    instructions = instructions.within(spec.name, grid.origin)
    meanings = meanings_of(headers, spec, instructions)
    found = {
        meanings[place].column.name: place
        for place in sorted(
            meanings, key=lambda place: (meanings[place].tentative, meanings[place].rank), reverse=True
        )
    }
    try:
        free = {place: header for place, header in enumerate(headers) if place not in meanings}
        periods = heading_periods(free, "", instructions)
    except InputError:
        return found | {"history": -1}
    few = lone_periods(periods, headers, bool(found.keys() & DEMAND_COLUMNS))
    periods = {place: period for place, period in periods.items() if place not in few}
    # The headers are added as a last row, so that no column is lost where the rows are short.
    padded = zip_longest(*grid.rows[heading.last + 1 : heading.last + 21], headers, fillvalue="")
    sample = [cells[:-1] for cells in padded]
    unheaded = unheaded_parts(headers + [""] * len(sample), sample, meanings, periods)
    if unheaded is not None:
        found["part"] = unheaded
    return found | {"history": -1} if periods else found


def is_history(grid: Grid, instructions: Instructions) -> bool:
    """Return whether a grid is a history with a row for each period or movement.

    A parts list may have a date too, but it has one row for each part, and a price or a rate.
    """
    as_history = _columns(grid, HISTORY, instructions)
    as_parts = _columns(grid, PARTS, instructions)
    if "history" in as_history:
        return False
    if "period" not in as_history:  # Then it is the date that is missing, and not the price.
        return (
            {"movement_type", "failures"} <= as_history.keys()
            and "price" not in as_parts
            and _is_typed(grid, as_history["movement_type"])
        )
    typed_rows = "movement_type" in as_history and _is_typed(grid, as_history["movement_type"])
    if typed_rows and "failures" in as_history and "demand_per_year" not in as_parts:
        return True
    has_rate = bool(as_parts.keys() & {"demand_per_year", "mtbf_hours"})
    if "part" not in as_history or not (has_rate or "price" in as_parts):
        return not has_rate
    return _repeats_parts(grid, as_history["part"], 0.75 if has_rate else 1)


def _is_typed(grid: Grid, place: int) -> bool:
    """Return whether a column holds some known movement type."""
    return any(sign_of(as_text(row[place])) for row in grid.rows[:1000] if place < len(row))


def role_of(grid: Grid, instructions: Instructions) -> Role:
    """Return what a sheet reads as, whatever its name, or blank if it names no parts."""
    if not any(map(any, grid.rows)):
        return ""
    grid = with_parts_as_rows(with_one_level(grid, instructions), instructions)
    found = _columns(grid, PARTS, instructions)
    if "part" not in found:
        return ""
    if is_history(grid, instructions):
        return "history"
    if "price" in found:
        return "parts"
    if "history" in found:
        return "history"
    if found.keys() - {"part", "name", "site", "bin", "on_hand", "quantity"}:
        return "list"
    if "on_hand" in _columns(grid, STOCK, instructions):
        return "stock"
    if "quantity" in found:
        return "register"
    return "register" if _repeats_parts(grid, found["part"]) else "list"


def _repeats_parts(grid: Grid, place: int, share: float = 1) -> bool:
    """Return whether a column's distinct names are fewer than this share of its names."""
    texts = (as_text(row[place]) for row in grid.rows[:_ROWS_SAMPLED] if place < len(row))
    names = [text for text in texts if text]
    return len(set(names)) < share * len(names)


def fits(grid: Grid, table: str, instructions: Instructions) -> bool:
    """Return whether a grid has the columns that this table requires."""
    found = _columns(grid, MODEL_TABLES[table], instructions)
    spec = MODEL_TABLES[table]
    if table == "history":
        return role_of(grid, instructions) == "history" or ("part" in found and "history" in found)
    return not any(
        column.is_missing(found) for column in spec.columns if (table, column.name) != ("stock", "site")
    )


def _main_sheet(book: Book, roles: dict[str, Role], named: dict[str, str], wanted: str) -> str:
    """Return the one sheet that reads best as the `wanted` table. Raises an InputError if no one does."""
    if len(roles) == 1:
        return next(iter(roles))
    file = book.path.name
    free = [name for name in roles if name not in named.values()]
    for role in (wanted, "list", "history", "register"):
        for names in (free, roles):
            fitting = [name for name in names if roles[name] == role]
            if len(fitting) == 1:
                return fitting[0]
            if fitting:
                text = (
                    f'{file}: no sheet is named "{wanted}", and {quoted(fitting, 20)} each read as '
                    f"that table; choose one, as in {typed('--sheet', fitting[0])}"
                )
                raise refusal("unclear-sheet", text, file=file, table=wanted, sheets=fitting)
    text = (
        f'{file}: no sheet is named "parts" or reads as a parts list (found: '
        f"{quoted(roles, 20) or 'only blanks'})"
    )
    if roles:
        largest = max(roles, key=lambda name: sum(map(len, book.grid(name).rows)))
        text += f"; choose one, as in {typed('--sheet', largest)}"
    raise refusal("missing-sheet", text, file=file, table="parts", sheets=list(roles))


def choose_sheets(
    found: Found, sheet: str, taken: set[str], instructions: Instructions, findings: Findings
) -> None:
    """Give `found` the book's tables, and its main sheet as `lone`. --table reads the `taken` sheets."""
    book = found.book
    assert book is not None
    roles: dict[str, Role] = {}
    named = by_table(book.names)
    main = sheet_named(book, sheet) if sheet else None
    if "parts" not in named:
        left = [name for name in book.visible if name not in (*taken, named.get("settings"))]
        filled = [name for name in left if len(left) == 1 or any(map(any, book.grid(name).rows))]
        roles = {name: role_of(book.grid(name), instructions) if len(filled) > 1 else "" for name in filled}
        given = found.readers.keys() & {"parts", "history"}
        if main is None and len(given) < 2 and (roles or not given):
            main = _main_sheet(book, roles, named, "history" if "parts" in given else "parts")
        # In somebody else's workbook, a sheet called Demand need not be our table of that name.
        named = {
            table: name
            for table, name in named.items()
            if table == "settings" or (name in roles and fits(book.grid(name), table, instructions))
        }
    elif main is not None:
        del named["parts"]
    named = {table: name for table, name in named.items() if name != main and name not in taken}
    for table, name in named.items():
        if table not in found.readers and (book.grid(name).rows or table == "parts"):
            found.readers[table] = ready(book.grid(name))
    found.lone = None if main is None else book.grid(main)
    for name in book.visible:
        if name not in (main, *named.values(), *taken) and (name in roles or not roles):
            findings.warnings.append(_ignored_sheet(book, name, roles.get(name)))


def _ignored_sheet(book: Book, name: str, role: Role | None) -> Note:
    """Return the warning for a sheet that is not read. `role` is None if its cells were not looked at."""
    file = book.path.name
    what = f'{file}: the sheet "{name}"'
    if role == "" and max(sum(map(bool, row)) for row in book.grid(name).rows) < 2:  # It is only prose.
        return noted(
            "ignored-file", f"{what} is not a model table and is ignored", Weight.MINOR, file=file, sheet=name
        )
    if role in ("parts", "list", "register") and "stock" not in name.lower():
        text = f"{what} is ignored; {typed('--sheet', name)} reads it as the parts list"
        return noted("ignored-file", text, file=file, sheet=name)
    table = role if role in ("history", "stock") else ""
    return ignored_note(what, name, f"{book.path}:{name}", table, file=file, sheet=name)
