"""preview: the first rows of a model's files, even where the model does not yet read."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sparopt.api.outcome import PathName
from sparopt.errors import Findings, InputError
from sparopt.tables.files.sources import Found, add_table, file_errors, find_tables
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.layout.excerpts import Excerpt, excerpt, unopened
from sparopt.tables.locating import locate
from sparopt.tables.rules import Request, table_places
from sparopt.tables.schema import LONE_HISTORY, MODEL_TABLES, SETTINGS, TableSpec
from sparopt.tables.table import Dialect, Grid


def _found(source: Path, request: Request, encoding: str) -> tuple[Found, Dialect, str]:
    """As far as it gets. The last is where the settings are, as messages name it."""
    with suppress(InputError):
        found, settings, dialect = locate(source, request, Findings())
        return found, dialect, settings.origin
    found = Found(files={"": source})
    with suppress(InputError):
        found = find_tables(source, encoding, Findings())
    for name, place in table_places(request.table):
        with suppress(InputError):
            add_table(found, name, place, Path(), Findings())
    return found, Dialect(encoding=encoding or None), ""


def _file_of(found: Found, table: str) -> Path | None:
    return found.files.get(f"--table {table}") or found.files.get(table) or found.files.get("")


def _read_as(found: Found, dialect: Dialect) -> Iterator[tuple[Path | None, Grid, TableSpec]]:
    for name, reader in found.readers.items():
        lone = name == "history" and "parts" not in found.readers
        with suppress(InputError):
            yield (
                _file_of(found, name),
                reader(dialect.encoding),
                LONE_HISTORY if lone else MODEL_TABLES[name],
            )


def _grids(file: Path, found: Found, known: list[Grid], dialect: Dialect) -> dict[str, Grid]:
    if known and known[0].origin == file.name:  # A text file, which need not be read again.
        return {"": known[0]}
    with file_errors(file):
        own = found.book if found.book and found.book.path == file else None
        book = own or Book(file, dialect.encoding, Findings())
    return {name: book.grid(name) for name in book.visible}


def preview(source: PathName, **reading: Any) -> list[Excerpt]:
    """An excerpt of each sheet of each file that `read` would look at, under the same keywords."""
    request = Request.of(**reading)
    found, dialect, settings_origin = _found(Path(source), request, reading.get("encoding") or "")
    read, excerpts = list(_read_as(found, dialect)), []
    for file in dict.fromkeys([*found.files.values(), *found.others]):
        specs = {grid.origin: spec for path, grid, spec in read if path == file}
        if file == _file_of(found, "settings"):
            specs.setdefault(settings_origin, SETTINGS)
        try:
            grids = _grids(file, found, [grid for path, grid, _ in read if path == file], dialect)
        except InputError as error:
            excerpts.append(unopened(file, str(error)))
            continue
        excerpts += [
            excerpt(file, name, grid, specs.get(grid.origin), dialect) for name, grid in grids.items()
        ]
    return excerpts
