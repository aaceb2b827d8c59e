"""An analyst's linear constraints on the stock, as limits that the search can price."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, noted
from sparopt.evaluation.tallies import Tally
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.problem.goal import Target

_ROUNDING = 1e-9


class Rule(NamedTuple):
    """The constraint that factors · (the stock at these nodes) <= limit."""

    name: str
    nodes: Ints
    factors: Floats
    limit: float

    @property
    def demands_stock(self) -> bool:
        """Whether a factor is negative. A multiplier would then make a unit cheaper, and no floor holds."""
        return bool((self.factors < 0).any())

    def met_by(self, stock: Ints) -> bool:
        return bool(self.factors @ stock[self.nodes] <= self.limit)

    def priced(self, network: Network, stock: Ints, minimises_cost: bool) -> tuple[Target, Tally]:
        """The rule as a target on a measure of its own. `stock` is a plan that is near the answer."""
        wanted = np.maximum(-self.factors, 0)
        offset = (2 * wanted @ stock[self.nodes] + abs(self.limit) * 2 + wanted.max()) * self.demands_stock
        # Nobody would pay more to meet it than by piling up the cheapest unit that has no max.
        piled = (wanted > 0) & (network.most[self.nodes] >= MAX_STOCK) & minimises_cost
        prices = network.price[self.nodes]
        dearest = max((prices[piled] / wanted[piled]).min(initial=np.inf), _ROUNDING)
        target = Target(
            "rule", self.limit, (), self.limit, 1.0, origin=self.name, offset=offset, dearest=dearest
        )
        return target, Tally(self.nodes, {"units": self.factors})


class Rules(NamedTuple):
    linear: list[Rule]
    others: bool  # Whether some constraint has more in it than the stock.
    on_moves: bool  # Whether one names the MILP's own variables, which must then stay as they are.

    def limiting(self, network: Network, reallocate: bool) -> Network:
        """The network with each rule on a single stock as a min or a max."""
        least, most = network.fewest, network.highest.copy()
        for name, (node,), (factor,), limit in (rule for rule in self.linear if len(rule.nodes) == 1):
            fewest = max(least[node], 0 if reallocate else network.kept[node])
            if factor > 0:
                low, high = fewest, np.floor(limit / factor)
                most[node] = np.clip(high, 0, most[node])
            else:
                low, high = np.ceil(limit / factor), max(most[node], fewest)
                least[node] = np.clip(low, least[node], MAX_STOCK)
            if low > high:
                part = network.nodes.part[node]
                site = network.nodes.site[node]
                place = f"{network.parts['part'][part]} at {network.sites.names[site]}"
                text = (
                    f"{name} cannot be met: {place} would need at least {low:,.0f} and at most "
                    f"{high:,.0f}, given the other constraints and the stock table"
                )
                raise NoPlanError(noted("impossible-constraint", text, name=name, place=place))
        return replace(network, least=least, most=most, most_is_final=True)

    def held_at(self, stock: Ints) -> "Rules":
        """Each sum that demands stock becomes limits on its stocks, within which it holds as it does here."""
        kept = [rule for rule in self.linear if len(rule.nodes) == 1 or not rule.demands_stock]
        limits = [
            Rule(rule.name, np.array([node]), np.array([sign]), sign * stock[node] + _ROUNDING)
            for rule in self.linear
            if len(rule.nodes) > 1 and rule.demands_stock
            for node, sign in zip(rule.nodes.tolist(), np.sign(rule.factors).tolist(), strict=True)
            if sign
        ]
        return self._replace(linear=kept + limits)


def _added(model: Any) -> list[Any]:
    """The active constraints that are the analyst's."""
    from pyomo.core import Constraint

    own = model.targets, model.at_most_one, model.within_max
    return [
        constraint
        for constraint in model.component_data_objects(Constraint, active=True)
        if not any(constraint.parent_component() is component for component in own)
    ]


def _homes(constraint: Any) -> list[Any]:
    """The component that each of the constraint's free variables belongs to."""
    from pyomo.core.expr import identify_variables

    return [
        variable.parent_component() for variable in identify_variables(constraint.body, include_fixed=False)
    ]


def broken(model: Any) -> list[str]:
    """The added constraints that the present moves break. HiGHS is not shown one that no move can change."""
    names = []
    for constraint in _added(model):
        if all(home is model.move for home in _homes(constraint)):
            slack = min(constraint.lslack(), constraint.uslack())
            if slack < -1e-6 * max(1.0, abs(constraint.body())):
                names.append(constraint.name)
    return names


@contextmanager
def _stocks_as_variables(model: Any) -> Iterator[Any]:
    """Within this, each `model.stock` is a variable whose index is its node, and not a sum of moves."""
    from pyomo.core import Var

    stocks = list(model.stock.values())
    sums = [stock.expr for stock in stocks]
    stand_ins = Var(range(len(stocks)))
    stand_ins.construct()
    try:
        for node, stock in enumerate(stocks):
            stock.expr = stand_ins[node]
        yield stand_ins
    finally:
        for stock, total in zip(stocks, sums, strict=True):
            stock.expr = total


def _as_rules(constraint: Any, form: Any) -> list[Rule]:
    """A rule for each end that a linear constraint has."""
    nodes = np.array([variable.index() for variable in form.linear_vars])
    factors = np.array(form.linear_coefs, float)
    name = f"the constraint {constraint.name}"
    return [
        Rule(name, nodes, sign * factors, sign * (end - form.constant) + _ROUNDING)
        for sign, end in ((1, constraint.ub), (-1, constraint.lb))
        if end is not None
    ]


def read_rules(model: Any) -> Rules:
    """The constraints that were added to a Pyomo model."""
    from pyomo.repn import generate_standard_repn

    added = _added(model)
    rules: list[Rule] = []
    others = False
    on_moves = False
    if not added:
        return Rules(rules, others, on_moves)
    with _stocks_as_variables(model) as stocks:
        for constraint in added:
            homes = _homes(constraint)
            on_moves |= any(home is model.move for home in homes)
            form = generate_standard_repn(constraint.body)
            if form.is_linear() and form.linear_vars and all(home is stocks for home in homes):
                rules += _as_rules(constraint, form)
            else:
                others = True
    return Rules(rules, others, on_moves)
