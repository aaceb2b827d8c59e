"""A company of several plants, site by site."""

import numpy as np
import pytest
from scipy import stats

import sparopt
from benchmarks.plants import Shape, company
from tests.support import close, frames


def two_plants():
    """Every pipeline has a mean of 2, but that of B at S, which has 4."""
    return frames(
        parts="part,price,lead_days A,100,73 B,10,73",
        sites="site S N",
        demand="part,site,demand_per_year A,N,10 B,N,10 B,S,20",
        stock="part,site,on_hand,current_max A,N,1,2 B,N,0,1 B,S,2,6",
    )


def test_each_site_has_its_own_figures_and_todays_beside_them(tmp_path):
    plan = frames(plan="part,site,quantity A,N,3 B,N,4 B,S,5")["plan"]
    result = sparopt.evaluate(two_plants(), plan)
    south, north = result.to_dict()["sites"]
    assert south == {
        "site": "S",
        "demand_per_year": 20,
        "stock_value": 50,
        "purchases": 30,
        "backorders": close(stats.poisson(4).expect(lambda units: np.maximum(units - 5, 0))),
        "fill_rate": close(stats.poisson.cdf(4, 4)),
        "current_stock_value": 60,
        "current_backorders": close(stats.poisson(4).expect(lambda units: np.maximum(units - 6, 0))),
        "current_fill_rate": close(stats.poisson.cdf(5, 4)),
    }
    assert (north["purchases"], north["fill_rate"]) == (240, close(stats.poisson.cdf([2, 3], 2).mean()))
    assert not result.warnings
    assert "By site" in result.summary()
    assert "By site" in result._view.sheets()
    result.write_report(tmp_path / "plan.html")
    assert "The fill rate is lowest at S" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_todays_levels_are_not_set_beside_themselves():
    assert "current_fill_rate" not in sparopt.evaluate(two_plants(), "current").sites


def test_one_site_has_no_such_table_and_its_levels_are_not_called_unused():
    result = sparopt.solve(
        frames(parts="part,price,lead_days,demand_per_year,current_max A,1,9,9,3"), fill_rate=0.9
    )
    assert result.to_dict()["sites"] == []
    assert [warning.code for warning in result.warnings] == ["levels-only-compared"]


@pytest.mark.parametrize("objective", ["investment", "annual"])
def test_owned_units_move_only_to_plants_that_carry_them(objective):
    made = company(Shape(parts=30), 2)
    tables = made.tables()
    tables["stock"]["on_hand"] *= 3
    result = sparopt.solve(
        tables, fill_rate=0.97, gap=0.01, reallocate=True, objective=objective, holding_rate=0.2
    )
    assert len(result.moves)
    assert len(result.plan.merge(made.by_pair())) == len(result.plan)


def test_a_back_test_gives_each_site_its_own_demand():
    """With no stock and a month to buy, the backorders are the units of a month. S used none at the end."""
    used = {"N": [2, 2, 2, 2, 3, 5], "S": [1, 1, 1, 1, 0, 0]}
    rows = [f"A,{site},2024-0{n + 1},{units}" for site in used for n, units in enumerate(used[site])]
    tables = frames(
        parts=f"part,price,lead_days A,1,{365 / 12}",
        sites="site N S",
        supply="part,site A,N A,S",
        history=" ".join(["part,site,period,failures", *rows]),
    )
    tested = sparopt.backtest(tables, holdout=2, stock=frames(plan="part,site,quantity A,N,0")["plan"])
    north, south = tested.to_dict()["sites"]
    assert (north["realised_backorders"], north["realised_fill_rate"]) == close((4, 0))
    assert (south["realised_backorders"], south["realised_fill_rate"]) == (close(0), None)
    assert tested.sites["promised_backorders"].sum() == close(tested.promised["backorders"])
