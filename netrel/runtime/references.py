"""The Numba type of the named tuples that are marked `by_reference`.

Numba passes a tuple as seven or more numbers for each array in it, so a call with a large one is
hundreds of instructions to compile and to run. A `Reference` is one pointer to a copy of the
tuple, which is made when Python calls a kernel and lives until that call returns.
"""

import hashlib
from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate

from netrel.runtime.arrays import BY_REFERENCE


class Reference(types.Type):  # type: ignore[misc, unused-ignore]
    """The address of a named tuple of the type `target`, which holds any inner tuples in place."""

    def __init__(self, target: Any) -> None:
        self.target = target
        members = hashlib.sha256(str(target).encode()).hexdigest()[:16]  # keeps symbols short
        super().__init__(f"{target.instance_class.__name__}_at_{members}")

    @property
    def key(self) -> Any:
        """What tells one such type from another."""
        return self.target


def register_marked_tuples() -> None:
    """Have Numba take the tuples that are marked so far for references."""
    for kind in BY_REFERENCE.copy().difference(extending.typeof_impl.registry):
        extending.typeof_impl.register(kind, _type_of)


def _type_of(value: Any, context: Any) -> Reference | None:
    members = [extending.typeof_impl(member, context) for member in value]
    if any(member is None for member in members):
        return None
    in_place = [member.target if isinstance(member, Reference) else member for member in members]
    return Reference(types.BaseTuple.from_types(in_place, type(value)))


def _is_marked(member: Any) -> bool:
    return getattr(member, "instance_class", None) in BY_REFERENCE


class _Address(extending.models.PrimitiveModel):  # type: ignore[misc, unused-ignore]
    """A reference in machine terms."""

    def __init__(self, models: Any, reference: Reference) -> None:
        layout, context = models[reference.target].get_value_type(), cpu_target.target_context
        super().__init__(models, reference, layout.as_pointer())
        self._bytes = context.get_abi_sizeof(layout)
        self._alignment = context.get_abi_alignment(layout)

    def from_argument(self, builder: Any, address: Any) -> Any:
        """Tell LLVM that no store changes the tuple, so it may read a field once, before a loop."""
        address.add_attribute("noalias")
        address.attributes.dereferenceable = self._bytes
        address.attributes.align = self._alignment
        return address


def _copy_from_python(reference: Reference, value: Any, call: Any) -> Any:
    native = call.unbox(reference.target, value)
    address = cgutils.alloca_once(call.builder, native.value.type)
    call.builder.store(native.value, address)

    def release() -> None:
        if native.cleanup is not None:
            native.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, reference.target, native.value)

    return extending.NativeValue(address, is_error=native.is_error, cleanup=release)


class _Fields(AttributeTemplate):  # type: ignore[misc, unused-ignore]
    """The types of a reference's fields."""

    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        if name not in reference.target.fields:
            return None
        member = reference.target[reference.target.fields.index(name)]
        return Reference(member) if _is_marked(member) else member


def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    member, field = reference.target[place], cgutils.gep_inbounds(builder, address, 0, place)
    if _is_marked(member):
        return field
    return impl_ret_borrowed(context, builder, member, builder.load(field))


extending.register_model(Reference)(_Address)
extending.unbox(Reference)(_copy_from_python)
extending.infer_getattr(_Fields)
extending.lower_getattr_generic(Reference)(_read_field)
