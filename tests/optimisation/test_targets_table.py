"""Targets narrowed to a group of parts, a site or a system."""

import random

import pandas as pd
import pytest

import sparopt
from tests.random_models import enumerated
from tests.reference import Reference
from tests.support import close, held, model_tables

AT_LEAST = ("availability", "fill_rate")
SERVICE, RESOURCES = (*AT_LEAST, "backorders", "wait_hours"), ("cost", "weight", "volume", "units")


def drawn_rows(reference, plan, rng):
    """Up to three rows that this plan meets with a little to spare. The first asks for service."""
    rows = {}
    while len(rows) < 3:
        scope = {
            "measure": rng.choice(SERVICE + RESOURCES * bool(rows)),
            "group": rng.choice([None, *(row["group"] for row in reference.parts.values())]),
            "site": rng.choice([None, *reference.sites]),
            "system": rng.choice([None, None, *(row["system"] for row in reference.fleet)]),
        }
        if (reached := reference.narrowed(plan, **scope)) is not None:
            eased = reached * (1 - 1e-4) if scope["measure"] in AT_LEAST else reached * (1 + 1e-4) + 1e-5
            rows[tuple(scope.values())] = scope, eased
    return list(rows.values())


def meets(reference, plan, rows):
    return all(
        (reference.narrowed(plan, **scope) - value) * (1 if scope["measure"] in AT_LEAST else -1) >= -1e-9
        for scope, value in rows
    )


@pytest.mark.parametrize("seed", range(40))
def test_narrowed_targets_agree_with_brute_force(seed):
    case, rng = enumerated(seed), random.Random(seed)
    parts = case.tables["parts"]
    tables = case.tables | {"parts": parts.assign(group=rng.choices(["vital", "other"], k=len(parts)))}
    reference, ranked = Reference(tables), sorted(case.everything, key=lambda figures: figures.backorders)
    rows = drawn_rows(reference, rng.choice(ranked[: len(ranked) // 2 + 1]).plan, rng)
    table = pd.DataFrame([scope | {"value": value} for scope, value in rows])
    result = sparopt.solve(sparopt.read(tables | {"targets": table}))
    by_cost = sorted(case.everything, key=lambda figures: figures.cost)
    best = next(figures.cost for figures in by_cost if meets(reference, figures.plan, rows))
    assert meets(reference, held(result), rows)
    assert result.bound <= best * (1 + 1e-7) + 1e-8
    assert (result.status, result.cost.total) == ("optimal", close(best, rel=1.001e-4))
    reported = result.to_dict()["targets"]
    assert [set(row) for row in reported] == [{"measure", "group", "site", "system", "value", "achieved"}] * 3
    for row, (scope, value) in zip(reported, rows, strict=True):
        assert (row["measure"], row["value"]) == (scope["measure"], close(value))
        assert row["achieved"] == close(reference.narrowed(held(result), **scope), abs=1e-7)


def motors(**row):
    tables = model_tables("shared-motor")
    return tables | {"parts": tables["parts"].assign(group="A"), "targets": pd.DataFrame([row])}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"measure": "fillrat", "value": 0.9}, "row 2, measure.*not a measure.*fill_rate"),
        ({"measure": "availability", "value": 190}, "row 2, value"),
        ({"measure": "backorders", "value": "5%"}, "row 2, value.*percentage"),
        ({"measure": "units", "value": 3, "group": "B"}, "row 2, group"),
        ({"measure": "units", "value": 3, "site": "moon"}, "row 2, site"),
        ({"measure": "units", "value": 3, "system": "sledge"}, "row 2, system"),
        ({"measure": "volume", "value": 3}, "volume is blank"),
    ],
)
def test_a_bad_row_is_refused_by_place(row, message):
    with pytest.raises(sparopt.InputError, match=message):
        sparopt.solve(sparopt.read(motors(**row)), availability=0.9)


def test_an_availability_where_no_system_runs_is_refused():
    tables = motors(measure="availability", value=0.9, site="shed")
    shed = pd.DataFrame([{"site": "shed", "parent": "yard", "transit_days": 2, "return_days": 2}])
    tables["sites"] = pd.concat([tables["sites"], shed], ignore_index=True)
    with pytest.raises(sparopt.InputError, match="no systems there"):
        sparopt.solve(sparopt.read(tables), availability=0.9)


def test_a_row_that_cannot_be_met_is_named():
    with pytest.raises(sparopt.UnreachableError, match="units of group A"):
        sparopt.solve(sparopt.read(motors(measure="units", value=0, group="A")), availability=0.95)


def test_the_frontier_says_that_it_leaves_the_table_out():
    curve = sparopt.frontier(sparopt.read(motors(measure="units", value=3)))
    assert any("targets" in warning for warning in curve.warnings)


def test_a_given_plan_is_told_which_rows_it_misses():
    rows = pd.DataFrame(
        {"measure": ["units", "fill_rate", "backorders", "availability"], "value": [5, 0.9, 0.1, 0.01]}
    )
    tables = model_tables("shared-motor") | {"targets": rows}
    assert "the plan misses row 3, 4 of the targets table" in sparopt.evaluate(tables).warnings
    verdicts = sparopt.simulate(tables, replications=5).verdicts
    assert {each.measure for each in verdicts if not each.held} == {"fill_rate", "backorders"}
