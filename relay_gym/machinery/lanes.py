"""Records laid out so that the compiler can work on several worlds with one instruction.

A block holds LANES records field by field: all their positions, then all their velocities, and so
on. `lane(block, k)` is the k-th of them, and its fields read and write like any record's.
"""

import hashlib
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

LANES = 32  # so that a block of worlds stays in the first-level cache through a whole step
CACHE_LINE = 64  # bytes
VECTOR, REAL, WHOLE, FLAG, KEY = "c16", "f8", "i8", "?", "u8"


def record(**fields: Any) -> np.dtype:
    """Return a layout whose fields read as attributes, in compiled code and in Python."""
    assert not set(fields) & set(dir(np.record)), "NumPy's own attribute would hide the field"
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def block_layout(layout: np.dtype) -> np.dtype:
    """Return the layout of LANES records. A complex field is split into its two parts."""
    fields: list[Any] = []
    for name in layout.names or ():
        kind = layout[name]
        if kind.names:
            fields.append((name, block_layout(kind)))
        elif kind.kind == "c":
            fields.append((name, "f8", (2, LANES)))
        else:  # Numba has no arrays of booleans inside records, so unsigned bytes stand for them
            fields.append((name, "u1" if kind.kind == "b" else kind, (LANES,)))
    if np.dtype(fields).itemsize % CACHE_LINE:
        fields.append(("padding", "u1", (LANES,)))  # so that the next block begins on a cache line
    return np.dtype((np.record, np.dtype(fields, align=True)))


class LaneType(types.Type):
    def __init__(self, block: Any) -> None:
        self.block = block
        super().__init__(f"Lane_{hashlib.sha256(block.name.encode()).hexdigest()[:8]}")

    def type_of(self, name: str) -> types.Type:
        stored = self.block.typeof(name)
        if isinstance(stored, types.Record):
            return LaneType(stored)
        if stored.ndim == 2:
            return types.complex128
        return types.boolean if stored.dtype == types.uint8 else stored.dtype


@register_model(LaneType)
class _LaneModel(models.StructModel):
    def __init__(self, manager: Any, kind: LaneType) -> None:
        super().__init__(manager, kind, [("block", types.voidptr), ("index", types.intp)])


@infer_getattr
class _LaneFields(AttributeTemplate):
    key = LaneType

    def generic_resolve(self, kind: LaneType, name: str) -> Any:
        return kind.type_of(name) if name in kind.block.fields else None


def _start(builder: Any, kind: LaneType, value: Any, name: str) -> Any:
    offset = cgutils.intp_t(kind.block.offset(name))
    return builder.gep(builder.extract_value(value, 0), [offset], inbounds=True)


def _cells(
    context: Any, builder: Any, kind: LaneType, value: Any, name: str
) -> list[tuple[Any, Any]]:
    """Return the address of each part of a field, with a tag which says that nothing else is there.
    Without the tags LLVM must assume that any two fields may overlap, and does not vectorise."""
    stored, describe = kind.block.typeof(name), builder.module.add_metadata
    element = context.get_data_type(stored.dtype).as_pointer()
    row, cells = builder.bitcast(_start(builder, kind, value, name), element), []
    for part in range(stored.ndim):
        index = builder.add(builder.extract_value(value, 1), cgutils.intp_t(part * LANES))
        node = describe([f"{kind.name}.{name}.{part}", describe(["lanes"]), ir.IntType(64)(0)])
        tag = describe([node, node, ir.IntType(64)(0)])
        cells.append((builder.gep(row, [index], inbounds=True), tag))
    return cells


@lower_getattr_generic(LaneType)
def _read(context: Any, builder: Any, kind: LaneType, value: Any, name: str) -> Any:
    wanted = kind.type_of(name)
    if isinstance(wanted, LaneType):
        return builder.insert_value(value, _start(builder, kind, value, name), 0)
    parts = []
    for address, tag in _cells(context, builder, kind, value, name):
        parts.append(builder.load(address))
        parts[-1].set_metadata("tbaa", tag)
    if len(parts) == 2:
        return cgutils.make_anonymous_struct(builder, parts)
    return context.data_model_manager[wanted].from_data(builder, parts[0])


@lower_setattr_generic(LaneType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), wanted = signature.args, signature.args[0].type_of(name)
    value = context.cast(builder, arguments[1], given, wanted)
    if wanted == types.complex128:
        parts = [builder.extract_value(value, part) for part in range(2)]
    else:
        parts = [context.data_model_manager[wanted].as_data(builder, value)]
    cells = _cells(context, builder, kind, arguments[0], name)
    for part, (address, tag) in zip(parts, cells, strict=True):
        builder.store(part, address).set_metadata("tbaa", tag)


def lane_value(builder: Any, block: Any, index: Any) -> Any:
    return cgutils.make_anonymous_struct(
        builder, [builder.bitcast(block, cgutils.voidptr_t), index]
    )


@intrinsic
def _compiled_lane(typing: Any, block: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return lane_value(builder, *arguments)

    return LaneType(block)(block, types.intp), build


@intrinsic
def _compiled_copy_out(typing: Any, source: Any, record: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for name, kind in record.members:
            store = context.get_setattr(name, types.none(record, kind))
            store(builder, (arguments[1], _read(context, builder, source, arguments[0], name)))
        return context.get_dummy_value()

    return types.none(source, record), build


class _PlainLane:
    """A lane in plain Python, for NUMBA_DISABLE_JIT=1."""

    def __init__(self, block: np.record, index: int) -> None:
        vars(self).update(_block=block, _index=index)

    def __getattr__(self, name: str) -> Any:
        stored = self._block[name]
        if stored.dtype.names:
            return _PlainLane(stored, self._index)
        if stored.ndim == 2:
            return complex(*stored[:, self._index])
        return bool(stored[self._index]) if stored.dtype == "u1" else stored[self._index]

    def __setattr__(self, name: str, value: Any) -> None:
        stored = self._block[name]
        stored[..., self._index] = (value.real, value.imag) if stored.ndim == 2 else value


def _plain_copy_out(source: _PlainLane, record: np.record) -> None:
    for name in record.dtype.names or ():
        record[name] = getattr(source, name)


lane: Any = _PlainLane if numba.config.DISABLE_JIT else _compiled_lane
copy_out: Any = _plain_copy_out if numba.config.DISABLE_JIT else _compiled_copy_out
"""`copy_out(lane, record)` fills an ordinary record with the lane's fields of the same names."""
