"""What every result can do."""

import math
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.formatting import text
from sparopt.formatting.glossary import term
from sparopt.progress import say
from sparopt.reporting.page import Page, Section, render
from sparopt.tables.files.sheets import Sheet
from sparopt.tables.files.writing import check_output, write_csv, write_text, write_workbook
from sparopt.tables.schema import table_named

TABLE_OUTPUTS = (".csv", ".xlsx")
REPORT_OUTPUTS = (".html", ".htm")
PathName = str | os.PathLike[str]


def plain(value: Any) -> Any:
    """The same data in JSON's types, with None for what does not apply."""
    if isinstance(value, pd.DataFrame):
        value = text.table_without_residue(value)
        columns = [
            value[name]
            .astype(object)
            .where(value[name].notna() & ~value[name].isin([math.inf, -math.inf]), None)
            .tolist()
            for name in value
        ]
        return [dict(zip(value.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return text.without_residue(value) if math.isfinite(value) else None
    return value


def _sheet(table: pd.DataFrame) -> Sheet:
    formats = {name: text.sheet_format(name, table[name]) for name in table}
    notes = {name: term(name).meaning for name in table if term(name).meaning}
    return Sheet(
        text.table_without_residue(table), formats, notes, {name: term(name).heading for name in table}
    )


class Outcome(ABC):
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...]

    @abstractmethod
    def summary(self) -> str:
        """What the command prints."""

    @abstractmethod
    def _fields(self) -> dict[str, Any]: ...

    @abstractmethod
    def _table(self) -> pd.DataFrame:
        """What a CSV file holds."""

    def _further_sheets(self) -> dict[str, pd.DataFrame]:
        return {}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        further = {title: table for title, table in self._further_sheets().items() if len(table)}
        return {type(self).__name__: self._table()} | further

    def _page(self) -> Page:
        sections = [Section(title, table=table) for title, table in self._sheets().items()]
        return Page(type(self).__name__, self.summary().splitlines()[0], sections)

    @property
    def _model_name(self) -> str:
        """Its file's name, or its folder's."""
        if not self._inputs:
            return ""
        first = self._inputs[0]
        return first.parent.name if table_named(first.stem) and first.suffix != ".xlsx" else first.stem

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return dict(plain({**self._fields(), "warnings": self.warnings}))

    def write(self, path: PathName) -> None:
        """Write the result as .csv or .xlsx, whole or not at all, and never over an input."""
        path = Path(path)
        check_output(path, self._inputs, TABLE_OUTPUTS)
        say(f"writing {path.name}")
        if path.suffix.lower() == ".csv":
            write_csv(text.table_without_residue(self._table()), path)
            return
        sheets = {title: _sheet(table) for title, table in self._sheets().items()}
        say(f"writing {path.name}")  # Again, as working out the sheets may have spoken since.
        write_workbook(sheets, path)

    def write_report(self, path: PathName) -> None:
        """Write one HTML page that needs no other file and no network."""
        check_output(Path(path), self._inputs, REPORT_OUTPUTS)
        page = self._page()
        say(f"writing {Path(path).name}")
        write_text(render(page, self.warnings, self._model_name), Path(path))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary().splitlines()[0]}>"
