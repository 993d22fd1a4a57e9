"""A user's field (tilt, albedo, altitude, a mask) on the weather's coordinates."""

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.weather.combine.across_files import take
from perezfast.weather.combine.alignment import Alignment, Target
from perezfast.weather.space.coordinates import ATTRS, Place, find_axis, locate
from perezfast.weather.time.axes import TimeAxis, time_axis_of
from perezfast.weather.time.steps import Steps, bounds_from, spacing_of


def on_grid(field: xr.DataArray, weather: xr.Dataset, name: str) -> xr.DataArray:
    """``field`` on the weather's coordinates, so that it broadcasts against ``ghi``.

    Its latitude and longitude may have any usual name, order and spacing, and it may vary by
    ``month`` or in time. It has to cover the weather. ``name`` is for messages.
    """
    ghi = weather.variables["ghi"]
    chunks = {str(dim): sizes for dim, sizes in ghi.chunksizes.items()}
    variable = on_target(field, Target(Steps.of(weather), Place.of(weather), chunks or None), name)
    coords = {k: v for k, v in weather.coords.items() if set(v.dims) <= set(variable.dims)}
    return xr.DataArray(variable, coords, name=field.name, attrs=field.attrs)


def on_target(field: xr.DataArray, frame: Target, name: str, whole: bool = True) -> xr.Variable:
    """``on_grid``, before the weather is a dataset. Unless ``whole``, what it lacks is NaN."""
    if not isinstance(field, xr.DataArray) or field.dtype.kind not in "fiub" or not field.size:
        raise InputError(f"{name} must be a number, or a DataArray of numbers")
    if _is_raster(field) and not {"x", "y"} & frame.place.sizes.keys():
        field = field.rename(y="lat", x="lon")
    dataset = field.to_dataset(name="_field")
    move, renames = Alignment(name, frame), {}
    variable = field.variable.to_base_variable()
    clock = _clock(dataset)
    if clock and clock.dim:
        steps, positions = _steps(clock, frame.steps)
        variable = take(variable, {clock.dim: positions})
        renames[clock.dim] = steps.dim
        move.in_time(steps)

    sizes = {dim: size for dim, size in field.sizes.items() if dim not in renames}
    axes = {key: axis for key in ATTRS if (axis := find_axis(dataset, key)) is not None}
    spatial: tuple[str, ...] = ()
    if len(axes) == 2 and all(axis.ndim for axis in axes.values()):
        place, more = locate(dataset, sizes, {})
        renames |= more
        spatial = place.spatial
        # Angles that wrap round have no mean.
        move.in_space(place, nearest="azimuth" in name)
    elif frame.place.is_rectilinear:  # it may vary with latitude alone
        renames |= {str(axis.dims[0]): key for key, axis in axes.items() if axis.ndim == 1}
    if whole and move.shortfalls:
        shortfall = next(iter(move.shortfalls.values()))
        raise InputError(
            f"{shortfall}: give all of it, or cut with ",
            Keyword("bbox"),
            ", ",
            Keyword("start"),
            " or ",
            Keyword("end"),
        )

    variable = xr.Variable([renames.get(str(d), d) for d in variable.dims], variable.data)
    timed = [renames[clock.dim]] if clock and clock.dim else []
    for dim in field.dims:
        ours = renames.get(str(dim), str(dim))
        if ours not in (*timed, *spatial):
            variable = _along(variable, ours, dataset.variables.get(dim), frame, name)
    variable = variable.transpose(*timed, ..., *spatial)
    variable = move.apply(lambda index, _: take(variable, index))
    return variable.transpose(frame.steps.dim, *frame.place.sizes, missing_dims="ignore")


def _is_raster(field: xr.DataArray) -> bool:
    """Whether x and y are all that locates it, and are degrees, as in a GeoTIFF of the world."""
    return not {"lat", "lon"} & field.coords.keys() and all(
        dim in field.indexes and field[dim].dtype.kind == "f" and abs(field[dim]).max() <= limit
        for dim, limit in (("y", 90), ("x", 360))
    )


def _clock(dataset: xr.Dataset) -> TimeAxis | None:
    """The field's time axis. A single stamp only says when a fixed field was made."""
    lone = [name for name, v in dataset.coords.items() if v.size == 1 and name != "month"]
    dataset = dataset.drop_vars(lone)
    if dataset.sizes.get("month") == 12 and "month" not in dataset.coords:
        dataset = dataset.assign_coords(month=np.arange(1, 13))
    return time_axis_of(dataset)


def _steps(clock: TimeAxis, target: Steps) -> tuple[Steps, np.ndarray]:
    """A field's steps in order, and where each lies. Its stamps mean what the weather's do."""
    stamps, order = np.unique(clock.stamps, return_index=True)
    positions = order if clock.positions is None else clock.positions[order]
    if clock.calendar is None:
        return Steps.of_months(stamps), positions
    spacing = spacing_of(stamps) or 0
    if clock.bounds is not None:
        bounds = clock.bounds[order]
    elif target.calendar and spacing == spacing_of(target.stamps) and spacing > 0:
        bounds = stamps[:, None] + (target.bounds[0] - target.stamps[0])
    else:
        label = "instant" if 0 <= spacing < 86400 else None
        bounds = bounds_from(stamps, clock.calendar, label, spacing)
    return Steps(stamps, bounds, clock.calendar), positions


def _along(
    variable: xr.Variable, dim: str, labels: xr.Variable | None, frame: Target, name: str
) -> xr.Variable:
    """Line up a dimension that does not locate cells: by its labels, or else by position."""
    sizes = {frame.steps.dim: frame.steps.stamps.size, **frame.place.sizes}
    if dim not in sizes or (variable.sizes[dim] == 1 and (labels is None or dim == "time")):
        if variable.sizes[dim] == 1:
            return variable.isel({dim: 0})
        raise InputError(
            f"{name} varies along {dim}, which the weather lacks (it has {', '.join(sizes)}): "
            "give it lat and lon coordinates, or select one"
        )
    if labels is not None and dim in frame.place.coords:
        have, want = labels.values, frame.place.coords[dim].values
        if have.dtype.kind == "f" and want.dtype.kind == "f":
            have, want = have.astype(np.float32), want.astype(np.float32)
        positions = {label: number for number, label in enumerate(have.tolist())}
        if missing := [label for label in want.tolist() if label not in positions]:
            raise InputError(f"{name} has no value for {dim} {missing[0]!r}: give one for each")
        return take(variable, {dim: np.array([positions[label] for label in want.tolist()])})
    if variable.sizes[dim] != sizes[dim]:
        raise InputError(
            f"{name} has {variable.sizes[dim]} values along {dim}, and the weather {sizes[dim]}: "
            "give it coordinates"
        )
    return variable
