"""Maps of one field: Equal Earth for the globe, and true shape at the centre for a region."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from perezfast.data.sample import coastlines
from perezfast.plots.colours import INK, NO_VALUE
from perezfast.plots.legends import Style, legend_for
from perezfast.plots.projection import corners, edges, equal_earth, unbroken, wrapped

WORLD_FROM = 150  # degrees of longitude
COASTS_FROM = 1  # degrees across: the bundled coasts are only good to some kilometres
WORLD_CREDIT, COAST_CREDIT = "Equal Earth projection.", "Coasts: Natural Earth."

Box = tuple[float, float, float, float]  # west, east, south, north


def _regular(field: xr.DataArray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Longitude edges, latitude edges and values, if the field is on a latitude-longitude grid."""
    lat, lon = field["lat"], field["lon"]
    if lat.ndim != 1 or lon.ndim != 1 or lat.dims == lon.dims:
        return None
    lats, rows = np.unique(lat.values.astype(float), return_index=True)
    lons, columns = np.unique(unbroken(lon.values), return_index=True)
    width = float(np.r_[np.diff(lats), np.diff(lons)].min())
    values = field.transpose(*lat.dims, *lon.dims).values[np.ix_(rows, columns)]
    return edges(lons, width), edges(lats, width).clip(-90, 90), values


def _points(field: xr.DataArray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, lon, lat = xr.broadcast(field, field["lon"], field["lat"])
    return unbroken(lon.values), lat.values, values.values


def _dots(axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, style: Style) -> None:
    is_grid = values.ndim > 1
    size = float(np.clip(3e5 / values.size, 1, 70))
    rim = "none" if is_grid or values.size > 2000 else INK
    axes.scatter(
        x, y, size, values, edgecolors=rim, linewidths=0.4, plotnonfinite=True,
        zorder=1 if is_grid else 3, rasterized=is_grid, **style,
    )  # fmt: skip


def cells(axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, style: Style) -> None:
    """Cells between ascending edges. As an image, millions of them are drawn at once."""
    if all(np.ptp(np.diff(each)) < 0.01 * np.diff(each).min() for each in (x, y)):
        blend = "nearest" if max(values.shape) < 700 else "antialiased"
        box = x[0], x[-1], y[0], y[-1]
        axes.imshow(values, origin="lower", extent=box, interpolation=blend, **style)
    else:
        axes.pcolormesh(x, y, values, rasterized=True, **style)


def _coasts(axes: Axes, x: np.ndarray, y: np.ndarray, width: float) -> None:
    axes.plot(x, y, color="white", linewidth=3 * width, alpha=0.25)  # to show on dark colours
    axes.plot(x, y, color="black", linewidth=width)


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{'' if value % 180 == 0 else sides[int(value < 0)]}"


def _stretch(south: float, north: float) -> float:
    """How much longer a degree of latitude is than one of longitude, half way."""
    return 1 / max(np.cos(np.radians((south + north) / 2)), 0.1)


def box_of(lon: np.ndarray, lat: np.ndarray, margin: float = 0) -> Box:
    """What holds these places, with a margin that is a share of its size."""
    west, east, south, north = np.nanmin(lon), np.nanmax(lon), np.nanmin(lat), np.nanmax(lat)
    pad = max(east - west, north - south, 0.1) * margin
    return west - pad, east + pad, max(south - pad, -90), min(north + pad, 90)


def add_axes(figure: Figure, shape: float | None) -> Axes:
    """Size the figure for a map of this height over width, or for the world."""
    if shape is None:
        left, width, below, inches = 0.02, 0.96, 1.13, 4.5
    else:  # a wide region needs less height
        left, width, below, inches = 0.08, 0.86, 1.5, float(np.clip(8.6 * shape, 1.5, 6))
    figure.set_size_inches(10, height := below + inches + 0.7)
    return figure.add_axes((left, below / height, width, inches / height))


def shape_of(box: Box) -> float | None:
    """The height over the width of a region's map; None if it takes the world's."""
    west, east, south, north = box
    if east - west > WORLD_FROM:
        return None
    return (north - south) * _stretch(south, north) / max(east - west, 1e-6)


def frame_world(axes: Axes, background: str = NO_VALUE, coasts: bool = True) -> str:
    """Add the outline, the graticule and the coasts, and return their credits."""
    meridian = np.linspace(-90, 90, 181)
    x, y = equal_earth(180, meridian)
    outline = np.c_[np.r_[x, -x[::-1]], np.r_[y, y[::-1]]]
    axes.add_patch(Polygon(outline, facecolor=background, edgecolor="none", zorder=0))
    axes.add_patch(Polygon(outline, fill=False, edgecolor=INK, linewidth=0.7, zorder=4))
    graticule = [equal_earth(degrees, meridian) for degrees in range(-120, 180, 60)]
    for degrees in range(-60, 90, 30):
        x, y = equal_earth([-180, 180], degrees)
        graticule.append((x, y))
        axes.text(x[0] - 0.06, y[0], _degrees(degrees, "NS"), ha="right", va="center", size=8)
    for x, y in graticule:
        axes.plot(x, y, color="white", linewidth=0.35, alpha=0.5)
    if coasts:
        _coasts(axes, *equal_earth(*coastlines()), 0.45)
    axes.set(xlim=(-2.85, 2.85), ylim=(-1.33, 1.33), aspect="equal")
    axes.set_axis_off()
    return f"{COAST_CREDIT} " * coasts + WORLD_CREDIT


def frame_region(axes: Axes, box: Box, background: str = NO_VALUE, coasts: bool = True) -> str:
    """Add the degrees and the coasts, and return their credits."""
    west, east, south, north = box
    if coasts := coasts and bool(max(east - west, north - south) > COASTS_FROM):
        lon, lat = coastlines()
        for turn in (-360, 0, 360):
            _coasts(axes, lon + turn, lat, 0.7)
    stretch = _stretch(south, north)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=stretch, facecolor=background)
    axes.locator_params(nbins=6, steps=[1, 2, 2.5, 5, 10])
    axes.xaxis.set_major_formatter(lambda value, _: _degrees(wrapped(value), "EW"))
    axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS"))
    axes.tick_params(labelsize=8)
    return COAST_CREDIT * coasts


def _world(axes: Axes, field: xr.DataArray, style: Style) -> str:
    if grid := _regular(field):
        lon, lat, values = grid
        for turn in (-360, 0, 360):  # a cell on the date line shows on both sides
            part = (lon + turn).clip(-180, 180)
            if (shown := np.flatnonzero(np.diff(part))).size:
                first, last = shown[0], shown[-1] + 1
                mesh = equal_earth(part[first : last + 1], lat[:, None])
                axes.pcolormesh(*mesh, values[:, first:last], rasterized=True, **style)
    else:
        lon, lat, values = _points(field)
        _dots(axes, *equal_earth(wrapped(lon), lat), values, style)
    return frame_world(axes)


def _region(axes: Axes, field: xr.DataArray, style: Style) -> str:
    lon, lat, values = _regular(field) or _points(field)
    if lon.shape != values.shape:
        cells(axes, lon, lat, values, style)
    elif values.ndim == 2 and min(values.shape) > 1 and np.isfinite(lon + lat).all():
        lon, lat = corners(lon), corners(lat)
        axes.pcolormesh(lon, lat, values, rasterized=True, **style)
    else:
        _dots(axes, lon, lat, values, style)
        return frame_region(axes, box_of(lon, lat, 0.1))
    return frame_region(axes, box_of(lon, lat))


def draw_map(figure: Figure, field: xr.DataArray) -> str:
    """Draw ``field``, which has only spatial dimensions, and return the map's own credits."""
    shape = shape_of(box_of(unbroken(field["lon"].values), field["lat"].values))
    axes = add_axes(figure, shape)
    return (_world if shape is None else _region)(axes, field, legend_for(figure, field))
