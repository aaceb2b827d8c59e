"""How a source's waiting is split among those who wait for it.

A source of waiting with mean E and variance V, of whose demand a pipeline makes the share f, adds f E to its
mean and f (1 - f) E + f² V to its variance (Graves, 1985). `excess` is a variance less its mean.
"""

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline


@kernel_inline
def passed_down(share: float, split: float, waiting: float, excess: float) -> tuple[float, float]:
    """Return what one source of waiting adds to a pipeline's mean, and to its excess."""
    return share * waiting, split * waiting + share * share * excess


def lumpy_split(share: Floats, own_ratio: Floats, source_ratio: Floats) -> Floats:
    """Return the excess that splitting a source's waiting adds, where this share f of it is taken.

    That is f(1 - f) times the batch ratio, less the f that the mean has. Each side weighs in its own ratio.
    """
    lumpy = (own_ratio > 1) | (source_ratio > 1)
    if not lumpy.any():
        return np.zeros(len(share))
    variance = share * ((1 - 2 * share) * own_ratio + share * source_ratio)
    return np.asarray(np.maximum(variance + share**2 - share, 0.0) * lumpy)
