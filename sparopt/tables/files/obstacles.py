"""What keeps a file from being written: another program that has it open, its permissions, or its name."""

import errno
import itertools
import os
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sparopt.errors import InputError, Note, file_note, require

ON_WINDOWS = os.name == "nt"
_LONGEST_WINDOWS_PATH = 259
_SHARING_VIOLATION = 32  # Windows' own number for a file that another program has open.
_DEVICE = re.compile(r"(?i)(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)")
_WAITS_SECONDS = (0.05, 0.1, 0.2, 0.4)
_IN_USE = "output-in-use"
_READ_ONLY = "output-read-only"


def names_a_device(name: str) -> bool:
    """Return whether Windows takes this name for a device, as it does nul.csv in any folder."""
    return bool(_DEVICE.match(name))


def scratch_beside(path: Path) -> Path:
    """Return a new, hidden name in the file's folder. It is short, as Windows limits a path's length."""
    return path.with_name(f".{uuid.uuid4().hex[:10]}{path.suffix.lower()}")


def patiently(change: Callable[[], object]) -> None:
    """Rename or remove a file, which on Windows a virus scanner or an indexer may hold for a moment."""
    for seconds in _WAITS_SECONDS if ON_WINDOWS else ():
        with suppress(PermissionError):
            change()
            return
        time.sleep(seconds)
    change()


def cannot_write(path: Path, error: OSError) -> InputError:
    """Return the refusal for an error of the system."""
    reason = str(error.strerror or error)
    too_long = len(os.path.abspath(error.filename or path)) > _LONGEST_WINDOWS_PATH
    if ON_WINDOWS and too_long and error.errno in (errno.ENOENT, errno.EINVAL):
        reason = f"Windows allows a path only {_LONGEST_WINDOWS_PATH} characters; choose a shorter one"
    return InputError(file_note(path, "cannot-write", f"cannot be written: {reason}"))


def _check_name(path: Path, name: str) -> None:
    if not ON_WINDOWS:
        return
    # After a colon comes the name of a hidden stream, so the write would succeed and show an empty file.
    problem = 'Windows allows none of < > : " | ? * in a name; choose another'
    require(not re.search(r'[<>:"|?*\x00-\x1f]', name), file_note(path, "bad-output", problem))
    problem = f'Windows keeps the name "{name}" for a device; choose another'
    require(not names_a_device(name), file_note(path, "bad-output", problem))


def check_new_entry(path: Path) -> None:
    """Refuse a file or a folder that could not be made, with any folders above it that are missing."""
    whole = path.absolute()
    missing = list(itertools.takewhile(lambda folder: not os.path.exists(folder), whole.parents))
    for entry in (whole, *missing):
        _check_name(path, entry.name)
    first = missing[-1] if missing else whole
    probe = scratch_beside(Path(os.path.realpath(first)))
    probe = probe.with_name(probe.name.ljust(len(first.name), "_"))
    try:
        probe.open("xb").close()  # Not TemporaryFile, which on Windows retries a refused folder for hours.
    except OSError as error:
        raise cannot_write(path, error) from None
    with suppress(OSError):
        patiently(probe.unlink)


def _in_use(path: Path, advice: str = "") -> InputError:
    problem = f"this file is open in Excel or another program; close it, or choose another name{advice}"
    return InputError(file_note(path, _IN_USE, problem))


def _read_only(path: Path) -> InputError:
    problem = "this file is read-only; make it writable, or choose another name"
    return InputError(file_note(path, _READ_ONLY, problem))


def _check_not_held(path: Path) -> None:
    """Windows refuses to rename a file that is open, even to the name that it has."""
    try:
        patiently(lambda: path.rename(path))
    except PermissionError as error:
        held = getattr(error, "winerror", None) == _SHARING_VIOLATION
        raise (_in_use(path) if held else _read_only(path)) from None
    try:
        path.open("r+b").close()
    except PermissionError:  # Its holder lets others rename it, but not write to it.
        raise _in_use(path) from None


def _check_not_marked(path: Path) -> None:
    """Elsewhere an open file can be replaced, but Excel or LibreOffice would save the old one over it again.

    Each leaves a mark beside a file that it has open.
    """
    for mark in (f"~${path.name}", f".~lock.{path.name}#"):
        if os.path.exists(path.with_name(mark)):
            raise _in_use(path, f'. If it is not open, delete the hidden file "{mark}" beside it')


def check_replaceable(path: Path) -> None:
    """Refuse a file that is read-only, or open in another program. One that does not exist is neither."""
    if not path.is_file():
        return
    if not path.stat().st_mode & 0o222 or not os.access(path, os.W_OK):
        raise _read_only(path)
    if ON_WINDOWS:
        _check_not_held(path)
    else:
        _check_not_marked(path)


def write_or_divert(write: Callable[[Path], object], path: Path) -> Note | None:
    """Write a result that took work. If its file has been locked meanwhile, write it under another name.

    Returns the warning that says so, whose field `saved_as` is that other path.
    """
    try:
        write(path)
    except InputError as error:
        if error.code not in (_IN_USE, _READ_ONLY):
            raise
        why = "open in another program" if error.code == _IN_USE else "read-only"
    else:
        return None
    others = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
    other = next(itertools.filterfalse(os.path.lexists, others))
    write(other)
    text = f'this file is now {why}, so it is unchanged and the result is saved as "{other}"'
    return file_note(path, "saved-elsewhere", text, saved_as=str(other))
