"""The passes over the input that a job needs: one, unless a best plane must be known first."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from perezfast.engine import layout as at
from perezfast.errors import InputError, Keyword
from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.program import Array
from perezfast.jobs.execution.recipe import Recipe
from perezfast.jobs.execution.timeline import durations, months_of_year, weighted
from perezfast.jobs.models import optimum
from perezfast.jobs.models.planes import Mounter, Plane
from perezfast.jobs.outputs import OUTPUTS
from perezfast.jobs.periods import Periods, Watchful
from perezfast.surfaces import OptimalTilt, Surface
from perezfast.weather.time.steps import Steps

# Up to these sizes, the sums of all candidates are kept for each period, and one pass is enough.
_MOST_PERIODS, _MOST_BYTES = 25, 2**30
_SEARCH_BYTES = 4e9  # several copies are held while they are added up


class Found(NamedTuple):
    """A job's numbers, without labels."""

    rows: Array
    """(row, period, *cells). Where steps were averaged, a last row holds the coverage."""
    factors: np.ndarray | None
    """What radiation in ``rows`` must still be multiplied by, if anything."""
    sums: dict[str, slice]
    flags: dict[str, slice]
    planes: list[Plane]
    """One for each surface."""


def _means(
    totals: np.ndarray, weights: np.ndarray, lengths: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    shape = (-1, *[1] * (totals.ndim - 2))
    valid = weights.reshape(shape) - totals[0]
    rows = np.empty(totals.shape, np.float32)
    np.multiply(
        totals[1:], factors.reshape(shape) / np.where(valid > 0, valid, np.nan), out=rows[:-1]
    )
    np.minimum(valid / lengths.reshape(shape), 1, out=rows[-1])
    return rows


@dataclass
class Passes:
    """Runs the recipes that ``write`` gives for some planes and outputs."""

    weather: xr.Dataset
    steps: Steps
    periods: Periods
    factors: np.ndarray
    """From W m⁻² to the result's units, in each period."""
    numbers: np.ndarray
    write: Callable[[Sequence[Plane], Sequence[str]], Recipe]
    sweep: Callable[..., Array] = chunks.sweep
    """Maps the last pass's program over arrays. It may put regions in place of the cells."""
    search: Callable[..., Array] = chunks.sweep
    """The same for the pass that searches for the best plane, which keeps the cells."""
    mounter: Mounter | None = None
    watchful: bool = False
    """Whether to warn of missing values, because the means become totals."""

    def __post_init__(self) -> None:
        seconds = durations(self.steps)
        self._unit = np.gcd.reduce(seconds)  # whole weights add up exactly
        self._weights = (seconds / self._unit).astype(np.float32)

    def _sweep(self, recipe: Recipe, index: np.ndarray | None, searching: bool = False) -> Array:
        numbers = weighted(self.numbers, 1 if index is None else self._weights)
        arrays = recipe.inputs, recipe.fields
        sweep = self.search if searching else self.sweep
        return sweep(recipe.program, numbers, index, *arrays, one_block=searching)

    def _average(self, totals: Array, index: np.ndarray) -> Array:
        by_period = (
            np.bincount(index, self._weights),
            self.periods.lengths / self._unit,
            self.factors,
        )
        means = Watchful(_means) if self.watchful else _means
        return chunks.each_block(means, totals, *by_period, rows=len(totals))

    def _plain(self, recipe: Recipe, planes: list[Plane]) -> Found:
        index = self.periods.index
        rows = self._sweep(recipe, index)
        if index is not None:
            return Found(self._average(rows, index), None, recipe.sums, recipe.flags, planes)
        factors = None if (self.factors == 1).all() else self.factors
        return Found(rows, factors, recipe.sums, recipe.flags, planes)

    def run(self, surfaces: Sequence[Surface], outputs: Sequence[str]) -> Found:
        """Compute ``outputs`` on ``surfaces``."""
        mounter = self.mounter or Mounter(self.weather)
        planes: list[Plane] = []
        places: list[int | optimum.Search] = []
        for surface in surfaces:
            if isinstance(surface, OptimalTilt):
                turns = isinstance(surface.azimuth, str) and surface.azimuth == "optimal"
                search = optimum.Search(len(planes), surface.period == "month", turns)
                places.append(search)
                planes += search.planes(mounter.azimuth(surface.azimuth))
            else:
                places.append(len(planes))
                planes.append(mounter.plane(surface))
        if len(planes) == len(places):
            return self._plain(self.write(planes, outputs), planes)
        return self._searching(mounter, planes, places, outputs)

    def _searching(
        self,
        mounter: Mounter,
        planes: list[Plane],
        places: list[int | optimum.Search],
        outputs: Sequence[str],
    ) -> Found:
        light = self.weather.variables["ghi"]
        months = months_of_year(self.steps)
        by_month = any(isinstance(place, optimum.Search) and place.by_month for place in places)
        groups = months if by_month else np.zeros_like(months)
        index = np.arange(len(months)) if self.periods.index is None else self.periods.index

        pairs, fine = np.unique(12 * index + groups, return_inverse=True)
        recipe = self.write(planes, list(dict.fromkeys([*outputs, "poa_global"])))
        size = 8 * recipe.program.sums * len(pairs) * light.size // len(light)
        # Over a month the curve between candidates is smooth; in a single hour or day it is not.
        smooth = self.periods.labels is None or self.periods.lengths.min() > 20 * 86400
        fits = len(pairs) == len(set(groups)) or (
            len(pairs) <= _MOST_PERIODS and size < _MOST_BYTES
        )
        if not (one_pass := smooth and fits and self.sweep is self.search):
            pairs, fine = np.unique(groups, return_inverse=True)
            recipe = self.write(planes, ["poa_global"])
        if (size := 8 * len(planes) * len(set(groups)) * light.size // len(light)) > _SEARCH_BYTES:
            raise InputError(
                f"the search for the best plane needs {size / 1e9:.0f} GB, and the limit is "
                f"{_SEARCH_BYTES / 1e9:.0f}: cut the grid with ",
                Keyword("bbox"),
                ", or coarsen it with ",
                Keyword("grid"),
            )
        totals = self._sweep(recipe, fine, searching=True)
        searched = recipe.sums["poa_global"], pairs % 12

        def chosen(place: int | optimum.Search) -> Plane:
            if not isinstance(place, optimum.Search):
                return planes[place]
            count = len(set(months)) if place.by_month else 1
            find = partial(optimum.best_angles, place, *searched)
            angles = chunks.each_block(find, totals, rows=2, periods=count)
            tilt, azimuth = (
                [xr.Variable(light.dims[1:], angles[k, m]) for m in range(count)] for k in range(2)
            )
            azimuth = [(turn + mounter.azimuth("equator")) % 360 for turn in azimuth]
            best = Plane(tilt, azimuth) if place.by_month else Plane(tilt[0], azimuth[0])
            return best if place.turns else best._replace(azimuth=planes[place.first].azimuth)

        best = [chosen(place) for place in places]
        if not one_pass:
            self.numbers[..., at.MONTH] = np.unique(months, return_inverse=True)[1][:, None]
            second = self.write(best, outputs)
            second.inputs = chunks.read_again(second.inputs, second.fields)
            return self._plain(second, best)

        # The same rows, but one for each surface and no longer one for each candidate.
        final = self.write([Plane(0.0, 0.0)] * len(places), list(recipe.sums))
        parts = [(part, OUTPUTS[name].on_plane) for name, part in recipe.sums.items()]
        parts += [(part, False) for part in recipe.flags.values()]
        settle = partial(optimum.settle, places, parts, *searched, pairs // 12)
        shape = {"rows": 1 + final.program.sums, "periods": index.max() + 1}
        totals = chunks.each_block(settle, totals, **shape, dtype=np.float64)
        return Found(self._average(totals, index), None, final.sums, final.flags, best)
