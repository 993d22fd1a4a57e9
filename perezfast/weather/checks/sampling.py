"""A small piece of a variable, beside the light that reaches the top of the atmosphere there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

from perezfast.weather.combine.across_files import Series, take
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.time.calendars import DAY, J2000, Calendar, real_seconds
from perezfast.weather.time.steps import Steps

BRIGHTEST_SUN = 1415.0  # W m-2, at perihelion
_INFLATED = 1_000_000  # values read for a sample, unless one block of the file is larger
_KEPT = 3000  # values
_STEPS = 240


@dataclass(frozen=True)
class Sample:
    """Values over (step, cell)."""

    values: np.ndarray
    steps: Steps
    lat: np.ndarray
    lon: np.ndarray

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


def native_block(series: Series) -> dict[str, int]:
    """The shape of what has to be inflated to get one value."""
    first = series.first
    if isinstance(first.data, xr.Variable):
        return {}
    return dict(zip(first.dims, first.data.native, strict=True))


def samples(series: Series, index: Index) -> Iterator[Sample]:
    """Pieces from all over the part at ``index``, the middle first. Each costs about a block."""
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
    count = min(count, _STEPS, full[time].size)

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


def _sample(series: Series, index: dict[str, np.ndarray]) -> Sample:
    assert series.steps
    time, place = series.steps.dim, series.place
    count = index[time].size
    cells = max(_KEPT // count, 1)
    # More than are kept, to find the land among the sea.
    side = math.ceil((16 * cells) ** (1 / max(len(place.spatial), 1)))
    for dim in place.spatial:
        index[dim] = index[dim][:: -(-index[dim].size // side)]
    values = series.values(index, now=True).values.reshape(count, -1)
    values = np.where(np.isinf(values), np.nan, values)
    present = np.flatnonzero(np.isfinite(values).any(axis=0))
    present = present[:: max(-(-present.size // cells), 1)]
    sizes = {dim: index[dim].size for dim in place.spatial}
    lat, lon = (take(v, index).set_dims(sizes).values.ravel() for v in (place.lat, place.lon))
    return Sample(values[:, present], series.steps[index[time]], lat[present], lon[present])
