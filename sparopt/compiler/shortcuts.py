"""Direct ways to type and lower what kernels are mostly made of: arithmetic, and reading arrays.

numba searches all its templates at each operator, and compiles a function for each kind of `min`, `max` and
`int`. Anything that has no shortcut here goes its usual way.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.lowering import Lower
from numba.core.typing import signature

_NUMBERS = (types.Integer, types.Float, types.Boolean)
_BETTER = {min: operator.lt, max: operator.gt}
_signatures: dict[object, Any] = {}


def _are_numbers(arguments: Any) -> bool:
    return bool(arguments) and all(isinstance(argument, _NUMBERS) for argument in arguments)


def _builtin_of(function: Any) -> Any:
    return function.typing_key if isinstance(function, types.Function) else None


class QuickTyping:
    """numba's typing context, with a memory of the signatures of its own functions."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        builtin = _builtin_of(function)
        if builtin is None or keywords:
            return self._context.resolve_function_type(function, arguments, keywords)
        key = (function, *arguments)
        if _signatures.get(key) is None:
            _signatures[key] = self._of_numbers(builtin, arguments) or self._context.resolve_function_type(
                function, arguments, keywords
            )
        return _signatures[key]

    def _of_numbers(self, builtin: Any, arguments: Any) -> Any:
        if not _are_numbers(arguments):
            return None
        plain = [types.unliteral(argument) for argument in arguments]
        if builtin in _BETTER and len(plain) > 1:
            common = self._context.unify_types(*plain)
            return signature(common, *[common] * len(plain))
        if builtin is int and len(plain) == 1:
            return signature(plain[0] if isinstance(plain[0], types.Integer) else types.intp, plain[0])
        return None


class QuickLower(Lower):  # type: ignore[misc]
    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Assign):
            name = statement.target.name
            self.storevar(self.lower_assign(self.typeof(name), statement), name)
        else:
            super().lower_inst(statement)

    def alloca(self, name: str, kind: Any) -> Any:
        """A variable's slot, without the size that only a debugger needs."""
        return cgutils.alloca_once(self.builder, self.context.get_value_type(kind))

    def _as(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        call = self.fndesc.calltypes[expression]
        if not _are_numbers(call.args):
            return super().lower_binop(result, expression, operation)
        typing = QuickTyping(self.context.typing_context)
        function = typing.resolve_value_type(operation)
        # `a += b` has a signature of its own, but is lowered as `a + b`.
        own = typing.resolve_function_type(function, call.args, {})
        operands = self._as(expression.lhs, call.args[0]), self._as(expression.rhs, call.args[1])
        value = self.context.get_function(function, own)(self.builder, operands)
        return self.context.cast(self.builder, value, call.return_type, result)

    def lower_call(self, result: Any, expression: Any) -> Any:
        call = self.fndesc.calltypes[expression]
        builtin = _builtin_of(self.typeof(expression.func.name))
        if builtin not in (int, min, max) or not _are_numbers(call.args):
            return super().lower_call(result, expression)
        kind = call.return_type
        value, *others = (self._as(argument, kind) for argument in expression.args)
        for other in others:  # As in Python, the first is kept unless another is strictly better.
            better = self.context.get_function(_BETTER[builtin], signature(types.boolean, kind, kind))
            value = self.builder.select(better(self.builder, (other, value)), other, value)
        return self.context.cast(self.builder, value, kind, result)

    def _element(self, array: Any, index: Any) -> Any:
        """The address of one element of a contiguous vector, or None for any other indexing."""
        kind = self.typeof(array.name)
        vector = isinstance(kind, types.Array) and (kind.ndim, kind.layout, kind.aligned) == (1, "C", True)
        if (
            not vector
            or types.unliteral(self.typeof(index.name)) != types.intp
            or self.context.enable_boundscheck
        ):
            return None
        builder = self.builder
        model = self.context.data_model_manager[kind]
        whole = self.loadvar(array.name)
        place = self.loadvar(index.name)
        from_end = builder.add(place, model.get(builder, whole, "nitems"))
        place = builder.select(cgutils.is_neg_int(builder, place), from_end, place)
        return builder.gep(model.get(builder, whole, "data"), [place], inbounds=True)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, call: Any) -> Any:
        address = self._element(array, index)
        if address is None:
            return super().lower_getitem(result, expression, array, index, call)
        value = self.context.unpack_value(self.builder, call.return_type, address)
        return self.context.cast(self.builder, value, call.return_type, result)
