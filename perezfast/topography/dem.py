"""Reading an elevation model (DEM): a GeoTIFF, NetCDF, Zarr or DataArray."""

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from perezfast.errors import InputError, MissingFileError, Part, missing_extra
from perezfast.topography.grid import Grid, axes_of

DemSource: TypeAlias = str | os.PathLike[str] | xr.DataArray | xr.Dataset

_HEIGHT_NAMES = ("altitude", "elevation", "height", "dem", "orog", "topo", "z", "band1")
_METRES = {
    **dict.fromkeys(("", "m", "metre", "metres", "meter", "meters", "gpm", "masl"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "us survey foot", "us_survey_foot"), 0.3048),
    **{"km": 1000.0, "dm": 0.1, "cm": 0.01},
}
_LOWEST, _HIGHEST = -9000, 9000  # in metres; beyond these lie the codes for a void
_BYTES_PER_CELL = 32  # the heights with their copies, and each cell's latitude and longitude
_SIGNATURES = b"CDF", b"\x89HDF"


class Dem(NamedTuple):
    """Heights in metres, as float32 with NaN in the voids."""

    heights: np.ndarray
    grid: Grid
    source: xr.DataArray
    """As it was given, with its rows first."""


def machine_memory() -> float:
    """The bytes that this process could have: the machine's, or its container's if less."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def check_fits(size: float, what: str, *fix: Part) -> None:
    """Refuse ``what``, of ``size`` bytes, if it is more than the machine's memory."""
    if size > (memory := machine_memory()):
        sizes = f"{size / 1e9:,.1f} GB, and this machine has {memory / 1e9:,.1f}"
        raise InputError(f"{what} needs {sizes}: ", *fix)


def _check_size(shape: tuple[int, ...], name: str) -> None:
    what = f"{name}, with {shape[0]:,} × {shape[1]:,} cells,"
    check_fits(_BYTES_PER_CELL * shape[0] * shape[1], what, "crop it or coarsen it")


def _raster(path: Path) -> xr.DataArray:
    try:
        import rasterio
    except ImportError:
        raise missing_extra("geo", f"reading {path.name}") from None
    try:
        quiet = rasterio.errors.NotGeoreferencedWarning
        with warnings.catch_warnings(action="ignore", category=quiet), rasterio.open(path) as file:
            _check_size(file.shape, path.name)
            if file.count != 1:
                raise InputError(f"{path.name} has {file.count} bands: give one band of heights")
            cells, crs, units = file.transform, file.crs, file.units[0]
            heights = file.read(1, masked=True).astype(np.float32).filled(np.nan)
            heights = heights * np.float32(file.scales[0]) + np.float32(file.offsets[0])
    except rasterio.errors.RasterioError:
        raise InputError(
            f"{path.name} is damaged, or is no raster: give a GeoTIFF or NetCDF file of heights"
        ) from None
    if cells.b or cells.d:
        raise InputError(f"the grid of {path.name} is rotated: resample it, as with gdalwarp")
    y = cells.f + cells.e * (np.arange(heights.shape[0]) + 0.5)
    x = cells.c + cells.a * (np.arange(heights.shape[1]) + 0.5)
    attrs = {"crs": crs.to_wkt() if crs else "", "units": units or ""}
    return xr.DataArray(heights, {"y": y, "x": x}, ("y", "x"), attrs=attrs)


def is_dataset(path: Path) -> bool:
    """Whether ``path`` is NetCDF or Zarr."""
    if not path.exists():
        raise MissingFileError(f"no such file: {path}")
    if path.is_dir():
        return True
    with path.open("rb") as file:
        return file.read(4).startswith(_SIGNATURES)


def is_raster(path: Path) -> bool:
    """Whether ``path`` is NetCDF, Zarr or TIFF, as opposed to text."""
    if is_dataset(path):
        return True
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def opened(source: DemSource) -> tuple[xr.DataArray | xr.Dataset, str]:
    """``source`` as an xarray object, and its name for messages."""
    if isinstance(source, xr.DataArray | xr.Dataset):
        return source, "the DEM"
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"cannot read a DEM from a {type(source).__name__}: give a GeoTIFF, a NetCDF file, "
            "or a DataArray with coordinates"
        )
    path = Path(source).expanduser()
    if not is_dataset(path):
        return _raster(path), path.name
    try:
        if path.is_dir():
            return xr.open_dataset(path, engine="zarr", consolidated=False), path.name
        return xr.open_dataset(path, decode_times=False), path.name
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path.name} is damaged, or is neither NetCDF nor Zarr") from None


def with_mapping(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """A variable of ``dataset``, with all that the dataset says about its CRS."""
    mappings = [key for key, variable in dataset.data_vars.items() if not variable.ndim]
    field = dataset.set_coords(mappings)[name]
    return field.assign_attrs({"crs": dataset.attrs.get("crs", "")} | field.attrs)


def _heights_in(dataset: xr.Dataset, name: str) -> xr.DataArray:
    rasters = {str(key).lower(): str(key) for key, v in dataset.data_vars.items() if axes_of(v)}
    known = [rasters[key] for key in _HEIGHT_NAMES if key in rasters]
    if not known and len(rasters) != 1:
        listed = ", ".join(map(str, dataset.data_vars)) or "no variables"
        raise InputError(
            f"cannot tell the heights in {name}, which has {listed}: call them 'elevation', "
            "on lat and lon or on y and x"
        )
    return with_mapping(dataset, (known or [*rasters.values()])[0])


def dem_in(source: xr.DataArray | xr.Dataset, name: str) -> Dem:
    """The DEM in what was ``opened``, read into memory."""
    field = _heights_in(source, name) if isinstance(source, xr.Dataset) else source
    grid, axes = Grid.of(field, name), axes_of(field) or ()
    field = field.squeeze([dim for dim in field.dims if field.sizes[dim] == 1], drop=True)
    if field.ndim != 2 or field.dtype.kind not in "fiu":
        raise InputError(
            f"{name} must be one map of heights, and has {field.dtype} values along "
            f"{', '.join(map(str, field.dims))}: select one"
        )
    units = str(field.attrs.get("units", "")).strip()
    scale = _METRES.get(units.lower(), _METRES.get(units.lower().partition(" ")[0]))
    if scale is None or "-" in units:
        raise InputError(f"{name} is in {units!r}, which is no height: give metres")
    _check_size(grid.shape, name)
    field = field.transpose(*axes)
    heights = np.array(field.values, np.float32, order="C")
    for key in {"_FillValue", "missing_value", "nodata"} & field.attrs.keys():
        heights[heights == np.float32(field.attrs[key])] = np.nan
    heights *= np.float32(scale)
    heights[(heights < _LOWEST) | (heights > _HIGHEST)] = np.nan
    if np.isnan(heights).all():
        raise InputError(f"{name} holds no heights, only voids: check the file")
    return Dem(heights, grid, field)
