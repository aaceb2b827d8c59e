"""A plan for a share of periods, and the chance of a bad year on a report's first page."""

import re

import numpy as np
import pytest

import sparopt
from sparopt.errors import InputError, NoPlanError
from tests.reporting.test_first_page import first_page
from tests.simulation.test_contract_risk import TUG, plain_periods
from tests.support import frames

TWO_SITES = frames(
    parts="part,price,quantity,mtbf_hours,repair_days,group a,1,1,2400,20,vital b,3,1,3000,20,other",
    sites="site,parent north, south,",
    fleet="site,system,count,hours_per_year,mttr_hours north,tug,4,8760,4 south,tug,6,8760,4",
)


def fewest_units(missed, allowed):
    """By the plain simulation."""
    return next(stock for stock in range(1, 12) if missed(plain_periods(stock, 365, 5000)).mean() <= allowed)


@pytest.mark.parametrize(
    ("target", "missed"),
    [
        ({"fill_rate": 0.85}, lambda years: years["fill_rate"] < 0.85),
        ({"availability": 0.92}, lambda years: years["availability"] < 0.92),
        ({"wait_hours": 20}, lambda years: years["wait_hours"] > 20),
        ({"readiness": 1, "confidence": 0.92}, lambda years: years["availability"] < 0.92),
    ],
)
def test_it_holds_the_fewest_units_that_meet_the_target_often_enough(target, missed):
    result = sparopt.solve(TUG, judged="year", assurance="85%", **target)
    assert result.cost.total == fewest_units(missed, 0.15) > sparopt.solve(TUG, **target).cost.total
    assert result.contract.miss_chance <= 0.15


def test_the_gap_is_for_the_raised_target_and_it_says_so(tmp_path):
    result = sparopt.solve(TWO_SITES, availability=0.95, judged="quarter", assurance=0.9)
    (target,) = result.to_dict()["assurance"]["targets"]
    assert target["asked"] == 0.95 < target["raised"] <= result.availability
    assert result.cost == sparopt.solve(TWO_SITES, availability=target["raised"]).cost
    page = first_page(result, tmp_path)
    for words in (result.summary(), page):
        assert (
            "No plan that meets the raised targets" in words and "The gap is for the raised target." in words
        )
    assert "a year misses the target, 95.00% availability," in page


@pytest.mark.parametrize(
    "own",
    [
        {"fleet": TWO_SITES["fleet"].assign(availability=[0.9, 0.96])},
        {"fleet": TWO_SITES["fleet"].assign(required=[3, 5], confidence=0.95)},
        frames(targets="measure,value,group,site fill_rate,0.8,vital, availability,0.95,,north units,40,,"),
    ],
)
def test_the_targets_in_the_tables_are_raised_too(own):
    result = sparopt.solve(TWO_SITES | own, judged="year", assurance=0.8)
    assert len(result.assurance.targets) == 2
    assert all(each.raised > each.asked for each in result.assurance.targets)
    assert (
        sparopt.simulate(TWO_SITES | own, result, judged="year", precision=0.03).contract.miss_chance < 0.22
    )


def test_explain_shows_the_assured_plan():
    explained = sparopt.explain(TUG, "a", fill_rate=0.85, judged="year", assurance=0.85)
    assert explained.pipeline["quantity"][0] == fewest_units(lambda years: years["fill_rate"] < 0.85, 0.15)


def test_a_target_that_is_met_often_enough_is_not_raised():
    result = sparopt.solve(TUG, fill_rate=0.85, judged="year", assurance=0.3)
    assert result.cost.total == 4 and "raised targets" not in result.summary()


def test_an_assurance_that_the_limits_bar_has_no_plan():
    with pytest.raises(NoPlanError, match=r"in 90% of years: the best that was found met them in [56]"):
        sparopt.solve(TUG | frames(stock="part,max a,4"), fill_rate=0.85, judged="year", assurance=0.9)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"fill_rate": 0.9, "assurance": 0.9}, "--assurance needs --judged"),
        ({"fill_rate": 0.9, "judged": "year"}, "--judged needs --assurance"),
        ({"fill_rate": 0.9, "judged": "decade", "assurance": 0.9}, "--judged"),
        ({"fill_rate": 0.9, "judged": "year", "assurance": "100%"}, "--assurance must be"),
        ({"fill_rate": 0.9, "judged": "year", "assurance": 0.9999999}, "too much simulation"),
        ({"budget": 9, "judged": "year", "assurance": 0.9}, "cannot be combined with --budget"),
        (
            {
                "objective": "annual",
                "holding_rate": 0.2,
                "shortage_cost": 9,
                "judged": "year",
                "assurance": 0.9,
            },
            "needs a target",
        ),
    ],
)
def test_a_bad_combination_is_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        sparopt.solve(TUG, **options)


@pytest.mark.parametrize("command", [sparopt.phase, sparopt.simulate])
def test_other_commands_refuse_an_assurance(command):
    with pytest.raises(InputError, match="assurance"):
        command(TUG, fill_rate=0.9, judged="year", assurance=0.9)


@pytest.mark.parametrize(("goal", "kind"), [({"availability": 0.92}, "target"), ({"budget": 4}, "promise")])
def test_the_first_page_gives_the_chance_that_a_year_misses(goal, kind, tmp_path):
    result = sparopt.solve(TUG, **goal)
    page = first_page(result, tmp_path)
    shown = re.search(rf"a year misses the {kind}, ([\d.]+)% availability, is (\d+)%", page)
    assert float(shown[1]) == pytest.approx(100 * goal.get("availability", result.availability), abs=0.005)
    missed = np.mean(plain_periods(4, 365)["availability"] < float(shown[1]) / 100)
    assert int(shown[2]) == pytest.approx(100 * missed, abs=3.5)
    assert page == first_page(sparopt.solve(TUG, **goal), tmp_path)


def test_the_first_page_says_when_a_model_is_too_large_to_simulate(tmp_path):
    busy = frames(parts="part,price,demand_per_year,lead_days a,1,900000,0.1")
    assert "is not given, as the model is too large" in first_page(
        sparopt.solve(busy, fill_rate=0.9), tmp_path
    )
