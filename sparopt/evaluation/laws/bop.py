"""Bluvband and Shahaf (1984): each wait is multiplied by the backorder probability, their equation 12."""

import math

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import backorder_probability, backorders, locate, skipped
from sparopt.evaluation.laws import provisioned, stop_loss
from sparopt.evaluation.laws.law import Facts, Law
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

_CHANCE, _SLOPE = range(stop_loss.FREE_MEMO, stop_loss.FREE_MEMO + 2)
_LONG = 30.0  # From this mean on, a step is cheaper than a fresh sum.
_CAUTION = "bop discounts each wait twice, and so understates backorders, often by far"


@kernel_part
def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    stop_loss.respond(node, cell, wants_fill, memo, stepped)
    mean = cell.mean
    stock = cell.stock
    # Each unit lowers BOP by the sum of P(X = k) / k over larger k. Far out, rounding would show.
    fresh = (
        not stepped or mean < _LONG or (stock & 15 == 0 and cell.tail < 1e-3) or stock == skipped(mean, 0.0)
    )
    if fresh or memo[_SLOPE] <= 0.0:
        memo[_CHANCE] = backorder_probability(mean, 0.0, stock)
        memo[_SLOPE] = 0.0
        if stepped and mean >= _LONG:
            memo[_SLOPE] = memo[_CHANCE] - backorder_probability(mean, 0.0, stock + 1)
    else:
        memo[_CHANCE] = max(memo[_CHANCE] - memo[_SLOPE], 0.0)
        memo[_SLOPE] += memo[stop_loss.MASS] / (stock * math.expm1(-mean))
    cell.waiting = cell.backorders = memo[_CHANCE] * cell.waiting


def _prepare_pooled(network: Network, nodes: Array, chosen: Bools) -> None:
    provisioned.prepare(network, nodes, chosen)
    stated = network.sites.table["emergency_transit_days"][network.nodes.site]
    days = np.where(np.isnan(stated), network.supply.resupply_days, stated)
    nodes["rush"][chosen] = (network.flow.demand / DAYS_PER_YEAR * days * ~network.nodes.top)[chosen]
    nodes["most_felt"][chosen] = np.maximum(nodes["emergency"], nodes["rush"])[chosen]


@kernel_inline
def _pool(node: Record, cell: Record, stock: int) -> None:
    """Set the figures of a whole tree, from all of its stock against all of its demand over the horizon."""
    mass, tail = locate(node.horizon, 0.0, stock)
    cell.unmet = cell.emergencies = backorders(node.horizon, 0.0, stock, mass, tail)
    cell.short = backorder_probability(node.horizon, 0.0, stock)


@kernel_part
def _respond_pooled(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    """Respond for a site which, when it is out, has the unit rushed from another."""
    stop_loss.respond(node, cell, wants_fill, memo, stepped)
    cell.waiting = 0.0
    cell.backorders = backorder_probability(cell.mean, 0.0, cell.stock) * node.rush
    provisioned.when_short(node, cell)


LAW = Law(
    "bop",
    lambda network, evaluator: np.asarray(~network.supply.provisioned & (evaluator == "bop")),
    respond,
    Facts(ordered=True),
    effort=3.0,
    evaluator="bop",
    caution=_CAUTION,
)
POOLED_LAW = LAW._replace(
    name="provisioned parts under bop",
    applies=lambda network, evaluator: np.asarray(network.supply.provisioned & (evaluator == "bop")),
    respond=_respond_pooled,
    facts=Facts(by_total=True),
    prepare=_prepare_pooled,
    fields="rush",
    take_total=_pool,
)
