"""Delimited text, however it was saved, into a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from sparopt.errors import InputError, Location
from sparopt.tables.grid import Grid

_DELIMITERS = ",;\t|"
_MOST_SHARED = 150_000  # Past this, looking a cell up costs more than it saves.
_LONG_TEXT = 2_000_000
_FRAMED = re.compile(r"(?m)^ *\|.*\|.*\| *\r?$")


def text_grid(text: str, name: str) -> Grid:
    """Split a text into rows and cells, by the delimiter that it declares or seems to have."""
    if "-----" in text:  # The rules of a printed list.
        text = re.sub(r"(?m)^[|+ ]*-{5}[-|+ ]*(?=\r?$)", "", text)
        if len(_FRAMED.findall(text, 0, 20_000)) > 1:
            return Grid(name, _unframed(re.split(r"\r\n?|\n", text)), "|")
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        delimiter = declared[1]
        text = text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    return Grid(name, _split(text, delimiter, name), delimiter)


def _unframed(lines: list[str]) -> list[list[str]]:
    """Split a printed list into cells.

    A list in a frame of bars quotes nothing, and what stands outside the frame is a page's title.
    """
    lines = [line.strip() for line in lines]
    usual = Counter(
        tuple(bar.start() for bar in re.finditer(r"\|", line)) for line in lines[:200] if line[:1] == "|"
    )
    bars = usual.most_common(1)[0][0]

    def cells(line: str) -> list[str]:
        if line.count("|") > len(bars) and all(
            line[index : index + 1] == "|" for index in bars
        ):  # One is in a text.
            return ["", *(line[start + 1 : end].strip() for start, end in pairwise(bars))]
        return [cell.strip() for cell in line.removesuffix("|").split("|")]

    return [cells(line)[1:] if line[:1] == "|" else [] for line in lines]


def _split(text: str, delimiter: str, name: str) -> Sequence[Sequence[str]]:
    if len(text) > _LONG_TEXT and '"' not in text:
        plain = _split_plain(text, delimiter)
        if plain:
            return plain
    rows: list[tuple[str, ...]] = []
    # Strict, or one unclosed quote would swallow the rows after it. Spaces after a quote are harmless.
    if '" ' in text:
        edge = rf"{re.escape(delimiter)}\r\n"
        text = re.sub(rf'(?<![^{edge}])( *"(?:[^"]|"")*+")(?: +(?![^{edge}]))?', r"\1", text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    seen: dict[str, str] = {}  # A log repeats most of its cells, and each is kept once.
    try:
        for row in reader:
            rows.append(tuple(map(seen.setdefault, row, row)))
            if len(seen) > _MOST_SHARED:
                seen.clear()
    except csv.Error as error:
        if delimiter in "\t|":
            bare = _unquoted(text, delimiter)
            if bare:
                return bare
        where = Location(name, rows=[len(rows) + 1])
        raise InputError(where.note("open-quote", f"a quotation mark is not closed ({error})")) from None
    return rows


def _split_plain(text: str, delimiter: str) -> Sequence[Sequence[str]]:
    """Split a long text with no quotation marks, which pandas does twice as fast.

    Returns no rows if it cannot.
    """
    data = text.encode(errors="replace").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    codes = np.frombuffer(data, np.uint8)
    ends = np.append(np.flatnonzero(codes == ord("\n")), len(codes))
    widths = np.diff(np.searchsorted(np.flatnonzero(codes == ord(delimiter)), ends), prepend=0) + 1
    width = int(widths.max())
    if not delimiter.isascii() or width * len(ends) > 2 * len(codes):  # One stray long row would pad all.
        return []
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=delimiter,
        header=None,
        names=range(width),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    rows = list(zip(*(frame[index].tolist() for index in frame), strict=True))
    for index in np.flatnonzero(widths[: len(rows)] < width):  # pandas pads a short row.
        rows[index] = rows[index][: widths[index]]
    return rows


def _unquoted(text: str, delimiter: str) -> list[list[str]]:
    """Split a text as if quotation marks meant nothing, as in some exports with tabs or bars.

    Returns no rows if some cells are quoted after all.
    """
    rows = [line.split(delimiter) for line in re.split(r"\r\n?|\n", text)]
    quoting = any(len(cell) > 1 and cell[0] == cell[-1] == '"' for row in rows[:50] for cell in row)
    return [] if quoting else rows


def _delimiter(text: str) -> str:
    """Return the delimiter that splits the most lines alike. A header's words count as better evidence."""
    sample = re.sub(r'"[^"]*"', "x", text[:20_000]).splitlines()[:60]

    def score(delimiter: str) -> tuple[int, int]:
        widths = Counter(line.count(delimiter) for line in sample if delimiter in line)
        between_words = re.compile(rf"[^\d\s,;|] *{re.escape(delimiter)} *[^\W\d]")
        headed = any(between_words.search(line) for line in sample)
        return max(((lines + headed, width) for width, lines in widths.items()), default=(0, 0))

    return max(_DELIMITERS, key=score)
