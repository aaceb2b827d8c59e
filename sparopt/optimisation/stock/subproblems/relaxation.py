"""Lower bounds on each part's value, with an assembly cut loose from its sub-parts."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.distributions import NEGLIGIBLE, stop_loss_moments
from sparopt.evaluation.evaluator import chunks
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, EFFECTIVE, STOCK_COST, UNFILLED
from sparopt.evaluation.ties import TIE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.relaxation import BOX, RELAXED, SITE, bound_parts
from sparopt.optimisation.kernels.scratch import new_scratch


def stop_allowance(pricer: Pricer, weights: Floats) -> float:
    """The most that stock beyond the point where it stops could take off the value."""
    nodes = pricer.layout.nodes
    per_backorder = weights[BACKORDERS] + weights[pricer.problem.fleet_rows.measures].max(initial=0.0)
    per_backorder += weights[EFFECTIVE] + weights[COMPLEMENTARY] * nodes["emergency_price"].max()
    unfilled = weights[UNFILLED] * nodes["own"].sum()
    tallies = pricer.layout.tallies
    unfilled += weights[tallies["measure"]] @ (
        tallies["backorders"] + tallies["unfilled"] + tallies["emergencies"]
    )
    urgency = pricer.layout.urgency
    if urgency is not None:
        unfilled += weights[urgency.windows["measure"]] @ urgency.windows["factor"]
    overlay = pricer.layout.overlay
    if overlay is not None:
        unfilled += 2 * weights[overlay.uses].sum()  # A risk is a little above its chance.
    return float(NEGLIGIBLE * (np.count_nonzero(nodes["demand"]) * per_backorder + unfilled))


def _most_excess(mean: Floats, scale: Floats) -> Floats:
    """A ceiling on the excess ÷ mean of a known pipeline's backorders, whatever its stock.

    E[B(B - 1)] ÷ E[B] falls with the stock where X is log-concave, and so does E[B].
    """
    ceiling = np.full(len(mean), np.inf)
    short = np.flatnonzero((scale <= mean) & (mean > 0) & (mean * (1 + scale) < 1e4))
    mean = mean[short, None]
    scale = scale[short, None]
    stock = np.floor(np.maximum(mean + np.sqrt(mean * (1 + scale)) * np.linspace(-3, 3, 25), 0))
    first, second = stop_loss_moments(mean, mean * scale, np.column_stack([np.zeros_like(mean), stock]))
    ratio = divide(second - first, first)
    ceiling[short] = (ratio - np.column_stack([first[:, 1:], np.zeros_like(mean)])).max(
        axis=1, initial=0.0
    ) * (1 + 1e-6)
    return ceiling


@dataclass
class _Extremes:
    """The most that each node's figures can be, whatever the plan."""

    mean: Floats  # Of its pipeline.
    excess: Floats
    felt: Floats  # Its backorders,
    passed: Floats  # and their excess.
    # The last three are ratios of an excess to a mean.
    scale: Floats  # Of its pipeline.
    inner: Floats  # Of its wait for sub-parts.
    outer: Floats  # Of its backorders.


class Relaxation:
    """Prices each part on its own, with credits on the links between assemblies and their sub-parts."""

    def __init__(self, pricer: Pricer, weights: Floats, ceilings: Floats | None = None) -> None:
        """The pricer's plan must be the one just found at these weights.

        With the `ceilings` of other relaxations, an assembly's floor holds for their sub-parts too.
        """
        self.pricer = pricer
        self.layout = pricer.layout
        self.weights = weights
        self.state = pricer.state.copy()
        problem = pricer.problem
        self.problem = problem
        self.nodes = problem.nodes
        self.draws = problem.draws
        self.share = self.layout.draws["share"]
        self.relaxed = np.zeros(len(self.nodes), RELAXED)
        full_price = weights[STOCK_COST] * self.layout.nodes["price"]
        self.relaxed["rent_share"] = divide(self.state.cells["price_weight"], full_price)
        # What each draw adds at most to a pipeline's mean and to its excess, and the ratio of those.
        self.ceilings = np.zeros((3, len(self.share))) if ceilings is None else ceilings.copy()
        self._set_most()
        if ceilings is None:
            self._set_least_waits()

    def _sum_by(self, node: Ints, by_draw: Floats) -> Floats:
        return np.asarray(np.bincount(node, by_draw, len(self.nodes)), dtype=float)

    def waits(self, backorders: Floats) -> Floats:
        """How many of each assembly's units wait for sub-parts with these backorders."""
        return self._sum_by(self.draws.assembly, self.share * backorders[self.draws.sub_part])

    def _set_most(self) -> None:
        """Work out the most that each pipeline can hold, from the sub-parts up and the top sites down."""
        nodes = self.layout.nodes
        size = len(self.nodes)
        mean = nodes["fixed"].copy()
        excess = nodes["fixed_excess"].copy()
        excess[nodes["last_slot"] > nodes["first_slot"]] = 1e100
        scale = divide(excess, mean, 1e100) * (excess > 0)
        most = _Extremes(mean, excess, np.zeros(size), np.zeros(size), scale, np.zeros(size), np.zeros(size))
        node_height = self.problem.height[self.nodes.part]
        for height in range(self.problem.height.max() + 1):
            level = node_height == height
            self._add_sub_parts(most, np.flatnonzero(level[self.draws.assembly]))
            tops = np.flatnonzero(level & self.nodes.top)
            self._set_backorders(most, tops)
            if height == 0 and self.pricer.state.wants_fill and len(self.share):
                most.outer[tops] = np.minimum(most.outer[tops], _most_excess(mean[tops], scale[tops]))
            for echelon in self.nodes.echelons:
                below = echelon[level[echelon]]
                self._add_supplier(most, below)
                self._set_backorders(most, below)
            self._set_tied_backorders(most, level & nodes["tied"])
        self.relaxed["most_mean"] = mean
        self.relaxed["most_wait"] = self._sum_by(self.draws.assembly, self.ceilings[0])
        self.relaxed["wait_excess"] = most.inner
        self.relaxed["most_excess"] = excess * self.layout.varies

    def _add_sub_parts(self, most: _Extremes, draws: Ints) -> None:
        assembly = self.draws.assembly[draws]
        sub_part = self.draws.sub_part[draws]
        share, split = self.share[draws], self.layout.draws["split"][draws]
        mean = share * most.felt[sub_part]
        excess = split * most.felt[sub_part] + share**2 * most.passed[sub_part]
        ratio = divide(split, share) + share * most.outer[sub_part]
        mean, excess, ratio = self.ceilings[:, draws] = np.maximum(
            self.ceilings[:, draws], (mean, excess, ratio)
        )
        np.add.at(most.mean, assembly, mean)
        np.add.at(most.excess, assembly, excess)
        np.maximum.at(most.inner, assembly, ratio)
        np.maximum(most.scale, most.inner, out=most.scale)

    def _add_supplier(self, most: _Extremes, below: Ints) -> None:
        up = self.nodes.supplier[below]
        share, split = self.layout.nodes["up_share"][below], self.layout.nodes["up_split"][below]
        most.mean[below] += share * most.mean[up]
        most.excess[below] += split * most.mean[up] + share**2 * most.passed[up]
        most.scale[below] = np.maximum(most.scale[below], divide(split, share) + share * most.outer[up])

    def _set_backorders(self, most: _Extremes, these: Ints) -> None:
        nodes = self.layout.nodes
        mean = most.mean[these]
        most.outer[these] = np.where(nodes["stop_loss"][these], mean + 2 * most.scale[these], 1e100)
        # Order quantities add a variance of their own, which only the second moment limits.
        widest = np.where(nodes["lot"][these] > 0, np.inf, mean)
        most.passed[these] = most.excess[these] + np.minimum(widest, mean**2)
        most.passed[these[nodes["in_lot_tree"][these]]] = 1e100  # No ceiling is proved for those.
        most.felt[these] = np.maximum(mean, nodes["most_felt"][these])

    def _set_tied_backorders(self, most: _Extremes, members: Bools) -> None:
        if members.any():
            evaluator = self.pricer.evaluator
            felt, outer = TIE.most_backorders(evaluator.network, self.layout, members, most.mean, most.scale)
            most.felt[members] = felt
            most.outer[members] = outer
            most.passed[members] = felt * outer

    def _set_least_waits(self) -> None:
        """Where sub-parts have a `max`, their assemblies wait for them under any plan."""
        capped = (self.problem.most < self.problem.most.max()).any()
        if not (len(self.share) and capped and self.layout.nodes["ordered"].all()):
            return
        fewest = self.pricer.evaluator.fewest_backorders(self.pricer.most)
        self.relaxed["least_wait"] = np.minimum(self.waits(fewest), self.relaxed["most_wait"])

    def charges(self, credit: Floats) -> Floats:
        """What each sub-part's node pays for a backorder, under these credits of its assemblies."""
        return self._sum_by(self.draws.sub_part, self.share * credit[self.draws.assembly])

    def first_credits(self) -> Floats:
        """Credits to start from: what one more unit in each pipeline would cost the present plan."""
        cells = self.pricer.state.cells
        nodes = self.layout.nodes
        credit = np.zeros(len(nodes))
        # A Poisson's tail grows with its mean by about this factor.
        curved = cells["curved"] * divide(2 + np.maximum(cells["stock"] - cells["mean"], 0), cells["mean"])
        fill = cells["unfilled_weight"] * divide(cells["tail"] * cells["stock"], cells["mean"])
        for _ in range(self.problem.height.max()):
            worth = cells["backorder_weight"] + self.charges(credit)
            for echelon in reversed(self.nodes.echelons):
                below = echelon[::-1]
                own = worth[below] * cells["tail"][below] + fill[below] + curved[below]
                np.add.at(worth, self.nodes.supplier[below], nodes["up_share"][below] * own)
            credit = worth * cells["tail"] + fill + curved
        share = np.where(nodes["top"], 1.0, tuning.LOWER_CREDIT)
        return np.asarray(credit * share * (self.relaxed["most_wait"] > 0))

    def _most_boxes(self, parts: Ints, effort: float) -> Ints:
        """The most boxes that this effort buys: for a supplying site at each depth, then for other sites."""
        own = self.nodes.of_parts(parts)
        nodes = self.layout.nodes
        depth = self.nodes.depth[own]
        supplier = np.arange(len(own)) - (own - self.nodes.supplier[own])  # Its place in `own`.
        supplies = nodes["supplies"][own]
        waits = self.relaxed["most_wait"][own] > 0
        per_visit = self.pricer.node_effort[self.nodes.part[own]]
        if self.pricer.state.wants_fill or not nodes["stop_loss"][own].all():
            per_visit = per_visit * np.clip(per_visit / 2, 8, 30)  # Every site then fills boxes of stock too.
        for top, middle, end in tuning.MOST_BOXES:
            most_boxes = np.array([top, *np.full(self.layout.deepest, middle), end])
            visits = 2.0 * np.where(supplies, most_boxes[depth], np.where(waits, most_boxes[-1], 1)) - 1
            for level in range(1, self.layout.deepest + 1):
                visits[depth == level] *= visits[supplier[depth == level]]
            if visits @ per_visit <= effort:
                break
        return most_boxes

    def bound_parts(self, parts: Ints, effort: float, clock: Clock) -> Floats:
        """A floor under each of these parts' values, and 0 for the others."""
        pricer = self.pricer
        state = self.state
        weights = self.weights
        bounds = np.zeros(len(self.layout.parts))
        long_searches = max(int((pricer.tree_effort > 2e4).sum()), 10)
        exact = int(max(tuning.EXACT_EFFORT / long_searches, tuning.LEAST_EXACT))  # For one part's search.
        # These parts need boxes, and share the effort.
        hard = parts[(self.problem.height[parts] > 0) | (pricer.tree_effort[parts] > exact)]
        effort = clock.afford(min(effort, tuning.PART_EFFORT * len(hard)), 2 if len(hard) > 1 else 1)
        most_boxes = self._most_boxes(hard, effort)
        relaxed = self.relaxed
        # A search that is all but sure to give up gets a short try, as pruning sometimes saves it.
        hopeless = pricer.tree_effort > np.where(pricer.node_effort > 2, 3, 300) * exact
        tries = np.where(hopeless, exact // 50 + 1, exact)
        efforts = np.minimum(pricer.tree_effort, exact)
        efforts[hard] = effort / (len(hard) or 1)

        def work(chunk: tuple[int, int]) -> None:
            frames = np.zeros(self.layout.most_sites + 1, SITE)
            boxes = np.zeros((len(most_boxes), 8 * most_boxes.max() + 1), BOX)
            allowed = tries
            if clock.limited:
                allowed = np.minimum(tries, 0 if clock.expired else int(clock.afford(exact)))
            scratch = new_scratch(self.layout, weights, alarm)
            listed = parts[slice(*chunk)]
            bound_parts(
                self.layout, state, scratch, relaxed, listed, allowed, frames, boxes, most_boxes, bounds
            )

        with clock.alarm() as alarm:
            spread(work, chunks(efforts[parts], tuning.CHUNK_EFFORT))
        return bounds

    def set_credits(self, credit: Floats) -> None:
        self.relaxed["credit"] = credit
        self.relaxed["charge"] = self.charges(credit)

    def stakes(self, assemblies: Ints, parts: Ints) -> Floats:
        """The share of each part's charge that the assembly beside it causes, and never under a fifth."""
        size = len(self.layout.parts)
        paid = np.bincount(self.draws.link, self.share * self.relaxed["credit"][self.draws.assembly])
        shares = divide(paid, np.bincount(self.problem.sub_part, paid, size)[self.problem.sub_part])
        direct = dict(
            zip((self.problem.assembly * size + self.problem.sub_part).tolist(), shares.tolist(), strict=True)
        )
        return np.maximum([direct.get(pair, 0.0) for pair in (assemblies * size + parts).tolist()], 0.2)

    def disagreement(self) -> Floats:
        """How far the sub-parts' backorders passed the waits that their assemblies last chose."""
        return np.asarray(self.waits(self.relaxed["chosen_backorders"]) - self.relaxed["chosen_wait"])
