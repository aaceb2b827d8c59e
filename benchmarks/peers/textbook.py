"""Textbook marginal analysis: buy the unit that removes the most backorders for its price, and repeat.

Only backorders at bases that still miss their target count. A heap holds each part's best unit, and a
purchase evaluates that part alone, with all its sites in one vectorised call.
"""

import heapq

import numpy as np

from benchmarks.peers.problem import Floats, Ints, Problem, backorders

# Three cases: the stock as it is, one more at the depot, one more at each base.
_MORE_AT_DEPOT = np.array([0, 1, 0])
_MORE_AT_BASES = np.array([[0], [0], [1]])


def solve(problem: Problem) -> Ints:
    """The stock, as a parts × sites matrix."""
    parts = range(len(problem.parts))
    stock = np.zeros((len(parts), len(problem.sites)), dtype=np.int64)
    cases = np.array([_cases(problem, part, stock[part]) for part in parts])
    total = cases[:, 0].sum(axis=0)

    def best_unit(part: int) -> tuple[float, int, int]:
        at_depot, at_bases = (cases[part, 0] - cases[part, 1:]) * short
        gains = np.append(at_depot.sum(), at_bases)
        site = int(gains.argmax())
        return -float(gains[site] / problem.price[part]), part, site

    while (short := total > problem.limit).any():
        heap = [best_unit(part) for part in parts]
        heapq.heapify(heap)
        while np.array_equal(short, total > problem.limit):
            _, part, site = heap[0]
            stock[part, site] += 1
            total -= cases[part, 0]
            cases[part] = _cases(problem, part, stock[part])
            total += cases[part, 0]
            heapq.heapreplace(heap, best_unit(part))
    return stock


def _cases(problem: Problem, part: int, stock: Ints) -> Floats:
    """Each base's backorders in the three cases."""
    mean, variance = problem.base_pipelines(part, stock[0] + _MORE_AT_DEPOT)
    return backorders(mean, variance, stock[1:] + _MORE_AT_BASES)
