"""Which nodes get a unit in a hurry when they are out, how long that takes, and what it costs."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Bools, Floats


@dataclass(frozen=True)
class Rush:
    """The arrays are by node. A top site buys in an emergency, and any other has its shipment rushed.

    No node is rushed that lends, orders in lots or is provisioned. Nor is one below a top site that supplies
    others.
    """

    days: Floats  # NaN where nothing is rushed. It is never over the ordinary time.
    cost: Floats  # The freight of one rushed unit, or what an emergency purchase costs beyond the price.

    @property
    def rushed(self) -> Bools:
        return np.asarray(~np.isnan(self.days))
