"""A result as rows and columns, for CSV and Parquet."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from perezfast.output.metadata import Json, plain
from perezfast.output.stored import LONGEST_MONTH, steps_along

OUTLINES = "region_outline"  # kilobytes of text, which no row should repeat


def without_months(result: xr.Dataset) -> xr.Dataset:
    """A tilt for each month goes into the rows of its month, and does not multiply the rows."""
    if not {"time", "month", "time_bnds"} <= result.variables.keys():
        return result
    lengths, months = steps_along(result, "time")
    if lengths.max() > LONGEST_MONTH:
        return result
    return result.sel(month=xr.Variable("time", months)).drop_vars("month")


def sizes_of(result: xr.Dataset) -> dict[Hashable, int]:
    """The dimensions that the rows run over, from the slowest to the fastest."""
    fields = [field for name, field in result.data_vars.items() if name != "time_bnds"]
    fields.sort(key=lambda field: -field.ndim)
    return {dim: size for field in fields for dim, size in field.sizes.items()}


@dataclass(frozen=True)
class Table:
    """A row for each step, surface and cell. A column holds each of its values only once."""

    sizes: dict[Hashable, int]
    columns: dict[str, xr.Variable]

    @classmethod
    def of(cls, result: xr.Dataset) -> "Table":
        result = without_months(result.drop_vars(OUTLINES, errors="ignore"))
        sizes, columns = sizes_of(result), {}
        for dim in sizes:
            columns[str(dim)] = result[dim].variable
            if dim == "time" and "time_bnds" in result.variables:
                bounds = result["time_bnds"].variable
                columns |= {"interval_start": bounds[:, 0], "interval_end": bounds[:, 1]}
        for name in (*result.coords, *result.data_vars):
            if set(result[name].dims) <= set(sizes):
                columns.setdefault(str(name), result[name].variable)
        return cls(sizes, columns)

    @property
    def rows(self) -> int:
        return math.prod(self.sizes.values())

    def parts(self, rows: int) -> Iterator[dict[str, np.ndarray]]:
        """The columns' values, so many ``rows`` at a time."""
        spread = {name: v.set_dims(self.sizes).values for name, v in self.columns.items()}
        for start in range(0, self.rows, rows):
            yield {name: values.flat[start : start + rows] for name, values in spread.items()}

    def described(self, result: xr.Dataset) -> dict[str, Json]:
        """The result's attributes, and those of each column."""
        return plain(result.attrs) | {
            "columns": {n: plain(v.attrs) for n, v in self.columns.items()}
        }
