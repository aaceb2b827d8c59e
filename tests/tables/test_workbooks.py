"""Workbooks as planners keep them, and those that must be refused.

The files in data/ are made-up lists that LibreOffice saved in each format, or SheetJS (list* and .xlsb).
"""

import io
import struct
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import sparopt

DATA = Path(__file__).parent / "data"
FORMATS = pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])


@pytest.fixture
def book(tmp_path):
    return xlsxwriter.Workbook(tmp_path / "model.xlsx")


def sheet(book, name, *rows):
    page = book.add_worksheet(name)
    for n, row in enumerate(rows):
        page.write_row(n, 0, row)
    return page


def saved(book):
    book.close()
    return book.filename


def edited(source, folder, member, edit):
    """A copy of a zipped workbook with one member changed."""
    with (
        zipfile.ZipFile(io.BytesIO(source.read_bytes())) as old,
        zipfile.ZipFile(folder / source.name, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == member else old.read(name))
    return folder / source.name


@FORMATS
def test_a_planners_workbook(suffix):
    model = sparopt.read(DATA / f"planner{suffix}")
    assert model.tables["parts"].to_dict("list") == {
        "part": ["1001", "007"],
        "price": [1234.5, 20],
        "repair_days": [14, 7],
        "scrap_fraction": [0.05, 0.1],
        "lead_days": [182.5, 365],
    }
    assert list(model.tables["history"].period) == ["2024-01", "2024-02"] * 2
    assert list(model._network.tables["stock"]["part"]) == ["1001", "007"]
    ignored, total = model.warnings
    assert '"Read me" is not a model table' in ignored
    assert "row 7: left out as a total" in total


@FORMATS
def test_an_error_cell_is_not_a_blank(suffix):
    with pytest.raises(sparopt.InputError, match=r'row 3, repair_days: "#\S+" is not a number'):
        sparopt.read(DATA / f"lookup{suffix}")


@pytest.mark.parametrize("name", ["list.xlsb", "list-xml.xls", "list-html.xls"])
def test_binary_workbooks_and_markup_named_xls(name):
    model = sparopt.read(DATA / name)
    assert model.tables["parts"].to_dict("list") == {
        "part": ["Résistance", "000-0007"],
        "price": [1234.5, 20],
        "scrap_fraction": [0.05, 0.1],
        "lead_days": [30, 45],
    }
    assert list(model.tables["history"].failures) == [3, 0, 1, 2]


def test_an_error_cell_in_a_binary_workbook():
    with pytest.raises(sparopt.InputError, match='sheet Export, row 3, repair_days: "#N/A" is not a number'):
        sparopt.read(DATA / "lookup.xlsb")


def test_a_stray_cell_in_a_binary_workbook(tmp_path):
    def far(records):
        last_row, first_cell = b"\x00\x19" + struct.pack("<I", 2), b"\x06\x0e" + struct.pack("<I", 0)
        records = records.replace(last_row, b"\x00\x19" + struct.pack("<I", 1_000_000))
        return records.replace(first_cell, b"\x06\x0e" + struct.pack("<I", 1000))

    with pytest.raises(sparopt.InputError, match="stray cell"):
        sparopt.read(edited(DATA / "lookup.xlsb", tmp_path, "xl/worksheets/sheet2.bin", far))


def test_a_web_archive_as_sap_saves_it(tmp_path):
    (tmp_path / "export.mhtml").write_text(
        'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="x"\n\n--x\n'
        'Content-Type: text/html; charset="utf-8"\n\n<html><table><tr><td>Material</td><td>Price</td></tr>'
        "<tr><td>R&eacute;le</td><td>2.5</td></tr></table></html>\n--x--\n"
    )
    assert sparopt.read(tmp_path / "export.mhtml").tables["parts"].to_numpy().tolist() == [["Réle", 2.5]]


def test_a_chart_sheet_is_no_candidate(book):
    chart = book.add_chart({"type": "line"})
    chart.add_series({"values": "=List!$B$2:$B$2"})
    book.add_chartsheet("Chart").set_chart(chart)
    sheet(book, "List", ["part", "price", "lead_days", "demand_per_year"], ["A", 1, 2, 3])
    assert sparopt.read(saved(book)).warnings == ()


def test_a_formula_without_its_value_is_not_a_blank(book):
    sheet(book, "parts", ["part", "price", "weight"], ["A", 1, "=1+1"], ["B", 1, 1])
    path = saved(book)
    edited(
        path, path.parent, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</f><v>0</v>", b"</f><v/>")
    )
    with pytest.raises(sparopt.InputError, match=r"row 2, weight: .*formula saved without its value"):
        sparopt.read(path)


def test_under_a_percent_header_each_cell_is_what_it_shows(book):
    page = sheet(book, "List", ["part", "price", "Scrap %"], ["A", 1, 5], ["B", 1, 0.5], ["C", 1], ["D", 1])
    page.write(3, 2, 0.5, book.add_format({"num_format": "0.0%"}))
    page.write(4, 2, 0.5, book.add_format({"num_format": '0.0"%"'}))
    assert list(sparopt.read(saved(book)).tables["parts"].scrap_fraction) == [0.05, 0.005, 0.5, 0.005]


def test_a_merged_cell_speaks_for_each_of_its_rows(book):
    sheet(book, "parts", ["part", "price"], ["A", 1])
    sheet(book, "sites", ["site", "parent"], ["depot"], ["north"], ["south"]).merge_range("B3:B4", "depot")
    assert list(sparopt.read(saved(book)).tables["sites"].parent) == ["", "depot", "depot"]


def test_typed_cells_as_identifiers(book):
    sheet(book, "parts", ["part", "price"], [1, 1], [True, 1], [5340012345678, 1], [1.5, 1])
    assert list(sparopt.read(saved(book)).tables["parts"].part) == ["1", "TRUE", "5340012345678", "1.5"]


@FORMATS
def test_a_workbook_that_is_cut_short(tmp_path, suffix):
    data = (DATA / f"planner{suffix}").read_bytes()
    for length in (0, 20, 600, len(data) // 2):
        (path := tmp_path / f"model{suffix}").write_bytes(data[:length])
        with pytest.raises(sparopt.InputError, match=rf"model\{suffix}: not a (readable )?workbook"):
            sparopt.read(path)


def test_an_oversized_file(tmp_path):
    with (tmp_path / "model.xlsx").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(sparopt.InputError, match="larger than 200 MB"):
        sparopt.read(tmp_path / "model.xlsx")


def test_a_workbook_that_unpacks_to_far_more_than_its_size(tmp_path):
    path = edited(DATA / "lookup.xlsx", tmp_path, "xl/styles.xml", lambda xml: xml + b" " * 21_000_000)
    with pytest.raises(sparopt.InputError, match="would unpack to"):
        sparopt.read(path)


def test_one_long_text_in_many_cells(book):
    sheet(book, "parts", *[["x" * 30_000]] * 1000)
    with pytest.raises(sparopt.InputError, match="would unpack to"):
        sparopt.read(saved(book))


@pytest.mark.parametrize("cells", [["XFD1048576"], ["ZZ1", "A1000000"]])
def test_stray_cells_far_from_the_table(book, cells):
    page = sheet(book, "parts", ["part", "price"], ["A", 1])
    for cell in cells:
        page.write(cell, 1)
    with pytest.raises(sparopt.InputError, match="stray cell"):
        sparopt.read(saved(book))


def test_a_row_repeated_without_end(tmp_path):
    row = b"<table:table-row "
    repeated = row + b'table:number-rows-repeated="999999999" '
    path = edited(DATA / "lookup.ods", tmp_path, "content.xml", lambda xml: xml.replace(row, repeated, 1))
    with pytest.raises(sparopt.InputError, match="a sheet spans"):
        sparopt.read(path)


def test_an_xls_sheet_that_claims_a_vast_size(tmp_path):
    data = (DATA / "lookup.xls").read_bytes()
    true, claimed = (struct.pack("<HHII", 0x200, 14, 0, rows) for rows in (3, 2**31))
    (tmp_path / "model.xls").write_bytes(data.replace(true, claimed))
    with pytest.raises(sparopt.InputError, match="a sheet spans"):
        sparopt.read(tmp_path / "model.xls")


@FORMATS
def test_a_part_number_keeps_the_zeros_that_its_format_shows(suffix):
    model = sparopt.read(DATA / f"padded{suffix}")
    assert model.tables["parts"].to_dict("list") == {"part": ["007", "1234", "8"], "price": [5, 6, 7]}
    assert list(model._network.tables["stock"]["part"]) == ["007"]
    assert list(model.tables["history"].period) == ["1", "2"] * 3
