"""Workbooks into grids, refusing the corrupt and the oversized before they are unpacked."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import ZipFile

from sparopt.errors import InputError, require
from sparopt.tables.table import Grid, Padded, Percentage
from sparopt.tables.workbooks.ods import survey_ods
from sparopt.tables.workbooks.survey import MAX_FILE_BYTES, OversizedError, Survey, check_unpacked
from sparopt.tables.workbooks.xls import SIGNATURE, survey_xls
from sparopt.tables.workbooks.xlsx import survey_xlsx

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


def read_workbook(path: Path, wanted: Callable[[list[str]], list[str]]) -> dict[str, Grid]:
    """The grids of the sheets that `wanted` picks from the names of all."""
    from python_calamine import CalamineWorkbook

    small = path.stat().st_size <= MAX_FILE_BYTES
    require(small, f"{path.name}: larger than {MAX_FILE_BYTES // 10**6} MB; use CSV files")
    data = path.read_bytes()
    require(
        data.startswith((b"PK", SIGNATURE)),
        f"{path.name}: not a workbook, despite its name; open it in a spreadsheet and save it as .xlsx",
    )
    try:
        survey_of = _surveyor(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {}
        for name in wanted(book.sheet_names):
            survey = survey_of(book.sheet_names.index(name))
            rows = _rows(book.get_sheet_by_name(name), survey)
            grids[name] = Grid(f"{path.name}, sheet {name.strip()}", rows, workbook=True)
    except (InputError, KeyboardInterrupt):
        raise
    except OversizedError as error:
        raise InputError(f"{path.name}: {error}") from None
    except BaseException as error:  # The reader's panics are not Exceptions.
        raise InputError(
            f"{path.name}: not a readable workbook ({error}); it may be damaged or have a password"
        ) from None
    return grids


def _surveyor(data: bytes) -> Callable[[int], Survey]:
    """A sheet's survey by its position. The reader loads .xls and .ods whole, so these are checked whole."""
    if data.startswith(SIGNATURE):
        return survey_xls(data).__getitem__
    archive = ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
    for member in archive.infolist():
        with archive.open(member) as stream:  # Stops at the declared size, and checks the checksum.
            while stream.read(1 << 20):
                pass
    if "content.xml" in archive.namelist():
        return survey_ods(archive.read("content.xml"), len(data)).__getitem__
    return lambda sheet: survey_xlsx(archive, sheet, len(data))


def _rows(sheet: "CalamineSheet", survey: Survey) -> list[list[Any]]:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.height else []

    def inside(row: int, column: int) -> bool:
        return row < len(rows) and column < len(rows[row])

    for (row, column), text in survey.errors.items():
        if inside(row, column):
            rows[row][column] = text
    for row, column in survey.percentages:
        if inside(row, column) and type(rows[row][column]) in (int, float):
            rows[row][column] = Percentage(rows[row][column])
    for (row, column), digits in survey.padded.items():
        if inside(row, column) and type(rows[row][column]) in (int, float):
            rows[row][column] = Padded(rows[row][column])
            rows[row][column].digits = digits
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and inside(top, left):  # Merged down a column, a cell speaks for each of its rows.
            for cells in rows[top + 1 : bottom + 1]:
                cells[left] = rows[top][left]
    return rows
