"""The colours of a map's values, and the key to them."""

from typing import TypedDict

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import ScalarFormatter

from perezfast.output.captions import flag_meanings, units_of
from perezfast.plots.colours import DISTINCT, INK, NO_VALUE, ramp


class Style(TypedDict):
    """Matplotlib's keywords for colouring by value."""

    cmap: Colormap
    norm: Normalize


def _colour_bar(figure: Figure, field: xr.DataArray) -> Style:
    values, height = field.values[np.isfinite(field.values)], figure.get_figheight()
    # A few extreme cells should not take the colours from the rest.
    low, high = np.percentile(values, [0.2, 99.8] if values.size > 1000 else [0, 100])
    if low == high:
        low, high = low - 0.5, high + 0.5
    colours = ramp("radiation")
    ticks = None
    if field.name in ("optimal_azimuth", "aspect") and high - low > 90:  # 359° lies next to 1°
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
        bar.formatter = ScalarFormatter(useOffset=False)
    if values.size < field.size:
        key = _key(NO_VALUE, "no value")
        figure.legend(handles=[key], loc=(0.755, 0.79 / height), frameon=False, fontsize=9)
    return {"cmap": scale, "norm": norm}


def _key(colour: str, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor=INK, linewidth=0.6, label=label)


def _flag_legend(figure: Figure, flag: xr.DataArray) -> Style:
    """A colour for each mix of flags that occurs."""
    codes = np.unique(flag.values).astype(int)
    colours = [DISTINCT[i % len(DISTINCT)] if c else NO_VALUE for i, c in enumerate(codes)]
    meanings = flag_meanings(flag).items()
    keys = [
        _key(colour, "; ".join(text for mask, text in meanings if code & mask) or "no flag")
        for code, colour in zip(codes, colours, strict=True)
    ]
    at = 0.5, 0.74 / figure.get_figheight()
    figure.legend(handles=keys, frameon=False, fontsize=7, loc="center", bbox_to_anchor=at, ncols=2)
    norm = BoundaryNorm(np.r_[codes - 0.5, codes[-1] + 0.5], len(codes))
    return {"cmap": ListedColormap(colours), "norm": norm}


def legend_for(figure: Figure, field: xr.DataArray) -> Style:
    """Add a colour bar, or the meanings of a flag, to a figure that has its final size."""
    return (_flag_legend if "flag_masks" in field.attrs else _colour_bar)(figure, field)
