"""`solve` against every plan of tiny random networks."""

import itertools
import math
import random

import pytest
from scipy import stats

import sparopt
from sparopt.optimisation.core import tuning
from sparopt.optimisation.stock import solver
from sparopt.optimisation.stock.subproblems.kinds import Subproblems
from tests.random_models import enumerated
from tests.reference import Reference, brute_force, objective
from tests.support import close, held

ROUNDING = 1e-9
KINDS = ("availability", "site_availability", "readiness", "backorders", "wait_hours", "fill_rate", "budget")
LIMITS = ("max_weight", "max_volume")


def good_plan(case, rng):
    """The figures of a plan from the better half, so that targets taken from it bind."""
    ranked = sorted(case.everything, key=lambda figures: figures.backorders)
    return rng.choice(ranked[: len(ranked) // 2 + 1])


def targets_met_by(figures, case, kinds):
    """Targets that this plan meets with a little to spare."""
    ease = 1e-4
    confidence = min(
        stats.binom.sf(math.ceil(0.6 * row["count"] - 1e-9) - 1, row["count"], up)
        for row, up in zip(case.reference.fleet, figures.group_availability, strict=True)
    )
    values = {
        "availability": figures.availability * (1 - ease),
        "site_availability": min(figures.group_availability) * (1 - ease),
        "readiness": 0.6,
        "confidence": confidence * (1 - ease),
        "backorders": figures.backorders * (1 + ease) + 1e-6,
        "wait_hours": figures.wait_hours * (1 + ease) + 1e-2,
        "fill_rate": max(figures.fill_rate - ease, 0),
        "budget": figures.cost + 1e-3 * bool(figures.complementary_cost),
        "max_weight": figures.weight,
        "max_volume": figures.volume,
    }
    return {kind: float(values[kind]) for kind in [*kinds, *["confidence"] * ("readiness" in kinds)]}


def check(case, targets, method="auto"):
    result = sparopt.solve(case.model, **targets, **case.options, method=method)
    figures = case.figures_of(held(result))
    assert case.reference.meets(figures, targets, ROUNDING), targets
    assert (result.cost.total, result.backorders) == close((figures.cost, figures.backorders))
    assert result.objective == ("backorders" if "budget" in targets else "cost")
    best, found = brute_force(case.reference, case.everything, targets, ROUNDING), objective(figures, targets)
    assert result.bound <= best * (1 + 1e-7) + 1e-8, targets
    assert result.gap >= 0
    if result.status == "optimal":
        assert result.gap <= 1e-4
        assert found <= best * (1 + 1.001e-4) + 1e-8, targets
    if method != "marginal":
        assert result.status == "optimal", (targets, found, best, result.bound)


def check_drawn(case, seed, kinds=None, method="auto"):
    rng = random.Random(f"{seed} {kinds}")
    kinds = kinds or [*rng.sample(KINDS, rng.randint(1, 3)), *rng.sample(LIMITS, rng.choice([0, 0, 1, 2]))]
    check(case, targets_met_by(good_plan(case, rng), case, kinds), method)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(16))
def test_each_target_alone(seed, kind):
    check_drawn(enumerated(seed), seed, [kind])


@pytest.mark.parametrize("seed", range(40))
def test_targets_combined(seed):
    check_drawn(enumerated(seed), seed)


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("seed", range(8))
def test_weight_and_volume_limit_a_large_budget(seed, limit):
    case = enumerated(seed)
    check(case, targets_met_by(good_plan(case, random.Random(seed)), case, [limit]) | {"budget": 1e6})


@pytest.mark.parametrize("method", ["marginal", "milp"])
@pytest.mark.parametrize("seed", range(14))
def test_methods(seed, method):
    check_drawn(enumerated(seed), seed, [KINDS[seed // 2]], method)


@pytest.mark.parametrize("evaluator", ["vari-metric", "bop"])
@pytest.mark.parametrize("seed", range(24))
def test_stems_and_twigs_alone_find_the_optimum(seed, evaluator, monkeypatch):
    monkeypatch.setattr(Subproblems, "plans_within", lambda *_: None)
    monkeypatch.setattr(solver, "pick", lambda *_: None)
    check_drawn(enumerated(seed, evaluator), seed, [KINDS[seed % len(KINDS)]])


@pytest.mark.parametrize("seed", range(28))
def test_the_short_way_to_a_loose_gap_proves_no_more_than_is_true(seed, monkeypatch):
    monkeypatch.setattr(tuning, "ROUGH_PAIRS", 0)
    case = enumerated(seed)
    targets = targets_met_by(good_plan(case, random.Random(seed)), case, [KINDS[seed % len(KINDS)]])
    result = sparopt.solve(case.model, **targets, gap=0.2)
    figures, best = (
        case.figures_of(held(result)),
        brute_force(case.reference, case.everything, targets, ROUNDING),
    )
    assert case.reference.meets(figures, targets, ROUNDING)
    assert result.bound <= best * (1 + 1e-7) + 1e-8
    assert result.status == "optimal"
    assert objective(figures, targets) * 0.8 <= best * (1 + 1e-7) + 1e-8


def test_branching_alone_raises_the_bound_and_never_past_the_optimum(monkeypatch):
    for step in ("close_by_listing", "close_by_site", "pick"):
        monkeypatch.setattr(solver, step, lambda *_, **__: None)
    cases = [
        case
        for case in map(enumerated, range(40))
        if case.model.tables["structure"].parent.isin(case.tables["fleet"].system).all()
    ]
    raised = 0
    for case, kind in itertools.product(cases, KINDS):
        targets = targets_met_by(good_plan(case, random.Random(kind)), case, [kind])
        result = sparopt.solve(case.model, **targets)
        assert case.reference.meets(case.figures_of(held(result)), targets, ROUNDING)
        assert (
            result.bound
            <= brute_force(case.reference, case.everything, targets, ROUNDING) * (1 + 1e-7) + 1e-8
        )
        raised += result.bound > 1.001 * sparopt.solve(case.model, **targets, method="marginal").bound
    assert raised > len(cases)


@pytest.mark.parametrize("evaluator", ["metric", "bop"])
@pytest.mark.parametrize("seed", range(40, 56))
def test_other_evaluators(seed, evaluator):
    check_drawn(enumerated(seed, evaluator, reallocate=seed % 4 == 0), seed)


@pytest.mark.parametrize("seed", range(56, 80))
def test_reallocation(seed):
    check_drawn(enumerated(seed, reallocate=True), seed)


@pytest.mark.parametrize("seed", range(80, 104))
def test_uncertain_and_lumpy_demand(seed):
    check_drawn(enumerated(seed, uncertain=True), seed)


@pytest.mark.parametrize("seed", range(16))
def test_a_target_for_each_fleet_row(seed):
    case = enumerated(seed)
    figures, fleet = good_plan(case, random.Random(seed)), case.tables["fleet"].copy()
    for row, up in enumerate(figures.group_availability):
        count = fleet["count"][row]
        if (row + seed) % 2:
            fleet.loc[row, "availability"] = up * 0.9999
        else:
            fleet.loc[row, "required"] = max(count - 1, 1)
            fleet.loc[row, "confidence"] = stats.binom.sf(max(count - 1, 1) - 1, count, up * 0.9999)
    tables = case.tables | {"fleet": fleet}
    check(case._replace(model=sparopt.read(tables), reference=Reference(tables)), {})


@pytest.mark.parametrize("seed", range(21))
def test_lifting_the_stock_limits_costs_no_more(seed):
    case = enumerated(seed)
    targets = targets_met_by(good_plan(case, random.Random(seed)), case, [KINDS[seed // 3]])
    result = sparopt.solve(
        sparopt.read(case.tables | {"stock": case.tables["stock"].drop(columns="max")}), **targets
    )
    figures, limited = (
        case.reference.evaluate(held(result)),
        brute_force(case.reference, case.everything, targets),
    )
    assert case.reference.meets(figures, targets, ROUNDING)
    assert result.bound <= min(limited, objective(figures, targets)) * (1 + 1e-7) + 1e-8
    assert objective(figures, targets) <= limited * (1 + 1.001e-4) + 1e-8


@pytest.mark.parametrize("kind", ["availability", "backorders", "fill_rate", "budget"])
@pytest.mark.parametrize("seed", range(12))
def test_a_target_past_the_best_plan_is_unreachable(seed, kind):
    case = enumerated(seed)
    if kind in ("availability", "fill_rate"):
        best = max(getattr(figures, kind) for figures in case.everything)
        room = 1 - best
    else:
        best = min(figures.cost if kind == "budget" else figures.backorders for figures in case.everything)
        room = -best
    if abs(room) < 1e-4:
        check(case, {kind: 0.999 if kind in ("availability", "fill_rate") else 0.001})
        return
    with pytest.raises(sparopt.UnreachableError):
        sparopt.solve(case.model, **{kind: best + 0.01 * room})


@pytest.mark.parametrize("seed", range(12))
def test_a_budget_just_under_the_least_cost_of_a_target_gives_no_plan(seed):
    case = enumerated(seed)
    targets = targets_met_by(good_plan(case, random.Random(seed)), case, ["site_availability"])
    least = brute_force(case.reference, case.everything, targets)
    check(case, targets | {"budget": least + 1e-3})
    if least >= 1:
        with pytest.raises((sparopt.UnreachableError, sparopt.NoPlanError)):
            sparopt.solve(case.model, **targets, budget=least - 1)
