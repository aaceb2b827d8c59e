"""One part whose sites are coupled by its total stock, so that searching its tree alone proves nothing."""

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation
from sparopt.optimisation.stock.subproblems.single_part import SingleParts


class _CoupledSites(SingleParts):
    def lower_bound(self, weights: Floats, clock: Clock, may_lack: float) -> Floats:
        least, others = self._enumerated(weights, clock)
        relaxed = Relaxation(self.pricer, weights).bound_parts(others, tuning.BOX_EFFORT, clock)
        return np.where(np.isnan(least), self._by_family(relaxed), least)


class OwnedStock(_CoupledSites):
    """Owned units may move, and only those beyond them cost. A rent on every unit separates the sites."""

    @staticmethod
    def claims(pricer: Pricer) -> Bools:
        return np.asarray(pricer.layout.parts["movable"])


class TotalStock(_CoupledSites):
    """The law depends on a whole tree's stock. The bound is what that total alone decides."""

    @staticmethod
    def claims(pricer: Pricer) -> Bools:
        return np.asarray(pricer.layout.parts["by_total"])
