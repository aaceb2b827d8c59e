"""Tiny fleets as they are run, against every plan."""

import random
from functools import cache

import pytest

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.tallies import Tally
from sparopt.optimisation.core import tuning
from tests.optimisation.test_contract import check_subproblems
from tests.random_models import random_plan
from tests.random_practices import PRACTICES, mixed, practice_tables
from tests.reference import as_frame
from tests.reference_practices import PracticeReference
from tests.support import close, held

KINDS = ("availability", "site_availability", "readiness", "budget", "backorders", "fill_rate")
EASE = 1e-4

pytestmark = pytest.mark.usefixtures("random_removals")


@pytest.mark.parametrize("seed", range(63))
def test_a_plans_figures_are_those_of_the_definitions(seed):
    tables = practice_tables(seed, mixed(seed))
    reference = PracticeReference(tables)
    plan = random_plan(reference, seed)
    right, result = reference.evaluate(plan), sparopt.evaluate(tables, as_frame(plan), readiness=0.6)
    assert (result.backorders, result.fill_rate) == close((right.backorders, right.fill_rate))
    assert list(result.groups["availability"]) == close(right.group_availability)
    assert list(result.groups["backorders"]) == close(right.group_backorders)
    effective = result.backorders if result.effective_backorders is None else result.effective_backorders
    assert effective == close(right.effective_backorders)
    assert list(result.groups["readiness"]) == close(reference.readiness(right, 0.6))
    if reference.cannibalises:
        up = sum(chances.sum() for chances in right.at_most_down) / sum(map(len, right.at_most_down))
        assert result.availability_cannibalised == close(up)


@cache
def every_plan(seed):
    tables = practice_tables(seed, mixed(seed), plans=150)
    reference = PracticeReference(tables, reallocate=seed % 4 == 0)
    return sparopt.read(tables), reference, [reference.evaluate(plan) for plan in reference.plans()]


def check_solve(seed, kinds, method="auto"):
    model, reference, everything = every_plan(seed)
    ranked = sorted(everything, key=lambda figures: figures.effective_backorders)
    good = random.Random(f"{seed} {kinds}").choice(ranked[: len(ranked) // 2 + 1])
    values = {
        "availability": good.availability * (1 - EASE),
        "site_availability": min(good.group_availability) * (1 - EASE),
        "readiness": 0.6,
        "budget": good.cost + 1e-3,
        "backorders": good.backorders * (1 + EASE) + 1e-6,
        "fill_rate": max(good.fill_rate - EASE, 0),
    }
    targets = {kind: float(values[kind]) for kind in kinds}
    if "readiness" in kinds:
        confidence = float(min(reference.readiness(good, 0.6))) * (1 - EASE)
        targets["confidence"] = confidence * (confidence > 1e-6)
    result = sparopt.solve(model, **targets, reallocate=reference.reallocate, method=method)
    (found,) = [
        each for each in everything if {pair: n for pair, n in each.plan.items() if n} == held(result)
    ]
    assert reference.meets(found, targets, 1e-9), targets

    def objective(figures):
        return figures.effective_backorders if "budget" in kinds else figures.cost

    best = min(objective(each) for each in everything if reference.meets(each, targets, 1e-9))
    assert result.bound <= best * (1 + 1e-7) + 1e-8, targets
    assert result.status == "optimal" or method == "marginal", targets
    assert result.status != "optimal" or objective(found) <= best * (1 + 1.001e-4) + 1e-8, targets


@pytest.mark.parametrize("seed", range(42))
def test_solve_finds_the_best_plan_and_proves_it(seed):
    for kinds in (KINDS[seed % 2 :][:1], KINDS[2:3], KINDS[3:4], random.Random(seed).sample(KINDS, 2)):
        check_solve(seed, kinds)


def engine_of(seed, practices):
    """Under cannibalising, with each row's risk as a measure."""
    network = sparopt.read(practice_tables(seed, practices, uncertain=seed % 5 < 2))._network
    risks = [
        Tally.of_risks([(row, (seed + row) % int(count))]) for row, count in enumerate(network.fleet.count)
    ]
    return Evaluator(network, "vari-metric", seed % 3 == 0, risks * network.cannibalises)


@pytest.mark.parametrize("gives_up", [False, True])
@pytest.mark.parametrize("first", ["redundancy", "cannibalise", "lending"])
@pytest.mark.parametrize("seed", range(16))
def test_no_floor_passes_the_best_plan(seed, first, gives_up, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_FAMILY_PAIRS", 0)
    for name in ("EXACT_EFFORT", "LEAST_EXACT", "EXHAUSTIVE_EFFORT", "LOCAL_EFFORT") * gives_up:
        monkeypatch.setattr(tuning, name, 1)
    seed += 16 * gives_up
    check_subproblems(engine_of(seed, (first, *random.Random(seed).sample(PRACTICES, seed % 4))), seed)
