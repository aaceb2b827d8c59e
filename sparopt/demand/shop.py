"""Kim's repair shop: failed units in transit (M/G/∞), and a time-varying M/M/s queue."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, pdtrc

from sparopt.arrays import Floats

MAX_STATES = 20_000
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
        chances = _chapman_kolmogorov(arriving, np.minimum(np.arange(states), servers) / service, days)
        if chances[:, -3:].max() < 1e-10:
            return chances
        states *= 2
    raise ValueError(f"its queue would pass {MAX_STATES:,} units")


def _chapman_kolmogorov(arriving: Inflow, departures: Floats, days: float) -> Floats:
    from scipy.integrate import solve_ivp

    def change(time: float, chances: Floats, period: int) -> Floats:
        fading = np.exp(-(time + 1e-6) / arriving.transit)
        rate = arriving.steady[period] + arriving.transient[:, period] @ fading
        upward = rate * chances[:-1] - departures[1:] * chances[1:]
        return np.asarray(-np.diff(upward, prepend=0.0, append=0.0))

    rows = [np.eye(1, len(departures))[0]]
    for period in range(len(arriving.steady)):
        solved = solve_ivp(
            change,
            (0, days),
            rows[-1],
            "LSODA",
            [days],
            args=(period,),
            rtol=1e-8,
            atol=1e-13,
            lband=1,
            uband=1,
        )
        rows.append(np.maximum(solved.y[:, -1], 0.0))
    return np.array(rows[1:])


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
