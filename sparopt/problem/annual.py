"""The goal of the least cost a year."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools, typical
from sparopt.errors import InputError, Weight, noted, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.network.limits import MAX_STOCK
from sparopt.network.lower_lots import obstacles, whole_trees
from sparopt.network.model import Network
from sparopt.problem.goal import Goal
from sparopt.problem.targets import read_goal

_UNHELD_SHARE = 0.1  # Of its price, what a unit is guessed to cost a year where nothing is paid to hold it.


def annual_goal(network: Network, costs: AnnualCosts, given: Mapping[str, object]) -> Goal:
    """The least cost a year under the usual targets. A budget is only a limit, and there need be none."""
    limits = read_goal(network, given, optional=True)
    _check_growth(network, costs, limits)
    held = costs.unit_holding[network.nodes.first]
    objective = np.append(np.zeros_like(limits.objective), 1.0)
    goal = Goal.of(limits.targets, objective, [*limits.tallies, costs.tally])
    share = typical(held) / typical(network.price[network.nodes.first]) if held.any() else _UNHELD_SHARE
    return replace(
        goal,
        annual_measure=len(limits.objective),
        offset=costs.offset(network.lots),
        price_share=share,
        given=dict(given),
    )


def _check_growth(network: Network, costs: AnnualCosts, limits: Goal) -> None:
    open_ended = (network.flow.demand > 0) & (network.most >= MAX_STOCK)
    unheld = network.nodes.any_by_part(open_ended & (network.price > 0) & (costs.unit_holding == 0))
    if unheld.any() and limits.service.all():
        parts = network.parts["part"][unheld].tolist()
        text = (
            f"--objective annual: nothing stops the stock of {some(parts)} "
            "from growing, as it costs nothing to hold; give --holding-rate 20% (or a holding_rate above 0 "
            "in parts), a --budget, or a max in stock"
        )
        raise InputError(noted("unlimited-stock", text, parts=parts))


def annual_warnings(network: Network, goal: Goal, reallocate: bool) -> list[str]:
    notes: list[str] = []
    if not (goal.service.any() or AnnualCosts(network).rewards_stock):
        words = (
            "a shortage costs nothing and no target asks for service, so the plan holds next to nothing; "
            "give --shortage-cost, or a target such as --fill-rate 95%"
        )
        notes.append(noted("free-shortages", words, Weight.FIRST))
    if reallocate and network.cost_rate("move_cost").any():
        words = "move_cost is paid once, so it counts against a --budget, and not in the cost of a year"
        notes.append(noted("move-cost-not-annual", words))
    ordered = network.nodes.any_by_part(network.ordering.buys * network.cost_at_nodes("order_cost"))
    singly = network.parts["part"][ordered & _pooled_at_top(network)].tolist()
    if singly:
        words = f"top sites that lend order one at a time: {some(singly)}"
        notes.append(noted("lenders-order-singly", words, parts=singly))
    rushed = network.parts["part"][
        network.nodes.any_by_part(_may_choose_lots(network) & network.rushed)
    ].tolist()
    if rushed:
        words = f"a site that is rushed, or buys in an emergency, orders one at a time: {some(rushed)}"
        notes.append(noted("rushed-order-singly", words, Weight.CHANGES_ANSWER, parts=rushed))
    return notes + _lower_lot_warnings(network)


def _pooled_at_top(network: Network) -> Bools:
    return network.nodes.any_by_part(network.lending.lent & network.nodes.top)


def free_lots(network: Network) -> Bools:
    """Where the search over all lots chooses. A node that is rushed keeps a lot of 1.

    Its bounds do not reach a part that lower sites order in lots. `searched_lots` has those.
    """
    nodes = network.nodes
    has_lower_lots = nodes.any_by_part((network.lots > 1) & ~nodes.top)
    return np.asarray(_may_choose_lots(network) & ~network.rushed & ~has_lower_lots[nodes.part])


def _lower_sites_that_pay(network: Network) -> Bools:
    """The lower sites whose orders cost something, and for which the user gave no quantity."""
    ordering = network.ordering
    pays = network.cost_at_nodes("order_cost") + network.terms.shipment_cost > 0
    return np.asarray(ordering.orders & ~network.nodes.top & ~ordering.stated & pays)


def _hindered_trees(network: Network) -> dict[str, Bools]:
    rushed = whole_trees(network.nodes, network.rushed)
    return obstacles(network.nodes, network.supply, network.lending) | {"rush supply": rushed}


def searched_lots(network: Network) -> Bools:
    """Where a local search chooses the lot: at lower sites, and at the top sites of their parts."""
    nodes = network.nodes
    lower = _lower_sites_that_pay(network)
    if lower.any():
        lower = lower & ~np.any(list(_hindered_trees(network).values()), axis=0)
    parts = nodes.any_by_part(lower | ((network.lots > 1) & ~nodes.top))
    return np.asarray(lower | (_may_choose_lots(network) & ~network.rushed & parts[nodes.part]))


def _lower_lot_warnings(network: Network) -> list[str]:
    paying = _lower_sites_that_pay(network)
    notes: list[str] = []
    for what, hindered in _hindered_trees(network).items():
        parts = network.parts["part"][network.nodes.any_by_part(paying & hindered)].tolist()
        if parts:
            words = f"with {what}, the sites below a top site order one at a time: {some(parts)}"
            notes.append(noted("lower-sites-order-singly", words, Weight.CHANGES_ANSWER, parts=parts))
    return notes


def _may_choose_lots(network: Network) -> Bools:
    """Where an order costs something and the user gave no quantity. A pool of top sites orders singly."""
    ordering = network.ordering
    wanted = (network.cost_at_nodes("order_cost") > 0) & ~_pooled_at_top(network)[network.nodes.part]
    return np.asarray(ordering.buys & ~ordering.stated & wanted)
