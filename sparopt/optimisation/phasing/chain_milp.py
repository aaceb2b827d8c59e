"""The MILP that picks a listed plan for each block in each period, and pays for stocks that never fall.

A listing stops where more stock cannot help, but a period may hold more than that for an earlier one's sake.
So each stock is a variable of its own, at or above the picked plan's. Plans give the service; stocks cost.
"""

from collections.abc import Sequence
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
_LIMIT = 1e3
_OBJECTIVE = 1e6
_LARGEST = 1e12  # A coefficient is cut down to this, which only lowers the bound.


class _Period:
    """Its columns are each node's units above the least, and then the plans."""

    def __init__(self, horizon: Horizon, period: int, plans: Plans | None, own_bound: float) -> None:
        """Without `plans` only its holding counts, and its objective is no less than `own_bound`."""
        from scipy.sparse import csr_array, eye_array, hstack, vstack

        stage = horizon.stages[period]
        goal = stage.goal
        nodes = horizon.pairs
        least = horizon.least[period]
        unit = np.array([stage.evaluator.unit_effect(node) for node in range(nodes)])
        if plans is None:
            blocks = 0
            self.extra = csr_array((0, nodes))
            base = stage.measures(least) * unit.any(axis=0)
            effects = unit
            picks = csr_array((0, nodes))
        else:
            blocks = len(plans.nodes)
            sizes = plans.nodes[plans.blocks]
            number = np.arange(len(sizes))
            node = ranges(stage.evaluator.block_nodes[plans.blocks], sizes)
            # plans × nodes: the units that each plan needs above the least.
            self.extra = csr_array(
                (plans.stocks - least[node], (np.repeat(number, sizes), node)), (len(sizes), nodes)
            )
            base = np.zeros(unit.shape[1])
            service = np.maximum(plans.measures[:, : len(goal.objective)] - self.extra @ unit, 0.0)
            effects = np.vstack([unit, service])
            picks = csr_array((np.ones(len(sizes)), (plans.blocks, nodes + number)), (blocks, len(effects)))

        self.cost = stage.weight * effects @ goal.objective
        unlisted = own_bound if plans is None and not horizon.minimises_cost else 0.0
        self.constant = stage.weight * max(float(base @ goal.objective), unlisted)
        self.most = np.append(horizon.most[period] - least, np.ones(self.extra.shape[0]))
        self.whole = np.arange(len(self.most)) >= nodes

        # The rows are the targets, then that each stock covers its plan's, then that each block has one plan.
        use = goal.rows @ effects.T
        slack = goal.slack(base)
        size = np.maximum(np.abs(goal.limits), 1e-7 * use.max(axis=1, initial=0.0) + 1e-200) / _LIMIT
        covers = hstack([-eye_array(nodes), self.extra.T])
        self.matrix = vstack([csr_array(use / size[:, None]), covers, picks])
        self.upper = np.concatenate(
            [np.clip(slack / size, -_LARGEST, _LARGEST), np.zeros(nodes), np.ones(blocks)]
        )
        self.lower = np.append(np.full(len(slack) + nodes, -np.inf), np.ones(blocks))


def _never_falling(horizon: Horizon, starts: Ints) -> tuple[Any, Floats, Floats]:
    """The rows that keep each stock from falling, and a closed one from rising, with their limits."""
    from scipy.sparse import csr_array

    columns = starts[:-1, None] + np.arange(horizon.pairs)
    earlier = columns[:-1].ravel()
    later = columns[1:].ravel()
    entries = (
        np.repeat([1.0, -1.0], len(later)),
        (np.tile(np.arange(len(later)), 2), np.append(earlier, later)),
    )
    upper = np.diff(horizon.least, axis=0).ravel().astype(float)
    lower = np.where(horizon.closed[1:].ravel(), upper, -np.inf)
    return csr_array(entries, (len(later), starts[-1])), lower, upper


def choose_chain(
    search: ChainSearch, listed: Sequence[Plans | None], gap: float, clock: Clock
) -> tuple[Ints | None, float]:
    """The best choice that is found within this gap, and a bound on all: infinite if there is none."""
    from scipy.sparse import block_diag, vstack

    horizon = search.horizon
    periods = [_Period(horizon, n, plans, search.own_bounds[n]) for n, plans in enumerate(listed)]
    cost, most, whole, lower, upper = (
        np.concatenate([getattr(period, name) for period in periods])
        for name in ("cost", "most", "whole", "lower", "upper")
    )
    starts = np.cumsum([0, *(len(period.cost) for period in periods)])
    rising, least_fall, most_fall = _never_falling(horizon, starts)
    matrix = vstack([block_diag([period.matrix for period in periods]), rising]).tocoo()
    matrix.data[np.abs(matrix.data) <= 1e-9] = 0.0  # Only uses are so small, and less use lowers the bound.
    matrix.eliminate_zeros()
    rows = Rows()
    rows.add(np.append(lower, least_fall), np.append(upper, most_fall), (matrix.row, matrix.col, matrix.data))

    incumbent = search.incumbent
    size = (cost.max() if incumbent.plan is None else incumbent.objective) / _OBJECTIVE or 1.0
    outcome = solve_milp(
        Milp(np.minimum(cost / size, _LARGEST), most, whole, [rows]),
        Stop(tuning.MILP_NODES, clock, relative_gap=gap),
    )
    bound = sum(period.constant for period in periods) + outcome.bound * size
    if outcome.values is None:
        return None, bound
    values = np.split(outcome.values, starts[1:-1])
    picked = [
        (own[period.whole] > 0.5).astype(np.int64) @ period.extra
        for period, own in zip(periods, values, strict=True)
    ]
    needed = horizon.least + np.reshape(picked, horizon.least.shape).astype(np.int64)
    return horizon.bought_in_time(np.maximum.accumulate(needed)), bound
