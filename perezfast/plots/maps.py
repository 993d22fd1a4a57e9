"""Maps of one field: Equal Earth for the globe, and true shape at the centre for a region."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from perezfast.data.sample import coastlines
from perezfast.errors import InputError
from perezfast.output.captions import flag_meanings, units_of
from perezfast.plots.projection import corners, edges, equal_earth, unbroken, wrapped

WORLD_FROM = 150  # degrees of longitude
NO_VALUE = "#dfe3e8"  # a grey, which the colour scale does not hold
INK = "#30343a"
# Okabe and Ito's, which colour-blind readers can tell apart.
FLAG_COLOURS = ("#d55e00", "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#cc79a7", "#f0e442")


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


def _dots(axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, style: dict) -> None:
    is_grid = values.ndim > 1
    size = float(np.clip(3e5 / values.size, 1, 70))
    rim = "none" if is_grid or values.size > 2000 else INK
    axes.scatter(
        x, y, size, values, edgecolors=rim, linewidths=0.4, plotnonfinite=True,
        zorder=1 if is_grid else 3, rasterized=is_grid, **style,
    )  # fmt: skip


def _coasts(axes: Axes, x: np.ndarray, y: np.ndarray, width: float) -> None:
    axes.plot(x, y, color="white", linewidth=3 * width, alpha=0.25)  # to show on dark colours
    axes.plot(x, y, color="black", linewidth=width)


def _world(axes: Axes, field: xr.DataArray, style: dict) -> None:
    meridian = np.linspace(-90, 90, 181)
    x, y = equal_earth(180, meridian)
    outline = np.c_[np.r_[x, -x[::-1]], np.r_[y, y[::-1]]]
    axes.add_patch(Polygon(outline, facecolor=NO_VALUE, edgecolor="none", zorder=0))
    axes.add_patch(Polygon(outline, fill=False, edgecolor=INK, linewidth=0.7, zorder=4))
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

    faint = {"color": "white", "linewidth": 0.35, "alpha": 0.5}
    for degrees in range(-120, 180, 60):
        axes.plot(*equal_earth(degrees, meridian), **faint)  # type: ignore[arg-type]
    for degrees in range(-60, 90, 30):
        x, y = equal_earth([-180, 180], degrees)
        axes.plot(x, y, **faint)  # type: ignore[arg-type]
        axes.text(x[0] - 0.06, y[0], _degrees(degrees, "NS"), ha="right", va="center", size=8)
    _coasts(axes, *equal_earth(*coastlines()), 0.45)
    axes.set(xlim=(-2.85, 2.85), ylim=(-1.33, 1.33), aspect="equal")
    axes.set_axis_off()


def _degrees(value: float, sides: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{'' if value % 180 == 0 else sides[int(value < 0)]}"


def _stretch(south: float, north: float) -> float:
    """How much longer a degree of latitude is than one of longitude, half way."""
    return 1 / max(np.cos(np.radians((south + north) / 2)), 0.1)


def _region(axes: Axes, field: xr.DataArray, style: dict) -> None:
    lon, lat, values = _regular(field) or _points(field)
    if lon.shape != values.shape:
        axes.pcolormesh(lon, lat, values, rasterized=True, **style)
    elif values.ndim == 2 and min(values.shape) > 1 and np.isfinite(lon + lat).all():
        lon, lat = corners(lon), corners(lat)
        axes.pcolormesh(lon, lat, values, rasterized=True, **style)
    else:
        _dots(axes, lon, lat, values, style)
        pad = max(np.nanmax(lon) - np.nanmin(lon), np.nanmax(lat) - np.nanmin(lat), 0.1) / 10
        lon, lat = np.add.outer(lon, [-pad, pad]), np.add.outer(lat, [-pad, pad]).clip(-90, 90)
    west, east, south, north = np.nanmin(lon), np.nanmax(lon), np.nanmin(lat), np.nanmax(lat)
    coast_lon, coast_lat = coastlines()
    for turn in (-360, 0, 360):
        _coasts(axes, coast_lon + turn, coast_lat, 0.7)
    stretch = _stretch(south, north)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=stretch, facecolor=NO_VALUE)
    axes.locator_params(nbins=6, steps=[1, 2, 2.5, 5, 10])
    axes.xaxis.set_major_formatter(lambda value, _: _degrees(wrapped(value), "EW"))
    axes.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS"))
    axes.tick_params(labelsize=8)


def _colour_bar(figure: Figure, field: xr.DataArray) -> dict:
    values, height = field.values[np.isfinite(field.values)], figure.get_figheight()
    # A few extreme cells should not take the colours from the rest.
    low, high = np.percentile(values, [0.2, 99.8] if values.size > 1000 else [0, 100])
    if low == high:
        low, high = low - 0.5, high + 0.5
    colours = mpl.colormaps["inferno"](np.linspace(0.18, 0.98, 256))  # without its black
    ticks = None
    if field.name == "optimal_azimuth" and high - low > 90:  # 359° lies next to 1°
        low, high, ticks = 0, 360, range(0, 361, 90)
        colours = mpl.colormaps["hsv"](np.linspace(0, 1, 256))[:, :3] * 0.6 + 0.3
    scale, norm = ListedColormap(colours).with_extremes(bad=NO_VALUE), Normalize(low, high)

    beyond = int(values.min() < low) + 2 * int(values.max() > high)
    bar = figure.colorbar(
        ScalarMappable(norm, scale),
        figure.add_axes((0.27, 0.85 / height, 0.46, 0.14 / height)),
        orientation="horizontal",
        extend=("neither", "min", "max", "both")[beyond],
        ticks=ticks,
    )
    bar.set_label(units_of(field, typeset=True), size=10)
    bar.ax.tick_params(labelsize=9)
    if ticks is None:
        bar.ax.locator_params(nbins=7)
        bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    if values.size < field.size:
        key = _key(NO_VALUE, "no value")
        figure.legend(handles=[key], loc=(0.755, 0.79 / height), frameon=False, fontsize=9)
    return {"cmap": scale, "norm": norm}


def _key(colour: Any, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=INK, linewidth=0.6, label=label)


def _flag_legend(figure: Figure, flag: xr.DataArray) -> dict:
    """A colour for each mix of flags that occurs."""
    codes = np.unique(flag.values).astype(int)
    colours = [FLAG_COLOURS[i % len(FLAG_COLOURS)] if c else NO_VALUE for i, c in enumerate(codes)]
    meanings = flag_meanings(flag).items()
    keys = [
        _key(colour, "; ".join(text for mask, text in meanings if code & mask) or "no flag")
        for code, colour in zip(codes, colours, strict=True)
    ]
    at = 0.5, 0.74 / figure.get_figheight()
    figure.legend(handles=keys, frameon=False, fontsize=7, loc="center", bbox_to_anchor=at, ncols=2)
    norm = BoundaryNorm(np.r_[codes - 0.5, codes[-1] + 0.5], len(codes))
    return {"cmap": ListedColormap(colours), "norm": norm}


def draw_map(figure: Figure, field: xr.DataArray) -> str:
    """Draw ``field``, which has only spatial dimensions, and return the map's own credits."""
    field = field.compute()
    if not np.isfinite(field.values).any():
        raise InputError("no cell has a value for the whole period: choose another with --month")
    lon, lat = unbroken(field["lon"].values), field["lat"].values
    across, south, north = np.nanmax(lon) - np.nanmin(lon), np.nanmin(lat), np.nanmax(lat)
    if is_world := across > WORLD_FROM:
        left, width, below, inches = 0.02, 0.96, 1.13, 4.5
    else:  # a wide region needs less height
        shape = (north - south) * _stretch(south, north) / max(across, 1e-6)
        left, width, below, inches = 0.08, 0.86, 1.5, float(np.clip(8.6 * shape, 1.5, 5.2))
    figure.set_size_inches(10, height := below + inches + 0.7)
    axes = figure.add_axes((left, below / height, width, inches / height))
    style = (_flag_legend if "flag_masks" in field.attrs else _colour_bar)(figure, field)
    (_world if is_world else _region)(axes, field, style)
    return f"Coasts: Natural Earth.{' Equal Earth projection.' if is_world else ''}"
