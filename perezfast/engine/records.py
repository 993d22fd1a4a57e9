"""Records of eight float64, for sums whose place differs from lane to lane."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import Signature

from perezfast.engine.jit import Builder, Context, Intrinsic, Typed, Values
from perezfast.engine.lanes import INDICES, WIDTH, double
from perezfast.engine.types import Lanes, Rows

_RECORD = ir.VectorType(ir.DoubleType(), 8)


@Intrinsic[[Rows, tuple[Lanes, ...]], None].of
def store_by_lane(_: object, target: types.Type, fields: types.Type) -> Typed:
    """Store a tuple of eight lanes at a pointer to lanes, as one record for each lane in turn."""
    alternating = [lane + side for lane in range(WIDTH) for side in (0, WIDTH)]

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        rows = cgutils.unpack_tuple(builder, args[1])
        for _ in range(3):  # three perfect shuffles transpose eight rows
            rows = [
                builder.shuffle_vector(upper, lower, INDICES(half))
                for upper, lower in zip(rows[:4], rows[4:], strict=True)
                for half in (alternating[:WIDTH], alternating[WIDTH:])
            ]
        for k, row in enumerate(rows):
            builder.store(row, builder.gep(args[0], [ir.IntType(32)(k)]))
        return context.get_dummy_value()

    return types.none(target, fields), generate


@Intrinsic[[int], Lanes].of
def load_record(_: object, address: types.Type) -> Typed:
    """The record at ``address`` in the first eight lanes. The rest are undefined."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        record = builder.load(builder.inttoptr(args[0], _RECORD.as_pointer()), align=8)
        return builder.shuffle_vector(record, _RECORD(ir.Undefined), INDICES([*range(WIDTH)]))

    return double(types.intp), generate


@Intrinsic[[int, tuple[Lanes, ...]], None].of
def add_records(_: object, address: types.Type, records: types.Type) -> Typed:
    """Add the first eight lanes of each in a tuple to the records from ``address`` on."""
    first_lanes = ir.VectorType(ir.IntType(32), _RECORD.count)([*range(_RECORD.count)])

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        first = builder.inttoptr(args[0], _RECORD.as_pointer())
        for k, lanes in enumerate(cgutils.unpack_tuple(builder, args[1])):
            place = builder.gep(first, [ir.IntType(32)(k)])
            term = builder.shuffle_vector(lanes, lanes, first_lanes)
            builder.store(builder.fadd(builder.load(place, align=8), term), place, align=8)
        return context.get_dummy_value()

    return types.none(types.intp, records), generate
