"""Where compiled kernels are kept, and under which names. No trouble with that folder may fail a solve.

numba's own layout adds 140 characters to a folder's path, of the 260 that Windows allows. It also probes each
folder with `TemporaryFile`, which on Windows retries a refused folder for hours. Neither is used here.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

_NAME_LENGTH = 32
_LONGEST_FILE_NAME = _NAME_LENGTH + 32  # numba adds a number, a suffix and, while it writes, a random ending.
_DAMAGE = (EOFError, pickle.UnpicklingError)  # What reading a file that was cut short or zeroed raises.

failed_saves: list[OSError] = []


def _users_cache() -> Path:
    if os.environ.get("XDG_CACHE_HOME"):
        return Path(os.environ["XDG_CACHE_HOME"])
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local"))
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"))
    return Path(os.path.expanduser("~/.cache"))


def _candidate_folders() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "sparopt"
    yield Path(__file__).parent / "__pycache__" / "kernels"
    yield _users_cache() / "sparopt"
    if sys.platform != "win32":
        shared = Path(tempfile.gettempdir()) / f"sparopt-{os.getuid()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so nobody else may be able to write to it.
        if shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o022:
            yield shared


def _takes_kernels(folder: Path) -> bool:
    """Return whether a file with the longest of our names can be made there. It is tried once."""
    probe = folder / uuid.uuid4().hex.ljust(_LONGEST_FILE_NAME, "0")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.open("xb").close()
    except OSError:
        return False
    with suppress(OSError):  # A virus scanner may still hold it.
        probe.unlink()
    return True


@cache
def cache_home() -> Path | None:
    """Return the first folder that can hold the kernels, or None if there is none."""
    with suppress(OSError):
        return next(filter(_takes_kernels, _candidate_folders()), None)
    return None


def _file_name(function: Callable[..., Any], digest: str) -> str:
    """Return a short name that differs for each kernel, each edit, each Python and each numba."""
    place = (function.__module__, function.__qualname__, function.__code__.co_firstlineno)
    versions = (sys.implementation.cache_tag, numba.__version__)
    unique = hashlib.sha256(repr((place, digest, versions)).encode()).hexdigest()[:16]
    return f"{function.__name__}-{unique}"[-_NAME_LENGTH:]


class _Locator:
    """Answers numba's questions about where a kernel belongs."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(cache_home())

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> None:
        """There is no need of one, as an edit changes the file's name."""

    def get_disambiguator(self) -> str:
        return ""


class _Located(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The files of one kernel. What cannot be loaded is compiled, and what cannot be saved is still used."""

    _impl_class = _Located

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(str(cache_home()), _file_name(function, digest), digest)

    def _load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError, *_DAMAGE):
            return super()._load_overload(signature, context)
        return None

    def _save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            try:
                super()._save_overload(signature, compiled)
            except _DAMAGE:
                self.flush()  # Saving reads the index first, so that is begun afresh.
                super()._save_overload(signature, compiled)
        except OSError as error:
            failed_saves.append(error)
