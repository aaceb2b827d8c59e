"""The laws as `evaluate` applies them, to one part in a chain of three sites that Hypothesis draws.

The contract test gives a law one pipeline at a time. Here the sites below one that buys in lots also get
their spells, and stock that must last gets its horizon.
"""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import sparopt
from tests.reference import as_frame
from tests.reference_money import MoneyReference
from tests.reference_waits import backorder_moments
from tests.support import EVALUATORS, close, examples

SITES = ("depot", "hub", "base")
DAYS = st.integers(0, 60)
STOCKS = st.integers(0, 12)
SCATTER = st.fixed_dictionaries(
    {}, optional={"variance_to_mean": st.floats(1.01, 6), "rate_cv": st.floats(0.05, 1.2)}
)
REPAIRED = st.fixed_dictionaries(
    {"repair_days": DAYS, "lead_days": DAYS, "scrap_fraction": st.floats(0, 0.5)}
)
IN_LOTS = st.fixed_dictionaries({"lead_days": st.integers(1, 120), "order_quantity": st.integers(2, 12)})
PROVISIONED = st.fixed_dictionaries({"emergency_days": DAYS})


@st.composite
def chains(draw, supplies):
    """The cells of the part, each site's days from its supplier and own demand, and a stock at each site."""
    part = draw(supplies)
    transit_days = [None, draw(DAYS), draw(DAYS)]
    demands = [draw(st.integers(0, 20)), draw(st.integers(0, 20)), draw(st.floats(0.1, 60))]
    stocks = [draw(STOCKS) + part.get("order_quantity", 1) - 1, draw(STOCKS), draw(STOCKS)]
    return part, transit_days, demands, stocks


def tables_of(part, transit_days, demands, names=("a",)):
    """The same part under each of these names."""
    rows = [(name, site, demand) for name in names for site, demand in zip(SITES, demands, strict=True)]
    return {
        "parts": pd.DataFrame([{"part": name, "price": 10} | part for name in names]),
        "sites": pd.DataFrame({"site": SITES, "parent": [None, *SITES[:2]], "transit_days": transit_days}),
        "demand": pd.DataFrame(rows, columns=["part", "site", "demand_per_year"]),
        "settings": pd.DataFrame({"setting": ["horizon_years"], "value": [0.25]}),
    }


def check_figures(tables, stocks, evaluator):
    plan = {("a", site): stock for site, stock in zip(SITES, stocks, strict=True)}
    expected = MoneyReference(tables, evaluator).evaluate(plan)
    result = sparopt.evaluate(tables, as_frame(plan), evaluator=evaluator)
    assert result.backorders == close(expected.backorders, abs=1e-8)
    assert result.cost.total == close(expected.cost)
    if evaluator != "bop":  # Its paper defines no fill rate.
        assert result.fill_rate == close(expected.fill_rate, abs=1e-8)


@given(chain=chains(REPAIRED | PROVISIONED), evaluator=st.sampled_from(EVALUATORS))
def test_poisson_demand_has_the_references_figures(chain, evaluator):
    part, transit_days, demands, stocks = chain
    check_figures(tables_of(part, transit_days, demands), stocks, evaluator)


@examples(30)
@given(chain=chains(REPAIRED | IN_LOTS), scatter=SCATTER)
def test_so_do_lots_and_lumpy_or_uncertain_demand(chain, scatter):
    part, transit_days, demands, stocks = chain
    check_figures(tables_of(part | scatter, transit_days, demands), stocks, "vari-metric")


@given(chain=chains(IN_LOTS), scatter=SCATTER)
def test_spells_are_ordered_convex_and_conserving(chain, scatter):
    """Each copy of the part has one unit more at the base than the one before."""
    part, transit_days, demands, (depot, hub, _) = chain
    names = [f"a{stock:02}" for stock in range(15)]
    plan = {}
    for stock, name in enumerate(names):
        plan |= {(name, "depot"): depot, (name, "hub"): hub, (name, "base"): stock}
    rows = sparopt.evaluate(tables_of(part | scatter, transit_days, demands, names), as_frame(plan)).stock
    backorders = rows[rows["site"] == "base"].sort_values("part")["backorders"].to_numpy()

    pipeline = backorders[0]  # With no stock, all of it waits.
    poisson = [backorder_moments(pipeline, pipeline, stock)[0] for stock in range(len(names))]
    assert (np.diff(backorders) <= 1e-12).all()
    assert (np.diff(backorders, 2) >= -1e-9).all()
    assert (backorders >= np.array(poisson) - 1e-9).all()
    assert (backorders >= pipeline - np.arange(len(names)) - 1e-9).all()
