"""Options and stock chosen together, against each choice written out as plain tables and solved alone."""

import random

import numpy as np
import pytest

import sparopt
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.choices.levels.cases import Cases, nth_options
from sparopt.optimisation.choices.levels.floors import cost_cases
from sparopt.optimisation.choices.levels.master import Master
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.choices.levels.trials import Trials
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess
from sparopt.optimisation.stock.search import Search
from sparopt.problem.annual import annual_goal
from tests.levels.option_models import every_choice, option_tables, resources_cost, written_out
from tests.reference import Reference
from tests.support import close

pytestmark = pytest.mark.usefixtures("random_removals")  # As they are for a part with options.


def targets_of(tables, seed):
    """Near what one choice gives where shortages are dear, so that some choices cannot meet them."""
    rng = random.Random(seed)
    plain = written_out(tables, rng.choice(every_choice(tables)))
    near = sparopt.solve(plain, objective="annual", shortage_cost=2000, method="marginal")
    offered = {
        "backorders": near.backorders * 1.02 + 1e-3,
        "fill_rate": min(near.fill_rate, 0.99) * 0.99,
        "budget": near.cost.total * 1.01 + 1,
        "site_availability": near.groups["availability"].min() * 0.999,
    }
    return {name: offered[name] for name in rng.sample(sorted(offered), rng.choice([0, 1, 1, 2]))}


def one_by_one(tables, **asked):
    """The least cost a year of each choice that has a plan."""
    totals = {}
    for choice in every_choice(tables):
        plain = written_out(tables, choice)
        try:
            total = sparopt.solve(plain, objective="annual", **asked).annual.total
        except (sparopt.UnreachableError, sparopt.NoPlanError):
            continue
        totals[frozenset(choice.items())] = total + resources_cost(tables, choice, Reference(plain).demand)
    return totals


def check(seed, closes=True, most=8):
    tables = option_tables(seed, most)
    asked = targets_of(tables, seed) | {"reallocate": seed % 4 == 1}
    least, result = (
        min(one_by_one(tables, **asked).values()),
        sparopt.solve(tables, objective="annual", **asked),
    )
    assert result.bound <= least * (1 + 1e-8) + 1e-6
    assert result.gap == close(1 - result.bound / result.annual.total if result.annual.total else 0, abs=1e-6)
    choice = dict(result.choices.to_numpy().tolist())
    plain, plan = written_out(tables, choice), result.plan.drop(columns="repair_at")
    again = sparopt.evaluate(plain, plan, reallocate=asked["reallocate"])
    resources = resources_cost(tables, choice, Reference(plain).demand)
    assert (result.annual.resources, result.backorders) == close((resources, again.backorders))
    assert result.annual.total == close(again.annual.total + resources)
    if closes:
        assert (result.status, result.annual.total) == ("optimal", close(least, rel=1e-4, abs=1e-6))


@pytest.mark.parametrize("seed", range(16))
def test_it_is_the_best_of_all_choices(seed):
    check(seed)


@pytest.mark.parametrize("seed", range(19, 24))
def test_the_bound_holds_where_no_further_choice_is_solved(seed, monkeypatch):
    monkeypatch.setattr(tuning, "CLOSED_CHOICE_PAIRS", 0)
    check(seed, closes=False)


def priced(network, targets, multipliers):
    """The cost of some plan, plus the multipliers times what it passes the limits by. No floor passes it."""
    costs = AnnualCosts(network)
    goal = annual_goal(network, costs, targets)
    search = Search(Evaluator(network, "vari-metric", False, goal.tallies), goal, 1e-4, Clock())
    measures = search.full_pass(multipliers)
    return measures @ goal.objective - multipliers @ goal.slack(measures) + goal.offset + costs.steady


def check_floors(tables, seed):
    rng, network = np.random.default_rng(seed), sparopt.read(tables)._network
    targets = {["backorders", "fill_rate", "site_availability"][seed % 3]: 0.9}
    question, cases = LevelProblem(network, targets, "vari-metric", False), Cases(network)
    trials, master = Trials(question, cases, nth_options(network, 0)), Master(cases)
    assert trials.build(Clock())
    multipliers = first_guess(trials.built[0].pricer, trials.built[0].goal) * rng.lognormal(0, 1.5)
    effort = tuning.CaseEffort(4, 1e5, 1e6)
    floors = cost_cases(trials, multipliers, 0 * cases.steady, effort, 1e-4, Clock()).floors
    for _ in range(8):
        chosen = nth_options(network, rng.integers(0, cases.widths))
        value = priced(question.at_economic_lots(chosen), targets, multipliers)
        assert master.cost(floors, chosen) <= value + 1e-7 * abs(value) + 1e-6


@pytest.mark.parametrize("seed", range(24, 48))
def test_no_floor_is_above_a_plan_of_any_choice(seed, monkeypatch):
    if seed % 7 == 0:
        monkeypatch.setattr(tuning, "MOST_TRIALS", 1)
    check_floors(option_tables(seed, most=64), seed)
