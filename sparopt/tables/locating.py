"""Which file or sheet is which table, and the rules that they are read under."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from sparopt.errors import Answer, Findings, InputError, Note, require, some
from sparopt.tables.dialects import system_of
from sparopt.tables.doubts import Doubt
from sparopt.tables.files.sources import (
    Found,
    Source,
    add_table,
    file_and_sheet,
    file_grid,
    find_tables,
    left_aside,
    ready,
    sheet_named,
)
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.parse import parse
from sparopt.tables.layout.sheet_roles import choose_sheets, is_history, role_of
from sparopt.tables.layout.suggestions import unknown_columns
from sparopt.tables.layout.table_area import find_header
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.merging import stacked
from sparopt.tables.rules import Request, accepted_codes, dialect_of, lettered, letters_for, table_places
from sparopt.tables.schema import HISTORY, LONE_HISTORY, PARTS, SETTINGS, TableSpec, table_named
from sparopt.tables.settings import read_settings, with_settings
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.text import as_text


def locate(source: Source, request: Request, findings: Findings) -> tuple[Found, Table, Dialect]:
    """Where each table is, the settings, and the rules that these and the request make together."""
    encoding = str(request.settings.get("encoding") or "")
    found, asked = find_tables(source, encoding, findings), table_places(request.table)
    for name, place in asked:
        add_table(found, name, place, Path(), findings)
    table = with_settings(_settings_table(found, encoding, findings), **request.settings)
    settings = read_settings(table, Findings())
    stored = table_places(settings.rules.get("table"))
    kept = [(name, place) for name, place in stored if table_named(name) not in found.places]
    for name, place in kept:
        add_table(found, name, place, found.folder, findings)
    dialect = dialect_of(settings, request)
    findings.accepted = accepted_codes(settings, request)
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
        found.places.pop("parts", None)  # The sheet takes the place of its file.
        add_table(
            found,
            "parts",
            f"{found.files.get('--table parts', found.files['parts'])}:{sheet}",
            Path(),
            findings,
        )
    main = _place_lone(found, dialect)
    used = {path.resolve() for path in found.files.values()}
    strays = [file for file in found.others if file.resolve() not in used]
    findings.warnings += _grouped([left_aside(file.name, file.stem, str(file)) for file in strays])
    found.strays = (
        strays if "format_version" not in settings.numbers else []
    )  # Else sparopt wrote the folder.
    if not found.readers.keys() & {"parts", "history"}:
        raise InputError(
            f"{found.folder}: there is no parts.csv here; give --table parts=FILE"
            if found.folder != Path() or found.others or found.files
            else "the parts table is missing"
        )
    return found, with_settings(table, **blank), _lettered(dialect, main, found)


def _settings_table(found: Found, encoding: str, findings: Findings) -> Table:
    if "settings" not in found.readers:
        return Table.of(SETTINGS)
    files = [
        parse(reader(encoding), SETTINGS, Dialect(), findings)["settings"]
        for reader in found.readers_of("settings")
    ]
    del found.readers["settings"]
    for file in files:
        findings.warnings += unknown_columns(side_of(file), SETTINGS)
    return stacked(files) if len(files) > 1 else files[0]


def ask_of_strays(strays: list[Path], wanted: Collection[str], dialect: Dialect, findings: Findings) -> None:
    """An ERP system's export of a `wanted` table may lie in the folder under a name of its own."""
    for file in strays:
        note = left_aside(file.name, file.stem, str(file))
        flags = note.flags if isinstance(note, Note) else ()
        table = flags[1].partition("=")[0] if flags else ""
        if table not in wanted:
            continue
        try:
            grid = file_grid(file, table, dialect.encoding, Findings())
            if role_of(grid, dialect) != table or not system_of(
                map(as_text, find_header(grid, HISTORY, dialect).cells)
            ):
                continue
        except InputError:
            continue
        ask_of_unused(
            file.name,
            f"it looks like an ERP system's {table}",
            [Answer(f"Read it as the {table}", flags)],
            findings,
        )


def ask_of_unused(file: str, why: str, answers: list[Answer], findings: Findings) -> None:
    question = f"{file} would not be used, though {why}. Should it be?"
    findings.doubt(Doubt.UNUSED_FILE, question, answers, Answer("Leave it out", ()), file=file)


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
    header_rows = {scope or main.name: row for scope, row in dialect.header_rows.items()}
    letters = letters_for(dialect, main, found.readers)
    return replace(dialect, letters=letters, where=where, header_rows=header_rows)


def _continues_history(found: Found, dialect: Dialect) -> bool:
    """Whether the model's own file is a log with the headers of the one that --table gives."""
    if found.lone is None or "history" not in found.readers or not is_history(found.lone, dialect):
        return False
    grids = found.lone, found.readers["history"](dialect.encoding)
    own, other = (find_header(grid, HISTORY, dialect).cells for grid in grids)
    return own == other


def _place_lone(found: Found, dialect: Dialect) -> TableSpec:
    """A file that is the whole model is its parts list, or else its history. Returns which."""
    if found.lone is None:
        return PARTS if "parts" in found.readers else LONE_HISTORY
    lettered_too = replace(
        dialect,
        letters={(t, n): target for (_, n), target in dialect.letters.items() for t in ("parts", "history")},
    )
    found.lone = with_one_level(found.lone, lettered_too)
    if "parts" not in found.readers and _continues_history(found, lettered_too):
        found.more.setdefault("history", []).insert(0, found.readers.pop("history"))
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
