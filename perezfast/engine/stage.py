"""Stages: pieces of physics that the engine calls by address.

Each is compiled on its own when first used, so a model is written once and no combination of
models needs its own compile.

A stage is a function of ``(work, own, step)`` (see ``layout.py``) and then of its constants, each
annotated as ``float``, ``bool``, ``int`` (such as a row's number) or ``Floats`` (a table). A table
that other constants follow gives its length, as ``Annotated[Floats, 57]``. Called from Python with
its constants, a stage returns the ``Call`` that a program lists.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import cached_property
from importlib import import_module
from typing import Annotated, Concatenate, Generic, NamedTuple, ParamSpec, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.core.typing import Signature

from perezfast.engine.jit import Builder, Context, Intrinsic, Typed, Values, callback, inline
from perezfast.engine.memory import as_addresses, as_constants, as_rows
from perezfast.engine.types import Floats, Rows

P = ParamSpec("P")

_SIGNATURE = types.none(*[types.intp] * 6)
_SCALARS = {float: types.float32, int: types.intp, bool: types.boolean}


class Call(NamedTuple):
    """A stage with its constants. It works on the rows of ``plane``, or adds to sum ``total``."""

    stage: "Stage[...]"
    params: tuple[float, ...] = ()
    plane: int = 0
    total: int | None = None
    substep: int = 0
    by_latitude: bool = False  # see latitude_cache.py

    def constant(self, name: str) -> float:
        """The value of the constant ``name``."""
        return self.params[self.stage.places[name]]


class Stage(Generic[P]):
    """A function for one block of cells, looped over a list of blocks."""

    def __init__(self, function: Callable[Concatenate[Rows, Rows, Floats, P], None]) -> None:
        self.module, self.name = function.__module__, function.__name__
        self.__doc__ = function.__doc__
        self.body = inline(function)
        constants = list(inspect.signature(function).parameters.values())[3:]
        self._signature = inspect.Signature(constants)
        self.places: dict[str, int] = {}  # of each constant, among a call's float32 params
        place = 0
        for constant in constants:
            self.places[constant.name], kind = place, constant.annotation
            place += get_args(kind)[1] if get_origin(kind) is Annotated else 1

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Call:
        params: list[float] = []
        for name, value in self._signature.bind(*args, **kwargs).arguments.items():
            assert len(params) == self.places[name], f"the table before {name} has another length"
            params.extend(value if isinstance(value, Iterable) else [value])
        return Call(self, tuple(params))

    def _unpacker(self) -> Callable[[Rows, Rows, Floats, Floats], tuple]:
        """The instruction that gives all the function's arguments, from a pointer to the params."""
        kinds = [_SCALARS.get(each.annotation) for each in self._signature.parameters.values()]
        places = list(self.places.values())

        @Intrinsic[[Rows, Rows, Floats, Floats], tuple].of
        def arguments(
            _: object, work: types.Type, own: types.Type, step: types.Type, params: types.Type
        ) -> Typed:
            result = types.Tuple([work, own, step, *(kind or params for kind in kinds)])

            def generate(
                context: Context, builder: Builder, signature: Signature, args: Values
            ) -> ir.Value:
                values = list(args[:3])
                for kind, place in zip(kinds, places, strict=True):
                    value = builder.gep(args[3], [ir.IntType(64)(place)])
                    if kind:
                        value = builder.load(value)
                        value.set_metadata("invariant.load", builder.module.add_metadata([]))
                        value = context.cast(builder, value, types.float32, kind)
                    values.append(value)
                return context.make_tuple(builder, result, values)

            return result(work, own, step, params), generate

        return arguments

    def compile(self, *, cached: bool = True) -> CFunc:
        body: Callable[..., None] = self.body
        arguments = self._unpacker()

        def loop(blocks: int, count: int, work: int, own: int, step: int, params: int) -> None:
            for i in range(count):
                block = as_addresses(blocks)[i]
                rows = as_rows(block + work), as_rows(block + own)
                body(*arguments(rows[0], rows[1], as_constants(step), as_constants(params)))

        # The name tells this loop from the other stages', to the linker and in the cache.
        loop.__module__, loop.__qualname__ = self.module, f"{self.name}_stage"
        return callback(loop, _SIGNATURE, cached=cached)

    @cached_property
    def compiled(self) -> CFunc:
        return self.compile()

    def __repr__(self) -> str:
        return f"{self.module}.{self.name}"

    def __reduce__(self) -> tuple[Callable[[str, str], "Stage[...]"], tuple[str, str]]:
        return _find, (self.module, self.name)


def _find(module: str, name: str) -> "Stage[...]":
    return getattr(import_module(module), name)


def stage(function: Callable[Concatenate[Rows, Rows, Floats, P], None]) -> Stage[P]:
    """Make ``function`` a stage."""
    return Stage(function)


@Intrinsic[[int, tuple[int, int, int, int, int, int]], None].of
def call_stage(_: object, address: types.Type, arguments: types.Type) -> Typed:
    """Call the compiled stage at ``address`` with a tuple of six integers."""

    def generate(
        context: Context, builder: Builder, signature: Signature, args: Values
    ) -> ir.Value:
        kind = ir.FunctionType(ir.VoidType(), [args[0].type] * 6)
        values = [builder.extract_value(args[1], i) for i in range(6)]
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.intp, types.UniTuple(types.intp, 6)), generate
