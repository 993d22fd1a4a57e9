"""One place out of an input, for ``perezfast table``."""

from typing import Any

import numpy as np
import xarray as xr

from perezfast.cli.options import open_inputs
from perezfast.errors import InputError
from perezfast.plots.projection import place, wrapped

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


def open_site(inputs: tuple[str, ...], reading: dict[str, Any]) -> xr.Dataset:
    """The weather, in memory, of the cell at ``reading``'s lat and lon, or of a site's own file."""
    rest = {key: value for key, value in reading.items() if key not in ("lat", "lon")}
    lat, lon = reading.get("lat"), reading.get("lon")
    if (lat is not None and not abs(lat) <= 90) or (lon is not None and not -180 <= lon <= 360):
        raise InputError("--lat must lie between -90 and 90, and --lon between -180 and 360")
    try:
        site = open_inputs(inputs, rest)
    except InputError:
        if rest == reading:
            raise
        site = open_inputs(inputs, reading)  # a file that does not say where it is
    if site["lat"].ndim == site["lon"].ndim == 0:
        site = site if rest == reading else open_inputs(inputs, reading)
    elif lat is not None and lon is not None:
        site = _nearest(site, lat, lon)
    elif site["lat"].size > 1 or site["lon"].size > 1:
        raise InputError("give --lat and --lon to pick a cell, such as --lat 38.5 --lon -121.5")

    for dim, size in site["ghi"].sizes.items():
        if dim not in ("time", "month") and size > 1:
            raise InputError(f"the input has {size} of {dim}, and a table one: use `perezfast run`")
    site = site.compute()
    if site["ghi"].isnull().all():
        hint = "" if inputs else ": the bundled grid covers land only"
        where = place(site["lat"].item(), site["lon"].item())
        raise InputError(f"the input has no values at {where}{hint}")
    return site
