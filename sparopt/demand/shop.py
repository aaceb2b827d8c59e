"""Kim's repair shop: failed units in transit (M/G/∞), and a time-varying M/M/s queue."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, pdtrc

from sparopt.arrays import Floats
from sparopt.evaluation.queue_chain import advance

MAX_STATES = 20_000
_STEPS = 200  # In a period. The arrivals are taken as constant in each.
_INSTANT = 1e-9  # Days; stands for a time of 0.


class Inflow(NamedTuple):
    """In each period, units arrive at the rate steady + Σ transient × exp(-t / transit), over the lines."""

    steady: Floats  # ... × periods
    transient: Floats  # ... × lines × periods
    transit: Floats  # lines
    on_the_way: Floats  # ... × periods: the mean in transit at each period's end.

    def of_part(self, part: int, share: float) -> "Inflow":
        return Inflow(
            share * self.steady[part], share * self.transient[part], self.transit, self.on_the_way[part]
        )


def inflow(sent: Floats, transit: Floats, days: float) -> Inflow:
    """Return the arrivals at a shop.

    `sent` is parts × lines × periods, a day. Transit times are exponential, and the start is empty.
    """
    transit = np.maximum(transit, _INSTANT)
    moving = np.zeros(sent.shape[:2])
    transient = np.zeros_like(sent)
    totals = np.zeros_like(sent[:, 0])
    for period in range(sent.shape[2]):
        transient[..., period] = moving / transit - sent[..., period]
        moving = transit * (sent[..., period] + transient[..., period] * np.exp(-days / transit))
        totals[:, period] = moving.sum(axis=1)
    return Inflow(sent.sum(axis=1), transient, transit, totals)


def in_service(arriving: Inflow, service: Floats, days: float) -> Floats:
    """Return parts × periods: the mean number in a stage that never queues, at each period's end."""
    rate = 1 / np.maximum(service, _INSTANT)[:, None]
    leaving = 1 / arriving.transit
    overlap = days * np.exp(-days * np.minimum(rate, leaving)) * exprel(-days * np.abs(rate - leaving))
    held = np.zeros(len(service))
    means = np.zeros_like(arriving.steady)
    for period in range(means.shape[1]):
        decay = -days * rate[:, 0]
        held = held * np.exp(decay) + arriving.steady[:, period] * days * exprel(decay)
        held = held + (arriving.transient[..., period] * overlap).sum(axis=1)
        means[:, period] = held
    return np.maximum(means, 0.0)


def queue(arriving: Inflow, servers: int, service: float, days: float) -> Floats:
    """Return periods × states: the distribution of the number in the shop at each period's end.

    Raises ValueError if that needs more than MAX_STATES.
    """
    backlog = worst = 0.0
    for rate in arriving.steady:
        backlog = max(backlog + (rate - servers / service) * days, 0.0)
        worst = max(worst, backlog)
    expected = worst + min(arriving.steady.max() * service, arriving.steady.sum() * days)
    states = int(expected + 12 * np.sqrt(expected) + 30)
    while states <= MAX_STATES:
        chances = _chances(arriving, servers, service, days, states)
        if chances[:, -3:].max() < 1e-10:
            return chances
        states *= 2
    raise ValueError(f"its queue would pass {MAX_STATES:,} units")


def _chances(arriving: Inflow, servers: int, service: float, days: float, states: int) -> Floats:
    """Return the chances of so many states at each period's end, from an empty shop."""
    servers = min(servers, states)
    edges = days * np.linspace(0, 1, _STEPS + 1) ** 2  # The arrivals change fastest as a period starts.
    steps = np.diff(edges)
    transit = arriving.transit[:, None]
    fading = -np.diff(np.exp(-edges / transit)) * transit / steps  # The mean over each step.
    services = np.full(_STEPS, service)
    chances = np.eye(1, states)[0]
    rows = []
    for steady, transient in zip(arriving.steady, arriving.transient.T, strict=True):
        rates = np.maximum(steady + transient @ fading, 0.0)
        advance(chances, servers, service / servers, steps, rates, services)
        rows.append(chances.copy())
    return np.array(rows)


def shop_stock(chances: Floats, poisson_mean: float, risk: float) -> tuple[int, float]:
    """Return the least s with P(Q >= s) <= risk (equation 7), where Q adds a Poisson number;
    and that risk.
    """

    def tail(stock: int) -> float:
        short = stock - 1 - np.arange(len(chances))
        return float(chances @ np.where(short < 0, 1.0, pdtrc(np.maximum(short, 0), poisson_mean)))

    enough = int(len(chances) + poisson_mean + np.sqrt(poisson_mean / risk) + 1)
    stock = bisect_left(range(enough), True, key=lambda stock: tail(stock) <= risk)
    return stock, tail(stock)
