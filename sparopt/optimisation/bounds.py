"""Lower bounds on each family's value at given weights."""

import numpy as np

from sparopt.arrays import Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator, chunks
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST, State
from sparopt.optimisation.kernels.relaxation import BOX, RELAXED, SITE, bound_parts
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.pricing import CHUNK_EFFORT, Clock, Pricer

_EXACT_EFFORT = 4e8  # For all parts without sub-parts.
_CREDIT_EFFORT = 1e8  # For the passes that tune the credits.
_FINAL_EFFORT = 2e8


def stop_allowance(pricer: Pricer, weights: Floats) -> float:
    """The most that stock beyond the point where it stops could take off the value."""
    nodes, parts = pricer.layout.nodes, pricer.layout.parts
    per_backorder = weights[BACKORDERS] + weights[GROUPS:].max(initial=0.0)
    per_backorder += weights[COMPLEMENTARY] * parts["emergency_price"].max()
    return float(NEGLIGIBLE * np.count_nonzero(nodes["demand"]) * per_backorder)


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
            felt[level] = np.maximum(mean[level], np.maximum(nodes["emergency"][level], nodes["rush"][level]))
        relaxed["most_mean"], relaxed["most_wait"] = mean, self._waits(felt)
        relaxed["most_excess"] = excess * (self.pricer.evaluator.name == "vari-metric")
        network = self.pricer.evaluator.network
        if (
            len(structure.child)
            and (network.most < network.most.max()).any()
            and not network.supply.provisioned.any()
        ):
            poisson = Evaluator(network, "bop" if self.pricer.evaluator.name == "bop" else "metric")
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
        """The boxes for a supplying site at each depth, then for other sites: the most that this effort buys."""
        sites, nodes = self.layout.sites, self.layout.nodes.reshape(self.shape)[parts]
        waits = self.relaxed["most_wait"][parts] > 0
        for boxes in (400, 280, 200, 140, 100, 70, 50, 35, 25, 18, 12, 8, 6, 4, 3, 2, 1):
            room = np.array(
                [boxes, *[max(boxes // 4, min(boxes, 5))] * sites["depth"].max(), 2 + boxes // 16]
            )
            visits = 2.0 * np.where(nodes["supplies"], room[sites["depth"]], np.where(waits, room[-1], 1)) - 1
            for site, up in enumerate(sites["parent"]):
                visits[:, site] *= visits[:, up] if up >= 0 else 1
            if visits.sum() <= effort:
                break
        return room

    def _bound_parts(self, state: State, parts: Ints, weights: Floats, effort: float, clock: Clock) -> Floats:
        pricer, bounds = self.pricer, np.zeros(self.shape[0])
        exact = int(max(_EXACT_EFFORT / max(np.count_nonzero(pricer.tree_effort > 2e4), 8), 4e4))
        hard = parts[(self.structure.height[parts] > 0) | (pricer.tree_effort[parts] > exact)]
        room, relaxed = self._room(hard, effort), self.relaxed.reshape(-1)
        efforts = np.minimum(pricer.tree_effort, exact)
        efforts[hard] = effort / max(len(hard), 1)

        def work(each: tuple[int, int]) -> None:
            frames, boxes = np.zeros(pricer.sites + 1, SITE), np.zeros((len(room), 4 * room.max() + 1), BOX)
            allowed = 0 if clock.expired else int(min(exact, max(clock.left, 0.1) * 5e6))
            scratch, listed = new_scratch(self.layout, weights), parts[each[0] : each[1]]
            bound_parts(self.layout, state, scratch, relaxed, listed, allowed, frames, boxes, room, bounds)

        spread(work, chunks(efforts[parts], CHUNK_EFFORT))
        return bounds

    def family_bounds(self, weights: Floats, clock: Clock) -> Floats:
        """The pricer's plan must be the one just found at these weights."""
        pricer, relaxed, family = self.pricer, self.relaxed, self.structure.blocks.family
        state, everything = pricer.state.copy(), np.arange(self.shape[0])
        full = weights[STOCK_COST] * self.layout.parts["price"][:, None]
        relaxed["rent"] = divide(state.cells["price_weight"].reshape(self.shape), full)
        relaxed["credit"] = relaxed["charge"] = 0.0
        linked = np.union1d(self.structure.parent, self.structure.child)
        plain_effort = _CREDIT_EFFORT / 20 if len(linked) else _FINAL_EFFORT
        best = np.bincount(family, self._bound_parts(state, everything, weights, plain_effort, clock))
        if not len(linked) or clock.expired:
            return np.asarray(best)
        size = len(linked) * pricer.sites
        passes = int(np.clip(4 * _CREDIT_EFFORT / (pricer.tree_effort[linked].sum() + 100 * size), 3, 24))
        credit, step, last = self._first_credits(), np.full(self.shape, 0.3), np.zeros(self.shape)
        kept, tuned, tuning = credit.copy(), np.full(len(best), -np.inf), clock.portion(0.5)
        for _ in range(passes):
            relaxed["credit"], relaxed["charge"] = credit, self._charges(credit)
            effort = min(max(_CREDIT_EFFORT / passes, 300 * size), 1500 * size)
            bounds = np.bincount(family, self._bound_parts(state, linked, weights, effort, tuning))
            better = (bounds > tuned)[family]
            kept[better], tuned = credit[better], np.maximum(tuned, bounds)
            if tuning.expired:
                break
            sign = np.sign(self._waits(relaxed["chosen_backorders"]) - relaxed["chosen_wait"])
            step *= np.where(sign * last < 0, 0.5, 1.0)
            credit, last = credit * np.exp(sign * step), sign
        relaxed["credit"], relaxed["charge"] = kept, self._charges(kept)
        final = np.bincount(family, self._bound_parts(state, linked, weights, _FINAL_EFFORT, clock))
        reached = np.unique(family[linked])
        best[reached] = np.maximum(best, np.maximum(tuned, final))[reached]
        return np.asarray(best)
