"""The floor over a range of order quantities, against every plan of every quantity in the range."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.compiling import kernel
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.measures import weigh_part
from sparopt.evaluation.state import BACKORDERS, STOCK_COST, UNFILLED
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.lot_floors import Lots, range_floor
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.kernels.tree import set_floors
from tests.supply.urgent_models import depot
from tests.support import close

MOST, LARGEST_LOT = 13, 8


@kernel
def floor_of(net, state, scratch, lots, likely):
    weigh_part(net, state, lots.part, scratch.weights)
    set_floors(net, state, scratch, lots.part)
    return range_floor(net, state, scratch, lots, likely)


def seeded_tree(rng, kind):
    parents = [None, "depot", "north" if kind == "deep" else "depot"]
    sites = pd.DataFrame({"site": ["depot", "north", "south"], "parent": parents})
    sites["transit_days"] = [None, rng.choice([0, 2, 20]), rng.choice([1, 9])]
    part = {"part": "seal", "price": 10, "lead_days": rng.choice([5, 40, 120]), "order_quantity": 2}
    part |= {"lumpy": {"variance_to_mean": 3}, "uncertain": {"rate_cv": 0.6}}.get(kind, {})
    rates = [rng.choice([0, 4]), rng.choice([2, 15]), rng.choice([0.5, 8])]
    rows = pd.DataFrame({"part": "seal", "site": sites["site"]})
    return {
        "parts": pd.DataFrame([part]),
        "sites": sites,
        "demand": rows.assign(demand_per_year=rates),
        "stock": rows.assign(max=[MOST, 3, 2]),
    }


def least_value(pricer, weights, lot):
    values = []
    for stock in itertools.product(range(lot - 1, MOST + 1), range(4), range(3)):
        pricer.order_in(np.array([lot, 1, 1]), np.array(stock))
        values.append(pricer.totals @ weights)
    return min(values)


@pytest.mark.parametrize("seed", range(32))
def test_it_is_under_every_plan_and_is_the_best_plan_of_one_lot(seed):
    rng, kind = random.Random(seed), ("plain", "lumpy", "uncertain", "deep")[seed % 4]
    pricer = Pricer(Evaluator(sparopt.read(seeded_tree(rng, kind))._network, "vari-metric", False), True)
    weights = np.zeros(len(pricer.totals))
    weights[STOCK_COST] = 1.0
    weights[[BACKORDERS, UNFILLED]] = rng.choice([(0, 3), (0, 40), (200, 0), (30, 10)])
    least = {lot: least_value(pricer, weights, lot) for lot in range(1, LARGEST_LOT + 1)}
    for first, last in itertools.combinations_with_replacement(least, 2):
        pricer.order_in(np.array([first, 1, 1]), pricer.stock)
        task = new_scratch(pricer.layout, weights), Lots(0, 0, first, last), rng.randint(0, MOST)
        floor = floor_of(pricer.layout, pricer.state, *task)
        assert floor <= min(least[lot] for lot in range(first, last + 1)) * (1 + 1e-9)
        if first == last and kind in ("plain", "lumpy"):
            assert floor == close(least[first], rel=1e-7)


def test_the_bound_over_all_lots_counts_the_shipments_of_the_lower_sites():
    def solved(shipment_cost):
        tables = depot(3, rate=20, transit=5, lead=40, holding_rate=0.2, order_cost=50)
        tables["supply"] = tables["demand"][["part", "site"]].assign(
            order_quantity=1, shipment_cost=shipment_cost
        )
        return sparopt.solve(tables, objective="annual", fill_rate=0.9, method="marginal")

    assert solved(15).bound - solved(0).bound == pytest.approx(3 * 20 * 15, rel=1e-3)
