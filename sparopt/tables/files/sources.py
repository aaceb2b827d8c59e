"""Finding a model's tables in a folder, a workbook, a single file or DataFrames."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sparopt.errors import (
    Findings,
    InputError,
    file_note,
    nearest,
    noted,
    quoted,
    refusal,
    require,
    typed,
)
from sparopt.tables.dialects import squash
from sparopt.tables.files import obstacles
from sparopt.tables.files.confinement import allowed_file, is_allowed
from sparopt.tables.files.own_sheets import PERIODS_SHEET, PLAN_SHEET, require_whole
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
    unread_files: list[Path] = field(
        default_factory=list
    )  # Those of the others that may be worth a question.
    more: dict[str, list[GridReader]] = field(default_factory=dict)  # A table's files after its first.
    places: dict[str, list[object]] = field(default_factory=dict)  # What --table has named for each table.

    def readers_of(self, table: str) -> list[GridReader]:
        return [self.readers[table], *self.more.get(table, ())]

    def is_named(self, table: str) -> bool:
        """Return whether the user said which this table is, by --table or by a DataFrame's key."""
        return table in self.places or not (table in self.files or self.book)


@contextmanager
def file_errors(path: object) -> Iterator[None]:
    """Turn the system's errors about a file into InputErrors."""
    try:
        yield
    except OSError as error:
        reason = str(error.strerror or error)
        if isinstance(error, PermissionError) and obstacles.ON_WINDOWS:  # It says the same of a locked file.
            reason += "; if it is open in another program, close it"
        raise InputError(file_note(error.filename or path, "unreadable-file", reason)) from None


def file_identity(path: Path) -> tuple[str, int]:
    """Return what is the same for every spelling of an existing file's path, and differs between files.

    A Mac's disk ignores letter case and how an accent is encoded, but `resolve` keeps both as typed.
    """
    return unicodedata.normalize("NFC", str(path.resolve())).casefold(), path.stat().st_ino


def _as_written(labels: list[object]) -> list[object]:
    """Restore the headers that pandas renames.

    It calls a blank one "Unnamed: 3", and a second 2025 "2025.1".
    """
    written = list(labels)
    seen = Counter[str]()
    for place, text in enumerate(map(str, labels)):
        renumbered = re.fullmatch(r"(\d{4})\.([1-9]\d*)", text)
        if re.fullmatch(r"Unnamed: \d+(?:_level_\d+)?", text):
            written[place] = ""
        elif renumbered and seen[renumbered[1]] == int(renumbered[2]):
            written[place] = renumbered[1]
        seen[str(written[place])] += 1
    return written


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """Return a DataFrame as a grid, with any named index as its first columns."""
    if not isinstance(frame, pd.DataFrame):
        raise refusal("not-a-frame", f"{name}: expected a DataFrame, not {type(frame).__name__}", table=name)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    header = [
        _as_written(list(frame.columns.get_level_values(place))) for place in range(frame.columns.nlevels)
    ]
    return Grid(name, [*header, *frame_rows(frame)[1:]])


def ready(grid: Grid) -> GridReader:
    """Return a reader of a grid that has been read already."""
    return lambda _encoding: grid


def sheet_named(book: Book, sheet: str) -> str:
    """Return the name of the sheet that is written this way, or else nearly so."""
    if sheet in book.names:
        return sheet
    for name in book.names:
        if squash(name) == squash(sheet):
            return name
    found = f"found: {quoted(book.visible, 20)}" if book.names != [""] else "it is a text file"
    text = f'no sheet is named "{sheet}" ({found})'
    raise InputError(file_note(book.path.name, "missing-sheet", text, sheet=sheet, sheets=book.visible))


def file_grid(path: Path, usual: str, encoding: str | None, findings: Findings, sheet: str = "") -> Grid:
    """Return a file's table, as `book_grid` finds it."""
    with file_errors(path):
        book = Book(path, encoding, findings)
    return book_grid(book, usual, sheet)


def book_grid(book: Book, usual: str, sheet: str = "") -> Grid:
    """Return the `sheet`, or the one with the `usual` name, or the only one."""
    path = book.path
    if sheet or any(squash(name) == squash(usual) for name in book.names):
        sheet = sheet_named(book, sheet or usual)
        require_whole(book, sheet)
        return book.grid(sheet)
    filled = [name for name in book.visible if len(book.visible) == 1 or book.grid(name).rows]
    if len(filled) != 1:
        text = f'no sheet is named "{usual}" (found: {quoted(filled, 20) or "only blanks"})'
        if usual == PLAN_SHEET and PERIODS_SHEET in filled:
            text += "; it has a stock for each period, which evaluate and simulate follow under --transient"
        elif filled and table_named(usual):
            text += f"; choose one, as in {typed('--table', f'{usual}={path}:{filled[0]}')}"
        raise InputError(file_note(path.name, "missing-sheet", text, sheet=usual, sheets=filled))
    return book.grid(filled[0])


def file_and_sheet(written: str | os.PathLike[str], folder: Path = Path()) -> tuple[Path, str]:
    """Split FILE or FILE:SHEET. No sheet's name has a colon, though a path may."""
    whole = os.fspath(written)
    file, _, sheet = whole.rpartition(":")
    if len(file) < 2 or (is_allowed(folder / whole) and os.path.exists(folder / whole)):
        return allowed_file(folder / whole), ""
    return allowed_file(folder / file), sheet


def add_table(found: Found, name: str, place: object, folder: Path, findings: Findings) -> None:
    """Apply --table NAME=FILE[:SHEET].

    The first replaces the folder's table, and any others are added to it.
    """
    table = table_named(name)
    if table is None:
        text = f'--table: "{name}" is not a table{nearest(name, MODEL_TABLES)}'
        raise refusal("unknown-table", text, flag="--table", table=name)
    earlier = found.places.setdefault(table, [])
    reader: GridReader
    if isinstance(place, str | os.PathLike):
        path, sheet = file_and_sheet(place, folder)
        if not os.path.isfile(path):
            raise refusal(
                "missing-file", f"--table {name}: {path}: no such file", file=str(path), table=table
            )
        identity: object = file_identity(path), sheet
        if identity in earlier:
            return
        reader = partial(file_grid, path, table, findings=findings, sheet=sheet)
        found.files[f"--table {table} {len(earlier)}" if earlier else f"--table {table}"] = path
    else:
        identity = id(place)
        reader = ready(frame_grid(place, table))
    if earlier:
        found.more.setdefault(table, []).append(reader)
    else:
        found.readers[table] = reader
    earlier.append(identity)


def find_tables(source: Source, encoding: str | None, findings: Findings) -> Found:
    """Return the tables of a source, to be read when they are wanted."""
    if isinstance(source, pd.DataFrame):
        return Found(lone=frame_grid(source, "parts"))
    if isinstance(source, Mapping):
        unknown = [
            noted("unknown-table", f'"{key}" is not a table{nearest(key, MODEL_TABLES)}', table=key)
            for key in source
            if not table_named(key)
        ]
        if unknown:
            raise InputError(*unknown)
        return Found({name: ready(frame_grid(source[key], key)) for name, key in by_table(source).items()})
    path = Path(source)
    with file_errors(path):
        require(path.exists(), file_note(path, "missing-file", "no such file or folder"))
        if path.is_dir():
            return _in_folder(path, findings)
        book = Book(path, encoding, findings)
    found = Found(files={"": path}, folder=path.parent, book=book)
    settings = by_table(book.names).get("settings")
    if settings:
        found.readers["settings"] = ready(book.grid(settings))
    return found


def by_table(names: Iterable[str], stem: Callable[[str], str] = str) -> dict[str, str]:
    """Return those of the names that mean a table, by that table. Two for one table are an error."""
    found: dict[str, str] = {}
    for name in names:
        table = table_named(stem(name))
        if table:
            first = found.setdefault(table, name)
            if first != name:
                text = f'"{first}" and "{name}" are both the {table} table; remove one'
                raise refusal("table-twice", text, table=table, names=[first, name])
    return found


def _may_be_a_table(file: Path, beside: Iterable[Path]) -> bool:
    """Return whether a file in a folder is worth reading.

    A folder may hold the JSON of other programs, which is a table only under a name that no other file has.
    """
    if file.suffix.strip().lower() not in RECORD_SUFFIXES:
        return True
    table = table_named(file.stem)
    rivals = (other for other in beside if other.suffix.strip().lower() not in RECORD_SUFFIXES)
    return bool(table) and not any(table_named(other.stem) == table for other in rivals)


def _in_folder(folder: Path, findings: Findings) -> Found:
    listed = {
        file.name: file
        for file in sorted(folder.iterdir(), key=str)  # Windows would order paths without regard to case.
        if file.suffix.strip().lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
    }
    listed = {name: file for name, file in listed.items() if _may_be_a_table(file, listed.values())}
    files = {table: listed[name] for table, name in by_table(listed, lambda name: listed[name].stem).items()}
    others = [
        other_file
        for other_file in listed.values()
        if other_file not in files.values() and not squash(other_file.stem).startswith(_OUTPUTS)
    ]
    readers: dict[str, GridReader] = {
        name: partial(file_grid, file, name, findings=findings) for name, file in files.items()
    }
    return Found(readers, files, folder, others=others)
