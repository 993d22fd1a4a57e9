"""A site's months, laid out as tables 3-11 of NASA's SSE methodology."""

import inspect
import math
import os
from collections.abc import Iterator, Mapping
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, Keyword, missing_extra
from perezfast.jobs import job_for
from perezfast.output import captions, destination
from perezfast.output.formats.csv_table import as_text
from perezfast.plots.projection import place
from perezfast.plots.site import open_site
from perezfast.surfaces import Fixed
from perezfast.units import DAILY_IRRADIATION
from perezfast.weather import Source, open_weather, step_of
from perezfast.weather.formats.paths import expand

FORMATS = (".csv", ".parquet", ".html", ".txt")

_HORIZONTAL = {"ghi": "Horizontal", "dhi": "Diffuse", "dni": "Direct normal"}
_TITLES = {
    "": "Average",
    "minimum year": "Each month's minimum year (equivalent sun hours)",
    "maximum year": "Each month's maximum year (peak sun hours)",
}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_HTML_HEAD = """<!DOCTYPE html>
<meta charset="utf-8">
<title>Solar radiation</title>
<style>body { font-family: sans-serif } td, th { padding: 2px 8px; text-align: right }</style>
"""
_SET_BY_THE_TABLE = {"source", "surface", "outputs", "aggregate", "regions", "weights", "dem", "pv"}


class Table(pd.DataFrame):
    """A DataFrame that shows itself as NASA's tables. What is derived from it is a plain one.

    ``attrs`` has the ``heading``, and for each kind of year the ``notes`` on gaps and flags.
    """

    def _parts(self) -> Iterator[tuple[str, list[list[str]], list[str]]]:
        """Each kind of year's title, rows of text, and notes."""
        for years, notes in self.attrs["notes"].items():
            rows = [["Month", *map(str, self.columns)]]
            for label, values in self.iterrows():
                name, _, own = str(label).partition(", ")
                if own == years:
                    rows.append([name, *(_cell(value, name) for value in values)])
            yield f"{_TITLES[years]}, kWh/m2/day", rows, notes

    def __repr__(self) -> str:
        lines = list(self.attrs["heading"])
        for title, rows, notes in self._parts():
            lines += ["", title]
            lines += [f"{name:<13}" + "".join(f"{c:>6}" for c in cells) for name, *cells in rows]
            lines += notes
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def paragraph(lines: list[str]) -> str:
            return f"<p>{'<br>'.join(map(escape, lines))}</p>" if lines else ""

        parts = [paragraph(self.attrs["heading"])]
        for title, (header, *rows), notes in self._parts():
            shown = pd.DataFrame(rows, columns=header).set_index(header[0]).rename_axis(None)
            parts += [f"<p><b>{escape(title)}</b></p>", shown.to_html(border=0), paragraph(notes)]
        return "\n".join(parts)


def _cell(value: object, row: str) -> str:
    if not isinstance(value, float):
        return str(value)
    # NASA rounds the mean of the angles down.
    return "n/a" if math.isnan(value) else f"{int(value)}" if row == "Angle" else f"{value:.2f}"


def table(
    source: Source | None = None,
    path: str | os.PathLike[str] | None = None,
    *,
    lat: float | None = None,
    lon: float | None = None,
    azimuth: float | str = "equator",
    overwrite: bool = False,
    **keywords: Any,
) -> Table:
    """A site's monthly radiation at the tilts around its latitude, as NASA's SSE printed it.

    Parameters
    ----------
    source
        Anything that ``open_weather`` takes. Unset: the bundled grid, at 1°.
    path
        A ``.csv``, ``.parquet``, ``.html`` or ``.txt`` file. Unset: nothing is written.
    lat, lon
        Degrees north and east. They pick the cell of a grid, or say where a site is.
    azimuth
        Where the planes face, in degrees clockwise from north.
    overwrite
        Replace an existing file.
    **keywords
        Those of ``open_weather``, and the job's choices of models. Monthly input is run with
        ``method="sse"`` unless another is named.

    Returns
    -------
    pandas.DataFrame
        In kWh m⁻² day⁻¹, and the row ``Angle`` in degrees. The columns are the months and their
        plain mean, ``Avg``. Two years of monthly input add rows such as ``Tilt 38, minimum year``.

    Examples
    --------
    >>> import perezfast as pf
    >>> sacramento = pf.table(lat=38.5, lon=-121.5)
    >>> sacramento.loc["Angle", ["Jun", "Dec"]].tolist()
    [13.0, 63.0]
    """
    target = None if path is None else checked_path(path, source, overwrite)
    of_reading = inspect.signature(open_weather).parameters.keys()
    reading = {name: value for name, value in keywords.items() if name in of_reading}
    reading |= {name: value for name, value in (("lat", lat), ("lon", lon)) if value is not None}
    models = {name: value for name, value in keywords.items() if name not in of_reading}
    found = table_of(open_site(source, reading), azimuth, models)
    if target:
        write_table(found, target)
    return found


def table_of(site: xr.Dataset, azimuth: float | str, models: Mapping[str, object]) -> Table:
    """The table of what ``open_site`` returned."""
    job, step = job_for(site), step_of(site)
    for name in models.keys() - (inspect.signature(job).parameters.keys() - _SET_BY_THE_TABLE):
        raise InputError(Keyword(name), f" does not apply to a table of {step} input: leave it out")
    if step == "monthly" and models.get("turbidity") is None:
        models = {"method": "sse", **models}
    lat, lon = site["lat"].item(), site["lon"].item()
    around = range(int(abs(lat)) - 25, int(abs(lat)) + 26, 5)
    tilts = [0, *(tilt for tilt in around if 0 < tilt < 90), 90]

    rows: dict[str, np.ndarray] = {}
    notes = {}
    for years in _TITLES if step == "monthly" and site.sizes.get("time", 0) >= 24 else [""]:
        result = job(
            site,
            [Fixed(tilt, azimuth) for tilt in tilts],
            outputs=[*_HORIZONTAL, "poa_global"],
            aggregate=years.replace(" ", "_") or (None if "month" in site.dims else "climatology"),
            units=DAILY_IRRADIATION,
            **models,
        )
        found, notes[years] = _rows(result, tilts)
        rows |= {f"{name}, {years}" if years else name: values for name, values in found.items()}

    side = "south" if lat >= 0 else "north"
    facing = f"toward the {side}" if isinstance(azimuth, str) else f"to azimuth {azimuth:g}"
    values = np.array(list(rows.values()))
    # NASA's Avg is the plain mean of the twelve months.
    made = Table(np.c_[values, values.mean(axis=1)], list(rows), [*_MONTHS, "Avg"])
    heading = [
        f"{place(lat, lon)}, tilted {facing}",
        f"Data: {site.attrs.get('source', 'the input')}",
        f"Models: {captions.models_of(result)}",
    ]
    degrees = (180.0 if lat >= 0 else 0.0) if isinstance(azimuth, str) else float(azimuth)
    made.attrs = {"lat": lat, "lon": lon, "azimuth": degrees, "heading": heading, "notes": notes}
    return made


def _rows(result: xr.Dataset, tilts: list[int]) -> tuple[dict[str, np.ndarray], list[str]]:
    """The twelve months of each row, and the notes under them."""
    result = result.squeeze([d for d in result.dims if d not in ("month", "surface", "bnds")])
    result = result.compute().reindex(month=range(1, 13))
    planes = result["poa_global"].transpose("surface", "month").values.astype(float)
    best = planes.max(axis=0)
    rows = {label: result[name].values.astype(float) for name, label in _HORIZONTAL.items()}
    rows |= {f"Tilt {tilt}": values for tilt, values in zip(tilts, planes, strict=True)}
    notes = _reasons(result, np.isnan(np.sum(list(rows.values()), axis=0)))
    if dark := [_MONTHS[m] for m in np.flatnonzero(best == 0)]:
        notes.append(f"No angle in {', '.join(dark)}: no sunlight")
    angle = np.where(best > 0, np.take(tilts, planes.argmax(axis=0)), np.nan)
    return rows | {"Optimum": best, "Angle": angle}, notes


def _reasons(result: xr.Dataset, lacking: np.ndarray) -> list[str]:
    """A line for each cause of n/a, and for each other flag, from the result's own CF flags."""
    found: dict[str, np.ndarray] = {}
    if "flag" in result:
        flags, meanings = result["flag"].fillna(0).values, captions.flag_meanings(result["flag"])
        found = {text: flags.astype(int) & mask > 0 for mask, text in meanings.items()}
    found["no input"] = lacking & ~np.any([*found.values(), np.zeros(12, bool)], axis=0)
    return [
        f"{kind} in {', '.join(_MONTHS[m] for m in np.flatnonzero(months))}: {reason}"
        for reason, raised in found.items()
        for kind, months in (("n/a", raised & lacking), ("Flagged", raised & ~lacking))
        if months.any()
    ]


def checked_path(path: str | os.PathLike[str], source: Source | None, overwrite: bool) -> Path:
    """``path``, if a table of ``source`` may be written there."""
    path = destination.as_path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot tell a format from {path}: end the name in {', '.join(FORMATS)}")
    if path.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
        raise missing_extra("parquet", "writing Parquet")
    for each in source if isinstance(source, list | tuple) else [source]:
        if isinstance(each, str | os.PathLike) and "://" not in str(each):
            destination.check_not_input(path, expand(each))
    destination.check_free(path, overwrite)
    return path


def _records(found: Table) -> pd.DataFrame:
    """Rows that stand alone, each with its units, place and source."""
    records = pd.DataFrame(found.to_numpy(), found.index.rename("quantity"), found.columns)
    _, data, models = (line.partition(": ")[2] for line in found.attrs["heading"])
    labels = [str(label).partition(", ") for label in found.index]
    return records.assign(
        units=["degree" if name == "Angle" else "kWh m-2 day-1" for name, _, _ in labels],
        lat=found.attrs["lat"],
        lon=found.attrs["lon"],
        azimuth=found.attrs["azimuth"],
        notes=["; ".join(found.attrs["notes"][years]) for _, _, years in labels],
        models=models,
        source=data,
    )


def write_table(found: Table, path: Path) -> None:
    """Store a table at a ``checked_path``."""
    work, suffix = destination.WorkFolder(path), path.suffix.lower()
    with work.claimed():
        work.clear()
        if suffix == ".parquet":
            _records(found).to_parquet(work.result)
        elif suffix == ".csv":
            records = _records(found).round(dict.fromkeys(found.columns, 4))
            records["source"] = records["source"].map(as_text)
            records.to_csv(work.result)
        elif suffix == ".html":
            work.result.write_text(_HTML_HEAD + found._repr_html_(), encoding="utf-8")
        else:
            work.result.write_text(f"{found!r}\n", encoding="utf-8")
        work.publish()
