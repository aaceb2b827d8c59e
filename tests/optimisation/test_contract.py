"""What every law and every subproblem promises. A new one is checked here once it is registered."""

import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import sparopt
from sparopt.compiling import kernel
from sparopt.evaluation import laws
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import (
    BACKORDERS,
    CELL,
    COMPLEMENTARY,
    GROUPS,
    STOCK_COST,
    UNFILLED,
    VOLUME,
    WEIGHT,
    new_memo,
)
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Enumerator
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.subproblems.kinds import KINDS, Subproblems
from sparopt.optimisation.stock.subproblems.relaxation import stop_allowance
from tests.random_models import random_tables
from tests.reference_waits import backorder_moments
from tests.support import close

FIGURES = ("waiting", "waiting_excess", "backorders", "backorders_excess", "unfilled", "emergencies")
STOCKS = 90
every_law = pytest.mark.parametrize("law", laws.LAWS, ids=lambda law: law.name)


def laws_with(fact):
    chosen = [law for law in laws.LAWS if getattr(law.facts, fact)]
    return pytest.mark.parametrize("law", chosen, ids=lambda law: law.name)


def tiny_model(law, seed, reallocate=False, uncertain=False):
    """The first seeded model from this one on in which the law holds somewhere. None is skipped."""
    for drawn in range(seed, seed + 100_000, 997):
        tables = law_turned_on(random_tables(drawn, uncertain), law)
        engine = Evaluator(sparopt.read(tables)._network, law.evaluator or "vari-metric", reallocate)
        if len(nodes_of(law, engine)):
            return engine
    raise AssertionError(f"no model has {law.name}; give the law an example")


def law_turned_on(tables, law):
    """The law's example goes to every part that is repaired; one about orders, to every other."""
    parts = tables["parts"].copy()
    repaired = parts.get("repair_days", parts["price"] * np.nan).notna()
    bought = law.top_only or law is laws.spells.LAW
    for column, value in law.example:
        parts.loc[repaired != bought, column] = value
    return tables | {"parts": parts}


def nodes_of(law, engine):
    nodes = engine.layout.nodes
    return np.flatnonzero((nodes["law"] == laws.LAWS.index(law)) & (nodes["demand"] > 0))


@kernel
def respond_to_each(nodes, cells, memo, stepping):
    for n in range(len(cells)):
        laws.respond(nodes[0], cells[n], len(cells) > 0, memo, stepping and n > 0)
        cells[n].kept = laws.straight_to(nodes[0], cells[n])


def curve(node, mean, scale, stepping=False):
    """The law's figures at each stock from 0 up."""
    cells = np.zeros(STOCKS, CELL)
    cells["stock"], cells["mean"], cells["excess"] = np.arange(STOCKS), mean, mean * scale
    cells["horizon_mean"] = node["horizon"]
    respond_to_each(node, cells, new_memo(), stepping)
    return cells


def on_pipelines(test):
    """Runs a test on a grid of pipelines, and on more that Hypothesis draws.

    The seed picks a node of the law, and the scale is the pipeline's excess ÷ mean.
    """
    for seed, mean, scale in itertools.product(range(3), (0.02, 1.3, 9.0, 45.0), (0.0, 0.7, 4.0)):
        test = example(seed=seed, mean=mean, scale=scale)(test)
    scales = st.just(0.0) | st.floats(1e-4, 10)
    return given(seed=st.integers(0, 2), mean=st.floats(1e-4, 120), scale=scales)(test)


def node_and_scale(law, seed, scale):
    """A law that adds an evaluator takes every pipeline as Poisson."""
    return _node(law, seed), 0.0 if law.evaluator else scale


@cache
def _node(law, seed):
    engine = tiny_model(law, seed)
    return engine.layout.nodes[nodes_of(law, engine)[-1:]]


@every_law
@on_pipelines
def test_a_step_gives_what_a_fresh_start_does(law, seed, mean, scale):
    node, scale = node_and_scale(law, seed, scale)
    fresh, stepped = curve(node, mean, scale), curve(node, mean, scale, stepping=True)
    for name in FIGURES:
        assert (fresh[name] >= 0).all(), name
        assert list(stepped[name]) == close(list(fresh[name]), abs=1e-7), (name, mean, scale)


@every_law
@on_pipelines
def test_backorders_never_pass_the_pipeline_and_what_the_law_declares(law, seed, mean, scale):
    node, scale = node_and_scale(law, seed, scale)
    cells = curve(node, mean, scale)
    assert (cells["waiting"] <= mean + 1e-9).all()
    assert (cells["backorders"] <= max(mean, node["most_felt"][0]) + 1e-9).all()


@pytest.mark.parametrize("law", [law for law in laws.LAWS if law.straight_to], ids=lambda law: law.name)
def test_the_figures_are_straight_as_far_as_the_law_says(law):
    node = _node(law, 0).copy()
    node["horizon"] *= 400 / (node["horizon"][0] or 1)
    cells = curve(node, 0.0 if node["horizon"][0] else 400.0, 0.0)
    straight = cells[1 : cells["kept"][1] + 1]
    assert len(straight) > 2
    for name in ("waiting", "backorders", "emergencies"):
        assert np.abs(np.diff(straight[name], 2)).max() < 1e-8, name


@laws_with("ordered")
@on_pipelines
def test_an_ordered_law_falls_with_stock_and_rises_with_the_pipeline(law, seed, mean, scale):
    node, scale = node_and_scale(law, seed, scale)
    cells = curve(node, mean, scale)
    larger = [curve(node, 1.2 * mean, scale)]
    if not law.evaluator:
        larger.append(curve(node, mean, scale + 0.3))
    for name in ("waiting", "backorders"):
        assert (np.diff(cells[name]) <= 1e-12).all()
        assert all((other[name] >= cells[name] - 1e-10).all() for other in larger)
    pipeline = stats.nbinom(mean / scale, 1 / (1 + scale)) if scale else stats.poisson(mean)
    assert (cells["unfilled"] >= pipeline.sf(np.arange(STOCKS) - 1) - 1e-9).all()


@laws_with("convex")
@on_pipelines
def test_a_convex_law_is_convex_and_never_under_a_poisson(law, seed, mean, scale):
    node, scale = node_and_scale(law, seed, scale)
    cells = curve(node, mean, scale)
    poisson = np.array([backorder_moments(mean, mean, stock)[0] for stock in range(STOCKS)])
    for name in ("waiting", "backorders"):
        assert (np.diff(cells[name], 2) >= -1e-9).all()
        assert (cells[name] >= poisson - 1e-9).all()


@laws_with("stop_loss")
@on_pipelines
def test_a_stop_loss_law_is_the_negative_binomials_own(law, seed, mean, scale):
    node, scale = node_and_scale(law, seed, scale)
    cells = curve(node, mean, scale)
    moments = np.array([backorder_moments(mean, mean * (1 + scale), stock) for stock in range(STOCKS)])
    for name in ("waiting", "backorders"):
        assert list(cells[name]) == close(list(moments[:, 0]), abs=1e-8)
        assert list(cells[name] + cells[f"{name}_excess"]) == close(list(moments[:, 1]), abs=1e-6)


@laws_with("stop_loss")
@on_pipelines
def test_a_stop_loss_law_fills_less_with_more_or_larger_batches(law, seed, mean, scale):
    def units_per_batch(scale):
        return scale / np.log1p(scale) if scale else 1.0

    node, scale = node_and_scale(law, seed, scale)
    larger = mean / units_per_batch(scale) * units_per_batch(scale + 0.3)
    for other in (curve(node, 1.2 * mean, scale), curve(node, larger, scale + 0.3)):
        assert (other["unfilled"] >= curve(node, mean, scale)["unfilled"] - 1e-9).all()


@laws_with("conserving")
@on_pipelines
def test_a_conserving_law_passes_on_all_that_its_stock_lacks(law, seed, mean, scale):
    node, scale = node_and_scale(law, seed, scale)
    cells = curve(node, mean, scale)
    assert (cells["waiting"] >= mean - cells["stock"] - 1e-9).all()
    assert (cells["unmet"] >= node["horizon"] - cells["stock"] - 1e-9).all()


def every_plan(pricer):
    """The plans, and the measures of each family under each."""
    family = pricer.blocks.family[pricer.blocks.start[:-1]]
    member, found = np.equal.outer(np.arange(family.max() + 1), family), []
    plans = np.array(list(itertools.product(*map(range, pricer.least, pricer.most + 1))))
    for plan in plans:
        pricer.load(plan)
        found.append(member @ pricer.measures)
    return plans, np.array(found)


def random_weights(rng, width):
    weights = 10 ** rng.uniform(2, 4.5) * rng.lognormal(size=width) * (rng.random(width) < 0.6)
    weights[[STOCK_COST, COMPLEMENTARY]] = rng.random() < 0.85
    weights[[WEIGHT, VOLUME]] = rng.uniform(0, 40, 2) * (rng.random() < 0.3)
    weights[UNFILLED] *= 0.1 * (rng.random() < 0.6)
    weights[BACKORDERS] += not weights[GROUPS:].any()
    return weights


def check_subproblems(engine, seed, draws=3):
    pricer, rng = Pricer(engine, True), np.random.default_rng(seed)
    plans, measures = every_plan(pricer)
    subproblems = Subproblems(pricer)
    for _ in range(draws):
        weights = random_weights(rng, measures.shape[-1])
        values, allowance = measures @ weights, stop_allowance(pricer, weights) + 1e-9
        subproblems.price(weights, Clock())
        (priced,) = np.flatnonzero((plans == pricer.stock).all(axis=1))
        assert list(subproblems.values(weights)) == close(list(values[priced]))
        lister, least = Enumerator(pricer, weights), values.min(axis=0)
        assert (subproblems.lower_bounds(weights, Clock()) - allowance <= least * (1 + 1e-9)).all(), weights
        ceilings = np.quantile(values, 0.2, axis=0)
        listed = subproblems.plans_within(lister, ceilings, 10**4, 1e8)
        family = pricer.blocks.family[pricer.blocks.start[:-1]][listed.blocks]
        # Stock stops where it no longer helps, so a plan may be missing if a listed one is as good.
        counted = (np.arange(len(weights)) != UNFILLED) | (weights > 0)
        for number, value in enumerate(values.T):
            wanted = measures[value < ceilings[number] * (1 - 1e-9) - allowance, number][:, counted]
            found = listed.measures[family == number][:, counted]
            assert (found[None] <= wanted[:, None] + 1e-5).all(axis=2).any(axis=1).all(), weights


@pytest.fixture
def no_enumeration(monkeypatch):
    """`solve` would try every plan of families this small, and never reach their bounds."""
    monkeypatch.setattr(tuning, "SMALL_FAMILY_PAIRS", 0)


@every_law
@pytest.mark.parametrize("seed", range(16))
def test_subproblems_agree_with_brute_force(law, seed, no_enumeration):
    check_subproblems(tiny_model(law, seed, reallocate=seed % 3 == 0), seed)


@pytest.mark.parametrize("law", [law for law in laws.LAWS if not law.evaluator], ids=lambda law: law.name)
@pytest.mark.parametrize("seed", range(24, 48))
def test_and_so_with_uncertain_and_lumpy_demand(law, seed, no_enumeration):
    check_subproblems(tiny_model(law, seed, reallocate=seed % 3 == 0, uncertain=True), seed)


@every_law
@pytest.mark.parametrize("seed", range(60, 72))
def test_and_so_when_the_exhaustive_search_gives_up(law, seed, no_enumeration, monkeypatch):
    for name in ("EXACT_EFFORT", "LEAST_EXACT", "EXHAUSTIVE_EFFORT", "LOCAL_EFFORT"):
        monkeypatch.setattr(tuning, name, 1)
    check_subproblems(tiny_model(law, seed, reallocate=seed % 3 == 0, uncertain=seed % 5 < 2), seed)


@pytest.mark.parametrize("evaluator", ["metric", "bop"])
@pytest.mark.parametrize("seed", [*range(48, 56), 1034, 1114, 1169])
def test_and_so_with_poisson_pipelines(seed, evaluator, no_enumeration):
    check_subproblems(Evaluator(sparopt.read(random_tables(seed))._network, evaluator, seed % 3 == 0), seed)


def test_those_models_reach_every_kind_of_subproblem():
    engines = [tiny_model(law, seed, reallocate=seed % 3 == 0) for law in laws.LAWS for seed in range(16)]
    assert {type(each) for engine in engines for each in Subproblems(Pricer(engine, True)).by_kind} == set(
        KINDS
    )
