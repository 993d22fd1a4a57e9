"""Where the cells of an elevation model lie on the Earth."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from perezfast.errors import InputError, missing_extra
from perezfast.weather.space.coordinates import ATTRS

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # of WGS 84
_NAMES = {
    "Y": ("y", "lat", "latitude", "northing", "north", "rlat"),
    "X": ("x", "lon", "longitude", "easting", "east", "rlon"),
}
_STANDARD_NAMES = {
    "Y": ("latitude", "projection_y_coordinate"),
    "X": ("longitude", "projection_x_coordinate"),
}


def _pyproj() -> ModuleType:
    try:
        import pyproj
    except ImportError:
        raise missing_extra("geo", "a DEM with a coordinate reference system") from None
    return pyproj


@lru_cache(8)
def _to_degrees(wkt: str) -> "Transformer":
    return _pyproj().Transformer.from_crs(wkt, "EPSG:4326", always_xy=True)


def axes_of(field: xr.DataArray) -> tuple[str, str] | None:
    """The dimensions along which ``field`` runs north and east, if it has such."""

    def is_along(dim: Hashable, axis: str) -> bool:
        attrs = field[dim].attrs
        named = str(dim).lower() in _NAMES[axis] or attrs.get("axis") == axis
        return named or attrs.get("standard_name") in _STANDARD_NAMES[axis]

    y, x = ([str(dim) for dim in field.dims if is_along(dim, axis)] for axis in "YX")
    return (y[0], x[0]) if y and x else None


def _stated_crs(field: xr.DataArray) -> Mapping[Hashable, object] | None:
    """The CF grid mapping of ``field``, or its attribute ``crs`` in that form."""
    for coordinate in field.coords.values():
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & coordinate.attrs.keys():
            return coordinate.attrs
    return {"crs_wkt": str(field.attrs["crs"])} if field.attrs.get("crs") else None


def _parsed(stated: Mapping[Hashable, object], name: str) -> "CRS":
    pyproj = _pyproj()
    try:
        crs = pyproj.CRS.from_cf(dict(stated))
        _to_degrees(crs.to_wkt())
    except (pyproj.exceptions.ProjError, KeyError):
        raise InputError(
            f"the coordinate reference system of {name} does not place it on the Earth: "
            "assign one, such as EPSG:32632"
        ) from None
    return crs


def _is_in_degrees(crs: "CRS") -> bool:
    plain = crs.is_geographic and not crs.is_derived and crs.axis_info[0].unit_name == "degree"
    return bool(plain and crs.prime_meridian and crs.prime_meridian.longitude == 0)


def _even(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind in "fiu" and len(values) > 1:
        values = values.astype(float)
        line = np.linspace(values[0], values[-1], len(values))
        if abs(values - line).max() < 0.25 * abs(line[1] - line[0]):
            return values
    raise InputError(f"{name} needs two or more evenly spaced cells each way: resample it")


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced cell centres: in the projection ``wkt`` or, without one, in degrees."""

    y: np.ndarray
    x: np.ndarray
    wkt: str | None
    mapping: Mapping[str, object]
    """The attributes of the CF grid mapping."""
    units: str = "m"

    @classmethod
    def of(cls, field: xr.DataArray, name: str) -> "Grid":
        """The grid of a raster. ``name`` is for messages."""
        axes = axes_of(field)
        if axes is None or not set(axes) <= field.coords.keys():
            raise InputError(f"{name} has no coordinates: give it lat and lon, or x, y and a CRS")
        y, x = (field[dim] for dim in axes)
        stated = _stated_crs(field)
        mapping: dict[str, object] = {"grid_mapping_name": "latitude_longitude"}
        says_degrees = axes[0].lower().startswith("lat") or "north" in str(y.attrs.get("units"))
        if stated is None and not says_degrees:
            raise InputError(
                f"{name} has no coordinate reference system (CRS): assign one, such as "
                "EPSG:32632, with gdal_edit -a_srs or as the attribute 'crs'"
            )
        ys, xs = _even(y.values, name), _even(x.values, name)
        if stated is not None and dict(stated) != mapping:
            crs = _parsed(stated, name)
            mapping = crs.to_cf()
            if not _is_in_degrees(crs):
                unit = crs.axis_info[0]
                scale = 1000 / unit.unit_conversion_factor if y.attrs.get("units") == "km" else 1
                units = "m" if unit.unit_name == "metre" else unit.unit_name.replace(" ", "_")
                grid = cls(ys * scale, xs * scale, crs.to_wkt(), mapping, units)
                if not np.isfinite(grid.degrees(*np.array([[0, len(ys)], [0, len(xs)]]))).all():
                    raise InputError(f"{name} lies outside its CRS, {crs.name}: check the CRS")
                return grid
        if abs(ys).max() > 90 or abs(xs).max() > 360:
            raise InputError(f"the coordinates of {name} are not degrees: assign its true CRS")
        return cls(ys, xs, None, mapping)

    @property
    def dims(self) -> tuple[str, str]:
        return ("y", "x") if self.wkt else ("lat", "lon")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def _steps(self) -> tuple[float, float]:
        y, x = ((axis[-1] - axis[0]) / (len(axis) - 1) for axis in (self.y, self.x))
        return y, x

    def degrees(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude where ``rows`` cross ``columns``, which need not be whole."""
        dy, dx = self._steps
        x, y = np.meshgrid(self.x[0] + dx * columns, self.y[0] + dy * rows)
        if self.wkt:
            x, y = _to_degrees(self.wkt).transform(x, y)
        return y, x

    def extent(self) -> str:
        """The range of latitude and longitude, for messages."""
        ends = (np.linspace(0, size - 1, 3) for size in self.shape)
        pairs = zip(("latitude", "longitude"), self.degrees(*ends), strict=True)
        return ", ".join(f"{name} {v.min():.2f} to {v.max():.2f}" for name, v in pairs)

    def cells_at(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of the cell at each place; −1 for those outside."""
        y, x = np.array(lat, float), np.array(lon, float)
        if self.wkt:
            x, y = _to_degrees(self.wkt).transform(x, y, direction="INVERSE")
        else:
            x = (x - self.x.mean() + 180) % 360 - 180 + self.x.mean()
        dy, dx = self._steps
        rows, columns = np.rint((y - self.y[0]) / dy), np.rint((x - self.x[0]) / dx)
        inside = (rows >= 0) & (rows < len(self.y)) & (columns >= 0) & (columns < len(self.x))
        return np.where(inside, rows, -1).astype(int), np.where(inside, columns, -1).astype(int)

    def metric(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The rows and columns crossed by a metre east and by one north, as (row, column, 2, 2).

        This holds the projection's scale, and the angle between its north and true north.
        """

        def point(down: float, across: float) -> np.ndarray:
            lat, lon = map(np.radians, self.degrees(rows + down, columns + across))
            radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
            level, polar = radius * np.cos(lat), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
            return np.stack([level * np.cos(lon), level * np.sin(lon), polar], axis=-1)

        lat, lon = map(np.radians, self.degrees(rows, columns))
        east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
        north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], -1)
        steps = np.stack([point(0.5, 0) - point(-0.5, 0), point(0, 0.5) - point(0, -0.5)], axis=-1)
        metres = np.stack([east, north], axis=-2) @ steps
        return np.ascontiguousarray(
            np.linalg.inv(metres + 1e-12 * np.eye(2))
        )  # a pole has no width

    @cached_property
    def coords(self) -> dict[str, xr.Variable]:
        """CF coordinates, with ``lat`` and ``lon`` for a projected grid too."""
        coords = {"crs": xr.Variable((), np.int32(0), dict(self.mapping))}
        if not self.wkt:
            axes = zip(self.dims, (self.y, self.x), strict=True)
            return {dim: xr.Variable(dim, values, ATTRS[dim]) for dim, values in axes} | coords
        for dim, values in zip(self.dims, (self.y, self.x), strict=True):
            attrs = {"standard_name": f"projection_{dim}_coordinate", "units": self.units}
            coords[dim] = xr.Variable(dim, values, attrs)
        degrees = np.empty((2, *self.shape), np.float32)
        for rows in np.array_split(np.arange(len(self.y)), degrees.size // 2**20 + 1):
            degrees[:, rows] = self.degrees(rows, np.arange(len(self.x)))
        for name, values in zip(("lat", "lon"), degrees, strict=True):
            coords[name] = xr.Variable(self.dims, values, ATTRS[name])
        return coords

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "coords"}
