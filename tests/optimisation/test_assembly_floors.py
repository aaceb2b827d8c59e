"""The floor under an assembly with its sub-parts, against brute force, and the facts that it rests on."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from benchmarks.fleets import generate
from benchmarks.shape import Shape
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, STOCK_COST, UNFILLED, WEIGHT
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.assemblies.spans import rises_from
from sparopt.optimisation.stock.subproblems import searched
from sparopt.optimisation.stock.subproblems.relaxation import stop_allowance
from sparopt.optimisation.stock.subproblems.searched import SearchedFloors, can_be_searched

NETWORKS = (
    {"top": None},
    {"top": None, "a": "top", "b": "top"},
    {"top": None, "hub": "top", "a": "hub", "b": "hub", "c": "top"},
    {"top": None, "hub": "top", "low": "hub", "a": "low", "b": "hub"},
    {"top": None, "a": "top", "other": None, "b": "other"},
)
STRUCTURES = (
    [("A", "x"), ("A", "y"), ("A", "z")],
    [("A", "x"), ("A", "y"), ("B", "y"), ("B", "z")],
    [("A", "x"), ("A", "y"), ("x", "z"), ("x", "w")],
    [("A", "x"), ("A", "z"), ("x", "z"), ("B", "x")],
)


def moments(mean, excess, stocks):
    """The mean and the excess of the backorders at each stock, summed from scipy's masses."""
    counts = np.arange(1500)
    masses = stats.nbinom.pmf(counts, mean**2 / excess, mean / (mean + excess))
    backorders = np.maximum(counts - np.array(stocks)[:, None], 0)
    first = backorders @ masses
    return first, (backorders * (backorders - 1)) @ masses - first**2


@pytest.mark.parametrize("scale", [0.01, 0.3, 2.0, 9.0])
def test_the_excess_of_backorders_rises_with_the_mean_and_with_the_scale(scale):
    stocks = [0, 1, 2, 5, 12, 30]
    means = np.geomspace(0.01, 40, 30)
    excess = np.array([moments(mean, mean * scale, stocks)[1] for mean in means])
    wider = np.array([moments(mean, mean * scale * 1.2, stocks)[1] for mean in means])
    assert (np.diff(excess, axis=0) >= -1e-10).all()
    assert (wider >= excess - 1e-10).all()


@pytest.mark.parametrize("excess", [0.002, 0.1, 1.0, 5.0])
@pytest.mark.parametrize("stock", [1, 2, 3, 8, 20])
def test_backorders_rise_with_the_mean_at_a_fixed_excess_from_the_stated_mean(excess, stock):
    first = max(rises_from.py_func(excess, stock), excess / 20)
    means = first * np.geomspace(1, 30, 25)
    backorders = np.array([moments(mean, excess, range(stock + 1))[0] for mean in means])
    assert (np.diff(backorders, axis=0) >= 0).all()


def test_under_that_mean_backorders_can_fall_as_the_mean_rises():
    assert rises_from.py_func(1.0, 10) > 0.2
    assert moments(0.2, 1.0, [10])[0] < moments(0.1, 1.0, [10])[0]


def random_family(rng):
    """Assemblies that lower sites repair, with common, nested, lumpy, owned and directly used sub-parts."""
    parents = NETWORKS[rng.integers(len(NETWORKS))]
    links = STRUCTURES[rng.integers(len(STRUCTURES))]
    names = sorted({name for link in links for name in link})
    lower = [site for site, parent in parents.items() if parent]
    parts = pd.DataFrame({"part": names, "repair_days": rng.integers(10, 90, len(names)), "weight": 1.0})
    parts["price"] = [rng.uniform(300, 900) if name.isupper() else rng.uniform(5, 150) for name in names]
    if rng.random() < 0.3:
        parts["variance_to_mean"] = rng.uniform(1, 3, len(names))
    users = [name for name in names if name.isupper() or rng.random() < 0.15]
    pace = rng.choice([3, 10, 30])
    return {
        "parts": parts,
        "sites": pd.DataFrame(
            [(site, parent, rng.integers(1, 20) if parent else None) for site, parent in parents.items()],
            columns=["site", "parent", "transit_days"],
        ),
        "structure": pd.DataFrame(
            [(parent, part, rng.uniform(0.1, 0.33)) for parent, part in links],
            columns=["parent", "part", "share"],
        ),
        "demand": pd.DataFrame(
            [(name, site, pace * rng.random()) for name in users for site in parents],
            columns=["part", "site", "demand_per_year"],
        ),
        "repair": pd.DataFrame(
            [
                (name, site, rng.choice([0.3, 0.7, 1.0]), rng.integers(1, 15))
                for name in names
                for site in lower
                if rng.random() < (0.7 if name.isupper() else 0.25)
            ],
            columns=["part", "site", "fraction", "repair_days"],
        ),
        "stock": pd.DataFrame(
            [(name, site, rng.integers(1, 3)) for name in names for site in parents if rng.random() < 0.1],
            columns=["part", "site", "on_hand"],
        ),
    }


def priced_family(seed):
    rng = np.random.default_rng(seed)
    network = sparopt.read(random_family(rng))._network
    evaluator = "metric" if rng.random() < 0.15 else "vari-metric"
    pricer = Pricer(Evaluator(network, evaluator, reallocate=rng.random() < 0.2), True)
    weights = np.zeros(len(pricer.totals))
    weights[STOCK_COST] = 1.0
    weights[WEIGHT] = 20.0 * (rng.random() < 0.2)
    weights[BACKORDERS] = 10 ** rng.uniform(3, 4.3) * (rng.random() < 0.85)
    weights[UNFILLED] = 10 ** rng.uniform(2, 3) * (rng.random() < 0.3 or not weights[BACKORDERS])
    pricer.price(weights, Clock())
    return pricer, weights, rng


def least_by_brute_force(pricer, weights, rng):
    """Leave a few nodes free and hold the rest, and try every plan. The pricer is left at a random one."""
    stock = pricer.stock
    free = rng.choice(len(stock), min(7, len(stock)), replace=False)
    least = stock.copy()
    least[free] = np.maximum(stock[free] - rng.integers(0, 2, len(free)), pricer.least[free])
    most = least.copy()
    most[free] += rng.choice([1, 1, 2], len(free))
    pricer.state.cells["least"] = least
    pricer.state.cells["most"] = most
    values = []
    for plan in itertools.product(*map(range, least, most + 1)):
        pricer.load(np.array(plan))
        values.append(pricer.totals @ weights)
    pricer.load(rng.integers(least, most + 1))
    return min(values)


def floors_by_round(pricer, weights, rounds):
    assert can_be_searched(pricer).all()
    floors = SearchedFloors(pricer, np.arange(len(pricer.layout.parts)), weights)
    found = []
    for _ in range(rounds):
        floors.search_a_round(Clock())
        found.append(floors.by_family.sum() - stop_allowance(pricer, weights))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_no_plan_is_under_the_floor(seed):
    pricer, weights, rng = priced_family(seed)
    least = least_by_brute_force(pricer, weights, rng)
    assert max(floors_by_round(pricer, weights, 6)) <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(30, 40))
@pytest.mark.parametrize("shortage", ["room", "effort"])
def test_the_floor_holds_when_the_search_runs_short(seed, shortage, monkeypatch):
    if shortage == "room":
        monkeypatch.setattr(searched, "_SHELF_NUMBERS", 17_000)
    else:
        monkeypatch.setattr(tuning, "ASSEMBLY_EFFORT", 100)
    pricer, weights, _ = priced_family(seed)
    assert max(floors_by_round(pricer, weights, 5)) <= (pricer.totals @ weights) * (1 + 1e-9)


def test_the_floor_comes_close_to_a_good_plan_and_never_passes_it():
    shares = []
    for seed in range(100, 116):
        pricer, weights, _ = priced_family(seed)
        shares.append(floors_by_round(pricer, weights, 4)[-1] / (pricer.totals @ weights))
    assert max(shares) <= 1 + 1e-9
    assert np.median(shares) > 0.98


def test_a_run_that_stops_early_names_a_gap_that_buys_more(monkeypatch):
    monkeypatch.setattr(tuning, "SEARCH_EFFORT", tuning.Budget(3e5, 0, 3e5))
    model = sparopt.read(generate(Shape(12, 4, hubs=2, sub_parts=3), seed=1))
    first = sparopt.solve(model, site_availability=0.97, method="marginal")
    (warning,) = [warning for warning in first.warnings if warning.code == "slow-proof"]
    asked = warning.fields["gap"]
    assert f"--gap {100 * asked:g}%" in warning
    second = sparopt.solve(model, site_availability=0.97, method="marginal", gap=asked)
    assert second.gap <= asked < first.gap
    assert not [warning for warning in second.warnings if warning.code == "slow-proof"]


def test_a_wide_assembly_is_bounded_by_boxes_too(monkeypatch):
    monkeypatch.setattr(tuning, "SEARCH_EFFORT", tuning.Budget(0, 0, 0))
    model = sparopt.read(generate(Shape(3, 3, sub_parts=12), seed=4))
    asked = {"site_availability": 0.99, "method": "marginal", "gap": 0.1}
    both = sparopt.solve(model, **asked)
    monkeypatch.setattr(tuning, "WIDE_MEMBERS", 100)
    searched_alone = sparopt.solve(model, **asked)
    assert searched_alone.bound < both.bound <= searched_alone.cost.total
