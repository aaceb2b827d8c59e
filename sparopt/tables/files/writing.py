"""Writing files whole or not at all, and never over an input."""

import csv
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from sparopt.errors import file_note, require
from sparopt.tables.files.obstacles import (
    cannot_write,
    check_new_entry,
    check_replaceable,
    patiently,
    scratch_beside,
)
from sparopt.tables.files.sheets import Sheet, write_sheets
from sparopt.tables.files.simple_rows import simple_rows
from sparopt.tables.files.sources import TABLE_SUFFIXES, file_errors
from sparopt.tables.schema import MODEL_TABLES, Kind, TableSpec, table_named
from sparopt.tables.values.text import guard


def check_output(path: Path, inputs: Iterable[Path], suffixes: tuple[str, ...]) -> None:
    """Refuse a bad place before the work is done, rather than after."""
    with file_errors(path):
        _require_output(not path.is_dir(), path, "this is a folder; name a file")
        _require_output(
            path.suffix.lower() in suffixes, path, f"the name must end in {' or '.join(suffixes)}"
        )
        _require_output(path.parent.is_dir(), path, f"the folder {path.parent} does not exist")
        check_new_entry(path)
        named_as_table = table_named(path.stem) and path.suffix.lower() in TABLE_SUFFIXES
        for file in filter(Path.exists, inputs):
            is_input = path.exists() and path.samefile(file)
            _require_output(not is_input, path, "this is an input; choose another name")
            beside_a_table = table_named(file.stem) and path.parent.samefile(file.parent)
            problem = "it would be read as one of the model's tables; choose another name"
            _require_output(not (beside_a_table and named_as_table), path, problem)
        check_replaceable(path)


def _require_output(holds: object, path: Path, problem: str) -> None:
    require(holds, file_note(path, "bad-output", problem))


def _keep_permissions(old: Path, new: Path) -> None:
    before = old.stat()
    if hasattr(os, "chown"):
        for owner in (before.st_uid, -1):  # Only root may give a file away; others may still keep its group.
            with suppress(OSError):
                os.chown(new, owner, before.st_gid)
                break
    with suppress(OSError):  # Some disks have no permissions.
        new.chmod(stat.S_IMODE(before.st_mode))


def _take_place(scratch: Path, path: Path) -> None:
    try:
        patiently(lambda: scratch.replace(path.resolve()))
    except PermissionError:
        check_replaceable(path)  # It says why, if the file has been opened since the writing began.
        raise


def _discard(scratch: Path) -> None:
    with suppress(OSError):  # Some disks have no permissions.
        scratch.chmod(0o600)  # Windows does not delete what is read-only.
    with suppress(OSError):
        patiently(scratch.unlink)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if all goes well."""
    scratch = scratch_beside(path.resolve().with_suffix(path.suffix))
    try:
        kept = path.is_file()
        if kept:
            scratch.touch(0o600)  # What it holds may be private.
        yield scratch
        with scratch.open("r+b") as stream:
            os.fsync(stream.fileno())
        if kept:
            _keep_permissions(path, scratch)
        _take_place(scratch, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        _discard(scratch)


def write_text(text: str, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a CSV file that a spreadsheet shows as it is, and in which no text can act as a formula."""
    guarded = frame.rename(columns=guard)
    plain = True
    breakable = False
    for name in guarded.select_dtypes(exclude=["number", "bool"]):
        known = {text: guard(text) for text in guarded[name].unique().tolist() if isinstance(text, str)}
        plain = plain and all(map(str.isascii, known))
        # Unquoted, these end the row or, in some locales, the cell, and what follows might be a formula.
        breakable = breakable or bool(re.search(r"[\r;\t]", "".join(known)))
        changes = {text: safe for text, safe in known.items() if safe != text}
        if changes:
            guarded[name] = guarded[name].map(lambda text, changes=changes: changes.get(text, text))
    rows = simple_rows(guarded)
    # Excel takes UTF-8 for a code page unless it has a byte-order mark.
    encoding = "utf-8" if plain else "utf-8-sig"
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, newline="") as stream:
        (guarded if rows is None else guarded.head(0)).to_csv(
            stream,
            index=False,
            float_format="%.15g",
            lineterminator="\n",
            quoting=csv.QUOTE_NONNUMERIC if breakable else csv.QUOTE_MINIMAL,
        )
        stream.write(rows or "")


def write_workbook(sheets: Mapping[str, Sheet], path: Path) -> None:
    # The writer keeps each sheet in a temporary file, and would leave those behind after Ctrl-C.
    with replacing(path) as scratch, TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        write_sheets(sheets, scratch, folder)


def _model_sheet(spec: TableSpec, table: pd.DataFrame | None) -> Sheet:
    """Return every column, those in use first, each with its note.

    Names are cells of text, so that 007 stays.
    """
    table = pd.DataFrame() if table is None else table
    names = list(dict.fromkeys([*table.columns, *(column.name for column in spec.columns)]))
    notes = {
        known.name: f"{known.note}. {'Required' if known.required else 'Optional'}: {known.kind.value}."
        for known in spec.columns
    }
    notes[names[0]] = f"{spec.note}\n\n{notes[names[0]]}"
    return Sheet(
        table.reindex(columns=names),
        {known.name: "@" for known in spec.columns if known.kind is Kind.TEXT},
        notes,
    )


def _write_folder(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write each table as a CSV file.

    The parts come last, so that half a model cannot be read even if the process is killed.
    """
    files = {name: path / f"{name}.csv" for name in sorted(tables, key=lambda name: name == "parts")}
    new_folders = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
        for name, file in files.items():
            write_csv(tables[name], file)
    except BaseException:
        for file in files.values():
            with suppress(OSError):
                file.unlink()
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        raise


def check_model_output(path: Path) -> None:
    """Refuse a place for a model that is taken, or that cannot be written."""
    with file_errors(path):
        _require_output(not path.is_file(), path, "this file exists; choose another name")
        if path.suffix.lower() in TABLE_SUFFIXES:
            check_output(path, (), (".xlsx",))
            return
        taken = sorted(file.name for file in path.glob("*") if table_named(file.stem))
        _require_output(
            not taken, path, f"a model is here already ({', '.join(taken)}); choose another folder"
        )
        check_new_entry(path / "parts.csv")


def write_model(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a model where there is none yet. If that fails, nothing of it is left."""
    check_model_output(path)
    if path.suffix.lower() in TABLE_SUFFIXES:
        write_workbook(
            {name: _model_sheet(spec, tables.get(name)) for name, spec in MODEL_TABLES.items()}, path
        )
        return
    with file_errors(path):
        _write_folder(tables, path)
