"""Tiny fleets over a few years, against every chain of plans."""

import random
from dataclasses import replace

import numpy as np
import pytest

import sparopt
from sparopt.optimisation.phasing import listing, solver, tuning
from sparopt.studies import phasing
from tests.random_programmes import FIRST_YEAR, enumerated_years
from tests.support import close

KINDS = ("availability", "site_availability", "backorders", "fill_rate", "max_weight")
EASE = 1e-4


def _targets(rng, years, kinds):
    """Those that some good plan meets in every year."""
    ranked = np.argsort([sum(each.backorders for each in plan) for plan in zip(*years.figures, strict=True)])
    place = rng.choice(ranked[: len(ranked) // 2 + 1])
    good = [figures[place] for figures in years.figures]
    values = {
        "availability": min(each.availability for each in good) * (1 - EASE),
        "site_availability": min(min(each.group_availability) for each in good) * (1 - EASE),
        "backorders": max(each.backorders for each in good) * (1 + EASE) + 1e-6,
        "fill_rate": max(min(each.fill_rate for each in good) - EASE, 0),
        "max_weight": good[0].weight + 0.5,
    }
    if "readiness" in kinds:
        sure = min(min(r.readiness(each, 0.6)) for r, each in zip(years.references, good, strict=True))
        values |= {"readiness": 0.6, "confidence": sure * (1 - EASE) * (sure > 1e-6)}
    return {name: float(values[name]) for name in (*kinds, *["confidence"] * ("readiness" in kinds))}, good[
        0
    ].cost


def check_phase(years, seed, kinds, budgeted, proves=True, **options):
    rng, periods = random.Random(f"{seed} {kinds} {budgeted}"), len(years.figures)
    (targets, enough), rate = _targets(rng, years, kinds), rng.choice([0, 0.08, 0.5])
    budgets = np.array(
        [enough * rng.choice([0.8, 0.9, 1]) + 1, *(enough * rng.random() / 4 for _ in range(periods - 1))]
    )
    cost, discounts = (
        np.array([each.cost for each in years.figures[0]]),
        (1 + rate) ** -np.arange(float(periods)),
    )
    values = []
    for year, (reference, figures) in enumerate(zip(years.references, years.figures, strict=True)):
        met = np.array([reference.meets(each, targets, 1e-9) for each in figures])
        if budgeted:
            met &= cost <= budgets[: year + 1].sum()
        minimised = [getattr(each, "effective_backorders", each.backorders) for each in figures]
        held = cost * (discounts[year] - np.append(discounts, 0)[year + 1])
        values.append(np.where(met, minimised if budgeted else held, np.inf))
    options |= {"discount_rate": rate, "budgets": budgets if budgeted else None, **targets}
    if (best := years.best(values)) == np.inf:
        with pytest.raises(sparopt.UnreachableError) as error:
            sparopt.phase(years.model, **options)
        assert years.best(values[: int(str(error.value)[3:7]) - FIRST_YEAR + 1]) == np.inf
        return
    result = sparopt.phase(years.model, **options)
    chain = years.chain_of(result)
    found, spend = sum(own[n] for own, n in zip(values, chain, strict=True)), np.diff(cost[chain], prepend=0)
    assert found < np.inf
    assert result.bound <= best * (1 + 1e-7) + 1e-8
    assert result.status == "optimal" or not proves
    assert result.status != "optimal" or found <= best * (1 + 1.001e-4) + 1e-7
    assert (result.cost.total, result.cost.discounted) == close((spend.sum(), spend @ discounts))
    assert list(result.periods["spend"]) == close(list(spend))
    for name in ("availability", "backorders"):
        right = [getattr(figures[n], name) for figures, n in zip(years.figures, chain, strict=True)]
        assert list(result.periods[name]) == close(right)


@pytest.mark.parametrize("seed", range(16))
def test_phase_finds_the_best_chain_and_proves_it(seed):
    years = enumerated_years(seed)
    check_phase(years, seed, (KINDS[seed % 4], *KINDS[4:] * (seed % 3 == 0)), budgeted=False)
    check_phase(years, seed, KINDS[seed % 4 :][: seed % 3], budgeted=True)


@pytest.mark.parametrize("seed", range(12))
def test_the_way_for_large_models_gives_a_chain_and_a_true_bound(seed, monkeypatch):
    monkeypatch.setattr(tuning, "ROUGH_PAIRS", 0)
    monkeypatch.setattr(tuning, "SMALL_NODES", 0)
    check_phase(enumerated_years(seed), seed, KINDS[seed % 4 :][:1], seed % 3 == 0, False, method="marginal")


def _with_closed_nodes(years, seed, monkeypatch):
    """Close about two nodes in three, each from its own year, for the search and for brute force alike."""
    rng = random.Random(f"{seed} closed")
    reference, periods = years.references[0], len(years.figures)
    plans = [figures.plan for figures in years.figures[0]]
    closes = {pair: rng.choice([0, 1, 1, 1, periods - 1, periods, periods]) for pair in plans[0]}
    for pair in closes:
        if min(plan[pair] for plan in plans) > reference.on_hand(*pair):
            closes[pair] = max(closes[pair], 1)
    optimise = phasing.optimise_phased

    def optimise_closed(stages, **options):
        network = stages[0].network
        parts = network.parts["part"][network.nodes.part]
        sites = network.sites.table["site"][network.nodes.site]
        first = np.array([closes.get(pair, periods) for pair in zip(parts, sites, strict=True)])
        return optimise([replace(stage, closed=first == n) for n, stage in enumerate(stages)], **options)

    monkeypatch.setattr(phasing, "optimise_phased", optimise_closed)
    return years._replace(closes=closes)


@pytest.mark.parametrize("seed", range(12))
def test_a_closed_node_is_bought_in_time_and_the_best_chain_is_proved(seed, monkeypatch):
    years = _with_closed_nodes(enumerated_years(seed), seed, monkeypatch)
    check_phase(years, seed, (KINDS[seed % 4], *KINDS[4:] * (seed % 3 == 0)), budgeted=False)
    check_phase(years, seed, KINDS[seed % 4 :][: seed % 3], budgeted=True)
    monkeypatch.setattr(tuning, "ROUGH_PAIRS", 0)
    monkeypatch.setattr(tuning, "SMALL_NODES", 0)
    check_phase(years, seed, KINDS[seed % 4 :][:1], seed % 3 == 0, False, method="marginal")


@pytest.mark.parametrize("seed", range(12))
def test_key_periods_alone_give_a_chain_and_a_true_bound(seed, monkeypatch):
    """The only key at first is the first year, or that and one more, so most years are filled in."""
    monkeypatch.setattr(tuning, "MANY_PERIODS", 1)
    monkeypatch.setattr(tuning, "SMALL_NODES", 0)
    monkeypatch.setattr(tuning, "FIRST_KEYS", 1 + seed % 2)
    monkeypatch.setattr(tuning, "ROUGH_ENOUGH", 1.0)
    years = enumerated_years(seed)
    if seed % 3 == 0:
        years = _with_closed_nodes(years, seed, monkeypatch)
    check_phase(years, seed, KINDS[seed % 4 :][:1], False, False)


@pytest.mark.parametrize("seed", range(12))
def test_branching_alone_gets_from_a_poor_chain_to_a_true_bound(seed, monkeypatch):
    """A chain that buys nothing is the start, and no other step may improve on it."""
    monkeypatch.setattr(solver.Builder, "around", lambda self, *_: self.horizon.least)
    monkeypatch.setattr(solver.Builder, "between", lambda self, chain, period: chain)
    monkeypatch.setattr(solver, "solve_alone", lambda *_: {})
    monkeypatch.setattr(solver, "close_by_listing", lambda *_, **__: None)
    monkeypatch.setattr(tuning, "ENOUGH_UNDER_BUDGETS", 0.0)
    monkeypatch.setattr(tuning, "MIX_CONVERGED", 0.0)
    years = enumerated_years(seed)
    if seed % 2:
        years = _with_closed_nodes(years, seed, monkeypatch)
    check_phase(years, seed, (), budgeted=True)


@pytest.mark.parametrize("seed", range(6))
def test_order_quantities(seed):
    check_phase(enumerated_years(seed, lots=True), seed, KINDS[seed % 4 :][:1], budgeted=seed % 3 == 0)


@pytest.mark.parametrize("seed", range(12))
def test_closing_alone_gets_from_a_poor_chain_to_the_best(seed, monkeypatch):
    """With odd seeds a period's plans are too many, and then only the bound must hold."""
    listed, left_out = listing._listed, seed // 2 % 2 if seed % 2 else None
    monkeypatch.setattr(
        listing, "_listed", lambda s, n, *more: None if n == left_out else listed(s, n, *more)
    )
    monkeypatch.setattr(tuning, "UNLISTED_INSTALMENT", 1.0)
    monkeypatch.setattr(solver.Builder, "around", lambda self, *_: self.above(self.horizon.most))
    monkeypatch.setattr(solver.Builder, "between", lambda self, chain, period: chain)
    monkeypatch.setattr(solver, "solve_alone", lambda *_: {})
    check_phase(enumerated_years(seed), seed, KINDS[seed // 2 % 4 :][:1], False, proves=left_out is None)
