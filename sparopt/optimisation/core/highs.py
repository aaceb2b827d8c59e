"""Running HiGHS beside a user's own runs of it, and noticing when it fails."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import highspy

from sparopt.optimisation.core.faults import note_solver_failure

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It has had wrong optima, and a bound rests on these solves.
}
_End = highspy.HighsModelStatus
_one_run_at_a_time = threading.Lock()


def set_options(
    highs: highspy.Highs, further: Mapping[str, object] | None = None
) -> list[highspy.HighsStatus]:
    return [highs.setOptionValue(name, value) for name, value in {**_OPTIONS, **(further or {})}.items()]


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS keeps the threads of its first run, and refuses every later run that asks for another number."""
    with _one_run_at_a_time:
        highspy.Highs.resetGlobalScheduler(True)
        try:
            yield
        finally:
            highspy.Highs.resetGlobalScheduler(True)


def accepted(statuses: Iterable[highspy.HighsStatus], failure: str) -> bool:
    """Whether none of these calls failed. HiGHS's warnings, as for a tiny coefficient, are no failure."""
    if highspy.HighsStatus.kError in list(statuses):
        note_solver_failure(failure)
        return False
    return True


def solve_linear(highs: highspy.Highs) -> bool:
    """Run a linear programme. Returns whether it has an optimum."""
    with own_threads():
        if not accepted([highs.run()], "a linear programme ended in an error"):
            return False
    end = highs.getModelStatus()
    # It may well be infeasible, as a dive can round itself into a corner.
    if end not in (_End.kOptimal, _End.kInfeasible, _End.kModelEmpty):
        note_solver_failure(f"a linear programme ended as {highs.modelStatusToString(end)}")
    return bool(end == _End.kOptimal)
