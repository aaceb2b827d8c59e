"""The command to try after a refusal: the same one, with flags that were found to get further."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from sparopt.errors import Findings, InputError, Note, SparoptError, code_of, fields_of, typed

Flag = tuple[str, ...]  # A flag and its value.
_NEED_A_TARGET = ("solve", "backtest")
_FIRST_TARGET = ("--fill-rate", "95%")  # The one that needs no fleet and no sense of scale.


def _lacks_target(arguments: Sequence[str]) -> bool:
    from sparopt.cli.options import TARGETS
    from sparopt.errors import flag
    from sparopt.tables.files.sources import find_tables
    from sparopt.tables.schema import table_named

    flags = {argument.partition("=")[0] for argument in arguments}
    if arguments[0] not in _NEED_A_TARGET or flags & {*map(flag, TARGETS), "--stock", "fleet", "settings"}:
        return False
    with suppress(SparoptError, IndexError):
        found = find_tables(Path(arguments[1]), None, Findings())
        sheets = map(table_named, found.book.names if found.book else ())
        return not {"settings", "fleet"} & {*found.readers, *sheets}
    return False


def _suggested(error: InputError) -> list[Note]:
    """The notes whose flags may settle the error. What is only advised in a warning would be a guess."""
    notes = [line for line in error.problems if isinstance(line, Note) and len(line.flags) == 2]
    if any(isinstance(line, Note) and line.code == "no-demand" for line in error.problems):
        tables = [
            line for line in error.warnings if isinstance(line, Note) and line.flags[:1] == ("--table",)
        ]
        logs = [note for note in tables if note.flags[1].startswith("history=")]
        notes += logs if len(logs) == 1 else []
    meanings: dict[object, set[Flag]] = {}
    for note in notes:
        meanings.setdefault(note.fields.get("header") or note, set()).add(note.flags)
    # A header that fits two missing columns is surely neither.
    return [note for note in notes if len(meanings[note.fields.get("header") or note]) == 1]


def tried_flags(
    error: InputError, problems_with: Callable[[Sequence[Flag]], Sequence[str]]
) -> tuple[Flag, ...]:
    """The suggested flags, if they end the problems that they are for and their columns have no fault."""
    notes = _suggested(error)
    if not notes:
        return ()
    flags = tuple(dict.fromkeys(note.flags for note in notes))
    problems = problems_with(flags)
    headers = {note.fields.get("header") for note in notes} - {None}
    wanted = {
        (note.fields.get("file"), note.fields.get("column"))
        for note in notes
        if note.code == "missing-column"
    }
    for problem in problems:
        code = code_of(problem)
        fields = fields_of(problem)
        still_missing = code == "missing-column" and (fields["file"], fields["column"]) in wanted
        if problem in notes or still_missing or (code == "bad-cell" and fields.get("header") in headers):
            return ()
    return flags if set(problems) != set(error.problems) else ()


def next_command(arguments: Sequence[str], error: SparoptError) -> str:
    """Blank unless a flag would settle one of the errors."""
    if isinstance(error, InputError):
        flags = list(error.worth_trying)
    else:
        flags = [line.flags for line in error.lines if isinstance(line, Note) and line.flags]
    added = [flag for flag in flags if flag[-1] not in arguments]
    if not added or not arguments:
        return ""
    if _lacks_target(arguments):
        added.append(_FIRST_TARGET)
    return typed("sparopt", *arguments, *(word for flag in added for word in flag))
