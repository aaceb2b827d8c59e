"""Order quantities that come with a plan or with today's levels, made multiples of `order_multiple`."""

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.network.ordering import fitting, rounded_up


def levels_in_multiples(network: Network, stock: Ints, lots: Ints) -> tuple[Ints, Ints]:
    """Return the stock and the lots. An ERP system keeps its reorder point, and rounds each order up."""
    whole = np.where(stock > 0, rounded_up(lots, network.ordering.multiple), lots)
    return np.minimum(stock + whole - lots, MAX_STOCK), whole


def plan_in_multiples(network: Network, stock: Ints, lots: Ints, findings: Findings) -> Ints:
    """Return the lots. A plan keeps its quantities, so a lot is rounded down where they cannot take more."""
    multiple = network.ordering.multiple
    whole = fitting(rounded_up(lots, multiple), multiple, stock)
    for odd, code, words in (
        (
            whole != lots,
            "plan-lot-rounded",
            "the plan's order quantity of {} is no multiple of order_multiple, and is rounded",
        ),
        (
            (whole % multiple > 0) & (stock > 0),
            "plan-under-multiple",
            "the plan holds too few of {} for one order_multiple, so its figures assume smaller orders",
        ),
    ):
        if odd.any():
            names = network.parts["part"][network.nodes.any_by_part(odd)].tolist()
            text = words.format(some(names))
            findings.warnings.append(noted(code, text, Weight.CHANGES_ANSWER, parts=names))
    return whole
