"""The many ways in which a planner's software may save the same rows, as Hypothesis strategies."""

import csv
import datetime
import io
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from hypothesis import strategies as st

import sparopt

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


class Marks(NamedTuple):
    separator: str
    decimal: str
    thousands: str


MARKS = [
    Marks(",", ".", ""),
    Marks(",", ".", ","),
    Marks(";", ",", ""),
    Marks(";", ",", "."),
    Marks(";", ".", "'"),
    Marks("\t", ".", ","),
    Marks("\t", ",", "\xa0"),
    Marks("|", ",", "."),
]


class Style(NamedTuple):
    """How a text file is saved."""

    marks: Marks
    encoding: str
    quoting: int
    line_end: str

    def cell(self, value, decimals=2):
        if not isinstance(value, float):
            return value
        marks = {ord("."): self.marks.decimal, ord(","): self.marks.thousands}
        return f"{value:,.{decimals}f}".translate(marks)

    def content(self, rows):
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=self.marks.separator, quoting=self.quoting, lineterminator=self.line_end
        )
        writer.writerows([self.cell(value) for value in row] for row in rows)
        return text.getvalue().encode(self.encoding)


def styles(marks=MARKS, encodings=ENCODINGS):
    return st.builds(
        Style,
        st.sampled_from(marks),
        st.sampled_from(encodings),
        st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        st.sampled_from(["\n", "\r\n"]),
    )


def amounts(most):
    """Numbers above 0 with two decimals."""
    return st.integers(1, 100 * most).map(lambda hundredths: hundredths / 100)


def spelt(date, form):
    """A date in a format of `strftime`, or as a spreadsheet's serial number."""
    if form == "serial":
        return str((date - datetime.date(1899, 12, 30)).days)
    return date.strftime(form)


@contextmanager
def new_folder():
    """Each example needs its own, and pytest's `tmp_path` lasts for the whole test."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def read_saved(rows, style, **options):
    with new_folder() as folder:
        (folder / "export.csv").write_bytes(style.content(rows))
        return sparopt.read(folder / "export.csv", **options)
