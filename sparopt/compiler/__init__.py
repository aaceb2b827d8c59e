"""Makes numba compile the kernels several times as fast as it would by itself.

This leans on numba's internals. So under a numba that it has not been tried with, none of it is used, and
kernels are compiled in the ordinary, slower way. They give the same numbers either way.
"""

from typing import Any, TypeVar

import numba
from numba.core.compiler import Compiler

from sparopt.kernel_cache import KernelCache

Fields = TypeVar("Fields", bound=type)

TRIED = (0, 62) <= numba.version_info.short <= (0, 68)

if TRIED:
    from sparopt.compiler import linking, loading, passes, references

KERNEL: Any = passes.pipeline(linking.KernelLibrary) if TRIED else Compiler
PART: Any = passes.pipeline(linking.PartLibrary) if TRIED else Compiler


def enable_caching(compiled: Any, digest: str) -> None:
    kind = loading.QuickCache if TRIED else KernelCache
    compiled._cache = kind(compiled.py_func, digest)


def by_reference(fields: Fields) -> Fields:
    """Mark a named tuple of arrays, which Python makes, for kernels to pass on as one pointer.

    A kernel may read its fields by name. It cannot make one, unpack one, or return one to Python.
    """
    if TRIED:
        references.register(fields)
    return fields
