"""preview: the first rows of a model's files, even where the model does not yet read."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.keywords import check_keywords, keywords_of
from sparopt.api.models import read
from sparopt.api.outcome import PathName
from sparopt.errors import Findings, InputError
from sparopt.tables.files.sources import Found, add_table, file_errors, find_tables
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.excerpts import Excerpt, excerpt, unopened
from sparopt.tables.locating import locate
from sparopt.tables.rules import Request, instructions_of, table_places
from sparopt.tables.schema import LONE_HISTORY, MODEL_TABLES, SETTINGS, TableSpec
from sparopt.tables.settings import Settings

Frames = Mapping[str, pd.DataFrame]


def _found(source: Path | Frames, request: Request, encoding: str) -> tuple[Found, Instructions, str]:
    """Locate the tables, as far as that gets. Also return the instructions, and where the settings are."""
    with suppress(InputError):
        found, settings, instructions = locate(source, request, Findings())
        return found, instructions, settings.origin
    found = Found(files={"": source} if isinstance(source, Path) else {})
    with suppress(InputError):
        found = find_tables(source, encoding, Findings())
    for name, place in table_places(request.table):
        with suppress(InputError):
            add_table(found, name, place, Path(), Findings())
    instructions = Instructions(encoding=encoding or None)
    with suppress(InputError):
        instructions = instructions_of(Settings(texts={"encoding": encoding} if encoding else {}), request)
    return found, instructions, ""


def _files_of(found: Found, table: str) -> list[Path]:
    """Where a table may be: in the files that `table=` names, or else in the model's own."""
    named = [file for key, file in found.files.items() if key.split()[:2] == ["--table", table]]
    own = found.files.get(table) or found.files.get("")
    return [*named, own] if own else named


def _is_from(grid: Grid, file: Path) -> bool:
    return grid.origin == file.name or grid.origin.startswith(f"{file.name}, sheet ")


def _read_as(found: Found, instructions: Instructions) -> Iterator[tuple[Path | None, Grid, TableSpec]]:
    for name in found.readers:
        is_lone = name == "history" and "parts" not in found.readers
        spec = LONE_HISTORY if is_lone else MODEL_TABLES[name]
        for reader in found.readers_of(name):
            with suppress(InputError):
                grid = reader(instructions.encoding)
                file = next((path for path in _files_of(found, name) if _is_from(grid, path)), None)
                yield file, grid, spec


def _grids(file: Path, found: Found, known: list[Grid], instructions: Instructions) -> dict[str, Grid]:
    if known and known[0].origin == file.name:  # A text file, which need not be read again.
        return {"": known[0]}
    with file_errors(file):
        own = found.book if found.book and found.book.path == file else None
        book = own or Book(file, instructions.encoding, Findings())
    return {name: book.grid(name) for name in book.visible}


def preview(source: PathName | Frames, **reading: Any) -> list[Excerpt]:
    """Show the top of each sheet that `read` would look at, even where the model does not yet read.

    Args:
        source: A folder of tables, a workbook, a single file, or DataFrames by table name.
        **reading: The keywords of `read`.

    Returns:
        An excerpt of each sheet of each file. One that cannot be opened says so in its `problem`.

    Raises:
        InputError: If a keyword is not one of `read`'s.

    Examples:
        >>> (parts,) = sparopt.preview("models/storeroom")
        >>> parts.table, "price" in list(parts.columns["column"])
        ('parts', True)
    """
    check_keywords("preview", reading, keywords_of(read))
    model = source if isinstance(source, Mapping) else Path(source)
    found, instructions, settings_origin = _found(model, Request.of(**reading), reading.get("encoding") or "")
    tables = list(_read_as(found, instructions))
    excerpts = []
    for file in dict.fromkeys([*found.files.values(), *found.others]):
        specs = {grid.origin: spec for path, grid, spec in tables if path == file}
        if file in _files_of(found, "settings")[:1]:
            specs.setdefault(settings_origin, SETTINGS)
        try:
            grids = _grids(file, found, [grid for path, grid, _ in tables if path == file], instructions)
        except InputError as error:
            excerpts.append(unopened(file, str(error)))
            continue
        excerpts += [
            excerpt(file, name, grid, specs.get(grid.origin), instructions) for name, grid in grids.items()
        ]
    return excerpts
