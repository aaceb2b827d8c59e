"""What a plan gives when the level of demand shifts: for all parts together, and for one part by itself.

The plan is evaluated afresh at a few levels, so that a depot that runs out passes its delays on.
"""

import numpy as np
from scipy.special import ndtri

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.spans import DRAWS
from sparopt.network.limits import MAX_DISPERSION, MAX_PIPELINE
from sparopt.network.scaling import busier

# The levels that are evaluated, in standard deviations of a part's logarithm. A large model has fewer.
_KNOTS = np.linspace(-2.5, 2.5, 7)
_FEW_KNOTS = np.linspace(-2.0, 2.0, 3)
_MANY_NODES = 50_000
_DRAWN_PARTS = 500  # Those whose own shifts matter most. The others follow the common level alone.
_COMMON_STEPS = np.linspace(-3, 3, 25)


def _short(evaluator: Evaluator, cells: Array) -> Floats:
    """Return 2 × nodes: the backorders, and the units a year that wait."""
    demand = evaluator.network.flow.demand
    return np.array([cells["backorders"], cells["unfilled"] * demand])


def _most_factor(evaluator: Evaluator) -> Floats:
    """Return for each part the largest factor on its demand that stays within the evaluator's limits."""
    nodes = evaluator.layout.nodes
    mean = nodes["fixed"] + nodes["horizon"]
    dispersion = evaluator.nodes.max_by_part(divide(nodes["fixed_excess"] + nodes["horizon_excess"], mean))
    used = np.maximum(evaluator.nodes.sum_by_part(mean) / MAX_PIPELINE, dispersion / MAX_DISPERSION)
    return np.maximum(divide(0.99, used, np.inf), 1.0)


def _normal_draws(rng: np.random.Generator) -> Floats:
    return np.asarray(ndtri((rng.permutation(DRAWS) + 0.5) / DRAWS))


class Shifted:
    def __init__(self, evaluator: Evaluator, stock: Ints, cells: Array) -> None:
        network = evaluator.network
        either_way = network.level_spread or 0.0
        lag = network.level_lag
        self._down = np.hypot(either_way, min(lag, 0))
        self._up = np.hypot(either_way, max(lag, 0))
        self._own = np.zeros(len(network.parts)) if network.part_spread is None else network.part_spread
        self._nodes = network.nodes
        self._demand = network.flow.demand
        self._knots = _KNOTS if stock.size <= _MANY_NODES else _FEW_KNOTS
        self._reach = np.hypot(max(self._down, self._up), self._own)
        most = _most_factor(evaluator)
        linked = np.union1d(network.structure.parent, network.structure.child)
        if len(linked):
            self._reach[linked] = self._reach[linked].max()
            most[linked] = most[linked].min()

        def at(knot: float) -> Floats:
            if abs(knot) < 1e-9 or not self._reach.any():
                return _short(evaluator, cells)
            # A history cannot say whether a shift brings more lumps or larger ones. Larger ones are worse.
            moved = busier(network, np.minimum(np.exp(knot * self._reach), most), larger_lumps=True)
            engine = Evaluator(moved, "vari-metric" if evaluator.name == "exact" else evaluator.name)
            return _short(engine, engine.state_of(stock).cells)

        self._short = [at(knot) for knot in self._knots]

    def _common(self, normal: Floats) -> Floats:
        """Return the shift in the logarithm of all demand, at these standard deviations."""
        return np.asarray(normal * np.where(normal > 0, self._up, self._down))

    def _between_knots(self, logs: Floats, part: Ints | int, shift: Floats) -> Floats:
        """Return 2 × n: the shortages of these parts, with `shift` added to the logarithm of their demand."""
        step = self._knots[1] - self._knots[0]
        place = np.clip((divide(shift, self._reach[part]) - self._knots[0]) / step, 0, len(self._knots) - 1)
        below = np.minimum(place.astype(np.int64), len(self._knots) - 2)
        low = logs[:, part, below]
        high = logs[:, part, below + 1]
        return np.asarray(np.exp(low + (place - below) * (high - low)))

    def draws(self, rng: np.random.Generator, weight: Floats) -> Floats:
        """Return 3 × draws: the expected backorders, units that wait and units asked for, at
        random levels.
        """
        by_part = np.stack([self._nodes.sum_by_part(short * weight) for short in self._short], axis=2)
        logs = np.log(np.maximum(by_part, 1e-100))
        asked = self._nodes.sum_by_part(self._demand * weight)
        at_stake = divide(by_part[:, :, -1], by_part[:, :, -1].sum(axis=1, keepdims=True)).sum(axis=0)
        shifting = np.flatnonzero((self._own > 0) & (asked > 0))
        drawn = shifting[np.argsort(-at_stake[shifting], kind="stable")[:_DRAWN_PARTS]]
        rest = np.setdiff1d(np.arange(len(asked)), drawn)

        normal = _normal_draws(rng)
        common = self._common(normal)
        steps = [
            self._between_knots(logs, rest, np.full(len(rest), step)).sum(axis=1)
            for step in self._common(_COMMON_STEPS)
        ]
        totals = np.empty((3, DRAWS))
        totals[:2] = [np.interp(normal, _COMMON_STEPS, figure) for figure in np.transpose(steps)]
        totals[2] = asked[rest].sum() * np.exp(common)
        for part in drawn.tolist():
            shift = common + _normal_draws(rng) * self._own[part]
            shift = np.clip(shift, *(self._knots[[0, -1]] * self._reach[part]))
            totals[:2] += self._between_knots(logs, part, shift)
            totals[2] += asked[part] * np.exp(shift)
        return totals
