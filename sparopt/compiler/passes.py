"""The steps from a kernel's bytecode to LLVM: those of numba's that a kernel needs, and no others.

A kernel has no closure of its own, generator, `with` block or counted reference. So nothing looks for them,
and nothing works out where each variable dies.
"""

from collections.abc import Callable
from typing import Any

from numba.core import analysis, ir_utils, ssa, typed_passes, untyped_passes
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack

from sparopt.compiler.shortcuts import QuickLower, QuickTyping


class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    lowering_class = QuickLower


def _run(state: Any, *steps: Any) -> None:
    for step in steps:
        step().run_pass(state)


def _read_bytecode(state: Any) -> None:
    _run(state, untyped_passes.TranslateByteCode, untyped_passes.FixupArgs)
    if not state.flags.no_rewrites:  # A gate, which drops the branch that it does not take.
        analysis.dead_branch_prune(state.func_ir, state.args)
    state.func_ir = ssa.reconstruct_ssa(state.func_ir)
    state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)


def _infer_types(state: Any) -> None:
    typing = state.typingctx
    state.typingctx = QuickTyping(typing)
    _run(state, typed_passes.NopythonTypeInference)
    state.typingctx = typing
    state.func_ir = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
    state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)


def pipeline(library: Any) -> Any:
    """Return a compiler that puts its code in a library of this class."""

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

        def _compile_core(self) -> Any:
            with ConfigStack().enter(self.state.flags.copy()):
                _read_bytecode(self.state)
                _infer_types(self.state)
                _run(self.state, _Lowering, typed_passes.NoPythonBackend)
            return self.state.cr

    return Pipeline
