"""JSON, JSON Lines and Parquet, whose tables are records with named fields."""

import io
import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sparopt.errors import InputError, file_note, refusal, require

RECORD_SUFFIXES = (".json", ".jsonl", ".ndjson", ".parquet")
PARQUET_SIGNATURE = b"PAR1"
Rows = list[list[Any]]

_OPENING = re.compile(r'\s*(?:\[\s*(?:[{\[]|\]\s*$)|\{\s*["}])')
_DEEPEST = 4  # A web service wraps its records in an object or two.


def is_json(text: str) -> bool:
    return bool(_OPENING.match(text))


def json_tables(text: str, name: str) -> dict[str, Rows]:
    """Return a file's tables by their keys. The only table of a file has no name."""
    try:
        document = _parsed(text, name)
        tables = _tables(document, _DEEPEST)
    except RecursionError:
        raise InputError(file_note(name, "bad-json", "its JSON is nested too deeply to be a table")) from None
    require(
        tables,
        file_note(name, "bad-json", "its JSON holds no table; give a list with an object for each row"),
    )
    return {"": next(iter(tables.values()))} if len(tables) == 1 else tables


def _parsed(text: str, name: str) -> Any:
    """Return one document, or a list of those that follow each other, as in JSON Lines."""
    decoder = json.JSONDecoder(parse_constant=lambda _: None)
    documents = []
    spaces = re.compile(r"\s*")
    start = len(text) - len(text.lstrip())
    while start < len(text):
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            problem = f"{name}, line {error.lineno}: this is not valid JSON ({error.msg})"
            raise refusal("bad-json", problem, file=name, line=error.lineno) from None
        documents.append(document)
        gap = spaces.match(text, end)
        start = gap.end() if gap else end
    return documents[0] if len(documents) == 1 else documents


def _tables(document: Any, depth: int) -> dict[str, Rows]:
    """Return the tables in a JSON document by their keys, looking this many objects deep."""
    if isinstance(document, list):
        rows = _listed_rows(document)
        return {"": rows} if rows else {}
    if not isinstance(document, Mapping) or not document or not depth:
        return {}
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _tables([document["columns"], *document["data"]], depth)
    if all(map(_is_column, document.values())):
        columns = {
            key: item if isinstance(item, Mapping) else dict(enumerate(item))
            for key, item in document.items()
        }
        return {"": frame_rows(pd.DataFrame(columns, dtype=object))}
    found: dict[str, Rows] = {}
    for key, value in document.items():
        if key != "schema" and isinstance(value, list | Mapping):
            found |= {inner or key: rows for inner, rows in _tables(value, depth - 1).items()}
    is_record = depth == _DEEPEST and not any(isinstance(item, list | Mapping) for item in document.values())
    return _tables([document], depth) if is_record else found


def _is_column(value: Any) -> bool:
    """Return whether a value is a list of plain values, or an object of them by row number, as pandas writes
    it.
    """
    if isinstance(value, Mapping):
        return all(key.isdecimal() for key in value) and _is_column(list(value.values()))
    return isinstance(value, list) and not any(isinstance(item, list | Mapping) for item in value)


def _listed_rows(items: list[Any]) -> Rows:
    if items and all(isinstance(item, list) for item in items):
        return [list(map(_cell, item)) for item in items]
    if not items or not all(isinstance(item, Mapping) for item in items):
        return []
    header = list(dict.fromkeys(key for item in items for key in item))
    return [header, *([_cell(item.get(key)) for key in header] for item in items)]


def _cell(value: Any) -> Any:
    """Return a JSON value as a cell.

    What a cell cannot hold becomes text, which a column of numbers then refuses.
    """
    if value is None:
        return ""
    return value if isinstance(value, str | int | float) else json.dumps(value, ensure_ascii=False)


def frame_rows(frame: pd.DataFrame) -> Rows:
    cells = frame.astype(object).to_numpy(copy=True)
    cells[pd.isna(cells)] = ""
    return [list(frame.columns), *cells.tolist()]


def parquet_rows(data: bytes, name: str, most_cells: int) -> Rows:
    try:
        import pyarrow.parquet
    except ImportError:
        text = 'reading Parquet needs an extra: pip install "sparopt[parquet]"'
        raise InputError(file_note(name, "missing-extra", text, extra="parquet")) from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        cells = file.metadata.num_rows * file.metadata.num_columns
        text = f"its {cells:,} cells pass the limit of {most_cells:,}"
        require(cells <= most_cells, file_note(name, "too-large", text, size=cells, limit=most_cells))
        table = file.read()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(
            file_note(name, "unreadable-file", f"not a readable Parquet file ({error})")
        ) from None
    names = [column for column in table.column_names if not column.startswith("__index_level_")]
    frame = table.select(names).to_pandas(ignore_metadata=True)
    for field in table.select(names).schema:
        if pyarrow.types.is_nested(field.type):
            frame[field.name] = frame[field.name].map(str)
    return frame_rows(frame)
