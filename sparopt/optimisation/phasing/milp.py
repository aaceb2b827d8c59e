"""The MILP that picks a listed plan for each block in each period, and pays for stocks that never fall.

A listing stops where more stock cannot help, but a period may hold more than that for an earlier one's sake.
So each stock is a variable of its own, at or above the picked plan's. Plans give the service; stocks cost.
"""

from typing import Any

import highspy
import numpy as np

from sparopt.arrays import Floats, Ints, ranges
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.highs import BOUNDING_OPTIONS, SOUND_ENDS, accepted, note_fault, own_threads
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import RENT, Horizon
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
            effects = np.vstack([unit, np.maximum(plans.measures[:, :RENT] - self.extra @ unit, 0.0)])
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
    matrix = vstack([block_diag([each.matrix for each in periods]), rising]).tocsr()
    matrix.data[np.abs(matrix.data) <= 1e-9] = 0.0  # Only uses are so small, and less use lowers the bound.
    matrix.eliminate_zeros()
    lower, upper = np.append(lower, np.full(len(room), -np.inf)), np.append(upper, room)
    size = (cost.max() if search.chain is None else search.objective) / _OBJECTIVE or 1.0
    highs, binary = highspy.Highs(), np.flatnonzero(whole)
    options = BOUNDING_OPTIONS | {
        "mip_max_nodes": tuning.MILP_NODES,
        "mip_rel_gap": tuning.PERIOD_GAP * search.tolerance,
        "time_limit": max(clock.left, 0.01),
    }
    statuses = [
        *(highs.setOptionValue(option, value) for option, value in options.items()),
        highs.addVars(len(cost), np.zeros(len(cost)), most),
        highs.changeColsCost(len(cost), np.arange(len(cost)), np.minimum(cost / size, _LARGEST)),
        highs.changeColsIntegrality(len(binary), binary, np.ones(len(binary), np.uint8)),
        highs.addRows(len(upper), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
    ]
    with own_threads():
        if not all(accepted(each, "it refused a MILP") for each in statuses) or not accepted(
            highs.run(), "a MILP ended in an error"
        ):
            return None, -np.inf
    if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
        return None, np.inf
    if status not in SOUND_ENDS:
        note_fault(f"a MILP ended as {highs.modelStatusToString(status)}")
        return None, -np.inf
    bound = sum(each.constant for each in periods) + highs.getInfo().mip_dual_bound * size
    if not highs.getSolution().value_valid:
        return None, bound
    values = np.split(np.array(highs.getSolution().col_value), starts[1:-1])
    picked = [
        (own[each.whole] > 0.5).astype(np.int64) @ each.extra
        for each, own in zip(periods, values, strict=True)
    ]
    return np.maximum.accumulate(
        horizon.least + np.reshape(picked, horizon.least.shape).astype(np.int64)
    ), bound
