import numpy as np
import pandas as pd
import pytest

import sparopt
from tests.random_models import enumerated
from tests.reference import Reference
from tests.support import MODELS, close, held, model_tables, printed


def lower_hull(everything):
    """The corners of the convex hull of (cost, backorders), from the least cost to the least backorders."""
    corners = []
    for cost, backorders in sorted((round(figures.cost, 7), figures.backorders) for figures in everything):
        if corners and backorders >= corners[-1][1] - 1e-9:
            continue
        while len(corners) > 1:
            (c0, b0), (c1, b1) = corners[-2:]
            if b1 < b0 + (backorders - b0) * (c1 - c0) / (cost - c0) - 1e-9:
                break
            corners.pop()
        corners.append((cost, backorders))
    return corners


CASES = [
    *((seed,) for seed in range(24)),
    *((seed, evaluator) for seed in range(41, 44) for evaluator in ("metric", "bop")),
    *((seed, "vari-metric", True) for seed in range(56, 62)),
    *((seed, "vari-metric", False, True) for seed in range(80, 84)),
    # Local search alone misses a vertex of these.
    *(
        (seed, "vari-metric", reallocate)
        for seed in (124, 158, 199, 214, 235)
        for reallocate in (False, True)
    ),
]


@pytest.mark.parametrize("drawn", CASES, ids=str)
def test_the_curve_is_the_convex_hull_of_all_plans(drawn):
    case = enumerated(*drawn)
    points = sparopt.frontier(case.model, **case.options).points
    hull = lower_hull(case.everything)
    assert (np.diff(points.total_cost) > 0).all()
    assert (np.diff(points.backorders) < 0).all()
    assert list(points.total_cost) == close(list(points.stock_cost + points.complementary_cost))
    assert points.total_cost.iloc[0] == close(hull[0][0], abs=1e-6)
    # The curve ends when the backorders are all but gone.
    assert points.backorders.iloc[-1] <= max(hull[-1][1] + 1e-6, 1e-4 * hull[0][1])
    for cost, backorders in hull:
        if cost <= points.total_cost.iloc[-1] + 1e-6:
            assert np.interp(cost, points.total_cost, points.backorders) == close(backorders, 1e-6, 1e-6)


@pytest.mark.parametrize("drawn", CASES, ids=str)
def test_each_point_has_a_plan_with_its_figures(drawn):
    case = enumerated(*drawn)
    curve = sparopt.frontier(case.model, **case.options)
    for number, point in enumerate(curve.points.itertuples()):
        figures = case.figures_of(held(curve.plan_at(point=number)))
        assert (point.stock_cost, point.total_cost) == close((figures.stock_cost, figures.cost))
        assert (point.backorders, point.availability) == close((figures.backorders, figures.availability))


@pytest.fixture(scope="module")
def curve():
    return sparopt.frontier(sparopt.read(MODELS / "shared-motor"))


def test_plan_at_a_budget_is_the_last_point_it_affords(curve):
    result = curve.plan_at(budget=50_000)
    assert result.cost.total <= 50_000
    assert result.backorders <= curve.points.query("total_cost <= 50_000").backorders.min() + 1e-9
    assert Reference(model_tables("shared-motor")).evaluate(held(result)).backorders == close(
        result.backorders
    )


def test_plan_at_an_availability_is_the_first_point_that_reaches_it(curve):
    result = curve.plan_at(availability=0.95)
    assert result.availability >= 0.95
    assert 51_640 <= result.cost.total <= curve.points.query("availability >= 0.95").total_cost.min()


def test_plan_at_an_availability_past_the_curve_is_unreachable(curve):
    with pytest.raises(sparopt.UnreachableError):
        curve.plan_at(availability=0.9999)


def test_up_to_stops_the_curve():
    points = sparopt.frontier(sparopt.read(MODELS / "shared-motor"), up_to=0.95).points
    assert points.availability.iloc[-2] < 0.95 <= points.availability.iloc[-1]


def test_provisioned_parts_start_at_the_least_total_cost_with_the_dominated_branch_apart():
    curve = sparopt.frontier(sparopt.read(MODELS / "provisioned-filter"))
    first = curve.points.iloc[0]
    assert (first.stock_cost, first.complementary_cost) == (8000, printed("1488.3837"))
    assert (curve.dominated.total_cost >= first.total_cost - 1e-6).all()
    assert (curve.dominated.stock_cost <= first.stock_cost).all()
    # With no stock, all of 6 × 8,000 × 2 / 5,000 units are bought at 1,100.
    assert curve.dominated.total_cost.max() == close(19.2 * 1100)


def test_a_frontier_from_local_search_says_so():
    def summary(name):
        return sparopt.frontier(sparopt.read(MODELS / name)).summary()

    assert "searched locally" in summary("airline")
    assert "searched locally" not in summary("sherbrooke-five-bases")


def test_demand_that_grounds_nothing_draws_a_warning(curve):
    tables = sparopt.read(MODELS / "shared-motor").tables
    tables["demand"] = pd.DataFrame({"part": ["seal"], "site": "yard", "demand_per_year": 40})
    assert any("ground no system" in each for each in sparopt.frontier(tables).warnings)
    assert not any("ground no system" in each for each in curve.warnings)
