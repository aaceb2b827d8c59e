"""A yearly cost of stock: a charge on each node's figures, and the facts that the search relies on."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from sparopt.arrays import Floats
from sparopt.network.model import Network

Heading = Literal["holding", "purchases", "shortage", "rush"]


class Charges(NamedTuple):
    """What a cost comes to in a year. Each is one number, or one for each node, and none is negative."""

    units: Floats | float = 0.0  # For each unit of the stock level.
    backorders: Floats | float = 0.0  # For each backorder that is felt at the node.
    # For each unit that a provisioned part buys in an emergency over the horizon, or that is rushed a year.
    emergencies: Floats | float = 0.0
    refund: Floats | float = 0.0  # A sum that is taken off whatever the plan.
    unordered_refund: Floats | float = 0.0  # Taken off for each unit that waits to make up an order.


class Facts(NamedTuple):
    """The contract test checks each of these."""

    # Once a node lacks for nothing, each further unit adds the charge on `units`. A part with such a charge
    # needs no budget and no max to keep its stock finite.
    rises: bool = False
    # More stock never raises the cost, and can lower it. It then gives a plan a reason to hold stock
    # even where no target asks for service.
    falls: bool = False


class StockCost(NamedTuple):
    name: str
    heading: Heading  # The line of a result's annual cost that includes it.
    charges: Callable[[Network], Charges]
    facts: Facts = Facts()
    # The columns that turn it on, each as its table, its name and a value for the contract test.
    example: tuple[tuple[str, str, float], ...] = ()
