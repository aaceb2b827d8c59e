"""Has LLVM work once for each kernel, and not again at every level of its calls; and loads it quickly.

numba optimises each function, and makes machine code of it, together with all that it calls. Here a kernel's
parts stay unlinked until the kernel takes them in.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.runtime import rtsys

from sparopt.kernel_cache import KernelCache


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class PartLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            own = not function.is_declaration and function.name.startswith("_ZN7sparopt")
            if own and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        """Only the slots of numba's environments become machine code: it insists on filling them."""
        self._shared_module = self._final_module
        slots = (str(each) for each in self._shared_module.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(slots))
        self._finalize_final_module()


class KernelLibrary(_Library):
    def finalize(self) -> None:
        self._own = {each.name for each in self._final_module.functions if not each.is_declaration}
        needed = self._linking_libraries
        for library in needed:
            if isinstance(library, PartLibrary):
                needed += [each for each in library._linking_libraries if each not in needed]
        # LLVM drops a weak function that nothing calls yet, so the parts come first.
        needed.sort(key=lambda library: not isinstance(library, PartLibrary))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._own:
                function.linkage = "internal"
        builder = self._codegen._pass_builder(opt=2, loop_vectorize=False, slp_vectorize=False)
        builder.getModulePassManager().run(self._final_module, builder)


class QuickCache(KernelCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Machine code needs numba's runtime, but not its compiler's registries, which take 0.3 s to load."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)
