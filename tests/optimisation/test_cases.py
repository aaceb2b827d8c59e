"""Optima that are published, or were found by enumeration in a separate implementation."""

import pytest

import sparopt
from tests.reference import Reference
from tests.support import MODELS, held, large_case, model_tables, printed

SHERBROOKE = {
    **{0: "3.5088", 1: "2.6043", 2: "1.9240", 3: "1.5072", 4: "1.2469"},
    **{5: "0.9658", 6: "0.5743", 7: "0.3269", 8: "0.2060", 11: "0.0914"},
}


def solved(name, **options):
    return sparopt.solve(sparopt.read(MODELS / name), **options)


@pytest.mark.parametrize("budget", SHERBROOKE)
def test_sherbrooke_five_bases(budget):
    result = solved("sherbrooke-five-bases", budget=budget, evaluator="metric")
    assert result.backorders == printed(SHERBROOKE[budget])
    assert (result.status, result.objective) == ("optimal", "backorders")


def test_sherbrooke_frontier():
    points = sparopt.frontier(sparopt.read(MODELS / "sherbrooke-five-bases"), evaluator="metric").points
    found = dict(zip(points.total_cost, points.backorders, strict=True))
    for budget in (0, 1, 2, 3, 6, 7, 8):  # 4 and 5 lie off the convex hull.
        assert found[budget] == printed(SHERBROOKE[budget])


@pytest.mark.parametrize(("units", "backorders", "at_depot"), [(12, "16.6303", 12), (13, "15.6433", 9)])
def test_rossetti_transformer(units, backorders, at_depot):
    result = solved("rossetti-transformer", budget=3800 * units)
    assert result.backorders == printed(backorders)
    assert held(result)["transformer", "depot"] == at_depot


@pytest.mark.parametrize(
    ("budget", "backorders"), [(550, "4.607461"), (1050, "3.140639"), (1500, "2.009140")]
)
def test_barlow_proschan(budget, backorders):
    result = solved("barlow-proschan", budget=budget)
    assert result.backorders == printed(backorders)
    assert result.cost.total <= budget


@pytest.mark.parametrize(
    ("target", "level", "cost"),
    [
        ("availability", 0.90, 37_180),
        ("availability", 0.95, 51_640),
        ("site_availability", 0.90, 40_540),
        ("site_availability", 0.95, 56_320),
    ],
)
def test_shared_motor(target, level, cost):
    result = solved("shared-motor", **{target: level})
    assert (result.cost.total, result.status, result.objective) == (cost, "optimal", "cost")


@pytest.mark.parametrize(
    ("level", "stock", "cost", "complementary"),
    [
        (0.90, [19, 1, 0], 8000, "1488.3837"),
        (0.97, [19, 1, 1], 8400, "1110.0361"),
        (0.99, [17, 3, 2], 8800, "905.0059"),
    ],
)
def test_provisioned_filter(level, stock, cost, complementary):
    result = solved("provisioned-filter", site_availability=level)
    assert [held(result).get(("filter", site), 0) for site in ("depot", "east", "west")] == stock
    assert result.cost.stock == cost
    assert result.cost.complementary == printed(complementary)


def test_a_budget_under_the_least_total_cost_is_unreachable():
    with pytest.raises(sparopt.UnreachableError, match=r"9,?48[89]"):
        solved("provisioned-filter", budget=9400)


def test_three_echelons_beats_its_given_plan():
    result = solved("three-echelons", availability=0.9396, method="marginal")
    assert Reference(model_tables("three-echelons")).evaluate(held(result)).availability >= 0.9396
    assert result.bound <= result.cost.total < 148_291 + 3263


def test_raf():
    result = sparopt.solve(sparopt.read(large_case("raf")), budget=2_000_000)
    assert 2138.89 <= result.backorders <= 2139.22
    assert result.bound <= result.backorders
    assert result.cost.total <= 2_000_000


@pytest.mark.parametrize(
    ("name", "best", "proved", "gap"),
    [("fleet-100", 1_974_125, 1_972_891, 0.001), ("fleet-1000", 63_285_160, 63_282_692, 0.0002)],
)
def test_single_indenture_fleets(name, best, proved, gap):
    result = sparopt.solve(sparopt.read(large_case(name)), site_availability=0.95, gap=gap)
    assert result.groups.availability.min() >= 0.95
    assert result.cost.total >= proved
    assert result.bound <= best
    assert result.gap <= gap


@pytest.mark.parametrize(("name", "best"), [("fleet-indentured", 2_573_676), ("fleet-common", 3_218_045)])
def test_multi_indenture_fleets(name, best):
    result = sparopt.solve(sparopt.read(large_case(name)), site_availability=0.95, gap=0.02)
    assert result.groups.availability.min() >= 0.95
    assert result.cost.total <= 1.002 * best
    assert result.bound <= min(result.cost.total, best + 1)
