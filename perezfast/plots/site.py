"""One place out of an input, for its table."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from perezfast.errors import Either, InputError, Keyword
from perezfast.plots.projection import place, wrapped
from perezfast.weather import Source, open_weather
from perezfast.weather.sample import COMMAND_GRID, sample

NEAR_A_SITE = 0.5  # degrees


def _reach(coordinate: xr.DataArray) -> float:
    """How far from its centre a cell extends along a coordinate."""
    if coordinate.size == 1:
        return NEAR_A_SITE
    steps = [np.diff(coordinate.values, axis=axis) for axis in range(coordinate.ndim)]
    return 0.501 * sum(float(np.nanmedian(np.abs(wrapped(step)))) for step in steps if step.size)


def _nearest(weather: xr.Dataset, lat: float, lon: float) -> xr.Dataset:
    lats, lons = (weather[name].reset_coords(drop=True).astype(float) for name in ("lat", "lon"))
    # A point on an edge goes to the cell north and east of it: NASA names cells by that corner.
    north = abs(lats - (lat + 1e-6))
    east = abs(wrapped(lons - (lon + 1e-6)))
    distance = north + east * max(np.cos(np.radians(lat)), 1e-3)
    index = np.unravel_index(np.nanargmin(distance.values), distance.shape)
    site = weather.isel({dim: [i] for dim, i in zip(distance.dims, index, strict=True)})
    is_list = lats.ndim == 1 and lats.dims == lons.dims
    found = site["lat"].item(), site["lon"].item()
    for centre, wanted, coordinate in zip(found, (lat, lon), (lats, lons), strict=True):
        if abs(wrapped(centre - wanted)) > (NEAR_A_SITE if is_list else _reach(coordinate)):
            raise InputError(
                f"{place(lat, lon)} is outside the input: its nearest cell is at {place(*found)}"
            )
    return site


def open_site(source: Source | None, reading: Mapping[str, Any]) -> xr.Dataset:
    """The weather, in memory, of the cell at ``reading``'s lat and lon, or of a site's own file."""
    rest = {key: value for key, value in reading.items() if key not in ("lat", "lon")}
    lat, lon = reading.get("lat"), reading.get("lon")
    for name, value, low, high in ("lat", lat, -90, 90), ("lon", lon, -180, 360):
        if value is not None and not (isinstance(value, Real) and low <= float(value) <= high):
            raise InputError(Keyword(name), f" must be a number between {low} and {high}")
    site = (
        sample(**{"grid": COMMAND_GRID} | rest)
        if source is None
        else _placed(source, rest, reading)
    )
    if site["lat"].ndim and lat is not None and lon is not None:
        site = _nearest(site, lat, lon)
    elif site["lat"].size > 1 or site["lon"].size > 1:
        example = Keyword("lat", 38.5), Either(", ", " "), Keyword("lon", -121.5)
        raise InputError(
            "give ", Keyword("lat"), " and ", Keyword("lon"), " to pick a cell, such as ", *example
        )

    for dim, size in site["ghi"].sizes.items():
        if dim not in ("time", "month") and size > 1:
            fix = Either("select one", "use `perezfast run`")
            raise InputError(f"the input has {size} of {dim}, and a table one: ", fix)
    site = site.compute()
    if site["ghi"].isnull().all():
        hint = ": the bundled grid covers land only" if source is None else ""
        where = place(site["lat"].item(), site["lon"].item())
        raise InputError(f"the input has no values at {where}{hint}")
    return site


def _placed(source: Source, rest: Mapping[str, Any], reading: Mapping[str, Any]) -> xr.Dataset:
    """``lat`` and ``lon`` say where a site is, but only choose among the cells of a grid."""
    if len(rest) == len(reading):
        return open_weather(source, **rest)
    with suppress(InputError):  # a file that does not say where it is
        if (weather := open_weather(source, **rest))["lat"].ndim:
            return weather
    return open_weather(source, **reading)
