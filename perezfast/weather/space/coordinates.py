"""Where a dataset's cells are: finding latitude and longitude, and cutting to a box."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.weather.formats.xarray_internals import in_memory
from perezfast.weather.request import Degrees
from perezfast.weather.space.projections import mapping_of, unprojected

ATTRS = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}
_NAMES = {
    "lat": ("lat", "latitude", "nav_lat", "xlat", "lats", "xlat_m", "latixy", "clat"),
    "lon": ("lon", "longitude", "nav_lon", "xlong", "lons", "long", "xlong_m", "longxy", "clon"),
}
_UNITS = {
    "lat": re.compile(r"degrees?_?N(orth)?", re.I),
    "lon": re.compile(r"degrees?_?E(ast)?", re.I),
}
TOLERANCE = 1e-4  # degrees: float32 holds a longitude to 3e-5


class Unlocated(InputError):
    """Input with no latitude or longitude."""


def loaded(variable: xr.Variable) -> xr.Variable:
    """A coordinate in memory, without a visit to the user's scheduler if it can be helped."""
    if in_memory(variable):
        return variable
    if variable.chunks is None:
        return variable.compute()
    try:
        return variable.compute(scheduler="synchronous")
    except Exception:  # it was persisted on a cluster
        return variable.compute()


@dataclass(frozen=True)
class Place:
    """The dimensions other than time, in our order, and their coordinates."""

    sizes: Mapping[str, int]
    coords: Mapping[str, xr.Variable]

    @classmethod
    def of(cls, weather: xr.Dataset) -> "Place":
        """The place of a dataset in the shape that ``open_weather`` returns."""
        sizes = {str(d): n for d, n in list(weather.variables["ghi"].sizes.items())[1:]}
        coords = {str(name): weather.variables[name] for name in weather.coords}
        return cls(sizes, {k: loaded(v) for k, v in coords.items() if set(v.dims) <= set(sizes)})

    @property
    def lat(self) -> xr.Variable:
        return self.coords["lat"]

    @property
    def lon(self) -> xr.Variable:
        return self.coords["lon"]

    @property
    def spatial(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(str, self.lat.dims + self.lon.dims)))

    @property
    def is_rectilinear(self) -> bool:
        return self.lat.ndim == self.lon.ndim == 1 and self.lat.dims != self.lon.dims

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of every cell, over the spatial dimensions."""
        sizes = {dim: self.sizes[dim] for dim in self.spatial}
        return self.lat.set_dims(sizes).values, self.lon.set_dims(sizes).values

    def same_cells(self, other: "Place") -> bool:
        return self is other or all(
            a.dims == b.dims
            and a.shape == b.shape
            and not (np.abs((a.values - b.values + 180.0) % 360 - 180) > TOLERANCE).any()
            for a, b in ((self.lat, other.lat), (self.lon, other.lon))
        )

    def isel(self, index: Mapping[str, np.ndarray]) -> "Place":
        """The place at some positions, with longitudes that ascend through a cut over the seam."""
        sizes = {dim: len(index[dim]) if dim in index else n for dim, n in self.sizes.items()}
        coords = {k: v.isel(index, missing_dims="ignore") for k, v in self.coords.items()}
        lon = coords["lon"]
        if lon.dims == ("lon",) and "lon" in index and (np.diff(index["lon"]) < 0).any():
            values = np.unwrap(lon.values, period=360)
            coords["lon"] = xr.Variable("lon", values - 360 * (values.max() >= 360), lon.attrs)
        return Place(sizes, coords)

    def box(self, bbox: tuple[float, ...] | None, margin: float = 0) -> dict[str, np.ndarray]:
        """Positions, along each spatial dimension, of the cells whose centres are in the box."""
        if bbox is None:
            return {}
        west, south, east, north = bbox
        pad = margin + TOLERANCE
        width = 360 if east - west >= 360 else (east - west) % 360
        eastward = (self.lon.to_base_variable().astype(float) - west + pad) % 360
        lat = self.lat.to_base_variable()
        inside = (lat >= south - pad) & (lat <= north + pad) & (eastward <= width + 2 * pad)
        if not inside.values.any():
            raise InputError(
                f"bbox {','.join(f'{x:g}' for x in bbox)} (west, south, east, north) holds no "
                f"cell centre: the input covers {self.extent()}"
            )
        index = {}
        for dim in self.spatial:
            found = np.flatnonzero(inside.any([d for d in inside.dims if d != dim]).values)
            if self.lat.ndim > 1:
                found = np.arange(found[0], found[-1] + 1)
            elif dim == "lon" and (np.diff(found) > 1).any():
                found = found[np.argsort(eastward.values[found], kind="stable")]
            index[dim] = found
        return index

    def extent(self) -> str:
        return ", ".join(
            f"{name} "
            + " to ".join(dict.fromkeys(f"{f(v.values):g}" for f in (np.nanmin, np.nanmax)))
            for name, v in (("latitude", self.lat), ("longitude", self.lon))
        )


def find_axis(dataset: xr.Dataset, axis: str, mapped: bool = True) -> xr.Variable | None:
    """A dataset's true latitude (``axis="lat"``) or longitude, under any usual name.

    Failing that, and if ``mapped``, what its grid mapping gives.
    """
    variables = dataset.variables
    usual = variables.get(axis)
    if usual is not None and usual.attrs.get("standard_name") in (
        None,
        ATTRS[axis]["standard_name"],
    ):
        return usual
    true = {
        str(name): variable
        for name, variable in variables.items()
        if not str(variable.attrs.get("standard_name")).startswith(("grid_", "projection_"))
        and not re.search("bnds|bounds|vertices", str(name))
    }
    by_name = {name.lower(): variable for name, variable in true.items()}
    for name in _NAMES[axis]:
        if name in by_name:
            return by_name[name]
    for variable in true.values():
        if variable.attrs.get("standard_name") == ATTRS[axis]["standard_name"] or _UNITS[
            axis
        ].fullmatch(str(variable.attrs.get("units"))):
            return variable
    return unprojected(dataset, axis) if mapped else None


def locate(
    dataset: xr.Dataset, sizes: Mapping[Hashable, int], given: Mapping[str, Degrees | None]
) -> tuple[Place, dict[str, str]]:
    """The place of a variable with these sizes besides time, and new names for its dimensions."""
    axes = {axis: _axis(dataset, axis, sizes, given.get(axis)) for axis in ATTRS}
    lat, lon = axes.values()
    renames = {}
    if not set(lat.dims) & set(lon.dims):
        renames = {str(v.dims[0]): axis for axis, v in axes.items() if v.ndim == 1}
    spatial = dict.fromkeys(lat.dims + lon.dims)
    order = [*(dim for dim in sizes if dim not in spatial), *spatial]
    coords = {
        str(name): variable
        for name in dataset.coords
        if (variable := dataset.variables[name]).dims
        and set(variable.dims) <= set(sizes)
        and str(name).lower() not in (*renames, *_NAMES["lat"], *_NAMES["lon"], "altitude")
    }
    if lat.ndim > 1 and (mapping := mapping_of(dataset)):  # GIS programs need the projection
        coords[mapping] = xr.Variable((), np.int32(0), dataset.variables[mapping].attrs)
    renamed = {}
    for name, variable in (coords | axes).items():
        dims = [renames.get(str(dim), dim) for dim in variable.dims]
        attrs = ATTRS.get(name) or {k: v for k, v in variable.attrs.items() if k != "bounds"}
        renamed[name] = xr.Variable(dims, loaded(variable).values, attrs)
    return Place({renames.get(str(d), str(d)): sizes[d] for d in order}, renamed), renames


def _axis(
    dataset: xr.Dataset, axis: str, sizes: Mapping[Hashable, int], given: Degrees | None
) -> xr.Variable:
    found = find_axis(dataset, axis)
    if given is not None:
        found = _given_axis(axis, given, found, sizes)
    if found is None:
        raise Unlocated(
            f"the input has no {ATTRS[axis]['standard_name']}: set ",
            *(Keyword("lat"), " and ", Keyword("lon")),
            " for a site, or give a grid coordinates named lat and lon",
        )
    found = loaded(found)
    for dim in set(found.dims) - set(sizes):
        first = found.isel({dim: 0})
        if (found != first).values.any():
            raise InputError(f"{axis} varies along {dim}, and so does not locate the cells")
        found = first
    if str(found.attrs.get("units")).startswith("rad"):  # as in ICON's own grid
        found = xr.Variable(found.dims, np.degrees(found.values))
    limit = 90 if axis == "lat" else 360
    if found.dtype.kind not in "fiu" or not found.size:
        raise InputError(f"{axis} holds no numbers: give degrees")
    if not (np.abs(found.values) <= limit + TOLERANCE).all():
        worst = found.values.flat[np.abs(found.values).argmax()]
        raise InputError(f"{axis} {worst:g} is impossible: give degrees from -{limit} to {limit}")
    return found if found.dtype.kind == "f" else found.to_base_variable().astype(float)


def _given_axis(
    axis: str, given: Degrees, found: xr.Variable | None, sizes: Mapping[Hashable, int]
) -> xr.Variable:
    if isinstance(given, xr.DataArray):
        return given.variable
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{axis} {given!r} must be a number of degrees") from None
    if found is not None and found.size == values.size:
        return xr.Variable(found.dims, values.reshape(found.shape))
    if found is not None:
        raise InputError(
            f"the input has its own {axis} for each cell: leave out ",
            *(Keyword(axis), ", or cut with ", Keyword("bbox")),
        )
    dims = [dim for dim, size in sizes.items() if (size,) == values.shape]
    if values.ndim and len(dims) != 1:
        raise InputError(f"{axis} must be one number, or one for each site")
    return xr.Variable(dims, values)
