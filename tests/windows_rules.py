"""Imposes Windows' rules for files on any system. Wine does not keep all of them, and Linux keeps none."""

import errno
import os
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

LONGEST_PATH = 259
LONGEST_FOLDER = 247  # It must leave room for a name of twelve characters.
SHARING_VIOLATION = 32
_WRITING = os.O_WRONLY | os.O_RDWR


@dataclass
class Rules:
    refused_folders: list[Path] = field(default_factory=list)  # As Program Files is, to a plain user.
    open_in_excel: list[Path] = field(default_factory=list)
    refusals: int = 0

    def _refuse(self, number, path):
        self.refusals += 1
        error = OSError(number, os.strerror(number), str(path))
        if path in self.open_in_excel:
            error.winerror = SHARING_VIOLATION
        raise error

    def _check_change(self, path, longest=LONGEST_PATH):
        if len(str(path)) > longest:
            self._refuse(errno.ENOENT, path)
        if path in self.open_in_excel or any(folder in path.parents for folder in self.refused_folders):
            self._refuse(errno.EACCES, path)

    def _check_not_read_only(self, path):
        if path.is_file() and not path.stat().st_mode & 0o200:
            self._refuse(errno.EACCES, path)

    def check(self, event, arguments):
        if isinstance(arguments[0], int):
            return
        path = _absolute(arguments[0])
        if event == "open" and arguments[2] & _WRITING:
            self._check_change(path)
            self._check_not_read_only(path)
        elif event == "os.mkdir" and not path.exists():
            self._check_change(path, LONGEST_FOLDER)
        elif event == "os.remove":
            self._check_change(path)
            self._check_not_read_only(path)
        elif event == "os.rename":
            self._check_change(path)
            self._check_change(_absolute(arguments[1]))
            self._check_not_read_only(_absolute(arguments[1]))


def _absolute(path):
    return Path(os.path.abspath(os.fsdecode(path)))


_in_force = []


def _audit(event, arguments):
    if _in_force and event in ("open", "os.mkdir", "os.remove", "os.rename"):
        _in_force[-1].check(event, arguments)


_hooks = []


@contextmanager
def windows_rules(**given):
    """Within this, each of Python's calls that Windows would refuse raises what it would raise there."""
    if not _hooks:  # A hook cannot be removed, so it is added only once a test needs it.
        _hooks.append(_audit)
        sys.addaudithook(_audit)
    _in_force.append(Rules(**given))
    try:
        yield _in_force[-1]
    finally:
        _in_force.pop()
