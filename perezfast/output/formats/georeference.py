"""Where a result's cells lie, as a raster states it: a CRS, a corner and the size of a pixel."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pyproj
import xarray as xr
from rasterio.transform import Affine

from perezfast.errors import InputError, Keyword

MOST_OFF = 0.02  # of a cell's width: how far a centre may lie from its pixel's
_METRES = {"m": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}


@dataclass(frozen=True)
class Georeference:
    """A north-up raster whose rows and columns are these positions along ``dims``."""

    dims: tuple[Hashable, Hashable]
    rows: np.ndarray
    columns: np.ndarray
    crs: pyproj.CRS
    transform: Affine


def unfit(reason: str) -> InputError:
    """The error for cells that no GeoTIFF can place."""
    return InputError(
        f"GeoTIFF needs a regular grid, and {reason}: regrid with ",
        Keyword("grid"),
        ", or write .nc",
    )


def _stated_crs(result: xr.Dataset) -> pyproj.CRS | None:
    for variable in result.variables.values():
        if {"grid_mapping_name", "crs_wkt", "spatial_ref"} & variable.attrs.keys():
            try:
                return pyproj.CRS.from_cf(variable.attrs)
            except (pyproj.exceptions.CRSError, KeyError):
                raise unfit("the result's grid mapping is incomplete") from None
    return None


def _unwrapped(lon: np.ndarray) -> np.ndarray:
    """Longitudes from -180°, as maps have them, unless that would cut a region in two."""
    lon = (lon + 180) % 360 - 180
    ordered = np.sort(lon)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    west = ordered[gaps.argmax() if gaps.max() > 1.5 * gaps[0] else 0]
    return np.where(lon < west, lon + 360, lon)


def _step(name: Hashable, ordered: np.ndarray) -> float:
    """The spacing of ``ordered``; 0 for a single value."""
    even, step = np.linspace(ordered[0], ordered[-1], len(ordered), retstep=True)
    if len(ordered) > 1 and not np.abs(ordered - even).max() < MOST_OFF * abs(step):
        raise unfit(f"the result's {name} is not evenly spaced")
    return float(abs(step)) if len(ordered) > 1 else 0.0


def _axes(result: xr.Dataset) -> tuple[Hashable, Hashable]:
    """The dimensions along y and along x."""
    lat, lon = (result[name].dims if name in result.variables else () for name in ("lat", "lon"))
    dims = tuple(dict.fromkeys(lat + lon)) or tuple(d for d in ("y", "x") if d in result.dims)
    if len(dims) != 2:
        what = "regions" if "region" in result.dims else "sites, or no place"
        raise InputError(f"GeoTIFF holds maps, and this result has {what}: write .csv or .nc")
    first = result[dims[0]].attrs
    is_x = dims[0] == "x" or first.get("axis") == "X" or "_x_" in first.get("standard_name", "")
    return (dims[1], dims[0]) if is_x else (dims[0], dims[1])


def _projected(axis: xr.DataArray, crs: pyproj.CRS) -> np.ndarray:
    """An axis in the units of its CRS."""
    units, values = str(axis.attrs.get("units", "")).rstrip("s"), axis.values.astype(float)
    if crs.is_projected and units in _METRES:
        return values * _METRES[units] / crs.axis_info[0].unit_conversion_factor
    if units in ("rad", "radian"):  # a geostationary satellite's scanning angle
        return values * crs.to_cf().get("perspective_point_height", 1)
    return values


def _check_places(result: xr.Dataset, where: Georeference) -> None:
    """Refuse a grid mapping that puts the cells elsewhere than their ``lat`` and ``lon`` do."""
    picks = [np.linspace(0, len(at) - 1, 9).astype(int) for at in (where.rows, where.columns)]
    cells = np.ix_(where.rows[picks[0]], where.columns[picks[1]])
    lat, lon = (result[name].transpose(*where.dims).values[cells] for name in ("lat", "lon"))
    rows, columns = np.meshgrid(*picks, indexing="ij")
    pixel = where.transform
    x, y = pixel.c + pixel.a * (columns + 0.5), pixel.f + pixel.e * (rows + 0.5)
    # Some give degrees on the grid's own sphere or datum, and others on WGS 84.
    for degrees in where.crs.geodetic_crs, "EPSG:4326":
        east, north = pyproj.Transformer.from_crs(degrees, where.crs, always_xy=True).transform(
            lon, lat
        )
        off = np.hypot((east - x) / pixel.a, (north - y) / pixel.e)[np.isfinite(lat)]
        if (off < 0.5 + 2 / pixel.a * where.crs.is_projected).all():  # float32 degrees: ±2 m
            return
    raise unfit("the result's grid mapping does not agree with its lat and lon")


def georeference(result: xr.Dataset) -> Georeference:
    """The raster of a latitude-longitude grid, or of a projected one with a grid mapping."""
    dims, crs = _axes(result), _stated_crs(result)
    in_degrees = "lat" in result.variables and result["lat"].ndim == 1
    if in_degrees:
        y, x = result["lat"].values.astype(float), _unwrapped(result["lon"].values.astype(float))
        if crs is None or not crs.is_geographic or crs.is_derived or crs.name == "undefined":
            crs = pyproj.CRS("EPSG:4326")
    elif crs is None or not set(dims) <= result.coords.keys():
        raise unfit("the result's is curvilinear, with no grid mapping or no x and y")
    elif not crs.is_projected:
        raise unfit("it has no way to state a rotated pole")
    else:
        y, x = (_projected(result[dim], crs) for dim in dims)
    rows, columns = np.argsort(-y), np.argsort(x)
    height, width = _step(dims[0], y[rows]), _step(dims[1], x[columns])
    if not (height or width):
        raise InputError("GeoTIFF holds maps, and this result has one cell: write .csv or .nc")
    height, width = height or width, width or height
    transform = Affine(width, 0, x.min() - width / 2, 0, -height, y.max() + height / 2)
    where = Georeference(dims, rows, columns, crs, transform)
    if not in_degrees and "lat" in result.variables:
        _check_places(result, where)
    return where
