"""The whole problem as one MILP on HiGHS.

A binary picks each part's depot stock. Under it, a binary for each base picks that base's stock, whose
backorders are then a constant. Stock levels stop where backorders become negligible.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse, special

from benchmarks.peers.problem import Ints, Problem, backorders

_NEGLIGIBLE = 1e-5
_ROW_SCALE = 1e3  # Each base's limit is scaled to this, far above HiGHS's tolerances.


class _Choice(NamedTuple):
    """A binary: hold this many of the part at the site."""

    part: int
    site: int
    units: int
    rows: dict[int, float]


def solve(problem: Problem, gap: float, time_limit: float) -> tuple[Ints | None, str]:
    """The stock as a parts × sites matrix, or None if HiGHS found no plan; and how HiGHS ended."""
    choices = list(_choices(problem))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("time_limit", time_limit)
    highs.passModel(_formulation(problem, choices))
    highs.run()
    status = f"{highs.modelStatusToString(highs.getModelStatus()).lower()}, {len(choices):,} binaries"
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None, status
    stock = np.zeros((len(problem.parts), len(problem.sites)), dtype=np.int64)
    for choice, value in zip(choices, highs.getSolution().col_value, strict=True):
        stock[choice.part, choice.site] += choice.units * round(value)
    return stock, status


def _choices(problem: Problem) -> Iterator[_Choice]:
    """The rows are each base's limit, one depot stock for each part, then the links of bases to depots."""
    bases = len(problem.limit)
    link_rows = count(bases + len(problem.parts))
    for part in range(len(problem.parts)):
        depot_mean = problem.depot_mean(part)
        levels = np.arange(int(special.pdtrik(1 - _NEGLIGIBLE, depot_mean)) + 2)
        means, variances = problem.base_pipelines(part, levels)
        base_levels = np.arange(int(special.pdtrik(1 - _NEGLIGIBLE, means.max())) + 2)
        for depot_stock in range(len(levels)):
            links = [next(link_rows) for _ in range(bases)]
            yield _Choice(part, 0, depot_stock, {bases + part: 1.0} | dict.fromkeys(links, -1.0))
            curves = backorders(means[depot_stock, :, None], variances[depot_stock, :, None], base_levels)
            for base, curve in enumerate(curves):
                for units, value in enumerate(curve[: np.count_nonzero(curve > _NEGLIGIBLE) + 1]):
                    scaled = _ROW_SCALE * value / problem.limit[base]
                    yield _Choice(part, base + 1, units, {base: scaled, links[base]: 1.0})


def _formulation(problem: Problem, choices: list[_Choice]) -> highspy.HighsLp:
    entries = [(row, n, value) for n, choice in enumerate(choices) for row, value in choice.rows.items()]
    rows, columns, values = zip(*entries, strict=True)
    matrix = sparse.csc_array((values, (rows, columns)))
    bases, parts = len(problem.limit), len(problem.parts)
    sizes = [bases, parts, matrix.shape[0] - bases - parts]
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.array([problem.price[choice.part] * choice.units for choice in choices])
    model.col_lower_, model.col_upper_ = np.zeros(len(choices)), np.ones(len(choices))
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(choices)
    model.row_lower_ = np.repeat([-np.inf, 1.0, 0.0], sizes)
    model.row_upper_ = np.repeat([_ROW_SCALE, 1.0, 0.0], sizes)
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    return model
