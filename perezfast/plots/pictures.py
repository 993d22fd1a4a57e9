"""A result as a picture for a report: what to draw, the words around it, and its file."""

from pathlib import Path
from textwrap import shorten

import matplotlib as mpl
import xarray as xr
from matplotlib.figure import Figure

from perezfast._version import __version__
from perezfast.errors import InputError, check_choice
from perezfast.output import captions
from perezfast.output.destination import WorkFolder
from perezfast.output.stored import dates_of, in_month, mean_over_time, step_dim
from perezfast.plots.charts import draw_chart
from perezfast.plots.maps import draw_map
from perezfast.plots.projection import place


def _main_variable(names: list[str]) -> str:
    return min(names, key=lambda name: (name != "poa_global", name in ("coverage", "flag")))


def _surfaces(result: xr.Dataset, name: str, wanted: str | None) -> dict[int, str]:
    """The position and the name of each surface that a variable could be drawn for."""
    field, names = result[name], captions.surfaces_of(result)
    if "surface" not in field.dims:
        if wanted is not None:
            raise InputError(f"{name} has no surfaces to choose from: leave out --surface")
        return {0: names[0]} if len(names) == 1 and captions.is_on_surface(field) else {}
    # The numbers stay the job's, even where a user has since picked some surfaces out.
    numbers = [int(number) for number in field["surface"].values]
    found = {str(n): (i, names[n] if n < len(names) else str(n)) for i, n in enumerate(numbers)}
    if wanted is not None and wanted not in found:
        listed = "; ".join(f"{number}: {text}" for number, (_, text) in found.items())
        raise InputError(f"unknown surface {wanted!r}: choose a number from {listed}")
    return dict(found.values() if wanted is None else [found[wanted]])


def _averaged(field: xr.DataArray, kept: set, notes: list[str]) -> xr.DataArray:
    """``field`` with only the ``kept`` dimensions, as over the members of an ensemble."""
    others = [dim for dim in field.dims if dim not in kept]
    word = "highest" if "flag_masks" in field.attrs else "mean"
    notes += [f"{word} over {dim}" for dim in others if field.sizes[dim] > 1]
    return (field.mean if word == "mean" else field.max)(others, keep_attrs=True)


def _chart(
    figure: Figure, result: xr.Dataset, name: str, month: int | None, surfaces: dict[int, str]
) -> list[str]:
    result = in_month(result, name, month)
    field = result[name].isel(surface=list(surfaces), missing_dims="ignore")
    if (dim := step_dim(field)) is None:
        raise InputError(f"{name} has one place and no steps, which makes neither map nor chart")
    notes = [place(field["lat"].item(), field["lon"].item())]
    notes += [*surfaces.values()] if len(surfaces) == 1 else []
    notes.append(dates_of(result))
    draw_chart(figure, _averaged(field, {dim, "surface"}, notes), dim, [*surfaces.values()])
    return notes


def draw(
    result: xr.Dataset,
    path: Path,
    variable: str | None = None,
    month: int | None = None,
    surface: str | None = None,
    title: str | None = None,
) -> None:
    """Map one variable's mean over time, or chart its one place, as PNG, PDF or SVG."""
    names = [str(name) for name in result.data_vars]
    name = check_choice("variable", variable or _main_variable(names), names)
    field, surfaces = result[name], _surfaces(result, name, surface)
    if "lat" not in field.coords or "lon" not in field.coords:
        raise InputError(f"{name} has no lat and lon, so it makes no map")
    work = WorkFolder(path)
    # Titles come from files and users, so a dollar sign in one is not mathematics.
    with work.claimed(), mpl.rc_context({"text.parse_math": False, "text.usetex": False}):
        figure, credit = Figure(dpi=180), ""
        if field["lat"].size == field["lon"].size == 1:
            notes = _chart(figure, result, name, month, surfaces)
        else:
            first = next(iter(surfaces), 0)
            chosen = result.isel(surface=first, missing_dims="ignore")
            mean, period = mean_over_time(chosen, name, month)
            notes = [surfaces.get(first, ""), period]
            cells = {*field["lat"].dims, *field["lon"].dims}
            credit = draw_map(figure, _averaged(mean, cells, notes))
        _label(figure, result, title or captions.heading_of(field), notes, credit)
        work.clear()
        figure.savefig(work.result, format=path.suffix[1:].lower())
        work.publish()


def _label(figure: Figure, result: xr.Dataset, title: str, notes: list[str], credit: str) -> None:
    subtitle = captions.capitalised("; ".join(filter(None, notes)))
    inch = 1 / figure.get_figheight()
    figure.text(0.5, 1 - 0.3 * inch, shorten(title, 85), ha="center", size=14, weight="bold")
    figure.text(0.5, 1 - 0.55 * inch, shorten(subtitle, 125), ha="center", size=10)
    source, models = str(result.attrs.get("source", "")), captions.models_of(result)
    lines = (
        f"Data: {shorten(source, 110)}. " * bool(source) + credit,
        f"perezfast {__version__}" + f": {shorten(models, 150)}" * bool(models),
    )
    figure.text(0.5, 0.08 * inch, "\n".join(lines), ha="center", size=7, color="#555")
