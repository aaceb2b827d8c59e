"""Keeps a model from somebody else from naming any file of this machine."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from sparopt.errors import InputError, file_note

_allowed: ContextVar[frozenset[str] | None] = ContextVar("allowed", default=None)


def _spelling(path: str | os.PathLike[str]) -> str:
    return os.path.normcase(os.path.abspath(path))


@contextmanager
def confined(files: Iterable[str | os.PathLike[str]]) -> Iterator[None]:
    """Within this, a `table` rule or a plan may name only these files. Any other is an InputError."""
    token = _allowed.set(frozenset(map(_spelling, files)))
    try:
        yield
    finally:
        _allowed.reset(token)


def is_allowed(path: Path) -> bool:
    """Return whether a file may be read.

    Only its name is judged, so a refusal does not tell whether it exists.
    """
    allowed = _allowed.get()
    return allowed is None or _spelling(path) in allowed


def allowed_file(path: Path) -> Path:
    if not is_allowed(path):
        raise InputError(
            file_note(
                path, "file-not-allowed", "only the files that were given are read; add this one to them"
            )
        )
    # The name that was judged, since a link before ".." would lead elsewhere.
    return path if _allowed.get() is None else Path(os.path.abspath(path))
