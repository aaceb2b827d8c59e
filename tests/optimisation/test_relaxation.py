"""The floors under each family's value, against every plan. `solve` would enumerate families this small."""

import itertools

import numpy as np
import pytest

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST, UNFILLED, VOLUME, WEIGHT
from sparopt.optimisation import tuning
from sparopt.optimisation.anytime import Clock
from sparopt.optimisation.pricing import Pricer
from sparopt.optimisation.subproblems import Subproblems
from sparopt.optimisation.subproblems.relaxation import stop_allowance
from tests.random_models import random_tables


@pytest.fixture(autouse=True)
def no_enumeration(monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_FAMILY_PAIRS", 0)


def every_plan(pricer):
    """The measures of each family under each plan."""
    family = pricer.blocks.family[pricer.blocks.start[:-1]]
    member, found = np.equal.outer(np.arange(family.max() + 1), family), []
    for plan in itertools.product(*map(range, pricer.least.flat, (pricer.most + 1).flat)):
        pricer.load(np.reshape(plan, pricer.least.shape))
        found.append(member @ pricer.measures)
    return np.array(found)


def random_weights(rng, width):
    weights = 10 ** rng.uniform(2, 4.5) * rng.lognormal(size=width) * (rng.random(width) < 0.6)
    weights[[STOCK_COST, COMPLEMENTARY]] = rng.random() < 0.85
    weights[[WEIGHT, VOLUME]] = rng.uniform(0, 40, 2) * (rng.random() < 0.3)
    weights[UNFILLED] *= 0.1 * (rng.random() < 0.6)
    weights[BACKORDERS] += not weights[GROUPS:].any()
    return weights


def check_floors(seed, evaluator="vari-metric", reallocate=False, uncertain=False, plans=400, draws=3):
    network = sparopt.read(random_tables(seed, uncertain, plans))._network
    pricer, rng = Pricer(Evaluator(network, evaluator, reallocate), True), np.random.default_rng(seed)
    measures = every_plan(pricer)
    for _ in range(draws):
        weights = random_weights(rng, measures.shape[-1])
        pricer.price(weights, Clock())
        floors, least = (
            Subproblems(pricer).lower_bounds(weights, Clock()),
            (measures @ weights).min(axis=0),
        )
        assert (floors - stop_allowance(pricer, weights) <= least * (1 + 1e-9) + 1e-9).all(), weights


@pytest.mark.parametrize("uncertain", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_no_plan_is_under_a_floor(seed, uncertain):
    check_floors(seed + 24 * uncertain, reallocate=seed % 3 == 0, uncertain=uncertain)


@pytest.mark.parametrize("seed", range(60, 84))
def test_no_plan_is_under_a_floor_when_the_exhaustive_search_gives_up(seed, monkeypatch):
    monkeypatch.setattr(tuning, "EXACT_EFFORT", 1)
    monkeypatch.setattr(tuning, "LEAST_EXACT", 1)
    check_floors(seed, reallocate=seed % 3 == 0, uncertain=seed % 5 < 2)


@pytest.mark.parametrize("evaluator", ["metric", "bop"])
@pytest.mark.parametrize("seed", [*range(48, 60), 1034, 1114, 1169])
def test_no_plan_is_under_a_floor_of_the_other_evaluators(seed, evaluator):
    check_floors(seed, evaluator, reallocate=seed % 3 == 0)
