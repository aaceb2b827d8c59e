"""Has LLVM work once on each function, and not again at every level of its calls or for every kernel.

numba optimises each function, and makes machine code of it, together with all that it calls. Here a part
stays as it is until a kernel needs it. Then all that kernel's new parts become one *bundle* of machine code,
which later kernels call too. Only the inline parts are copied into their callers.
"""

import uuid
from collections.abc import Iterable
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

from sparopt.compiler.loading import Code, StoredKernel, loaded_bundles

_symbols: dict[str, str] = {}  # What each part that is in a bundle is called there.


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any
    _linking_libraries: list[Any]
    bundles: tuple[Code, ...] = ()  # Those that its code needs, each after those that it calls.

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class PartLibrary(_Library):
    called: tuple[str, ...] = ()  # Its function, unless that is inline.

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            own = not function.is_declaration and function.name.startswith("_ZN7sparopt")
            if own and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
                self.called += (function.name,)
        super().add_ir_module(module)

    def finalize(self) -> None:
        """Only the slots of numba's environments become machine code: it insists on filling them."""
        self._shared_module = self._final_module
        slots = (str(each) for each in self._shared_module.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(slots))
        self._finalize_final_module()


def _is_bundled(library: Any) -> bool:
    return isinstance(library, PartLibrary) and bool(library.bundles)


def _reached_from(libraries: Iterable[Any]) -> list[Any]:
    """These libraries and all that they call, but nothing behind a part that is in a bundle."""
    reached = list(dict.fromkeys(libraries))
    for library in reached:
        if isinstance(library, PartLibrary) and not _is_bundled(library):
            reached += [each for each in dict.fromkeys(library._linking_libraries) if each not in reached]
    return reached


def _rename(module: Any, symbols: dict[str, str]) -> None:
    for function in module.functions:
        if function.name in symbols:
            function.name = symbols[function.name]


class _Optimised(_Library):
    """A library that is made into machine code. It shows only the functions that it `exports`."""

    exports: set[str]

    def finalize(self) -> None:
        reached = _reached_from(self._linking_libraries)
        needed = {bundle.name: bundle for each in reached for bundle in getattr(each, "bundles", ())}
        self.bundles = tuple(needed.values())
        copied = [library for library in reached if not _is_bundled(library)]
        # LLVM drops a weak function that nothing calls yet, so the parts come first.
        self._linking_libraries = sorted(copied, key=lambda library: not isinstance(library, PartLibrary))
        _rename(self._final_module, _symbols)
        for library in copied:
            if isinstance(library, PartLibrary):
                _rename(library._shared_module, _symbols)
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self.exports:
                function.linkage = "internal"
        builder = self._codegen._pass_builder(opt=2, loop_vectorize=False, slp_vectorize=False)
        builder.getModulePassManager().run(self._final_module, builder)

    def code(self) -> Code:
        bitcode = self._get_module_for_linking().as_bitcode()
        return Code(self.name, sorted(self.exports), self._get_compiled_object(), bitcode)


class _Bundle(_Optimised):
    def __init__(self, codegen: Any, parts: list[PartLibrary]) -> None:
        # One process can load the bundles of several others, so no two may have a name in common.
        super().__init__(codegen, f"bundle_{uuid.uuid4().hex}")
        self.enable_object_caching()
        self._linking_libraries = list(parts)
        called = [(part.name, function) for part in parts for function in part.called]
        self.symbols = {function: f"{self.name}_{n}_{name}" for n, (name, function) in enumerate(called)}
        self.exports = set(self.symbols.values())

    def _optimize_final_module(self) -> None:
        _rename(self._final_module, self.symbols)
        super()._optimize_final_module()


def _put_in_a_bundle(codegen: Any, parts: list[PartLibrary]) -> None:
    bundle = _Bundle(codegen, parts)
    bundle.finalize()
    bundles = (*bundle.bundles, bundle.code())
    loaded_bundles[bundle.name] = bundle
    for part in parts:
        part.bundles = bundles
        _symbols.update({function: bundle.symbols[function] for function in part.called})


class KernelLibrary(_Optimised):
    def finalize(self) -> None:
        parts = [each for each in _reached_from(self._linking_libraries) if isinstance(each, PartLibrary)]
        new = [part for part in parts if part.called and not part.bundles]
        if new:
            _put_in_a_bundle(self._codegen, new)
        self.exports = {each.name for each in self._final_module.functions if not each.is_declaration}
        super().finalize()

    def serialize_using_object_code(self) -> StoredKernel:
        return StoredKernel(self.code(), self.bundles)
