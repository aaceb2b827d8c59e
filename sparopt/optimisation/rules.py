"""An analyst's linear constraints on the stock, as limits that the search can price."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.tallies import Tally
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.optimisation.targets import Target

_ROUNDING = 1e-9


class Rule(NamedTuple):
    """factors · the stock at these nodes <= limit"""

    name: str
    nodes: Ints
    factors: Floats
    limit: float

    @property
    def demands_stock(self) -> bool:
        """Its multiplier would make a unit cheaper, and no bound holds under such weights."""
        return bool((self.factors < 0).any())

    def met_by(self, stock: Ints) -> bool:
        return bool(self.factors @ stock.ravel()[self.nodes] <= self.limit)

    def priced(self, network: Network, stock: Ints, minimises_cost: bool) -> tuple[Target, Tally]:
        wanted = np.maximum(-self.factors, 0)
        offset = (
            2 * wanted @ stock.ravel()[self.nodes] + abs(self.limit) * 2 + wanted.max()
        ) * self.demands_stock
        # Nobody would pay more to meet it than by piling up the cheapest unit that has no max.
        piled = (wanted > 0) & (network.most.ravel()[self.nodes] >= MAX_STOCK) & minimises_cost
        prices = network.parts["price"][self.nodes // len(network.sites)]
        dearest = max((prices[piled] / wanted[piled]).min(initial=np.inf), _ROUNDING)
        target = Target(
            "rule", self.limit, (), self.limit, 1.0, origin=self.name, offset=offset, dearest=dearest
        )
        return target, Tally(self.nodes, {"units": self.factors})


class Rules(NamedTuple):
    linear: list[Rule]
    others: bool  # Whether some constraint has more in it than the stock.
    on_moves: bool  # Whether one names the MILP's own variables, which must then stay as they are.

    def limiting(self, network: Network) -> Network:
        """A rule on a single stock is a min or a max."""
        least, most = network.least.copy(), network.most.copy()
        for _, (node,), (factor,), limit in (rule for rule in self.linear if len(rule.nodes) == 1):
            if factor > 0:
                most.flat[node] = np.clip(np.floor(limit / factor), 0, most.flat[node])
            else:
                least.flat[node] = np.clip(np.ceil(limit / factor), least.flat[node], MAX_STOCK)
        return replace(network, least=least, most=most)


def read_rules(model: Any, own: tuple[Any, ...]) -> Rules:
    """The active constraints of a Pyomo model, but for its `own`. `model.stock` lists the nodes in order."""
    from pyomo.core import Constraint, Var
    from pyomo.core.expr import identify_variables
    from pyomo.repn import generate_standard_repn

    added = [
        each
        for each in model.component_data_objects(Constraint, active=True)
        if not any(each.parent_component() is component for component in own)
    ]
    rules, others, on_moves = list[Rule](), False, False
    stocks = list(model.stock.values()) if added else []
    sums, stand_ins = [each.expr for each in stocks], Var(range(len(stocks)))
    stand_ins.construct()
    try:
        for node, each in enumerate(stocks):
            each.expr = stand_ins[node]
        for each in added:
            homes = [
                variable.parent_component() for variable in identify_variables(each.body, include_fixed=False)
            ]
            form, on_moves = (
                generate_standard_repn(each.body),
                on_moves or any(home is model.move for home in homes),
            )
            if not (form.is_linear() and form.linear_vars and all(home is stand_ins for home in homes)):
                others = True
                continue
            nodes, factors = (
                np.array([each.index() for each in form.linear_vars]),
                np.array(form.linear_coefs, float),
            )
            rules += [
                Rule(
                    f"the constraint {each.name}",
                    nodes,
                    sign * factors,
                    sign * (end - form.constant) + _ROUNDING,
                )
                for sign, end in ((1, each.ub), (-1, each.lb))
                if end is not None
            ]
    finally:
        for each, total in zip(stocks, sums, strict=True):
            each.expr = total
    return Rules(rules, others, on_moves)
