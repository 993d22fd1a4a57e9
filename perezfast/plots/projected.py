"""A map of a DEM's cells in the DEM's own projection."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from perezfast.output.metadata import recorded
from perezfast.plots.colours import NO_VALUE
from perezfast.plots.legends import legend_for
from perezfast.plots.maps import add_axes, cells
from perezfast.plots.projection import edges

_FINE = 250  # m: smaller cells are a DEM's, and no weather model's


def projected_axes(result: xr.Dataset, field: xr.DataArray) -> tuple[str, str] | None:
    """The dimensions of easting and northing, if the field is on a projected DEM."""
    along = {field[dim].attrs.get("standard_name"): str(dim) for dim in field.dims}
    x, y = (along.get(f"projection_{axis}_coordinate") for axis in "xy")
    if not (x and y) or min(field.sizes[x], field.sizes[y]) < 2:
        return None
    is_fine = field[x].attrs.get("units") == "m" and abs(field[x][1] - field[x][0]) < _FINE
    return (x, y) if is_fine or "dem" in recorded(result.attrs, "perezfast_parameters") else None


def draw_projected(figure: Figure, field: xr.DataArray, x: str, y: str) -> str:
    """Draw ``field``, which has only ``x`` and ``y``, and return the name of its projection."""
    field = field.drop_vars(["lat", "lon"], errors="ignore").sortby([x, y])
    units = str(field[x].attrs.get("units", "")).replace("_", " ")
    scale, units = (1000, "km") if units == "m" else (1, units)
    across, up = (edges(field[dim].values / scale, 0) for dim in (x, y))
    axes = add_axes(figure, float(np.ptp(up) / np.ptp(across)))
    cells(axes, across, up, field.transpose(y, x).values, legend_for(figure, field))
    axes.set(aspect="equal", facecolor=NO_VALUE)
    axes.set_xlabel(f"Easting, {units}", size=8, labelpad=2)
    axes.set_ylabel(f"Northing, {units}", size=8)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    axes.tick_params(labelsize=8)
    names = (coordinate.attrs.get("projected_crs_name") for coordinate in field.coords.values())
    return next((f"Projection: {name}." for name in names if name and name != "unknown"), "")
