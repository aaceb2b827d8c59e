"""A part that is bought once. A unit wanted after it has run out is bought in emergency."""

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import backorders, backorders_excess, locate, scale_of, skipped, step_to
from sparopt.evaluation.laws import stop_loss
from sparopt.evaluation.laws.law import Facts, Law
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

_MASS, _TAIL = range(stop_loss.FREE_MEMO, stop_loss.FREE_MEMO + 2)


def prepare(network: Network, nodes: Array, chosen: Bools) -> None:
    flow = network.flow
    years = network.supply.horizon_years
    nodes["horizon"][chosen] = flow.demand[chosen] * years
    nodes["used"][chosen] = flow.used[chosen] * years
    nodes["horizon_excess"][chosen] = (nodes["horizon"] * (nodes["batch"] - 1) * nodes["top"])[chosen]
    waits = flow.demand / DAYS_PER_YEAR * network.parts.filled("emergency_days", 0.0)[network.nodes.part]
    nodes["emergency"][chosen] = nodes["most_felt"][chosen] = waits[chosen]


@kernel_inline
def when_short(node: Record, cell: Record) -> None:
    """Add the emergency buys to a cell's figures.

    The share `short` of the units wanted here wait for such a buy, and the others wait for the shelf.
    """
    cell.backorders = (1.0 - cell.short) * cell.backorders + cell.short * node.emergency
    cell.backorders_excess = (1.0 - cell.short) * cell.waiting_excess
    cell.unfilled = 1.0 - (1.0 - cell.short) * (1.0 - cell.unfilled)


@kernel_part
def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    stop_loss.respond(node, cell, wants_fill, memo, stepped)
    mean = cell.horizon_mean
    stock = cell.stock
    scale = scale_of(mean, cell.horizon_excess)
    mass, tail = (
        step_to(mean, scale, stock, memo[_MASS], memo[_TAIL]) if stepped else locate(mean, scale, stock)
    )
    memo[_MASS] = mass
    memo[_TAIL] = tail
    cell.unmet = backorders(mean, scale, stock, mass, tail)
    cell.unmet_excess = backorders_excess(mean, scale, stock, mass, tail)
    cell.short = min(cell.unmet / node.horizon, 1.0) if node.horizon > 0.0 else 0.0
    cell.emergencies = cell.short * node.used
    when_short(node, cell)


@kernel_inline
def straight_to(node: Record, cell: Record) -> int:
    """Return the stock up to which the figures are straight lines.

    Once the shelf is sure to serve, only the demand over the horizon is left.
    """
    return (
        skipped(cell.horizon_mean, scale_of(cell.horizon_mean, cell.horizon_excess))
        if cell.tail < 1e-15
        else 0
    )


LAW = Law(
    "provisioned parts",
    lambda network, evaluator: np.asarray(network.supply.provisioned & (evaluator != "bop")),
    respond,
    Facts(conserving=True),
    prepare,
    straight_to=straight_to,
)
