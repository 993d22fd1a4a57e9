"""Cloud-optimised GeoTIFF: a float32 band for each variable, step and surface."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.output.formats.gathering import gathered
from perezfast.output.formats.georeference import Georeference, georeference, unfit
from perezfast.output.layout import Layout
from perezfast.output.metadata import holds_times, iso_times, plain, zone_of
from perezfast.output.running import Sink

MAX_BANDS = 4096  # a tile holds all bands, and a reader must inflate it whole


def _maps(result: xr.Dataset, where: Georeference) -> list[xr.DataArray]:
    return [
        field.transpose(..., *where.dims)
        for field in result.data_vars.values()
        if set(where.dims) <= set(field.dims) and field.dtype.kind in "fiu"
    ]


def _count(maps: list[xr.DataArray]) -> int:
    return sum(math.prod(field.shape[:-2]) for field in maps)


def size_in_bytes(result: xr.Dataset) -> int:
    """About how much disk it takes. Refuses a result that is no raster, or has too many bands."""
    where = georeference(result)
    if not (bands := _count(_maps(result, where))):
        raise InputError("GeoTIFF holds maps, and this result has none: write .csv or .nc")
    if bands > MAX_BANDS:
        raise InputError(
            f"the result has {bands:,} maps, and GeoTIFF is limited to {MAX_BANDS:,}: write .nc "
            "or .zarr, or make fewer with ",
            Keyword("aggregate", "month"),
        )
    return 3 * 4 * bands * where.rows.size * where.columns.size  # GDAL copies a plain TIFF


def _labels(axis: xr.DataArray, in_utc: bool) -> list[str]:
    if holds_times(axis.variable):
        return list(iso_times(axis.variable, in_utc))
    return [f"{value:g}" if axis.dtype.kind == "f" else str(value) for value in axis.values]


def _bands(field: xr.DataArray, in_utc: bool) -> Iterator[tuple[str, dict[str, str], np.ndarray]]:
    """The name, the tags and the values of each map in ``field``."""
    dims = field.dims[:-2]
    along = {dim: field[dim] for dim in dims}
    along |= {n: c for n, c in field.coords.items() if c.ndim == 1 and c.dims[0] in dims}
    labels = {
        str(n): (dims.index(axis.dims[0]), _labels(axis, in_utc)) for n, axis in along.items()
    }
    attrs = {key: str(value) for key, value in plain(field.attrs).items()}
    attrs = {k: v for k, v in attrs.items() if k not in ("coordinates", "grid_mapping")}
    for index in np.ndindex(field.shape[:-2]):
        tags = {name: texts[index[axis]] for name, (axis, texts) in labels.items()}
        name = " ".join([str(field.name), *(f"{dim}={tags[str(dim)]}" for dim in dims)])
        yield name, attrs | tags | {"variable": str(field.name)}, field.data[index]


def _write(path: Path, result: xr.Dataset) -> None:
    where = georeference(result)
    maps = _maps(result, where)
    draft, count = path.with_name("plain.tif"), _count(maps)
    shape = {"height": where.rows.size, "width": where.columns.size, "count": count}
    place = {"crs": where.crs.to_wkt(), "transform": where.transform}
    storage = {"dtype": "float32", "nodata": np.nan, "interleave": "band", "BIGTIFF": "IF_SAFER"}
    # Without a .aux.xml file beside it: all must be in the file itself.
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        with rasterio.open(draft, "w", driver="GTiff", **shape, **place, **storage) as file:
            file.update_tags(**{key: str(value) for key, value in plain(result.attrs).items()})
            bands = (band for field in maps for band in _bands(field, zone_of(result) == "UTC"))
            for number, (name, tags, values) in enumerate(bands, 1):
                file.write(values[where.rows][:, where.columns].astype("f4"), number)
                file.set_band_description(number, name)
                file.set_band_unit(number, tags.get("units", ""))
                file.update_tags(
                    number, **{k: v for k, v in tags.items() if k not in ("ns", "bidx")}
                )
        rasterio.shutil.copy(
            draft,
            path,
            driver="COG",
            compress="DEFLATE",
            predictor="YES",
            blocksize=512 if count <= 16 else 256 if count <= 256 else 128,
            overview_resampling="NEAREST",  # a mean of flags or of azimuths would be wrong
            bigtiff="IF_SAFER",
        )
        with rasterio.open(path) as file:
            if not file.crs:
                raise unfit(f"it has no way to state the projection {where.crs.name!r}")


def open_sink(layout: Layout, path: Path) -> AbstractContextManager[Sink]:
    """Collect the blocks, and write them band by band."""
    return gathered(layout, path.parent, partial(_write, path))
