"""Lower bounds on each part's value, with an assembly cut loose from its sub-parts."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.distributions import NEGLIGIBLE, stop_loss_moments
from sparopt.evaluation.evaluator import Evaluator, chunks
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, EFFECTIVE, GROUPS, STOCK_COST, UNFILLED
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.relaxation import BOX, RELAXED, SITE, bound_parts
from sparopt.optimisation.kernels.scratch import new_scratch


def stop_allowance(pricer: Pricer, weights: Floats) -> float:
    """The most that stock beyond the point where it stops could take off the value."""
    nodes, parts = pricer.layout.nodes, pricer.layout.parts
    per_backorder = weights[BACKORDERS] + weights[GROUPS : GROUPS + pricer.layout.groups].max(initial=0.0)
    per_backorder += weights[EFFECTIVE] + weights[COMPLEMENTARY] * parts["emergency_price"].max()
    unfilled = weights[UNFILLED] * nodes["own"].sum()
    tallies = pricer.layout.tallies
    unfilled += weights[tallies["measure"]] @ (
        tallies["backorders"] + tallies["unfilled"] + tallies["emergencies"]
    )
    if overlay := pricer.layout.overlay:
        unfilled += 2 * weights[overlay.uses].sum()  # A risk is a little above its chance.
    return float(NEGLIGIBLE * (np.count_nonzero(nodes["demand"]) * per_backorder + unfilled))


def _most_excess(mean: Floats, scale: Floats) -> Floats:
    """A ceiling on the excess ÷ mean of a known pipeline's backorders, whatever its stock.

    E[B(B - 1)] ÷ E[B] falls with the stock where X is log-concave, and so does E[B].
    """
    ceiling = np.full(len(mean), np.inf)
    short = np.flatnonzero((scale <= mean) & (mean > 0) & (mean * (1 + scale) < 1e4))
    mean, scale = mean[short, None], scale[short, None]
    stock = np.floor(np.maximum(mean + np.sqrt(mean * (1 + scale)) * np.linspace(-3, 3, 25), 0))
    first, second = stop_loss_moments(mean, mean * scale, np.column_stack([0 * mean, stock]))
    ratio = divide(second - first, first)
    ceiling[short] = (ratio - np.column_stack([first[:, 1:], 0 * mean])).max(axis=1, initial=0.0) * (1 + 1e-6)
    return ceiling


class Relaxation:
    """Prices each part on its own, with credits on the links between assemblies and their sub-parts."""

    def __init__(self, pricer: Pricer, weights: Floats, ceilings: Floats | None = None) -> None:
        """The pricer's plan must be the one just found at these weights.

        With the `ceilings` of other relaxations, an assembly's floor holds for their sub-parts too.
        """
        self.pricer, self.layout, self.weights, self.state = (
            pricer,
            pricer.layout,
            weights,
            pricer.state.copy(),
        )
        self.structure, self.shape = pricer.evaluator.network.structure, pricer.least.shape
        self.share = self.layout.links["share"].reshape(-1, pricer.sites)
        self.relaxed = np.zeros(self.shape, RELAXED)
        full = weights[STOCK_COST] * self.layout.parts["price"][:, None]
        self.relaxed["rent"] = divide(self.state.cells["price_weight"].reshape(self.shape), full)
        # What each link adds at most to a pipeline's mean and to its excess, and the ratio of those.
        self.ceilings = np.zeros((3, *self.share.shape)) if ceilings is None else ceilings.copy()
        self._set_ranges(ceilings is None)

    def _waits(self, backorders: Floats) -> Floats:
        """How many of each assembly's units wait for sub-parts with these backorders."""
        waits = np.zeros(self.shape)
        np.add.at(waits, self.structure.parent, self.share * backorders[self.structure.child])
        return waits

    def _set_ranges(self, own_sub_parts: bool) -> None:
        """The least and the most that each pipeline can hold, whatever the plan."""
        nodes, structure, relaxed = self.layout.nodes.reshape(self.shape), self.structure, self.relaxed
        split = self.layout.links["split"].reshape(self.share.shape)
        mean, excess = nodes["fixed"].copy(), nodes["fixed_excess"].copy()
        excess[nodes["last_slot"] > nodes["first_slot"]] = 1e100
        felt, passed = np.zeros(self.shape), np.zeros(self.shape)
        # Ceilings on excess ÷ mean: of each pipeline, of its wait for sub-parts, and of its backorders.
        scale, inner, outer = (
            divide(excess, mean, 1e100) * (excess > 0),
            np.zeros(self.shape),
            np.zeros(self.shape),
        )
        for height in range(structure.height.max() + 1):
            links = np.flatnonzero(structure.height[structure.parent] == height)
            parent, child, share = structure.parent[links], structure.child[links], self.share[links]
            added = share * felt[child], split[links] * felt[child] + share**2 * passed[child]
            self.ceilings[:, links] = most = np.maximum(
                self.ceilings[:, links], (*added, divide(split[links], share) + share * outer[child])
            )
            np.add.at(mean, parent, most[0])
            np.add.at(excess, parent, most[1])
            np.maximum.at(inner, parent, most[2])
            np.maximum(scale, inner, out=scale)
            level = np.flatnonzero(structure.height == height) if len(structure.child) else slice(None)
            for site, up in enumerate(self.layout.sites["parent"]):
                if up >= 0:
                    share = nodes["up_share"][level, site]
                    mean[level, site] += share * mean[level, up]
                    excess[level, site] += (
                        nodes["up_split"][level, site] * mean[level, up] + share**2 * passed[level, up]
                    )
                    inherited = divide(nodes["up_split"][level, site], share) + share * outer[level, up]
                    scale[level, site] = np.maximum(scale[level, site], inherited)
                outer[level, site] = np.where(
                    nodes["stop_loss"][level, site], mean[level, site] + 2 * scale[level, site], 1e100
                )
                if up < 0 and height == 0 and self.pricer.state.wants_fill and len(structure.child):
                    outer[level, site] = np.minimum(
                        outer[level, site], _most_excess(mean[level, site], scale[level, site])
                    )
                # Order quantities add a variance of their own, which only the second moment limits.
                widest = np.where(nodes["lot"][level, site] > 0, np.inf, mean[level, site])
                passed[level, site] = excess[level, site] + np.minimum(widest, mean[level, site] ** 2)
            felt[level] = np.maximum(mean[level], nodes["most_felt"][level])
            self._lend(structure.height == height, mean, scale, felt, passed, outer)
        relaxed["most_mean"] = mean
        np.add.at(relaxed["most_wait"], structure.parent, self.ceilings[0])
        relaxed["wait_excess"] = inner
        relaxed["most_excess"] = excess * self.layout.varies
        network = self.pricer.evaluator.network
        capped = own_sub_parts and (network.most < network.most.max()).any()
        if len(structure.child) and capped and nodes["ordered"].all():
            ordering = network.ordering  # Of the lots that may be chosen, the least leave the least waiting.
            network = network.with_lots(np.where(ordering.free, ordering.least, ordering.lots))
            poisson = Evaluator(network, self.pricer.evaluator.name, varies=False)
            fewest = (
                poisson.state_of(self.pricer.most, wants_fill=False).cells["backorders"].reshape(self.shape)
            )
            relaxed["least_wait"] = np.minimum(self._waits(fewest), relaxed["most_wait"])

    def _lend(
        self, parts: Bools, mean: Floats, scale: Floats, felt: Floats, passed: Floats, outer: Floats
    ) -> None:
        """A member feels its share of the pool's whole pipeline, and its loans. Sets the last three."""
        lending, overlay = self.pricer.evaluator.network.lending, self.layout.overlay
        if overlay is None:
            return
        for members in lending.pools:
            at = np.flatnonzero(parts & lending.lent[:, members[0]])[:, None], members
            own = overlay.nodes.reshape(self.shape)[at]
            longest, widest = (each[at].sum(axis=1, keepdims=True) for each in (mean, scale))
            felt[at] = own["share"] * longest + own["loans"]
            outer[at] = (
                own["share"] * (longest + 2 * widest) + self.layout.nodes["batch"].reshape(self.shape)[at] - 1
            )
            passed[at] = felt[at] * outer[at]

    def charges(self, credit: Floats) -> Floats:
        charge = np.zeros(self.shape)
        np.add.at(charge, self.structure.child, self.share * credit[self.structure.parent])
        return charge

    def first_credits(self) -> Floats:
        """From what one more unit in each pipeline costs the present plan."""
        cells, nodes = self.pricer.state.cells.reshape(self.shape), self.layout.nodes.reshape(self.shape)
        credit = np.zeros(self.shape)
        # A Poisson's tail grows with its mean by about this factor.
        curved = cells["curved"] * divide(2 + np.maximum(cells["stock"] - cells["mean"], 0), cells["mean"])
        for _ in range(self.structure.height.max()):
            worth = cells["backorder_weight"] + self.charges(credit)
            for site in range(self.shape[1] - 1, -1, -1):
                fill = cells["unfilled_weight"][:, site] * divide(
                    cells["tail"][:, site] * cells["stock"][:, site], cells["mean"][:, site]
                )
                credit[:, site] = worth[:, site] * cells["tail"][:, site] + fill + curved[:, site]
                if (up := self.layout.sites["parent"][site]) >= 0:
                    worth[:, up] += nodes["up_share"][:, site] * credit[:, site]
        share = np.where(nodes["top"], 1.0, tuning.LOWER_CREDIT)
        return np.asarray(credit * share * (self.relaxed["most_wait"] > 0))

    def _room(self, parts: Ints, effort: float) -> Ints:
        """The most boxes that this effort buys: for a supplying site at each depth, then for other sites."""
        sites, nodes = self.layout.sites, self.layout.nodes.reshape(self.shape)[parts]
        waits = self.relaxed["most_wait"][parts] > 0
        each = self.pricer.node_effort[parts]
        if self.pricer.state.wants_fill or not nodes["stop_loss"].all():
            each = each * np.clip(each / 2, 8, 30)  # Every site then fills boxes of stock too.
        for top, middle, end in tuning.ROOMS:
            room = np.array([top, *[middle] * sites["depth"].max(), end])
            visits = 2.0 * np.where(nodes["supplies"], room[sites["depth"]], np.where(waits, room[-1], 1)) - 1
            for site, up in enumerate(sites["parent"]):
                visits[:, site] *= visits[:, up] if up >= 0 else 1
            if visits.sum(axis=1) @ each <= effort:
                break
        return room

    def bound_parts(self, parts: Ints, effort: float, clock: Clock) -> Floats:
        """A floor under each of these parts' values, and 0 for the others."""
        pricer, state, weights, bounds = self.pricer, self.state, self.weights, np.zeros(self.shape[0])
        exact = int(
            max(tuning.EXACT_EFFORT / max(int((pricer.tree_effort > 2e4).sum()), 10), tuning.LEAST_EXACT)
        )
        hard = parts[(self.structure.height[parts] > 0) | (pricer.tree_effort[parts] > exact)]
        effort = min(effort, min(tuning.PART_EFFORT, clock.effort) * len(hard), 2 * clock.effort)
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

        spread(work, chunks(efforts[parts], tuning.CHUNK_EFFORT))
        return bounds

    def set_credits(self, credit: Floats) -> None:
        self.relaxed["credit"], self.relaxed["charge"] = credit, self.charges(credit)

    def stakes(self, assemblies: Ints, parts: Ints) -> Floats:
        """The share of each part's charge that the assembly beside it causes, and never under a fifth."""
        structure, size = self.structure, self.shape[0]
        paid = (self.share * self.relaxed["credit"][structure.parent]).sum(axis=1)
        shares = divide(paid, np.bincount(structure.child, paid, size)[structure.child])
        direct = dict(zip((structure.parent * size + structure.child).tolist(), shares.tolist(), strict=True))
        return np.maximum([direct.get(pair, 0.0) for pair in (assemblies * size + parts).tolist()], 0.2)

    def disagreement(self) -> Floats:
        """How far the sub-parts' backorders passed the waits that their assemblies last chose."""
        return np.asarray(self._waits(self.relaxed["chosen_backorders"]) - self.relaxed["chosen_wait"])
