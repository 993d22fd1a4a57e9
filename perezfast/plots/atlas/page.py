"""The atlas as one HTML file: the template, its styles and scripts, and the numbers."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr

from perezfast._version import __version__
from perezfast.data.sample import coastlines
from perezfast.jobs.atlas.radiation import OWN
from perezfast.output import captions
from perezfast.output.stored import dates_of
from perezfast.plots.atlas.packing import decimals_that_fit, packed, whole_numbers
from perezfast.plots.colours import ramp
from perezfast.plots.projection import edges, unbroken, wrapped

MOST_BYTES = 24e6  # of numbers
MOST_CELLS = 150_000
SCRIPTS = ("data.js", "map.js", "place.js", "app.js")
GENERATOR = '<meta name="generator" content="perezfast'

_EXAMPLE = 38.5, -121.5  # Sacramento, where NASA's printed tables are for
_SURFACES = ("Tilt 0°", "Latitude − 15°", "Latitude", "Latitude + 15°", "Tilt 90°")
_EXTREMES = {"minimum_year": "Minimum year", "maximum_year": "Maximum year"}
_UNITS = {"degC": "°C", "degree": "°", "Pa": "hPa", "h day-1": "h"}
# The groups of the table. Each row has its variable, its label and its decimals.
_ROWS = {
    "Sun": (
        ("ghi", "Global horizontal", 2),
        ("ghi_extra", "Top of the atmosphere", 2),
        ("clearness_index", "Clearness index", 2),
        ("daylight_hours", "Daylight hours", 1),
        ("sunset_hour_angle", "Sunset hour angle", 1),
        ("noon_elevation", "Noon sun elevation", 1),
    ),
    "Method": (
        ("dhi", "Diffuse horizontal", 2),
        ("dni", "Direct normal", 2),
        ("poa_global", "Tilted surface", 2),
        ("optimal_tilt", "Optimal tilt", 1),
        ("optimal_poa_global", "At the optimal tilt", 2),
        ("adjusted_poa_global", "Tilt set each month", 2),
    ),
    "Year-to-year spread": (
        ("years", "Years with data", 0),
        ("ghi_std", "Spread of global", 2),
        ("dni_std", "Spread of direct normal", 2),
        ("poa_global_std", "Spread on a surface", 2),
    ),
    "Climate": (
        ("temp_air", "Air temperature", 1),
        ("temp_air_range", "Daily temperature range", 1),
        ("heating_degree_days", "Heating degree-days", 0),
        ("cooling_degree_days", "Cooling degree-days", 0),
        ("wind_speed", "Wind speed", 1),
        ("wind_speed_50m", "Wind at 50 m", 1),
        ("wind_speed_10m", "Wind at 10 m, from 50 m", 1),
        ("pressure", "Air pressure", 1),
        ("relative_humidity", "Relative humidity", 0),
        ("precipitation", "Precipitation", 2),
    ),
}

Key = tuple[str, str, str, str]  # variable, extreme year, method and surface; "" where it has none


def is_our_page(path: Path) -> bool:
    """Whether a file is the page of an atlas."""
    with path.open("rb") as file:
        return GENERATOR.encode() in file.read(1000)


def page_of(atlas: xr.Dataset) -> str:
    """The page. Where the numbers are too many, it holds a part of them, and says which."""
    sizes = [atlas.sizes[dim] for dim in atlas["ghi"].dims[1:]]
    stride = 1
    while math.prod(math.ceil(size / stride) for size in sizes) > MOST_CELLS:
        stride += 1
    all_extremes = True
    while (layers := _layers(atlas, cells := _Cells.of(atlas, stride), all_extremes)) is None:
        if all_extremes and "years" in atlas:
            all_extremes = False
        else:
            stride += 1

    notes = []
    if stride > 1:
        notes.append(
            f"This page holds one cell in {stride} along each axis. atlas.nc has them all."
        )
    if not all_extremes:
        notes.append("The minimum and maximum years of NASA's methods are in atlas.nc only.")
    lon, lat = coastlines()
    data = {
        "source": str(atlas.attrs.get("source", "")),
        "dates": dates_of(atlas),
        "models": captions.models_of(atlas),
        "version": __version__,
        "notes": notes,
        "firstMonth": None if atlas["ghi_annual"].count() else _fullest_month(atlas),
        "firstPlace": _first_place(atlas),
        "cells": cells.described,
        "methods": dict(
            zip(*(atlas[n].values.tolist() for n in ("method", "method_name")), strict=True)
        ),
        "ownMethod": OWN,
        "surfaces": _SURFACES,
        "extremes": _EXTREMES if "years" in atlas else {},
        "quantities": list(_quantities(atlas)),
        "flags": captions.flag_meanings(atlas["flag"]),
        "hazeFlag": _mask_of(atlas["flag"], "hazy_sky"),
        "ramps": {name: _bytes(ramp(name)) for name in ("radiation", "other", "difference")},
        "coasts": [_listed(lon, 2), _listed(lat, 2)],
        "layers": layers,
    }
    # No "<" is left in the data, so no text from a file can end the element that holds it.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    parts = {"style": _source("page.css"), "script": "\n".join(map(_source, SCRIPTS)), "data": text}
    return re.sub(r"\{\{ (\w+) \}\}", lambda found: parts[found[1]], _source("page.html"))


def _fullest_month(atlas: xr.Dataset) -> int:
    return int(atlas["coverage"].values.reshape(12, -1).sum(axis=1).argmax()) + 1


def _first_place(atlas: xr.Dataset) -> dict[str, float]:
    """Where the page opens: the cell with values that is nearest to the middle of them all."""
    has_values = atlas["ghi"].notnull().any("month").variable
    lat, lon = (
        atlas[n].variable.set_dims(has_values.sizes).values[has_values.values]
        for n in ("lat", "lon")
    )
    lon = unbroken(lon)
    north, east = _EXAMPLE if np.ptp(lon) > 180 else (lat.mean(), lon.mean())
    nearest = np.hypot(lat - north, wrapped(lon - east)).argmin()
    return {"lat": round(float(lat[nearest]), 5), "lon": round(float(lon[nearest]), 5)}


def _mask_of(flag: xr.DataArray, meaning: str) -> int:
    pairs = zip(flag.attrs["flag_meanings"].split(), flag.attrs["flag_masks"], strict=True)
    return int(dict(pairs).get(meaning, 0))


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _bytes(colours: np.ndarray) -> list[list[int]]:
    return np.rint(255 * colours[:, :3]).astype(int).tolist()


def _listed(values: np.ndarray, decimals: int = 5) -> list[float | None]:
    return [None if math.isnan(v) else v for v in values.astype(float).round(decimals).tolist()]


@dataclass(frozen=True)
class _Cells:
    """The cells of the page, in rows and columns."""

    index: np.ndarray
    """Each one's position among the atlas's flattened cells."""
    described: dict[str, object]

    @classmethod
    def of(cls, atlas: xr.Dataset, stride: int) -> "_Cells":
        one = atlas["ghi"].variable[0]
        numbers = one.copy(data=np.arange(one.size).reshape(one.shape))
        lat, lon = atlas["lat"].variable, atlas["lon"].variable
        if lat.ndim == lon.ndim == 1 and lat.dims != lon.dims and one.size > 1:
            lats, rows = (each[::stride] for each in np.unique(lat.values, return_index=True))
            found = np.unique(unbroken(lon.values), return_index=True)
            lons, columns = (each[::stride] for each in found)
            width = float(np.r_[np.diff(lats), np.diff(lons)].min())
            index = numbers.transpose(*lat.dims, *lon.dims).values[np.ix_(rows, columns)]
            described: dict[str, object] = {
                "lat": _listed(lats),
                "lon": _listed(lons),
                "latEdges": _listed(edges(lats, width).clip(-90, 90)),
                "lonEdges": _listed(edges(lons, width)),
            }
            return cls(index, described | {"count": index.size, "columns": len(lons)})
        kept = (slice(None, None, stride),) * one.ndim
        index = np.atleast_2d(numbers.values[kept])
        lats, lons = (np.atleast_2d(v.set_dims(one.sizes).values[kept]) for v in (lat, lon))
        lons = unbroken(lons)
        described = {"lat": _listed(lats.ravel()), "lon": _listed(lons.ravel())}
        if min(index.shape) > 1:  # a projected grid, whose cells touch
            steps = (
                np.hypot(
                    np.diff(lats, axis=k), np.diff(lons, axis=k) * np.cos(np.radians(lats.mean()))
                )
                for k in (0, 1)
            )
            described["size"] = max(float(np.nanmedian(step)) for step in steps)
        return cls(index, described | {"count": index.size, "columns": index.shape[1]})


def _field(atlas: xr.Dataset, name: str) -> xr.DataArray | None:
    return atlas.get(name, atlas.get(f"{name}_annual"))


def _quantities(atlas: xr.Dataset) -> Iterator[dict[str, object]]:
    for group, rows in _ROWS.items():
        for name, label, _ in rows:
            if (field := _field(atlas, name)) is None:
                continue
            units = str(field.attrs["units"])
            yield {
                "name": name,
                "label": label,
                "group": group,
                "units": _UNITS.get(units, captions.units_of(field, typeset=True)),
                "isRadiation": units.startswith("kW"),
                "about": captions.heading_of(field),
                "comment": field.attrs.get("comment", ""),
                "byMethod": "method" in field.dims,
                "bySurface": "surface" in field.dims,
                "byExtreme": _field(atlas, f"{name}_minimum_year") is not None,
                "hasMonths": name in atlas,
                "hasYear": f"{name}_annual" in atlas,
            }


def _periods(atlas: xr.Dataset, name: str, at: dict[str, int], cells: _Cells) -> np.ndarray:
    """The twelve months and the year, as (13, row, column)."""
    values = np.full((13, *cells.index.shape), np.nan, np.float32)
    for part, variable in ((slice(12), name), (slice(12, 13), f"{name}_annual")):
        if variable in atlas:
            found = atlas.variables[variable].isel(at).values
            values[part] = found.reshape(len(values[part]), -1)[:, cells.index]
    return values / 100 if name == "pressure" else values


def _likes(key: Key) -> Iterator[Key]:
    """The fields from which one differs little, the closest first."""
    name, extreme, method, surface = key
    if method == "perez_erbs":  # RETScreen's, but for the sky
        yield name, extreme, "retscreen", surface
    if name == "poa_global":
        yield name, extreme, method, str(int(surface) - 1)
        yield "ghi", extreme, "", ""
    if name == "optimal_poa_global":
        yield "poa_global", extreme, method, "2"
    if name == "optimal_tilt":
        yield name, "", method, ""


def _layers(atlas: xr.Dataset, cells: _Cells, all_extremes: bool) -> dict[str, object] | None:
    """Each field of the page, packed; or None if they take too much room."""
    layers: dict[str, object] = {}
    numbers: dict[Key, np.ndarray] = {}
    size = 0
    rows = [
        *(row for group in _ROWS.values() for row in group),
        ("flag", "", 0),
        ("coverage", "", 2),
    ]
    for extreme, (name, _, wanted) in product(("", *_EXTREMES), rows):
        variable = f"{name}_{extreme}" if extreme else name
        if (field := _field(atlas, variable)) is None:
            continue
        dims = [dim for dim in ("method", "surface") if dim in field.dims]
        for position in np.ndindex(*(field.sizes[dim] for dim in dims)):
            at = dict(zip(dims, position, strict=True))
            method = str(atlas["method"].values[at["method"]]) if "method" in at else ""
            if extreme and not all_extremes and method not in ("", OWN):
                continue
            key = name, extreme, method, str(at.get("surface", ""))
            values = _periods(atlas, variable, at, cells)
            decimals = decimals_that_fit(values, wanted)
            like = next((other for other in _likes(key) if other in numbers), None)
            numbers[key] = whole_numbers(values, decimals)
            data = packed(numbers[key], numbers[like] if like else None)
            layers["|".join(key)] = {
                "decimals": decimals,
                "like": like and "|".join(like),
                "data": data,
            }
            if (size := size + len(data)) > MOST_BYTES:
                return None
    return layers
