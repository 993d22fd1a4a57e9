"""A user's polygons: read, checked, named, and put in longitude and latitude."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from perezfast.errors import InputError, InputWarning, Keyword, missing_extra

try:
    import geopandas
    import shapely
except ImportError:
    raise missing_extra("geo", "a region given as a polygon") from None

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_LONGEST_EDGE = 300  # degrees of longitude: a longer edge goes the short way, over the date line
_PIECES = 200  # across a projected polygon, whose straight edges bend in longitude and latitude


class Polygons(NamedTuple):
    """Valid shapes in degrees. One that crosses the date line runs on past 180."""

    names: pd.Index
    shapes: np.ndarray

    def outlines(self) -> np.ndarray:
        """WKT that is fine enough to draw."""
        west, south, east, north = shapely.bounds(self.shapes).T
        whole = max(east.max() - west.min(), north.max() - south.min())
        fine = np.minimum(whole / 2000, np.maximum(east - west, north - south) / 50)
        simple = shapely.simplify(self.shapes, fine, preserve_topology=False)
        simple = np.where(shapely.is_empty(simple), self.shapes, simple)
        return shapely.to_wkt(simple, int(np.ceil(-np.log10(fine.min()))) + 1)

    def holding(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a polygon and a point in it. A point on a border goes to one side."""
        turns = lon[:, None] % 360 + [-720, -360, 0, 360]
        points = shapely.points(turns, lat[:, None]).ravel()
        shapes, found = shapely.STRtree(points).query(self.shapes, "intersects")
        within = shapely.contains(self.shapes[shapes], points[found])
        found //= turns.shape[1]
        on_border = np.flatnonzero(~np.isin(found, found[within]))
        within[on_border[np.unique(found[on_border], return_index=True)[1]]] = True
        return shapes[within], found[within]


def read_polygons(path: Path, column: str) -> Polygons:
    """The polygons of a file, named by ``column``, or else by the column ``name`` if it has one."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = geopandas.read_file(path)
    except Exception as error:  # each engine and driver has its own classes
        raise InputError(
            f"{path.name} cannot be read as polygons ({str(error).splitlines()[0][:150]}): give a "
            "shapefile with its .shx and .dbf, GeoJSON or GeoPackage"
        ) from None
    for warning in caught:  # such as that only the first layer is read
        warnings.warn(InputWarning(f"{path.name}: {warning.message}"), stacklevel=2)
    if not isinstance(table, geopandas.GeoDataFrame):
        raise InputError(
            f"{path.name} has no polygons: give a table of plants as ", Keyword("weights")
        )
    columns = [str(name) for name in table.columns if name != table.geometry.name]
    if column and column not in columns:
        raise InputError(
            f"{path.name} has no column {column!r}: choose from {', '.join(columns) or 'none'}"
        )
    return polygons_of(table.set_index(column) if column else table)


def polygons_of(given: object) -> Polygons:
    """From a GeoDataFrame or GeoSeries, GeoJSON, a shape, a list of them, or a mapping of them."""
    if isinstance(given, Mapping) and given.get("type") == "FeatureCollection":
        given = geopandas.GeoDataFrame.from_features(given)
    if isinstance(given, geopandas.GeoDataFrame):
        named = [column for column in given.columns if str(column).lower() == "name"]
        is_numbered = given.index.name is None and given.index.dtype.kind in "iu"
        series = (given.set_index(named[0]) if named and is_numbered else given).geometry
    else:
        try:
            series = geopandas.GeoSeries(dict(given) if isinstance(given, Mapping) else given)
        except (TypeError, ValueError):
            raise InputError(
                Keyword("regions"),
                " takes polygons or their file, a DataArray of labels, or a matrix: "
                f"not this {type(given).__name__}",
            ) from None
    if not len(series):
        raise InputError(Keyword("regions"), " has no polygons: give at least one")
    names, shapes = series.index.to_flat_index(), np.array(series.values, object)
    if names.hasnans:
        raise InputError(
            f"polygon number {np.flatnonzero(names.isna())[0] + 1} has no name: give it one, or "
            "name the regions by another column"
        )
    for k, shape in enumerate(shapes):
        if shape is None or shape.is_empty or "Polygon" not in shape.geom_type:
            shapes[k] = _areal(shape)
            if shapes[k].is_empty:
                kind = "empty" if shape is None or shape.is_empty else f"a {shape.geom_type}"
                raise InputError(f"region {names[k]!r} is {kind}: give a polygon, or leave it out")
    shapes = _in_degrees(names, shapes, series.crs)
    if names.has_duplicates:
        numbers, names = names.factorize()
        merged = [shapely.union_all(shapes[numbers == k]) for k in range(len(names))]
        shapes = np.array(merged, object)
    return Polygons(names, shapes)


def _areal(shape: shapely.Geometry | None) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _valid(names: pd.Index, shapes: np.ndarray) -> np.ndarray:
    """``shapes``, with the faults mended that leave no doubt about the area."""
    for k in np.flatnonzero(~shapely.is_valid(shapes)).tolist():
        reason, finite = shapely.is_valid_reason(shapes[k]), np.isfinite(shapes[k].area)
        mended = _areal(shapely.make_valid(shapes[k]) if finite else None)
        if not abs(mended.area - shapes[k].area) < 1e-3 * mended.area:
            raise InputError(
                f"the polygon of region {names[k]!r} is not valid ({reason}): mend it, "
                "for example with shapely.make_valid"
            )
        text = f"the polygon of region {names[k]!r} was not valid ({reason}), and is mended"
        warnings.warn(InputWarning(text), stacklevel=2)
        shapes[k] = mended
    return shapes


def _in_degrees(names: pd.Index, shapes: np.ndarray, crs: "CRS | None") -> np.ndarray:
    if crs is not None and not _is_plain(crs):
        from pyproj import Transformer

        transformer = Transformer.from_crs(crs, 4326, always_xy=True)
        for k, shape in enumerate(_valid(names, shapes)):
            shapes[k] = _unprojected(names[k], shape, transformer)
        return shapes
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    if (wrong := (abs(points) > [540, 90.001]).any(axis=1)).any():
        raise InputError(
            f"the polygon of region {names[owners[wrong][0]]!r} is not in degrees of longitude and "
            "latitude: give the polygons their true CRS (a shapefile has it in its .prj)"
        )
    for k in np.unique(owners[1:][_jumps(points[:, 0], _LONGEST_EDGE) != 0]):
        rings = shapely.get_rings(shapely.get_parts(shapes[k]))
        if any(_jumps(shapely.get_coordinates(r)[:, 0], _LONGEST_EDGE).any() for r in rings):
            shapes[k] = _unwrapped(shapes[k], _LONGEST_EDGE)
            text = (
                f"region {names[k]!r} has an edge of over {_LONGEST_EDGE}° of longitude, which is "
                "taken to go the short way round: if it does not, add a point in its middle"
            )
            warnings.warn(InputWarning(text), stacklevel=2)
    return _valid(names, shapes)


def _is_plain(crs: "CRS") -> bool:
    """Whether it is in degrees from Greenwich. Datums differ by far less than a cell."""
    if not crs.is_geographic or crs.is_derived or crs.prime_meridian is None:
        return False
    return not crs.prime_meridian.longitude and crs.axis_info[0].unit_name.lower() == "degree"


def _unprojected(name: object, shape: shapely.Geometry, to: "Transformer") -> shapely.Geometry:
    west, south, east, north = shape.bounds
    fine = shapely.segmentize(shape, max(east - west, north - south) / _PIECES)
    moved = shapely.transform(fine, partial(_transformed, to))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(f"region {name!r} lies outside its projection: check the polygons' CRS")
    return _unwrapped(moved, 180)


def _transformed(transformer: "Transformer", points: np.ndarray) -> np.ndarray:
    return np.column_stack(transformer.transform(*points.T))


def _jumps(lon: np.ndarray, longest: float) -> np.ndarray:
    """The turns that each edge skips. On a map in degrees, a whole turn is the map's own edge."""
    steps = np.diff(lon)
    skips = (abs(steps) > longest) & ((abs(steps) < 359.999) | (longest <= 180))
    return np.where(skips, np.sign(steps), 0)


def _unwrapped(shape: shapely.Geometry, longest: float) -> shapely.Geometry:
    """``shape`` with longitudes that run on over the date line."""

    def filled(ring: shapely.LinearRing) -> shapely.Geometry:
        lon, lat = shapely.get_coordinates(ring).T
        lon = lon - 360 * np.cumsum(np.append(0, _jumps(lon, longest)))
        if abs(lon[-1] - lon[0]) > 180:  # it goes round a pole
            lon, lat = np.append(lon, lon[[-1, 0]]), np.append(lat, [90 * np.sign(lat.mean())] * 2)
        return _areal(shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat]))))

    parts = []
    for polygon in shapely.get_parts(shape):
        part = filled(polygon.exterior)
        for hole in map(filled, polygon.interiors):
            for turn in (-360, 0, 360):
                part = part.difference(shifted(hole, turn))
        parts.append(part)
    return _areal(shapely.union_all(parts))


def shifted(shape: shapely.Geometry, degrees: float) -> shapely.Geometry:
    """``shape`` moved east."""
    return shapely.transform(shape, lambda points: points + np.array([degrees, 0]))
