"""Moving lanes to and from arrays and raw addresses."""

import operator
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model

from perezfast.engine.jit import Builder, Context, Intrinsic, Typed, Values
from perezfast.engine.lanes import WIDTH, LanesType, call_llvm, double, single, spread
from perezfast.engine.layout import WORK_ROWS
from perezfast.engine.types import Addresses, Floats, Lanes, Pointer, Rows


def _each_lane(
    builder: Builder, data: ir.Value, first: ir.Value, size: ir.Value, buffer: ir.Value, store: bool
) -> None:
    """Copy the last, partial lanes of an array from or to ``buffer``."""
    lanes = builder.bitcast(buffer, data.type)
    with cgutils.for_range(builder, builder.sub(size, first)) as loop:
        entry = builder.gep(data, [builder.add(first, loop.index)])
        lane = builder.gep(lanes, [loop.index])
        builder.store(builder.load(lane if store else entry), entry if store else lane)


def _access(
    context: Context,
    builder: Builder,
    kind: "types.Array[types.Float]",
    array: ir.Value,
    first: ir.Value,
    value: ir.Value | None,
) -> ir.Value:
    """Store ``value`` from element ``first`` on, or with None load from there."""
    parts = context.make_array(kind)(context, builder, array)
    vector = context.get_value_type(LanesType(kind.dtype))
    size = builder.extract_value(parts.shape, 0)
    place = builder.bitcast(builder.gep(parts.data, [first]), vector.as_pointer())
    result, tail = cgutils.alloca_once(builder, vector), cgutils.alloca_once(builder, vector)
    whole = builder.icmp_signed("<=", builder.add(first, first.type(WIDTH)), size)
    with builder.if_else(whole, likely=True) as (inside, at_end):
        with inside:
            if value is None:
                builder.store(builder.load(place, align=4), result)
            else:
                builder.store(value, place, align=4)
        with at_end:
            if value is None:
                with builder.if_else(builder.icmp_signed("==", size, size.type(1))) as (one, more):
                    with one:
                        builder.store(spread(builder, builder.load(parts.data)), result)
                    with more:
                        builder.store(ir.Constant(vector, None), tail)
                        _each_lane(builder, parts.data, first, size, tail, store=False)
                        builder.store(builder.load(tail), result)
            else:
                builder.store(value, tail)
                _each_lane(builder, parts.data, first, size, tail, store=True)
    return builder.load(result)


def _members(kind: types.Type) -> list[types.Type]:
    return list(kind.types) if isinstance(kind, types.Tuple | types.UniTuple) else [kind]


def _rows_in(kind: types.Type) -> "list[types.Array[types.Float]]":
    """The 1-D contiguous arrays that ``kind`` is or holds; none if it holds anything else."""
    rows = [
        k for k in _members(kind) if isinstance(k, types.Array) and (k.ndim, k.layout) == (1, "C")
    ]
    return rows if rows == _members(kind) else []


def _load(_: object, source: types.Type, first: types.Type) -> Typed:
    """The lanes of a 1-D array from element ``first`` on; of a tuple of arrays, a tuple.

    Lanes past the end are zero. An array of one element fills all lanes, wherever ``first`` is.
    """
    many = isinstance(source, types.BaseTuple)
    if not (kinds := _rows_in(source)):
        return None
    result = LanesType(kinds[0].dtype)

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        arrays = cgutils.unpack_tuple(builder, args[0]) if many else args[:1]
        pairs = zip(kinds, arrays, strict=True)
        values = [_access(context, builder, kind, array, args[1], None) for kind, array in pairs]
        return context.make_tuple(builder, signature.return_type, values) if many else values[0]

    return (types.UniTuple(result, len(kinds)) if many else result)(source, types.intp), generate


def _store(_: object, target: types.Type, first: types.Type, value: types.Type) -> Typed:
    """Write lanes into a 1-D array, as far as it reaches; or a tuple of lanes into a tuple."""
    many = isinstance(target, types.BaseTuple)
    kinds = _rows_in(target)
    if [LanesType(kind.dtype) for kind in kinds] != _members(value):
        return None

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        arrays, values = (cgutils.unpack_tuple(builder, a) if many else [a] for a in args[::2])
        for kind, array, lanes in zip(kinds, arrays, values, strict=True):
            _access(context, builder, kind, array, args[1], lanes)
        return context.get_dummy_value()

    return types.none(target, types.intp, value), generate


load = Intrinsic[[np.ndarray, int], Lanes].of(_load)
load_each = Intrinsic[[tuple[np.ndarray, ...], int], tuple[Lanes, ...]].of(_load)
store = Intrinsic[[np.ndarray, int, Lanes], None].of(_store)
store_each = Intrinsic[[tuple[np.ndarray, ...], int, tuple[Lanes, ...]], None].of(_store)


@Intrinsic[[np.ndarray], int].of
def address_of_array(_: object, array: types.Array) -> Typed:
    """Where ``array`` starts, as an integer."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.ptrtoint(data, cgutils.intp_t)

    return types.intp(array), generate


@Intrinsic[[int], Lanes].of
def load_at(_: object, address: types.Type) -> Typed:
    """The float32 lanes at ``address``, which need not be aligned."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        pointer = context.get_value_type(single).as_pointer()
        return builder.load(builder.inttoptr(args[0], pointer), align=4)

    return single(types.intp), generate


@Intrinsic[[np.ndarray], Floats].of
def start_of(_: object, array: types.Array) -> Typed:
    """A pointer to the first element of ``array``."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate


@Intrinsic[[Rows | Floats | Addresses], int].of
def address_of(_: object, pointer: types.Type) -> Typed:
    """Where ``pointer`` points, as an integer."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.ptrtoint(args[0], cgutils.intp_t)

    return types.intp(pointer), generate


@Intrinsic[[Rows], Rows].of
def private_copy(_: object, rows: types.CPointer) -> Typed:
    """A copy of the work rows, for the calling function alone.

    If it is indexed by constants only, the compiler holds it in registers and drops unused rows.
    """

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        kind = ir.ArrayType(context.get_value_type(single), WORK_ROWS)
        copy = builder.bitcast(cgutils.alloca_once(builder, kind), args[0].type)
        for row in map(cgutils.intp_t, range(WORK_ROWS)):
            builder.store(builder.load(builder.gep(args[0], [row])), builder.gep(copy, [row]))
        return copy

    return rows(rows), generate


class _Constants(types.CPointer):
    def __init__(self, element: types.Type) -> None:
        super().__init__(element)
        self.name = f"const {self.name}"


register_model(_Constants)(models.PointerModel)


@lower_builtin(operator.getitem, _Constants, types.Integer)
def _constant(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
    value = builder.load(builder.gep(args[0], [args[1]]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def pointer_to(element: types.Type, *, constant: bool = False) -> Callable[[int | Rows], Pointer]:
    """A function that turns an address, or another pointer, into a pointer to ``element``.

    What a ``constant`` one points to does not change, so work on it is taken out of loops.
    """
    pointer = _Constants(element) if constant else types.CPointer(element)

    @Intrinsic[[int | Rows], Pointer].of
    def cast(_: object, address: types.Type) -> Typed:
        def generate(
            context: Context, builder: Builder, signature: Signature, args: Values
        ) -> ir.Value:
            convert = builder.bitcast if is_pointer else builder.inttoptr
            return convert(args[0], context.get_value_type(pointer))

        is_pointer = isinstance(address, types.CPointer)
        return pointer(address if is_pointer else types.intp), generate

    return cast


as_rows: Callable[[int], Rows] = pointer_to(single)
as_sums: Callable[[int | Rows], Rows] = pointer_to(double)
as_floats: Callable[[int], Floats] = pointer_to(types.float32)
as_doubles: Callable[[int], Pointer[float]] = pointer_to(types.float64)
as_constants: Callable[[int], Floats] = pointer_to(types.float32, constant=True)
as_addresses: Callable[[int], Addresses] = pointer_to(types.intp)


@Intrinsic[[int], None].of
def prefetch(_: object, address: types.Type) -> Typed:
    """Ask for the cache line at ``address``, which need not be valid."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        place = builder.inttoptr(args[0], cgutils.voidptr_t)
        read, locality, data = map(ir.IntType(32), (0, 2, 1))
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), place, read, locality, data)
        return context.get_dummy_value()

    return types.none(types.intp), generate
