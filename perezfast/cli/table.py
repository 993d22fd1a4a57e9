"""``perezfast table``: a site's months, laid out as tables 3-11 of NASA's SSE methodology."""

import math
from typing import TYPE_CHECKING, Any

import click

from perezfast.cli.models import build_surfaces, job_keywords, model_options
from perezfast.cli.options import reading_options

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr

_HORIZONTAL = {"ghi": "Horizontal", "dhi": "Diffuse", "dni": "Direct normal"}
_EXTREMES = {
    "minimum_year": "Each month's minimum year (equivalent sun hours)",
    "maximum_year": "Each month's maximum year (peak sun hours)",
}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def _tilts(lat: float) -> list[int]:
    around = range(int(abs(lat)) - 25, int(abs(lat)) + 26, 5)
    return [0, *(tilt for tilt in around if 0 < tilt < 90), 90]


def _row(label: str, values: "np.ndarray", angles: bool = False) -> str:
    # NASA's Avg is the plain mean of the twelve months, and an angle's is rounded down.
    cells = [
        "n/a" if math.isnan(value) else f"{int(value)}" if angles else f"{value:.2f}"
        for value in (*values, values.mean())
    ]
    return f"{label:<13}" + "".join(f"{cell:>6}" for cell in cells)


def _reasons(result: "xr.Dataset", lacking: "np.ndarray") -> list[str]:
    """A line for each cause of n/a, and for each other flag, from the result's own CF flags."""
    import numpy as np

    from perezfast.output.captions import flag_meanings

    found: dict[str, np.ndarray] = {}
    if "flag" in result:
        flags = result["flag"].fillna(0).values.astype(int)
        found = {text: flags & mask > 0 for mask, text in flag_meanings(result["flag"]).items()}
    found["no input"] = lacking & ~np.any([*found.values(), np.zeros(12, bool)], axis=0)
    return [
        f"{kind} in {', '.join(_MONTHS[m] for m in np.flatnonzero(months))}: {reason}"
        for reason, raised in found.items()
        for kind, months in (("n/a", raised & lacking), ("Flagged", raised & ~lacking))
        if months.any()
    ]


def _table(result: "xr.Dataset", tilts: list[int]) -> list[str]:
    import numpy as np

    result = result.squeeze([d for d in result.dims if d not in ("month", "surface", "bnds")])
    result = result.compute().reindex(month=range(1, 13))
    planes = result["poa_global"].transpose("surface", "month").values.astype(float)
    best = planes.max(axis=0)
    angle = np.where(best > 0, np.take(tilts, planes.argmax(axis=0)), np.nan)
    lacking = (
        np.isnan(best) | result[list(_HORIZONTAL)].to_dataarray().isnull().any("variable").values
    )
    lines = [
        f"{'Month':<13}" + "".join(f"{name:>6}" for name in (*_MONTHS, "Avg")),
        *(_row(label, result[name].values) for name, label in _HORIZONTAL.items()),
        *(_row(f"Tilt {tilt}", values) for tilt, values in zip(tilts, planes, strict=True)),
        _row("Optimum", best),
        _row("Angle", angle, angles=True),
        *_reasons(result, lacking),
    ]
    if dark := [_MONTHS[m] for m in np.flatnonzero(best == 0)]:
        lines.append(f"No angle in {', '.join(dark)}: no light")
    return lines


@click.command("table")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@click.option("--azimuth", metavar="AZIMUTH", help="Degrees from north.  [default: equator]")
@model_options
@reading_options
def command(
    inputs: tuple[str, ...], azimuth: str | None, models: dict[str, Any], reading: dict[str, Any]
) -> None:
    """Print a site's monthly table, as NASA's SSE does.

    --lat and --lon pick the cell of INPUT, or of the bundled grid. Monthly input is run with
    --method sse unless you name another.
    """
    from perezfast.cli.site import open_site
    from perezfast.jobs import job_for
    from perezfast.output.captions import models_of
    from perezfast.plots.projection import place
    from perezfast.weather import step_of

    site = open_site(inputs, reading)
    lat, lon = site["lat"].item(), site["lon"].item()
    tilts = _tilts(lat)
    surfaces = build_surfaces({"tilt": tuple(map(str, tilts)), "azimuth": azimuth or "equator"})
    job, is_monthly = job_for(site), step_of(site) == "monthly"
    keywords = job_keywords(job, {"method": "sse"} | models if is_monthly else models)

    tables: dict[Any, str] = {None if "month" in site.dims else "climatology": "Average"}
    if is_monthly and site.sizes.get("time", 0) >= 24:
        tables |= _EXTREMES
    lines = []
    for aggregate, title in tables.items():
        result = job(
            site,
            surfaces,
            outputs=[*_HORIZONTAL, "poa_global"],
            aggregate=aggregate,
            units="kW h m-2 day-1",
            **keywords,
        )
        lines += ["", f"{title}, kWh/m2/day", *_table(result, tilts)]

    facing = (
        f"to azimuth {azimuth}" if azimuth else f"toward the {'south' if lat >= 0 else 'north'}"
    )
    click.echo(f"{place(lat, lon)}, tilted {facing}")
    click.echo(f"Data: {site.attrs.get('source', 'the input')}")
    click.echo(f"Models: {models_of(result)}")
    click.echo("\n".join(lines))
