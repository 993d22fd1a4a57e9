"""A small piece of a variable, beside the extraterrestrial irradiance there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import xarray as xr

from perezfast.weather.combine.across_files import JoinedVariable, take
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.time.calendars import DAY, J2000, Calendar, real_seconds
from perezfast.weather.time.steps import Steps

BRIGHTEST_SUN = 1415.0  # W m-2, at perihelion
_INFLATED = 1_000_000  # values read for a sample, unless one block of the file is larger
_KEPT = 3000  # values
_STEPS = 240
_FEW_FILES = 12


@dataclass(frozen=True)
class Sample:
    """Values over (step, cell)."""

    values: np.ndarray
    steps: Steps
    lat: np.ndarray
    lon: np.ndarray
    index: Index | None = None
    """The positions that were read."""
    cells: np.ndarray | None = None
    """Those of their cells that are kept."""

    @cached_property
    def top(self) -> np.ndarray:
        """``ceiling`` over the steps themselves, finely enough for their length."""
        is_short = self.steps.calendar and self.steps.lengths.max() <= 3600
        return self.ceiling(points=4 if is_short else 24)

    @property
    def extraterrestrial(self) -> np.ndarray:
        """``top``, at the sun's true distance."""
        anomaly = 2 * np.pi * ((self.bounds[:, :1] - J2000) / DAY - 2.5) / 365.26
        return self.top * (1361 / BRIGHTEST_SUN) * (1 + 0.0334 * np.cos(anomaly))

    @property
    def days(self) -> float:
        """How many days of weather the sample stands for."""
        has_sun = (np.isfinite(self.values) & (self.top > 0)).any(axis=1)
        if self.steps.kind == "monthly":
            return 30.0 * has_sun.sum()
        middles = self.steps.middles[has_sun]
        days = np.unique(middles // DAY).size
        return 0.5 if not days or (self.steps.kind == "hourly" and middles.size < 6) else days

    @property
    def seconds(self) -> int:
        """The usual length of a step. An instant of a model or a satellite counts as an hour."""
        if not self.steps.calendar:
            return 30 * DAY
        return int(np.median(self.steps.lengths)) or 3600

    def where(self, keep: np.ndarray) -> "Sample":
        """Some of the steps."""
        time = self.steps.dim
        index = self.index and {**self.index, time: self.index[time][keep]}
        return replace(self, values=self.values[keep], steps=self.steps[keep], index=index)

    def ceiling(self, bounds: np.ndarray | None = None, points: int = 4) -> np.ndarray:
        """About the most that a level plane can get, over the steps or other ``bounds``."""
        from perezfast.kernels.ephemeris import sun_terms

        start, end = (self.bounds if bounds is None else bounds).T
        seconds = start + (end - start) * ((np.arange(points) + 0.5) / points)[:, None]
        terms = sun_terms((seconds.ravel() - J2000) / DAY)
        hour, declination = (x.reshape(points, -1, 1).astype(np.float32) for x in terms)
        lat, lon = (np.radians(x, dtype=np.float32) for x in (self.lat, self.lon))
        up = np.sin(lat) * np.sin(declination) + np.cos(lat) * np.cos(declination) * np.cos(
            hour + lon
        )
        return BRIGHTEST_SUN * np.maximum(up, 0).mean(axis=0)

    @property
    def bounds(self) -> np.ndarray:
        """In seconds of the real calendar. A month is its middle day."""
        steps = self.steps
        if steps.calendar is None:
            middles = Calendar().month_starts(steps.stamps + 359) + 15 * DAY
            return middles[:, None] + [0, DAY]
        bounds = steps.bounds
        if steps.kind == "monthly":
            bounds = steps.middles[:, None] + [0, DAY]
        return bounds + (real_seconds(steps.middles, steps.calendar) - steps.middles)[:, None]


def daily_extraterrestrial(seconds: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """About the mean irradiance above the atmosphere, over (real day, latitude)."""
    days = Steps(seconds, seconds[:, None] + [0, DAY], Calendar())
    return Sample(np.empty((len(seconds), 0)), days, lat, np.zeros_like(lat)).extraterrestrial


def native_block(series: JoinedVariable) -> dict[str, int]:
    """The shape of what has to be inflated to get one value."""
    first = series.first
    if isinstance(first.data, xr.Variable):
        return {}
    return dict(zip(first.dims, first.data.native, strict=True))


def samples(series: JoinedVariable, index: Index, steps: int = 1) -> Iterator[Sample]:
    """Pieces from all over the part at ``index``, the middle first. Each costs about a block.

    A piece has at least so many consecutive ``steps``, if there are that many.
    """
    assert series.steps
    time, place = series.steps.dim, series.place
    sizes = {time: series.owner.size, **place.sizes}
    full = {dim: index.get(dim, np.arange(sizes[dim])) for dim in series.dims}
    stack = series.stack(full)
    edges = {d: stack.edges(d) if stack else np.array([0, p.size]) for d, p in full.items()}
    for dim in set(full) - {time, *place.spatial}:
        edges[dim] = np.array([0, 1])
    native = native_block(series)
    count = native.get(time, 1) * max(1, _INFLATED // math.prod(native.values()))
    count = min(max(min(count, _STEPS), steps), full[time].size)

    seen = set()
    shares = (0.5, 0.3, 0.7, 0.1, 0.9)
    for *where, when in product(*[shares] * len(place.spatial), (0.5, 0.0, 0.75)):
        part = dict.fromkeys(full, (0, 1))
        for dim, share in zip(place.spatial, where, strict=True):
            block = int((edges[dim].size - 1) * share)
            part[dim] = (edges[dim][block], edges[dim][block + 1])
        first = int((full[time].size - count) * when)
        if stack:
            first = edges[time][np.searchsorted(edges[time], first, "right") - 1]
        part[time] = (first, first + count)
        if (key := tuple(part.values())) not in seen:
            seen.add(key)
            yield _sample(series, {dim: full[dim][slice(*part[dim])] for dim in full})


def overview(series: JoinedVariable, index: Index) -> Sample | None:
    """Steps from all through the part at ``index``, if that costs no more than a piece does."""
    assert series.steps
    time, place = series.steps.dim, series.place
    sizes = {time: series.owner.size, **place.sizes}
    full = {dim: index.get(dim, np.arange(sizes[dim])) for dim in series.dims}
    if is_lazy(series):
        return None
    if not all(isinstance(part.data, xr.Variable) for part in series.parts):
        stored = sum(math.prod(part.data.shape) for part in series.parts)
        if stored > _INFLATED or len(series.parts) > _FEW_FILES:
            return None
    for dim in set(full) - {time, *place.spatial}:
        full[dim] = full[dim][:1]
    count = max(_KEPT // math.prod(full[dim].size for dim in place.spatial), _STEPS)
    if (size := full[time].size) > count:
        # Steps of the golden ratio fall on every hour and season, where a stride would not.
        shares = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
        full[time] = full[time][np.unique((shares * size).astype(int))]
    return _sample(series, full)


def is_lazy(series: JoinedVariable) -> bool:
    """Whether the values come from the user's own dask graph, whose cost is unknown."""
    return any(isinstance(part.data, xr.Variable) and part.data.chunks for part in series.parts)


def beside(sample: Sample, lead: JoinedVariable, other: JoinedVariable) -> np.ndarray | None:
    """Another variable at a sample's steps and cells, or None if it has others."""
    assert sample.index is not None
    if not other.place.same_cells(lead.place) or not set(other.dims) <= set(lead.dims):
        return None
    time, index = sample.steps.dim, dict(sample.index)
    if any(lead.place.sizes[dim] != other.place.sizes[dim] for dim in set(other.dims) - {time}):
        return None
    is_there = np.ones(len(sample.values), bool)
    if other.steps:
        theirs, ours = other.steps.middles, sample.steps.middles
        found = np.searchsorted(theirs, ours).clip(max=theirs.size - 1)
        if not (is_there := theirs[found] == ours).any():
            return None
        index[time] = found[is_there]
    sizes = {dim: index[dim].size for dim in lead.dims}
    read = _read(other, {dim: index[dim] for dim in other.dims}).set_dims(sizes).values
    values = np.full(sample.values.shape, np.nan, np.float32)
    values[is_there] = read.reshape(sizes[time], -1)[:, sample.cells]
    return np.where(np.isinf(values), np.nan, values)


def _read(series: JoinedVariable, index: Index) -> xr.Variable:
    """Scattered steps of a file are read as one run, and picked from that."""
    steps = index.get("time")
    if steps is None or isinstance(series.first.data, xr.Variable):
        return series.values(index, now=True)
    run = np.arange(steps[0], steps[-1] + 1)
    return series.values({**index, "time": run}, now=True)[steps - steps[0]]


def _sample(series: JoinedVariable, index: dict[str, np.ndarray]) -> Sample:
    assert series.steps
    time, place = series.steps.dim, series.place
    count = index[time].size
    cells = max(_KEPT // count, 1)
    # More than are kept, to find the land among the sea.
    side = math.ceil((16 * cells) ** (1 / max(len(place.spatial), 1)))
    for dim in place.spatial:
        index[dim] = index[dim][:: -(-index[dim].size // side)]
    values = _read(series, index).values.reshape(count, -1)
    values = np.where(np.isinf(values), np.nan, values)
    present = np.flatnonzero(np.isfinite(values).any(axis=0))
    present = present[:: max(-(-present.size // cells), 1)]
    sizes = {dim: index[dim].size for dim in place.spatial}
    lat, lon = (take(v, index).set_dims(sizes).values.ravel() for v in (place.lat, place.lon))
    steps = series.steps[index[time]]
    return Sample(values[:, present], steps, lat[present], lon[present], index, present)
