"""Floors under whole assemblies, each searched together with its sub-parts, more finely in each round."""

from collections.abc import Iterator

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.evaluator import chunks
from sparopt.evaluation.measures import weigh_parts
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.assemblies.bundles import SPAN, SUB_PARTS, new_shelf
from sparopt.optimisation.kernels.assemblies.floor import TASK, bound_assemblies, value_nodes
from sparopt.optimisation.kernels.assemblies.groups import new_sorter
from sparopt.optimisation.kernels.assemblies.spots import new_desk
from sparopt.optimisation.stock.subproblems.members import Members, count_members

_SHELF_NUMBERS = 1 << 22  # In one thread's bundles. Few are ever touched.


def can_be_searched(pricer: Pricer) -> Bools:
    """Which families have only plain nodes, with certain rates, and are of a size that suits the search."""
    nodes = pricer.layout.nodes
    pairs = pricer.problem.nodes
    plain = (
        nodes["stop_loss"] & ~nodes["curved"] & ~nodes["tied"] & (nodes["last_slot"] == nodes["first_slot"])
    )
    unsuited = pairs.any_by_part(~plain | (pairs.depth > tuning.SEARCHED_DEPTH))
    unsuited |= pricer.layout.parts["by_total"] | pairs.any_by_part(nodes["urgent"])
    unsuited |= pairs.unlike_in_family(pricer.blocks.family)  # The search walks one tree for all members.
    unsuited |= pairs.sum_by_part(nodes["fixed"] + nodes["fixed_excess"]) > tuning.SEARCHED_PIPELINE
    unsuited |= count_members(pricer) > tuning.SEARCHED_MEMBERS
    return np.asarray(np.bincount(pricer.blocks.family, unsuited) == 0)


class SearchedFloors:
    """The floors of some families that `can_be_searched`. The pricer's plan steers the search."""

    def __init__(self, pricer: Pricer, parts: Ints, weights: Floats) -> None:
        self._pricer = pricer
        self.weights = weights
        layout = pricer.layout
        state = pricer.state.copy()
        weigh_parts(layout, state, parts, weights)
        self._cells = cells = state.cells
        holders = layout.parts["last_above"] - layout.parts["first_above"]
        assemblies = parts[holders[parts] == 1]
        self._family = pricer.blocks.family[assemblies]
        self._members = members = Members(pricer, assemblies)
        members.weigh(cells)
        self._refunds = self._charge_rents(parts[layout.parts["movable"][parts]])

        values = np.empty(len(cells))
        least_outlays = np.empty(len(cells))
        value_nodes(cells, values, least_outlays)
        self._values = members.sum_shares(values)
        self._least_outlays = members.sum_shares(least_outlays)
        self._floors = self._least_outlays.copy()

        self._tasks = tasks = np.zeros(len(assemblies), TASK)
        tasks["first_spot"] = members.first_spot_by_assembly
        tasks["members"] = members.members_by_assembly
        tasks["sites"] = layout.parts["sites"][assemblies]
        tasks["first_place"] = layout.parts["first_place"][assemblies]
        tasks["fills"] = members.sum_shares(cells["unfilled_weight"]) > 0
        self._effort = 20.0 * tasks["members"] * tasks["sites"]  # Foreseen for each one's next search.
        self._tolerance = tuning.FIRST_SEARCH_TOLERANCE
        self._slices: list[Ints] = []  # What is left of the present round.
        self._earlier_lack = 1.0  # Before that round.
        self._spent = 0.0
        self.is_slow = False  # Whether the last rounds ended for want of effort, while they still gained.
        self.has_boxes = False  # Whether the wide assemblies have been bounded by boxes too.

    def _charge_rents(self, movable: Ints) -> Floats:
        """Put a rent in place of each movable part's price. Returns by family the rent on what is owned."""
        pricer = self._pricer
        cells = self._cells
        pairs = pricer.problem.nodes
        owned = pricer.layout.parts["owned"][movable]
        price = cells["price_weight"][pairs.first[movable]]
        gain, loss = self._members.unit_worth(cells)
        # The plan's total is best under any rent from what a further unit gains to what the last one saves.
        dearest = pairs.max_by_part(gain)[movable]
        cheapest = -pairs.max_by_part(-loss)[movable]
        total = pairs.sum_by_part(cells["stock"])[movable]
        rent = np.minimum(np.sqrt(dearest * np.minimum(cheapest, price)), price)
        searched = pricer.state.cells["price_weight"][pairs.first[movable]]
        rent = np.where(searched < price, searched, rent)
        rent = np.where(total > owned, price, rent * (total == owned))
        cells["price_weight"][pairs.of_parts(movable)] = np.repeat(rent, pairs.counts[movable])
        family = pricer.blocks.family
        return np.asarray(np.bincount(family[movable], rent * owned, family.max() + 1), dtype=float)

    @property
    def by_family(self) -> Floats:
        """The floor of each family so far, and 0 for those that are not searched."""
        floors = np.bincount(self._family, self._floors, len(self._refunds))
        return np.maximum(floors * (1 - 1e-12) - self._refunds, 0.0)

    @property
    def lack(self) -> float:
        """The share of the priced plans' value that the floors lack."""
        return float(1 - divide(self._floors.sum(), self._values.sum(), 1.0))

    @property
    def usual_effort(self) -> float:
        """The work that is worth waiting for, unless a looser gap than the default was asked for."""
        return tuning.SEARCH_EFFORT.at_size(len(self._members.spots))

    def loose_wide_families(self) -> Ints:
        """The families whose floors lack much in assemblies of many members, where merges lose most."""
        is_wide = self._tasks["members"] > tuning.WIDE_MEMBERS
        lack = np.bincount(self._family, (self._values - self._floors) * is_wide)
        return np.flatnonzero(lack > tuning.WIDE_LACK * np.bincount(self._family, self._values))

    def _begin_round(self) -> None:
        """Set a finer tolerance, and queue the assemblies that may lack more than that, in slices."""
        self._earlier_lack = self.lack
        tasks = self._tasks
        # A dear assembly gets more of the tolerance, but less for its value. That needs least work in all.
        claim = np.maximum(self._values, 1e-9 * self._values.max() + 1e-200) ** (2 / 3)
        tasks["tolerance"] = self._tolerance * max(self._values.sum(), 1e-100) * claim / claim.sum()
        tasks["regret_share"] = np.clip(tuning.REGRET_SHARE * self._tolerance, *tuning.REGRET_SHARES)
        self._tolerance /= tuning.ROUND_REFINING

        lack = self._values - self._floors
        family_lack = np.bincount(self._family, lack - 0.5 * tasks["tolerance"])
        listed = np.flatnonzero(family_lack[self._family] > 0)
        listed = listed[np.argsort(-lack[listed] / self._effort[listed], kind="stable")]
        effort = self._effort[listed]
        size = max(effort.sum() / 6, tuning.ROUND_SLICE)
        self._slices = [listed[first:last] for first, last in chunks(effort, size)]

    def _search_slice(self, clock: Clock) -> None:
        """Search the round's next slice. Whatever the clock leaves untouched stays in the round."""
        tasks = self._tasks
        listed = self._slices.pop(0)
        listed = listed[np.argsort(-self._values[listed], kind="stable")]
        tasks["effort"][listed] = tuning.ASSEMBLY_EFFORT
        with clock.alarm() as alarm:
            spread(
                lambda chunk: self._search(listed[slice(*chunk)], clock, alarm),
                chunks(self._effort[listed], 4 * tuning.CHUNK_EFFORT),
            )
        spent = tuning.ASSEMBLY_EFFORT - tasks["effort"][listed]
        searched = spent > 0
        if not searched.all():
            self._slices.insert(0, listed[~searched])
        self._effort[listed[searched]] = tuning.ROUND_GROWTH * spent[searched]
        self._spent += float(spent.sum())
        self._floors = np.maximum(self._floors, self._least_outlays + tasks["floor"])

    def search_a_round(self, clock: Clock) -> None:
        self._begin_round()
        while self._slices and not clock.expired:
            self._search_slice(clock)

    def _search(self, listed: Ints, clock: Clock, alarm: Bools) -> None:
        if clock.expired:
            return
        layout = self._pricer.layout
        members = int(self._tasks["members"][listed].max())
        width = SUB_PARTS + SPAN * members
        rows = _SHELF_NUMBERS // (SUB_PARTS + SPAN * int(self._tasks["members"].max()))
        desk = new_desk(self._members.spots, self._cells, layout.varies, width)
        shelf = new_shelf(rows, width, tuning.SEARCHED_MEMBERS + tuning.SEARCHED_DEPTH, alarm)
        sorter = new_sorter(layout.deepest + 2, rows, width)
        bound_assemblies(desk, shelf, sorter, layout.places, self._tasks, listed)

    def rounds(self, clock: Clock, insists: bool) -> Iterator[Floats]:
        """Yield the families' floors as finer rounds raise them, for as long as that is worth the wait."""
        self.is_slow = False
        effort = self.usual_effort * (tuning.INSISTING if insists else 1)
        enough = tuning.ASSEMBLIES_LACK * (0.1 if insists else 1)
        while self.lack > enough and not clock.expired:
            if not self._slices:
                is_fine = self._tolerance * tuning.FUTILE_TOLERANCE < self.lack
                if is_fine and self.lack >= self._earlier_lack * (1 - tuning.FUTILE_GAIN):
                    return
                self._begin_round()
            elif self._spent + self._effort[self._slices[0]].sum() > effort:
                self.is_slow = not insists
                return
            else:
                self._search_slice(clock)
                yield self.by_family
