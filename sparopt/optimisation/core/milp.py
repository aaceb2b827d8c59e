"""A mixed-integer linear programme, and the one function that solves them all."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np

from sparopt.arrays import Array, Bools, Floats
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.faults import note_solver_failure
from sparopt.optimisation.core.highs import accepted, own_threads, set_options

# Heuristics of HiGHS that cost some of our programmes more time than they save.
REDUCED_COST = "root_reduced_cost"
FEASIBILITY_JUMP = "feasibility_jump"

_End = highspy.HighsModelStatus
_CUT_ENDS = (_End.kTimeLimit, _End.kInterrupt)
_SOUND_ENDS = (_End.kOptimal, *_CUT_ENDS, _End.kSolutionLimit)  # The last is the limit on nodes.
_STANDARD_OUTPUT = 1
_output_lock = threading.Lock()


class Rows:
    """Constraints, each of the form `lower` <= a weighted sum of columns <= `upper`."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._entries: list[tuple[Array, Array, Array]] = []

    def __len__(self) -> int:
        return len(self.lower)

    def add(self, lower: Array, upper: Array | float, *terms: tuple[Array, Array, Array | float]) -> None:
        """Add a row for each of `lower`. A term lists rows (from 0), their columns and their factors."""
        for row, column, factor in terms:
            self._entries.append((len(self) + row, column, np.broadcast_to(factor, row.shape)))
        self.lower += lower.tolist()
        self.upper += np.broadcast_to(upper, lower.shape).tolist()

    def add_one(self, columns: Any, factors: Any, upper: float, lower: float = -np.inf) -> None:
        columns = np.asarray(columns, np.int64)
        self.add(np.array([lower]), upper, (np.zeros_like(columns), columns, np.asarray(factors, float)))

    def matrix(self, width: int) -> Any:
        """The factors as a sparse matrix, by rows."""
        from scipy.sparse import csr_array

        row, column, factor = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return csr_array((factor.astype(float), (row, column)), (len(self), width))


@dataclass(frozen=True)
class Milp:
    """Minimise cost · x, with x from `least` to `most`, whole where `whole` says so, and within the rows."""

    cost: Floats
    most: Floats
    whole: Bools
    rows: Sequence[Rows]
    least: Floats | None = None  # Zero by default.


class Stop(NamedTuple):
    """When a solve may end: at the first of these that is reached."""

    nodes: int
    clock: Clock
    absolute_gap: float = 1e-6
    relative_gap: float = 0.0


class Outcome(NamedTuple):
    values: Floats | None  # The best solution that was found.
    bound: float  # On any solution. It is infinite if there is none, and minus infinity if HiGHS failed.


_FAILED = Outcome(None, -np.inf)


def solve_milp(milp: Milp, stop: Stop, start: Floats | None = None, without: Sequence[str] = ()) -> Outcome:
    """Solve from `start`, if it is given, and `without` these heuristics. A failure draws a warning."""
    highs = highspy.Highs()
    statuses = [*_configure(highs, stop, without), *_load(highs, milp)]
    if not accepted(statuses, "it refused a MILP"):
        return _FAILED
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    _heed_stop(highs, stop.clock)
    with _without_output(), own_threads():
        if not accepted([highs.run()], "a MILP ended in an error"):
            return _FAILED
    if highs.getModelStatus() in _CUT_ENDS:
        stop.clock.note_cut()
    return _outcome(highs, is_linear=not milp.whole.any())


def _heed_stop(highs: highspy.Highs, clock: Clock) -> None:
    """Have HiGHS end with its best solution and its bound, if the search is stopped while it runs."""

    def check(event: highspy.HighsCallbackEvent) -> None:
        if clock.stopped:
            event.interrupt()

    if clock.stop is not None:
        highs.cbMipInterrupt.subscribe(check)


def _configure(highs: highspy.Highs, stop: Stop, without: Sequence[str]) -> list[highspy.HighsStatus]:
    options: dict[str, object] = {
        "mip_pscost_minreliable": 0,
        "mip_max_nodes": stop.nodes,
        "mip_abs_gap": float(max(stop.absolute_gap, 0.0)),
        "mip_rel_gap": float(stop.relative_gap),
        "time_limit": float(max(stop.clock.left, 0.01)),
    }
    for heuristic in without:  # A version of HiGHS that lacks one refuses the option, which does no harm.
        set_options(highs, {f"mip_heuristic_run_{heuristic}": False})
    return set_options(highs, options)


def _load(highs: highspy.Highs, milp: Milp) -> list[highspy.HighsStatus]:
    width = len(milp.cost)
    columns = np.arange(width, dtype=np.int32)
    statuses = [
        highs.addVars(width, np.zeros(width) if milp.least is None else milp.least, milp.most),
        highs.changeColsCost(width, columns, milp.cost),
        highs.changeColsIntegrality(width, columns, milp.whole.astype(np.uint8)),
    ]
    for rows in milp.rows:
        if len(rows):
            matrix = rows.matrix(width)
            limits = np.array(rows.lower, float), np.array(rows.upper, float)
            entries = matrix.indptr[:-1], matrix.indices, matrix.data
            statuses.append(highs.addRows(len(rows), *limits, matrix.nnz, *entries))
    return statuses


def _outcome(highs: highspy.Highs, is_linear: bool) -> Outcome:
    end = highs.getModelStatus()
    if end == _End.kInfeasible:
        return Outcome(None, np.inf)
    if end not in _SOUND_ENDS:
        note_solver_failure(f"a MILP ended as {highs.modelStatusToString(end)}")
        return _FAILED
    info = highs.getInfo()
    bound = info.mip_dual_bound
    if is_linear:
        bound = info.objective_function_value if end == _End.kOptimal else -np.inf
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Outcome(None, bound)
    return Outcome(np.array(highs.getSolution().col_value), bound)


@contextmanager
def _without_output() -> Iterator[None]:
    """HiGHS's MILP solver can print whatever its options say, which would spoil --json."""
    with _output_lock, open(os.devnull, "wb") as nowhere:
        try:
            kept = os.dup(_STANDARD_OUTPUT)
        except OSError:  # The process has no standard output.
            kept = None
        if kept is None:
            yield
            return
        try:
            os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
            yield
        finally:
            os.dup2(kept, _STANDARD_OUTPUT)
            os.close(kept)
