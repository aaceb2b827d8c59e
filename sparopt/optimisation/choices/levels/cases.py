"""Every way in which the options can shape a part's demand.

A *path* leads from a part up through the assemblies whose options change its demand. A common sub-part has
several. A *case* is a path with one option for each part on it. Repairs and purchases add up over paths.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.evaluation.annual import AnnualCosts
from sparopt.network.choices import with_choices
from sparopt.network.flow import with_sent_up
from sparopt.network.model import Network
from sparopt.network.options import UNCHOSEN
from sparopt.optimisation.core import tuning
from sparopt.problem.repair_levels import check_case_count, varying_parts

NONE = -1


class _Path(NamedTuple):
    part: int
    above: int  # The rest of the path, or NONE.
    rank: int  # How many parts on it have options.
    demand: Floats  # cases × sites


def nth_options(network: Network, number: Ints | int) -> Ints:
    """The choice of each part's option of this number, or its last. A part with none has UNCHOSEN."""
    return np.asarray(np.maximum(np.minimum(number, network.options.counts - 1), UNCHOSEN))


class Cases:
    """All the cases. Those of one path are together, by the case above and then by the part's own option.

    `widths`, `varies`, `first_path` and `single` are by part, and `start` and each `path_` array by path. The
    others are by case.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.widths = np.maximum(network.options.counts, 1)
        self.varies = varying_parts(network)
        # How a part is resupplied depends on its own option alone, so these show every way.
        self.variants = [with_choices(network, nth_options(network, n)) for n in range(self.widths.max())]
        paths = self._paths()
        self.path_part, self.path_above, self.path_rank = np.array(
            [(path.part, path.above, path.rank) for path in paths]
        ).T
        self.start = offsets([len(path.demand) for path in paths])
        self.path: Ints = np.repeat(np.arange(len(paths)), np.diff(self.start))
        self.part: Ints = self.path_part[self.path]
        row, self.option = np.divmod(np.arange(len(self)) - self.start[self.path], self.widths[self.part])
        above = self.path_above[self.path]
        self.above: Ints = np.where(above == NONE, NONE, self.start[above] + row)
        self.demand: Floats = np.concatenate([path.demand for path in paths])
        self.first_path: Ints = np.unique(self.path_part, return_index=True)[1]
        self.single: Bools = np.bincount(self.path_part) == 1  # Whether the part has one path.
        self.height: Ints = network.structure.height[self.part]
        rates = self.by_option([AnnualCosts(variant).per_demand for variant in self.variants])
        # What no stock changes: the repairs and purchases of a year.
        self.steady: Floats = (self.demand * rates[self.option, self.part]).sum(axis=1)
        working = self.by_option([variant.options.working(network.nodes) for variant in self.variants])
        # The sites at which each case uses its resources, and then which resources those are.
        self.busy: Bools = working[self.option, self.part] & (self.demand > 0)
        needs = np.pad(network.options.needs, ((0, 1), (0, 0)))
        listed = network.options.counts[self.part] > 0
        self.needs: Bools = needs[np.where(listed, network.options.start[self.part] + self.option, -1)]

    def __len__(self) -> int:
        return len(self.path)

    def by_option(self, values: list[Array]) -> Array:
        """Each variant's values by node, as options × parts × sites."""
        return np.array([self.network.nodes.on_grid(own) for own in values])

    def _paths(self) -> list[_Path]:
        """Work down from the highest assemblies. Demand that never varies goes on a part's first path."""
        network = self.network
        structure = network.structure
        flow = network.flow
        fraction = self.by_option([variant.supply.fraction for variant in self.variants])
        mended = self.by_option([variant.supply.mended for variant in self.variants])
        fixed = ~self.varies[structure.parent]
        always_used = flow.own.copy()
        np.add.at(always_used, flow.draws.sub_part, flow.drawn * fixed[flow.draws.link])
        constant = network.nodes.on_grid(always_used)
        links: dict[int, list[int]] = {}
        for link in np.flatnonzero(~fixed).tolist():
            links.setdefault(structure.child[link], []).append(link)
        paths = list[_Path]()
        numbers = dict[int, list[int]]()
        size = 0
        for part in np.argsort(-structure.height, kind="stable").tolist():
            sources = []
            width = self.widths[part]
            for link in links.get(part, ()):
                parent = structure.parent[link]
                for above in numbers[parent]:
                    demand = paths[above].demand
                    repaired = demand * mended[np.arange(len(demand)) % self.widths[parent], parent]
                    sources.append((above, structure.share[link] * repaired))
            numbers[part] = []
            for above, drawn in sources or [(NONE, 0 * constant[None, part])]:
                used = np.repeat(drawn + constant[part] * (not numbers[part]), width, axis=0)
                demand = with_sent_up(used.T, fraction[np.arange(len(used)) % width, part].T, network.sites).T
                rank = (paths[above].rank if above != NONE else 0) + bool(network.options.counts[part])
                numbers[part].append(len(paths))
                paths.append(_Path(part, above, rank, demand))
                size += len(demand) * self.varies[part]
                check_case_count(network, size, tuning.MOST_CASES)
        return paths

    def of(self, chosen: Ints) -> Ints:
        """The case that holds on each path."""
        own = np.maximum(chosen, 0)[self.path_part]
        height = self.network.structure.height[self.path_part]
        number = np.zeros(len(own) + 1, np.int64)  # Within its path. The last stands for NONE.
        for level in range(height.max(), -1, -1):
            paths = np.flatnonzero(height == level)
            number[paths] = number[self.path_above[paths]] * self.widths[self.path_part[paths]] + own[paths]
        return np.asarray(self.start[:-1] + number[:-1])

    def demanded(self, chosen: Ints) -> Bools:
        """The parts that have any demand under this choice. The others' options change nothing."""
        return np.bincount(self.path_part, self.demand[self.of(chosen)].sum(axis=1)) > 0

    def cheapest(self, costs: Floats) -> Ints:
        """For each case, the best of those that differ from it in the part's own option alone."""
        totals = costs.copy()
        first = np.arange(len(self)) - self.option
        best = np.zeros(len(self), np.int64)
        for level in range(self.height.max() + 1):
            these = np.flatnonzero(self.height == level)
            ordered = these[np.lexsort((totals[these], first[these]))]
            winners = ordered[np.unique(first[ordered], return_index=True)[1]]
            best[first[winners]] = winners
            inner = winners[self.above[winners] != NONE]
            np.add.at(totals, self.above[inner], totals[inner])
        return np.asarray(best[first])

    def choice(self, weights: Floats) -> Ints:
        """Each part's option whose cases have most weight."""
        totals = np.zeros((len(self.widths), self.widths.max()))
        np.add.at(totals, (self.part, self.option), weights)
        return nth_options(self.network, totals.argmax(axis=1))
