"""NASA's monthly grids as text: SSE release 6, and POWER's regional CSV."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.array_readers import damaged
from perezfast.weather.request import Request
from perezfast.weather.stations.tables.text import head_of, text_of

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_COLUMNS = re.compile(r"^(?=.*\bLAT\b)(?=.*\bLON\b)(?=.*\bJAN\b).*\bFEB\b.*$", re.I | re.M)
_SSE_PARAMETERS = {
    r"^(?!.*(clear|top|diffuse|min|max)).*insolation.*horizontal": "ghi",
    r"^(?!.*(min|max))diffuse": "dhi",
    r"^(?!.*(min|max))direct normal": "dni",
    r"albedo": "albedo",
    r"^(?!.*(min|max|range)).*air temperature": "temp_air",
}


def is_text_grid(path: Path, head: bytes) -> bool:
    return bool(_COLUMNS.search(head_of(path)))


def read_text_grid(path: Path, request: Request) -> xr.Dataset:
    text = text_of(path).replace("\xa0", " ")
    columns = _COLUMNS.search(text)
    assert columns
    header = text[: columns.start()]
    table = _table(text[columns.start() :], path.name, header.count("\n") + 2)
    return (_power if "PARAMETER" in table else _sse)(table, header, path.name)


def _table(text: str, name: str, first_line: int) -> pd.DataFrame:
    """The rows under the column names, with every value a number or NaN."""
    names, _, body = text.partition("\n")
    separator = next((mark for mark in ",;\t" if mark in names), r"\s+")
    try:
        table = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            skipinitialspace=True,
            skip_blank_lines=False,
            index_col=False,
            na_values=["na", "-"],
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise damaged(name, error) from None
    table.columns = pd.Index([str(column).strip().upper() for column in table.columns])
    table = table.dropna(how="all")
    if table.empty or not set(_MONTHS) <= set(table):
        raise damaged(name, "it lacks rows or months")
    last = body.rstrip("\n ").rpartition("\n")[2]
    if len(re.split(separator, last.strip(" "))) < len(re.split(separator, names.strip(" ,;\t"))):
        raise damaged(name, "its last row is cut short")
    for column in table.columns.intersection(["YEAR", "LAT", "LON", *_MONTHS]):
        values = table[column]
        if values.dtype.kind not in "fi":
            values = pd.to_numeric(values.str.strip().str.replace(",", "."), errors="coerce")
        wrong = ~np.isfinite(values) & (table[column].notna() | (column not in _MONTHS))
        if wrong.any():
            row = int(table.index[wrong][0])
            value = "blank" if pd.isna(table[column][row]) else repr(str(table[column][row]))
            raise InputError(
                f"{name}, line {first_line + row}: {column} is {value}, and must be a number; "
                "correct or remove that row"
            )
        table[column] = values.where(values > -999)
    keys = list(table.columns.intersection(["PARAMETER", "YEAR", "LAT", "LON"]))
    if (repeated := table.duplicated(keys)).any():
        line = first_line + int(table.index[repeated][0])
        raise InputError(f"{name}, line {line}: this cell was given before; remove one of the rows")
    return table


def _gridded(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Values over (month of each year, lat, lon), then the years, latitudes and longitudes."""
    years, year = np.unique(table.get("YEAR", np.zeros(len(table))), return_inverse=True)
    lats, row = np.unique(table["LAT"].to_numpy(float), return_inverse=True)
    lons, column = np.unique(table["LON"].to_numpy(float), return_inverse=True)
    values = np.full((years.size, 12, lats.size, lons.size), np.nan, np.float32)
    values[year, :, row, column] = table[_MONTHS].to_numpy(float)
    return values.reshape(-1, lats.size, lons.size), years.astype(int), lats, lons


def _sse(table: pd.DataFrame, header: str, name: str) -> xr.Dataset:
    parameter = re.search(r"Parameter:\s*(.*?)\s*\((.*)\)", header)
    if not parameter:
        raise InputError(f"{name} lacks SSE's 'Parameter:' line: give the file with its header")
    title, units = parameter.groups()
    role = next((v for k, v in _SSE_PARAMETERS.items() if re.search(k, title, re.I)), title)
    values, _, lats, lons = _gridded(table)
    if "89/180" in header and len(table) < lats.size * lons.size:
        raise damaged(name, f"it stops after {len(table)} cells")
    # The file gives each 1° cell's lower-left corner.
    coords = {"month": np.arange(1, 13), "lat": lats + 0.5, "lon": lons + 0.5}
    variable = (tuple(coords), values, {"units": units})
    return xr.Dataset({role: variable}, coords, {"perezfast_provider": "NASA SSE"})


def _power(table: pd.DataFrame, header: str, name: str) -> xr.Dataset:
    arrays = {}
    for parameter, rows in table.groupby(table["PARAMETER"].fillna("").astype(str).str.strip()):
        # Otherwise a row with a damaged name would be lost in silence.
        if not re.fullmatch(r"[A-Z0-9_]+", str(parameter)):
            raise InputError(f"{name} has a PARAMETER {parameter!r}: correct or remove its rows")
        values, years, lats, lons = _gridded(rows)
        steps: dict[str, np.ndarray] = {"month": np.arange(1, 13)}
        if "YEAR" in table:
            months = (years[:, None] - 1970) * 12 + np.arange(12)
            steps = {"time": months.ravel().astype("M8[M]").astype("M8[ns]")}
        units = re.search(rf"^\W*{re.escape(str(parameter))}\s.*\((.*)\)", header, re.M)
        arrays[parameter] = xr.DataArray(
            values, steps | {"lat": lats, "lon": lons}, attrs={"units": units[1]} if units else {}
        )
    return xr.Dataset(arrays)
