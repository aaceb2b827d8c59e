"""Faults that a search survives, gathered as warnings: a solver that fails, or a bound that is false."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sparopt.errors import NoPlanError, Note, Weight, noted

INVALID_BOUND = "invalid-bound"
_faults: ContextVar[list[Note] | None] = ContextVar("faults", default=None)


@contextmanager
def noting_faults() -> Iterator[list[Note]]:
    """Gather the faults of the searches within. If those end without a plan, the error tells the faults."""
    faults: list[Note] = []
    token = _faults.set(faults)
    try:
        yield faults
    except NoPlanError as error:
        if not faults:
            raise
        causes = [str(fault.fields["fault"]) for fault in faults]
        text = "\n".join([str(error), *causes])
        raise NoPlanError(noted(error.code, text, **{**error.fields, "faults": causes})) from None
    finally:
        _faults.reset(token)


def record_fault(fault: Note) -> None:
    faults = _faults.get()
    if faults is not None and fault not in faults:
        faults.append(fault)


def note_solver_failure(what: str) -> None:
    """The search goes on without that answer, and nothing is proved from it."""
    fault = f"HiGHS failed ({what})"
    text = f"{fault}, so the plan may be worse and its gap wider than usual; the bound holds"
    record_fault(noted("solver-failed", text, Weight.CHANGES_ANSWER, fault=fault))


def note_invalid_bound(what: str, bound: float, value: float) -> None:
    """A lower bound is above the value of a real plan. A law's false fact can cause this, or a bug."""
    fault = f"{what} was above the value of a plan that was found"
    text = (
        f"{fault}, so it was discarded; the plan meets its targets, but its gap may be wider than usual. "
        "This is a fault in sparopt or in an added law: please report it"
    )
    facts = {"fault": fault, "bound": float(bound), "value": float(value)}
    record_fault(noted(INVALID_BOUND, text, Weight.CHANGES_ANSWER, **facts))
