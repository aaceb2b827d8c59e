"""Rates by plant, judged against the rates that the histories were drawn from."""

import numpy as np
import pytest

import sparopt
from benchmarks.plants import Shape, company, write_exports
from benchmarks.promises import SHAPES
from tests.reference_waits import fill_rate
from tests.support import ROOT, close, frames


def unowned(made):
    return {name: table for name, table in made.tables().items() if name != "stock"}


def true_fill_rates(made, plan):
    """Of each part at each plant that carries it, with its true demand."""
    pairs = made.by_pair(rate=made.rate, days=made.lead_days, ratio=made.ratio[:, None] + 0 * made.rate)
    pairs = pairs.merge(plan, how="left").fillna({"quantity": 0})
    means = pairs["rate"] * pairs["days"] / 365
    figures = zip(means, pairs["ratio"], pairs["quantity"].astype(int), strict=True)
    return pairs.assign(fill=[fill_rate(mean, mean * ratio, units, ratio) for mean, ratio, units in figures])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_the_promise_holds_on_the_true_rates(shape, seed):
    made = company(SHAPES[shape], seed)
    result = sparopt.solve(unowned(made), fill_rate=0.95, gap=0.01)
    pairs = true_fill_rates(made, result.plan)
    assert pairs["quantity"].sum() == result.plan["quantity"].sum()  # So nothing is held anywhere else.
    assert np.average(pairs["fill"], weights=pairs["rate"]) == pytest.approx(result.fill_rate, abs=0.02)
    for site, promised in zip(result.sites["site"], result.sites["fill_rate"], strict=True):
        own = pairs[pairs["site"] == site]
        assert np.average(own["fill"], weights=own["rate"]) > promised - 0.05


@pytest.mark.parametrize("unlike", [0.05, 1.4])
def test_sites_borrow_as_much_as_the_data_support(unlike):
    made = company(Shape(parts=400, carried=0.8, requests=1.5, unlike=unlike, lumpy=0), 0)
    rates = sparopt.estimate(unowned(made)).rates.merge(made.by_pair(true=made.rate))
    assert len(rates) == made.carried.sum()
    error, own_error = (
        (rates[name] - rates["true"]) ** 2 / (1 + rates["rate"]) for name in ("rate", "observed_rate")
    )
    assert error.mean() < (0.5 if unlike < 1 else 1.0) * own_error.mean()
    assert rates["true"].between(rates["low"], rates["high"]).mean() > 0.9
    assert rates["rate"].sum() == pytest.approx(rates["true"].sum(), rel=0.05)


def test_a_site_that_was_observed_for_less_time_is_not_taken_for_a_quiet_one():
    rows = [f"A,N,{year},100" for year in range(2016, 2024)] + ["A,S,2023,100"]
    tables = frames(
        parts="part,price,lead_days A,1,30",
        sites="site N S W",
        supply="part,site A,N A,S A,W",
        history=" ".join(["part,site,period,failures", *rows]),
    )
    rates = sparopt.estimate(tables).rates.set_index("site")
    assert rates["rate"].to_dict() == pytest.approx({"N": 100, "S": 100}, rel=0.02)
    assert rates["rate_cv"]["S"] > 2 * rates["rate_cv"]["N"]


def test_the_written_model_gives_the_same_figures(tmp_path):
    model = sparopt.read(unowned(company(Shape(parts=30), 1)))
    result = sparopt.solve(model, fill_rate=0.9, gap=0.01)
    sparopt.estimate(model).write_model(tmp_path / "model")
    again = sparopt.evaluate(tmp_path / "model", result)
    assert (again.fill_rate, again.backorders) == close((result.fill_rate, result.backorders))


def test_the_forecast_adds_the_plants_up():
    tables = unowned(company(Shape(parts=10), 0))
    monthly = tables["history"].groupby("part")["failures"].sum() / 36
    assert sparopt.forecast(tables, ahead=1)._view.table()["poisson_mean"].tolist() == close(monthly.tolist())


def test_the_example_is_what_the_generator_writes(tmp_path):
    for file in write_exports(company(Shape(), 0), tmp_path):
        assert file.read_text() == (ROOT / "examples" / "plants" / file.name).read_text()
