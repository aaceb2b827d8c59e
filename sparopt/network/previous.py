"""The plan that was approved before, from which a new plan's changes are counted."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Bools, Ints


@dataclass(frozen=True)
class Previous:
    """The approved level and order quantity at each node. A node that is new has 0 and 1."""

    stock: Ints
    lots: Ints

    def changed(self, stock: Ints, lots: Ints) -> Bools:
        """Return the nodes at which a plan has another level or another order quantity."""
        return np.asarray((stock != self.stock) | (lots != self.lots))
