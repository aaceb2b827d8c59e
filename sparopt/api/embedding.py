"""listening and confined: for a program that puts a screen of its own on the library."""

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
