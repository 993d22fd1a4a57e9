"""A result as a picture for a report: what to draw, the words around it, and its file."""

import calendar
import io
import os
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from pathlib import Path
from textwrap import shorten

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from perezfast._version import __version__
from perezfast.errors import InputError, Keyword
from perezfast.jobs.atlas import check_version
from perezfast.output import captions, destination
from perezfast.output.metadata import recorded
from perezfast.output.stored import dates_of, in_month, mean_over_time, open_result, step_dim
from perezfast.plots import choices
from perezfast.plots.charts import draw_chart
from perezfast.plots.maps import draw_map
from perezfast.plots.projected import draw_projected, projected_axes
from perezfast.plots.projection import place
from perezfast.plots.regions import draw_regions
from perezfast.surfaces import Surface
from perezfast.weather import open_weather
from perezfast.weather.formats.paths import is_result_table

PICTURES = (".png", ".pdf", ".svg")


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def plot(
    result: xr.Dataset | xr.DataArray | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    variable: str | None = None,
    month: int | None = None,
    surface: int | str | Surface | None = None,
    method: str | None = None,
    series: bool = False,
    region: str | int | Sequence[str | int] | None = None,
    title: str | None = None,
    overwrite: bool = False,
) -> Figure:
    """Draw a map of a result's mean over time, or a chart of one place or of regions.

    Parameters
    ----------
    result
        What a job, ``atlas`` or ``terrain`` returned, or its NetCDF or Zarr file. For weather,
        the horizontal radiation is drawn. The picture has the variable's own units.
    path
        A ``.png``, ``.pdf`` or ``.svg`` file. Unset: nothing is written.
    variable
        Unset: ``poa_global``, else the first.
    month
        From 1 to 12, in place of the whole period.
    surface
        Its number, or words of its name such as ``"latitude+15"``, ``"35° tilt"``, ``"east"`` or
        ``"single-axis"``. Unset: the first for a map, and all for a chart of one place.
    method
        One of an atlas's. Unset: ``"perezfast"``.
    series
        Chart the regions through time, in place of their map.
    region
        The regions to chart. Unset: all, or the ten largest.
    title
        In place of the variable's name.
    overwrite
        Replace an existing picture.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it when it is the value of a cell.

    Examples
    --------
    >>> import perezfast as pf
    >>> result = pf.monthly(pf.sample(bbox=(-10, 35, 30, 60)), pf.Fixed([0, 35], 180))
    >>> pf.plot(result, month=6, surface="35° tilt").get_suptitle()
    'Global radiation: 35° tilt, facing south'
    """
    is_file = isinstance(result, str | os.PathLike)
    if path is not None:
        path = destination.as_path(path)
        if path.suffix.lower() not in PICTURES:
            raise InputError(
                f"cannot tell a format from {path}: end the name in .png, .pdf or .svg"
            )
    if month is not None and month not in range(1, 13):
        raise InputError("impossible ", Keyword("month", month), ": give 1 to 12")
    data = _opened(result)
    regions = [] if region is None else list(map(str, np.atleast_1d(np.array(region, object))))
    # Titles come from files and users, so a dollar sign in one is not mathematics.
    plain_text = mpl.rc_context({"text.parse_math": False, "text.usetex": False})
    with data if is_file else nullcontext(), plain_text:
        if path is not None:
            destination.check_not_input(path, [str(result)] if is_file else [])
            destination.check_free(path, overwrite)
        check_version(data)
        name = choices.variable_of(data, variable)
        data, method = choices.with_method(data, name, method)
        surfaces = choices.surfaces_of(data, name, surface)
        figure = Picture(dpi=180)
        if series or regions or _is_one_place(data[name]):
            plane, notes = _chart(figure, data, name, month and int(month), surfaces, regions)
            credit = ""
        else:
            plane, notes, credit = _map(figure, data, name, month and int(month), surfaces)
        if title is None:
            title, plane = _title(data[name], plane), ""
        _label(figure, data, title, [plane, *notes], credit, method)
        if path is not None:
            _save(figure, path)
    return figure


def draw(result: xr.Dataset, path: Path, variable: str | None = None) -> None:
    """The picture that a command adds to its result, at a path that it has checked."""
    plot(result, path, variable=variable, overwrite=True)


def _save(figure: Figure, path: Path) -> None:
    work = destination.WorkFolder(path)
    with work.claimed():
        work.clear()
        figure.savefig(work.result, format=path.suffix[1:].lower())
        work.publish()


def _opened(given: xr.Dataset | xr.DataArray | str | os.PathLike[str]) -> xr.Dataset:
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        if is_result_table(path) or path.suffix.lower() in (".tif", ".tiff"):
            raise InputError(f"cannot draw {path}: write the result as .nc or .zarr, and plot that")
        stored = None if "://" in str(given) else open_result(path)
        return open_weather(given) if stored is None else stored
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name=given.name or "value")
    if not isinstance(given, xr.Dataset):
        raise InputError(f"cannot draw a {type(given).__name__}: give a job's result, or its file")
    if not {"lat", "region"} & given.coords.keys() and "perezfast_parameters" not in given.attrs:
        return open_weather(given)
    if "time" in given.dims and "time_bnds" not in given.variables:  # a DataArray cannot hold them
        return given.assign_coords(
            time_bnds=given["time"].variable.set_dims({"bnds": 2, "time": given.sizes["time"]}).T
        )
    return given


def _is_one_place(field: xr.DataArray) -> bool:
    if "region" in field.coords:
        return field["region"].size == 1 and step_dim(field) is not None
    if "lat" not in field.coords or "lon" not in field.coords:
        raise InputError(f"{field.name} has no lat and lon, so it makes no map: choose another")
    return field["lat"].size == field["lon"].size == 1


def _averaged(field: xr.DataArray, kept: set[Hashable], notes: list[str]) -> xr.DataArray:
    """``field`` with only the ``kept`` dimensions, as over the members of an ensemble."""
    others = [dim for dim in field.dims if dim not in kept]
    word = "highest" if "flag_masks" in field.attrs else "mean"
    notes += [f"{word} over {dim}" for dim in others if field.sizes[dim] > 1]
    return (field.mean if word == "mean" else field.max)(others, keep_attrs=True).compute()


def _chart(
    figure: Figure,
    result: xr.Dataset,
    name: str,
    month: int | None,
    surfaces: dict[int, str],
    regions: list[str],
) -> tuple[str, list[str]]:
    """Draw a line for each region, or else each surface. Returns the one plane, and notes."""
    result = in_month(result, name, month)
    field = result[name]
    if "region" not in field.coords and (regions or not _is_one_place(field)):
        raise InputError(f"{name} has no regions to chart: run the job with ", Keyword("regions"))
    if (dim := step_dim(field)) is None:
        raise InputError(
            f"{name} has no steps in time to chart: choose a finer ", Keyword("aggregate")
        )
    names, along = [*surfaces.values()], "surface"
    if "region" in field.coords:
        field = field if "region" in field.dims else field.expand_dims("region")
        field = field.compute()
        chosen, note = choices.regions_of(field, regions)
        field = field.isel(region=chosen)
        notes = [note or (str(field["region"].item()) if len(chosen) == 1 else "")]
        if len(chosen) > 1:
            names, along = list(map(str, field["region"].values)), "region"
            surfaces = dict([*surfaces.items()][:1])
    else:
        notes = [place(field["lat"].item(), field["lon"].item())]
    notes.append(dates_of(result))
    field = _averaged(
        field.isel(surface=list(surfaces), missing_dims="ignore"), {dim, along}, notes
    )
    if field.isnull().all():
        raise InputError(f"{name} has no values there: choose a place that the input covers")
    zone = recorded(result.attrs, "perezfast_parameters").get("period_tz", "UTC")
    draw_chart(figure, field, dim, names, "Local solar time" if zone == "solar" else str(zone))
    return ("".join(surfaces.values()) if len(surfaces) == 1 else ""), notes


def _map(
    figure: Figure, result: xr.Dataset, name: str, month: int | None, surfaces: dict[int, str]
) -> tuple[str, list[str], str]:
    """Draw the mean over time on one surface. Returns that plane, notes, and the map's credits."""
    first = next(iter(surfaces), 0)
    result = result.isel(surface=first, missing_dims="ignore")
    if (
        month is None
        and f"{name}_annual" in result
        and result.sizes.get("month") == 12
        and result[f"{name}_annual"].count()
    ):
        field, notes = result[f"{name}_annual"], ["whole year", dates_of(result)]
    else:
        field, period = mean_over_time(result, name, month)
        notes = [period]
        if "month" in field.coords and not field["month"].ndim:
            notes.insert(0, calendar.month_name[int(field["month"])])
    if "region" in field.coords:
        field = field if "region" in field.dims else field.expand_dims("region")
        field = _averaged(field, {"region"}, notes)
    else:
        field = _averaged(field, {*field["lat"].dims, *field["lon"].dims}, notes)
    if not np.isfinite(field.values).any():
        raise InputError(
            "no cell has a value for the whole period: choose another with ", Keyword("month")
        )
    if "region" in field.dims:
        credit = draw_regions(figure, field)
    elif axes := projected_axes(result, field):
        credit = draw_projected(figure, field, *axes)
    else:
        credit = draw_map(figure, field)
    return surfaces.get(first, ""), notes, credit


def _title(field: xr.DataArray, plane: str) -> str:
    heading = captions.heading_of(field)
    return f"{heading.replace(' on the surface', '')}: {plane}" if plane else heading


def _label(
    figure: Figure, result: xr.Dataset, title: str, notes: list[str], credit: str, method: str
) -> None:
    subtitle = captions.capitalised(
        "; ".join(filter(None, [*notes, method and f"method {method}"]))
    )
    inch, size = 1 / figure.get_figheight(), 14 if len(title) < 75 else 11
    figure.suptitle(shorten(title, 110), y=1 - 0.3 * inch, va="baseline", size=size, weight="bold")
    figure.text(0.5, 1 - 0.55 * inch, shorten(subtitle, 125), ha="center", size=10)
    source = str(result.attrs.get("source", ""))
    models = captions.models_of(result, recorded(result.attrs, "perezfast_methods").get(method))
    lines = (
        f"Data: {shorten(source, 110)}. " * bool(source) + credit,
        f"perezfast {__version__}" + f": {shorten(models, 150)}" * bool(models),
    )
    figure.text(0.5, 0.08 * inch, "\n".join(lines), ha="center", size=7, color="#555")
