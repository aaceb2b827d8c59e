"""A back-test that plans again as it goes, and the replay of levels that change."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from sparopt.model import network_of
from sparopt.simulation.replay import Demand, Replay, Revision
from tests.support import close, frames, wide

PERIOD_DAYS = 10
STORE = {"parts": "part,price,lead_days,demand_per_year a,1,20,9"}
TREE = {
    "sites": "site,parent,transit_days base,depot,10 depot,,",
    "demand": "part,site,demand_per_year a,base,9",
}
POOL = {
    "parts": "part,price,lead_days a,1,20",
    "sites": "site,parent,transit_days,pool,lateral_days depot,,,, east,depot,10,p,0 west,depot,10,p,0",
    "demand": "part,site,demand_per_year a,east,9 a,west,9",
}


def replayed(texts, used, levels, lots=None):
    """Return the backorders summed over the periods, and the orders. Every time is a whole number of periods.

    `used` has each period's units at the last site. `levels` and `lots` are by the period that they start in.
    """
    network = network_of(sparopt.read(frames(**texts)))
    periods = np.arange(len(used))
    last_site = np.full_like(periods, len(network.sites) - 1)
    demand = Demand(0 * periods, last_site, periods, np.array(used, float))
    first, *revisions = (
        Revision(period, np.array(stock), np.array(lots[period]) if lots else np.ones(len(stock), int))
        for period, stock in levels.items()
    )
    realised = Replay(network, demand, PERIOD_DAYS, len(used), 0).realised(first.stock, first.lots, revisions)
    return realised.backorders.sum() * len(used), realised.orders


def test_a_raised_level_orders_at_once_and_waits_the_lead_time():
    # Three wait in period 0, and in period 1 though the level is then 5. In period 2 their own orders are in,
    # and one more waits. The five that were ordered in period 1 come in period 3, and cover everything.
    assert replayed(STORE, [3, 0, 1, 4, 0], {0: [0], 1: [5]}) == close((3 + 3 + 1, 8 + 5))


def test_a_lowered_level_runs_down_by_use():
    # Five of the six on the shelf are not replaced. The last is, and so is one that waits for two periods.
    assert replayed(STORE, [0, 4, 3, 0, 0], {0: [6], 1: [1]}) == close((2, 2))


def test_a_level_that_goes_down_and_up_again_orders_only_what_was_used():
    assert replayed(STORE, [0, 2, 0, 0, 6], {0: [6], 1: [1], 2: [6]}) == close((0, 2 + 6))


def test_a_raised_level_is_ordered_in_whole_lots():
    # Two lots of 4 leave it 2 under its level of 10. The nine that are then used set off two more, and one
    # of the nine waits for two periods.
    assert replayed(STORE, [0, 0, 0, 9, 0, 0], {0: [0], 1: [10]}, {0: [1], 1: [4]}) == close((2, 4))


@pytest.mark.parametrize(("at_depot", "waited"), [(2, 0), (0, 2 * 2)])
def test_a_base_draws_a_raised_level_from_its_depot(at_depot, waited):
    # The two units reach the base in period 2 from the depot's shelf, and in period 4 if it must buy them.
    texts = TREE | {"parts": "part,price,lead_days a,1,20"}
    levels = {0: [at_depot, 0], 1: [at_depot, 2]}
    assert replayed(texts, [0, 0, 2, 0, 0, 0], levels) == close((waited, 4))


def test_a_level_that_moves_from_the_depot_to_a_base_buys_nothing():
    texts = TREE | {"parts": "part,price,lead_days a,1,20"}
    assert replayed(texts, [0, 0, 0], {0: [3, 0], 1: [0, 3]}) == (0, 0)


def test_a_repaired_unit_is_bought_new_and_is_never_scrapped():
    texts = TREE | {"parts": "part,price,repair_days,lead_days a,1,10,40"}
    # The raise is bought by period 5, and not repaired by period 2. So the request of period 3 waits for a
    # repair and the transit, and gets the repaired unit in period 5.
    assert replayed(texts, [0, 0, 0, 1, 0, 0, 0], {0: [0, 0], 1: [0, 1]}) == close((2, 1))
    # The base's unit fails, is repaired, and stays at the depot. So the next request waits for transit alone.
    assert replayed(texts, [0, 1, 0, 0, 1, 0, 0], {0: [0, 1], 1: [0, 0]}) == close((1, 0))


@pytest.mark.parametrize("last", [[1, 0, 2], [0, 7, 5]])
def test_a_pool_ends_up_with_its_last_levels(last):
    used = [*np.random.default_rng(0).poisson(4, 30), 0, 0, 0, 0]
    levels = {0: [2, 3, 3], 3: [0, 9, 1], 5: [4, 0, 0], 6: [0, 2, 6], 9: last}
    calm, _ = replayed(POOL, [*used, 0], levels)
    emptied, _ = replayed(POOL, [*used, 100], levels)
    assert emptied - calm == close(100 - last[1] - last[2])


def test_a_large_raise_finds_room():
    assert replayed(STORE, [0, 0, 0, 20_000], {0: [0], 1: [20_000]}) == close((0, 40_000))


# One part, whose demand triples in the second half of the last year, after a lull.
SHIFTING = np.random.default_rng(3).poisson([[6] * 24 + [1] * 6 + [18] * 6])
MANY = np.random.default_rng(4).poisson(np.linspace(1, 9, 6)[:, None] * np.linspace(1, 2, 24))


def monthly(counts, months=2):
    return wide(counts).assign(lead_days=months * 365 / 12)


def tried(counts, **options):
    return sparopt.backtest(monthly(counts), **{"holdout": 6, "fill_rate": 0.9, **options})


@cache
def on_many(**options):
    return tried(MANY, **options)


def test_the_backorders_are_those_of_the_stock_position_one_lead_time_before():
    test = tried(SHIFTING, holdout=12, every=2)
    levels = np.repeat([test.cost.total, *test.revisions["stock_value"]], 2)
    assert np.diff(levels).min() < 0 < np.diff(levels).max()
    used = SHIFTING[0]
    position = {22: levels[0], 23: levels[0]}
    for month in range(24, 36):
        position[month] = max(position[month - 1] - used[month], levels[month - 24])
    waiting = [max(used[month - 1 : month + 1].sum() - position[month - 2], 0) for month in range(24, 36)]
    assert test.realised["backorders"] == close(np.mean(waiting))
    assert test.changes == np.count_nonzero(np.diff(levels))
    assert test.revisions["raised_value"].sum() == np.maximum(np.diff(levels), 0).sum()


def test_each_plan_is_that_of_a_solve_on_the_history_so_far():
    test = tried(MANY, every=4)
    later = sparopt.solve(monthly(MANY[:, :22]), fill_rate=0.9, previous=test.plan)
    (revision,) = test.revisions.to_dict("records")
    assert (revision["period"], revision["stock_value"]) == ("2001-11", later.cost.total)
    promised = (4 * test.plan.backorders + 2 * later.backorders) / 6
    assert test.promised["backorders"] == pytest.approx(promised, rel=0.02)  # Plans of equal cost may differ.


def test_no_plan_sees_the_periods_that_it_is_judged_on():
    surprising = np.hstack([MANY[:, :22], 9 * MANY[:, 22:]])
    assert tried(surprising, every=2).revisions.equals(on_many(every=2).revisions)


def test_never_revised_is_the_plain_back_test():
    plain = on_many()
    assert on_many(every=6).to_dict() == plain.to_dict()
    revised = on_many(every=2)
    assert revised.never_revised == plain.verdict
    assert revised.comparison[1:].reset_index(drop=True).equals(plain.comparison)
    assert revised.verdict.realised == revised.realised["fill_rate"] > plain.verdict.realised


def test_changes_are_held_back():
    free = on_many(every=2)
    assert tried(MANY, every=2, change_cost=50).changes < free.changes
    assert (
        tried(MANY, every=2, max_changes=2).revisions["changes"].max() <= 2 < free.revisions["changes"].min()
    )


def test_a_plan_that_may_not_change_is_kept_and_judged_against_the_target():
    test = tried(MANY, every=2, max_changes=0)
    assert (test.changes, test.realised) == (0, on_many().realised)
    assert "no-revised-plan" in [warning.code for warning in test.warnings]
    assert test.verdict.promised < test.verdict.asked


def test_a_part_that_first_appears_is_planned_for_but_not_replayed():
    counts = MANY.astype(float)
    counts[0, :19] = np.nan
    test = tried(counts, every=3)
    assert "0" not in test.parts["part"].tolist()
    later = sparopt.solve(monthly(counts[:, :21]), fill_rate=0.9)
    assert test.revisions["stock_value"].tolist() == [later.cost.total]
    assert "0" in later.plan["part"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": 0}, "--every: it must be 1 or more"),
        ({"change_cost": 5}, "--change-cost needs --every"),
        ({"every": 1, "change_cost": 5, "budget": 99}, "--change-cost is money"),
        (
            {"every": 1, "fill_rate": None, "stock": pd.DataFrame({"part": [0], "quantity": 1})},
            "needs a target",
        ),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(sparopt.InputError, match=message):
        tried(MANY, **options)


def test_the_command_gives_the_changes_beside_the_service(tmp_path, capsys):
    monthly(MANY).to_csv(tmp_path / "parts.csv", index=False)
    outputs = ["--out", str(tmp_path / "test.xlsx"), "--report", str(tmp_path / "test.html")]
    asked = ["--holdout", "4", "--folds", "2", "--fill-rate", "90%", "--every", "2", "--max-changes", "9"]
    assert main(["backtest", str(tmp_path / "parts.csv"), *asked, *outputs, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    sheet = pd.read_excel(tmp_path / "test.xlsx", sheet_name="Revisions", engine="calamine")
    assert printed["changes"] == printed["folds"][0]["changes"] == sheet["changes"].sum() > 0
    assert f"That took {printed['changes']} changes" in (tmp_path / "test.html").read_text(encoding="utf-8")
