"""How much more or less than a Poisson's the removals of a life-limited part vary."""

import numpy as np

from sparopt.arrays import Bools, Floats, divide
from sparopt.network.life import has_life_limit, mean_service
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

_STEPS = 128
_MOST_LIVES = 6.0  # Over a longer time than this, the ratio hardly changes.


def _renewal_excess(shape: Floats, limit: Floats, lives: Floats) -> Floats:
    """Return variance ÷ mean - 1 of one place's removals in so many mean services.

    The unit of time is the Weibull's mean. With M the renewal function, the result is twice the mean of M
    over that time, less the mean removals (Cox, 1962).
    """
    from scipy.special import gamma

    window = lives * mean_service(np.ones(len(shape)), limit, shape)
    ages = window[:, None] * (np.arange(_STEPS + 1) + 0.5) / _STEPS  # A service is rounded to whole steps.
    hazard = (ages * gamma(1 + 1 / shape)[:, None]) ** shape[:, None]
    ended = np.where(ages < limit[:, None], -np.expm1(-hazard), 1.0)
    ending = np.diff(ended, prepend=0.0)
    renewals = np.zeros_like(ended)
    for step in range(_STEPS + 1):
        later = (ending[:, step:0:-1] * renewals[:, :step]).sum(axis=1)
        renewals[:, step] = (ended[:, step] + later) / (1 - ending[:, 0])
    return np.asarray(2 * renewals[:, :_STEPS].mean(axis=1) - lives)


def aged_pairs(network: Network) -> Bools:
    """Return parts × fleet rows: where a part with a life limit is fitted to the system itself."""
    fitted = network.structure.fitted[:, network.fleet.system] > 0
    return np.asarray(fitted & has_life_limit(network.parts)[:, None])


def services_away(network: Network) -> Floats:
    """Return the time for which each part's removed units are away, in mean services."""
    fleet = network.fleet
    running = np.ceil(network.structure.fitted[:, fleet.system]) @ fleet.count
    away = network.nodes.sum_by_part(network.flow.demand * network.supply.days) / DAYS_PER_YEAR
    return divide(away, running)


def early_echo(network: Network) -> Floats:
    """Return how likely a new unit is to come off while the last is away, against a unit of random age.

    It is 0 for a part that always lasts to its limit, and over 1 where new units fail soonest.
    """
    return np.maximum(1 + divide(excess_by_age(network), services_away(network)), 0.0)


def excess_by_age(network: Network) -> Floats:
    """Return variance ÷ mean - 1 of each part's removals, over the time that a unit is away.

    It is above 0 where new units fail soonest.
    """
    parts = network.parts
    lives = np.minimum(services_away(network), _MOST_LIVES)
    calendar = network.structure.calendar
    limit = calendar.mean(calendar.limit, otherwise=parts["life_hours"]) * network.structure.failure_rate
    limit = np.where(limit == 0, 1e-9, limit)  # Such a part never fails before its limit.
    aged = (limit > 0) & (lives > 0)
    excess = np.zeros(len(parts))
    excess[aged] = _renewal_excess(parts.filled("weibull_shape", 1.0)[aged], limit[aged], lives[aged])
    return excess
