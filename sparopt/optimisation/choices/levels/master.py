"""The MILP that picks a case on every path, and the sites at which each resource is paid for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.optimisation.choices.levels.cases import NONE, Cases
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.faults import note_solver_failure
from sparopt.optimisation.core.milp import FEASIBILITY_JUMP, REDUCED_COST, Milp, Rows, Stop, solve_milp
from sparopt.problem.repair_levels import resource_costs

_SIZE = 1e5  # Of a scaled objective, so that HiGHS's absolute tolerances are lost in it.
_WIDEST = 1e3  # Times that size. A higher floor is lowered, which keeps it a floor.
_LEAST_SIZE = 1e-3  # In money, for a choice that costs nothing.
_ROUNDING = 1e-9  # Of that size, what a bound gives up.


class Costing(NamedTuple):
    """A choice costs the constant, plus its cases' costs, plus its resources."""

    cases: Floats
    constant: float = 0.0


class Pick(NamedTuple):
    chosen: Ints | None
    bound: float  # Infinite if no choice is left.


class Master:
    """Its columns are the cases, then the *posts*: a resource at those sites that the same cases use."""

    def __init__(self, cases: Cases) -> None:
        self.cases = cases
        self._rows = Rows()
        self._left_out = Rows()
        users = []
        costs = []
        for needed, cost in zip(cases.needs.T, resource_costs(cases.network), strict=True):
            own = np.flatnonzero(needed)
            alike = dict[bytes, list[int]]()
            for site, busy in enumerate(cases.busy[own].T):
                if cost > 0 and busy.any():
                    alike.setdefault(busy.tobytes(), []).append(site)
            users += [own[cases.busy[own, sites[0]]] for sites in alike.values()]
            costs += [cost * len(sites) for sites in alike.values()]
        self._user = np.concatenate([np.zeros(0, np.int64), *users])
        self._post = np.repeat(np.arange(len(users)), list(map(len, users))).astype(np.int64)
        self._post_costs = np.array(costs, float)
        self._one_case_a_path()
        self._one_option_a_part()
        self._posts_are_paid()

    def _one_case_a_path(self) -> None:
        """Exactly one of a part's options holds under the case above, if that case holds at all."""
        cases = self.cases
        every = np.arange(len(self.cases))
        firsts, row = np.unique(every - cases.option, return_inverse=True)
        above = cases.above[firsts]
        inner = np.flatnonzero(above != NONE)
        total = 1.0 * (above == NONE)
        self._rows.add(total, total, (row, every, 1.0), (inner, above[inner], -1.0))

    def _one_option_a_part(self) -> None:
        """Each further path of a common part takes the same option as the one before."""
        cases = self.cases
        follows = np.append(False, np.diff(cases.path_part) == 0) & (cases.widths[cases.path_part] > 1)
        widths = cases.widths[cases.path_part] * follows
        first_row = np.cumsum(widths) - widths
        later = np.flatnonzero(follows[cases.path])
        earlier = np.flatnonzero(np.roll(follows, -1)[cases.path])
        self._rows.add(
            np.zeros(widths.sum()),
            0.0,
            (first_row[cases.path[later]] + cases.option[later], later, 1.0),
            (first_row[cases.path[earlier] + 1] + cases.option[earlier], earlier, -1.0),
        )

    def _posts_are_paid(self) -> None:
        """A post is paid for if the case on any path uses it."""
        paths = len(self.cases.path_part)
        pairs, row = np.unique(self._post * paths + self.cases.path[self._user], return_inverse=True)
        paid = np.arange(len(pairs)), len(self.cases) + pairs // paths, -1.0
        self._rows.add(np.full(len(pairs), -np.inf), 0.0, (row, self._user, 1.0), paid)

    def leave_out(self, chosen: Ints, matters: Bools) -> None:
        """Rule out every choice that is the same as this for the parts that matter."""
        cases = self.cases
        matters = matters & (self.cases.widths > 1)
        own = (cases.path == cases.first_path[cases.part]) & (cases.option == chosen[cases.part])
        same = np.flatnonzero(own & matters[cases.part])
        self._left_out.add_one(same, 1.0, upper=matters.sum() - 1.0)

    def _columns_of(self, chosen: Ints) -> Floats:
        held = np.bincount(self.cases.of(chosen), minlength=len(self.cases))
        paid = np.bincount(self._post, held[self._user], len(self._post_costs)) > 0
        return np.concatenate([held, paid], dtype=float)

    def cost(self, costing: Costing, chosen: Ints) -> float:
        return float(np.append(costing.cases, self._post_costs) @ self._columns_of(chosen)) + costing.constant

    def new_resources(self, chosen: Ints) -> Floats:
        """What each case would add to the resources of this choice."""
        unpaid = self._post_costs * (1 - self._columns_of(chosen)[len(self.cases) :])
        return np.asarray(np.bincount(self._user, unpaid[self._post], len(self.cases)), dtype=float)

    def guess(self, costing: Costing) -> Ints:
        """A good choice, with no MILP. A post is charged to its last users, so unpopular ones close."""
        cases = self.cases
        posts = len(self._post_costs)
        users = np.bincount(self._post, 1 / np.diff(cases.start)[cases.path[self._user]], posts)
        choices = []
        for _ in range(tuning.GUESSED_CHOICES):
            shares = self._post_costs / np.maximum(users, 1.0)
            charges = np.bincount(self._user, shares[self._post], len(cases))
            choices.append(cases.cheapest_choice(costing.cases + charges))
            users = np.bincount(self._post, self._columns_of(choices[-1])[self._user], posts)
        return min(choices, key=lambda chosen: self.cost(costing, chosen))

    def _objective(self, costings: Sequence[Costing], scale: float) -> tuple[Floats, float, Rows]:
        """The first costing and its constant. A last column is what the highest of the others adds to it."""
        least, *others = sorted(costings, key=lambda costing: abs(costing.constant))

        def scaled(costing: Costing) -> Floats:
            costs = np.append(costing.cases, self._post_costs) / scale
            return np.asarray(np.minimum(costs, _WIDEST * _SIZE - costing.constant / scale))

        first = scaled(least)
        columns = np.arange(len(first) + 1)
        further = Rows()
        for costing in others:
            # One whose terms are far above the answer would drown it in rounding. Fewer floors still hold.
            if abs(costing.constant) <= _WIDEST * _SIZE * scale:
                limit = (least.constant - costing.constant) / scale
                further.add_one(columns, np.append(scaled(costing) - first, -1.0), upper=limit)
        return np.append(first, 1.0), least.constant, further

    def pick(self, costings: Sequence[Costing], near: Ints, size: float, gap: float, clock: Clock) -> Pick:
        """The choice whose highest costing is least, within a share `gap` of `size`, which is about its cost.

        `near` is a choice to start from.
        """
        cases = self.cases
        least_constant = min(abs(costing.constant) for costing in costings)
        scale = max(size, least_constant / _WIDEST, _LEAST_SIZE) / _SIZE
        objective, constant, further = self._objective(costings, scale)
        plain = not len(further) and not len(self._left_out)
        # Given the posts, one costing of parts with one path has a whole optimum as it is.
        whole_cases = ~cases.single[cases.part] | (not plain)
        whole = np.concatenate([whole_cases, np.ones(len(self._post_costs), bool), [False]])
        most = np.append(np.ones(len(objective) - 1), np.inf)
        values, bound = solve_milp(
            Milp(objective, most, whole, [self._rows, self._left_out, further]),
            Stop(tuning.CHOICE_NODES, clock, absolute_gap=gap * max(size, 0.0) / scale),
            start=np.append(self._columns_of(near), 0.0) if whole.any() and plain else None,
            without=[REDUCED_COST, FEASIBILITY_JUMP],
        )
        if bound == np.inf and not len(self._left_out):  # Some choice is always feasible.
            note_solver_failure("it found no choice of options")
            return Pick(None, -np.inf)
        chosen = None if values is None else cases.choice(values[: len(cases)])
        return Pick(chosen, (bound - _ROUNDING * _SIZE) * scale + constant)
