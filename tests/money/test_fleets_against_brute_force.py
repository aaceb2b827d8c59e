"""Order quantities in fleets as they are run, against every plan with every choice of order quantities."""

import random
from dataclasses import asdict
from functools import cache

import pytest

import sparopt
from sparopt.optimisation.core import tuning
from tests.money.costed_models import costed_fleet, targets_near, year_of
from tests.reference_practices import FullReference
from tests.support import close, frames

SEEDS = range(21)

pytestmark = pytest.mark.usefixtures("random_removals")


@cache
def enumerated_fleet(seed):
    tables = costed_fleet(seed, poisson=True, plans=80)
    reference = FullReference(tables, reallocate=seed % 4 == 1)
    return sparopt.read(tables), reference, reference.every_year()


def a_good_plan(rng, years):
    ranked = sorted(years, key=lambda year: year.figures.effective_backorders)
    return rng.choice(ranked[: len(ranked) // 3 + 1]).figures


def check_targets(model, reference, years, targets, closes):
    least = min(year.total for year in years if reference.meets(year.figures, targets))
    result = sparopt.solve(model, objective="annual", reallocate=reference.reallocate, **targets)
    year = year_of(result, reference)
    assert asdict(result.annual) == close(
        year.costs | {"resources": 0, "rush": 0, "shipping": 0, "total": year.total}, abs=1e-6
    )
    assert result.availability == close(year.figures.availability)
    assert result.backorders == close(year.figures.backorders)
    assert result.fill_rate == close(year.figures.fill_rate)
    assert reference.meets(year.figures, targets, 1e-8), targets
    assert result.bound <= least * (1 + 1e-8) + 1e-6, targets
    if closes:
        assert result.status == "optimal", targets
        assert year.total == close(least, rel=1e-4, abs=1e-6), targets


def check(seed, closes):
    rng = random.Random(seed)
    model, reference, years = enumerated_fleet(seed)
    availability = float(a_good_plan(rng, years).availability) * (1 - 1e-4)
    check_targets(model, reference, years, {"availability": availability}, closes)
    check_targets(model, reference, years, targets_near(rng, reference, years), closes)
    if reference.cannibalises:
        chance = float(min(reference.readiness(a_good_plan(rng, years), 0.6)))
        if chance > 1e-6:  # The engine does not work out a hopeless chance.
            check_targets(model, reference, years, {"readiness": 0.6, "confidence": 0.999 * chance}, closes)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_stock_and_the_order_quantities_are_the_best_of_all(seed):
    check(seed, closes=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_holds_with_no_plans_listed(seed, monkeypatch):
    monkeypatch.setattr(tuning, "CLOSED_LOT_BLOCKS", 0)
    monkeypatch.setattr(tuning, "SMALL_FAMILY_PAIRS", 0)
    check(seed, closes=False)


def test_a_cannibalised_part_is_proved_and_reported_under_one_law():
    """The depot buys in lots. Were the base given spells only in the report, no bound could meet its cost."""
    tables = frames(
        parts="part,price,mtbf_hours,lead_days,order_quantity,quantity a,100,500,40,10,1",
        sites="site,parent,transit_days depot,, base,depot,10",
        fleet="site,system,count,hours_per_year base,jet,4,2000",
        settings="setting,value cannibalise,yes",
    )
    rates = {"holding_rate": 0.2, "shortage_cost": 3000}
    result = sparopt.solve(tables, objective="annual", readiness=0.75, confidence=0.9, **rates)
    assert result.status == "optimal"
    assert result.bound == close(result.annual.total, rel=1e-4)
