"""Reading an .ods workbook, in which one element may stand for a million repeated rows."""

import datetime
import re
from typing import Any
from xml.parsers import expat

from sparopt.tables.files.workbooks.limits import check_span, check_unpacked
from sparopt.tables.files.workbooks.survey import UNCALCULATED, Rows, Sheets, Survey
from sparopt.tables.grid import Percentage, Shown

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 " for name in ("office", "table", "text", "style")
)
_CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 "
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_IN_TEXT = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_IDENTIFIER = re.compile(r"0\d+|\d+(?:[-/]\d+)+|[^\W\d_]+[- ]?\d+")
_KIND = f"{_OFFICE}value-type"
_VALUE = f"{_OFFICE}value"
_ROW = f"{_TABLE}table-row"
_ACROSS = f"{_TABLE}number-columns-repeated"
_DOWN = f"{_TABLE}number-rows-repeated"


def open_ods(content: bytes, size: int) -> Sheets:
    walk = _Walk(size)
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = walk.start
    parser.EndElementHandler = walk.end
    parser.CharacterDataHandler = walk.text
    parser.buffer_text = True
    parser.Parse(content, True)
    sheets = {name: survey.applied(rows) for name, (rows, survey) in walk.sheets.items()}
    return Sheets(walk.visible, sheets.__getitem__)


def _value(cell: dict[str, str], shown: str) -> Any:
    kind = cell.get(_KIND)
    if cell.get(f"{_CALC}value-type") == "error":
        return shown if shown.startswith("#") else "#error"
    if kind in ("float", "currency", "percentage"):
        number = float(cell[_VALUE])
        if kind == "percentage":
            return Percentage(number)
        return Shown.of(number, shown) if kind == "float" and _IDENTIFIER.fullmatch(shown) else number
    if kind == "date":
        moment = datetime.datetime.fromisoformat(cell[f"{_OFFICE}date-value"])
        return moment if moment.time() != datetime.time() else moment.date()
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind is None and not shown and f"{_TABLE}formula" in cell:
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or shown


class _Walk:
    """Gathers the sheets from the events of the XML parser."""

    def __init__(self, size: int) -> None:
        self.sheets: dict[str, tuple[Rows, Survey]] = {}
        self.visible: dict[str, bool] = {}
        self._size = size
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._rows: Rows = []
        self._survey = Survey()
        self._cells: list[Any] = []
        self._shown: list[str] = []
        self._cell: dict[str, str] | None = None
        self._row = self._copies = self._column = self._width = self._unpacked = 0
        self._depth = 0  # Of elements within the cell. Its text is in its own paragraphs, not in its notes.
        self._reading = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._cell is not None:
            self._depth += 1
            if self._depth == 1 and tag == f"{_TEXT}p":
                self._reading = True
                if self._shown:
                    self._shown.append("\n")
            elif self._reading and tag in _IN_TEXT:
                repeats = int(attributes.get(f"{_TEXT}c", 1))
                self._count(repeats)
                self._shown.append(_IN_TEXT[tag] * repeats)
        elif tag in _CELLS:
            self._cell = attributes
            self._shown = []
        elif tag == _ROW:
            self._cells = []
            self._column = 0
            self._copies = max(int(attributes.get(_DOWN, 1)), 1)
        elif tag == f"{_TABLE}table":
            name = attributes.get(f"{_TABLE}name", "")
            self._rows, self._survey = self.sheets[name] = [], Survey()
            self._row = self._width = 0
            self.visible[name] = attributes.get(f"{_TABLE}style-name") not in self._hidden_styles
        elif tag == f"{_STYLE}style":
            self._style = attributes.get(f"{_STYLE}name", "")
        elif tag == f"{_STYLE}table-properties" and attributes.get(f"{_TABLE}display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, piece: str) -> None:
        if self._reading:
            self._shown.append(piece)

    def end(self, tag: str) -> None:
        if self._depth:
            self._depth -= 1
            self._reading &= self._depth > 0
        elif self._cell is not None:
            self._end_cell(self._cell)
            self._cell = None
        elif tag == _ROW:
            if self._cells:
                self._rows.extend([] for _ in range(self._row - len(self._rows)))
                self._rows.extend(list(self._cells) for _ in range(self._copies))
            self._row += self._copies

    def _count(self, length: int) -> None:
        self._unpacked += length
        check_unpacked(self._unpacked, self._size)

    def _end_cell(self, cell: dict[str, str]) -> None:
        repeats = max(int(cell.get(_ACROSS, 1)), 1)
        shown = "".join(self._shown)
        value = _value(cell, shown)
        if value != "":
            self._width = max(self._width, self._column + repeats)
            check_span(self._row + self._copies, self._width)
            self._count((8 + len(shown)) * repeats * self._copies)
            self._cells += [""] * (self._column - len(self._cells)) + [value] * repeats
            down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down > 1:
                self._survey.merged += [
                    ((self._row, column), (self._row + down - 1, column + across - 1))
                    for column in range(self._column, self._column + repeats)
                ]
        self._column += repeats
