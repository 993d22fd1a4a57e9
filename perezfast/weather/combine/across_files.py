"""One variable across all its files: its steps in order, and its values in our units."""

from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword, Message
from perezfast.units import IRRADIANCE, own_length, radiation_scale
from perezfast.weather.combine.lazy_array import Chunks, FileArray, Index, JoinedArray, conform
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.combine.tiles import joined_in_space
from perezfast.weather.formats.packing import Scaling
from perezfast.weather.providers.conventions import GENERIC
from perezfast.weather.providers.variables import attrs_of, is_radiation, secondary_conversion
from perezfast.weather.request import Request, Topic
from perezfast.weather.space.coordinates import Place, loaded
from perezfast.weather.time.calendars import DAY, duration_text
from perezfast.weather.time.intervals import Shown
from perezfast.weather.time.ordering import Rows, in_order
from perezfast.weather.time.steps import Steps

_DAYS_IN_MONTH = np.array([31, 28.0, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass
class JoinedVariable:
    """A variable ready to be read. ``rows`` says where in ``parts`` each step is."""

    parts: list[FileVariable]
    steps: Steps | None
    rows: Rows
    scalings: list[Scaling]
    per_step: np.ndarray | None = None  # a further factor, for totals over unequal intervals
    is_total: bool = False
    doubts: set[str] = field(default_factory=set)  # "label", "total" or "units": so far a guess
    notes: dict[Topic, Message] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)

    def report(self, request: Request) -> None:
        """Record how it is read, now that this is final."""
        for topic, note in self.notes.items():
            request.note(note, about=topic)
        for warning in self.warnings:
            request.warn(warning)

    @property
    def owner(self) -> np.ndarray:
        return self.rows.owner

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

    def stack(self, index: Index) -> JoinedArray | None:
        """The part at some positions as an unread array, if all of it is in files."""
        pieces = [
            FileArray(part.data, part.dims, scaling)
            for part, scaling in zip(self.parts, self.scalings, strict=True)
            if not isinstance(part.data, xr.Variable)
        ]
        if len(pieces) < len(self.parts) or not self.dims:
            return None
        sizes = self.place.sizes
        full = {d: index.get(d, np.arange(sizes.get(d, self.owner.size))) for d in self.dims}
        first = full[self.dims[0]]
        if not self.steps:
            return JoinedArray(pieces, np.zeros(first.size, int), full)
        return JoinedArray(
            pieces, self.owner[first], full | {self.steps.dim: self.rows.positions[first]}
        )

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
        for part, scaling in zip(self.parts, self.scalings, strict=True):
            if not isinstance(part.data, xr.Variable):
                whole = np.empty(part.data.shape, np.float32)
                part.data.read(tuple(slice(0, n) for n in whole.shape), scaling, whole)
                arrays.append((conform(xr.Variable(part.dims, whole), self.dims), Scaling()))
            else:
                arrays.append((conform(xr.Variable(part.dims, part.data.data), self.dims), scaling))
        cut = {dim: index[dim] for dim in self.dims if dim in index}
        if self.steps:
            starts = np.cumsum([0, *(part.shape[0] for part, _ in arrays)])
            order = starts[self.owner] + self.rows.positions
            cut[self.dims[0]] = order[cut.get(self.dims[0], slice(None))]
        if len(arrays) == 1:
            return _scaled(take(arrays[0][0], cut), arrays[0][1])
        return take(xr.Variable.concat([_scaled(*part) for part in arrays], self.dims[0]), cut)


def take(variable: xr.Variable, index: Index) -> xr.Variable:
    """``isel``, by slices where they serve: those copy nothing, and keep chunks."""
    keys: dict[str, np.ndarray | slice] = {}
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


def join(parts: list[FileVariable], request: Request, shown: Shown | None = None) -> JoinedVariable:
    """Join the parts of one variable in space and time, and work out its units."""
    parts = list(joined_in_space(parts, request))
    first, zero = parts[0], np.zeros(1, int)
    if first.clock is None:  # a fixed field, repeated in each file
        series = JoinedVariable(parts[:1], None, Rows(zero, zero, zero), [])
    else:
        _check_alike(parts)
        rows, steps, settled = in_order(parts, request, shown or Shown())
        series = JoinedVariable(parts, steps, rows, [])
    if not is_radiation(first.role):
        series.scalings = [Scaling(*_secondary_factors(part, request)) for part in series.parts]
        series.notes["variable"] = Message(
            f"{first.role} is {first.name}, in {first.units or attrs_of(first.role)['units']}"
        )
        return series
    series.notes["variable"] = Message(
        f"{first.role} is {first.name} (from ", _why(first, request), ")"
    )
    months = Message("each value is a month of a climatology (from its coordinate)")
    series.notes["time"] = settled.reason if settled else months
    if settled:
        series.doubts |= {settled.doubt} if settled.doubt else set()
        series.warnings += settled.warnings
    _scale_radiation(series, settled.total_over if settled else None, shown)
    return series


def _why(part: FileVariable, request: Request) -> Message:
    if part.role in (request.variables or ()):
        return Message(Keyword("variables"))
    if part.name.lower() == part.role:
        return Message("its name")
    is_listed = part.provider is not GENERIC and part.role in part.provider.variables
    return Message(f"the names of {part.provider.name}" if is_listed else "CF's standard names")


def _check_alike(parts: list[FileVariable]) -> None:
    first = parts[0]
    for part in parts[1:]:
        pair = f"{first.origin} and {part.origin} hold {first.role}"
        if not (part.clock and first.clock) or part.clock.calendar != first.clock.calendar:
            raise InputError(f"{pair} in different calendars: run each on its own")
        if is_radiation(part.role) and part.provider.name != first.provider.name:
            raise InputError(f"{pair} from different providers: run each on its own")


def _scale_radiation(series: JoinedVariable, total_over: int | None, shown: Shown | None) -> None:
    steps = series.steps
    assert steps is not None
    for number, part in enumerate(series.parts):
        if part.units is None:
            # Columns of a table that have pvlib's names have its units. Nothing else is assumed.
            if not (part.stated.get("table") and steps.kind == "hourly"):
                series.doubts.add("units")
            series.parts[number] = replace(
                part, units=IRRADIANCE, units_from=Message("pvlib's names")
            )
    first, units = series.first, [part.units or "" for part in series.parts]
    lengths = steps.lengths if steps.calendar else _DAYS_IN_MONTH[steps.stamps - 1] * DAY
    seconds = np.full(lengths.size, total_over) if total_over else lengths
    factors = [radiation_scale(each) for each in units]
    totals = np.array([is_total for _, is_total in factors])
    series.is_total = bool(totals.any())
    if series.is_total and not seconds.all():
        raise InputError(
            f"{first.name} is a total ({first.units}), which an instant cannot have: set ",
            *(Keyword("label"), " (start, center or end)"),
        )
    if series.is_total and seconds.min() != seconds.max():
        series.per_step = np.where(totals[series.owner], seconds[0] / seconds, 1)
    for each in set(units) if steps.kind == "monthly" else ():
        if ((own := own_length(each, lengths)) != 1).any():
            own = np.where((np.array(units) == each)[series.owner], own, 1)
            series.per_step = own if series.per_step is None else series.per_step * own
    series.scalings = [
        Scaling(float(scale / seconds[0]) if is_total else scale, is_light=True)
        for scale, is_total in factors
    ]
    kind, why = "a mean flux", first.units_from
    if series.is_total and total_over:
        kind = f"a mean of totals over {duration_text(total_over)}"
    elif series.is_total:
        kind = "each month's total" if steps.kind == "monthly" else "a total"
    if shown and shown.total_over is not None:
        why = Message(why, f", and {shown.why}")
    series.notes["units"] = Message(f"{first.role} is {kind} in {first.units} (from ", why, ")")


def _secondary_factors(part: FileVariable, request: Request) -> tuple[float, float]:
    ours = attrs_of(part.role)["units"]
    fix = Message("give its units, as in ", Keyword("units", {part.role: ours}))
    factors = secondary_conversion(part.role, part.units)
    if factors is None:
        raise InputError(f"{part.name} has unknown units {part.units!r}: ", fix)
    if part.units is None and part.role not in ("albedo", "altitude"):
        if part.name != part.role:
            raise InputError(f"{part.name} has no units: ", fix)
        if not part.stated.get("table"):
            request.warn(f"{part.name} has no units, and is taken as {ours}: ", fix)
    return factors
