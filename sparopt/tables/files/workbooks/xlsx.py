"""Surveying an .xlsx workbook for what its reader leaves out."""

import re
from dataclasses import replace
from functools import cache, cached_property
from xml.etree import ElementTree
from xml.parsers import expat

from sparopt.tables.files.workbooks.limits import MAX_CELLS, check_span, check_unpacked
from sparopt.tables.files.workbooks.number_formats import meaningful_styles
from sparopt.tables.files.workbooks.package import Package
from sparopt.tables.files.workbooks.survey import UNCALCULATED, Place, Survey
from sparopt.tables.grid import number_of_letters

_LONG_TEXT = 1000
_ROW_0 = b'<row r="0"'
# A sheet without any of these has no error or formula, however its XML is laid out.
_NOT_PLAIN = (b'"e"', b"'e'", b"<f", b":f", b":c", b"&#", b"<!", b"\0")
_FAR = rb'<c r="(?:[A-Za-z]{3}|[A-Za-z]+\d{7})'
_WIDE = rb'<c r="[A-Za-z]{2}'


class XlsxSurveyor:
    def __init__(self, package: Package, size: int) -> None:
        self._package = package
        self._size = size
        root = ElementTree.fromstring(package.read(package.workbook))
        links = package.links(package.workbook)
        self._paths = [
            links.get(next((link for key, link in sheet.items() if key.endswith("}id")), ""), ("", ""))[1]
            for sheet in root.iterfind("{*}sheets/{*}sheet")
        ]
        # A library that cannot calculate stores 0 for each formula, and asks the spreadsheet to.
        self._stale = any(
            options.get("fullCalcOnLoad") in ("1", "true") for options in root.iterfind("{*}calcPr")
        )

    @cached_property
    def _styles(self) -> dict[str, str]:
        root = ElementTree.fromstring(self._package.beside_workbook("styles") or b"<none/>")
        shown = meaningful_styles(
            [int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf")],
            {
                int(custom.get("numFmtId", 0)): custom.get("formatCode", "")
                for custom in root.iterfind("{*}numFmts/{*}*")
            },
        )
        return {str(style): code for style, code in shown.items()}

    @cached_property
    def _long_texts(self) -> dict[str, int]:
        """The length of each long shared text, by its number.

        A text is stored once, but the reader copies it for every cell that shows it.
        """
        lengths = [0]
        parser = expat.ParserCreate()

        def start(tag: str, _: object) -> None:
            if tag.rpartition(":")[2] == "si":
                lengths.append(0)

        def text(piece: str) -> None:
            lengths[-1] += len(piece)

        parser.StartElementHandler = start
        parser.CharacterDataHandler = text
        parser.buffer_text = True
        parser.Parse(self._package.beside_workbook("sharedStrings") or b"<none/>", True)
        return {str(number): length for number, length in enumerate(lengths[1:]) if length > _LONG_TEXT}

    def __call__(self, sheet: int) -> Survey:
        content = self._package.read(self._paths[sheet])
        mended = {}
        if _ROW_0 in content:  # SAP may number the header's row 0, which Excel forgives.
            content = mended[self._paths[sheet]] = content.replace(_ROW_0, b'<row r="1"')
        if not self._long_texts:
            survey = _plain_survey(content, self._styles)
            if survey:
                return replace(survey, mended=mended)
        walk = _Walk(self._styles, self._long_texts, self._stale)
        walk.parser.Parse(content, True)
        check_span(walk.height, walk.width)
        check_unpacked(walk.copied, self._size)
        return replace(walk.survey, mended=mended)


def _plain_survey(content: bytes, styles: dict[str, str]) -> Survey | None:
    """Survey a sheet without the parser, or return None if it needs one.

    Most large exports have all their cells written in the one usual way.
    """
    start = content.find(b"<sheetData>")
    end = content.rfind(b"</sheetData>")
    cells = content[start:end]
    placed = cells.count(b'<c r="')
    if not 0 <= start < end or not 0 < placed <= MAX_CELLS or placed != cells.count(b"<c") or "0" in styles:
        return None
    if content.count(b"sheetData") != 2 or any(map(cells.__contains__, _NOT_PLAIN)) or re.search(_FAR, cells):
        return None
    if re.search(_WIDE, cells) and re.search(rb'<c r="[A-Za-z]+\d{5}', cells):
        return None
    if not styles:
        return Survey()
    numbers = "|".join(styles).encode()
    found = re.findall(rb'<c r="([A-Za-z]+)(\d+)" s="(%s)"' % numbers, cells)
    styled = re.findall(rb"""s\s*=\s*["']\s*0*(?:%s)\b""" % numbers, cells.replace(b"spans=", b""))
    if len(found) != len(styled):
        return None
    return Survey(
        formats={
            (int(row) - 1, _column(letters.decode())): styles[number.decode()]
            for letters, row, number in found
        }
    )


_column = cache(number_of_letters)


class _Walk:
    """Surveys a sheet from the events of the XML parser.

    A cell without a reference follows the one before it. Text is gathered only where it matters.
    """

    def __init__(self, styles: dict[str, str], long_texts: dict[str, int], stale: bool) -> None:
        self.survey = Survey()
        self.parser = expat.ParserCreate()
        self.height = self.width = self.copied = 0
        self._styles = styles
        self._long_texts = long_texts
        self._stale = stale
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._formula = False
        self._text: list[str] = []
        self.parser.StartElementHandler = self._start

    @property
    def _place(self) -> Place:
        return self._row, self._column

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            self._formula = False
            self._column = self._column + 1
            reference = attributes.get("r")
            if reference:
                letters = reference.rstrip("0123456789")
                self._row = int(reference[len(letters) :]) - 1
                self._column = _column(letters)
        elif tag in ("v", "is", "f"):
            self._filled(tag)
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
        elif tag == "extLst":  # Its rules have formulas of their own.
            self.parser.StartElementHandler = None

    def _filled(self, tag: str) -> None:
        if self._row >= self.height:
            self.height = self._row + 1
        if self._column >= self.width:
            self.width = self._column + 1
        kind = self._cell.get("t")
        code = self._styles.get(self._cell.get("s", "0"))
        if code:
            self.survey.formats[self._place] = code
        if tag == "f":
            self._formula = True
            self.survey.errors[self._place] = UNCALCULATED
        elif tag == "is":
            self.survey.errors.pop(self._place, None)
        elif self._formula or kind == "e" or (kind == "s" and self._long_texts):
            self._text = []
            self.parser.CharacterDataHandler = self._text.append
            self.parser.EndElementHandler = self._value

    def _value(self, _: str) -> None:
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        kind = self._cell.get("t", "n")
        value = "".join(self._text).strip()
        if kind == "e":
            self.survey.errors[self._place] = value or "#error"
        elif kind == "s":
            self.copied += self._long_texts.get(value, 0)
        unset = ("", "0") if self._stale else ("",)
        if kind != "e" and (kind != "n" or value not in unset):
            self.survey.errors.pop(self._place, None)
