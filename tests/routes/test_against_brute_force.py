"""Parts with trees of their own, against every plan, the same network in plain sites, and simulation."""

import pytest

import sparopt
from tests.random_models import random_plan
from tests.reference import Reference, as_frame, as_plan
from tests.reference_practices import PracticeReference
from tests.routes.routed_models import as_plain_sites, routed_tables
from tests.support import close, frames


def _check_best(tables, reference, everything):
    """Solve for the median plan's backorders, and compare with the cheapest plan that has no more."""
    limit = sorted(figures.backorders for figures in everything)[len(everything) // 3] * 1.0001 + 1e-9
    best = min(figures.cost for figures in everything if figures.backorders <= limit)
    result = sparopt.solve(tables, backorders=limit, default_targets=False, gap=0)
    found = reference.evaluate(dict.fromkeys(reference.pairs, 0) | as_plan(result.plan))
    assert (result.backorders, result.cost.total) == close((found.backorders, best))
    assert result.bound <= best * (1 + 1e-9) + 1e-9


def _without_row_targets(tables):
    fleet = tables["fleet"].drop(columns=["availability", "required", "confidence"], errors="ignore")
    return tables | {"fleet": fleet}


@pytest.mark.parametrize("seed", range(16))
def test_the_plan_is_the_best_of_all(seed):
    tables = _without_row_targets(routed_tables(seed))
    reference = Reference(tables)
    _check_best(tables, reference, [reference.evaluate(plan) for plan in reference.plans()])


@pytest.mark.parametrize("seed", [2, 4])
def test_with_lending(seed):
    tables = _without_row_targets(routed_tables(seed, lends=True, plans=60))
    reference = PracticeReference(tables)
    _check_best(tables, reference, [reference.evaluate(plan) for plan in reference.plans()])


@pytest.mark.parametrize("seed", range(2, 6))
def test_with_uncertain_rates_and_lumps_no_plan_is_better(seed):
    """The reference leaves out uncertain rates in assemblies, so `evaluate` scores each plan here."""
    tables = _without_row_targets(routed_tables(seed, uncertain=True, plans=16))
    model = sparopt.read(tables)
    everything = [sparopt.evaluate(model, as_frame(plan)) for plan in Reference(tables).plans()]
    limit = sorted(result.backorders for result in everything)[len(everything) // 3] * 1.0001
    best = min(result.cost.total for result in everything if result.backorders <= limit)
    result = sparopt.solve(model, backorders=limit, default_targets=False, gap=0)
    assert result.cost.total == close(best)
    assert result.bound <= best * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("seed", [5, 6, 7, 11, 12])
def test_each_part_fares_as_in_plain_sites(seed):
    tables = routed_tables(seed, uncertain=True)
    tables["structure"] = tables["structure"][~tables["structure"]["parent"].isin(tables["parts"]["part"])]
    plan = as_frame(random_plan(Reference(tables), seed))
    whole = sparopt.evaluate(tables, plan).stock
    for part in tables["structure"]["part"].unique()[:1]:
        alone = sparopt.evaluate(as_plain_sites(tables, part), plan[plan["part"] == part]).stock
        own = whole[whole["part"] == part]
        assert own["site"].tolist() == alone["site"].tolist()
        assert own["backorders"].tolist() == close(alone["backorders"].tolist())
        assert own["fill_rate"].tolist() == close(alone["fill_rate"].tolist(), abs=1e-9)


def test_the_simulator_follows_a_sub_part_that_flows_against_its_assembly():
    """The pump is repaired at the depot, which gets its seals from the base."""
    tables = frames(
        parts="part,price,repair_days,lead_days pump,900,20, seal,40,,60",
        sites="site,parent,transit_days depot,, base,depot,5",
        structure="parent,part,share pump,seal,0.6",
        demand="part,site,demand_per_year pump,base,20",
        supply="part,site,supplier,transit_days seal,base,vendor, seal,depot,base,15",
    )
    # With no stock, each removal waits 5 + 20 days, and six in ten wait 15 + 60 more for a seal.
    waited = 20 * (25 + 0.6 * 75) / 365
    assert sparopt.evaluate(tables).backorders == close(waited)
    assert sparopt.simulate(tables, years=100, replications=4).backorders == pytest.approx(waited, rel=0.04)
    plan = as_frame({("seal", "base"): 30})
    simulated = sparopt.simulate(tables, plan, years=100, replications=4)
    assert simulated.backorders == pytest.approx(20 * (25 + 0.6 * 15) / 365, rel=0.04)
