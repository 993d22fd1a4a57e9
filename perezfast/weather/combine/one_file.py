"""One dataset or file, taken apart into variables that each know their time, place and units."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword, Message, Part
from perezfast.weather.checks.findings import RuledOut
from perezfast.weather.formats.array_readers import ArrayReader, VariableReader
from perezfast.weather.formats.xarray_internals import in_memory
from perezfast.weather.providers.conventions import provider_of
from perezfast.weather.providers.provider import HOUR, Provider, Stated
from perezfast.weather.providers.variables import choose, is_radiation, stated_of, units_of
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import Place, Unlocated, find_axis, locate
from perezfast.weather.time.axes import TimeAxis, in_line, months_of, time_axis_of
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import LABEL_CHOICES

__all__ = ["FileVariable", "TimeAxis", "if_usable", "time_axis_of", "variables_in"]


@dataclass(frozen=True)
class FileVariable:
    """One variable of one input."""

    role: str
    name: str
    origin: str
    provider: Provider
    units: str | None
    units_from: Message
    stated: Stated
    clock: TimeAxis | None
    place: Place
    dims: tuple[str, ...]  # as stored, under our names
    data: ArrayReader | xr.Variable
    attrs: Mapping[str, object]  # those that are passed on


@contextmanager
def if_usable(role: str, request: Request, is_needed: bool = False) -> Iterator[None]:
    """Around work on one variable. A fault in one that nobody needs or named is only a warning."""
    named = {
        *(request.variables or ()),
        *(request.units if isinstance(request.units, dict) else ()),
    }
    try:
        yield
    except InputError as error:
        if is_needed or role in named or isinstance(error, RuledOut):
            raise
        request.warn(f"{role} is left out, because ", error.message)


def variables_in(
    dataset: xr.Dataset,
    origin: str,
    request: Request,
    reader_of: Callable[[str], ArrayReader | xr.Variable] | None = None,
) -> list[FileVariable]:
    """The useful variables of a dataset, with no values read."""
    lined = in_line(dataset)
    if lined is not dataset and lined.sizes != dataset.sizes:
        reader_of = None
    provider = provider_of(lined, (request.variables or {}).get("ghi"))
    chosen = choose(lined, provider, request)
    file, parts = _File(lined, origin, provider, request, reader_of), []
    for role, name in chosen.items():
        with if_usable(role, request, role == "ghi" or ("ghi" not in chosen and role == "bhi")):
            parts.append(file.variable(role, name))
    return parts


def _is_forecast(clock: TimeAxis | None, stated: Stated, units: str | None) -> bool:
    """Whether totals reach further from their start than those of any reanalysis do."""
    if not clock or clock.references is None or clock.bounds is not None or "interval" in stated:
        return False
    return str(units).startswith("J") and bool((clock.stamps - clock.references).max() > DAY)


class _File:
    """A dataset, with what its variables share worked out once."""

    def __init__(
        self,
        dataset: xr.Dataset,
        origin: str,
        provider: Provider,
        request: Request,
        reader_of: Callable[[str], ArrayReader | xr.Variable] | None,
    ) -> None:
        self.dataset, self.origin, self.provider = dataset, origin, provider
        self.request, self.reader_of = request, reader_of
        self._axes: dict[tuple[Hashable, ...], TimeAxis | None] = {}
        self._places: dict[tuple[tuple[Hashable, int], ...], tuple[Place, dict[str, str]]] = {}

    def variable(self, role: str, name: str) -> FileVariable:
        dataset, variable = self.dataset, self.dataset.variables[name]
        if variable.dtype.kind not in "fiub" or not variable.size:
            raise InputError(f"{name} holds no numbers: give it numeric values")
        if variable.dims not in self._axes:
            self._axes[variable.dims] = time_axis_of(dataset, variable.dims)
        clock = self._axes[variable.dims]
        if "month" in variable.dims and clock and clock.dim not in variable.dims:
            clock = months_of(dataset["month"].variable)  # a climatology beside dated radiation
        timed = clock is not None and clock.dim in (None, *variable.dims) and role != "altitude"
        if is_radiation(role) and not timed:
            raise InputError(
                f"{name} has no dates: give it a time coordinate, or month (1-12) for a climatology"
            )
        sizes = {
            dim: size
            for dim, size in variable.sizes.items()
            if dim not in (clock and clock.dim, "expver")
            and not (size == 1 and re.match("height|lev|surface", str(dim)))
        }
        stated = stated_of(dataset, variable, self.provider)
        is_long = stated.get("resampled", "").startswith(("day", "mon"))
        if (
            is_long
            and clock
            and (np.diff(clock.stamps) > 0).all()
            and (np.diff(clock.stamps) < DAY // 2).any()
        ):
            del stated["resampled"], stated["method"]  # that was done to another variable
        units, units_from = units_of(role, name, variable, self.provider, self.request)
        if self.provider.may_accumulate == "totals" and _is_forecast(clock, stated, units):
            stated.setdefault("accumulated", "forecast")
        if (key := tuple(sizes.items())) not in self._places:
            try:
                self._places[key] = self._place(sizes, role, clock)
            except Unlocated as error:
                if role != "ghi" or not clock:
                    raise
                raise InputError(error.message, *self._also_lacks(clock, stated, units)) from None
        place, renames = self._places[key]
        if clock and clock.dim:
            renames = renames | {clock.dim: "time" if clock.calendar else "month"}
        data: ArrayReader | xr.Variable = variable
        if self.reader_of:
            data = self.reader_of(name)
        elif variable.chunks is None and not in_memory(variable):
            data = VariableReader(variable, self.origin)
        return FileVariable(
            *(role, name, self.origin, self.provider, units, units_from, stated),
            clock if timed else None,
            place,
            tuple(renames.get(str(dim), str(dim)) for dim in variable.dims),
            data,
            {key: variable.attrs[key] for key in ("ground_shielded",) if key in variable.attrs},
        )

    def _place(
        self, sizes: Mapping[Hashable, int], role: str, clock: TimeAxis | None
    ) -> tuple[Place, dict[str, str]]:
        dataset, request = self.dataset, self.request
        given = {"lat": request.lat, "lon": request.lon}
        if is_radiation(role):
            key = self._grid_key(sizes)
            if key is None or key not in request.places:
                request.places[key] = locate(dataset, sizes, given)
                self._note_place(request.places[key][0])
            return request.places[key]
        # A site's lat= and lon= do not move a grid of temperatures that comes with it.
        for position in given, {}:
            with suppress(InputError):
                return locate(dataset, sizes, position)
        # A field may lack dimensions of the grid: it is then the same all along them.
        wider = (v.sizes for v in dataset.data_vars.values() if set(sizes) < set(v.dims))
        widest = max(wider, key=len, default=sizes)
        return locate(
            dataset, {d: n for d, n in widest.items() if d != (clock and clock.dim)}, given
        )

    def _grid_key(self, sizes: Mapping[Hashable, int]) -> object:
        """Equal for two files with the same plain grid of latitudes and longitudes. Else None."""
        variables = self.dataset.variables
        if set(sizes) not in ({"lat", "lon"}, {"latitude", "longitude"}):
            return None
        of_space = [k for k, v in variables.items() if v.dims and sizes.keys() >= set(v.dims)]
        if {k for k in of_space if k in self.dataset.coords} != set(sizes):
            return None
        axes = [(dim, variables[dim].values) for dim in sizes]
        return tuple((dim, values.dtype.str, values.tobytes()) for dim, values in axes)

    def _note_place(self, place: Place) -> None:
        if "place" in self.request.notes.values():
            return
        why: Part = "the input's coordinates"
        if self.request.lat is not None or self.request.lon is not None:
            why = Message(Keyword("lat"), " and ", Keyword("lon"))
        elif find_axis(self.dataset, "lat", mapped=False) is None:
            why = "the grid mapping"
        self.request.note(f"the place is {place.extent()} (from ", why, ")", about="place")

    def _also_lacks(self, clock: TimeAxis, stated: Stated, units: str | None) -> list[Part]:
        """The errors that would come next, so that one message names all."""
        request, gaps = self.request, np.diff(np.sort(clock.stamps))
        is_subdaily = bool(clock.calendar and gaps.size and gaps.min() < DAY - HOUR)
        known = request.label, request.accumulated, self.provider.label, stated.get("label")
        lacking: list[Part] = []
        if is_subdaily and clock.bounds is None and not any(known):
            lacking += ["; say where a time stamp lies in its interval with ", LABEL_CHOICES]
        if units is None and not (is_subdaily and stated.get("table")):
            lacking += ["; and give the radiation's ", Keyword("units")]
        return lacking
