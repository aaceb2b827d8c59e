"""Options, order quantities and stock chosen together, against the reference's year for every one of them."""

import random
from dataclasses import asdict
from functools import cache

import pytest

import sparopt
from sparopt.optimisation.core import tuning
from tests.levels.option_models import every_choice, resources_cost, with_options, written_out
from tests.money.costed_models import targets_near, year_of
from tests.random_models import random_tables
from tests.random_practices import mixed, practice_tables
from tests.reference_money import MoneyReference
from tests.reference_practices import FullReference
from tests.support import close

SEEDS = range(24)


def limited_tables(seed):
    """Every pair has a `max`. Every third model is run as real fleets are, and half have order costs."""
    plain = practice_tables(seed, mixed(seed), plans=40) if seed % 3 == 2 else random_tables(seed, plans=40)
    return with_options(plain, seed, most=8, order_costs=seed % 4 < 2)


def reference_of(tables, choice, seed):
    kind = FullReference if seed % 3 == 2 else MoneyReference
    return kind(written_out(tables, choice), reallocate=seed % 5 == 1)


def with_resources(year, cost):
    return year._replace(costs=year.costs | {"resources": cost})


@cache
def enumerated_choices(seed):
    """The model, and for each choice that overloads no shop, its reference and the year of every plan."""
    tables = limited_tables(seed)
    enumerated = []
    for choice in every_choice(tables):
        reference = reference_of(tables, choice, seed)
        if isinstance(reference, FullReference) and reference.overloads_a_shop():
            continue
        resources = resources_cost(tables, choice, reference.demand)
        enumerated.append((reference, [with_resources(year, resources) for year in reference.every_year()]))
    return tables, sparopt.read(tables), enumerated


def check(seed, closes):
    tables, model, enumerated = enumerated_choices(seed)
    rng = random.Random(seed)
    for _ in range(2):
        targets = targets_near(rng, *rng.choice(enumerated))  # Some choices cannot meet them.
        least = min(
            year.total
            for reference, years in enumerated
            for year in years
            if reference.meets(year.figures, targets)
        )
        result = sparopt.solve(model, objective="annual", reallocate=seed % 5 == 1, **targets)

        choice = dict(zip(result.choices["part"], result.choices["repair_at"], strict=True))
        reference = reference_of(tables, choice, seed)
        year = with_resources(year_of(result, reference), resources_cost(tables, choice, reference.demand))
        assert asdict(result.annual) == close(
            year.costs | {"rush": 0, "shipping": 0, "total": year.total}, abs=1e-6
        )
        assert result.backorders == close(year.figures.backorders)
        assert reference.meets(year.figures, targets, 1e-8), targets
        assert result.bound <= least * (1 + 1e-8) + 1e-6, targets
        if closes:
            assert result.status == "optimal", targets
            assert year.total == close(least, rel=1e-4, abs=1e-6), targets


@pytest.mark.parametrize("seed", SEEDS)
def test_it_is_the_best_of_all_choices_and_plans(seed):
    check(seed, closes=True)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_bound_holds_where_no_further_choice_is_solved(seed, monkeypatch):
    monkeypatch.setattr(tuning, "CLOSED_CHOICE_PAIRS", 0)
    check(seed, closes=False)
