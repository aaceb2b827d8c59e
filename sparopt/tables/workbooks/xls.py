"""Surveying an .xls workbook: a stream of records ([MS-XLS]) inside a compound file ([MS-CFB])."""

from collections.abc import Iterator, Sequence
from struct import unpack, unpack_from

from sparopt.tables.workbooks.survey import Survey, check_span, telling_styles

SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")
_LAST_SECTOR = 0xFFFFFFFA
_END, _PASSWORD, _SHEET, _STYLE, _FORMAT, _DIMENSIONS = 0x0A, 0x2F, 0x85, 0xE0, 0x41E, 0x200
_FORMULA, _FLAG_OR_ERROR, _NUMBERS = 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _FLAG_OR_ERROR, _NUMBERS, 0xFD, 0x203, 0x204, 0x27E}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def survey_xls(data: bytes) -> list[Survey]:
    stream = _workbook_stream(data)
    starts, styles, codes = [], [], {}
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("it is encrypted")
        if kind == _SHEET:
            starts.append(unpack_from("<I", body)[0])
        elif kind == _STYLE:
            styles.append(unpack_from("<H", body, 2)[0])
        elif kind == _FORMAT:
            wide = body[4:5] == b"\1"
            codes[unpack_from("<H", body)[0]] = body[5:].decode("utf-16-le" if wide else "latin-1", "replace")
    if len(set(starts)) < len(starts):
        raise ValueError("its sheets overlap")
    shown = telling_styles(styles, codes)
    return [_survey_sheet(stream, start, shown) for start in starts]


def _survey_sheet(stream: bytes, start: int, shown: dict[int, int]) -> Survey:
    survey, height, width = Survey(), 0, 0
    for kind, body in _records(stream, start):
        if kind == _DIMENSIONS and len(body) == 14:
            top, bottom, left, right = unpack_from("<IIHH", body)
            if top > bottom or left > right:
                raise ValueError("a sheet ends before it starts")
            check_span(bottom, right)
        elif kind in _CELLS:
            row, column, style = unpack_from("<HHH", body)
            cells = len(body) // 6 - 1 if kind == _NUMBERS else 1
            height, width = max(height, row + 1), max(width, column + cells)
            if kind == _FLAG_OR_ERROR and body[7]:
                survey.errors[row, column] = _ERRORS.get(body[6], "#error")
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                survey.errors[row, column] = _ERRORS.get(body[8], "#error")
            elif shown:
                used = unpack_from("<" + "H4x" * cells, body, 4) if kind == _NUMBERS else (style,)
                for n, each in enumerate(used, column):
                    if each in shown:
                        survey.note_style((row, n), shown[each])
    check_span(height, width)
    return survey


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at < len(stream):
        kind, length = unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length
    raise ValueError("it is cut short")


def _workbook_stream(data: bytes) -> bytes:
    size = 1 << unpack_from("<H", data, 30)[0]
    tables, directory, _, cutoff, small_table, small_tables, index, indexes = unpack_from("<8I", data, 44)
    if size not in (512, 4096) or (tables + small_tables + indexes) * size > len(data):
        raise ValueError("its header is damaged")
    sectors, listed = data[size:], list(unpack_from("<109I", data, 76))
    for _ in range(indexes):
        *more, index = _integers(sectors[index * size : (index + 1) * size])
        listed += more
    following = _integers(b"".join(sectors[n * size : (n + 1) * size] for n in listed[:tables]))
    entries = _chain(sectors, size, following, directory)
    for at in range(0, len(entries), 128):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0] in ("Workbook", "Book"):
            first, length = unpack_from("<II", entries, at + 116)
            if length > len(data):
                raise ValueError("it is cut short")
            if length >= cutoff:
                return _chain(sectors, size, following, first)[:length]
            small = _chain(sectors, size, following, unpack_from("<I", entries, 116)[0])
            return _chain(small, 64, _integers(_chain(sectors, size, following, small_table)), first)[:length]
    raise ValueError("it holds no sheets")


def _integers(data: bytes) -> Sequence[int]:
    return unpack(f"<{len(data) // 4}I", data)


def _chain(sectors: bytes, size: int, following: Sequence[int], sector: int) -> bytes:
    pieces: dict[int, bytes] = {}
    while sector <= _LAST_SECTOR:
        if sector in pieces or sector >= len(following):
            raise ValueError("its sectors are out of order")
        pieces[sector] = sectors[sector * size : (sector + 1) * size]
        sector = following[sector]
    return b"".join(pieces.values())
