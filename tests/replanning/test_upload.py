"""The ERP upload is as steady as the plan, and can hold only the rows that change."""

import openpyxl
import pandas as pd
import pytest

import sparopt
from tests.support import frames

HEADER = "part,price,demand_per_year,lead_days,on_hand,order_quantity"
DECEMBER = f"{HEADER} seal,20,60,30,40, belt,90,12,60,1, pump,900,3,90,0, fan,150,24,20,0, rod,70,0.2,9,0,3"
JANUARY = DECEMBER.replace("fan,150,24", "fan,150,60").replace("belt,90,12", "belt,90,10")
ASKED = {"backorders": 0.5, "gap": 0}


def model(parts, erp=None):
    return sparopt.read(frames(parts=parts), erp=erp)


def rows(upload):
    return {tuple(row) for row in upload.to_numpy().tolist()}


def written(result, path):
    result.write(path)
    return path


@pytest.mark.parametrize("erp", [None, "sap", "maximo"])
@pytest.mark.parametrize("stored", [False, True], ids=["result", "workbook"])
def test_the_changed_rows_turn_the_old_upload_into_the_new(erp, stored, tmp_path):
    before = sparopt.solve(model(DECEMBER, erp), **ASKED)
    previous = written(before, tmp_path / "old.xlsx") if stored else before
    whole = sparopt.solve(model(JANUARY, erp), previous=previous, **ASKED).erp_upload
    changed = sparopt.solve(model(JANUARY, erp), previous=previous, changed_only=True, **ASKED).erp_upload
    assert 0 < len(changed) < len(whole)
    assert rows(changed) == rows(whole) - rows(before.erp_upload)


def test_the_upload_is_held_back_from_its_own_old_levels():
    """The seal's 40 owned units are in the plan, but were never in the upload."""
    before = sparopt.solve(model(DECEMBER), **ASKED)
    result = sparopt.solve(model(JANUARY), previous=before, max_changes=1, **ASKED)
    assert [row[0] for row in rows(result.erp_upload) - rows(before.erp_upload)] == ["fan"]
    assert result.erp_upload["maximum"][0] < 40


def test_the_upload_stays_where_only_the_stock_on_hand_has_moved():
    before = sparopt.solve(model(DECEMBER), **ASKED)
    used = model(DECEMBER.replace("30,40", "30,0"))
    result = sparopt.solve(used, previous=before, change_cost=100, changed_only=True, **ASKED)
    assert len(result.changes) and not len(result.erp_upload)
    assert "changes in 0 rows" in sparopt.solve(used, previous=before, change_cost=100, **ASKED).summary()


def test_a_bare_plan_stands_for_its_own_upload_and_the_summary_says_so():
    before = sparopt.solve(model(DECEMBER), **ASKED)
    result = sparopt.solve(model(DECEMBER), previous=before.plan, max_changes=0, **ASKED)
    assert result.erp_upload["maximum"][0] == 40
    assert "quantities are taken as the ERP system's levels" in result.summary()


def test_a_level_that_falls_to_nothing_is_uploaded():
    before = sparopt.solve(model(DECEMBER), **ASKED)
    idle = model(DECEMBER.replace("fan,150,24", "fan,150,0"))
    upload = sparopt.solve(idle, previous=before, changed_only=True, **ASKED).erp_upload
    assert upload.loc[upload["part"] == "fan", "maximum"].tolist() == [0]


def test_an_upload_that_needs_more_changes_than_the_plan_says_so():
    before = sparopt.solve(model(DECEMBER), **ASKED)
    busier = model(DECEMBER.replace("seal,20,60", "seal,20,180"))
    result = sparopt.solve(busier, previous=before, max_changes=0, **ASKED)
    (warning,) = [note for note in result.all_warnings() if note.code == "upload-over-the-limit"]
    assert warning.fields == {"rows": 1, "limit": 0}


def test_a_workbook_of_changed_rows_serves_next_month_but_is_never_taken_for_a_whole_upload(tmp_path):
    before = sparopt.solve(model(DECEMBER), **ASKED)
    result = sparopt.solve(model(JANUARY), previous=before, changed_only=True, **ASKED)
    path = written(result, tmp_path / "january.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
    assert len(sheets["ERP upload"]) == len(result.erp_upload)
    assert sheets["Changes"]["cause"].tolist() == result.changes["cause"].tolist()

    again = sparopt.solve(model(JANUARY), previous=path, changed_only=True, **ASKED)
    assert (len(again.changes), len(again.erp_upload), again.warnings) == (0, 0, result.warnings)
    assert (
        sparopt.evaluate(model(JANUARY), path).warnings == sparopt.evaluate(model(JANUARY), result).warnings
    )

    with pytest.raises(sparopt.InputError, match="ERP upload, all rows") as caught:
        sparopt.evaluate(model(JANUARY), f"{path}:ERP upload")
    assert caught.value.code == "changed-rows-only"
    assert sparopt.evaluate(model(JANUARY), f"{path}:ERP upload, all rows").backorders <= 0.5
    copied_out = sparopt.evaluate(model(JANUARY), sheets["ERP upload"])
    assert "plan-lacks-rows" in [warning.code for warning in copied_out.warnings]


def test_damaged_sheets_cost_only_what_they_would_have_told(tmp_path):
    path = written(sparopt.solve(model(DECEMBER), **ASKED), tmp_path / "old.xlsx")
    book = openpyxl.load_workbook(path)
    book["Inputs by site"]["C1"] = "notes"
    book["ERP upload"]["D2"] = "many"
    book.save(path)
    result = sparopt.solve(model(JANUARY), previous=path, **ASKED)
    assert set(result.changes["cause"]) == {""}
    assert {"stored-inputs-damaged", "previous-upload-unreadable"} <= {note.code for note in result.warnings}


@pytest.mark.parametrize(("change_cost", "saving"), [(10, 100 - 10), (150, None)])
def test_a_move_must_pay_for_its_change(change_cost, saving):
    """The east owns a unit that the west needs, and that would cost 100 to buy."""
    tables = frames(
        parts="part,price,lead_days seal,100,30",
        sites="site east west",
        demand="part,site,demand_per_year seal,west,1",
        stock="part,site,on_hand seal,east,1",
    )
    old = frames(plan="part,site,quantity seal,east,1 seal,west,1")["plan"]
    result = sparopt.solve(tables, fill_rate=0.9, previous=old, change_cost=change_cost)
    assert (result.reallocate_saving and result.reallocate_saving.amount) == saving
