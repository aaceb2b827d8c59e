"""How far the backorders and the fill rate of one span of time may stray from the promise.

Two things are drawn, and put together: the chance of that span at the rates that were planned for (spans.py),
and the shifts in those rates (shifted.py).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.shifted import Shifted
from sparopt.evaluation.spans import DRAWS, Scatter, drawn_spans, gamma_draws, pipelines, shortages

COVERAGE = 0.9
_DRAWN_PIPELINES = 200  # Those that vary most. The sum of the others is taken as a Gamma.


class Ranges(NamedTuple):
    """The central 90% of each figure."""

    backorders: tuple[float, float]
    fill_rate: tuple[float, float]


def _central(draws: Floats) -> tuple[float, float]:
    low, high = np.quantile(draws, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])
    return float(low), float(high)


def _with_chance(shifted: Floats, planned: float, by_chance: Floats, variance_factor: Floats) -> Floats:
    """Return draws of a shifted figure with chance added.

    Chance scatters it as it does the planned figure, but by more where there is more.
    """
    scale = np.minimum(np.sqrt(variance_factor), divide(shifted, planned))
    return np.maximum(shifted + scale * (by_chance - planned), 0)


class Outlook:
    """A plan over a span of `years`. A `weight` is by node: the share of demand that is counted."""

    def __init__(self, evaluator: Evaluator, stock: Ints, cells: Array, years: float) -> None:
        self._evaluator = evaluator
        self._stock = stock
        self._cells = cells
        self._years = years
        self._demand = evaluator.network.flow.demand
        self._lines = pipelines(evaluator.network, cells, years)
        self._part = evaluator.nodes.part[self._lines.node]
        self._shortages = shortages(self._lines)
        self._turns = self._demand[self._lines.node] / self._lines.mean  # A year.

    @cached_property
    def _shifted(self) -> Shifted:
        return Shifted(self._evaluator, self._stock, self._cells)

    def _counted(self, weight: Floats) -> list[tuple[Scatter, Floats]]:
        """Return the backorders and the units that wait, each with what one of them adds to the total."""
        share = weight[self._lines.node]
        return [(self._shortages.backorders, share), (self._shortages.unfilled, share * self._turns)]

    def _most_varied(self, weight: Floats) -> Bools:
        importance = np.zeros(len(self._part))
        for scatter, adds in self._counted(weight):
            variance = adds**2 * np.add(*scatter.over_span(self._lines))
            importance += divide(variance, variance.sum())
        drawn = np.zeros(len(importance), bool)
        drawn[np.argsort(-importance, kind="stable")[:_DRAWN_PIPELINES]] = True
        return drawn & (importance > 0)

    def _strayed(self, rng: np.random.Generator, weight: Floats) -> Floats:
        """Return 3 × draws: what chance adds to the backorders, the units that wait and the
        units asked for.
        """
        lines = self._lines
        counted = self._counted(weight)
        drawn = self._most_varied(weight)
        strayed = np.zeros((3, DRAWS))
        for row, (scatter, adds) in enumerate(counted):
            adds = adds * ~drawn
            lasting, passing = scatter.over_span(lines)
            variance = adds**2 @ passing + (np.bincount(self._part, adds * np.sqrt(lasting)) ** 2).sum()
            mean = float(adds @ (scatter.correction * scatter.mean))
            strayed[row] = gamma_draws(rng, mean, variance, (DRAWS,)) - mean
        strayed[2] = strayed[1]

        (waiting, share), (unfilled, yearly) = counted
        means = np.array([waiting.mean, unfilled.mean, lines.mean])
        scales = np.array(
            [
                share * waiting.correction * waiting.narrowing(lines),
                yearly * unfilled.correction * unfilled.narrowing(lines),
                yearly * unfilled.narrowing(lines),
            ]
        )
        orders = {part: rng.permutation(DRAWS) for part in np.unique(self._part[drawn])}
        for line in np.flatnonzero(drawn):
            spans = drawn_spans(rng, lines.only(line), self._shortages.behind[line], orders[self._part[line]])
            strayed += scales[:, line, None] * (spans - means[:, line, None])
        return strayed

    def ranges(self, weight: Floats) -> Ranges:
        rng = np.random.default_rng(0)
        units = weight * self._demand
        promised = np.array(
            [(weight * self._cells["backorders"]).sum(), (units * self._cells["unfilled"]).sum(), units.sum()]
        )
        if not promised[2]:
            return Ranges((0.0, 0.0), (1.0, 1.0))
        by_chance = np.maximum(promised[:, None] + self._strayed(rng, weight), 0)
        shifted = self._shifted.draws(rng, weight)
        level = shifted[2] / promised[2]
        backorders = _with_chance(
            shifted[0], promised[0], by_chance[0], divide(shifted[0], promised[0]) * level
        )
        # A span in which next to nothing is asked for has no unit that waits.
        chance_share = np.minimum(by_chance[1] / np.maximum(by_chance[2], 1e-9 * promised[2]), 1)
        planned = promised[1] / promised[2]
        share = np.minimum(shifted[1] / shifted[2], 1)
        unfilled = _with_chance(
            share, planned, chance_share, divide(share * (1 - share), planned * (1 - planned))
        )
        fewest, most = _central(backorders)
        lowest, highest = _central(1 - np.minimum(unfilled, 1))
        if 0 < (1 - highest) * promised[2] * self._years < 0.5:  # Units are whole, so none of them waits.
            fewest = 0.0
            highest = 1.0
        return Ranges((fewest, most), (lowest, highest))

    def chance_errors(self, weight: Floats) -> tuple[float, float]:
        """Return the standard errors of the backorders and of the fill rate, were all rates as
        planned for.
        """
        backorders, unfilled = (
            float(np.sqrt(adds**2 @ scatter.over_span(self._lines)[1]))
            for scatter, adds in self._counted(weight)
        )
        return backorders, float(divide(unfilled, (weight * self._demand).sum()))
