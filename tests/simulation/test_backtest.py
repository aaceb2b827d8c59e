import numpy as np
import pandas as pd
import pytest

import sparopt
from tests.support import ROOT

COUNTS = np.random.default_rng(0).negative_binomial(0.5, 0.3, (30, 36))


def parts(counts, months=3.0):
    names = pd.DataFrame(
        {"part": range(len(counts)), "price": 1 + np.arange(len(counts)) % 7, "Lead Time (months)": months}
    )
    return pd.concat(
        [names, pd.DataFrame(counts, columns=[f"{2000 + n // 12}-{n % 12 + 1:02}" for n in range(36)])],
        axis=1,
    )


def test_the_replay_is_the_demand_of_the_last_lead_time():
    result = sparopt.backtest(parts(COUNTS), holdout=12, budget=700, method="marginal")
    stock = np.zeros((30, 1))
    stock[result.plan.plan["part"].astype(int), 0] = result.plan.plan["quantity"]
    before, used = COUNTS[:, 22:34] + COUNTS[:, 23:35], COUNTS[:, 24:]
    assert result.realised["backorders"] == pytest.approx(np.maximum(before + used - stock, 0).sum() / 12)
    assert result.realised["fill_rate"] == pytest.approx(np.clip(stock - before, 0, used).sum() / used.sum())
    assert (result.comparison["cost"] <= 700).all()


def test_the_plan_does_not_see_the_held_out_periods():
    changed = np.hstack([COUNTS[:, :24], 9 * COUNTS[:, 24:]])
    one, other = (
        sparopt.backtest(parts(each), holdout=12, fill_rate=0.9, method="marginal")
        for each in (COUNTS, changed)
    )
    assert one.plan.plan.equals(other.plan.plan) and one.promised == other.promised
    assert other.realised["backorders"] > one.realised["backorders"]


def test_poisson_history_with_a_short_lead_time_keeps_its_promise():
    smooth = np.random.default_rng(1).poisson(20, (60, 36))
    result = sparopt.backtest(parts(smooth, 0.2), holdout=18, fill_rate=0.85, method="marginal")
    assert result.realised["fill_rate"] == pytest.approx(0.85, abs=0.02)


def test_real_demand():
    if not (path := ROOT.parent / "shared" / "data" / "raf-demand.csv").exists():
        pytest.skip(f"{path} is absent")
    result = sparopt.backtest(path, holdout=24, budget=2_000_000)
    assert result.realised["backorders"] <= min(3400, 1.4 * result.promised["backorders"])
    assert result.comparison["realised_backorders"][1:3].tolist() == pytest.approx([14_480, 3453], rel=2e-3)


def test_part_by_part_spends_the_same_money_on_less_than_one_of_each():
    result = sparopt.backtest(parts(COUNTS), holdout=12, budget=60, method="marginal", seed=10**12)
    assert result.comparison["cost"].iloc[-1] > 60 - 7


def test_blank_periods_are_not_promised_for():
    counts = np.full((30, 36), 4.0)
    counts[:, 30:] = np.nan
    counts[0] = 4
    result = sparopt.backtest(parts(counts, 1), holdout=12, budget=0)
    assert result.realised["backorders"] == pytest.approx(4 + 29 * 2)
    assert result.promised["backorders"] == pytest.approx(4 + 29 * 2, rel=0.01)


def test_a_history_without_demand_still_has_a_default_plan():
    result = sparopt.backtest(parts(np.zeros((2, 36))), holdout=12, fill_rate=0.9)
    assert result.realised["backorders"] == 0 and any("no demand" in each for each in result.warnings)


def test_the_workbook_holds_the_plan(tmp_path):
    result = sparopt.backtest(parts(COUNTS), holdout=12, budget=300, method="marginal")
    result.write(tmp_path / "back.xlsx")
    assert sparopt.evaluate(parts(COUNTS), tmp_path / "back.xlsx").cost.total == result.cost.total
