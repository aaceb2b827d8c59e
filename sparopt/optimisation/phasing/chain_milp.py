"""The MILP that picks a listed plan for each block in each period, and pays for stocks that never fall.

A listing stops where more stock cannot help, but a period may hold more than that for an earlier one's sake.
So each stock is a variable of its own, at or above the picked plan's. Plans give the service; stocks cost.
"""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Ints, ranges
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.milp import Milp, Rows, Stop, solve_milp
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon
from sparopt.optimisation.phasing.search import ChainSearch

# HiGHS's tolerances are absolute, so each limit, and the objective, is scaled to about this size.
_LIMIT, _OBJECTIVE = 1e3, 1e6
_LARGEST = 1e12  # A coefficient is cut down to this, which only lowers the bound.


class _Period:
    """Its columns are each node's units above the least, and then the plans."""

    def __init__(self, horizon: Horizon, period: int, plans: Plans | None, own_bound: float) -> None:
        from scipy.sparse import csr_array, eye_array, hstack, vstack

        stage, nodes, least = horizon.stages[period], horizon.pairs, horizon.least[period]
        goal, starts = stage.goal, stage.evaluator.block_nodes
        unit = np.array([stage.evaluator.unit_effect(node) for node in range(nodes)])
        if plans is None:
            self.extra, blocks = csr_array((0, nodes)), 0
            base = stage.measures(horizon.least[period]) * unit.any(axis=0)
            effects, picks = unit, csr_array((0, nodes))
        else:
            sizes, blocks = plans.nodes[plans.blocks], len(plans.nodes)
            each, node = np.arange(len(sizes)), ranges(starts[plans.blocks], sizes)
            self.extra = csr_array(
                (plans.stocks - least[node], (np.repeat(each, sizes), node)), (len(sizes), nodes)
            )
            base = np.zeros(unit.shape[1])
            effects = np.vstack(
                [unit, np.maximum(plans.measures[:, : len(goal.objective)] - self.extra @ unit, 0.0)]
            )
            picks = csr_array((np.ones(len(each)), (plans.blocks, nodes + each)), (blocks, len(effects)))
        self.cost = stage.weight * effects @ goal.objective
        unlisted = own_bound * (plans is None and not horizon.minimises_cost)
        self.constant = stage.weight * max(float(base @ goal.objective), unlisted)
        use, slack = goal.rows @ effects.T, goal.slack(base)
        size = np.maximum(np.abs(goal.limits), 1e-7 * use.max(axis=1, initial=0.0) + 1e-200) / _LIMIT
        covers = hstack([-eye_array(nodes), self.extra.T])
        self.matrix = vstack([csr_array(use / size[:, None]), covers, picks])
        self.upper = np.concatenate(
            [np.clip(slack / size, -_LARGEST, _LARGEST), np.zeros(nodes), np.ones(blocks)]
        )
        self.lower = np.append(np.full(len(slack) + nodes, -np.inf), np.ones(blocks))
        self.most = np.append(horizon.most[period] - least, np.ones(self.extra.shape[0]))
        self.whole = np.arange(len(self.most)) >= nodes


def _never_falling(horizon: Horizon, starts: Ints) -> tuple[Any, Floats]:
    """The rows, and their upper limits."""
    from scipy.sparse import csr_array

    columns = starts[:-1, None] + np.arange(horizon.pairs)
    earlier, later = columns[:-1].ravel(), columns[1:].ravel()
    entries = (
        np.repeat([1.0, -1.0], len(later)),
        (np.tile(np.arange(len(later)), 2), np.append(earlier, later)),
    )
    return csr_array(entries, (len(later), starts[-1])), np.diff(horizon.least, axis=0).ravel().astype(float)


def choose_chain(search: ChainSearch, listed: list[Plans | None], clock: Clock) -> tuple[Ints | None, float]:
    """The best choice that was found, and a bound on them all: infinite if there is none."""
    from scipy.sparse import block_diag, vstack

    horizon = search.horizon
    periods = [_Period(horizon, n, plans, search.own_bounds[n]) for n, plans in enumerate(listed)]
    cost, most, whole, lower, upper = (
        np.concatenate([getattr(each, name) for each in periods])
        for name in ("cost", "most", "whole", "lower", "upper")
    )
    starts = np.cumsum([0, *(len(each.cost) for each in periods)])
    rising, room = _never_falling(horizon, starts)
    matrix = vstack([block_diag([each.matrix for each in periods]), rising]).tocoo()
    matrix.data[np.abs(matrix.data) <= 1e-9] = 0.0  # Only uses are so small, and less use lowers the bound.
    matrix.eliminate_zeros()
    rows = Rows()
    lower = np.append(lower, np.full(len(room), -np.inf))
    rows.add(lower, np.append(upper, room), (matrix.row, matrix.col, matrix.data))

    incumbent = search.incumbent
    size = (cost.max() if incumbent.plan is None else incumbent.objective) / _OBJECTIVE or 1.0
    outcome = solve_milp(
        Milp(np.minimum(cost / size, _LARGEST), most, whole, [rows]),
        Stop(tuning.MILP_NODES, clock, relative_gap=tuning.PERIOD_GAP * incumbent.tolerance),
    )
    bound = sum(period.constant for period in periods) + outcome.bound * size
    if outcome.values is None:
        return None, bound
    values = np.split(outcome.values, starts[1:-1])
    picked = [
        (own[each.whole] > 0.5).astype(np.int64) @ each.extra
        for each, own in zip(periods, values, strict=True)
    ]
    return np.maximum.accumulate(
        horizon.least + np.reshape(picked, horizon.least.shape).astype(np.int64)
    ), bound
