"""Finding a model's tables in a folder, a workbook, a single file or DataFrames."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sparopt.errors import Findings, InputError, require, some
from sparopt.tables.headers import nearest, squash
from sparopt.tables.schema import MODEL_TABLES
from sparopt.tables.table import Grid
from sparopt.tables.text import read_text
from sparopt.tables.workbooks.reading import WORKBOOK_SUFFIXES, read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]
GridReader = Callable[[str | None], Grid]  # Takes the encoding, which the settings table may give.

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_TABLE_NAMES = {squash(name): name for name in MODEL_TABLES} | {"program": "programme"}
_OUTPUTS = ("plan", "readme", "summary", "scenarios", "frontier")


@contextmanager
def file_errors(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None


def table_named(name: str) -> str | None:
    return _TABLE_NAMES.get(squash(name))


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    require(isinstance(frame, pd.DataFrame), f"{name}: expected a DataFrame, not {type(frame).__name__}")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "")
    return Grid(name, [list(frame.columns), *cells.to_numpy().tolist()])


def file_grid(path: Path, sheet: str, encoding: str | None, findings: Findings) -> Grid:
    """The one table of a file. In a workbook, the sheet of this name or else the only one."""

    def choose(names: list[str]) -> list[str]:
        named = [name for name in names if squash(name) == squash(sheet)]
        require(bool(named) or len(names) == 1, f'{path.name}: no sheet is named "{sheet}"')
        return named[:1] or names

    with file_errors(path):
        if path.suffix.strip().lower() in WORKBOOK_SUFFIXES:
            return next(iter(read_workbook(path, choose).values()))
        return read_text(path, encoding, findings)


def find_grids(source: Source, findings: Findings) -> tuple[dict[str, GridReader], tuple[Path, ...]]:
    """A reader for each table by name, and the files that they read."""
    if isinstance(source, pd.DataFrame):
        source = {"parts": source}
    if isinstance(source, Mapping):
        unknown = [
            f'"{key}" is not a table{nearest(key, MODEL_TABLES)}' for key in source if not table_named(key)
        ]
        require(not unknown, "\n".join(unknown))
        return _ready({name: frame_grid(source[key], key) for name, key in _by_table(source).items()}), ()
    path = Path(source)
    with file_errors(path):
        require(path.exists(), f"{path}: no such file or folder")
        if path.is_dir():
            files = _folder_files(path, findings)
        elif path.suffix.lower() in WORKBOOK_SUFFIXES:
            return _ready(_workbook_grids(path, findings)), (path.resolve(),)
        else:
            files = {"parts": path}
    readers: dict[str, GridReader] = {
        name: partial(file_grid, file, name, findings=findings) for name, file in files.items()
    }
    return readers, tuple(file.resolve() for file in files.values())


def _ready(grids: Mapping[str, Grid]) -> dict[str, GridReader]:
    return {name: partial(lambda grid, _encoding: grid, grid) for name, grid in grids.items()}


def _by_table(names: Iterable[str], stem: Callable[[str], str] = str) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        if table := table_named(stem(name)):
            first = found.setdefault(table, name)
            require(first == name, f'"{first}" and "{name}" are both the {table} table; remove one')
    return found


def _folder_files(folder: Path, findings: Findings) -> dict[str, Path]:
    files = {
        file.name: file
        for file in sorted(folder.iterdir())
        if file.suffix.strip().lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~$"))
    }
    tables = _by_table(files, lambda name: files[name].stem)
    for name, file in files.items():
        if name not in tables.values() and not squash(file.stem).startswith(_OUTPUTS):
            findings.warnings.append(
                f"{name} is not a model table and is ignored{nearest(file.stem, MODEL_TABLES)}"
            )
    if "parts" not in tables:
        raise InputError(f"{folder}: there is no parts.csv here", warnings=findings.warnings)
    return {table: files[name] for table, name in tables.items()}


def _workbook_grids(path: Path, findings: Findings) -> dict[str, Grid]:
    def choose(names: list[str]) -> list[str]:
        tables = _by_table(names)
        if "parts" not in tables:
            return names
        for name in names:
            if name not in tables.values():
                unknown = f'the sheet "{name}" is not a model table and is ignored'
                findings.warnings.append(f"{path.name}: {unknown}{nearest(name, MODEL_TABLES)}")
        return list(tables.values())

    grids = {name: grid for name, grid in read_workbook(path, choose).items() if grid.rows}
    tables = {table: grids[name] for table, name in _by_table(grids).items()}
    if "parts" in tables:
        return tables
    others = [name for name in grids if table_named(name) != "settings"]
    require(
        len(others) == 1, f'{path.name}: no sheet is named "parts" (found: {some(others) or "only blanks"})'
    )
    return {name: grid for name, grid in tables.items() if name == "settings"} | {"parts": grids[others[0]]}
