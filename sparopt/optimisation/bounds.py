"""Lower bounds on each family's value at given weights."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator, chunks
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST, UNFILLED, State
from sparopt.optimisation.kernels.relaxation import BOX, RELAXED, SITE, bound_parts
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.pricing import CHUNK_EFFORT, Clock, Pricer

_EXACT_EFFORT = 4e8  # For all parts without sub-parts.
_LEAST_EXACT = 4e4  # For each of them.
_TUNING_EFFORT = 5e7  # For each pass that tunes the credits.
_FINAL_EFFORT = 4e8
_PART_EFFORT = 4e7  # For any one part, as its kernel cannot be interrupted.
# Boxes at a top site, at a site that supplies others, and at any other. The top's matter most.
_ROOMS = (
    *((600, 150, 6), (400, 60, 4), (300, 30, 3), (280, 14, 2), (200, 8, 2), (150, 5, 1)),
    *((80, 4, 1), (40, 3, 1), (16, 2, 1), (6, 1, 1), (1, 1, 1)),
)


def stop_allowance(pricer: Pricer, weights: Floats) -> float:
    """The most that stock beyond the point where it stops could take off the value."""
    nodes, parts = pricer.layout.nodes, pricer.layout.parts
    per_backorder = weights[BACKORDERS] + weights[GROUPS:].max(initial=0.0)
    per_backorder += weights[COMPLEMENTARY] * parts["emergency_price"].max()
    unfilled = weights[UNFILLED] * nodes["own"].sum()
    return float(NEGLIGIBLE * (np.count_nonzero(nodes["demand"]) * per_backorder + unfilled))


class Relaxation:
    """Prices each part on its own, with credits on the links between assemblies and their sub-parts."""

    def __init__(self, pricer: Pricer) -> None:
        self.pricer, self.layout = pricer, pricer.layout
        self.structure, self.shape = pricer.evaluator.network.structure, pricer.least.shape
        self.share = self.layout.links["share"].reshape(-1, pricer.sites)
        self.relaxed = np.zeros(self.shape, RELAXED)
        self._set_ranges()

    def _waits(self, backorders: Floats) -> Floats:
        """How many of each assembly's units wait for sub-parts with these backorders."""
        waits = np.zeros(self.shape)
        np.add.at(waits, self.structure.parent, self.share * backorders[self.structure.child])
        return waits

    def _set_ranges(self) -> None:
        """The least and the most that each pipeline can hold, whatever the plan."""
        nodes, structure, relaxed = self.layout.nodes.reshape(self.shape), self.structure, self.relaxed
        split = self.layout.links["split"].reshape(self.share.shape)
        mean, excess = nodes["fixed"].copy(), nodes["fixed_excess"].copy()
        excess[nodes["last_slot"] > nodes["first_slot"]] = 1e100
        felt, passed = np.zeros(self.shape), np.zeros(self.shape)
        for height in range(structure.height.max() + 1):
            links = np.flatnonzero(structure.height[structure.parent] == height)
            parent, child, share = structure.parent[links], structure.child[links], self.share[links]
            np.add.at(mean, parent, share * felt[child])
            np.add.at(excess, parent, split[links] * felt[child] + share**2 * passed[child])
            level = np.flatnonzero(structure.height == height) if len(structure.child) else slice(None)
            for site, up in enumerate(self.layout.sites["parent"]):
                if up >= 0:
                    share = nodes["up_share"][level, site]
                    mean[level, site] += share * mean[level, up]
                    excess[level, site] += (
                        nodes["up_split"][level, site] * mean[level, up] + share**2 * passed[level, up]
                    )
                passed[level, site] = excess[level, site] + np.minimum(
                    mean[level, site], mean[level, site] ** 2
                )
            felt[level] = np.maximum(mean[level], nodes["most_felt"][level])
        relaxed["most_mean"], relaxed["most_wait"] = mean, self._waits(felt)
        relaxed["most_excess"] = excess * self.layout.varies
        network = self.pricer.evaluator.network
        if len(structure.child) and (network.most < network.most.max()).any() and nodes["ordered"].all():
            poisson = Evaluator(network, self.pricer.evaluator.name, varies=False)
            fewest = (
                poisson.state_of(self.pricer.most, wants_fill=False).cells["backorders"].reshape(self.shape)
            )
            relaxed["least_wait"] = np.minimum(self._waits(fewest), relaxed["most_wait"])

    def _charges(self, credit: Floats) -> Floats:
        charge = np.zeros(self.shape)
        np.add.at(charge, self.structure.child, self.share * credit[self.structure.parent])
        return charge

    def _first_credits(self) -> Floats:
        """What one more unit in each pipeline costs the present plan."""
        cells, nodes = self.pricer.state.cells.reshape(self.shape), self.layout.nodes.reshape(self.shape)
        credit = np.zeros(self.shape)
        for _ in range(self.structure.height.max()):
            worth = cells["backorder_weight"] + self._charges(credit)
            for site in range(self.shape[1] - 1, -1, -1):
                fill = cells["unfilled_weight"][:, site] * divide(
                    cells["tail"][:, site] * cells["stock"][:, site], cells["mean"][:, site]
                )
                credit[:, site] = worth[:, site] * cells["tail"][:, site] + fill
                if (up := self.layout.sites["parent"][site]) >= 0:
                    worth[:, up] += nodes["up_share"][:, site] * credit[:, site]
        return np.asarray(credit * (self.relaxed["most_wait"] > 0))

    def _room(self, parts: Ints, effort: float) -> Ints:
        """The most boxes that this effort buys: for a supplying site at each depth, then for other sites."""
        sites, nodes = self.layout.sites, self.layout.nodes.reshape(self.shape)[parts]
        waits = self.relaxed["most_wait"][parts] > 0
        each = self.pricer.node_effort[parts]
        if self.pricer.state.wants_fill or not nodes["stop_loss"].all():
            each = each * np.clip(each / 2, 1, 30)  # Long pipelines fill their boxes of stock at every site.
        for top, middle, end in _ROOMS:
            room = np.array([top, *[middle] * sites["depth"].max(), end])
            visits = 2.0 * np.where(nodes["supplies"], room[sites["depth"]], np.where(waits, room[-1], 1)) - 1
            for site, up in enumerate(sites["parent"]):
                visits[:, site] *= visits[:, up] if up >= 0 else 1
            if visits.sum(axis=1) @ each <= effort:
                break
        return room

    def _bound_parts(self, state: State, parts: Ints, weights: Floats, effort: float, clock: Clock) -> Floats:
        pricer, bounds = self.pricer, np.zeros(self.shape[0])
        exact = int(max(_EXACT_EFFORT / max(int((pricer.tree_effort > 2e4).sum()), 10), _LEAST_EXACT))
        hard = parts[(self.structure.height[parts] > 0) | (pricer.tree_effort[parts] > exact)]
        effort = min(effort, min(_PART_EFFORT, clock.effort) * len(hard), 2 * clock.effort)
        room, relaxed = self._room(hard, effort), self.relaxed.reshape(-1)
        # A search that is all but sure to give up gets a short try, as pruning sometimes saves it.
        tries = np.where(
            pricer.tree_effort > np.where(pricer.node_effort > 2, 3, 300) * exact, exact // 50 + 1, exact
        )
        efforts = np.minimum(pricer.tree_effort, exact)
        efforts[hard] = effort / (len(hard) or 1)

        def work(each: tuple[int, int]) -> None:
            frames, boxes = np.zeros(pricer.sites + 1, SITE), np.zeros((len(room), 8 * room.max() + 1), BOX)
            allowed = tries
            if clock.limited:
                allowed = np.minimum(tries, 0 if clock.expired else int(min(clock.effort, exact)))
            scratch, listed = new_scratch(self.layout, weights), parts[each[0] : each[1]]
            bound_parts(self.layout, state, scratch, relaxed, listed, allowed, frames, boxes, room, bounds)

        spread(work, chunks(efforts[parts], CHUNK_EFFORT))
        return bounds

    def family_bounds(self, weights: Floats, clock: Clock, wanted: Bools | None = None) -> Floats:
        """The pricer's plan must be the one just found at these weights. Unwanted families get 0."""
        pricer, relaxed, family = self.pricer, self.relaxed, self.structure.blocks.family
        state, everything = pricer.state.copy(), np.arange(self.shape[0])
        everything = everything if wanted is None else everything[wanted[family]]
        full = weights[STOCK_COST] * self.layout.parts["price"][:, None]
        relaxed["rent"] = divide(state.cells["price_weight"].reshape(self.shape), full)
        relaxed["credit"] = relaxed["charge"] = 0.0
        linked = np.intersect1d(everything, np.union1d(self.structure.parent, self.structure.child))
        plain_effort = _TUNING_EFFORT / 100 if len(linked) else _FINAL_EFFORT
        best = np.bincount(family, self._bound_parts(state, everything, weights, plain_effort, clock))
        if not len(linked) or clock.expired:
            return np.asarray(best)
        passes: int = int(
            np.clip(4e8 / (pricer.tree_effort[linked].sum() + 200 * len(linked) * pricer.sites), 2, 12)
        )
        passes = int(np.minimum(passes, clock.effort / (25 * len(linked) * pricer.sites)))
        tuning_effort = min(_TUNING_EFFORT, 2 * clock.effort / max(passes, 1))
        credit, step, last = self._first_credits(), np.full(self.shape, 0.4), np.zeros(self.shape)
        kept, tuned, tuning = credit.copy(), np.full(len(best), -np.inf), clock.portion(0.5)
        for _ in range(passes):
            relaxed["credit"], relaxed["charge"] = credit, self._charges(credit)
            bounds = np.bincount(family, self._bound_parts(state, linked, weights, tuning_effort, tuning))
            better = (bounds > tuned)[family]
            kept[better], tuned = credit[better], np.maximum(tuned, bounds)
            if tuning.expired:
                break
            sign = np.sign(self._waits(relaxed["chosen_backorders"]) - relaxed["chosen_wait"])
            step *= np.where(sign * last < 0, 0.45, 1.0)
            credit, last = credit * np.exp(sign * step), sign
        relaxed["credit"], relaxed["charge"] = kept, self._charges(kept)
        final = np.bincount(family, self._bound_parts(state, linked, weights, _FINAL_EFFORT, clock))
        reached = np.unique(family[linked])
        best[reached] = np.maximum(best, np.maximum(tuned, final))[reached]
        return np.asarray(best)
