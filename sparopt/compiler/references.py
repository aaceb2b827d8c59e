"""A named tuple that kernels pass as one pointer.

numba passes a tuple field by field, and an array as seven words. A call with the layout, the state and the
scratch would have over a hundred arguments, which are slow both to compile and to run.
"""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_POINTER = ir.IntType(8).as_pointer()
_array_types: dict[object, Any] = {}


class Reference(types.Type):  # type: ignore[misc]
    """The type of a pointer to a named tuple, which lies on the stack of the kernel that Python called."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # The name is in every symbol, so it is short. The tuple's own lists each field of each record.
        digest = hashlib.sha256(str(target).encode()).hexdigest()[:12]
        held = "".join(f"_{member.name}" for member in target if isinstance(member, Reference))
        super().__init__(f"{target.instance_class.__name__}_{digest}{held}")


def _type_of(member: Any) -> Any:
    """numba is slow to read a record's fields, and would do so several times for each kernel."""
    if type(member) is not np.ndarray:
        return typeof(member)
    key = (member.dtype, member.dtype.isalignedstruct, member.ndim, member.flags.num)
    if key not in _array_types:
        _array_types[key] = typeof(member)
    return _array_types[key]


def register(fields: Any) -> None:
    @typeof_impl.register(fields)  # type: ignore[untyped-decorator]
    def reference_to(value: Any, _: object) -> Reference:
        return Reference(types.NamedTuple([_type_of(member) for member in value], fields))


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, _POINTER)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    whole = builder.bitcast(pointer, context.get_value_type(reference.target).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name)))


@unbox(Reference)  # type: ignore[untyped-decorator]
def _from_python(reference: Reference, value: Any, boxing: Any) -> Any:
    whole = boxing.unbox(reference.target, value)
    pointer = cgutils.alloca_once_value(boxing.builder, whole.value)
    return NativeValue(boxing.builder.bitcast(pointer, _POINTER), whole.is_error, whole.cleanup)
