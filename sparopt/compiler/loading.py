"""Loads a kernel from the cache with the bundles that it calls, and does nothing that can wait."""

from functools import partial
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba.core.runtime import rtsys

from sparopt.kernel_cache import KernelCache

loaded_bundles: dict[str, Any] = {}  # The library of each, by name.


class Code(NamedTuple):
    name: str
    exports: list[str]
    machine_code: bytes
    bitcode: bytes  # What the machine code was made from.


class StoredKernel(NamedTuple):
    """Each kernel's file holds all its bundles, so no file depends on another."""

    own: Code
    bundles: tuple[Code, ...]


def _as_numba_stores(code: Code, context: Any) -> tuple[str, str, tuple[bytes, bytes]]:
    """numba parses all the bitcode to learn the names in it, so it gets empty functions of those names."""
    if b"NRT_" in code.machine_code:  # It calls numba's runtime, which is slow to start.
        rtsys.initialize(context)
    names = "\n".join(f'define void @"{name}"() {{ ret void }}' for name in code.exports)
    return code.name, "object", (code.machine_code, llvm.parse_assembly(names).as_bitcode())


class _Rebuilder(KernelCache._impl_class):  # type: ignore[misc, valid-type]
    def rebuild(self, context: Any, payload: Any) -> Any:
        (own, bundles), *rest = payload
        for bundle in bundles:
            if bundle.name not in loaded_bundles:
                stored = _as_numba_stores(bundle, context)
                loaded_bundles[bundle.name] = context.codegen().unserialize_library(stored)
        compiled = super().rebuild(context, (_as_numba_stores(own, context), *rest))
        # These two serve a kernel that calls this one.
        compiled.library.bundles = bundles
        compiled.library._get_module_for_linking = partial(llvm.parse_bitcode, own.bitcode)
        return compiled


class QuickCache(KernelCache):
    _impl_class = _Rebuilder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Machine code does not need the registries of numba's compiler, which take 0.3 s to load."""
        return self._load_overload(signature, context)
