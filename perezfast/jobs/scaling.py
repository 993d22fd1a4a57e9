"""``scale_to``: the input, scaled in each cell to the long-term mean of a reference atlas."""

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast.engine import layout as at
from perezfast.engine import tiles
from perezfast.errors import InputError, InputWarning, Keyword
from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.recipe import Recipe, Setting
from perezfast.jobs.execution.timeline import durations, months_of_year, weighted
from perezfast.jobs.models.skies import sky_for
from perezfast.jobs.models.sun_path import solar_terms
from perezfast.jobs.outputs import OUTPUTS
from perezfast.jobs.periods import periods_of
from perezfast.jobs.regions.cells import Cells
from perezfast.jobs.regions.maps import MAP_SUFFIXES, file_and_name, is_raster, read_map
from perezfast.kernels import scaling, sun_path
from perezfast.units import own_length, radiation_scale
from perezfast.weather import open_weather
from perezfast.weather.combine.alignment import Target
from perezfast.weather.space.coordinates import Place
from perezfast.weather.space.fields import on_target
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

Reference: TypeAlias = str | os.PathLike[str] | xr.DataArray | xr.Dataset
"""An atlas of GHI for the year or for each month: a map, its file, or monthly weather."""

LEAST, MOST = 0.5, 2.0  # a factor beyond these is no bias, but a fault in one of the two
_ENOUGH = 0.8  # of one month, in all the years together, to give that month's mean
_MONTHS = DAY * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_UNSTATED = ("W m-2", "kWh m-2 day-1", "MJ m-2 day-1", "kWh m-2")


class Scaling(NamedTuple):
    """What a result records."""

    factors: xr.Variable
    """NaN in the cells that were left as they are."""
    parameters: dict[str, object]


def scaled(
    weather: xr.Dataset, reference: Reference, solar_constant: float
) -> tuple[xr.Dataset, Scaling]:
    """The scaled weather, which is lazy if ``weather`` is. Its means are computed now."""
    steps, (_, *dims) = Steps.of(weather), weather.variables["ghi"].dims
    atlas, units = _atlas(weather, reference)
    shape = (-1, *[1] * len(dims))
    months = np.unique(months_of_year(steps))
    by_month = len(atlas) == 12
    present = np.ones(12)  # the steps' share of each month, where the nights are absent
    present[months] = periods_of(steps, "climatology", None, weather).present
    seconds = np.bincount(months_of_year(steps), durations(steps), 12) / present
    short = np.flatnonzero(seconds < _ENOUGH * _MONTHS)
    if len(short) == 12 or (len(short) and not by_month):
        needs = "a whole month" if by_month else "every month of the year, or else a monthly atlas"
        raise InputError(
            Keyword("scale_to"),
            f" compares long-term means, and the input runs from {steps.extent()}: give {needs}",
        )

    means = _monthly_means(weather, steps, present)
    lengths = _MONTHS.reshape(shape)
    if not by_month:
        means = (means * lengths).sum(axis=0, keepdims=True) / lengths.sum()
        lengths = lengths.sum(keepdims=True)
    if np.isnan(atlas[np.isfinite(means)]).all():
        raise InputError(
            "the atlas in ",
            Keyword("scale_to"),
            " has no value where the input has one: give one "
            f"that covers {Place.of(weather).extent()}",
        )
    units = _units_of(atlas, units, means, lengths)
    atlas = _in_watts(atlas, units, lengths)
    # In the polar night both are next to nothing, and their ratio means nothing.
    dark = (means < 1) & (atlas < 2)
    wanted = np.where(dark, 1, atlas / np.maximum(means, 1e-3))
    factors = wanted.clip(LEAST, MOST).astype(np.float32)

    def warn(where: np.ndarray, text: str) -> int:
        if count := int(where.any(axis=0).sum()):
            cells = xr.Variable(dims, where.any(axis=0))
            lat, lon = (
                weather.variables[k].to_base_variable().set_dims(cells.sizes).values[cells.values]
                for k in ("lat", "lon")
            )
            place = (
                f"latitude {lat.min():g} to {lat.max():g}, longitude {lon.min():g} to {lon.max():g}"
            )
            warnings.warn(
                InputWarning(f"in {count:,} of {cells.size:,} cells ({place}) {text}"), stacklevel=3
            )
        return count

    unreached = warn(
        np.isnan(atlas) & np.isfinite(means), "the atlas has no value, and the input stays unscaled"
    )
    limited = warn(
        (wanted < LEAST) | (wanted > MOST),
        f"the atlas is so far from the input that the factor stops at {LEAST:g} or {MOST:g}",
    )
    if len(few := np.intersect1d(short, months)):
        listed = ", ".join(map(str, few + 1))
        text = f"the input has too little of month {listed} for a mean: it stays unscaled"
        warnings.warn(InputWarning(text), stacklevel=2)

    attrs = {"long_name": "factor on the input's radiation; NaN where unscaled", "units": "1"}
    recorded = (
        xr.Variable(("month", *dims), factors[months], attrs)
        if by_month
        else xr.Variable(dims, factors[0], attrs)
    )
    name = f"field {tokenize(atlas)}"
    if isinstance(reference, str | os.PathLike):
        name = os.path.basename(reference)
    parameters: dict[str, object] = {
        "atlas": name,
        "units": units,
        "by": "month" if by_month else "year",
        "factors": f"field {tokenize(factors)}",
        "cells_unreached": unreached,
        "cells_limited": limited,
    }
    return _multiplied(weather, steps, np.nan_to_num(factors, nan=1), solar_constant), Scaling(
        recorded, parameters
    )


def _field(reference: Reference, weather: xr.Dataset) -> xr.DataArray:
    if isinstance(reference, xr.DataArray):
        return reference
    if isinstance(reference, xr.Dataset):
        return reference["ghi"] if "ghi" in reference else _of_weather(reference)
    if not isinstance(reference, str | os.PathLike):
        raise InputError(
            Keyword("scale_to"),
            f" takes a DataArray of GHI or its file: not this {type(reference).__name__}",
        )
    path, name = file_and_name(reference, "scale_to")
    if path.suffix.lower() not in MAP_SUFFIXES:
        return _of_weather(path)
    cells = Cells(weather.variables["lat"], weather.variables["lon"])
    try:
        return read_map(path, name, ("ghi", "rsds", "sis", "ssrd"), cells)
    except InputError:
        if not (name or is_raster(path)):
            with suppress(InputError):  # its provider may say which variable it is
                return _of_weather(path)
        raise


def _of_weather(source: Path | xr.Dataset) -> xr.DataArray:
    """The GHI of an atlas in a provider's own layout, such as NASA's SSE or POWER."""
    try:
        atlas = open_weather(source)
    except InputError as error:
        raise InputError(
            "the atlas in ",
            Keyword("scale_to"),
            f" cannot be read ({str(error).partition(': ')[0]}): give NetCDF, Zarr or GeoTIFF",
        ) from None
    return atlas["ghi"]


def _atlas(weather: xr.Dataset, given: Reference) -> tuple[np.ndarray, str]:
    """As (1 or 12, *cells) on the weather's grid, and its units if it states them."""
    reference = _field(given, weather)
    units, ghi = str(reference.attrs.get("units", "")), weather.variables["ghi"]
    for dim in {"time", "band", "month"} & set(reference.dims):
        if reference.sizes[dim] == 1 and dim != "month":
            reference = reference.squeeze(dim, drop=True)
            continue
        months = np.arange(1, reference.sizes[dim] + 1)
        if dim != "band" and dim in reference.coords:
            labels = reference[dim]
            months = labels.dt.month.values if hasattr(labels, "dt") else labels.values
        counts = [(months == month).sum() for month in range(1, 13)]
        is_monthly = dim == "time" and (np.diff(months) % 12 == 1).all()
        if not min(counts) or (len(months) != 12 and not is_monthly):
            raise InputError(
                f"the atlas has {len(months)} values along {dim}: give one for the year, or one "
                "for each month from 1 to 12"
            )
        reference = reference.drop_vars([k for k, c in reference.coords.items() if dim in c.dims])
        reference = reference.rename({dim: "month"} if dim != "month" else {})
        reference = reference.assign_coords(month=months)
        if len(months) > 12:  # several years
            reference = reference.where(reference >= 0).groupby("month").mean()
    target = Target(Steps.of_months(np.arange(1, 13)), Place.of(weather), None)
    field = on_target(reference.where(reference >= 0), target, "the atlas", whole=False)
    sizes = {"month": field.sizes.get("month", 1)} | dict(list(ghi.sizes.items())[1:])
    values = field.set_dims(sizes).values.astype(float)
    # An annual 0 is a raster's mark for "no data".
    return np.where(values.any(axis=0), values, np.nan), units


def _in_watts(atlas: np.ndarray, units: str, lengths: np.ndarray) -> np.ndarray:
    scale, is_total = radiation_scale(units)
    return atlas * scale * (1 / lengths if is_total else own_length(units, lengths))


def _units_of(atlas: np.ndarray, stated: str, means: np.ndarray, lengths: np.ndarray) -> str:
    """The stated units, or the only usual ones that bring the atlas near the input."""
    both = np.isfinite(atlas + means)

    def ratio(units: str) -> float:
        return float(_in_watts(atlas, units, lengths)[both].sum() / max(means[both].sum(), 1e-9))

    how = "set its attribute `units`, or for a GeoTIFF write FILE:UNITS"
    try:
        fitting = [
            units for units in ([stated] if stated else _UNSTATED) if LEAST < ratio(units) < MOST
        ]
    except InputError:
        raise InputError(f"the atlas is in {stated!r}, which is no radiation: ", how) from None
    if stated and not fitting:
        raise InputError(
            f"in {stated}, the atlas is {ratio(stated):.3g} times the input: if those are not its "
            f"units, {how}"
        )
    fitting = fitting if stated else [units for units in fitting if 0.6 < ratio(units) < 1.6]
    if len(fitting) != 1:
        could = (
            f"they could be {' or '.join(fitting)}" if fitting else "no usual ones fit the input"
        )
        raise InputError(f"the atlas does not state its units, and {could}: ", how)
    return fitting[0]


def _recipe(weather: xr.Dataset) -> Recipe:
    setting = Setting(weather, sky_for("isotropic", None), None, False, None)
    return Recipe(setting, at.GHI, [], ["ghi"])


def _monthly_means(weather: xr.Dataset, steps: Steps, present: np.ndarray) -> np.ndarray:
    """GHI as (12, *cells), and NaN where a month has too little data."""
    recipe, months, seconds = _recipe(weather), months_of_year(steps), durations(steps)
    recipe.collect("ghi", at.GHI)
    terms = weighted(np.zeros((len(months), 1, at.STEP_FIELDS), np.float32), seconds)
    found, index = np.unique(months, return_inverse=True)
    missing, sums = np.asarray(
        chunks.sweep(recipe.program, terms, index, recipe.inputs, recipe.fields)
    )
    shape = (-1, *[1] * (sums.ndim - 1))
    valid = (np.bincount(index, seconds).reshape(shape) - missing) / present[found].reshape(shape)
    means = np.full((12, *sums.shape[1:]), np.nan)
    means[found] = sums / np.where(valid >= _ENOUGH * _MONTHS[found].reshape(shape), valid, np.nan)
    return means


def _multiplied(
    weather: xr.Dataset, steps: Steps, factors: np.ndarray, solar_constant: float
) -> xr.Dataset:
    """GHI, DNI and DHI times the same factor, so that they still close."""
    ghi, recipe = weather.variables["ghi"], _recipe(weather)
    terms = solar_terms(steps, solar_constant, None)
    terms[..., at.MONTH] = months_of_year(steps)[:, None] % len(factors)
    factor, ceiling, change, first, *_ = (
        recipe.program.new_row() for _ in range(3 + sun_path.ROWS)
    )
    recipe.add(
        tiles.pick_month(factor, tuple(recipe.feed(xr.Variable(ghi.dims[1:], f)) for f in factors))
    )
    recipe.add(tiles.clear(ceiling))
    for substep in range(terms.shape[1]):
        recipe.add(sun_path.sun_path(first), substep=substep)
        recipe.add(scaling.add_share(ceiling, first + OUTPUTS["ghi_extra"].row, 1 / terms.shape[1]))
    recipe.add(scaling.gain(change, factor, ceiling))
    recipe.collect("ghi", change)
    changes = chunks.sweep(recipe.program, weighted(terms, 1), None, recipe.inputs, recipe.fields)
    ratio = xr.Variable(ghi.dims, changes[0] + np.float32(1))

    variables = {}
    for name in {"ghi", "dni", "dhi"} & weather.variables.keys():
        given = weather.variables[name]
        values = ratio * given
        if name == "dni":
            top = xr.Variable(ghi.dims[0], terms[:, :, at.EXTRA].mean(axis=1))
            values = values.clip(max=given.clip(min=top))
        variables[name] = xr.Variable(values.dims, values.data, given.attrs)
    return weather.assign(variables)
