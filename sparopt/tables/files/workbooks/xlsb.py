"""Surveying an .xlsb workbook, whose members are streams of records ([MS-XLSB]).

No library gives its error cells and number formats, or its size before it is loaded.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from struct import pack, unpack_from

from sparopt.tables.files.workbooks.limits import check_span, check_unpacked
from sparopt.tables.files.workbooks.number_formats import meaningful_styles
from sparopt.tables.files.workbooks.package import Package
from sparopt.tables.files.workbooks.survey import ERRORS, Survey

_ROW = 0
_BLANK = 1
_SHARED = 7
_LAST_CELL = 11
_TEXT_ITEM = 19
_FORMAT = 44
_STYLE = 47
_DIMENSIONS = 148
_SHEET = 156
_MERGED = 176
_CELL_STYLES = 617
_ERROR_CELLS = (3, 11)
_SHORT_CELLS = range(12, 19)  # They leave out their column, and the reader passes over them.


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each record's kind and body. Its kind and its length are each written seven bits to a byte."""
    at = 0
    while at < len(stream):
        numbers = []
        for _ in range(2):
            number = shift = 0
            while stream[at] & 0x80:
                number = number | (stream[at] & 0x7F) << shift
                shift = shift + 7
                at = at + 1
            numbers.append(number | stream[at] << shift)
            at += 1
        yield numbers[0], stream[at : at + numbers[1]]
        at += numbers[1]


def _seven_bits(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _seven_bits(number >> 7)


def _in_full(stream: bytes) -> bytes:
    """Return the sheet with each short cell as the full one, which has the column after the last."""
    whole = bytearray()
    column = -1
    for kind, body in _records(stream):
        if kind in _SHORT_CELLS:
            kind = kind - _SHORT_CELLS.start + _BLANK
            body = pack("<I", column + 1) + body
        if kind <= _LAST_CELL:
            column = -1 if kind == _ROW else unpack_from("<I", body)[0]
        whole += _seven_bits(kind) + _seven_bits(len(body)) + body
    return bytes(whole)


def _text(body: bytes, at: int) -> str:
    return body[at + 4 : at + 4 + 2 * unpack_from("<I", body, at)[0]].decode("utf-16-le", "replace")


class XlsbSurveyor:
    def __init__(self, package: Package, size: int) -> None:
        self._package = package
        self._size = size
        links = package.links(package.workbook)
        self._paths = [
            links.get(_text(body, 8), ("", ""))[1]
            for kind, body in _records(package.read(package.workbook))
            if kind == _SHEET
        ]

    @cached_property
    def _styles(self) -> dict[int, str]:
        styles: list[int] = []
        codes = {}
        for kind, body in _records(self._package.beside_workbook("styles")):
            if kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = _text(body, 2)
            elif kind == _CELL_STYLES:  # Named styles come before these.
                styles = []
            elif kind == _STYLE:
                styles.append(unpack_from("<H", body, 2)[0])
        return meaningful_styles(styles, codes)

    @cached_property
    def _text_lengths(self) -> dict[int, int]:
        shared = _records(self._package.beside_workbook("sharedStrings"))
        return dict(enumerate(len(body) // 2 for kind, body in shared if kind == _TEXT_ITEM))

    def __call__(self, sheet: int) -> Survey:
        return self._survey(self._paths[sheet], self._package.read(self._paths[sheet]))

    def _survey(self, path: str, stream: bytes) -> Survey:
        survey = Survey()
        row = 0
        height = 0
        width = 0
        copied = 0
        for kind, body in _records(stream):
            if kind == _ROW:
                row = unpack_from("<I", body)[0]
            elif _BLANK < kind <= _LAST_CELL:
                column, style = unpack_from("<II", body)
                height = max(height, row + 1)
                width = max(width, column + 1)
                if kind in _ERROR_CELLS:
                    survey.errors[row, column] = ERRORS.get(body[8], "#error")
                elif kind == _SHARED:
                    copied += self._text_lengths.get(unpack_from("<I", body, 8)[0], 0)
                elif code := self._styles.get(style & 0xFFFFFF):
                    survey.formats[row, column] = code
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<4I", body)
                survey.merged.append(((top, left), (bottom, right)))
            elif kind == _DIMENSIONS:
                top, bottom, left, right = unpack_from("<4I", body)
                if top > bottom or left > right:
                    raise ValueError("a sheet ends before it starts")
            elif kind in _SHORT_CELLS:
                stream = _in_full(stream)
                return replace(self._survey(path, stream), mended={path: stream})
        check_span(height, width)
        check_unpacked(copied, self._size)
        return survey
