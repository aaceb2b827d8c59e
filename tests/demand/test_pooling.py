"""Rates from a history alone: requests and their sizes, evidence, and the level of all demand."""

import numpy as np
import pandas as pd
import pytest

import sparopt
from benchmarks.history import bands
from tests.support import frames, real_data, wide

RIVET = np.zeros(24)
RIVET[[2, 7, 11, 16, 22]] = 900, 1100, 1000, 800, 1200


def rates(counts, columns=None, **options):
    return sparopt.estimate(wide(counts).assign(**columns or {}), **options).rates


def lumpy(seed, parts=600, months=36):
    rng = np.random.default_rng(seed)
    often, size = rng.gamma(2, 0.08, (parts, 1)), np.exp(rng.normal(1, 1.2, (parts, 1))) + 1
    asked = rng.poisson(often, (parts, months))
    return asked + rng.poisson(asked * (size - 1) * rng.gamma(3, 1 / 3, asked.shape)), 12 * (
        often * size
    ).ravel()


def test_a_bulk_part_among_small_ones_keeps_its_rate_with_a_wide_range():
    small = np.random.default_rng(0).poisson(0.15, (59, 24))
    rivet = rates(np.vstack([RIVET, small])).iloc[0]
    assert 1250 < rivet["rate"] < 5000
    assert rivet["low"] < 1500 and rivet["high"] > 3500


@pytest.mark.parametrize(
    "others", [np.zeros((1, 24)), np.random.default_rng(0).poisson(0.15, (59, 24)), lumpy(1, 900, 24)[0]]
)
def test_counting_a_bulk_part_in_tens_only_divides_its_rate_by_ten(others):
    ones, tens = (rates(np.vstack([RIVET / unit, others])) for unit in (1, 10))
    assert tens["rate"][0] == pytest.approx(ones["rate"][0] / 10, rel=1e-3)
    assert tens["rate"][1:].tolist() == pytest.approx(ones["rate"][1:].tolist(), rel=0.01)


def test_a_fast_mover_among_like_slow_parts_keeps_its_rate():
    rng = np.random.default_rng(0)
    counts = np.vstack([rng.poisson(200, 24), rng.poisson(0.1, (2000, 24))])
    found = rates(counts)["rate"]
    assert found[0] == pytest.approx(counts[0].sum() / 2, rel=0.01)
    assert found[1:].mean() == pytest.approx(1.2, rel=0.05)


def test_every_band_of_past_use_is_forecast():
    counts, true = lumpy(0, 3000)
    found, rank = rates(counts)["rate"].to_numpy(), counts.sum(axis=1).argsort().argsort() / len(counts)
    for low, high in ((0, 0.6), (0.6, 0.9), (0.9, 0.99), (0.99, 1)):
        band = (rank >= low) & (rank < high)
        assert found[band].sum() == pytest.approx(true[band].sum(), rel=0.25)


@pytest.mark.parametrize("name", ["raf", "refinery"])
def test_every_band_of_real_use_is_forecast(name):
    table = bands(real_data(name))
    assert table["forecast"].tolist() == pytest.approx(table["used"].tolist(), rel=0.25)


@pytest.mark.parametrize("column", ["installed", "current_max", "group"])
def test_the_list_is_evidence_about_an_unused_part(column):
    busy = np.arange(2000) % 2 == 0
    counts = np.random.default_rng(0).poisson(np.where(busy, 0.08, 0.01)[:, None], (2000, 24))
    values = np.where(busy, *(("A", "C") if column == "group" else (8, 1)))
    estimate, unused = sparopt.estimate(wide(counts).assign(**{column: values})), ~counts.any(axis=1)
    found = estimate.rates["rate"]
    assert [found[unused & each].mean() for each in (busy, ~busy)] == pytest.approx([0.96, 0.12], rel=0.2)
    assert not any("not used" in each for each in estimate.warnings)


def test_an_unused_cheap_part_goes_in_lots_as_the_other_cheap_ones_do():
    cheap = np.arange(2000) % 2 == 0
    counts = np.random.default_rng(0).poisson(0.05, (2000, 24)) * np.where(cheap, 20, 1)[:, None]
    found, unused = rates(counts, {"price": np.where(cheap, 0.1, 500)})["rate"], ~counts.any(axis=1)
    assert [found[unused & each].mean() for each in (cheap, ~cheap)] == pytest.approx([12, 0.6], rel=0.25)


@pytest.mark.parametrize(("yearly", "words"), [(1.3, "rises by 30% a year"), (0.7, "falls by 30% a year")])
@pytest.mark.parametrize("parts", [1, 300])
def test_a_trend_is_warned_of_and_extrapolated_on_request(yearly, words, parts):
    level = 30_000 / parts * yearly ** (np.arange(48) / 12)
    counts = np.random.default_rng(0).poisson(level[:36], (parts, 36))
    plain, followed = (sparopt.estimate(wide(counts), trend=trend) for trend in (False, True))
    assert words in plain.warnings[0] and "--trend" in plain.warnings[0]
    last, coming = level[35] * 12 * parts, level[36:].sum() * parts
    # Damped: beyond the last month's level, and short of the trend's own.
    assert 0.6 < (followed.rates["rate"].sum() - last) / (coming - last) < 1
    assert (plain.rates["rate"].sum() - last) / (coming - last) < 0


def test_a_trend_is_a_keyword_and_a_setting_wherever_rates_are():
    parts = wide(np.random.default_rng(0).poisson(np.linspace(5, 25, 36), (3, 36)))
    tables = {"parts": parts, **frames(settings="setting,value trend,yes")}
    plain, keyword = sparopt.evaluate(parts).backorders, sparopt.evaluate(parts, trend=True).backorders
    assert keyword == pytest.approx(3 * 28 * 30 * 12 / 365, rel=0.1) and keyword > 1.5 * plain
    assert (sparopt.evaluate(tables).backorders, sparopt.evaluate(tables, trend=False).backorders) == (
        keyword,
        plain,
    )
    assert sparopt.solve(parts, budget=0, trend=True).backorders == pytest.approx(keyword)
    assert sparopt.frontier(parts, trend=True).points["backorders"][0] == pytest.approx(keyword)
    with pytest.raises(sparopt.InputError, match="--trend needs a history"):
        sparopt.evaluate(frames(parts="part,price,lead_days,demand_per_year a,1,30,5"), trend=True)


def test_level_and_seasonal_demand_seldom_pass_for_a_trend():
    rng, season = np.random.default_rng(0), 1 + 0.4 * np.sin(np.arange(36) * np.pi / 6)
    histories = [rng.negative_binomial(2 * shape, 0.3, (5, 36)) for shape in (1, season) for _ in range(25)]
    assert sum("trend" in " ".join(sparopt.estimate(wide(each)).warnings) for each in histories) <= 2


def test_many_slow_parts_together_show_a_shift():
    counts = np.random.default_rng(0).poisson(np.where(np.arange(48) < 20, 0.05, 0.1), (3000, 48))
    assert rates(counts)["rate"].mean() == pytest.approx(1.2, rel=0.07)  # The whole history's mean is 0.95.


def test_a_period_in_which_everything_moved_is_named():
    counts = np.random.default_rng(0).poisson(np.where(np.arange(24) == 10, 0.8, 0.1), (500, 24))
    assert any(each.startswith("2000-11 used") for each in sparopt.estimate(wide(counts)).warnings)


def test_a_history_without_sites_is_spread_over_the_lowest_with_a_warning():
    sites = frames(sites="site,parent,transit_days depot,, a,depot,0 b,depot,0")
    result = sparopt.evaluate({"parts": wide(np.full((1, 24), 10)), **sites})
    own = result.stock.set_index("site")["own_backorders"]
    assert own["depot"] == 0 and own["a"] == own["b"] == pytest.approx(60 * 30 / 365, rel=0.01)
    assert "at which sites" in result.warnings[0]


def test_the_order_of_the_rows_does_not_matter():
    parts = wide(lumpy(2)[0])
    one, other = (
        sparopt.estimate(each).rates.set_index("part").sort_index() for each in (parts, parts[::-1])
    )
    pd.testing.assert_frame_equal(one, other)


@pytest.mark.parametrize("pumps", [80, 800])
def test_an_unused_pump_does_not_take_after_the_bolts(pumps):
    rng = np.random.default_rng(0)
    counts = np.vstack([rng.poisson(0.04, (pumps, 24)), 200 * rng.poisson(0.4, (pumps // 4, 24))])
    found = rates(counts, {"price": np.where(np.arange(len(counts)) < pumps, 2000, 0.1)})["rate"][:pumps]
    used = counts[:pumps].sum(axis=1)
    assert found[used == 0].max() < found[used == 1].min() < 1.5


@pytest.mark.parametrize("before", [0, 2])
@pytest.mark.parametrize(("parts", "months", "by_itself"), [(100, 6, True), (100, 3, False), (5, 6, False)])
def test_a_step_is_named_and_never_extrapolated(before, parts, months, by_itself):
    counts = np.random.default_rng(0).poisson(np.where(np.arange(30) < 30 - months, before, 6), (parts, 30))
    plain, followed = (sparopt.estimate(wide(counts), trend=trend) for trend in (False, True))
    assert (
        f"rises from 2002-{7 - months:02}" in plain.warnings[0] and ("lag" in plain.warnings[0]) != by_itself
    )
    for each in (followed, plain)[: 1 + by_itself]:
        assert each.rates["rate"].mean() == pytest.approx(72, rel=0.12)


def test_a_period_under_way_is_counted_once_it_is_whole(tmp_path):
    days = pd.date_range("2024-01-01", "2024-07-31")
    log = pd.DataFrame(
        {"part": "a", "date": days, "quantity": np.where(days > "2024-07-02", 9, 1), "BWART": 261}
    )
    parts = frames(p="part,price,lead_days,demand_per_year,rate_cv a,1,30,365,1")["p"]
    sparopt.estimate({"parts": parts, "history": log[:-29]}).write_model(tmp_path)
    later = sparopt.estimate(sparopt.read(tmp_path, table={"history": log})).rates["rate"][0]
    assert later == pytest.approx(365 * (1 + log["quantity"].sum()) / (1 + 365 * 7 / 12))


def test_a_forecast_allows_for_a_period_that_is_observed_in_part():
    log = pd.DataFrame({"part": "a", "date": pd.date_range("2024-01-01", "2025-01-02"), "BWART": 261})
    forecast = sparopt.forecast(sparopt.read(log, set={"price": 1, "lead_days": 9}), ahead=3).forecasts
    assert forecast["poisson_mean"][0] == pytest.approx(366 / 4) and forecast["saga"][0] == pytest.approx(
        91.5, rel=0.03
    )
