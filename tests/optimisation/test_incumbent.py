"""The incumbent, the closing loop, the search for a limit's price and the MILP driver, each on its own."""

import itertools

import numpy as np
import pytest

import sparopt
from sparopt.errors import code_of
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.closing import Searched, close_gap
from sparopt.optimisation.core.faults import noting_faults
from sparopt.optimisation.core.incumbent import Incumbent, Noise
from sparopt.optimisation.core.limit_prices import PriceSteps, search_limit_prices
from sparopt.optimisation.core.milp import Milp, Rows, Stop, solve_milp
from sparopt.optimisation.stock.steps import proof
from sparopt.optimisation.stock.subproblems.kinds import Subproblems
from tests.support import MODELS, close, printed


def incumbent(tolerance=0.01, **options):
    return Incumbent(tolerance, Clock(), Noise(1e-11), **options)


def test_the_plan_only_improves_and_the_bound_only_rises():
    best = incumbent(offset=100.0)
    assert best.gap == np.inf and not best.done
    assert best.offer("first", 120.0) and best.offer("second", 100.0) and not best.offer("third", 100.0)
    best.raise_bound(90.0)
    best.raise_bound(50.0)
    assert (best.plan, best.bound, best.gap, best.done) == ("second", 90.0, 10 / 200, False)
    best.raise_bound(98.5)
    assert best.done


def test_a_bound_that_passes_the_plan_by_rounding_is_no_fault():
    best = incumbent()
    best.offer("plan", 100.0)
    best.raise_bound(100.0 + 1e-9)
    assert (best.bound, best.gap) == (100.0, 0.0)


@pytest.mark.parametrize("plan_first", [True, False])
def test_a_bound_above_a_plan_is_discarded_with_every_other(plan_first, invalid_bounds):
    best = incumbent(sure_bound=10.0)
    steps = [lambda: best.offer("plan", 100.0), lambda: best.raise_bound(101.0)]
    with noting_faults() as faults:
        for step in steps if plan_first else reversed(steps):
            step()
        best.raise_bound(99.0)
    assert (best.bound, best.done) == (10.0, False)
    assert [(fault.code, fault.fields["bound"], fault.fields["value"]) for fault in faults] == [
        ("invalid-bound", 101.0, 100.0)
    ]
    invalid_bounds.remove(faults[0].fields)


@pytest.mark.parametrize("faulty", ["floors", "bound"])
def test_a_solve_tells_of_an_invalid_bound_and_proves_nothing_from_it(faulty, invalid_bounds, monkeypatch):
    owner, name = (Subproblems, "first_bounds") if faulty == "floors" else (proof, "dual_bound")
    true = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: 2 * true(*given))
    result = sparopt.solve(MODELS / "barlow-proschan", budget=1050, method="marginal")
    assert "invalid-bound" in map(code_of, result.warnings)
    assert result.status == "feasible"
    assert result.bound < 3.140639  # The published optimum.
    assert result.backorders == printed("3.140639")
    assert invalid_bounds
    invalid_bounds.clear()


class Listable:
    """Margins up to `widest` can be listed, and hold no better plan."""

    dual = 80.0

    def __init__(self, widest):
        self.widest = widest
        self.asked = []

    def search_within(self, margin, whole_gap):
        self.asked.append(margin)
        return Searched(np.inf, self.dual + margin) if margin <= self.widest else None


@pytest.mark.parametrize(
    ("shares", "widest", "asked", "bound"),
    [
        ((1.0, 0.5, 0.25), 12, [20, 10], 90),
        ((0.25, 0.5, 1.0), 7, [5, 10], 85),
        ((0.25, 0.5, 1.0), 20, [5, 10, 20], 100),
        ((1.0, 0.5), 1, [20, 10], 0),
    ],
)
def test_closing_skips_the_margins_whose_outcome_is_known(shares, widest, asked, bound):
    best, margins = incumbent(), Listable(widest)
    best.offer("plan", 100.0)
    assert close_gap(best, margins, shares, Clock()) == (bound == 100)
    assert (margins.asked, best.bound) == (asked, bound)


def test_each_limits_price_is_bracketed_and_bisected_on_its_own():
    right, tried = np.array([9.0, 0.2, 1.0]), []

    def trial(factors):
        tried.append(factors)
        return (right - factors) * [1, 1, 0]

    search_limit_prices(trial, 3, PriceSteps(trials=20, stride=1.0), lambda: False)
    assert tried[-1] == close(right, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_knapsack_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    worth, weight = rng.integers(1, 50, (2, 10)).astype(float)
    choices = np.array(list(itertools.product((0, 1), repeat=10)))
    best = (choices @ worth)[choices @ weight <= 90].max()
    rows = Rows()
    rows.add_one(range(10), weight, upper=90.0)
    milp = Milp(-worth, np.ones(10), np.ones(10, bool), [rows])
    values, bound = solve_milp(milp, Stop(1000, Clock()))
    assert (values @ worth, bound) == close((best, -best))
    rows.add_one(range(10), weight, upper=np.inf, lower=91.0)
    assert solve_milp(milp, Stop(1000, Clock())) == (None, np.inf)
