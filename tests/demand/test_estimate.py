import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.support import MODELS, frames, wide

ALPHA = 3.5615  # Of the default prior.


def model(history, **part):
    part = {"part": "pump", "price": 1, "mtbf_hours": 10_000, "quantity": 1, "lead_days": 73} | part
    fleet = {"site": "main", "system": "tug", "count": 10, "hours_per_year": 3000}
    return {
        "parts": pd.DataFrame([part]),
        "fleet": pd.DataFrame([fleet]),
        "history": pd.DataFrame(history).assign(part="pump"),
    }


def test_no_failures_give_a_positive_rate():
    rate = sparopt.estimate(model({"period": [2020], "failures": [0]})).rates.iloc[0]
    assert rate["rate"] == pytest.approx(100 * ALPHA / (ALPHA + 3), rel=1e-4)
    interval = stats.gamma.interval(0.95, ALPHA, scale=100 / (ALPHA + 3))
    assert (rate["low"], rate["high"]) == pytest.approx(interval, rel=1e-3)


def test_planning_uses_the_posterior_and_says_so():
    tables = model({"period": [2020], "failures": [7]}, rate_cv=0.5)
    result, mean = sparopt.evaluate(tables), 0.6 * (4 + 7) / (4 + 3)
    assert result.stock[["pipeline", "pipeline_variance"]].iloc[0].tolist() == pytest.approx(
        [mean, mean + mean**2 / 11]
    )
    assert "posterior" in result.warnings[0]
    assert sparopt.evaluate(tables, history=False).backorders == pytest.approx(0.6)


def test_forgetting_weighs_a_year_old_failure_less():
    tables = model({"period": [2019, 2020], "failures": [8, 2]}, rate_cv=0.5)
    assert sparopt.estimate(tables, forgetting=0.5).rates["rate"][0] == pytest.approx(
        100 * (4 + 4 + 2) / (4 + 1.5 + 3)
    )


def test_a_conflict_is_warned_of():
    def warned(failures):
        return any(
            "conflicts" in w
            for w in sparopt.estimate(model({"period": [2020], "failures": [failures]})).warnings
        )

    assert warned(30) and not warned(4)


@pytest.mark.parametrize("name", ["aronis-circuit-packs", "neves-flight-protection"])
def test_written_tables_count_nothing_twice(name, tmp_path):
    sparopt.estimate(MODELS / name).write_model(tmp_path / "new")
    before, after = (sparopt.evaluate(path).stock for path in (MODELS / name, tmp_path / "new"))
    pd.testing.assert_frame_equal(before, after, rtol=1e-9)


def test_two_updates_equal_one():
    first = sparopt.estimate(model({"period": [2019], "failures": [8]})).model.tables
    both = model({"period": [2019, 2020], "failures": [8, 2]})
    rate = sparopt.estimate(first | {"history": both["history"]}).rates["rate"][0]
    assert rate == pytest.approx(100 * (ALPHA + 10) / (ALPHA + 6), rel=1e-4)


def test_sites_with_their_own_rates_are_independent():
    tables = model({"site": ["a", "b"], "period": 2020, "failures": [2, 6]}, rate_cv=0.5)
    tables["sites"] = pd.DataFrame(
        {"site": ["depot", "a", "b"], "parent": [None, "depot", "depot"], "transit_days": [None, 0, 0]}
    )
    tables["fleet"] = pd.concat([tables["fleet"].assign(site=site) for site in "ab"])
    tables["settings"] = pd.DataFrame({"setting": ["per_site"], "value": ["yes"]})
    depot, shapes = sparopt.evaluate(tables).stock.iloc[0], np.array([6, 10])
    means = 0.6 * shapes / 7
    assert depot["pipeline_variance"] == pytest.approx(means.sum() + (means**2 / shapes).sum())


def test_a_sub_parts_history_changes_its_demand():
    tables = model({"period": [2020], "failures": [0]})
    tables["parts"] = pd.DataFrame(
        {
            "part": ["unit", "pump"],
            "price": 1,
            "mtbf_hours": [5000, None],
            "repair_days": 73,
            "rate_cv": [None, 0.5],
        }
    )
    tables["structure"] = pd.DataFrame(
        {"parent": ["tug", "unit"], "part": ["unit", "pump"], "share": [None, 0.5]}
    )
    assert sparopt.evaluate(tables).stock["pipeline"][1] == pytest.approx(0.6 * 4 / 7)


def test_empirical_bayes_beats_raw_rates_and_finds_the_lumpiness():
    rng = np.random.default_rng(0)
    true = rng.gamma(2, 0.25, 600)
    counts = rng.negative_binomial(true[:, None] / 2, 1 / 3, (600, 36))
    rates = sparopt.estimate(wide(counts)).rates
    assert ((rates["rate"] / 12 - true) ** 2).mean() < ((counts.mean(axis=1) - true) ** 2).mean()
    assert rates["variance_to_mean"].median() == pytest.approx(3, rel=0.2)
    assert 0.88 < ((rates["low"] < 12 * true) & (12 * true < rates["high"])).mean() < 0.995


def test_poisson_history_is_found_to_be_smooth_in_either_order():
    frame = wide(np.random.default_rng(1).poisson(2.0, (200, 48)))
    rates = sparopt.estimate(frame, forgetting=0.8).rates
    assert rates["variance_to_mean"].max() < 1.25
    pd.testing.assert_frame_equal(rates, sparopt.estimate(frame[frame.columns[::-1]], forgetting=0.8).rates)


def test_oddities_are_counted():
    estimate = sparopt.estimate(wide(np.array([[1, np.nan, -2, 0.5, np.nan]])))
    assert estimate.rates["observed_rate"][0] == pytest.approx(12 * 1.5 / 3)
    assert all(
        words in " ".join(estimate.warnings)
        for words in ("2 blank entries", "1 negative entry", "1 fractional")
    )


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({"period": [2020], "failures": [1], "hours": [100_000]}, "row 2, hours: .* more than the calendar"),
        ({"period": [2020], "failures": [1], "hours": [-5]}, "row 2, hours"),
        ({"period": ["2020", "2020-03"], "failures": [1, 1]}, "row 3, period: .* count twice"),
        ({"period": ["2020", "2020-03"], "site": [None, "main"], "failures": [1, 1]}, "count twice"),
        ({"period": ["spring"], "failures": [1]}, 'row 2, period: "spring"'),
    ],
)
def test_bad_history_is_located(history, message):
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.check(model(history))


def test_a_list_of_only_the_months_with_demand_is_warned_of():
    warnings = sparopt.estimate(model({"period": ["2024-01-05", "2024-06-14"], "failures": [1, 1]})).warnings
    assert any("4 missing periods" in each and "too high" in each for each in warnings)


def test_a_part_that_was_never_observed_is_warned_of():
    warnings = sparopt.evaluate(wide(np.array([[1, 2], [np.nan, np.nan]]))).warnings
    assert any("no observed period for 1" in each for each in warnings)


def test_new_and_dead_parts_are_told_from_steady_ones():
    true = np.full((300, 48), 5.0)
    true[:50, :30], true[50:100, 24:] = 0, 0
    rates = sparopt.estimate(wide(np.random.default_rng(2).poisson(true))).rates
    new, dead, steady = np.split(rates["rate"].to_numpy() / 12, [50, 100])
    assert new.mean() == pytest.approx(5, rel=0.1) and dead.max() < 0.5
    assert np.abs(steady - 5).mean() < 0.45  # All 48 months give 0.26; the last 12 alone, 0.52.
    assert rates["variance_to_mean"][:100].median() < 2  # About the whole mean: 4.1 if new, 3.5 if dead.


def test_steady_rates_get_no_drift():
    counts = np.random.default_rng(0).poisson(np.linspace(2, 9, 40)[:, None], (40, 52))
    rates = sparopt.estimate(wide(counts)).rates
    assert rates["rate_cv"].tolist() == pytest.approx(counts.sum(axis=1) ** -0.5, rel=0.1)


@pytest.mark.parametrize("per_site", [False, True])
def test_an_assemblys_history_leaves_a_sub_parts_stated_rate(per_site):
    tables = frames(
        parts="part,price,mtbf_hours,repair_days unit,1,5000,73 chip,1,10000,73",
        sites="site,parent,transit_days depot,, a,depot,0",
        fleet="site,system,count,hours_per_year a,tug,10,3000",
        structure="parent,part tug,unit unit,chip",
        history="part,site,period,failures unit,a,2020,12",
    )
    stock = sparopt.evaluate(sparopt.estimate(tables, per_site=per_site).model).stock
    assert stock["pipeline"][stock["part"] == "chip"].sum() == pytest.approx(3 * 0.2)
