"""How kernels are compiled and cached."""

import gc
import hashlib
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

from sparopt import compiler
from sparopt.compiler import by_reference as by_reference
from sparopt.kernel_cache import cache_home
from sparopt.threads import cores as cores
from sparopt.threads import spread as spread

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "_nrt": False,
}
_digests: dict[object, str] = {}


@cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@cache
def _compiler_source() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(compiler.__file__).parent.glob("*.py")))


def _frozen(value: object) -> bytes:
    """All that a kernel could take from this value when it is compiled."""
    if is_jitted(value):
        return _digests.get(value, "").encode()
    if isinstance(value, tuple | list):
        return b"(%b)" % b",".join(map(_frozen, value))
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.dtype).encode() + value.tobytes()
    if isinstance(value, int | float | str | np.dtype):
        return repr(value).encode()
    if isinstance(value, ModuleType):
        return _namespace(vars(value)) if value.__name__.startswith("sparopt.") else b""
    home = getattr(value, "__module__", None) or ""
    return _source(home) if home.startswith("sparopt.") else b""


def _namespace(names: Mapping[str, object]) -> bytes:
    kept = {name: value for name, value in names.items() if not name.startswith("__")}
    return b"".join(b"%b=%b;" % (name.encode(), _frozen(kept[name])) for name in sorted(kept))


@cache
def _module_digest(module: str) -> str:
    """Of a module's source and of all that it has imported: constants, record types and other kernels.

    numba itself notices only an edit to the kernel's own file.
    """
    frozen = _compiler_source() + _source(module) + _namespace(vars(sys.modules[module]))
    return hashlib.sha256(frozen).hexdigest()[:16]


def _compile(function: Function, cached: bool = False, **options: Any) -> Function:
    digest = _module_digest(function.__module__)
    if function.__closure__:
        enclosed = _frozen([cell.cell_contents for cell in function.__closure__])
        digest = hashlib.sha256(digest.encode() + enclosed).hexdigest()[:16]
    compiled = numba.njit(**_OPTIONS | options)(function)
    _digests[compiled] = digest
    if cached and cache_home() and is_jitted(compiled):
        compiler.enable_caching(compiled, digest)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Without reference counting a tuple of arrays is cheap to pass. Kernels never recurse,
    because numba's cache cannot reload a recursive function.
    """
    return _compile(function, cached=True, forceinline=False, pipeline_class=compiler.KERNEL)


def kernel_part(function: Function) -> Function:
    """A kernel that only other kernels call, which spares compiling a Python entry point."""
    # Left unset, `forceinline` would be inherited from whichever caller came first.
    return _compile(function, no_cpython_wrapper=True, forceinline=False, pipeline_class=compiler.PART)


def kernel_inline(function: Function) -> Function:
    """A kernel part that is small and hot enough to be copied into its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True, pipeline_class=compiler.PART)


def kernel_gate(function: Function) -> Function:
    """An inline part that tests whether an argument is None. The branch not taken is not even compiled."""
    return _compile(
        function, no_cpython_wrapper=True, forceinline=True, no_rewrites=False, pipeline_class=compiler.PART
    )


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Times compiling, which a time limit does not count, and announces it once."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.announce = False
        self._depth = 0
        self._since = 0.0
        self._was_collecting = False

    @property
    def active(self) -> bool:
        return self._depth > 0

    def on_start(self, _: object) -> None:
        if self.announce:
            self.announce = False
            print("Compiling kernels for this machine; later runs skip this.", file=sys.stderr, flush=True)
        if self._depth == 0:
            self._since = time.monotonic()
            # Searching numba's many objects for garbage would take a tenth of the time.
            self._was_collecting = gc.isenabled()
            gc.disable()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.monotonic() - self._since
            if self._was_collecting:
                gc.enable()


compile_watch = _CompileWatch()
event.register("numba:compile", compile_watch)
