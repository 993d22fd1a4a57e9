"""The instructions on lanes that have no Python operator."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import Signature

from perezfast.engine.cache import processor_features
from perezfast.engine.jit import FAST_MATH, Builder, Context, Intrinsic, Typed, Values
from perezfast.engine.lanes import (
    INDICES,
    WIDTH,
    LanesType,
    as_lanes,
    call_llvm,
    common,
    double,
    elementwise,
    mask,
    single,
)
from perezfast.engine.types import Floats, Lanes, Mask, Operand

_HALVES = range(WIDTH // 2), range(WIDTH // 2, WIDTH)


def _on_lanes(emit: Callable[..., ir.Value], *kinds: types.Type) -> Typed:
    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        return emit(builder, *as_lanes(context, builder, signature.args, args))

    kind = common(*kinds)
    return (kind(*kinds), generate) if kind else None


@Intrinsic[[Mask, Operand, Operand], Lanes].of
def where(_: object, condition: types.Type, yes: types.Type, no: types.Type) -> Typed:
    """``yes`` in the lanes where ``condition`` holds, else ``no``. One of them must be lanes."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.select(args[0], *as_lanes(context, builder, signature.args[1:], args[1:]))

    kind = common(yes, no)
    return (kind(mask, yes, no), generate) if kind else None


def _extreme(beats: str, *kinds: types.Type) -> Typed:
    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        x, limit = as_lanes(context, builder, signature.args, args)
        features = processor_features(context) if kind == single else []
        if "+avx2" not in features or "+avx512f" in features:
            return builder.select(builder.fcmp_ordered(beats, limit, x), limit, x)
        # Left to itself, LLVM makes two instructions of this where the limit is zero.
        name = f"llvm.x86.avx.{'max' if beats == '>' else 'min'}.ps.256"
        halves = [[_pick(builder, each, half) for each in (limit, x)] for half in _HALVES]
        low, high = (call_llvm(builder, name, pair[0].type, *pair) for pair in halves)
        return _pick(builder, low, range(WIDTH), high)

    kind = common(*kinds)
    return (kind(*kinds), generate) if kind else None


@Intrinsic[[Lanes, Operand], Lanes].of
def maximum(_: object, x: types.Type, floor: types.Type) -> Typed:
    """The larger of the two. NaN in ``x`` stays NaN."""
    return _extreme(">", x, floor)


@Intrinsic[[Lanes, Operand], Lanes].of
def minimum(_: object, x: types.Type, ceiling: types.Type) -> Typed:
    """The smaller of the two. NaN in ``x`` stays NaN."""
    return _extreme("<", x, ceiling)


@Intrinsic[[Lanes], Lanes].of
def sqrt(_: object, x: types.Type) -> Typed:
    """Square root."""
    return _on_lanes(elementwise("sqrt"), x)


@Intrinsic[[Lanes], Lanes].of
def rint(_: object, x: types.Type) -> Typed:
    """The nearest whole number."""
    return _on_lanes(elementwise("rint"), x)


@Intrinsic[[Operand, Lanes], Lanes].of
def copysign(_: object, size: types.Type, sign: types.Type) -> Typed:
    """``size`` with the sign of ``sign``."""
    return _on_lanes(elementwise("copysign"), size, sign)


@Intrinsic[[Lanes, Operand], Lanes].of
def like(_: object, x: types.Type, value: types.Type) -> Typed:
    """The number ``value`` in lanes of the same kind as ``x``."""
    return _on_lanes(lambda b, x, value: value, x, value)


@Intrinsic[[Lanes], Lanes].of
def widen(_: object, x: types.Type) -> Typed:
    """Float32 lanes as float64."""
    return double(single), lambda c, b, _, args: b.fpext(args[0], c.get_value_type(double))


@Intrinsic[[Lanes], Lanes].of
def narrow(_: object, x: types.Type) -> Typed:
    """Float64 lanes as float32."""
    return single(double), lambda c, b, _, args: b.fptrunc(args[0], c.get_value_type(single))


@Intrinsic[[Lanes], bool].of
def is_double(_: object, x: types.Type) -> Typed:
    """Whether ``x`` is float64. It is known when compiling, so a branch on it is free."""
    return types.boolean(x), lambda c, b, _, args: ir.IntType(1)(x == double)


@Intrinsic[[Mask], bool].of
def any_lane(_: object, condition: types.Type) -> Typed:
    """Whether ``condition`` holds in at least one lane."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        return cgutils.is_not_null(builder, builder.bitcast(args[0], ir.IntType(WIDTH)))

    return types.boolean(mask), generate


@Intrinsic[[Mask], int].of
def count_lanes(_: object, condition: types.Type) -> Typed:
    """The number of lanes in which ``condition`` holds."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        bits = builder.bitcast(args[0], ir.IntType(WIDTH))
        return builder.ctpop(builder.zext(bits, cgutils.intp_t))

    return types.intp(mask), generate


@Intrinsic[[Lanes], float].of
def lane_sum(_: object, x: LanesType) -> Typed:
    """The sum of all lanes, by halves."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        total = args[0]
        while half := total.type.count // 2:
            low, high = (_pick(builder, total, range(k, k + half)) for k in (0, half))
            total = builder.fadd(low, high)
        return builder.extract_element(total, ir.IntType(32)(0))

    return x.element(x), generate


@Intrinsic[[Lanes, tuple[float, ...]], Lanes].of
def edges_reached(_: object, x: LanesType, edges: types.Tuple) -> Typed:
    """How many of a tuple of ``edges`` are at or under ``x``: its bin, counted from 0."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        values = [args[0], *cgutils.unpack_tuple(builder, args[1])]
        count = ir.Constant(_float_bits(x)[0], None)
        for edge in as_lanes(context, builder, [x, *edges.types], values)[1:]:
            reached = builder.fcmp_ordered(">=", args[0], edge)
            count = builder.sub(count, builder.sext(reached, count.type))
        return builder.sitofp(count, args[0].type)

    return x(x, edges), generate


@Intrinsic[[Lanes, tuple[Operand, ...]], Lanes].of
def polynomial(_: object, x: types.Type, coefficients: types.Tuple) -> Typed:
    """c[0] + c[1]·x + c[2]·x² + ..., for a tuple c."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        values = cgutils.unpack_tuple(builder, args[1])
        *rest, total = as_lanes(context, builder, [x, *coefficients.types], [args[0], *values])[1:]
        for term in reversed(rest):
            product = builder.fmul(total, args[0], flags=FAST_MATH)
            total = builder.fadd(product, term, flags=FAST_MATH)
        return total

    return x(x, coefficients), generate


def _float_bits(kind: LanesType) -> tuple[ir.VectorType, ir.Constant, ir.Constant]:
    """The integers of a float's width, the size of its mantissa, and its exponent's bias."""
    integers = ir.VectorType(ir.IntType(kind.element.bitwidth), WIDTH)
    mantissa, bias = (52, 1023) if kind == double else (23, 127)
    return integers, integers([mantissa] * WIDTH), integers([bias] * WIDTH)


@Intrinsic[[Lanes], Lanes].of
def power_of_two(_: object, exponent: LanesType) -> Typed:
    """2 to a whole ``exponent`` within the float's normal range."""
    integers, mantissa, bias = _float_bits(exponent)

    def emit(builder: Builder, k: ir.Value) -> ir.Value:
        # Adding 1.5·2^mantissa leaves a whole number in the low bits, without a conversion.
        magic = k.type([1.5 * 2 ** mantissa.constant[0].constant] * WIDTH)
        whole = builder.bitcast(builder.fadd(k, magic), integers)
        return builder.bitcast(builder.shl(builder.add(whole, bias), mantissa), k.type)

    return _on_lanes(emit, exponent)


@Intrinsic[[Lanes], Lanes].of
def binary_exponent(_: object, x: LanesType) -> Typed:
    """The whole part of log₂ of a positive, normal ``x``."""
    integers, mantissa, bias = _float_bits(x)

    def emit(builder: Builder, value: ir.Value) -> ir.Value:
        exponent = builder.sub(builder.lshr(builder.bitcast(value, integers), mantissa), bias)
        return builder.sitofp(exponent, value.type)

    return _on_lanes(emit, x)


def _pick(
    builder: Builder, vector: ir.Value, lanes: Sequence[int], other: ir.Value | None = None
) -> ir.Value:
    order = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(vector, other or vector, order)


@Intrinsic[[Floats, int, int, Lanes], Lanes].of_literals
def lookup(
    _: object, table: types.CPointer, start: types.Type, size: types.Type, index: LanesType
) -> Typed:
    """``table[start + index]``, for a pointer and whole indices below the constant ``size``.

    ``size`` is 8 or a power of two from 32, and that many entries must be readable. On x86 the
    table sits in registers, and one permutation does the work of a chain of selects.
    """
    if not isinstance(size, types.IntegerLiteral) or table.dtype != index.element:
        return None
    count = size.literal_value

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        result = context.get_value_type(index)
        # Adding 1.5·2^mantissa leaves the index in the low bits. One that came from NaN may be
        # anything, but must stay inside the table.
        integers, mantissa, _ = _float_bits(index)
        magic = result([1.5 * 2 ** mantissa.constant[0].constant] * WIDTH)
        bits = builder.bitcast(builder.fadd(args[3], magic), integers)
        at = bits if index == single else builder.trunc(bits, INDICES)
        at = builder.and_(at, INDICES([count - 1] * WIDTH))
        features = processor_features(context) if index == single else []
        if "+avx2" in features and count == 8:  # a permutation is safe with any index
            at = builder.fptosi(args[3], INDICES)

        def entries(first: int, many: int) -> ir.Value:
            place = builder.gep(args[0], [builder.add(args[1], args[1].type(first))])
            vector = ir.VectorType(result.element, many)
            return builder.load(builder.bitcast(place, vector.as_pointer()), align=4)

        if "+avx512f" in features and count == 8:
            doubled = _pick(builder, entries(0, 8), [*range(8)] * 2)
            return call_llvm(builder, "llvm.x86.avx512.permvar.sf.512", result, doubled, at)
        if "+avx512f" in features and count <= 256:
            name, bit = "llvm.x86.avx512.vpermi2var.ps.512", 32
            parts = [
                call_llvm(builder, name, result, entries(k, 16), at, entries(k + 16, 16))
                for k in range(0, count, 32)
            ]
            while len(parts) > 1:  # each further bit of the index halves the candidates
                upper = cgutils.is_not_null(builder, builder.and_(at, INDICES([bit] * WIDTH)))
                pairs = zip(parts[::2], parts[1::2], strict=True)
                parts, bit = [builder.select(upper, odd, even) for even, odd in pairs], 2 * bit
            return parts[0]
        if "+avx2" in features and count == 8:
            row = entries(0, 8)
            low, high = (
                call_llvm(builder, "llvm.x86.avx2.permps", row.type, row, _pick(builder, at, half))
                for half in _HALVES
            )
            return _pick(builder, low, range(WIDTH), high)
        found = ir.Constant(result, ir.Undefined)
        first = builder.gep(args[0], [args[1]])
        for lane in map(ir.IntType(32), range(WIDTH)):
            entry = builder.load(builder.gep(first, [builder.extract_element(at, lane)]))
            found = builder.insert_element(found, entry, lane)
        return found

    return index(table, types.intp, size, index), generate
