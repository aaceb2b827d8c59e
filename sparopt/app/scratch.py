"""The private folder of a running app, and the removal of those that killed apps have left.

An app locks a file in its folder. The system releases that lock however the process ends, so a folder whose
lock can be taken has no app.
"""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PREFIX = "sparopt-app-"
_LOCK = "running.lock"

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    def _is_our_folder(folder: Path) -> bool:
        """Each user has a temporary folder of their own, so it is enough that this is no link."""
        return not folder.lstat().st_reparse_tag

else:
    import fcntl

    def _lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _is_our_folder(folder: Path) -> bool:
        return not folder.is_symlink() and folder.lstat().st_uid == os.getuid()


def _remove(folder: Path) -> None:
    """Remove all that can be. The lock's file goes last, so that the next start tries again with the rest."""
    with suppress(OSError):
        for entry in folder.rglob("*"):
            if not entry.is_symlink():
                entry.chmod(stat.S_IRWXU)  # Windows does not delete what is read-only.
    with suppress(OSError):
        for entry in folder.iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name != _LOCK:
                with suppress(OSError):
                    entry.unlink()
        if os.listdir(folder) in ([], [_LOCK]):
            shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    try:
        # The file is empty until its app has locked it.
        if not _is_our_folder(folder) or not (folder / _LOCK).stat().st_size:
            return False
        with (folder / _LOCK).open("r+b") as file:
            _lock(file)
    except OSError:
        return False
    return True


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Remove what killed apps have left, and yield a new folder that is removed in its turn."""
    for other in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        if _is_abandoned(other):
            _remove(other)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    try:
        with (folder / _LOCK).open("xb", buffering=0) as file:
            with suppress(OSError):  # On a disk without locks the file stays empty, and the folder is safe.
                _lock(file)
                file.write(b"sparopt serve locks this file while it runs.\n")
            yield folder
    finally:
        _remove(folder)
