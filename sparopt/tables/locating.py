"""Which file or sheet is which table, and the rules that they are read under."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from sparopt.errors import Answer, Findings, InputError, Note, Weight, noted, refusal, require, some
from sparopt.tables.dialects import system_of
from sparopt.tables.doubts import Doubt
from sparopt.tables.files.ignored import ignored_note, table_suggested_by
from sparopt.tables.files.sources import (
    Found,
    Source,
    add_table,
    file_and_sheet,
    file_grid,
    find_tables,
    ready,
    sheet_named,
)
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.parse import parse
from sparopt.tables.layout.sheet_roles import choose_sheets, is_history, role_of
from sparopt.tables.layout.table_area import find_header
from sparopt.tables.layout.two_level_lists import with_one_level
from sparopt.tables.layout.unknown_columns import unknown_columns
from sparopt.tables.merging import stacked
from sparopt.tables.rules import Request, accepted_codes, instructions_of, lettered, letters_for, table_places
from sparopt.tables.schema import HISTORY, LONE_HISTORY, PARTS, SETTINGS, TableSpec, table_named
from sparopt.tables.settings import Settings, read_settings, with_settings
from sparopt.tables.table import Table, side_of
from sparopt.tables.values.text import as_text


def locate(source: Source, request: Request, findings: Findings) -> tuple[Found, Table, Instructions]:
    """Return where each table is, the settings, and the instructions that these and the request make
    together.
    """
    encoding = str(request.settings.get("encoding") or "")
    found = find_tables(source, encoding, findings)
    # Each --table rule, with the folder that its file is relative to.
    places = [(name, place, Path()) for name, place in table_places(request.table)]
    for name, place, folder in places:
        add_table(found, name, place, folder, findings)
    table = with_settings(_settings_table(found, encoding, findings), **request.settings)
    settings = read_settings(table, Findings())
    stored = [
        (name, place, found.folder)
        for name, place in table_places(settings.rules.get("table"))
        if table_named(name) not in found.places
    ]
    for name, place, folder in stored:
        add_table(found, name, place, folder, findings)
    _leave_overrides_to_other_table(found)
    instructions = instructions_of(settings, request)
    findings.accepted = accepted_codes(settings, request)

    sheet = settings.texts.get("sheet", "")
    if found.book:
        taken = _sheets_named(found.book, places + stored)
        choose_sheets(found, sheet, taken, _lettered(instructions, PARTS, found), findings)
    elif sheet:
        _take_sheet_of_parts_file(found, sheet, findings)
    main = _place_lone(found, instructions)
    _warn_of_other_files(found, settings, findings)
    _require_parts(found)
    table = with_settings(table, **_filled_settings(settings, instructions))
    return found, table, _lettered(instructions, main, found)


def _leave_overrides_to_other_table(found: Found) -> None:
    """A folder's file called overrides is not that table if --table gives it as another."""
    own = found.files.get("overrides")
    if own is None or "overrides" in found.places:
        return
    if any(name.startswith("--table") and file.samefile(own) for name, file in found.files.items()):
        del found.readers["overrides"]


def _sheets_named(book: Book, places: list[tuple[str, object, Path]]) -> set[str]:
    """Return the sheets of this workbook that --table rules name."""
    named = [file_and_sheet(place, folder) for _, place, folder in places if isinstance(place, str)]
    return {sheet_named(book, sheet) for path, sheet in named if sheet and path.samefile(book.path)}


def _take_sheet_of_parts_file(found: Found, sheet: str, findings: Findings) -> None:
    """Apply --sheet to a folder whose parts list is a workbook."""
    require("parts" in found.files, noted("bad-flag", "--sheet is for a workbook", flag="--sheet"))
    found.places.pop("parts", None)  # The sheet takes the place of its file.
    file = found.files.get("--table parts", found.files["parts"])
    add_table(found, "parts", f"{file}:{sheet}", Path(), findings)


def _warn_of_other_files(found: Found, settings: Settings, findings: Findings) -> None:
    """Warn of the files in the folder that are not read, and keep those that may be worth a question."""
    used = {path.resolve() for path in found.files.values()}
    unused = [file for file in found.others if file.resolve() not in used]
    findings.warnings += _grouped(
        [ignored_note(file.name, file.stem, str(file), file=file.name) for file in unused]
    )
    written_by_sparopt = "format_version" in settings.numbers
    found.unread_files = [] if written_by_sparopt else unused


def _require_parts(found: Found) -> None:
    if found.readers.keys() & {"parts", "history"}:
        return
    if found.folder == Path() and not found.others and not found.files:
        raise refusal("missing-table", "the parts table is missing", table="parts")
    text = f"{found.folder}: there is no parts.csv here; give --table parts=FILE"
    raise refusal("missing-table", text, table="parts", folder=str(found.folder))


def _filled_settings(settings: Settings, instructions: Instructions) -> dict[str, float | str]:
    """Return the settings that --set gives, where the table has none of that name."""
    given = settings.numbers | settings.texts
    return {
        fill.column: fill.value
        for fill in instructions.fills
        if fill.table == "settings" and fill.column not in given
    }


def _settings_table(found: Found, encoding: str, findings: Findings) -> Table:
    if "settings" not in found.readers:
        return Table.of(SETTINGS)
    files = [
        parse(reader(encoding), SETTINGS, Instructions(), findings)["settings"]
        for reader in found.readers_of("settings")
    ]
    del found.readers["settings"]
    for file in files:
        findings.warnings += unknown_columns(side_of(file), SETTINGS)
    return stacked(files) if len(files) > 1 else files[0]


def ask_of_unread_files(
    unread_files: list[Path], wanted: Collection[str], instructions: Instructions, findings: Findings
) -> None:
    """Ask about each unread file in the folder that looks like an ERP system's export of a `wanted` table."""
    for file in unread_files:
        table = table_suggested_by(file.stem)
        if table in wanted and _is_export_of(table, file, instructions):
            answer = Answer(f"Read it as the {table}", ("--table", f"{table}={file}"))
            ask_of_unused(file.name, f"it looks like an ERP system's {table}", [answer], findings)


def _is_export_of(table: str, file: Path, instructions: Instructions) -> bool:
    try:
        grid = file_grid(file, table, instructions.encoding, Findings())
        if role_of(grid, instructions) != table:
            return False
        return bool(system_of(map(as_text, find_header(grid, HISTORY, instructions).cells)))
    except InputError:
        return False


def ask_of_unused(file: str, why: str, answers: list[Answer], findings: Findings) -> None:
    question = f"{file} would not be used, though {why}. Should it be?"
    findings.doubt(Doubt.UNUSED_FILE, question, answers, Answer("Leave it out", ()), file=file)


def _grouped(notes: list[Note]) -> list[Note]:
    """Join into one the warnings of ignored files that have nothing to suggest, if there are several."""
    plain = [note for note in notes if note.weight is Weight.USUAL]
    if len(plain) < 3:
        return notes
    files = [note.fields["file"] for note in plain]
    together = noted("ignored-file", f"{some(files, 8)} are not model tables, and are ignored", files=files)
    return [*(note for note in notes if note not in plain), together]


def _lettered(instructions: Instructions, main: TableSpec, found: Found) -> Instructions:
    """Return the instructions with each rule that names no table, such as @C=price, given to its own."""
    where = {}
    for rule, values in instructions.where.items():
        place = lettered(rule)
        lacks_table = place is not None and not place[0]
        where[f"{main.name}.{rule}" if lacks_table else rule] = values
    header_rows = {scope or main.name: row for scope, row in instructions.header_rows.items()}
    letters = letters_for(instructions, main, found.readers)
    return replace(instructions, letters=letters, where=where, header_rows=header_rows)


def _continues_history(found: Found, instructions: Instructions) -> bool:
    """Return whether the model's own file is a log with the headers of the one that --table gives."""
    if found.lone is None or "history" not in found.readers or not is_history(found.lone, instructions):
        return False
    grids = found.lone, found.readers["history"](instructions.encoding)
    own, other = (find_header(grid, HISTORY, instructions).cells for grid in grids)
    return own == other


def _place_lone(found: Found, instructions: Instructions) -> TableSpec:
    """Decide whether a file that is the whole model is its parts list or its history, and return which."""
    if found.lone is None:
        return PARTS if "parts" in found.readers else LONE_HISTORY
    letters = {
        (table, place): target
        for (_, place), target in instructions.letters.items()
        for table in ("parts", "history")
    }
    lettered_too = replace(instructions, letters=letters)
    found.lone = with_one_level(found.lone, lettered_too)
    if "parts" not in found.readers and _continues_history(found, lettered_too):
        found.more.setdefault("history", []).insert(0, found.readers.pop("history"))
    if "parts" in found.readers:
        spec = HISTORY
    elif "history" not in found.readers and is_history(found.lone, lettered_too):
        spec = LONE_HISTORY
    else:
        spec = PARTS
    if spec.name in found.readers:
        text = f"{found.lone.origin} is not used, as --table gives both the parts and the history"
        raise refusal("unused-model-file", text, file=found.lone.origin)
    found.readers[spec.name] = ready(found.lone)
    return spec
