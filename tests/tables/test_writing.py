import tempfile
import zipfile

import highspy
import pandas as pd
import pytest
import xlsxwriter

import sparopt
from sparopt.errors import Findings
from sparopt.tables.files.writing import replacing, write_csv
from sparopt.tables.loading import load_table
from sparopt.tables.schema import PLAN
from tests.support import MODELS, close

NAMES = [
    *("=cmd()", "+1", "-1", "@a", '="007"', "007", "7", "1e5", "TRUE", "NA", "#N/A", "2024-01-02", "{=1}"),
    *(
        "<script>",
        "<r><t>a</t></r>",
        "a&amp;b",
        "[bold]",
        "http://a",
        "_x0041_",
        "'a",
        "'=a",
        '"a"',
        "Ölpumpe",
    ),
    *("a\tb", "a\nb", "a\rb", "a\r\nb", "a\x07b", "a;b;c;d;e;f;g;h", "a,b", "part", "Note: a", "Total"),
]


def plan_of(names, site="main"):
    parts = pd.DataFrame({"part": names, "price": 1, "demand_per_year": 1, "lead_days": 1})
    model = sparopt.read({"parts": parts, "sites": pd.DataFrame({"site": [site]})})
    return model, pd.DataFrame(
        {"part": names, "site": site, "quantity": [1] * (len(names) - 1) + [len(names) - 1]}
    )


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_awkward_names_survive_a_round_trip_and_are_not_formulas(tmp_path):
    names = ["007", "=1+1", "'=1+1", "-5", "a,b", "a;b", '3" pipe', '3" , bent', "Ölpumpe", "NA"]
    write_csv(pd.DataFrame({"part": names, "site": "main", "quantity": 1}), tmp_path / "plan.csv")
    assert list(load_table(tmp_path / "plan.csv", PLAN, Findings())["part"]) == names
    assert "\n=" not in (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("site", ["main", "=1+1"])
def test_a_plan_reads_back_unchanged(tmp_path, suffix, site):
    model, plan = plan_of(NAMES, site)
    sparopt.evaluate(model, plan).write(path := tmp_path / f"plan{suffix}")
    assert sparopt.evaluate(model, path).plan.to_numpy().tolist() == plan.to_numpy().tolist()
    if suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            assert not any(
                b"<f>" in book.read(name) or b"<hyperlink" in book.read(name) for name in book.namelist()
            )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_empty_plan_reads_back(tmp_path, suffix):
    model, plan = plan_of(["A", "B"])
    sparopt.evaluate(model, plan[:0]).write(path := tmp_path / f"plan{suffix}")
    assert sparopt.evaluate(model, path).cost.total == 0


def test_a_plan_is_read_in_the_dialect_of_its_model(tmp_path, read):
    model = read("Teil;price", "A;1", columns={"Teil": "part", "quantity": "ignore"}, decimal="comma")
    (tmp_path / "plan.csv").write_text("Teil;quantity\nA;1.000\n")
    plan = load_table(tmp_path / "plan.csv", PLAN, Findings(), model._network.parts.instructions)
    assert plan.frame().to_numpy().tolist() == [["A", 1000]]


@pytest.mark.parametrize("name", ["parts.csv", "Stock.xlsx", "link.csv", "plan.csv"])
def test_an_output_never_replaces_an_input_or_becomes_one(tmp_path, read, name):
    model = read("part,price,demand_per_year,lead_days", "A,1,1,1")
    (tmp_path / "plan.csv").write_text("part,quantity\nA,1\n")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "parts.csv")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(sparopt.InputError, match="choose another name"):
        sparopt.evaluate(model, tmp_path / "plan.csv").write(tmp_path / name)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_template_is_the_same_in_a_workbook_and_is_not_written_twice(tmp_path):
    book, folder = (sparopt.read(sparopt.init(tmp_path / name)) for name in ("model.xlsx", "model"))
    assert book.warnings == folder.warnings == ()
    for name, table in folder.tables.items():
        pd.testing.assert_frame_equal(book.tables[name], table)
    for name in ("model.xlsx", "model"):
        with pytest.raises(sparopt.InputError, match="choose another"):
            sparopt.init(tmp_path / name)


@pytest.mark.parametrize("name", ["milp.lp", "milp.LP", "milp.mps"])
def test_another_solver_finds_the_known_optimum_in_a_written_formulation(tmp_path, capfd, name):
    sparopt.formulate(MODELS / "shared-motor", availability=0.9).write(tmp_path / name)
    assert capfd.readouterr() == ("", "")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str((tmp_path / name).rename(tmp_path / name.lower())))
    highs.run()
    assert highs.getObjectiveValue() == close(37_180)  # By brute force.


def test_a_name_that_the_system_refuses_is_bad_input(tmp_path):
    for write in (sparopt.init, sparopt.check(MODELS / "shared-motor").write):
        with pytest.raises(sparopt.InputError):
            write(tmp_path / f"{'a' * 300}.xlsx")


def test_an_interrupted_workbook_leaves_no_temporary_file(tmp_path, monkeypatch):
    def interrupt(book):
        for page in book.worksheets():
            page._opt_close()
        raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(xlsxwriter.Workbook, "close", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sparopt.init(tmp_path / "model.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("folder", ["new/deeper", "."])
def test_a_model_that_fails_to_be_written_leaves_nothing(tmp_path, monkeypatch, failure, folder):
    (tmp_path / "notes.txt").write_text("mine")
    write = pd.DataFrame.to_csv

    def failing(frame, *arguments, **options):
        if "price" in frame:
            raise failure
        return write(frame, *arguments, **options)

    with monkeypatch.context() as patch, pytest.raises((sparopt.InputError, KeyboardInterrupt)):
        patch.setattr(pd.DataFrame, "to_csv", failing)
        sparopt.init(tmp_path / folder)
    assert [each.name for each in tmp_path.iterdir()] == ["notes.txt"]
    sparopt.read(sparopt.init(tmp_path / folder))
