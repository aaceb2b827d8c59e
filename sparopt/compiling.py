"""How kernels are compiled, cached and spread over the cores."""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_PACKAGE = Path(__file__).parent


def _candidate_folders() -> Iterable[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "sparopt"
    yield _PACKAGE / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "sparopt"
    if hasattr(os, "getuid"):
        shared = Path(tempfile.gettempdir()) / f"sparopt-{os.getuid()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so nobody else may be able to write to it.
        if shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o022:
            yield shared


@cache
def _cache_folder(layer: str) -> str | None:
    """A writable folder named after the kernels' sources: numba itself misses edits to a callee's file."""
    digest = hashlib.sha256()
    layers = {layer, "evaluation"} if layer == "optimisation" else {layer}
    for path in sorted(path for name in layers for path in (_PACKAGE / name).rglob("*.py")):
        if b"@kernel" in (source := path.read_bytes()):
            digest.update(source)
    try:
        for base in _candidate_folders():
            folder = base / f"{layer}-{digest.hexdigest()[:12]}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    except OSError:
        pass
    return None


def _compile(function: Function, **options: bool | str) -> Function:
    folder = _cache_folder(function.__module__.split(".")[1])
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or before
    try:
        jit = numba.njit(
            cache=bool(folder), nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = before


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Without reference counting a tuple of arrays is cheap to pass. Kernels never recurse,
    because numba's cache cannot reload a recursive function.
    """
    return _compile(function, _nrt=False)


def kernel_part(function: Function) -> Function:
    """A kernel that only other kernels call, which spares compiling a Python entry point."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def kernel_inline(function: Function) -> Function:
    """A kernel part that is small and hot enough to be copied into its callers."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def kernel_section(function: Function) -> Function:
    """A kernel part with one caller, compiled as part of it: each level of calls recompiles all below."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, inline="always")


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Times compiling, which a time limit does not count, and announces it once."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.announce = False
        self._depth = 0
        self._since = 0.0

    @property
    def active(self) -> bool:
        return self._depth > 0

    def on_start(self, _: object) -> None:
        if self.announce:
            self.announce = False
            print("Compiling kernels for this machine; later runs skip this.", file=sys.stderr, flush=True)
        if self._depth == 0:
            self._since = time.monotonic()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.monotonic() - self._since


compile_watch = _CompileWatch()
event.register("numba:compile", compile_watch)


def cores() -> int:
    """The threads to use: SPAROPT_THREADS, NUMBA_NUM_THREADS, or the cores open to this process."""
    chosen = os.environ.get("SPAROPT_THREADS", "")
    return int(chosen) if chosen.isdecimal() and int(chosen) > 0 else int(numba.config.NUMBA_NUM_THREADS)


def spread(work: Callable[[Item], Outcome], items: list[Item]) -> list[Outcome]:
    """Map over threads, in order. Items are kept short so that Ctrl-C is prompt."""
    if len(items) < 3 or cores() == 1:
        return [work(item) for item in items]
    first = work(items[0])  # Any compiling happens here, where Ctrl-C reaches it.
    pool = ThreadPoolExecutor(cores())
    try:
        return [first, *pool.map(work, items[1:])]
    finally:
        pool.shutdown(cancel_futures=True)
