"""`--change-cost` and `--max-changes` against every plan of tiny random models."""

import random
from typing import NamedTuple

import pandas as pd
import pytest

import sparopt
from sparopt.optimisation.core import tuning
from sparopt.optimisation.stock import solver
from tests.money.costed_models import costed_network, costed_store, targets_near
from tests.random_models import random_tables
from tests.random_practices import practice_tables
from tests.reference_practices import FullReference
from tests.support import close


class Approved(NamedTuple):
    plan: dict
    lots: dict

    def frame(self):
        rows = [(*pair, units, self.lots.get(pair)) for pair, units in self.plan.items()]
        return pd.DataFrame(rows, columns=["part", "site", "quantity", "order_quantity"])

    def changes_to(self, year):
        return sum(
            year.figures.plan[pair] != units or year.lots.get(pair) != self.lots.get(pair)
            for pair, units in self.plan.items()
        )


def approved_plan(rng, years):
    """Any plan, of which some levels may be ones that the model no longer allows."""
    year = rng.choice(years)
    plan = {pair: units + (rng.random() < 0.08) for pair, units in year.figures.plan.items()}
    return Approved(plan, year.lots)


def minimised(year, targets, objective):
    if objective == "annual":
        return year.total
    if "budget" in targets:
        return getattr(year.figures, "effective_backorders", year.figures.backorders)
    return year.figures.cost


def year_of(result, years):
    rows = result.stock.set_index(["part", "site"])
    held = {pair: units for pair, units in rows["quantity"].items() if units}
    for year in years:
        is_held = held == {pair: units for pair, units in year.figures.plan.items() if units}
        if is_held and all(rows["order_quantity"][pair] == lot for pair, lot in year.lots.items()):
            return year
    raise AssertionError("the plan is not among those that the model allows")


def limits_on_changes(rng, years, targets, objective):
    values = [minimised(year, targets, objective) for year in years]
    limits = {
        "change_cost": round((max(values) - min(values) + 1) * rng.choice([0.01, 0.05, 0.2, 0.6, 3]), 2),
        "max_changes": rng.choice([0, 1, 1, 2, 2, 3, 4]),
    }
    if "budget" in targets and objective != "annual":
        return {"max_changes": limits["max_changes"]}
    names = rng.choice([["change_cost"], ["change_cost"], ["max_changes"], list(limits)])
    return {name: limits[name] for name in names}


def check(tables, seed, objective="investment", reallocate=False, closes=True, times=4):
    rng = random.Random(seed)
    if objective != "annual":
        tables = tables | {"parts": tables["parts"].drop(columns="order_cost", errors="ignore")}
    reference = FullReference(tables, reallocate=reallocate)
    years = reference.every_year()
    model = sparopt.read(tables)
    for _ in range(times):
        targets = targets_near(rng, reference, years)
        if not set(targets) - {"max_weight"}:
            targets["backorders"] = rng.choice(years).figures.backorders * 1.02 + 1e-4
        approved = approved_plan(rng, years)
        limits = limits_on_changes(rng, years, targets, objective)
        asked = {"objective": objective, "reallocate": reallocate, **targets, **limits}

        def value(year, approved=approved, limits=limits, targets=targets):
            charged = limits.get("change_cost", 0) * approved.changes_to(year)
            return minimised(year, targets, objective) + charged

        allowed = [year for year in years if approved.changes_to(year) <= limits.get("max_changes", 99)]
        feasible = [year for year in allowed if reference.meets(year.figures, targets)]
        if not feasible:
            with pytest.raises(
                sparopt.UnreachableError if closes else (sparopt.NoPlanError, sparopt.UnreachableError)
            ):
                sparopt.solve(model, previous=approved.frame(), **asked)
            continue
        least = min(map(value, feasible))
        try:
            result = sparopt.solve(model, previous=approved.frame(), **asked)
        except sparopt.NoPlanError as error:
            assert not closes and not isinstance(error, sparopt.UnreachableError), asked
            continue
        found = year_of(result, allowed)
        assert reference.meets(found.figures, targets, 1e-8), asked
        assert result.change_cost == close(limits.get("change_cost", 0) * approved.changes_to(found))
        assert result.bound <= least * (1 + 1e-8) + 1e-6, asked
        assert not [warning for warning in result.warnings if warning.code == "invalid-bound"], asked
        if closes:
            assert (result.status, value(found)) == ("optimal", close(least, rel=1e-4, abs=1e-6)), asked


@pytest.fixture
def floors_alone(monkeypatch):
    """Nothing is listed, so each bound rests on the floors that large models get."""
    for name in ("SMALL_FAMILY_PAIRS", "CLOSED_LOT_BLOCKS", "ENUMERATED_PAIRS"):
        monkeypatch.setattr(tuning, name, 0)
    monkeypatch.setattr(solver, "branch_and_price", lambda *_: None)


@pytest.mark.parametrize("seed", range(16))
def test_networks_with_assemblies(seed):
    check(random_tables(seed, plans=150), seed, reallocate=seed % 4 == 0)


@pytest.mark.parametrize("seed", range(8))
def test_lots_that_are_chosen_at_one_site(seed):
    check(costed_store(seed), seed, "annual", times=3)


@pytest.mark.parametrize("seed", range(12))
def test_lots_that_are_given_or_chosen_in_a_network(seed):
    check(costed_network(seed), seed, "annual" if seed % 3 else "investment", times=3)


@pytest.mark.parametrize("practice", ["lending", "redundancy"])
@pytest.mark.parametrize("seed", range(4))
def test_fleets_as_they_are_run(seed, practice):
    check(practice_tables(seed, [practice], plans=100), seed, times=3)


@pytest.mark.parametrize("seed", range(16, 32))
def test_the_floors_alone_are_never_above_the_optimum(seed, floors_alone, monkeypatch):
    if seed % 4 == 0:
        monkeypatch.setattr(tuning, "SEARCHED_MEMBERS", 0)  # Assemblies are then bounded by boxes.
    if seed % 2:
        check(costed_network(seed), seed, "annual", closes=False, times=3)
    else:
        check(random_tables(seed, plans=150), seed, closes=False, times=3)
