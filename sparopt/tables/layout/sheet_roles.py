"""Which sheet of a workbook is the parts list, and whether a lone table is a history instead."""

from itertools import zip_longest

from sparopt.errors import Findings, InputError, minor, quoted, typed
from sparopt.tables.files.sources import Found, by_table, left_aside, ready, sheet_named
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.period_columns import DEMAND_COLUMNS, strays
from sparopt.tables.layout.table_area import find_header
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.wide_tables import heading_periods, unheaded_parts, with_parts_as_rows
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import HISTORY, MODEL_TABLES, PARTS, STOCK, TableSpec
from sparopt.tables.values.movements import sign_of
from sparopt.tables.values.text import as_text

_ROWS_SAMPLED = 200_000


def _columns(grid: Grid, spec: TableSpec, dialect: Dialect) -> dict[str, int]:
    """The table's columns that a grid has. "history" stands for a column for each period."""
    try:
        heading = find_header(grid, spec, dialect)
    except InputError:
        return {}
    headers = [as_text(cell) for cell in heading.cells]
    dialect = dialect.within(spec.name, grid.origin)
    meanings = meanings_of(headers, spec, dialect)
    found = {
        meanings[n].column.name: n
        for n in sorted(meanings, key=lambda n: (meanings[n].tentative, meanings[n].rank), reverse=True)
    }
    try:
        free = {n: header for n, header in enumerate(headers) if n not in meanings}
        periods = heading_periods(free, "", dialect)
    except InputError:
        return found | {"history": -1}
    few = strays(periods, headers, bool(found.keys() & DEMAND_COLUMNS))
    periods = {n: period for n, period in periods.items() if n not in few}
    sample = list(zip_longest(*grid.rows[heading.last + 1 : heading.last + 21], headers, fillvalue=""))
    if (
        n := unheaded_parts(headers + [""] * len(sample), [cells[:-1] for cells in sample], meanings, periods)
    ) is not None:
        found["part"] = n
    return found | {"history": -1} if periods else found


def is_history(grid: Grid, dialect: Dialect) -> bool:
    """A parts list may have a date too, but it has one row for each part, and a price or a rate."""
    as_history, as_parts = _columns(grid, HISTORY, dialect), _columns(grid, PARTS, dialect)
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
    if "part" not in as_history or not as_parts.keys() & {"price", "demand_per_year", "mtbf_hours"}:
        return not as_parts.keys() & {"demand_per_year", "mtbf_hours"}
    n = as_history["part"]
    names = [name for row in grid.rows[:_ROWS_SAMPLED] if n < len(row) and (name := as_text(row[n]))]
    return len(set(names)) < (0.75 if as_parts.keys() & {"demand_per_year", "mtbf_hours"} else 1) * len(names)


def _is_typed(grid: Grid, n: int) -> bool:
    return any(sign_of(as_text(row[n])) for row in grid.rows[:1000] if n < len(row))


def role_of(grid: Grid, dialect: Dialect) -> str:
    """The table that a sheet reads as, whatever its name."""
    if not any(map(any, grid.rows)):
        return ""
    grid = with_parts_as_rows(with_one_level(grid, dialect), dialect)
    found = _columns(grid, PARTS, dialect)
    if "part" not in found:
        return ""
    if is_history(grid, dialect):
        return "history"
    if "price" in found:
        return "parts"
    if "history" in found:
        return "history"
    if found.keys() - {"part", "name", "site", "bin", "on_hand", "quantity"}:
        return "list"
    if "on_hand" in _columns(grid, STOCK, dialect):
        return "stock"
    if "quantity" in found:
        return "register"
    return "register" if _repeats_parts(grid, found["part"]) else "list"


def _repeats_parts(grid: Grid, n: int) -> bool:
    """A register of serial numbers does, and says nothing else that a plan needs."""
    names = [name for row in grid.rows[:_ROWS_SAMPLED] if n < len(row) and (name := as_text(row[n]))]
    return len(set(names)) < len(names)


def fits(grid: Grid, table: str, dialect: Dialect) -> bool:
    found, spec = _columns(grid, MODEL_TABLES[table], dialect), MODEL_TABLES[table]
    if table == "history":
        return role_of(grid, dialect) == "history" or ("part" in found and "history" in found)
    return all(c.name in found for c in spec.columns if c.required and (table, c.name) != ("stock", "site"))


def _main_sheet(book: Book, roles: dict[str, str], named: dict[str, str], wanted: str) -> str:
    if len(roles) == 1:
        return next(iter(roles))
    free = [name for name in roles if name not in named.values()]
    for role in (wanted, "list", "history", "register"):
        for names in (free, roles):
            if len(fitting := [name for name in names if roles[name] == role]) == 1:
                return fitting[0]
            if fitting:
                raise InputError(
                    f'{book.path.name}: no sheet is named "{wanted}", and {quoted(fitting, 20)} each read as '
                    f"that table; choose one, as in {typed('--sheet', fitting[0])}"
                )
    largest = max(roles, key=lambda name: sum(map(len, book.grid(name).rows)), default="")
    raise InputError(
        f'{book.path.name}: no sheet is named "parts" or reads as a parts list (found: '
        f"{quoted(roles, 20) or 'only blanks'})"
        + f"; choose one, as in {typed('--sheet', largest)}"
        * bool(roles)
    )


def choose_sheets(found: Found, sheet: str, taken: set[str], dialect: Dialect, findings: Findings) -> None:
    """Give `found` the book's tables, and its main sheet as `lone`. --table reads the `taken` sheets."""
    book, roles = found.book, dict[str, str]()
    assert book is not None
    named = by_table(book.names)
    main = sheet_named(book, sheet) if sheet else None
    if "parts" not in named:
        left = [name for name in book.visible if name not in (*taken, named.get("settings"))]
        filled = [name for name in left if len(left) == 1 or any(map(any, book.grid(name).rows))]
        roles = {name: role_of(book.grid(name), dialect) if len(filled) > 1 else "" for name in filled}
        if (
            main is None
            and (roles or not found.readers.keys() & {"parts", "history"})
            and not {"parts", "history"} <= found.readers.keys()
        ):
            main = _main_sheet(book, roles, named, "history" if "parts" in found.readers else "parts")
        # In somebody else's workbook, a sheet called Demand need not be our table of that name.
        named = {
            t: name
            for t, name in named.items()
            if t == "settings" or (name in roles and fits(book.grid(name), t, dialect))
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
            role, what = roles.get(name, ""), f'{book.path.name}: the sheet "{name}"'
            if name in roles and not role and max(sum(map(bool, row)) for row in book.grid(name).rows) < 2:
                findings.warnings.append(minor(f"{what} is not a model table and is ignored"))
            elif role in ("parts", "list", "register") and "stock" not in name.lower():
                findings.warnings.append(
                    f"{what} is ignored; {typed('--sheet', name)} reads it as the parts list"
                )
            else:
                findings.warnings.append(
                    left_aside(what, name, f"{book.path}:{name}", role * (role in ("history", "stock")))
                )
