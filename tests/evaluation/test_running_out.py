"""The chance that a part which is bought once runs out, against closed forms and a plain simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.reporting.test_first_page import first_page
from tests.support import close, frames, printed

LAST_BUY = frames(
    parts="part,price,demand_per_year,emergency_days,emergency_price PCB,500,40,180,500",
    settings="setting,value horizon_years,7",
)
PARENTS = {"depot": "", "hub": "depot", "a": "hub", "b": "hub", "c": "depot", "far": ""}
RATES = {"depot": 0.5, "hub": 0.0, "a": 3.0, "b": 2.0, "c": 4.0, "far": 3.0}


def only_row(tables, plan, **options):
    return sparopt.evaluate(tables, plan, **options).last_buys.iloc[0]


def test_a_plan_for_a_fill_rate_says_how_likely_it_is_to_run_out(tmp_path):
    result = sparopt.solve(LAST_BUY, fill_rate=0.95)
    (row,) = result.to_dict()["last_buys"]
    assert (row["part"], row["quantity"], row["run_out_chance"]) == ("PCB", 269, printed("0.732849"))
    assert "73.28%" in result.summary()
    assert "its chance of running out within 7 years is 73%" in first_page(result, tmp_path)
    safe = only_row(LAST_BUY, pd.DataFrame({"part": ["PCB"], "quantity": [308]}))
    assert safe["run_out_chance"] < 0.05 and safe["expected_left"] == printed("28.3534")


@pytest.mark.parametrize("evaluator", ["vari-metric", "metric", "bop"])
@pytest.mark.parametrize("spread", [{"rate_cv": 0.25}, {"variance_to_mean": 18.5}])
def test_an_uncertain_rate_or_lumps_make_the_demand_negative_binomial(spread, evaluator):
    tables = LAST_BUY | {"parts": LAST_BUY["parts"].assign(**spread)}
    row = only_row(tables, pd.DataFrame({"part": ["PCB"], "quantity": [350]}), evaluator=evaluator)
    demand = stats.nbinom(16, 1 / 18.5)
    assert row["run_out_chance"] == close(demand.sf(350))
    assert row["expected_left"] == close(demand.cdf(np.arange(350)).sum())


def network(scale=1.0, part_cv=0.0, site_cv=np.nan, ratio=1.0):
    demand = {"part": "x", "site": list(RATES), "demand_per_year": scale * np.array(list(RATES.values()))}
    return frames(
        parts=f"part,price,emergency_days,rate_cv,variance_to_mean x,1,30,{part_cv},{ratio}",
        settings="setting,value horizon_years,1",
    ) | {
        "sites": pd.DataFrame({"site": list(PARENTS), "parent": list(PARENTS.values()), "transit_days": 1}),
        "demand": pd.DataFrame(demand).assign(rate_cv=site_cv),
    }


def plan(stock):
    return pd.DataFrame({"part": "x", "site": list(stock), "quantity": list(stock.values())})


def plainly_run_out(stock, part_cv=0.0, site_cv=np.nan, ratio=1.0, horizons=40_000):
    """Each request takes a unit from the highest site on its way up that has one."""
    rng, sites, rows = np.random.default_rng(0), list(PARENTS), np.arange(horizons)
    rates = np.tile(list(RATES.values()), (horizons, 1))
    if part_cv:
        rates *= rng.gamma(part_cv**-2, part_cv**2, (horizons, 1))
    if site_cv > 0:
        rates *= rng.gamma(site_cv**-2, site_cv**2, rates.shape)
    chains = [
        [site, PARENTS[site] or site, PARENTS.get(PARENTS[site]) or PARENTS[site] or site] for site in sites
    ]
    from_the_top = np.array([[sites.index(each) for each in reversed(chain)] for chain in chains])
    left = np.tile([stock.get(site, 0) for site in sites], (horizons, 1))
    batches = rng.poisson(rates.sum(axis=1) * (np.log(ratio) / (ratio - 1) if ratio > 1 else 1))
    out = np.zeros(horizons, bool)
    for batch in range(batches.max()):
        site = (rates.cumsum(axis=1) < rng.random((horizons, 1)) * rates.sum(axis=1, keepdims=True)).sum(
            axis=1
        )
        wanted = (batch < batches) * (rng.logseries(1 - 1 / ratio, horizons) if ratio > 1 else 1)
        for holder in from_the_top[site].T:
            taken = np.minimum(wanted, left[rows, holder])
            left[rows, holder] -= taken
            wanted = wanted - taken
        out |= wanted > 0
    return out.mean()


@pytest.mark.parametrize(
    "stock", [{"depot": 5, "hub": 2, "a": 2, "b": 1, "c": 3, "far": 6}, {"depot": 9, "a": 9, "far": 5}]
)
@pytest.mark.parametrize(
    ("spread", "within"),
    [({}, 0.008), ({"part_cv": 0.6}, 0.008), ({"site_cv": 0.6}, 0.03), ({"ratio": 3.0}, 0.03)],
)
def test_stock_at_one_site_does_not_save_another(stock, spread, within):
    chance = only_row(network(**spread), plan(stock))["run_out_chance"]
    assert chance == pytest.approx(plainly_run_out(stock, **spread), abs=within)


def test_large_stocks_at_sites_with_an_empty_supplier_run_out_independently():
    tables = network(scale=3000)
    tables["demand"] = tables["demand"].iloc[2:]
    stock = {"a": 9100, "b": 6100, "c": 12100, "far": 9200}
    lasts = np.prod([stats.poisson.cdf(units, 3000 * RATES[site]) for site, units in stock.items()])
    assert only_row(tables, plan(stock))["run_out_chance"] == pytest.approx(1 - lasts, abs=0.002)


def test_a_model_without_such_parts_has_none():
    result = sparopt.evaluate(frames(parts="part,price,demand_per_year,lead_days a,1,1,9"))
    assert result.to_dict()["last_buys"] == [] and "Bought once" not in result.summary()
