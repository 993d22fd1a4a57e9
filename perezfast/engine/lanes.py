"""A Numba number type that holds 16 floats side by side, and its operators.

Physics written with ``Lanes`` reads as scalar code, and is vector code by construction: LLVM maps
it to AVX-512, AVX2 or NEON. A plain number in an expression takes the width of the lanes, so
no literal can turn float32 into float64. Every cell passes through the same instructions, so its
result has the same bits however the grid is cut.
"""

import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import DataModelManager
from numba.core.typeconv import Conversion
from numba.core.typing import Signature
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from perezfast.engine.jit import FAST_MATH, Builder, Context, Values

WIDTH = 16


class LanesType(types.Type):
    def __init__(self, element: types.Float) -> None:
        self.element = element
        super().__init__(f"lanes_{element}")

    def can_convert_from(self, context: object, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Number) else None


class MaskType(types.Type):
    """The result of comparing lanes."""


single, double = LanesType(types.float32), LanesType(types.float64)
mask = MaskType("lanes_mask")
INDICES = ir.VectorType(ir.IntType(32), WIDTH)


@register_model(LanesType)
@register_model(MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: LanesType | MaskType) -> None:
        element = ir.IntType(1)
        if isinstance(kind, LanesType):
            element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def spread(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """One value in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(INDICES, None))


def call_llvm(builder: ir.IRBuilder, name: str, result: ir.Type, *args: ir.Value) -> ir.Value:
    """Call one of LLVM's intrinsic functions."""
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def common(*kinds: types.Type) -> LanesType | None:
    """The one kind of lanes among ``kinds``, if the rest are plain numbers."""
    rest = {kind for kind in kinds if not isinstance(kind, types.Number)}
    found = rest.pop() if len(rest) == 1 else None
    return found if isinstance(found, LanesType) else None


def as_lanes(
    context: Context, builder: ir.IRBuilder, kinds: Sequence[types.Type], values: Values
) -> list[ir.Value]:
    """``values`` as lanes of their common kind."""
    target = common(*kinds)
    return [context.cast(builder, v, kind, target) for v, kind in zip(values, kinds, strict=True)]


@lower_cast(types.Number, LanesType)
def _from_number(
    context: Context, builder: Builder, source: types.Number, target: LanesType, value: ir.Value
) -> ir.Value:
    return spread(builder, context.cast(builder, value, source, target.element))


def _binary(
    function: Callable[..., object], emit: Callable[..., ir.Value], compares: bool = False
) -> None:
    def result(a: types.Type, b: types.Type) -> types.Type | None:
        kind = common(a, b)
        return mask if kind and compares else kind

    def lower(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        return emit(builder, *as_lanes(context, builder, signature.args, args))

    type_callable(function)(lambda context: result)
    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *pair)(lower)


def _closed(
    function: Callable[..., object], kind: type, count: int, emit: Callable[..., ir.Value]
) -> None:
    """An operation whose operands and result are all of one kind."""
    typers: dict[int, Callable[..., object]] = {
        1: lambda a: a if isinstance(a, kind) else None,
        2: lambda a, b: a if isinstance(a, kind) and a == b else None,
    }
    type_callable(function)(lambda context: typers[count])
    lower_builtin(function, *[kind] * count)(lambda context, builder, _, args: emit(builder, *args))


def elementwise(name: str) -> Callable[..., ir.Value]:
    """An emitter for the LLVM intrinsic ``name`` on lanes."""

    def emit(builder: ir.IRBuilder, *args: ir.Value) -> ir.Value:
        suffix = f"v{WIDTH}{args[0].type.element.intrinsic_name}"
        return call_llvm(builder, f"llvm.{name}.{suffix}", args[0].type, *args)

    return emit


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in getattr(operator, _name), getattr(operator, f"i{_name}"):
        _binary(_function, lambda b, x, y, code=_code: getattr(b, code)(x, y, flags=FAST_MATH))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), lambda b, x, y, code=_code: b.fcmp_ordered(code, x, y), True)
_binary(operator.ne, lambda b, x, y: b.fcmp_unordered("!=", x, y), True)
_closed(operator.neg, LanesType, 1, lambda b, x: b.fneg(x))
_closed(abs, LanesType, 1, elementwise("fabs"))
_closed(operator.and_, MaskType, 2, lambda b, x, y: b.and_(x, y))
_closed(operator.or_, MaskType, 2, lambda b, x, y: b.or_(x, y))
_closed(operator.invert, MaskType, 1, lambda b, x: b.xor(x, ir.Constant(x.type, [1] * WIDTH)))
