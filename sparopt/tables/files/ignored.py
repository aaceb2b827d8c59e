"""The warning for a file or a sheet that is not read, and the table that its name suggests."""

from sparopt.errors import Note, Weight, nearest, noted, typed
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.schema import MODEL_TABLES

_TABLE_WORDS = {
    table: dialects.words(f"{table}_file")
    for table in ("history", "stock", "sites", "fleet", "structure", "parts")
}
_PROSE = dialects.words("prose_file")


def table_suggested_by(name: str) -> str:
    """Return the table that a word in the name of a file or a sheet suggests, or blank."""
    key = squash(name)
    return next((table for table, words in _TABLE_WORDS.items() if any(word in key for word in words)), "")


def ignored_note(what: str, name: str, place: str, table: str = "", /, **fields: object) -> Note:
    """Return the warning for a sheet or a file that is not read. One that looks like a table weighs more.

    `what` starts the message, `name` is judged, and `place` is how --table would name it.
    """
    text = f"{what} is not a model table and is ignored"
    table = table or table_suggested_by(name)
    if table:
        flags = ("--table", f"{table}={place}")
        text += f"; if it is the {table} table, give {typed(*flags)}"
        return Note(text, flags=flags, code="ignored-file", fields=fields | {"table": table})
    if any(word in squash(name) for word in _PROSE):
        return noted("ignored-file", text, Weight.MINOR, **fields)
    hint = nearest(name, MODEL_TABLES)
    return noted("ignored-file", text + hint, Weight.CHANGES_ANSWER if hint else Weight.USUAL, **fields)
