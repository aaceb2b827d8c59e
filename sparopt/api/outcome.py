"""What every result can do."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.formatting import text
from sparopt.formatting.glossary import term
from sparopt.progress import say
from sparopt.reporting.page import render
from sparopt.reporting.view import View, plain
from sparopt.tables.files.sheets import Sheet
from sparopt.tables.files.writing import check_output, write_csv, write_text, write_workbook
from sparopt.tables.schema import table_named

TABLE_OUTPUTS = (".csv", ".xlsx")
REPORT_OUTPUTS = (".html", ".htm")
PathName = str | os.PathLike[str]


def name_from_files(files: tuple[Path, ...]) -> str:
    """A model's name: that of its file, or that of its folder of tables."""
    if not files:
        return ""
    first = files[0]
    return first.parent.name if table_named(first.stem) and first.suffix.lower() != ".xlsx" else first.stem


def _sheet(table: pd.DataFrame) -> Sheet:
    formats = {name: text.sheet_format(name, table[name]) for name in table}
    notes = {name: term(name).meaning for name in table if term(name).meaning}
    headings = {name: term(name).heading for name in table}
    return Sheet(text.table_without_residue(table), formats, notes, headings)


class Outcome:
    """The base of every result. Results are made by sparopt's functions, and not by calling their classes.

    Attributes:
        warnings: What the user should know, with what changes the answer first. Each is a string that
            also has a `code` and `fields`. Reading them never solves.
    """

    def __init__(
        self, view: View, warnings: tuple[str, ...], files: tuple[Path, ...], model_name: str = ""
    ) -> None:
        self._view = view
        self._files = files
        self._model_name = model_name or name_from_files(files)
        self.warnings = warnings

    def all_warnings(self) -> tuple[str, ...]:
        """List the warnings that the command prints, and that the JSON and the report hold.

        For a plan from `solve` where stock is owned, this makes the further solves of `Result.alternatives`.

        Returns:
            The `warnings`, with those of any further solves.
        """
        return self.warnings

    def summary(self) -> str:
        """Describe the result in words and tables.

        Returns:
            The text that the command prints.
        """
        return self._view.summary()

    def to_dict(self) -> dict[str, Any]:
        """Give the result in JSON's types.

        Returns:
            What the command prints with `--json`. A figure that does not apply is None.
        """
        return dict(plain({**self._view.fields(), "warnings": self.all_warnings()}))

    @refusing_unknown_keywords
    def write(self, path: PathName) -> None:
        """Write the result as a table or a workbook, whole or not at all.

        Args:
            path: A file whose name ends in .csv or .xlsx.

        Raises:
            InputError: If the file cannot be written, or is one of the inputs.
        """
        path = Path(path)
        check_output(path, self._files, TABLE_OUTPUTS)
        say(f"writing {path.name}")
        if path.suffix.lower() == ".csv":
            write_csv(text.table_without_residue(self._view.table()), path)
            return
        sheets = {title: _sheet(table) for title, table in self._view.sheets().items()}
        say(f"writing {path.name}")  # Again, as working out the sheets may have spoken since.
        write_workbook(sheets, path)

    @refusing_unknown_keywords
    def write_report(self, path: PathName) -> None:
        """Write one HTML page that needs no other file and no network.

        Args:
            path: A file whose name ends in .html or .htm.

        Raises:
            InputError: If the file cannot be written, or is one of the inputs.
        """
        path = Path(path)
        check_output(path, self._files, REPORT_OUTPUTS)
        page = self._view.page()
        warnings = self.all_warnings()
        say(f"writing {path.name}")
        write_text(render(page, warnings, self._model_name), path)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._view.headline()}>"
