"""The search and its bounds where pipelines change within a period or come by age, against every plan."""

import itertools
import random

import numpy as np
import pytest

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, STOCK_COST, UNFILLED
from sparopt.inputs.question import Question
from sparopt.optimisation.core import tuning
from sparopt.studies.over_time import periods_of
from tests.optimisation.test_contract import check_subproblems
from tests.over_time.tiny_programmes import PERIODS, tiny_programme
from tests.support import close

RATE = 0.5  # A year, so that a month's wait is worth something.


def networks_of(tables, transient=True):
    return [period.network for period in periods_of(sparopt.read(tables), Question.of(transient=transient))]


def least_chain(plans, values):
    """The least sum over the periods of the values of plans that never fall."""
    may_follow = (plans[:, None] >= plans[None]).all(axis=2)
    best = values[0]
    for own in values[1:]:
        best = own + np.where(may_follow, best, np.inf).min(axis=1)
    return best.min()


def every_plan(networks):
    """The plans, and periods × plans × measures."""
    plans = np.array(list(itertools.product(*map(range, networks[0].most + 1))))
    engines = [Evaluator(network, "vari-metric") for network in networks]
    return plans, np.array([[engine.totals(plan) for plan in plans] for engine in engines])


def check_phase(seed):
    tables = tiny_programme(seed)
    transient = seed % 5 > 0
    networks = networks_of(tables, transient)
    plans, measures = every_plan(networks)
    rng = random.Random(seed)
    cost, backorders = measures[..., STOCK_COST], measures[..., BACKORDERS]
    requests = np.array([[network.flow.own.sum()] for network in networks])
    unfilled = measures[..., UNFILLED] / np.maximum(requests, 1e-300)
    discounts = (1 + RATE) ** -(np.arange(PERIODS) * 30 / 365)
    weights = (discounts - np.append(discounts[1:], 0))[:, None]
    good = rng.randrange(len(plans) // 2, len(plans))
    most_backorders = backorders[:, good].max() * 1.0001
    most_unfilled = min(unfilled[:, good].max() * 1.0001 + 1e-6, 0.999)
    budgets = np.array([0.4, 0.3, 0.1]) * cost[0, -1] + 0.5
    for asked, values in (
        ({"backorders": most_backorders}, np.where(backorders <= most_backorders, weights * cost, np.inf)),
        ({"fill_rate": 1 - most_unfilled}, np.where(unfilled <= most_unfilled, weights * cost, np.inf)),
        ({"budgets": budgets}, np.where(cost <= budgets.cumsum()[:, None], backorders, np.inf)),
    ):
        best = least_chain(plans, values)
        result = sparopt.phase(tables, transient=transient, discount_rate=RATE, **asked)
        found = result.backorders if "budgets" in asked else result.cost.discounted
        assert result.bound <= best * (1 + 1e-7) + 1e-8, asked
        assert found == close(best, rel=1.001e-4, abs=1e-7), asked
        assert result.status == "optimal", asked


@pytest.mark.parametrize("seed", range(12))
def test_phase_finds_the_best_chain_and_proves_it(seed):
    check_phase(seed)


def check_bounds(seed):
    """In a period that is followed, and in the steady fleet."""
    tables = tiny_programme(seed)
    check_subproblems(Evaluator(networks_of(tables)[1 + seed % 2], "vari-metric"), seed)
    check_subproblems(Evaluator(sparopt.read(tables)._network, "vari-metric", seed % 3 == 0), seed)


@pytest.mark.parametrize("gives_up", [False, True])
@pytest.mark.parametrize("seed", range(20, 32))
def test_every_floor_holds(seed, gives_up, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_FAMILY_PAIRS", 0)
    for name in ("EXACT_EFFORT", "LEAST_EXACT", "EXHAUSTIVE_EFFORT", "LOCAL_EFFORT") * gives_up:
        monkeypatch.setattr(tuning, name, 1)
    check_bounds(seed + 12 * gives_up)
