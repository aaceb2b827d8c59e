"""What rush supply and time windows add to the layout for pools that lend.

A pool is laid out as one site. A *pool time* is the share of its requests that no unit reaches within some
time. A member's window needs two of them: one for the whole window, and one for what a loan leaves of it.
Each is a further window, which counts towards no measure and has only the steps of the pool's suppliers.
"""

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide, offsets, ranges
from sparopt.evaluation.urgency.arrays import (
    NO_TIME,
    POOL_WINDOW,
    STEP,
    WINDOW,
    Urgency,
    steps_at,
    steps_of,
    streams_of,
)
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

_SAME_YEARS = 1e-12  # A loan that comes at the very end of a window is in time.
_NO_MEASURE = -1


def _as_sites(network: Network, nodes: Array, own: Array) -> tuple[Array, Array]:
    """Return each pool's node and urgent node. What does not add up is the busiest member's."""
    lending = network.lending
    members = lending.pooled
    first = lending.start[:-1]
    busiest = members[np.lexsort((-nodes["demand"][members], own["pool"][members]))[first]]

    def total(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values[members], first))

    pools = nodes[busiest]
    urgent = own[busiest]
    for name in ("demand", "fixed", "fixed_excess"):
        pools[name] = total(nodes[name])
    pools["up_share"] = share = np.minimum(total(nodes["up_share"]), 1.0)
    pools["up_split"] = share * (1 - share) * (pools["batch"] - 1)
    urgent["asked"] = total(own["asked"])
    urgent["transit"] = total(own["transit"])
    urgent["rush_years"] = divide(total(own["rush_years"] * nodes["demand"]), pools["demand"])
    # The members' transits move together where one uncertain rate is behind them all.
    lumps = own["transit"] * (nodes["batch"] - 1)
    uncertain = np.maximum(own["transit_excess"] - lumps, 0.0)
    together = np.where(pools["own_rate"], total(uncertain), total(np.sqrt(uncertain)) ** 2)
    urgent["transit_excess"] = total(lumps) + together
    return pools, urgent


def _pool_steps(network: Network, nodes: Array, pool: Ints, years: Floats) -> tuple[Array, Floats]:
    """Return the step of each of these pool times, and the years that it leaves for the supplier."""
    lending = network.lending
    sizes = np.diff(lending.start)[pool]
    member = lending.pooled[ranges(lending.start[pool], sizes)]
    time = np.repeat(np.arange(len(pool)), sizes)
    streams = streams_of(network, nodes)
    days = years[time] * DAYS_PER_YEAR
    of_members = steps_at(network, streams, member, days)

    def mean(values: Floats, weights: Floats) -> Floats:
        return divide(np.bincount(time, values * weights), np.bincount(time, weights))

    steps = np.zeros(len(pool), STEP)
    steps["node"] = lending.pooled[lending.start[pool]]
    steps["years"] = years
    for name in ("fixed", "overtaking"):
        steps[name] = np.bincount(time, of_members[name])
    for name in ("too_late", "supplied"):
        steps[name] = mean(of_members[name], network.flow.demand[member])
    days_left = np.maximum(days - streams.days[-1, member], 0.0)
    return steps, mean(days_left, network.flow.sent_up[member]) / DAYS_PER_YEAR


def _with_times(network: Network, nodes: Array, urgency: Urgency, pool: Ints, years: Floats) -> Urgency:
    """Return the arrays with a further window for each of these pool times, which are sorted by pool."""
    own_steps, years_left = _pool_steps(network, nodes, pool, years)
    times = np.zeros(len(pool), WINDOW)
    times["measure"] = _NO_MEASURE
    times["years"] = years_left
    supplied = own_steps["supplied"] > 0
    above = times[supplied]
    steps = urgency.steps
    if supplied.any():
        suppliers = network.nodes.supplier[own_steps["node"][supplied]]
        steps = np.concatenate([steps, steps_of(network, nodes, above, suppliers)])
        for end in ("first_step", "last_step"):
            times[end][supplied] = len(urgency.steps) + above[end]
    of_times = np.zeros(len(pool), POOL_WINDOW)
    of_times["step"] = len(steps) + np.arange(len(pool))
    ends = len(urgency.windows) + offsets(np.bincount(pool, minlength=len(urgency.pools)))
    urgency.urgent_pools["first_window"] = ends[:-1]
    urgency.urgent_pools["last_window"] = ends[1:]
    return urgency._replace(
        windows=np.concatenate([urgency.windows, times]),
        steps=np.concatenate([steps, own_steps]),
        pool_windows=np.concatenate([urgency.pool_windows, of_times]),
    )


def with_pools(network: Network, nodes: Array, urgency: Urgency | None) -> Urgency | None:
    """Return the arrays with those of the pools."""
    lending = network.lending
    if urgency is None or not len(lending.pooled):
        return urgency
    own = urgency.nodes
    own["pool"][lending.pooled] = np.repeat(np.arange(len(lending.start) - 1), np.diff(lending.start))
    pools, urgent = _as_sites(network, nodes, own)
    urgent["first_window"] = urgent["last_window"] = 0
    own["rushed"] &= ~lending.lent  # It is the pool that is rushed, and none of its members alone.

    node = np.repeat(np.arange(len(nodes)), own["last_window"] - own["first_window"])
    years = urgency.windows["years"]
    of_members = np.zeros(len(node), POOL_WINDOW)
    of_members["after_loan"] = years - lending.days[network.nodes.site[node]] / DAYS_PER_YEAR
    of_members["loan_is_late"] = of_members["after_loan"] < -_SAME_YEARS
    of_members["after_loan"] = np.maximum(of_members["after_loan"], 0.0)
    of_members["time"] = of_members["loan_time"] = NO_TIME
    urgency = urgency._replace(pools=pools, urgent_pools=urgent, pool_windows=of_members)

    # The windows of a rushed pool follow from its chain, and need no times.
    pool = own["pool"][node]
    timed = lending.lent[node] & ~urgent["rushed"][pool]
    if not timed.any():
        return urgency
    by_loan = timed & ~of_members["loan_is_late"]
    wanted = np.column_stack(
        [np.append(pool[timed], pool[by_loan]), np.append(years[timed], of_members["after_loan"][by_loan])]
    )
    distinct, which = np.unique(wanted, axis=0, return_inverse=True)
    of_members["time"][timed], of_members["loan_time"][by_loan] = np.split(
        len(node) + which.ravel(), [timed.sum()]
    )
    return _with_times(network, nodes, urgency, distinct[:, 0].astype(np.int64), distinct[:, 1])
