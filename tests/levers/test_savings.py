"""The savings, against closed forms and against fresh solves of tables that are edited here."""

import numpy as np
import pytest
from scipy.stats import poisson

import sparopt
from benchmarks import lots
from benchmarks.fleets import generate
from benchmarks.practices import PRACTICES
from benchmarks.shape import Shape
from tests.support import frames


def edited(tables, row):
    """The tables with a cut of 10%. A sub-part must have only a share, and be in one assembly."""
    tables = {name: table.copy() for name, table in tables.items()}

    def scale(name, key, wanted, column, factor):
        table = tables.get(name, {})
        if column in table:
            table[column] = table[column] * np.where(table[key] == wanted, factor, 1.0)

    if row.input == "transit_days":
        scale("sites", "site", row.site, "transit_days", 0.9)
        return tables
    factors = {"mtbf_hours": 1 / 0.9, "demand_per_year": 0.9}
    if row.input != "failure_rate":
        factors = {row.input: 0.0 if row.input == "rate_cv" else 0.9}
    for name in ("parts", "repair", "demand"):
        for column, factor in factors.items():
            scale(name, "part", row.part, column, factor)
    if row.input == "failure_rate" and "share" in tables.get("structure", ()):
        links = tables["structure"]
        for link in links[(links["part"] == row.part) & links["share"].notna()].itertuples():
            scale("parts", "part", link.parent, "mtbf_hours", 1 / (1 - 0.1 * link.share))
            scale("structure", "parent", link.parent, "share", 1 / (1 - 0.1 * link.share))
        scale("structure", "part", row.part, "share", 0.9)
    return tables


def minimised(result):
    if result.objective == "annual":
        return result.annual.total
    return result.cost.total if result.objective == "cost" else result.backorders


def with_shops():
    tables = generate(Shape(150, 2))
    PRACTICES["shops"](tables, np.random.default_rng(0))
    tables["parts"]["bench_days"] = np.minimum(
        tables["parts"]["bench_days"], 0.8 * tables["parts"]["repair_days"]
    )
    return tables


def uncertain_store():
    return {"parts": lots.store(300)["parts"].assign(rate_cv=0.6)}


QUICK = {"method": "marginal"}
CASES = {
    "budget": (lambda: generate(Shape(150, 2)), {"budget": 4e5, **QUICK}, "transit_days"),
    "annual": (lambda: lots.store(100), {"fill_rate": 0.95, **lots.ANNUAL, **QUICK}, "lead_days"),
    "uncertain": (uncertain_store, {"fill_rate": 0.95, **QUICK}, "rate_cv"),
    "shops": (with_shops, {"availability": 0.93, **QUICK}, "repair_days"),
    "many sites": (lambda: generate(Shape(200, 20, used_at=3)), {"backorders": 20, **QUICK}, "transit_days"),
    "assemblies": (
        lambda: generate(Shape(16, 2, sub_parts=2, common=0.3)),
        {"budget": 3e4, "gap": 0.005, **QUICK},
        "repair_days",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_largest_savings_are_those_of_fresh_solves(name):
    make, options, other_input = CASES[name]
    tables = make()
    found = sparopt.levers(tables, **options)
    table = found.table
    assert table["saving"].is_monotonic_decreasing
    assert found.baseline == minimised(sparopt.solve(tables, **options))
    sub_parts = table[table["part"].str.contains("-", na=False) & (table["input"] == "failure_rate")]
    chosen = {*table.index[:3], table.index[table["input"] == other_input][0], *sub_parts.index[:1]}
    for row in table.loc[sorted(chosen)].itertuples():
        fresh = sparopt.solve(edited(tables, row), **options)
        saving = found.baseline - minimised(fresh)
        assert row.saving == pytest.approx(saving, rel=0.1, abs=fresh.gap * minimised(fresh)), row


def test_whole_units_are_solved_for():
    tables = frames(parts="part,price,demand_per_year,repair_days a,100,73,100")

    def units(pipeline):
        return poisson.ppf(0.95, pipeline) + 1

    found = sparopt.levers(tables, by=0.25, fill_rate=0.95)
    assert found.baseline == 100 * units(20)
    assert list(found.table["saving"]) == [100 * (units(20) - units(15))] * 2
    assert set(found.table["basis"]) == {"solved"}


def test_a_lower_rate_saves_repairs_and_purchases_too():
    tables = frames(
        parts="""part,price,demand_per_year,repair_days,lead_days,scrap_fraction,repair_cost
            a,100,50,9,9,0.2,30"""
    )
    found = sparopt.levers(tables, objective="annual", holding_rate=0.2)
    assert list(found.table["saving"]) == pytest.approx([5 * (0.8 * 30 + 0.2 * 100), 0, 0])
    assert "a year" in found.summary().splitlines()[0]


def test_fewer_easy_requests_make_a_fill_rate_dearer():
    tables = frames(
        parts="part,price,demand_per_year,lead_days,on_hand easy,1,900,1,99 dear,1000,100,73,0",
    )

    def cost(easy_requests):
        needed = 1 - 0.05 * (easy_requests + 100) / 100
        return 1000 * (poisson.ppf(needed, 20) + 1)

    table = sparopt.levers(tables, by=0.8, fill_rate=0.95).table
    last = table.iloc[-1]
    assert (last["part"], last["input"]) == ("easy", "failure_rate")
    assert last["saving"] == cost(900) - cost(180) < 0


def test_nothing_is_saved_where_what_is_owned_is_enough():
    tables = frames(parts="part,price,demand_per_year,lead_days,on_hand a,50,10,30,9")
    found = sparopt.levers(tables, fill_rate=0.9)
    assert list(found.table["saving"]) == [0, 0]
    assert found.summary().startswith("No cut of 10%")
    # The pipeline falls from 0.82 to 0.41, and so the stock from 3 units to 2.
    assert sparopt.levers(tables, by=0.5, fill_rate=0.9, from_scratch=True).table["saving"][0] == 50


def test_a_lever_may_change_where_a_part_is_repaired():
    tables = frames(
        parts="part,price,demand_per_year,lead_days a,100,10,73",
        options="part,repair_at,repair_days,repair_cost a,1,36.5,105 a,discard,,",
        stock="part,site,max a,main,0",
    )
    # A year costs 1,050 + 100 × 1 under repair, and 1,000 + 100 × 2 under discard. The cut makes that 2 a 1.
    table = sparopt.levers(tables, by=0.5, objective="annual", shortage_cost=100).table
    assert table.set_index("input")["saving"]["lead_days"] == pytest.approx(50)


def test_an_override_holds_under_every_lever():
    tables = frames(
        parts="part,price,demand_per_year,repair_days a,100,73,100",
        overrides="part,min a,24",
    )
    # A fill rate of 95% needs 29 units of a pipeline of 20, and would need 16 of one of 10.
    assert list(sparopt.levers(tables, by=0.5, fill_rate=0.95).table["saving"]) == [500, 500]


def test_the_targets_stay_as_an_assurance_raised_them():
    tables = frames(
        parts="part,price,demand_per_year,repair_days a,100,73,100",
        targets="measure,value fill_rate,0.8",
    )
    options = {"judged": "year", "assurance": 0.9}
    raised = sparopt.solve(tables, **options).assurance.targets[0].raised
    found = sparopt.levers(tables, by=0.5, **options)
    assert found.baseline - found.table["saving"][0] == 100 * (poisson.ppf(raised, 10) + 1)
    assert raised > 0.85 and "levers-at-raised-targets" in [note.code for note in found.warnings]
