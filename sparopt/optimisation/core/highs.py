"""Running HiGHS beside a user's own runs of it, and noticing when it fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import highspy

from sparopt.errors import NoPlanError, Note

BOUNDING_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It has had wrong optima, and a bound rests on these solves.
    "mip_pscost_minreliable": 0,
}
_ENDS = highspy.HighsModelStatus
SOUND_ENDS = (_ENDS.kOptimal, _ENDS.kTimeLimit, _ENDS.kSolutionLimit)  # The last is the node limit.
_faults: ContextVar[list[str] | None] = ContextVar("faults", default=None)


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS keeps the threads of its first run, and refuses every later run that asks for another number."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def note_fault(what: str) -> None:
    """The search goes on without that answer, and nothing is proved from it."""
    note = Note(
        f"HiGHS failed ({what}), so the plan may be worse and its gap wider than usual; the bound holds"
    )
    if (faults := _faults.get()) is not None and note not in faults:
        faults.append(note)


def accepted(status: highspy.HighsStatus, what: str) -> bool:
    """A warning is no fault: HiGHS gives one when it drops a tiny coefficient or meets a limit."""
    if failed := status == highspy.HighsStatus.kError:
        note_fault(what)
    return not failed


@contextmanager
def noting_faults() -> Iterator[list[str]]:
    faults: list[str] = []
    token = _faults.set(faults)
    try:
        yield faults
    except NoPlanError as error:
        raise NoPlanError("\n".join([str(error), *(each.partition(",")[0] for each in faults)])) from None
    finally:
        _faults.reset(token)


def solved(highs: highspy.Highs) -> bool:
    """Run a linear programme. Returns whether it has an optimum."""
    with own_threads():
        if not accepted(highs.run(), "a linear programme ended in an error"):
            return False
    status = highs.getModelStatus()
    # A dive may round into a corner.
    if status not in (_ENDS.kOptimal, _ENDS.kInfeasible, _ENDS.kModelEmpty):
        note_fault(f"a linear programme ended as {highs.modelStatusToString(status)}")
    return bool(status == _ENDS.kOptimal)
