"""A window's late share from whole distributions. It takes the same steps as windows.py.

At the end of a request's window, some earlier requests at its node still lack their replacements, and its own
may too. It is late if those are more than the stock and the later replacements that have overtaken them.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.evaluation.chances import beyond, poisson, share_of


class Queue(NamedTuple):
    """The chances that so many earlier requests still wait at the end of a request's window."""

    if_late: Floats  # Each together with the chance that this request waits too.
    in_time: float  # The chance that it does not, and then no earlier one does.

    @property
    def late(self) -> float:
        return min(float(self.if_late.sum()), 1.0)


NEVER_WAITS = Queue(np.zeros(1), 1.0)


def _added(first: Floats, second: Floats) -> Floats:
    total = np.zeros(max(len(first), len(second)))
    total[: len(first)] += first
    total[: len(second)] += second
    return total


def queue_after(step: Record, ahead: Floats, supplier: Queue, up_share: float, stock: int) -> Queue:
    """Return the queue at a step's node.

    `ahead` is the distribution of its shorter pipeline, without what waits at its `supplier`.
    """
    supplier_late = np.convolve(ahead, share_of(supplier.if_late, up_share))
    supplier_in_time = ahead * supplier.in_time
    either = _added(supplier_late, supplier_in_time)
    in_time = max(1.0 - step["too_late"] - step["supplied"], 0.0)
    own_late = _added(step["too_late"] * either, step["supplied"] * supplier_late)
    own_in_time = _added(in_time * either, step["supplied"] * supplier_in_time)
    lacking = _added(np.append(0.0, own_late), own_in_time)
    overtaking = poisson(step["overtaking"])
    # Convolving with the reversed chances subtracts, and leaves a count of 0 at this place.
    none_at = len(overtaking) - 1
    waiting = beyond(np.convolve(lacking, overtaking[::-1]), none_at + stock)
    return Queue(waiting[1:] if len(waiting) > 1 else np.zeros(1), float(waiting[0]))


def only_close(steps: Array, needs_sub_parts: Bools) -> Bools:
    """Return the steps that are not exact, given the nodes whose repairs wait for sub-parts.

    Shipments may overtake a slower repair, or the window may outlast a repair and reach its wait.
    """
    is_overtaken = (steps["supplied"] > 0) & (steps["too_late"] > 0)
    some_in_time = steps["too_late"] + steps["supplied"] < 1 - 1e-12
    return np.asarray(is_overtaken | (some_in_time & needs_sub_parts[steps["node"]]))
