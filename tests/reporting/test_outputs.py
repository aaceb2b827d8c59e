"""The workbook, the terminal and explain."""

import openpyxl
import pandas as pd
import pytest

import sparopt
from tests.support import frames, held, model_plan, model_tables


def test_the_workbook_has_its_sheets_and_reads_back(tmp_path):
    tables = model_tables("shared-motor")
    tables["stock"] = frames(s="part,site,on_hand bilge-pump,south,4 motor,north,1")["s"]
    result = sparopt.solve(tables, availability=0.95, reallocate=True, method="marginal")
    result.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert {"Summary", "Buy list", "Moves", "Stock by site", "Frontier"} <= set(book.sheetnames)
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    assert sparopt.evaluate(tables, tmp_path / "plan.xlsx", reallocate=True).cost == result.cost
    assert result.buy["cost"].sum() == result.cost.stock and len(result.moves)
    ledger = pd.concat(
        [
            tables["stock"].rename(columns={"on_hand": "quantity"}),
            result.stock.assign(quantity=result.stock["buy"]),
            result.moves.rename(columns={"to": "site"}),
            result.moves.rename(columns={"from": "site"}).assign(quantity=-result.moves["quantity"]),
        ]
    )
    assert ledger.groupby(["part", "site"])["quantity"].sum().loc[lambda units: units != 0].to_dict() == held(
        result
    )


def test_names_stay_text_in_the_terminal():
    parts = pd.DataFrame(
        {"part": ["[bold]x", "a\x1b[2Jb"], "price": 1, "demand_per_year": 5, "lead_days": 50}
    )
    summary = sparopt.solve(parts, fill_rate=0.9, method="marginal").summary()
    assert "[bold]x" in summary and "a\\x1b[2Jb" in summary and "\x1b" not in summary


@pytest.mark.parametrize("part", model_tables("three-echelons")["parts"]["part"])
def test_an_explanation_adds_up(part):
    model, plan = sparopt.read(model_tables("three-echelons")), model_plan("three-echelons")
    explained, base = sparopt.explain(model, part, plan), sparopt.evaluate(model, plan)
    stages = explained.pipeline[
        ["repair", "on_order", "transit", "waiting_for_parent", "waiting_for_sub_parts"]
    ]
    assert stages.sum(axis=1).tolist() == pytest.approx(explained.pipeline["pipeline"].tolist())
    for row in explained.one_unit.itertuples():
        extra = pd.DataFrame({"part": [part], "site": [row.site], "quantity": [row.units]})
        other = sparopt.evaluate(
            model, pd.concat([plan, extra]).groupby(["part", "site"], as_index=False).sum()
        )
        expected = other.cost.total - base.cost.total, 100 * (other.availability - base.availability)
        assert (row.cost, row.availability_points) == pytest.approx(expected, abs=1e-7)


def test_the_sources_of_demand():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days pump,9,1000,10 seal,1,4000,5",
        sites="site,parent,transit_days depot,, base,depot,2",
        fleet="site,system,count,hours_per_year base,tug,4,2000",
        structure="parent,part tug,pump pump,seal",
        repair="part,site,fraction pump,base,0.25",
    )
    assert sparopt.explain(tables, "seal").demand.to_numpy().tolist() == [
        ["depot", "repairs of pump", 1.5],
        ["depot", "orders from base", 0.5],
        ["base", "repairs of pump", 0.5],
    ]


def test_readiness_stands_beside_its_target():
    tables = frames(
        parts="part,price,mtbf_hours,lead_days,quantity a,10,1000,30,1",
        sites="site,parent,transit_days north,, south,north,1",
        fleet="site,system,count,hours_per_year,required,confidence north,s,10,900,10,0.7 south,s,10,900,,",
    )
    result = sparopt.solve(tables, readiness=0.8, confidence=0.95)
    assert result.groups[["required", "target_readiness"]].to_numpy().tolist() == [[10, 0.7], [8, 0.95]]
    assert set(result.shadow_prices.step) == {"one point of availability"}


def test_the_summary_sheet_holds_numbers(tmp_path):
    sparopt.solve(model_tables("shared-motor"), availability=0.9).write(tmp_path / "plan.xlsx")
    figures = dict(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values)
    assert (figures["Total cost"], figures["Gap"]) == (37_180, pytest.approx(0, abs=1e-4))  # By brute force.
