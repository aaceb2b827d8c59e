"""Calls each of the optimiser's kernels once, since a search reaches some only on certain models."""

import numpy as np

from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, STOCK_COST
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Enumerator
from sparopt.optimisation.core.neighbourhood import Neighbourhood
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.knapsack import cheapest_bases
from sparopt.optimisation.kernels.lots import BUYER, NEAR, Task, price_lots
from sparopt.optimisation.kernels.node_values import write_node_values
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.stock.ranking import rank_purchases
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation
from sparopt.optimisation.stock.subproblems.searched import SearchedFloors
from sparopt.optimisation.stock.subproblems.sub_plans import SubPlans
from sparopt.problem.goal import unit_weights


def compile_kernels(evaluator: Evaluator) -> None:
    pricer = Pricer(evaluator, False)
    clock = Clock()
    weights = unit_weights(evaluator.network, STOCK_COST, BACKORDERS)
    parts = np.arange(len(pricer.layout.parts))
    pricer.price(weights, clock)
    write_node_values(pricer.state.cells, np.empty(pricer.least.size))
    Neighbourhood(pricer).best(weights, 1, clock)
    Enumerator(pricer, weights).least_value(0, 0.0, 1.0)
    relaxation = Relaxation(pricer, weights)
    lacking = np.ones(pricer.blocks.family.max() + 1)
    SubPlans(relaxation, parts, relaxation.bound_parts(parts, 1.0, clock), lacking).gains(1.0, 1e5, clock)
    SearchedFloors(pricer, parts, weights).search_a_round(clock)
    rank_purchases(evaluator, pricer.least + 1, np.ones_like(pricer.least))
    task = Task(weights, 1, False, 0.0, 0.0)
    near = np.zeros((0, 1), NEAR)
    price_lots(
        pricer.layout,
        pricer.state,
        new_scratch(pricer.layout, weights),
        np.zeros(0, BUYER),
        task,
        near,
        weights,
    )
    cheapest_bases(
        np.zeros((1, 1, 1)),
        np.ones(1),
        np.ones(1),
        np.zeros((1, 1), np.int64),
        np.zeros(1, np.int64),
        np.zeros((3, 2)),
    )
