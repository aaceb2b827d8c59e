"""Workbooks into grids, refusing the corrupt and the oversized before they are unpacked."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.parsers import expat

from sparopt.errors import InputError, require
from sparopt.tables.table import Grid

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_EXPANSION = 200
MAX_CELLS = 30_000_000

_CELL = re.compile(rb"""<(?:\w+:)?c\b[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_FAR_CELL = re.compile(rb"""\br=["'](?:[A-Z]{2,}\d{5}|[A-Z]{3,}\d|[A-Z]\d{8})""")
_ERROR_CELL = re.compile(rb"""<c r="([A-Z]+)(\d+)"[^>]*\bt="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)""")


def read_workbook(path: Path, wanted: Callable[[list[str]], list[str]]) -> dict[str, Grid]:
    """The grids of the sheets that `wanted` picks from the names of all."""
    from python_calamine import CalamineWorkbook

    size = path.stat().st_size
    require(size <= MAX_FILE_BYTES, f"{path.name}: larger than {MAX_FILE_BYTES // 10**6} MB; use CSV files")
    try:
        if zipfile.is_zipfile(path):
            _check_archive(path, size)
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        sheets = {name: book.get_sheet_by_name(name) for name in wanted(book.sheet_names)}
        grids = {}
        for name, sheet in sheets.items():
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            for row, column, text in _error_cells(path, name):
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text
            grids[name] = Grid(f"{path.name}, sheet {name}", rows, workbook=True)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # The reader's panics are not Exceptions.
        raise InputError(
            f"{path.name}: not a readable workbook ({error}); it may be damaged or have a password"
        ) from None
    return grids


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_archive(path: Path, size: int) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        require(
            unpacked <= min(MAX_UNPACKED_BYTES, max(MAX_EXPANSION * size, 20_000_000)),
            f"{path.name}: {size:,} bytes would unpack to {unpacked:,}, which is too much; use CSV files",
        )
        for member in archive.infolist():
            try:
                content = archive.read(member)  # Stops at the declared size, and checks the checksum.
            except zlib.error as error:
                raise zipfile.BadZipFile(error) from None
            cells = _ods_cells(content) if member.filename == "content.xml" else _xlsx_cells(content)
            require(
                cells <= MAX_CELLS,
                f"{path.name}: a sheet spans {cells:,} cells, and the limit is {MAX_CELLS:,}; "
                "delete any stray cell far from the table",
            )


def _xlsx_cells(content: bytes) -> int:
    """The reader allocates the whole rectangle up to the farthest cell that holds something."""
    if not _FAR_CELL.search(content):
        return 0
    cells = _CELL.findall(content)
    columns = max(map(_column_number, {letters for letters, _ in cells}), default=0)
    return columns * max((int(row) for _, row in cells), default=0)


def _ods_cells(content: bytes) -> int:
    """As above, where one element may stand for a million repeated rows."""
    row = column = height = width = largest = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width, largest
        if tag == "table:table":
            row = height = width = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                height, width = row, max(width, column)
                largest = max(largest, height * width)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.Parse(content, True)
    return largest


def _error_cells(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Cells such as #N/A in an .xlsx sheet, which the reader would pass on as blanks."""
    if not zipfile.is_zipfile(path):
        return
    from xml.etree import ElementTree

    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        attributes = next(each.attrib for each in sheets if each.get("name") == sheet)
        link = next(value for key, value in attributes.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if b't="e"' in content:
        for letters, row, text in _ERROR_CELL.findall(content):
            yield int(row) - 1, _column_number(letters) - 1, text.decode()
