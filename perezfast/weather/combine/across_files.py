"""One variable across all its files: its steps in order, and its values in our units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.units import radiation_scale
from perezfast.weather.combine.lazy_array import Chunks, Index, Piece, Stack, conform
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.formats.array_readers import Scaling
from perezfast.weather.providers.conventions import ERA5
from perezfast.weather.providers.variables import attrs_of, is_radiation, secondary_conversion
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import Place, loaded
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.intervals import settle
from perezfast.weather.time.steps import Steps

_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass
class JoinedVariable:
    """A variable ready to be read. Step ``i`` is at ``positions[i]`` in ``parts[owner[i]]``."""

    parts: list[FileVariable]
    steps: Steps | None
    owner: np.ndarray
    positions: np.ndarray
    scalings: list[Scaling]
    per_step: np.ndarray | None = None  # a further factor, for totals over unequal intervals
    is_total: bool = False

    @property
    def layers(self) -> list[FileVariable]:
        return self.parts

    @property
    def first(self) -> FileVariable:
        return self.parts[0]

    @property
    def place(self) -> Place:
        return self.first.place

    @property
    def dims(self) -> tuple[str, ...]:
        own = tuple(dim for dim in self.place.sizes if dim in self.first.dims)
        return (self.steps.dim, *own) if self.steps else own

    def stack(self, index: Index) -> Stack | None:
        """The part at some positions as an unread array, if all of it is in files."""
        pieces = [
            Piece(layer.data, layer.dims, scaling)
            for layer, scaling in zip(self.parts, self.scalings, strict=True)
            if not isinstance(layer.data, xr.Variable)
        ]
        if len(pieces) < len(self.parts) or not self.dims:
            return None
        sizes = self.place.sizes
        full = {d: index.get(d, np.arange(sizes.get(d, self.owner.size))) for d in self.dims}
        first = full[self.dims[0]]
        if not self.steps:
            return Stack(pieces, np.zeros(first.size, int), full)
        return Stack(pieces, self.owner[first], full | {self.steps.dim: self.positions[first]})

    def values(self, index: Index, chunks: Chunks | None = None, now: bool = False) -> xr.Variable:
        """The part at some positions: lazy, unless the input was in memory or it is wanted now."""
        stack = self.stack(index)
        if stack and now:
            variable = xr.Variable(stack.dims, stack[:])
        elif stack:
            own = stack.chunks()
            fits = chunks and all(sum(chunks.get(d, ())) == sum(own[d]) for d in own)
            variable = stack.lazy(chunks if chunks and fits else own)
        else:
            variable = self._joined(index)
        if self.per_step is not None:
            factors = self.per_step[index.get(self.dims[0], slice(None))]
            variable = variable * xr.Variable(self.dims[0], factors.astype(np.float32))
        return loaded(variable) if now else variable

    def _joined(self, index: Index) -> xr.Variable:
        arrays = []
        for layer, scaling in zip(self.parts, self.scalings, strict=True):
            if not isinstance(layer.data, xr.Variable):
                whole = np.empty(layer.data.shape, np.float32)
                layer.data.read(tuple(slice(0, n) for n in whole.shape), scaling, whole)
                arrays.append((conform(xr.Variable(layer.dims, whole), self.dims), Scaling()))
            else:
                arrays.append(
                    (conform(xr.Variable(layer.dims, layer.data.data), self.dims), scaling)
                )
        cut = {dim: index[dim] for dim in self.dims if dim in index}
        if self.steps:
            starts = np.cumsum([0, *(part.shape[0] for part, _ in arrays)])
            order = starts[self.owner] + self.positions
            cut[self.dims[0]] = order[cut.get(self.dims[0], slice(None))]
        if len(arrays) == 1:
            return _scaled(take(arrays[0][0], cut), arrays[0][1])
        return take(xr.Variable.concat([_scaled(*part) for part in arrays], self.dims[0]), cut)


def take(variable: xr.Variable, index: Index) -> xr.Variable:
    """``isel``, by slices where they serve: those copy nothing, and keep chunks."""
    keys: dict[str, Any] = {}
    for dim, positions in index.items():
        if dim not in variable.dims:
            continue
        if (np.diff(positions) != 1).any():
            keys[dim] = positions
        elif len(positions) < variable.sizes[dim]:
            keys[dim] = slice(int(positions[0]), int(positions[-1]) + 1)
    return variable.isel(keys) if keys else variable


def _scale_block(values: np.ndarray, scale: float, offset: float) -> np.ndarray:
    out = np.empty(values.shape, np.float32)
    if offset and scale == 1:
        return np.add(values, np.float64(offset), out=out, casting="unsafe")
    np.multiply(values, np.float64(scale), out=out, casting="unsafe")
    return np.add(out, offset, out=out) if offset else out


def _scaled(variable: xr.Variable, scaling: Scaling) -> xr.Variable:
    factors = scaling.scale, scaling.offset
    if factors == (1, 0) and variable.dtype == np.float32:
        return variable
    if variable.chunks is None:
        return xr.Variable(variable.dims, _scale_block(variable.values, *factors))
    meta = np.empty((0,) * variable.ndim, np.float32)
    return xr.Variable(variable.dims, variable.data.map_blocks(_scale_block, *factors, meta=meta))


def join(parts: list[FileVariable], request: Request) -> JoinedVariable:
    """Join the parts of one variable in time, and work out its units."""
    first = parts[0]
    if first.clock is None:  # a fixed field, repeated in each file
        parts = parts[:1]
        steps, owner, positions = None, np.zeros(1, int), np.zeros(1, int)
    else:
        _check_alike(parts)
        steps, owner, positions = settle(parts, request)
    series = JoinedVariable(parts, steps, owner, positions, [])
    if is_radiation(first.role):
        _scale_radiation(series, request)
    else:
        series.scalings = [Scaling(*_secondary_factors(layer, request)) for layer in parts]
    return series


def _check_alike(parts: list[FileVariable]) -> None:
    first = parts[0]
    for layer in parts[1:]:
        pair = f"{first.origin} and {layer.origin} hold {first.role}"
        if layer.place.sizes != first.place.sizes or not layer.place.same_cells(first.place):
            raise InputError(f"{pair} on different grids: run each grid on its own")
        if not (layer.clock and first.clock) or layer.clock.calendar != first.clock.calendar:
            raise InputError(f"{pair} in different calendars: run each on its own")
        if layer.provider is not first.provider:
            raise InputError(f"{pair} from different providers: run each on its own")


def _scale_radiation(series: JoinedVariable, request: Request) -> None:
    steps, first = series.steps, series.first
    assert steps is not None
    per_day = steps.kind == "monthly" and first.provider is ERA5 and request.units is None
    if per_day:
        seconds = np.full(steps.stamps.size, DAY)
    else:
        seconds = steps.lengths if steps.calendar else _DAYS_IN_MONTH[steps.stamps - 1] * DAY
    factors = [radiation_scale(layer.units or "") for layer in series.parts]
    totals = np.array([is_total for _, is_total in factors])
    series.is_total = bool(totals.any())
    if series.is_total and not seconds.all():
        raise InputError(
            f"{first.name} is a total ({first.units}), which an instant cannot have: "
            "set label='start', 'center' or 'end'"
        )
    if series.is_total and steps.kind == "monthly" and not per_day and request.units is None:
        request.note(f"{first.name} is taken as each month's total, since its units name no day")
    if series.is_total and seconds.min() != seconds.max():
        series.per_step = np.where(totals[series.owner], seconds[0] / seconds, 1)
    series.scalings = [
        Scaling(float(scale / seconds[0]) if is_total else scale, is_light=True)
        for scale, is_total in factors
    ]
    kind = "a mean flux" if not series.is_total else "a day's total" if per_day else "a total"
    why = "units=" if request.units else "its attributes"
    request.note(f"{first.role} is {first.name}, {kind} in {first.units} (from {why})")


def _secondary_factors(layer: FileVariable, request: Request) -> tuple[float, float]:
    ours = attrs_of(layer.role)["units"]
    fix = f"set units={{{layer.role!r}: ...}}"
    factors = secondary_conversion(layer.role, layer.units)
    if factors is None:
        raise InputError(f"unknown units {layer.units!r} for {layer.name}: {fix}, such as {ours!r}")
    if layer.units is None and layer.role not in ("albedo", "altitude"):
        if layer.name != layer.role:
            raise InputError(f"{layer.name} has no units: {fix}, such as {ours!r}")
        if not layer.stated.get("table"):
            request.warn(f"{layer.name} has no units, and is taken as {ours}: {fix} to settle it")
    request.note(f"{layer.role} is {layer.name}, in {layer.units or ours}")
    return factors


Series = JoinedVariable
