"""A user's map (labels, capacity, a reference atlas): from its file, and with its own cells."""

import math
import os
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword, MissingFileError, missing_extra
from perezfast.jobs.regions.cells import Cells
from perezfast.weather.space.coordinates import find_axis

_RASTERS = (".tif", ".tiff")
MAP_SUFFIXES = (*_RASTERS, ".nc", ".nc4", ".zarr")
_MOST_PIXELS, _WINDOW_PIXELS = 10**8, 4 * 10**6


def file_and_name(text: str | os.PathLike[str], keyword: str) -> tuple[Path, str]:
    """The two parts of ``FILE`` or ``FILE:NAME``."""
    whole = os.path.expanduser(os.fspath(text))
    file, _, name = (whole, "", "") if os.path.exists(whole) else whole.rpartition(":")
    if not os.path.exists(file):
        shown = file if Path(file).suffix else whole
        raise MissingFileError(f"no such file: {shown}; check the path in ", Keyword(keyword))
    return Path(file), name


def is_raster(path: Path) -> bool:
    """Whether it is a GeoTIFF."""
    return path.suffix.lower() in _RASTERS


def read_map(
    path: Path, name: str, usual: tuple[str, ...], around: Cells | None = None
) -> xr.DataArray:
    """The variable ``name``, else the only one, else the first of the ``usual``.

    A GeoTIFF has no variables, and ``name`` gives its units. With ``around``, it is averaged to a
    few pixels for each of those cells, so that a raster of any size will do.
    """
    if is_raster(path):
        raster = _read_raster(path, around)
        return raster.assign_attrs(units=name) if name else raster
    try:
        data = xr.open_dataset(path, decode_coords="all", decode_timedelta=False)
    except (OSError, ValueError):
        raise InputError(f"{path.name} cannot be read: give NetCDF, Zarr or GeoTIFF") from None
    with data:
        data = data.set_coords([k for k in data if str(k).lower() in _AXES])
        names = [
            str(k) for k, field in data.data_vars.items() if field.ndim and "bnds" not in str(k)
        ]
        likely = names if len(names) == 1 else [k for k in names if k.lower() in usual]
        chosen = name or next(iter(likely), "")
        if chosen not in names:
            lacks = f"has no variable {name!r}" if name else "needs its variable named"
            raise InputError(
                f"{path.name} {lacks}: write {path.name}:NAME, with one of {', '.join(names)}"
            )
        return data[chosen].load()


_AXES = ("lat", "lon", "latitude", "longitude")


def _read_raster(path: Path, around: Cells | None) -> xr.DataArray:
    try:
        import rasterio
        from rasterio.enums import Resampling
        from rasterio.vrt import WarpedVRT
    except ImportError:
        raise missing_extra("geo", "reading GeoTIFF") from None
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as file:
            if not file.crs:
                raise InputError(f"{path.name} does not say where it lies: give it a CRS")
            grid, crs, units = file.transform, file.crs, file.units[0] or file.tags().get("units")
            if around is not None and not (
                crs.is_geographic and math.prod(file.shape) <= _WINDOW_PIXELS
            ):
                (south, dy, height), (west, dx, width) = _window(around)
                grid = rasterio.Affine(dx, 0, west, 0, -dy, south + height * dy)
                crs = rasterio.CRS.from_epsg(4326)
                target = {"crs": crs, "transform": grid, "width": width, "height": height}
                how = {"resampling": Resampling.average, "dtype": "float32", "nodata": np.nan}
                with WarpedVRT(file, **target, **how) as warped:
                    values = warped.read()
            elif math.prod(file.shape) > _MOST_PIXELS:
                raise InputError(
                    f"{path.name} has over {_MOST_PIXELS:,} pixels: crop or coarsen it"
                )
            else:
                values = file.read(masked=True).astype(float).filled(np.nan)
            values = values * np.reshape(file.scales, (-1, 1, 1)) + np.reshape(
                file.offsets, (-1, 1, 1)
            )
    except rasterio.errors.RasterioError:
        raise InputError(f"{path.name} cannot be read as GeoTIFF: check that it is whole") from None

    down, across = (np.arange(size) + 0.5 for size in values.shape[1:])
    if crs.is_geographic and not (grid.b or grid.d):
        axes = {"lat": grid.f + grid.e * down, "lon": grid.c + grid.a * across}
        field = xr.DataArray(values, axes, ("band", "lat", "lon"))
    else:
        from pyproj import Transformer

        across, down = np.meshgrid(across, down)
        x, y = grid.c + grid.a * across + grid.b * down, grid.f + grid.d * across + grid.e * down
        lon, lat = Transformer.from_crs(crs.to_wkt(), 4326, always_xy=True).transform(x, y)
        places = {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
        field = xr.DataArray(values, places, ("band", "y", "x"))
    field = field.assign_attrs(units=units) if units else field
    return field.squeeze("band") if len(values) == 1 else field


def _window(cells: Cells) -> list[tuple[float, float, int]]:
    """The first edge, step and count of a raster's rows and columns, a few to each cell."""
    lat, lon = cells.centres
    lon = (lon + 180) % 360 - 180
    sizes = [0.02 if cells.are_sites else math.sqrt(cells.areas.max()) / 111] * 2
    origins = [0.0, 0.0]
    if cells.is_rectilinear:  # pixels that lay across cells would lend a gap its neighbour's value
        sizes = [float(np.median(np.diff(axis.edges))) for axis in cells.axes]
        origins = [axis.edges[1] for axis in cells.axes]
    spanned = (np.ptp(lat) / sizes[0] + 2) * (np.ptp(lon) / sizes[1] + 2)
    across = min(math.sqrt(_WINDOW_PIXELS / spanned), 4)
    window = []
    for values, size, origin, end in zip((lat, lon), sizes, origins, (90, 180), strict=True):
        step = size / (int(across) or across)
        low, high = max(values.min() - size, -end), min(values.max() + size, end)
        first = origin + step * round((low - origin) / step)
        window.append((first, step, min(math.ceil((high - first) / step), int(2 * end / step))))
    return window


def placed(field: xr.DataArray, cells: Cells, keyword: str) -> tuple[xr.DataArray, Cells]:
    """``field`` with the dimensions of its cells last, and those cells.

    One with no latitude and longitude of its own must have the dimensions of ``cells``.
    """
    data = field.to_dataset(name="_map")
    lat, lon = find_axis(data, "lat"), find_axis(data, "lon")
    has_ours = cells.sizes.items() <= field.sizes.items()
    if (lat is None or lon is None) and not has_ours and {"x", "y"} <= field.indexes.keys():
        y, x = data.variables["y"], data.variables["x"]
        if x.dtype.kind == "f" and abs(y.values).max() <= 90 and abs(x.values).max() <= 360:
            lat, lon = y, x
    if lat is not None and lon is not None:
        own = Cells(lat.compute(), lon.compute())
        if not all(np.isfinite(axis.values).all() for axis in (own.lat, own.lon)):
            raise InputError("the map in ", Keyword(keyword), " has cells with no place: crop it")
    elif has_ours:
        own = cells
    else:
        raise InputError(
            "the map in ",
            Keyword(keyword),
            f" has the dimensions {dict(field.sizes)} and the weather {cells.sizes}: give it "
            "coordinates named lat and lon",
        )
    lone = [dim for dim, size in field.sizes.items() if size == 1 and dim not in own.sizes]
    return field.squeeze(lone).transpose(..., *own.sizes), own
