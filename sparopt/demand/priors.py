"""Gamma priors, as Aronis, Magou, Dekker and Tagaras (2004) set them."""

import math
from functools import cache

import numpy as np
from scipy.special import gammainc, gammaincinv

from sparopt.arrays import Floats


@cache
def gamma_prior(omega: float, delta: float, percentile: float, anchor: str) -> tuple[float, float]:
    """Return the shape α and mean of a Gamma whose mean or mode is ω and whose percentile is δ (equations 11,
    12).

    With the mean fixed there are two roots; the larger is meant. Raises ValueError if there is none.
    """
    from scipy.optimize import brentq

    shift = 1.0 if anchor == "mode" else 0.0

    def surplus(log_size: float) -> float:
        size = math.exp(log_size)
        return float(gammainc(size + shift, size * delta / omega)) - percentile

    grid = np.linspace(-14, 25, 1500)
    crossings = np.flatnonzero(np.diff(np.sign([surplus(point) for point in grid])))
    if not len(crossings) or (delta <= omega and percentile > 0.5):
        hint = (
            "delta must be above omega" if delta <= omega else "bring delta nearer omega, or anchor the mode"
        )
        raise ValueError(
            f"no Gamma has its {anchor} at {omega:g} and {percentile:.4g} of its mass under {delta:g}; {hint}"
        )
    size = math.exp(brentq(surplus, grid[crossings[-1]], grid[crossings[-1] + 1], xtol=1e-13))
    return size + shift, omega * (size + shift) / size


def calibrated(ratios: Floats, percentile: float) -> tuple[float, float]:
    """Return ω and δ from observed ÷ stated rates: their mean, and the ratio that this share of them do not
    pass.
    """
    return float(ratios.mean()), float(np.sort(ratios)[max(int(percentile * len(ratios) + 1e-9), 1) - 1])


def upper_limit(failures: Floats, exposure: Floats, confidence: float) -> Floats:
    """Return the upper limit χ²(confidence, 2r + 2) ÷ 2nt (equation 3), or NaN without exposure."""
    return np.asarray(gammaincinv(failures + 1, confidence) / np.where(exposure > 0, exposure, np.nan))
