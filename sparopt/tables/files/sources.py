"""Finding a model's tables in a folder, a workbook, a single file or DataFrames."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sparopt.errors import Findings, InputError, Note, minor, nearest, quoted, require, typed
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.files.confinement import allowed_file, is_allowed
from sparopt.tables.files.records import RECORD_SUFFIXES, frame_rows
from sparopt.tables.files.workbooks.reading import WORKBOOK_SUFFIXES, Book
from sparopt.tables.grid import Grid
from sparopt.tables.schema import MODEL_TABLES, table_named

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]
GridReader = Callable[[str | None], Grid]  # Takes the encoding, which the settings table may give.

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES, *RECORD_SUFFIXES)
_OUTPUTS = ("plan", "readme", "summary", "scenarios", "frontier")


@dataclass
class Found:
    """A source's tables by their names. Those of a `book` or a `lone` grid are told by their content."""

    readers: dict[str, GridReader] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    folder: Path = Path()
    book: Book | None = None
    lone: Grid | None = None
    others: list[Path] = field(default_factory=list)  # In a folder, and named as no table is.
    strays: list[Path] = field(default_factory=list)  # Those of the others that may be worth a question.
    more: dict[str, list[GridReader]] = field(default_factory=dict)  # A table's files after its first.
    places: dict[str, list[object]] = field(default_factory=dict)  # What --table has named for each table.

    def readers_of(self, table: str) -> list[GridReader]:
        return [self.readers[table], *self.more.get(table, ())]


@contextmanager
def file_errors(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None


def _as_written(labels: list[object]) -> list[object]:
    """In reading a file, pandas calls a blank header "Unnamed: 3", and a second 2025 "2025.1"."""
    written, seen = list(labels), Counter[str]()
    for n, text in enumerate(map(str, labels)):
        if re.fullmatch(r"Unnamed: \d+(?:_level_\d+)?", text):
            written[n] = ""
        elif (found := re.fullmatch(r"(\d{4})\.([1-9]\d*)", text)) and seen[found[1]] == int(found[2]):
            written[n] = found[1]
        seen[str(written[n])] += 1
    return written


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    require(isinstance(frame, pd.DataFrame), f"{name}: expected a DataFrame, not {type(frame).__name__}")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    header = [_as_written(list(frame.columns.get_level_values(n))) for n in range(frame.columns.nlevels)]
    return Grid(name, [*header, *frame_rows(frame)[1:]])


def ready(grid: Grid) -> GridReader:
    return lambda _encoding: grid


def sheet_named(book: Book, sheet: str) -> str:
    named = [name for name in book.names if name == sheet] or [
        n for n in book.names if squash(n) == squash(sheet)
    ]
    found = f"(found: {quoted(book.visible, 20)})" if book.names != [""] else "(it is a text file)"
    require(named, f'{book.path.name}: no sheet is named "{sheet}" {found}')
    return named[0]


def file_grid(path: Path, usual: str, encoding: str | None, findings: Findings, sheet: str = "") -> Grid:
    """A file's table. In a workbook: the `sheet`, or the one with the `usual` name, or the only one."""
    with file_errors(path):
        book = Book(path, encoding, findings)
    if sheet or any(squash(name) == squash(usual) for name in book.names):
        return book.grid(sheet_named(book, sheet or usual))
    filled = [name for name in book.visible if len(book.visible) == 1 or book.grid(name).rows]
    if len(filled) != 1:
        choice = (
            f"; choose one, as in {typed('--table', f'{usual}={path}:{filled[0]}')}"
            if filled and table_named(usual)
            else ""
        )
        raise InputError(
            f'{path.name}: no sheet is named "{usual}" (found: {quoted(filled, 20) or "only blanks"}){choice}'
        )
    return book.grid(filled[0])


def file_and_sheet(written: str | os.PathLike[str], folder: Path = Path()) -> tuple[Path, str]:
    """FILE or FILE:SHEET. No sheet's name has a colon, though a path may."""
    file, _, sheet = (whole := os.fspath(written)).rpartition(":")
    if len(file) < 2 or (is_allowed(folder / whole) and os.path.exists(folder / whole)):
        return allowed_file(folder / whole), ""
    return allowed_file(folder / file), sheet


def add_table(found: Found, name: str, place: object, folder: Path, findings: Findings) -> None:
    """--table NAME=FILE[:SHEET]. The first replaces the folder's table, and any others are added to it."""
    table = table_named(name)
    require(table, f'--table: "{name}" is not a table{nearest(name, MODEL_TABLES)}')
    assert table is not None
    earlier = found.places.setdefault(table, [])
    reader: GridReader
    if isinstance(place, str | os.PathLike):
        path, sheet = file_and_sheet(place, folder)
        require(os.path.isfile(path), f"--table {name}: {path}: no such file")
        identity: object = path.resolve(), sheet
        if identity in earlier:
            return
        reader = partial(file_grid, path, table, findings=findings, sheet=sheet)
        found.files[f"--table {table} {len(earlier)}" if earlier else f"--table {table}"] = path
    else:
        identity, reader = id(place), ready(frame_grid(place, table))
    if earlier:
        found.more.setdefault(table, []).append(reader)
    else:
        found.readers[table] = reader
    earlier.append(identity)


def find_tables(source: Source, encoding: str | None, findings: Findings) -> Found:
    if isinstance(source, pd.DataFrame):
        return Found(lone=frame_grid(source, "parts"))
    if isinstance(source, Mapping):
        unknown = [
            f'"{key}" is not a table{nearest(key, MODEL_TABLES)}' for key in source if not table_named(key)
        ]
        require(not unknown, "\n".join(unknown))
        return Found({name: ready(frame_grid(source[key], key)) for name, key in by_table(source).items()})
    path = Path(source)
    with file_errors(path):
        require(path.exists(), f"{path}: no such file or folder")
        if path.is_dir():
            return _in_folder(path, findings)
        book = Book(path, encoding, findings)
    found = Found(files={"": path}, folder=path.parent, book=book)
    if settings := by_table(book.names).get("settings"):
        found.readers["settings"] = ready(book.grid(settings))
    return found


def by_table(names: Iterable[str], stem: Callable[[str], str] = str) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        if table := table_named(stem(name)):
            first = found.setdefault(table, name)
            require(first == name, f'"{first}" and "{name}" are both the {table} table; remove one')
    return found


def _may_be_a_table(file: Path, beside: Iterable[Path]) -> bool:
    """A folder may hold JSON of other programs. It is a table only under a name that no other file has."""
    if file.suffix.strip().lower() not in RECORD_SUFFIXES:
        return True
    table = table_named(file.stem)
    rivals = (each for each in beside if each.suffix.strip().lower() not in RECORD_SUFFIXES)
    return bool(table) and not any(table_named(each.stem) == table for each in rivals)


def _in_folder(folder: Path, findings: Findings) -> Found:
    listed = {
        file.name: file
        for file in sorted(folder.iterdir())
        if file.suffix.strip().lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
    }
    listed = {name: file for name, file in listed.items() if _may_be_a_table(file, listed.values())}
    files = {table: listed[name] for table, name in by_table(listed, lambda name: listed[name].stem).items()}
    others = [
        f for f in listed.values() if f not in files.values() and not squash(f.stem).startswith(_OUTPUTS)
    ]
    readers: dict[str, GridReader] = {
        name: partial(file_grid, file, name, findings=findings) for name, file in files.items()
    }
    return Found(readers, files, folder, others=others)


_TABLE_WORDS = {
    table: dialects.words(f"{table}_file")
    for table in ("history", "stock", "sites", "fleet", "structure", "parts")
}
_PROSE = dialects.words("prose_file")


def left_aside(what: str, name: str, place: str, table: str = "") -> str:
    """The warning for a sheet or a file that is not read. One that looks like a table comes first."""
    text, key = f"{what} is not a model table and is ignored", squash(name)
    table = table or next(
        (each for each, signs in _TABLE_WORDS.items() if any(map(key.__contains__, signs))), ""
    )
    if not table and any(map(key.__contains__, _PROSE)):
        return minor(text)
    if not table:
        return Note(text + hint) if (hint := nearest(name, MODEL_TABLES)) else text
    flag = ("--table", f"{table}={place}")
    return Note(f"{text}; if it is the {table} table, give {typed(*flag)}", flags=flag)
