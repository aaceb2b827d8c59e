"""The same model from every kind of source, and sources that cannot be read."""

import pandas as pd
import pytest

import sparopt
from tests.support import MODELS, ROOT, close, frames, model_plan, model_tables, printed, write_texts

TEXT = "part,price,demand_per_year,lead_days\nRésistance,10,2,365\n007,20,3,365\n"


def backorders(source):
    return sparopt.evaluate(sparopt.read(source), model_plan("three-echelons")).backorders


def test_dataframes():
    assert backorders(model_tables("three-echelons")) == printed("2.5099949")


def test_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "model.xlsx", engine="xlsxwriter") as book:
        for name, table in model_tables("three-echelons").items():
            table.to_excel(book, sheet_name=name.title(), index=False)
    assert backorders(tmp_path / "model.xlsx") == printed("2.5099949")


def test_semicolons_and_decimal_commas(tmp_path):
    for name, table in model_tables("three-echelons").items():
        table.to_csv(tmp_path / f"{name}.csv", index=False, sep=";", decimal=",")
    assert backorders(tmp_path) == printed("2.5099949")


def test_a_single_file_or_dataframe_is_the_parts_table():
    path = MODELS / "barlow-proschan" / "parts.csv"
    for source in (path, str(path), pd.read_csv(path), pd.read_csv(path, index_col="part")):
        assert sparopt.evaluate(sparopt.read(source)).backorders == close(1 + 3 + 1.8 + 2)


def test_reading_leaves_the_dataframes_alone():
    tables = model_tables("three-echelons")
    sparopt.read(tables)
    for name, table in model_tables("three-echelons").items():
        pd.testing.assert_frame_equal(tables[name], table)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    (tmp_path / "parts.csv").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert list(sparopt.read(tmp_path).tables["parts"].part) == ["Résistance", "007"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("parts.csv", b""),
        ("parts.csv", b"part,price\n"),
        ("parts.csv", b'part,price\n"A,1\nB,2\n'),
        ("parts.csv", b"part,price,price\nA,1,2\n"),
        ("parts.csv", bytes(range(256))),
        ("parts.xlsx", b"not a workbook"),
    ],
)
def test_an_unreadable_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(sparopt.InputError, match=name):
        sparopt.read(tmp_path / name)


def test_a_missing_model(tmp_path):
    with pytest.raises(sparopt.InputError, match="nowhere"):
        sparopt.read(tmp_path / "nowhere")
    with pytest.raises(sparopt.InputError, match=r"parts\.csv"):
        sparopt.read(tmp_path)


def test_a_misspelt_table_suggests_the_nearest(tmp_path):
    texts = {"parts": "part,price,demand_per_year,lead_days A,1,1,1", "stok": "part,site A,main"}
    (warning,) = sparopt.read(write_texts(tmp_path, **texts)).warnings
    assert 'did you mean "stock"' in warning
    with pytest.raises(sparopt.InputError, match='did you mean "stock"'):
        sparopt.read(frames(**texts))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
def test_delimiters_and_careless_file_names(tmp_path, delimiter):
    (tmp_path / " PARTS .CSV").write_text(TEXT.replace(",", delimiter), encoding="utf-8")
    assert list(sparopt.read(tmp_path).tables["parts"].price) == [10, 20]


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Насос масляный"), ("cp1250", "Łożysko")])
def test_a_code_page_is_guessed_aloud_or_given(tmp_path, encoding, name):
    (tmp_path / "parts.csv").write_bytes(TEXT.replace("Résistance", name).encode(encoding))
    assert "--encoding" in sparopt.read(tmp_path).warnings[0]
    model = sparopt.read(tmp_path, encoding=encoding)
    assert (model.tables["parts"].part[0], model.warnings) == (name, ())


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "parts.csv").write_bytes(TEXT.replace("007", "Ölpumpe").encode() + b"caf\xe9,1,1,1\n")
    model = sparopt.read(tmp_path)
    assert list(model.tables["parts"].part) == ["Résistance", "Ölpumpe", "café"]
    assert model.warnings[0].startswith("parts.csv, row 4: stray bytes")


def test_a_misspelt_site_in_the_only_fleet_row_is_the_only_error():
    tables = frames(
        parts="part,price,mtbf_hours,lead_days A,1,100,1",
        fleet="site,system,count,hours_per_year mian,jet,1,1",
        structure="parent,part jet,A",
    )
    with pytest.raises(sparopt.InputError, match='did you mean "main"') as caught:
        sparopt.read(tables)
    assert len(caught.value.problems) == 1


def test_the_raf_workbook_reads_like_its_csv():
    path = ROOT.parent / "shared" / "data" / "raf-demand.xls"
    if not path.exists():
        pytest.skip(f"{path} is absent")
    book, text = sparopt.read(path).tables, sparopt.read(path.with_suffix(".csv")).tables
    assert len(book["history"]) == 420_000
    for name in text:
        pd.testing.assert_frame_equal(book[name], text[name])
