"""Values through time, with a line for each surface or region."""

import calendar
from textwrap import fill

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from perezfast.output.captions import units_of

MOST_MARKERS = 60


def _time_axis(axes: Axes, field: xr.DataArray, dim: str, clock: str) -> np.ndarray:
    """Label the x axis, and return the steps' places on it."""
    steps = field[dim].values
    if dim == "month":
        axes.set_xticks(steps, [calendar.month_abbr[month] for month in steps])
    elif steps.dtype.kind == "M":
        axes.xaxis.set_major_locator(locator := AutoDateLocator())
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        axes.set_xlabel(clock)
    else:  # Matplotlib has no 30 February
        dates = field[dim].dt.strftime("%Y-%m-%d").values
        ticks = np.array(MaxNLocator(6, integer=True).tick_values(0, len(dates) - 1), int)
        ticks = np.unique(ticks[(ticks >= 0) & (ticks < len(dates))])
        axes.set_xticks(ticks, dates[ticks])
        return np.arange(len(dates))
    return steps


def draw_chart(figure: Figure, field: xr.DataArray, dim: str, names: list[str], clock: str) -> None:
    """Draw ``field``, which has ``dim`` and perhaps one other dimension, labelled by ``names``."""
    figure.set_size_inches(10, 6)
    lines = field.transpose(..., dim).values.reshape(-1, field.sizes[dim])
    axes = figure.add_axes((0.08, 0.15, 0.89 if len(lines) == 1 else 0.72, 0.73))
    if len(lines) > 10:
        axes.set_prop_cycle(color=mpl.colormaps["viridis"](np.linspace(0, 0.95, len(lines))))
    few = field.sizes[dim] <= MOST_MARKERS
    style = {"marker": "o", "markersize": 4} if few else {"linewidth": 0.8}
    drawn = axes.plot(_time_axis(axes, field, dim, clock), lines.T, **style)
    if len(lines) > 1:
        labels = [fill(name, 24, max_lines=3) for name in names]
        axes.legend(
            drawn, labels, fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
    axes.set_ylabel(units_of(field, typeset=True))
    axes.set_ylim(bottom=np.nanmin(lines, initial=0))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
