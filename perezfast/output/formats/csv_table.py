"""CSV, with its units and parameters in a file beside it.

There is a row for each step, surface and cell; or, for regions, a column for each region.
"""

import json
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.output.formats.gathering import gathered
from perezfast.output.formats.tables import OUTLINES, Table, sizes_of, without_months
from perezfast.output.layout import Layout
from perezfast.output.metadata import Json, holds_times, iso_times, plain, zone_of
from perezfast.output.running import Sink
from perezfast.weather.formats.paths import TABLES_BESIDE

MAX_ROWS = 10_000_000
MAX_VALUES = 100_000_000  # with a column for each region
ROWS_AT_ONCE = 100_000
SIDECAR = "-metadata.json"  # as the W3C's "CSV on the Web" names it


def size_in_bytes(result: xr.Dataset, wide: bool = False) -> int:
    """About how large the file will be. Refuses a result that is too large."""
    count = Table.of(result).rows
    what, limit = ("values", MAX_VALUES) if wide else ("rows", MAX_ROWS)
    if count > limit:
        raise InputError(
            f"the result has {count:,} {what}, and CSV is limited to {limit:,}: write .parquet, "
            ".nc or .zarr, or cut it down with ",
            *(Keyword("aggregate"), " or ", Keyword("bbox")),
        )
    if wide:
        return count * 10 * len(result.data_vars)
    return count * (8 * len(result.variables) + 60 * ("time" in result.dims))


def as_text(text: object) -> str:
    """``text`` in a form that no spreadsheet runs as a formula."""
    text = str(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _printable(variable: xr.Variable, in_utc: bool = False) -> xr.Variable:
    values = variable.values
    if holds_times(variable):
        values = iso_times(variable, in_utc)
    elif values.dtype.kind in "OUST":
        values = np.vectorize(as_text, [object])(values.astype(str))
    return xr.Variable(variable.dims, np.asarray(values), variable.attrs)


def _describe(path: Path, description: Mapping[str, Json]) -> None:
    text = json.dumps(description, indent=2, default=str)
    path.with_name(path.name + SIDECAR).write_text(text + "\n", encoding="utf-8")


def _write_long(path: Path, result: xr.Dataset) -> None:
    table, in_utc = Table.of(result), zone_of(result) == "UTC"
    table = Table(
        table.sizes, {as_text(n): _printable(v, in_utc) for n, v in table.columns.items()}
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(table.parts(ROWS_AT_ONCE)):
            pd.DataFrame(part).to_csv(file, header=number == 0, index=False, lineterminator="\n")
    _describe(path, table.described(result))


def _by_region(path: Path, result: xr.Dataset, names: list[str]) -> None:
    """The variables ``names``, after the columns that tell their rows apart and no others."""
    sizes = sizes_of(result[names])
    regions = sizes.pop("region")
    # No zone, since PyPSA refuses snapshots that have one.
    labels = {str(dim): _printable(result[dim].variable) for dim in sizes}
    fields = [result[name].variable.set_dims(sizes | {"region": regions}) for name in names]
    if len(names) > 1 or not labels:
        sizes["variable"] = len(names)
        labels["variable"] = _printable(xr.Variable("variable", names))
    flat = [field.values.reshape(-1, regions) for field in fields]
    heading = [*map(as_text, labels), *_printable(result["region"].variable).values]
    steps = max(10 * ROWS_AT_ONCE // (regions * len(names)), 1)
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(Table(sizes, labels).parts(steps * len(names))):
            block = np.stack([each[number * steps :][:steps] for each in flat], axis=1)
            rows = pd.concat([pd.DataFrame(part), pd.DataFrame(block.reshape(-1, regions))], axis=1)
            rows.to_csv(file, header=number == 0 and heading, index=False, lineterminator="\n")


def _write_wide(path: Path, result: xr.Dataset) -> None:
    regional = [str(name) for name, field in result.data_vars.items() if "region" in field.dims]
    regional = [name for name in regional if not name.startswith("scale_factor")] or regional
    series = [name for name in regional if name not in TABLES_BESIDE] or regional
    _by_region(path, without_months(result), series)
    for name in regional:
        if name not in series:
            _by_region(path.with_name(f"{path.name}-{name}.csv"), result, [name])
    others = {
        str(name): plain(variable.attrs | {"values": _printable(variable).values})
        for name, variable in result.variables.items()
        if name not in (*regional, OUTLINES) and "time" not in variable.dims
    }
    description = plain(result.attrs) | {"coordinates": others}
    description["variables"] = {name: plain(result[name].attrs) for name in regional}
    if {"time", "time_bnds"} <= result.variables.keys():
        first = _printable(result["time_bnds"].variable).values.reshape(-1, 2)[0]
        description["time"] = {"zone": zone_of(result), "first_interval": first.tolist()}
    _describe(path, description)


def open_sink(layout: Layout, path: Path, wide: bool = False) -> AbstractContextManager[Sink]:
    """Collect the blocks, and write them in order."""
    return gathered(layout, path.parent, partial(_write_wide if wide else _write_long, path))
