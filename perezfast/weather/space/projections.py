"""Latitude and longitude of a grid that has only x, y and a CF grid mapping."""

from functools import lru_cache

import numpy as np
import xarray as xr

from perezfast.errors import InputError, missing_extra
from perezfast.units import conversion

_DESCRIPTIONS = ("grid_mapping_name", "crs_wkt", "spatial_ref")

_Attrs = tuple[tuple[str, object], ...]


def mapping_of(dataset: xr.Dataset) -> str | None:
    """The name of the grid mapping, preferring one that a variable points to."""
    variables = dataset.variables
    named = [(v.encoding | v.attrs).get("grid_mapping") for v in variables.values()]
    for name in *filter(None, named), *variables:
        # A variable of data may repeat the mapping's attributes.
        found = variables.get(str(name))
        if found is not None and found.ndim < 2 and found.attrs.keys() & _DESCRIPTIONS:
            return str(name)
    return None


def unprojected(dataset: xr.Dataset, axis: str) -> xr.Variable | None:
    """Latitude (``axis="lat"``) or longitude of each cell, if a grid mapping gives them."""
    if (rotated := _unrotated(dataset, axis)) is not None:
        return rotated
    name, x, y = mapping_of(dataset), _axis(dataset, "x"), _axis(dataset, "y")
    if x is None or y is None:
        return None
    attrs = dataset.variables[name].attrs if name else {}
    kind = str(attrs.get("grid_mapping_name") or attrs.get("crs_wkt") or attrs.get("spatial_ref"))
    if kind.startswith(("latitude_longitude", "GEOG")):
        return y if axis == "lat" else x
    if not name:
        return None
    plain = ((str(key), np.asarray(value).tolist()) for key, value in attrs.items())
    key = tuple((k, tuple(v) if isinstance(v, list) else v) for k, v in plain)
    lon, lat = _inverse(name, key, _metres(x).tobytes(), _metres(y).tobytes())
    return xr.Variable(y.dims + x.dims, lat if axis == "lat" else lon)


def _axis(dataset: xr.Dataset, letter: str) -> xr.Variable | None:
    standard = f"projection_{letter}_coordinate"
    for name, variable in dataset.variables.items():
        names = str(name).lower(), variable.attrs.get("standard_name")
        if variable.ndim == 1 and (letter in names or standard in names):
            return variable
    return None


def _metres(axis: xr.Variable) -> np.ndarray:
    units = str(axis.attrs.get("units", "m"))
    if not (factors := conversion(units, "m")):
        raise InputError(
            f"the projected coordinates are in {units!r}: give them in metres, or add coordinates "
            "named lat and lon"
        )
    return axis.values.astype(float) * factors[0]


@lru_cache(1)  # every file of an archive has the same grid
def _inverse(name: str, attrs: _Attrs, x: bytes, y: bytes) -> tuple[np.ndarray, np.ndarray]:
    try:
        import pyproj
    except ImportError:
        raise missing_extra("geo", "a projected grid with no latitude and longitude") from None
    try:
        crs = pyproj.CRS.from_cf(dict(attrs))
        to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError) as error:
        reason = " ".join(str(error).split())[:80]
        raise InputError(
            f"the grid mapping {name} cannot be used ({reason}): correct it, or add coordinates "
            "named lat and lon"
        ) from None
    unit = crs.axis_info[0].unit_conversion_factor
    lon, lat = to_degrees.transform(*np.meshgrid(np.frombuffer(x) / unit, np.frombuffer(y) / unit))
    return lon, lat


def _unrotated(dataset: xr.Dataset, axis: str) -> xr.Variable | None:
    """True coordinates of a rotated-pole grid (CF conventions, appendix F)."""
    variables = dataset.variables
    named = {v.attrs.get("standard_name"): v for v in variables.values() if v.ndim == 1}
    pole = next(
        (v.attrs for v in variables.values() if "grid_north_pole_latitude" in v.attrs), None
    )
    rlat = named.get("grid_latitude", variables.get("rlat"))
    rlon = named.get("grid_longitude", variables.get("rlon"))
    if pole is None or rlat is None or rlon is None:
        return None
    y = np.radians(rlat.values.astype(float))[:, None]
    x = np.radians(rlon.values.astype(float) - float(pole.get("north_pole_grid_longitude", 0)))
    tilt = np.radians(float(pole["grid_north_pole_latitude"]))
    if axis == "lat":
        values = np.degrees(
            np.arcsin(np.sin(y) * np.sin(tilt) + np.cos(y) * np.cos(x) * np.cos(tilt))
        )
    else:
        toward = np.sin(tilt) * np.cos(y) * np.cos(x) - np.cos(tilt) * np.sin(y)
        turn = np.degrees(np.arctan2(np.cos(y) * np.sin(x), toward))
        values = (turn + float(pole["grid_north_pole_longitude"])) % 360 - 180
    return xr.Variable(rlat.dims + rlon.dims, values)
