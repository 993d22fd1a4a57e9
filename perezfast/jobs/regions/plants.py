"""A table of PV plants: where each is, its capacity, and perhaps its tilt and azimuth."""

import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from perezfast.errors import InputError, InputWarning, missing_extra

MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}

# Each column's names, without case and punctuation; and its range.
_COLUMNS = {
    "lat": ("lat|latitude|ylat", -90, 90),
    "lon": ("lon|lng|long|longitude|xlong", -360, 360),
    "capacity": (
        "(?:installed|p)?(?:capacity|pnom|cap|power)([kmg]?w)?(?:p|dc)?|([kmg]w)p?",
        0,
        np.inf,
    ),
    "tilt": ("(?:surface|module|panel|array|p)?(?:tilt|slope)(?:angle)?", 0, 180),
    "azimuth": ("(?:surface|module|panel|array|p)?azimuth(?:angle)?", 0, 360),
}
_TITLE_LINES = 20  # that may stand above the header
_HINTS = {"tilt": "tilt|inclin", "azimuth": "azim|orient"}


class Plants(NamedTuple):
    """Degrees and MW. An angle that the table does not give is NaN."""

    lat: np.ndarray
    lon: np.ndarray
    capacity: np.ndarray
    tilt: np.ndarray
    azimuth: np.ndarray


def read_plants(path: Path, column: str) -> Plants:
    """The plants of a file, with their capacity in ``column`` if that is given."""
    suffix = path.suffix.lower()
    try:
        if suffix in (".shp", ".geojson", ".json", ".gpkg"):
            import geopandas

            table = geopandas.read_file(path)
        elif suffix == ".parquet":
            table = pd.read_parquet(path)
        else:
            table = pd.read_excel(path) if suffix == ".xlsx" else _read_text(path)
    except ImportError:
        raise missing_extra("parquet" if suffix == ".parquet" else "geo", path.name) from None
    except Exception as error:  # each reader has its own classes
        raise InputError(
            f"{path.name} cannot be read as a table of plants ({str(error).strip()[:120]}): give "
            "one row for each plant, under the header lat,lon,capacity"
        ) from None
    return plants_of(table, column, path.name)


def _read_text(path: Path) -> pd.DataFrame:
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    text = re.sub(r"\A(?:\s*(?:#|sep=).*\n)*\s*", "", re.sub(r"\r\n?", "\n", text))
    lines = text.replace("\N{MINUS SIGN}", "-").split("\n")
    headers = (
        k
        for k, line in enumerate(lines[:_TITLE_LINES])
        if any(_match("lat", name) for name in re.split(r"[,;\t|]", line))
    )
    text = "\n".join(lines[next(headers, 0) :])
    separator = max(",;\t|", key=text.partition("\n")[0].count)
    cells = pd.read_csv(
        io.StringIO(text), sep=separator, dtype=str, header=None, skipinitialspace=True
    )
    table = cells[1:].set_axis(list(cells.iloc[0]), axis=1).dropna(how="all")
    if separator == ",":
        return table
    # Where places have a decimal comma, so have all numbers, and a point marks thousands.
    commas = table.apply(lambda column: column.str.fullmatch(r"\s*-?\d+,\d+\s*").any())
    if not any(has and _match("lat", name) for name, has in commas.items()):
        return table
    table = table.replace(r"(?<=\d)\.(?=\d{3}(?!\d))", "", regex=True)
    return table.replace(r"^\s*(-?\d+),(\d+)\s*$", r"\1.\2", regex=True)


def _match(role: str, name: object) -> re.Match[str] | None:
    return re.fullmatch(_COLUMNS[role][0], re.sub(r"[\W_]|deg(rees)?", "", str(name).lower()))


def plants_of(table: pd.DataFrame, column: str = "", label: str = "the table of plants") -> Plants:
    """From a DataFrame, or a GeoDataFrame of points or outlines."""
    listed = ", ".join(map(str, table.columns))
    if not len(table):
        raise InputError(f"{label} has no rows: give one for each plant")
    if hasattr(table, "to_crs") and not any(_match("lat", name) for name in table.columns):
        points = table.geometry.representative_point()
        points = points.to_crs(4326) if points.crs else points
        table = pd.DataFrame(table).assign(lat=points.y.to_numpy(), lon=points.x.to_numpy())
    if not any(_match("lat", name) for name in table.columns) and {"x", "y"} <= set(table.columns):
        table = table.rename(columns={"x": "lon", "y": "lat"})  # as in PyPSA
    found = {}
    for role, (_, low, high) in _COLUMNS.items():
        chosen = column if role == "capacity" else ""
        names = [n for n in table.columns if (n == chosen if chosen else _match(role, n))]
        if not names and role in ("tilt", "azimuth"):
            found[role] = np.full(len(table), np.nan)
            for name in (n for n in table.columns if re.search(_HINTS[role], str(n).lower())):
                text = f"the column {name!r} of {label} is not used: if it is the {role} in degrees"
                text += " clockwise from north" * (role == "azimuth")
                warnings.warn(InputWarning(f"{text}, name it {role}"), stacklevel=2)
            continue
        if len(names) != 1:
            fix = "name one so" + (", or write FILE:COLUMN" if role == "capacity" else "")
            count = "more than one column for" if names else "no column"
            raise InputError(f"{label} has {count} {chosen or role!r} (it has {listed}): {fix}")
        given = table[names[0]]
        values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = ~((values >= low) & (values <= high) & np.isfinite(values))
        if role in ("tilt", "azimuth"):
            wrong &= given.notna().to_numpy()
        if wrong.any():
            row = int(wrong.argmax())
            shown = "nothing" if pd.isna(given.iloc[row]) else repr(str(given.iloc[row]))
            raise InputError(
                f"{label} has {shown} for the {names[0]} of plant {row + 1}: give a number from "
                + (f"{low} up" if role == "capacity" else f"{low} to {high}")
                + ", clockwise from north" * (role == "azimuth")
            )
        if role == "capacity":
            unit = re.search(
                r"(?:^|[\W_]|capacity)([kmg]?w)(?:p|dc)?(?:[\W_]|$)", str(names[0]).lower()
            )
            values = values * (MEGAWATTS[unit[1]] if unit else 1)
        found[role] = values
    return Plants(**found)
