"""Every way in which the options can shape a part's demand.

A *path* leads from a part up through the assemblies whose options change its demand. A common sub-part has
several. A *case* is a path with one option for each part on it. Repairs and purchases add up over paths.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets, ranges
from sparopt.evaluation.annual import AnnualCosts
from sparopt.network.choices import with_choices
from sparopt.network.flow import rows_with_sent_up
from sparopt.network.model import Network
from sparopt.network.options import UNCHOSEN
from sparopt.optimisation.core import tuning
from sparopt.problem.repair_levels import check_case_count, varying_parts
from sparopt.units import DAYS_PER_YEAR

NONE = -1


class _Paths(NamedTuple):
    """Each array is by path, but for `demand`."""

    part: Ints
    above: Ints  # The rest of the path, or NONE.
    rank: Ints  # How many parts on it have options.
    size: Ints  # How many cases it has.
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
        self.path_part = paths.part
        self.path_above = paths.above
        self.path_rank = paths.rank
        self.start = offsets(paths.size)
        self.path: Ints = np.repeat(np.arange(len(paths.size)), paths.size)
        self.part: Ints = self.path_part[self.path]
        row, self.option = np.divmod(np.arange(len(self)) - self.start[self.path], self.widths[self.part])
        above = self.path_above[self.path]
        self.above: Ints = np.where(above == NONE, NONE, self.start[above] + row)
        self.demand: Floats = paths.demand
        self.first_path: Ints = np.unique(self.path_part, return_index=True)[1]
        self.single: Bools = np.bincount(self.path_part) == 1  # Whether the part has one path.
        self.height: Ints = network.structure.height[self.part]
        costs = [AnnualCosts(variant) for variant in self.variants]
        rates = self.by_option([own.per_demand for own in costs])
        self._holding = network.nodes.max_by_part(costs[0].unit_holding)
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

    def _paths(self) -> _Paths:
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
        none = np.zeros(0, np.int64)
        paths = _Paths(none, none, none, none, constant[:0])
        for height in range(structure.height.max(), -1, -1):
            part, link, above = self._extended(paths, height, np.flatnonzero(~fixed))
            size = np.append(paths.size, 1)[above] * self.widths[part]
            varying = paths.size @ self.varies[paths.part] + size @ self.varies[part]
            check_case_count(network, int(varying), tuning.MOST_CASES)

            path = np.repeat(np.arange(len(part)), size)
            row, option = np.divmod(ranges(np.zeros_like(size), size), self.widths[part[path]])
            is_first = np.append(True, np.diff(part) != 0)
            used = constant[part[path]] * is_first[path, None]
            inner = np.flatnonzero(above[path] != NONE)
            outer = above[path[inner]]
            assembly = paths.part[outer]
            repaired = paths.demand[offsets(paths.size)[outer] + row[inner]]
            repaired *= mended[row[inner] % self.widths[assembly], assembly]
            used[inner] += structure.share[link[path[inner]], None] * repaired
            demand = rows_with_sent_up(used, fraction[option, part[path]], part[path], network.nodes)

            rank = np.append(paths.rank, 0)[above] + (network.options.counts[part] > 0)
            added = _Paths(part, above, rank, size, demand)
            paths = _Paths._make(np.concatenate(both) for both in zip(paths, added, strict=True))
        return paths

    def _extended(self, paths: _Paths, height: int, links: Ints) -> tuple[Ints, Ints, Ints]:
        """The part, the link and the path above, for each path that ends at this height. They are by part."""
        structure = self.network.structure
        links = links[structure.height[structure.child[links]] == height]
        by_part = np.argsort(paths.part, kind="stable")
        counts = np.bincount(paths.part, minlength=len(self.widths))
        assemblies = structure.parent[links]
        above = by_part[ranges(offsets(counts)[assemblies], counts[assemblies])]
        link = np.repeat(links, counts[assemblies])
        alone = np.setdiff1d(np.flatnonzero(structure.height == height), structure.child[links])
        nothing = np.full(len(alone), NONE)
        part = np.append(structure.child[link], alone)
        order = np.argsort(part, kind="stable")
        return part[order], np.append(link, nothing)[order], np.append(above, nothing)[order]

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
        return self._with_cheapest_below(costs)[1]

    def least_total(self, costs: Floats) -> float:
        """No choice's cases cost less. A common sub-part may take another option on each of its paths."""
        totals, best = self._with_cheapest_below(costs)
        return float(totals[best[self.start[:-1][self.path_above == NONE]]].sum())

    def cheapest_choice(self, costs: Floats) -> Ints:
        """The choice that these costs favour, with no regard to the resources."""
        best = self.cheapest(costs)
        holds = np.append(best == np.arange(len(self)), True)  # The last stands for NONE.
        for level in range(self.height.max(), -1, -1):
            these = np.flatnonzero(self.height == level)
            holds[these] &= holds[self.above[these]]
        return self.choice(holds[:-1].astype(float))

    def _with_cheapest_below(self, costs: Floats) -> tuple[Floats, Ints]:
        """Each case's cost with the best cases of its sub-parts, and then what `cheapest` gives."""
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
        return totals, best[first]

    def pipeline_holding(self) -> Floats:
        """What it costs a year to hold as many units as each case has in repair and resupply."""
        days = self.by_option([variant.supply.days for variant in self.variants])[self.option, self.part]
        return np.asarray((self.demand * days).sum(axis=1) / DAYS_PER_YEAR * self._holding[self.part])

    def choice(self, weights: Floats) -> Ints:
        """Each part's option whose cases have most weight."""
        totals = np.zeros((len(self.widths), self.widths.max()))
        np.add.at(totals, (self.part, self.option), weights)
        return nth_options(self.network, totals.argmax(axis=1))
