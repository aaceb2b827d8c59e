"""The cost of a year, and its least value over all stocks and order quantities."""

import itertools
import random
from contextlib import suppress
from dataclasses import asdict

import pytest

import sparopt
from benchmarks.lots import ANNUAL, store
from sparopt.optimisation.core import tuning
from tests.money.costed_models import costed_fleet, costed_network, costed_store, targets_near, year_of
from tests.random_practices import mixed
from tests.reference_money import MoneyReference
from tests.support import close


def check(tables, seed, reallocate=False, closes=True):
    rng, reference = random.Random(seed), MoneyReference(tables, reallocate=reallocate)
    years, model = reference.every_year(), sparopt.read(tables)
    for _ in range(3):
        targets = targets_near(rng, reference, years)
        least = min(year.total for year in years if reference.meets(year.figures, targets))
        result = sparopt.solve(model, objective="annual", reallocate=reallocate, **targets)
        year = year_of(result, reference)
        assert asdict(result.annual) == close(
            year.costs | {"resources": 0, "rush": 0, "shipping": 0, "total": year.total}, abs=1e-6
        )
        assert result.cost.total == close(year.figures.cost)
        assert reference.meets(year.figures, targets, 1e-8), targets
        assert result.bound <= least * (1 + 1e-8) + 1e-6, targets
        assert result.gap == close(1 - result.bound / year.total if year.total else 0, abs=1e-6)
        if closes:
            assert (result.status, year.total) == ("optimal", close(least, rel=1e-4, abs=1e-6)), targets


@pytest.mark.parametrize("seed", range(12))
def test_at_one_site(seed):
    check(costed_store(seed), seed)


@pytest.mark.parametrize("seed", range(28))
def test_in_networks_with_assemblies(seed):
    check(costed_network(seed), seed, reallocate=seed % 4 == 0)


def in_multiples(tables, seed):
    """Each reordered part gets the largest multiple, up to 2, 3 or 5, whose orders its max can take."""
    parts, most = tables["parts"], tables["stock"].groupby("part")["max"].min()
    room = parts["part"].map(most) + 1
    parts = parts.drop(columns=["order_quantity", "min_order"], errors="ignore")
    multiples = room.clip(upper=(2, 3, 5)[seed % 3])
    return tables | {"parts": parts.assign(order_multiple=multiples, order_cost=40)}


@pytest.mark.parametrize("closes", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_chosen_lots_are_the_best_multiples(seed, closes, monkeypatch):
    if not closes:
        for name in ("CLOSED_LOT_BLOCKS", "SMALL_FAMILY_PAIRS", "LOT_EFFORT", "LEAST_LOT_EFFORT"):
            monkeypatch.setattr(tuning, name, 0)
    tables = in_multiples(costed_network(seed) if seed % 2 else costed_store(seed), seed)
    check(tables, seed, closes=closes)


@pytest.mark.parametrize("seed", range(28, 44))
def test_the_bound_holds_with_no_plans_listed_and_no_effort_for_the_lots(seed, monkeypatch):
    for name in ("CLOSED_LOT_BLOCKS", "SMALL_FAMILY_PAIRS", *["LOT_EFFORT", "LEAST_LOT_EFFORT"] * (seed % 2)):
        monkeypatch.setattr(tuning, name, 0)
    check(costed_network(seed) if seed % 4 else costed_store(seed), seed, seed % 3 == 0, closes=False)


@pytest.mark.parametrize("seed", [610, 625, 700, 775, 790])
def test_the_cost_of_ordering_too_often_is_no_part_of_the_bound(seed, monkeypatch):
    """A limit rules out the first lots here, and the plan that is found has smaller ones than the best."""
    monkeypatch.setattr(tuning, "CLOSED_LOT_BLOCKS", 0)
    check(costed_store(seed), seed, seed % 4 == 0, closes=False)


@pytest.mark.parametrize("seed", range(44, 60))
def test_the_least_investment_with_given_lots_and_a_cost_of_moving(seed):
    tables = costed_network(seed)
    tables["parts"] = tables["parts"].drop(columns="order_cost")
    reference = MoneyReference(tables, reallocate=seed % 4 > 0)
    years = reference.every_year()
    targets = {"backorders": sorted(year.figures.backorders for year in years)[len(years) // 3] * 1.01 + 1e-6}
    least = min(year.figures.cost for year in years if reference.meets(year.figures, targets))
    result = sparopt.solve(tables, reallocate=reference.reallocate, **targets)
    assert result.bound <= least * (1 + 1e-8)
    assert result.cost.total == close(year_of(result, reference).figures.cost)
    assert result.cost.total == close(least, rel=1e-4)


@pytest.mark.parametrize("seed", range(14))
def test_and_however_the_fleet_is_run(seed):
    """Each choice of order quantities is given in turn to the search that does not choose them."""
    tables = costed_fleet(seed)
    model, choices = sparopt.read(tables), {}
    reference = MoneyReference(tables)
    for part, site in reference.buyers:
        choices[part] = set(reference.lot_choices(part, site)) & choices.get(part, set(range(99)))
    fullest = sparopt.evaluate(
        model,
        tables["stock"].assign(quantity=tables["stock"]["max"])[["part", "site", "quantity"]],
        readiness=0.6,
    )
    asked = {"objective": "annual", "availability": 1 / (1.3 / fullest.availability - 0.3)}
    if "cannibalise" in mixed(seed):
        asked = {
            "objective": "annual",
            "readiness": 0.6,
            "confidence": 0.9 * fullest.groups["readiness"].min(),
        }
    totals = []
    for lots in itertools.product(*choices.values()):
        given = tables["parts"]["part"].map(dict(zip(choices, lots, strict=True)))
        with suppress(sparopt.UnreachableError):
            totals.append(
                sparopt.solve(
                    tables | {"parts": tables["parts"].assign(order_quantity=given)}, **asked
                ).annual.total
            )
    result = sparopt.solve(model, **asked)
    assert result.bound <= min(totals) * (1 + 1e-8) and result.annual.total <= min(totals) * (1 + 1e-4)


@pytest.mark.parametrize("share", [0.05, 0.3])
def test_a_budget_that_binds_shrinks_the_lots_and_keeps_a_narrow_gap(share):
    """The budget is this share of the way from the least that meets the target to the best with no budget."""
    model, annual = sparopt.read(store(400)), ANNUAL | {"fill_rate": 0.9, "method": "marginal"}
    singly, free = sparopt.solve(model, fill_rate=0.9), sparopt.solve(model, **annual)
    budget = (1 - share) * singly.cost.total + share * free.cost.total
    result = sparopt.solve(model, budget=budget, **annual)
    assert result.cost.total <= budget and result.fill_rate >= 0.9
    changeable = result.annual.holding + result.annual.ordering
    assert free.annual.total < result.bound > result.annual.total - 0.03 * changeable
