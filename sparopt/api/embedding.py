"""listening, stoppable and confined: for a program that puts a screen of its own on the library."""

import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

from sparopt import progress
from sparopt.api.keywords import refusing_unknown_keywords
from sparopt.api.outcome import PathName
from sparopt.tables.files import confinement


@refusing_unknown_keywords
def listening(listener: Callable[[str], None]) -> AbstractContextManager[None]:
    """Have long work say what it is doing.

    Args:
        listener: It is called with a few words as each phase begins. An exception from it stops the work.
            It is also called as the best plan or its gap improves. That string has the `code` "best-so-far",
            and the `fields` objective, value and gap.

    Returns:
        A context manager, within which the listener is called.

    Examples:
        >>> phases = []
        >>> with sparopt.listening(phases.append):
        ...     result = sparopt.solve("models/shared-motor", availability=0.9)
        >>> len(phases) > 0
        True
    """
    return progress.listening(listener)


@refusing_unknown_keywords
def stoppable(stop: threading.Event) -> AbstractContextManager[None]:
    """Let a listener, a signal's handler or another thread end a search early, and keep its best plan.

    Once `stop` is set, `solve`, `phase`, `kit` and `explain` return as they do at a time limit, with a valid
    bound and the warning "stopped". If they have no plan, they raise NoPlanError. `frontier` returns the
    points so far. A report or a workbook that is written within leaves out what takes a further search.

    Args:
        stop: The event that asks for the stop.

    Returns:
        A context manager, within which searches heed the event.

    Examples:
        >>> import threading
        >>> stop = threading.Event()
        >>> with sparopt.stoppable(stop), sparopt.listening(lambda phase: stop.set()):
        ...     result = sparopt.solve("models/shared-motor", availability=0.9)
        >>> result.availability >= 0.9
        True
    """
    return progress.stoppable(stop)


@refusing_unknown_keywords
def confined(files: Iterable[PathName]) -> AbstractContextManager[None]:
    """Keep a model from somebody else from naming any other file of this machine.

    Args:
        files: The only files that a `table` rule or a plan may name.

    Returns:
        A context manager, within which naming any other file raises InputError.

    Examples:
        >>> with sparopt.confined([]):
        ...     sparopt.evaluate("models/shared-motor", "models/shared-motor/plan.csv")
        Traceback (most recent call last):
        InputError: models/shared-motor/plan.csv: only the files that were given are read
    """
    return confinement.confined(files)
