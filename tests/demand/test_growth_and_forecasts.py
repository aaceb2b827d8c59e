import math

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.demand import forecasting, growth, shop
from tests.support import frames


def test_the_shop_settles_to_the_mms_steady_state():
    rate, service, servers = 0.2, 10.0, 3
    arriving = shop.inflow(np.full((1, 1, 40), rate), np.array([5.0]), 30.0).of_part(0, 1.0)
    chances = shop.queue(arriving, servers, service, 30.0)[-1]
    weights = np.cumprod([1.0, *(rate * service / min(n, servers) for n in range(1, len(chances)))])
    assert chances == pytest.approx(weights / weights.sum(), abs=1e-6)


def test_with_repairers_to_spare_the_queue_is_an_infinite_server_one():
    arriving = shop.inflow(np.array([[[0.3, 0.0, 0.1], [0.1, 0.2, 0.2]]]), np.array([10.0, 0.0]), 30.0)
    chances = shop.queue(arriving.of_part(0, 1.0), 60, 10.0, 30.0)
    assert chances @ np.arange(chances.shape[1]) == pytest.approx(
        shop.in_service(arriving, np.array([10.0]), 30.0)[0], rel=1e-5
    )


def test_crows_estimates_from_failure_times():
    times = [100.0, 400.0, 1500.0, 4000.0]
    tables = {
        "parts": pd.DataFrame(
            [{"part": "a", "price": 1, "quantity": 1, "repair_days": 5, "duane_hours": 5000}]
        ),
        "failure_times": pd.DataFrame({"part": "a", "hours": times}),
    }
    schedule = sparopt.schedule(sparopt.read(tables, systems=2, hours_per_year=1200), risk=0.1, periods=2)
    beta = 4 / sum(math.log(5000 / time) for time in times)
    assert schedule.growth.iloc[0, 1:].tolist() == pytest.approx([4 / 5000**beta, beta, 5000])
    assert schedule.stock["pipeline"][0] == pytest.approx(4 * ((5200 / 5000) ** beta - 1))


def test_crows_estimates_from_grouped_counts():
    ends = np.array([500.0, 1500, 4000, 9000])
    assert growth.fit_counts(ends, np.diff(0.3 * ends**0.7, prepend=0)) == pytest.approx((0.3, 0.7), rel=1e-5)


def by_hand(series, alpha, beta):
    level, trend, mad, total = series[0], 0.0, None, 0.0
    for used in series[1:]:
        miss = abs(used - level - trend)
        mad, total = miss if mad is None else alpha * miss + (1 - alpha) * mad, total + miss
        new = alpha * used + (1 - alpha) * (level + trend)
        level, trend = new, beta * (new - level) + (1 - beta) * trend
    return total, alpha, beta, level, trend, mad


def test_saga_takes_the_best_of_its_twelve_pairs():
    used = np.random.default_rng(2).poisson(np.linspace(3, 12, 20), (5, 20)).astype(float)
    state = forecasting.saga(used, [20])[0]
    for n, series in enumerate(used):
        _, *best = min(by_hand(series, a, b) for a in (0.1, 0.15, 0.2, 0.3) for b in (0.4, 0.2, 0.1))
        assert [each[n] for each in state] == pytest.approx(best)
        assert state.total(3)[n] == pytest.approx(3 * best[2] + 6 * best[3])


def test_saga_starts_up_without_history():
    levels = [state.total(1)[0] for state in forecasting.saga(np.array([[10.0, 0, 5]]), [1, 2, 3])]
    assert levels == pytest.approx([10, 2, 3.8])


def test_held_out_periods_are_not_seen():
    months = {f"2020-{n:02}": [2 if n < 9 else 20] for n in range(1, 13)}
    result = sparopt.forecast(
        pd.DataFrame({"part": ["a"], "price": 1, "lead_days": 9} | months), ahead=4, holdout=4
    )
    # A Poisson with mean 8 needs 13 for 95%.
    assert result.held_out.iloc[0].tolist() == ["a", "2020-09", 80, 8, 13]
    assert result.comparison["units_short"].tolist() == [72, 67]


WORKSHOP = {
    "parts": "part,price,mtbf_hours,repair_days,lead_days pump,9,100,30, seal,1,400,,9 "
    "can,2,500,,9 lid,1,900,,9 rag,1,,,9",
    "sites": "site,parent,transit_days depot,, a,depot,1 b,depot,1",
    "fleet": "site,system,count,hours_per_year a,tug,2,600 b,tug,2,600",
    "structure": "parent,part tug,pump pump,seal tug,can can,lid",
    "rates": "part,site,mtbf_hours pump,b,10",
    "demand": "part,site,demand_per_year rag,a,36",
}


def test_lines_are_stocked_for_what_is_removed_there():
    stock = sparopt.schedule(frames(**WORKSHOP), risk=0.1, periods=1).stock
    lines = stock[stock["role"] == "line"].set_index(["part", "site"])["pipeline"]
    # 100 hours a month at each site.
    expected = {("pump", "a"): 1, ("pump", "b"): 10, ("can", "a"): 0.2, ("can", "b"): 0.2, ("rag", "a"): 3}
    assert lines.to_dict() == pytest.approx(expected)
    assert set(stock["part"][stock["role"] == "shop"]) == {"pump", "seal", "can", "rag"}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,5,1,30,1,9", 'row 2, duane_beta: "9"'),
        ("x,5,1,30,1,900", '"900"'),
        ("x,5,1,,0.01,0.8", "row 2, repair_days"),
    ],
)
def test_growth_that_cannot_be_stocked_for_is_located(row, message):
    tables = frames(parts=f"part,price,quantity,repair_days,duane_lambda,duane_beta {row}")
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.schedule(sparopt.read(tables, systems=4, hours_per_year=1000), risk=0.1)


def test_a_demand_past_counting_is_refused():
    with pytest.raises(sparopt.InputError, match="too large"):
        sparopt.protect(frames(**WORKSHOP), no_stockout=0.9, years=1e15)
