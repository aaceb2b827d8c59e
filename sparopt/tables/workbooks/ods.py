"""Surveying an .ods workbook, in which one element may stand for a million repeated rows."""

import re
from itertools import product
from xml.parsers import expat

from sparopt.tables.workbooks.survey import Survey, check_span, check_unpacked


def survey_ods(content: bytes, size: int) -> list[Survey]:
    surveyor, parser = _Surveyor(size), expat.ParserCreate()
    parser.StartElementHandler = surveyor.start
    parser.CharacterDataHandler = surveyor.text
    parser.Parse(content, True)
    return surveyor.sheets


class _Surveyor:
    def __init__(self, size: int) -> None:
        self.sheets: list[Survey] = []
        self._size = size
        self._rows = self._columns = range(0)
        self._width = self._unpacked = self._copies = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheets.append(Survey())
            self._rows, self._width = range(0), 0
        elif tag == "table:table-row":
            self._rows = _following(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns = range(0)
        elif tag.endswith("table-cell"):
            self._columns = _following(self._columns, attributes.get("table:number-columns-repeated"))
            self._copies = 0
            if "office:value-type" in attributes:
                self._note_cell(attributes)
        elif tag == "text:s":
            self._count_text(int(attributes.get("text:c", 1)))

    def text(self, shown: str) -> None:
        self._count_text(len(shown))
        if self._copies and re.fullmatch(r"0\d{1,29}", shown):
            self.sheets[-1].padded |= dict.fromkeys(product(self._rows, self._columns), len(shown))

    def _count_text(self, length: int) -> None:
        self._unpacked += length * self._copies
        check_unpacked(self._unpacked, self._size)

    def _note_cell(self, attributes: dict[str, str]) -> None:
        self._width = max(self._width, self._columns.stop)
        check_span(self._rows.stop, self._width)
        self._copies = len(self._rows) * len(self._columns)
        self._count_text(8 + len(attributes.get("office:string-value", "")))
        if attributes.get("calcext:value-type") == "error":
            self.sheets[-1].errors |= dict.fromkeys(product(self._rows, self._columns), "#error")
        elif attributes["office:value-type"] == "percentage":
            self.sheets[-1].percentages += product(self._rows, self._columns)


def _following(previous: range, repeated: str | None) -> range:
    return range(previous.stop, previous.stop + max(int(repeated or 1), 0))
