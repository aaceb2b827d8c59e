"""The MILP that picks a case on every path, and the sites at which each resource is paid for."""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.optimisation.choices.levels.cases import NONE, Cases
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.highs import BOUNDING_OPTIONS, SOUND_ENDS, accepted, note_fault, own_threads
from sparopt.problem.repair_levels import resource_costs

_SIZE = 1e5  # Of a scaled objective, so that HiGHS's absolute tolerances are lost in it.
_WIDEST = 1e3  # Times that size. A higher floor is lowered, which keeps it a floor.
_LEAST_SIZE = 1e-3  # In money, for a choice that costs nothing.
_ROUNDING = 1e-9  # Of that size, what a bound gives up.
_STATUS = highspy.HighsModelStatus


class Costing(NamedTuple):
    """A choice costs the constant, plus its cases' costs, plus its resources."""

    cases: Floats
    constant: float = 0.0


class Pick(NamedTuple):
    chosen: Ints | None
    bound: float  # Infinite if no choice is left.


class _Rows:
    """Each is `lower` <= a sum <= `upper`."""

    def __init__(self) -> None:
        self.entries: list[tuple[Array, Array, Array]] = []
        self.lower: list[float] = []
        self.upper: list[float] = []

    def add(self, lower: Array, upper: Array | float, *terms: tuple[Array, Array, Array | float]) -> None:
        """A term is the rows, from 0, then the columns and the factors."""
        for row, column, factor in terms:
            self.entries.append((len(self.lower) + row, column, np.broadcast_to(factor, row.shape)))
        self.lower += lower.tolist()
        self.upper += np.broadcast_to(upper, lower.shape).tolist()

    def pass_to(self, highs: highspy.Highs) -> bool:
        from scipy import sparse

        if not self.lower:
            return True
        row, column, factor = (np.concatenate(each) for each in zip(*self.entries, strict=True))
        matrix = sparse.csr_array((factor.astype(float), (row, column)), (len(self.lower), highs.getNumCol()))
        limits = np.array(self.lower, float), np.array(self.upper, float)
        status = highs.addRows(
            len(self.lower), *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        return accepted(status, "it refused the choice of options")


class Master:
    """Its columns are the cases, then the *posts*: a resource at those sites that the same cases use."""

    def __init__(self, cases: Cases) -> None:
        self.cases, self._rows, self._left_out = cases, _Rows(), _Rows()
        users, costs = [], []
        for needed, cost in zip(cases.needs.T, resource_costs(cases.network), strict=True):
            own, alike = np.flatnonzero(needed), dict[bytes, list[int]]()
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
        cases, every = self.cases, np.arange(len(self.cases))
        firsts, row = np.unique(every - cases.option, return_inverse=True)
        above = cases.above[firsts]
        inner, total = np.flatnonzero(above != NONE), 1.0 * (above == NONE)
        self._rows.add(total, total, (row, every, 1.0), (inner, above[inner], -1.0))

    def _one_option_a_part(self) -> None:
        """Each further path of a common part takes the same option as the one before."""
        cases = self.cases
        follows = np.append(False, np.diff(cases.path_part) == 0) & (cases.widths[cases.path_part] > 1)
        first_row = np.cumsum(widths := cases.widths[cases.path_part] * follows) - widths
        later, earlier = np.flatnonzero(follows[cases.path]), np.flatnonzero(np.roll(follows, -1)[cases.path])
        self._rows.add(
            np.zeros(widths.sum()),
            0.0,
            (first_row[cases.path[later]] + cases.option[later], later, 1.0),
            (first_row[cases.path[earlier] + 1] + cases.option[earlier], earlier, -1.0),
        )

    def _posts_are_paid(self) -> None:
        paths = len(self.cases.path_part)
        pairs, row = np.unique(self._post * paths + self.cases.path[self._user], return_inverse=True)
        paid = np.arange(len(pairs)), len(self.cases) + pairs // paths, -1.0
        self._rows.add(np.full(len(pairs), -np.inf), 0.0, (row, self._user, 1.0), paid)

    def leave_out(self, chosen: Ints, matters: Bools) -> None:
        """Rule out every choice that is the same as this for the parts that matter."""
        cases, matters = self.cases, matters & (self.cases.widths > 1)
        own = (cases.path == cases.first_path[cases.part]) & (cases.option == chosen[cases.part])
        same = np.flatnonzero(own & matters[cases.part])
        self._left_out.add(np.array([-np.inf]), matters.sum() - 1.0, (0 * same, same, 1.0))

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

    def _objective(self, costings: Sequence[Costing], scale: float) -> tuple[Floats, float, _Rows]:
        """The first costing and its constant. A last column is what the highest of the others adds to it."""
        ordered = sorted(costings, key=lambda each: abs(each.constant))
        # One whose terms are far above the answer would drown it in rounding. Fewer floors are still floors.
        kept = [ordered[0], *(each for each in ordered[1:] if abs(each.constant) <= _WIDEST * _SIZE * scale)]
        first, *others = (
            np.minimum(
                np.append(each.cases, self._post_costs) / scale, _WIDEST * _SIZE - each.constant / scale
            )
            for each in kept
        )
        further, columns = _Rows(), np.arange(len(first) + 1)
        for costing, each in zip(kept[1:], others, strict=True):
            limit = (kept[0].constant - costing.constant) / scale
            further.add(np.array([-np.inf]), limit, (0 * columns, columns, np.append(each - first, -1.0)))
        return np.append(first, 1.0), kept[0].constant, further

    def pick(self, costings: Sequence[Costing], near: Ints, size: float, gap: float, clock: Clock) -> Pick:
        """The choice whose highest costing is least, within a share `gap` of `size`, which is about its cost.

        `near` is a choice to start from.
        """
        cases, start, highs = self.cases, self._columns_of(near), highspy.Highs()
        scale = max(size, min(abs(each.constant) for each in costings) / _WIDEST, _LEAST_SIZE) / _SIZE
        objective, constant, further = self._objective(costings, scale)
        columns, plain = (
            np.arange(len(objective), dtype=np.int32),
            not (further.lower or self._left_out.lower),
        )
        # Given the posts, one costing of parts with one path has a whole optimum as it is.
        whole = ~cases.single[cases.part] | (not plain)
        whole = np.concatenate([whole, np.ones(len(self._post_costs)), [0]]).astype(np.uint8)
        self._configure(highs, gap * max(size, 0.0) / scale, clock)
        highs.addVars(len(columns), 0 * objective, np.append(np.ones(len(start)), np.inf))
        highs.changeColsCost(len(columns), columns, objective)
        highs.changeColsIntegrality(len(columns), columns, whole)
        if not all(rows.pass_to(highs) for rows in (self._rows, self._left_out, further)):
            return Pick(None, -np.inf)
        if whole.any() and plain:
            highs.setSolution(len(columns), columns, np.append(start, 0.0))
        with own_threads():
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _STATUS.kInfeasible and self._left_out.lower:
            return Pick(None, np.inf)
        if status not in SOUND_ENDS:
            note_fault(f"the choice of options ended as {highs.modelStatusToString(status)}")
            return Pick(None, -np.inf)
        solved = info.objective_function_value if status == _STATUS.kOptimal else -np.inf
        bound = ((info.mip_dual_bound if whole.any() else solved) - _ROUNDING * _SIZE) * scale
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        chosen = cases.choice(np.array(highs.getSolution().col_value[: len(cases)])) if found else None
        return Pick(chosen, bound + constant)

    @staticmethod
    def _configure(highs: highspy.Highs, allowed_loss: float, clock: Clock) -> None:
        options = BOUNDING_OPTIONS | {
            "mip_max_nodes": tuning.CHOICE_NODES,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": allowed_loss,
            "mip_heuristic_run_root_reduced_cost": False,
            "mip_heuristic_run_feasibility_jump": False,
            "time_limit": max(clock.left, 0.01),
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
