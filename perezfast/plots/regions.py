"""A map of regions: their outlines where the result has them, and else their centres."""

import numpy as np
import xarray as xr
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from perezfast.errors import InputError, Keyword, missing_extra
from perezfast.plots import maps
from perezfast.plots.colours import INK
from perezfast.plots.legends import legend_for
from perezfast.plots.projection import equal_earth, unbroken

_SEA = "#f6f8fa"


def draw_regions(figure: Figure, field: xr.DataArray) -> str:
    """Draw ``field``, which has only ``region``, and return the map's own credits."""
    if "region_outline" in field.coords:
        return _outlines(figure, field)
    if "region_lat" not in field.coords:
        raise InputError("the regions have no places to map: give ", Keyword("series", True))
    placed = field.isel(region=field["region_lat"].notnull().values)
    return maps.draw_map(figure, placed.rename(region_lat="lat", region_lon="lon"))


def _outlines(figure: Figure, field: xr.DataArray) -> str:
    try:
        import shapely
    except ImportError:
        raise missing_extra("geo", "a map of regions") from None

    texts = field["region_outline"].values.astype(str).astype(object)
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    # The map reaches as far as the regions that have a value.
    lon, lat = shapely.get_coordinates(shapes[np.isfinite(field.values)]).T
    box = maps.box_of(unbroken(lon), lat, 0.04)
    shape = maps.shape_of(box)

    def path(outline: "shapely.Geometry") -> Path:
        # A hole is left unfilled if it runs the other way round from its shell.
        parts = shapely.get_parts(shapely.normalize(shapely.segmentize(outline, 2)))
        rings = []
        for ring in map(shapely.get_coordinates, shapely.get_rings(parts)):
            for turn in (-360, 0, 360):
                lon, lat = ring[:, 0] + turn, ring[:, 1]
                west, east = (-180, 180) if shape is None else box[:2]
                if lon.max() > west and lon.min() < east:
                    x, y = equal_earth(lon.clip(-180, 180), lat) if shape is None else (lon, lat)
                    rings.append(Path(np.c_[x, y], closed=True))
        return Path.make_compound_path(*rings)

    axes = maps.add_axes(figure, shape)
    order = np.argsort(-np.nan_to_num(shapely.area(shapes)))  # small regions lie on top
    drawn = PathCollection(
        [path(outline) for outline in shapes[order]],
        array=np.ma.masked_invalid(field.values[order]),
        edgecolors=INK,
        linewidths=0.3 if shape is None else 0.6,
        **legend_for(figure, field),
    )
    axes.add_collection(drawn, autolim=False)
    if shape is None:
        return maps.frame_world(axes, _SEA, coasts=False)
    return maps.frame_region(axes, box, _SEA, coasts=False)
