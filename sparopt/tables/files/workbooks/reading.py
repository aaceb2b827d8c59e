"""A file into grids, by its content rather than its name. The oversized is refused before it is unpacked."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

from sparopt.errors import Findings, InputError, file_note, require
from sparopt.tables.files.decoding import decode
from sparopt.tables.files.records import PARQUET_SIGNATURE, is_json, json_tables, parquet_rows
from sparopt.tables.files.text import text_grid
from sparopt.tables.files.workbooks.limits import MAX_CELLS, MAX_FILE_BYTES, OversizedError, check_unpacked
from sparopt.tables.files.workbooks.markup import declared_encoding, is_markup, open_markup
from sparopt.tables.files.workbooks.ods import open_ods
from sparopt.tables.files.workbooks.package import Package
from sparopt.tables.files.workbooks.survey import Rows, Sheets
from sparopt.tables.files.workbooks.xls import SIGNATURE, open_xls
from sparopt.tables.files.workbooks.xlsb import XlsbSurveyor
from sparopt.tables.files.workbooks.xlsx import XlsxSurveyor
from sparopt.tables.grid import Grid

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP = b"PK\x03\x04"


class Book:
    """A file's sheets, each read when it is first wanted. A text file has one, with no name."""

    def __init__(self, path: Path, encoding: str | None, findings: Findings) -> None:
        self.path = path
        self._grids: dict[str, Grid] = {}
        with path.open("rb") as file:
            packed = file.read(len(SIGNATURE)).startswith((_ZIP, SIGNATURE))
        named = path.suffix.strip().lower() in WORKBOOK_SUFFIXES
        small = path.stat().st_size <= MAX_FILE_BYTES or not (packed or named)
        text = f"larger than {MAX_FILE_BYTES // 10**6} MB; use CSV files"
        require(small, file_note(path.name, "too-large", text, limit=MAX_FILE_BYTES))
        data = path.read_bytes()
        if packed:
            with self._errors():
                self._sheets = open_xls(data) if data.startswith(SIGNATURE) else _open_zip(data)
        elif data.startswith(PARQUET_SIGNATURE) and data.endswith(PARQUET_SIGNATURE):
            self._sheets = self._of_records({"": parquet_rows(data, path.name, MAX_CELLS)})
        else:
            self._sheets = self._open_text(data, encoding, named, findings)
        self.names = list(self._sheets.visible)
        self.visible = [name for name in self.names if self._sheets.visible[name]]

    def _open_text(self, data: bytes, encoding: str | None, named: bool, findings: Findings) -> Sheets:
        no_workbook = file_note(
            self.path.name,
            "unreadable-file",
            "not a workbook, despite its name; open it and save it as .xlsx",
        )
        try:
            text = decode(data, self.path.name, encoding or declared_encoding(data), findings)
        except InputError:
            require(not named, no_workbook)
            raise
        if is_markup(text):
            with self._errors():
                return open_markup(text)
        if is_json(text):
            return self._of_records(json_tables(text, self.path.name))
        self._grids[""] = grid = text_grid(text, self.path.name)
        require(not named or any(len(row) > 1 for row in grid.rows), no_workbook)
        return Sheets({"": True}, lambda _: [])

    def _of_records(self, tables: dict[str, Rows]) -> Sheets:
        for name, rows in tables.items():
            self._grids[name] = Grid(f"{self.path.name}, {name}" if name else self.path.name, rows)
        return Sheets(dict.fromkeys(tables, True), lambda _: [])

    def grid(self, name: str) -> Grid:
        if name not in self._grids:
            with self._errors():
                rows = self._sheets.rows(name)
            self._grids[name] = Grid(f"{self.path.name}, sheet {name.strip()}", rows, workbook=True)
        return self._grids[name]

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except OversizedError as error:
            raise InputError(file_note(self.path.name, "too-large", str(error))) from None
        except BaseException as error:  # The reader's panics are not Exceptions.
            text = f"not a readable workbook ({error}); it may be damaged or have a password"
            raise InputError(file_note(self.path.name, "unreadable-file", text)) from None


def _open_zip(data: bytes) -> Sheets:
    archive = ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
    for member in archive.infolist():
        with archive.open(member) as stream:  # Stops at the declared size, and checks the checksum.
            while stream.read(1 << 20):
                pass
    if "content.xml" in archive.namelist():
        return open_ods(archive.read("content.xml"), len(data))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    package = Package(archive)
    survey_of = (XlsbSurveyor if package.workbook.endswith(".bin") else XlsxSurveyor)(package, len(data))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Rows:
        survey = survey_of(book.sheet_names.index(name))
        own = CalamineWorkbook.from_filelike(package.copy_with(survey.mended)) if survey.mended else book
        sheet = own.get_sheet_by_name(name)
        survey.merged += sheet.merged_cell_ranges or ()
        return survey.applied(sheet.to_python(skip_empty_area=False) if sheet.height else [])

    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return Sheets({sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in listed}, rows)
