"""The chance that a part which must last runs out, and what is left of it.

A site's stock goes first, to whichever site under it asks. The requests that come after it is gone fall on
those sites in proportion to their demand, and then on their own stock. The part has run out once any
request finds none. So the chance that a branch lasts is kept for each number of requests that reach it.
"""

import math
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.evaluation.distributions import chance_within, stop_loss_moments
from sparopt.evaluation.layout import Layout, lay_out
from sparopt.network.flow import with_sent_up
from sparopt.network.model import Network

EVALUATOR = "vari-metric"  # The others leave out lumps and uncertain rates, or the sites.
_REACH = 12  # Standard deviations of a split that are summed over.
_MOST_TERMS = 2_000_000  # Of one split. Where it would have more, some counts of requests are interpolated.
_WHOLE = 1e-3  # A mean that is this near a whole number of certain units is that number.
_NEVER = 1e-12  # The chance that an ample stock runs out.


class _Branch(NamedTuple):
    """Some sites' use of one part."""

    demand: float
    doubt: float  # The variance of that demand which its sites' own uncertain rates give.
    lasts: Floats  # The chance that it meets 0, 1, 2... requests. It cannot meet more.


def _splits(requests: Ints, share: float, clumping: Floats, width: int) -> tuple[Ints, Floats]:
    """Return how many of each count of requests may fall on a branch of this share, with the chances.

    It is Pólya's distribution, which is the binomial where `clumping` is 0.
    """
    total = requests[:, None]
    clumps = clumping[:, None]
    first = np.clip(np.rint(share * total) - width // 2, 0, np.maximum(total + 1 - width, 0))
    here = first.astype(np.int64) + np.arange(width)
    elsewhere = np.maximum(total - here, 1)
    growth = elsewhere * (share + here * clumps) / ((here + 1) * (1 - share + (elsewhere - 1) * clumps))
    logs = np.cumsum(np.log(growth), axis=1) - np.log(growth)
    logs[here > total] = -np.inf
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    return here, chances / chances.sum(axis=1, keepdims=True)


def _lasting(branch: _Branch, requests: Ints) -> Floats:
    return np.append(branch.lasts, 0.0)[np.clip(requests, 0, len(branch.lasts))]


def _joined(one: _Branch, other: _Branch, batch: float) -> _Branch:
    """Return two branches as one.

    Lumps and the sites' own uncertain rates make the requests fall less evenly on the two.
    """
    if not one.demand or not other.demand:
        return one if one.demand else other
    demand = one.demand + other.demand
    most = len(one.lasts) + len(other.lasts) - 2
    share = float(np.clip(one.demand / demand, 1e-12, 1 - 1e-12))
    uneven = share * (1 - share) * (one.doubt / one.demand**2 + other.doubt / other.demand**2)
    deviation = np.sqrt(most * share * (1 - share) * (batch + most * uneven))
    width = int(min(2 * _REACH * (deviation + 1), most + 1))
    requests = np.unique(
        np.linspace(0, most, min(most + 1, _MOST_TERMS // width + 20)).round().astype(np.int64)
    )
    here, chances = _splits(requests, share, (batch - 1) / np.maximum(requests, 1) + uneven, width)
    both_last = _lasting(one, here) * _lasting(other, requests[:, None] - here)
    lasts = np.interp(np.arange(most + 1), requests, (chances * both_last).sum(axis=1))
    return _Branch(demand, one.doubt + other.doubt, lasts)


class _Losses(NamedTuple):
    """By node: the units that are used up and never replaced, there and at the nodes under it."""

    own: Floats  # The mean of those that are used at the node itself.
    own_doubt: Floats  # The variance that the site's own uncertain rate gives to that.
    certain: Floats  # A whole number of them, which planned work and life limits are sure to need.
    mean: Floats  # This and the next three are of the rest.
    excess: Floats
    batch: Floats
    shared: Floats  # The deviation that the part's own uncertain rate gives.


def _share_never_replaced(network: Network) -> Floats:
    """Return the share of each node's removals that no repair returns, there or above."""
    nodes = network.nodes
    share = network.supply.resupplied.copy()
    for echelon in nodes.echelons:
        share[echelon] *= share[nodes.supplier[echelon]]
    return share


def _rate_variance(layout: Layout) -> Floats:
    """Return the variance that uncertain rates give to each node's demand, as a share of its square."""
    slots = layout.slots
    totals = np.append(0.0, np.cumsum(slots["variance"] * slots["reach"] ** 2))
    return np.asarray(totals[layout.nodes["last_slot"]] - totals[layout.nodes["first_slot"]])


def _losses(network: Network, layout: Layout) -> _Losses:
    flow = network.flow
    nodes = network.nodes
    last_buys = network.last_buys
    nothing = np.zeros(len(nodes))
    used = flow.used * network.supply.horizon_years * network.supply.provisioned[nodes.part]
    planned = nothing
    if last_buys:
        used = last_buys.at(nodes, last_buys.used)
        planned = last_buys.at(nodes, last_buys.planned)
    share = _share_never_replaced(network)
    own = used * share
    # Planned removals lose a binomial number, which has the variance of a Poisson that lacks this many.
    own_certain = planned * share**2
    certain = np.floor(with_sent_up(own_certain, nothing, nodes) + _WHOLE)
    mean = np.maximum(with_sent_up(own, nothing, nodes) - certain, 0.0)
    batch = 1 + (flow.batch - 1) * share
    at_random = np.maximum(own - own_certain, 0.0)
    at_own_rate = at_random * divide(flow.own, flow.used) * ~np.isnan(flow.site_cv)
    part_cv = np.nan_to_num(network.parts["rate_cv"])[nodes.part]
    return _Losses(
        own=own,
        own_doubt=(np.nan_to_num(flow.site_cv) * at_own_rate) ** 2,
        certain=certain,
        mean=mean,
        excess=mean * (batch - 1) + _rate_variance(layout) * mean**2,
        batch=batch,
        shared=with_sent_up(at_random - at_own_rate, nothing, nodes) * part_cv,
    )


def _chance_of_lasting(lasts: Floats, stock: float, mean: float, excess: float) -> float:
    """Return the chance that the requests which this stock leaves are met, by a branch that so `lasts`."""
    requests = stock + np.arange(len(lasts), dtype=float)
    within = chance_within(np.array(mean), np.array(mean + excess), requests)
    return float(np.diff(within, prepend=0.0) @ lasts)


class PartRisk:
    """One part's chance of running out. Its nodes are numbered from 0, and so is any `stock` given to it."""

    def __init__(self, network: Network, part: int, losses: _Losses) -> None:
        nodes = network.nodes
        self.part = part
        self.nodes = nodes.of_part(part)
        self._losses = _Losses(*(values[self.nodes] for values in losses))
        self._sizes = nodes.sizes[self.nodes]
        is_wanted = self._losses.mean + self._losses.certain > 0
        self.wanted: list[int] = np.flatnonzero(is_wanted).tolist()  # A stock elsewhere serves nobody.
        self.tops: list[int] = []
        self.children: dict[int, list[int]] = {node: [] for node in self.wanted}
        for node in self.wanted:
            if nodes.top[self.nodes.start + node]:
                self.tops.append(node)
            else:
                self.children[int(nodes.supplier[self.nodes.start + node]) - self.nodes.start].append(node)
        shared = self._losses.shared[self.tops]
        self.covariance = float(shared.sum() ** 2 - shared @ shared)  # Between the top sites' demands.
        self._known_branches: dict[tuple[int, bytes], _Branch] = {}
        self._known_trees: dict[tuple[int, bytes], float] = {}

    def tree(self, node: int) -> slice:
        """Return a node with all that are under it."""
        return slice(node, node + int(self._sizes[node]))

    def ample(self, node: int) -> int:
        """Return a stock with which neither this node nor any under it runs out."""
        losses = self._losses
        variance = losses.mean[node] + losses.excess[node]
        stock = losses.mean[node] + 7 * np.sqrt(variance) + 1
        while 1 - chance_within(losses.mean[node], variance, np.floor(stock)) > _NEVER:
            stock += np.sqrt(variance) + 1
        return int(stock + losses.certain[node])

    def _behind(self, node: int, stock: Ints) -> _Branch:
        """Return the branch that meets the requests which a node's own stock leaves."""
        key = (node, stock[self.tree(node)][1:].tobytes())
        if key not in self._known_branches:
            losses = self._losses
            branch = _Branch(losses.own[node], losses.own_doubt[node], np.ones(1))
            for child in reversed(self.children[node]):
                branch = _joined(branch, self._branch(child, stock), losses.batch[node])
            self._known_branches[key] = branch
        return self._known_branches[key]

    def _branch(self, node: int, stock: Ints) -> _Branch:
        behind = self._behind(node, stock)
        return behind._replace(lasts=np.append(np.ones(stock[node]), behind.lasts))

    def tree_lasts(self, top: int, stock: Ints) -> float:
        """Return the chance that nothing runs out at a top site or under it."""
        key = (top, stock[self.tree(top)].tobytes())
        if key not in self._known_trees:
            losses = self._losses
            spare = stock[top] - losses.certain[top]
            lasts = self._behind(top, stock).lasts
            self._known_trees[key] = _chance_of_lasting(lasts, spare, losses.mean[top], losses.excess[top])
        return self._known_trees[key]

    def chance_if_apart(self, stock: Ints) -> float:
        """Return the chance of running out, if the top sites' demands were independent. It is no less."""
        return max(1 - math.prod(self.tree_lasts(top, stock) for top in self.tops), 0.0)

    def chance(self, stock: Ints) -> float:
        """Return the chance that the part is wanted at some site where none is left."""
        if not self.covariance:
            return self.chance_if_apart(stock)
        losses = self._losses
        whole = _Branch(0.0, 0.0, np.ones(1))
        for top in self.tops:
            whole = _joined(whole, self._branch(top, stock), losses.batch[top])
        excess = losses.excess[self.tops].sum() + self.covariance
        spare = -losses.certain[self.tops].sum()
        together = 1 - _chance_of_lasting(whole.lasts, spare, losses.mean[self.tops].sum(), excess)
        # The joining is an approximation, and the true chance lies between these two.
        worst_tree = 1 - min(self.tree_lasts(top, stock) for top in self.tops)
        return float(np.clip(together, max(worst_tree, 0.0), self.chance_if_apart(stock)))


class RunningOut:
    """The risks of a network's parts that must last. A unit that repair returns is not used up."""

    def __init__(self, network: Network, layout: Layout | None = None) -> None:
        """`layout` saves time, if there is one for EVALUATOR."""
        self.network = network
        self._losses = _losses(network, layout or lay_out(network, EVALUATOR))

    @property
    def parts_at_risk(self) -> Ints:
        return np.flatnonzero(self.network.nodes.any_by_part(self._losses.own))

    def of_part(self, part: int) -> PartRisk:
        return PartRisk(self.network, part, self._losses)

    def chance(self, part: int, stock: Ints) -> float:
        """Return a part's chance of running out, under a stock of the whole network."""
        risk = self.of_part(part)
        return risk.chance(stock[risk.nodes])

    def expected_left(self, cells: Array) -> Floats:
        """Return what is left of each part at the end. `cells` are an evaluation's, under EVALUATOR.

        That is its stock, less what it uses up. A provisioned part does not use what it buys in an emergency.
        """
        network = self.network
        nodes = network.nodes
        losses = self._losses
        held = with_sent_up(cells["stock"].astype(float), np.zeros(len(nodes)), nodes)
        spare = np.maximum(held - losses.certain, 0.0)
        lacking = stop_loss_moments(np.maximum(losses.mean, _NEVER), losses.excess, spare)[0]
        left = spare - losses.mean + lacking
        by_tree = nodes.sum_by_part(left * nodes.top)
        by_site = nodes.sum_by_part(cells["stock"] - losses.own + cells["emergencies"])
        in_a_network = network.supply.provisioned & nodes.any_by_part(~nodes.top)
        return np.asarray(np.maximum(np.where(in_a_network, by_site, by_tree), 0.0))
