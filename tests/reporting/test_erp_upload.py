"""The ERP upload, loaded as each system would load it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import sparopt

PARTS = pd.DataFrame(
    {
        "part": ["007", "B", "C", "D"],
        "price": [900, 40, 5, 20_000],
        "lead_days": [60, 30, 45, 90],
        "demand_per_year": [4, 30, 200, 0.05],
        "order_quantity": [1, 1, 25, 1],
        "on_hand": [30, 0, 0, 0],
    }
)


def backorders(reorder_at, lots):
    """An order of `lots` is placed at this position, which is then even over the positions above it."""
    total, demand = 0.0, np.arange(400)
    for mean, point, lot in zip(
        PARTS["demand_per_year"] * PARTS["lead_days"] / 365, reorder_at, lots, strict=True
    ):
        positions = np.arange(point + 1, point + lot + 1)[:, None]
        total += (np.maximum(demand - positions, 0) @ poisson.pmf(demand, mean)).mean()
    return total


def uploaded(tmp_path, erp, parts=PARTS, **targets):
    model = sparopt.read(parts, erp=erp)
    sparopt.solve(model, **targets).write(tmp_path / "plan.xlsx")
    return model, pd.read_excel(tmp_path / "plan.xlsx", "ERP upload", dtype={0: str}, engine="calamine")


def promised():
    return sparopt.solve(PARTS, backorders=0.2, from_scratch=True)


def test_sap_orders_below_its_reorder_point(tmp_path):
    _, sheet = uploaded(tmp_path, "sap", backorders=0.2)
    lots = np.where(sheet["DISLS"] == "FX", sheet["BSTFE"], sheet["MABST"] - sheet["MINBE"] + 1)
    assert backorders(sheet["MINBE"] - 1, lots) == pytest.approx(promised().backorders)


def test_maximo_orders_at_its_minimum(tmp_path):
    _, sheet = uploaded(tmp_path, "maximo", backorders=0.2)
    assert backorders(sheet["MINLEVEL"], sheet["ORDERQTY"]) == pytest.approx(promised().backorders)
    assert list(sheet["MINLEVEL"])[-1] == -1


def test_maximo_keeps_reordering_a_part_whose_plan_waits_for_a_request(tmp_path):
    parts = PARTS.assign(order_quantity=[1, 1, 25, 3])
    _, sheet = uploaded(tmp_path, "maximo", parts, backorders=0.2)
    assert list(sheet.iloc[-1][["MINLEVEL", "MAXLEVEL", "ORDERQTY"]]) == [0, 3, 3]
    assert (
        pd.read_excel(tmp_path / "plan.xlsx", engine="calamine")["value"]
        .str.contains("D is reordered one unit earlier")
        .any()
    )


@pytest.mark.parametrize("erp", ["sap", "maximo", None])
@pytest.mark.parametrize("name", ["upload.csv", "upload.xlsx"])
def test_the_sheet_reads_back_to_its_levels(tmp_path, erp, name):
    model, sheet = uploaded(tmp_path, erp, backorders=0.2)
    (sheet.to_csv if name.endswith("csv") else sheet.to_excel)(tmp_path / name, index=False)
    pd.testing.assert_frame_equal(sparopt.evaluate(model, tmp_path / name).plan, promised().plan)


def test_so_does_the_sheet_of_erp_levels():
    plan = promised()
    pd.testing.assert_frame_equal(sparopt.evaluate(PARTS, plan.levels).plan, plan.plan)


def test_a_planners_limits_hold():
    limits = pd.DataFrame({"part": ["007", "D"], "on_hand": [30, 0], "min": [np.nan, 2], "max": [1, np.nan]})
    result = sparopt.solve({"parts": PARTS.drop(columns="on_hand"), "stock": limits}, backorders=0.5)
    assert list(result.erp_upload["maximum"][[0, 3]]) == [1, 2]


@pytest.mark.parametrize(
    ("headers", "fields"),
    [
        ("Material,Plant,Moving price,PLIFZ", ["MATNR", "WERKS"]),
        ("ITEMNUM,STORELOC,AVGCOST,DELIVERYTIME", ["ITEMNUM", "LOCATION"]),
    ],
)
def test_the_sheet_is_for_the_system_and_the_plant_that_the_data_came_from(tmp_path, headers, fields):
    (tmp_path / "list.csv").write_text(f"{headers},demand_per_year\nA,P100,5,30,12\n")
    result = sparopt.solve(tmp_path / "list.csv", fill_rate=0.9)
    assert result.erp_upload[fields].to_numpy().tolist() == [["A", "P100"]]
    assert sparopt.evaluate(tmp_path / "list.csv", result.erp_upload).backorders == result.backorders


def test_an_unknown_system():
    with pytest.raises(sparopt.InputError, match='--erp: "oracle" is not one of maximo, sap'):
        sparopt.read(PARTS, erp="oracle")
