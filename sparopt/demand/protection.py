"""Stock part by part, each to its own level of protection."""

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import refusal
from sparopt.evaluation.distributions import chance_within
from sparopt.evaluation.layout import lay_out
from sparopt.network.model import Network

# Neves, Diallo and Lustosa (2008), Table 2: the no-stockout probability for an availability.
NO_STOCKOUT_FOR = {0.95: 0.95, 0.96: 0.97, 0.97: 0.98, 0.98: 0.99, 0.99: 0.995}
_MOST_UNITS = 1e14  # Floats count single units only to 9e15, and bisection needs them to.


def no_stockout_for(availability: float) -> float:
    """Return the table's probability for an availability. Between two rows, the stricter is taken."""
    for row, probability in NO_STOCKOUT_FOR.items():
        if availability <= row + 1e-12:
            return probability
    text = f"--availability: Neves's table ends at 0.99, under {availability:g}; give --no-stockout"
    raise refusal("bad-flag", text, flag="--availability", value=availability)


def quantile(mean: Floats, variance: Floats, level: Floats | float) -> Ints:
    """Return the least s with P(X <= s) >= level, for a level under 1."""
    if not np.all(mean <= _MOST_UNITS):
        raise refusal("too-large", "this demand is too large to stock for; check the rates and the time")
    # Cantelli's inequality brackets it.
    bracket = np.ceil(mean + np.sqrt(variance * level / (1 - level)))
    low = np.zeros(np.shape(mean))
    high = np.minimum(bracket, 40 * _MOST_UNITS)
    while (low < high).any():
        middle = (low + high) // 2
        enough = chance_within(mean, variance, middle) >= level
        low = np.where(enough, low, np.minimum(middle + 1, high))
        high = np.where(enough, middle, high)
    return high.astype(np.int64)


def resupply_demand(network: Network) -> tuple[Floats, Floats]:
    """Return the mean and variance of demand while one unit is resupplied, if nothing waits for anything
    else.
    """
    nodes = lay_out(network, "vari-metric").nodes
    mean = nodes["fixed"] + nodes["horizon"] * nodes["top"]
    return mean, mean + nodes["fixed_excess"] + nodes["horizon_excess"]


def lifetime_demand(network: Network, years: float) -> tuple[Floats, Floats]:
    """Return Neves's F = K N M L T at each node, and its variance."""
    flow = network.flow
    cv = np.where(
        np.isnan(flow.site_cv), network.parts.filled("rate_cv", 0.0)[network.nodes.part], flow.site_cv
    )
    return flow.used * years, flow.used * years * flow.batch + (cv * flow.used * years) ** 2


def service_stock(mean: Floats, variance: Floats, level: Floats | float) -> Ints:
    """Return Aronis's least S with P(X < S) >= level, or 0 where nothing is ever awaited."""
    return np.asarray(
        (quantile(mean, variance, level) + 1) * (mean > 0) * (np.asarray(level) > 0), dtype=np.int64
    )
