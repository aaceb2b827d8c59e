"""Uncertain rates. Each run draws them once."""

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.network.model import Network
from sparopt.simulation.world import World


def _factors(cv: Floats, rng: np.random.Generator) -> Floats:
    return np.where(cv > 0, rng.gamma(divide(1, cv**2, 1.0), cv**2), 1.0)


class Doubts:
    """A site with a doubt of its own draws for itself. The others share their part's draw."""

    def __init__(self, network: Network, world: World) -> None:
        part = network.nodes.part
        nodes, self._node_of_source = np.unique(world.sources["node"], return_inverse=True)
        self._part_cv = network.parts.filled("rate_cv", 0.0)
        self._own_cv = network.flow.site_cv[nodes]
        self._part_of_node = part[nodes]
        self._part_of_link = part[world.sub_parts[world.first_draw[:-1]]]
        self.any = bool(self._part_cv.any() or (self._own_cv > 0).any())
        self._none = (np.ones(len(world.sources)), np.ones(len(world.shares)))

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the factors on the sources' rates, and those on the links' shares."""
        if not self.any:
            return self._none
        of_part = _factors(self._part_cv, rng)
        of_site = _factors(np.nan_to_num(self._own_cv), rng)
        of_node = np.where(np.isnan(self._own_cv), of_part[self._part_of_node], of_site)
        return of_node[self._node_of_source], of_part[self._part_of_link]
