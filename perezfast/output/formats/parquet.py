"""Parquet: the rows of the long CSV, with their types, and with units in the file itself."""

import json
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr

from perezfast.output.formats.gathering import gathered
from perezfast.output.formats.tables import Table
from perezfast.output.layout import Layout
from perezfast.output.metadata import holds_times, iso_times, plain, zone_of
from perezfast.output.running import Sink

ROWS_IN_GROUP = 2**20


def size_in_bytes(result: xr.Dataset) -> int:
    """About how much disk it takes: the values while they wait, and the file."""
    return result.nbytes + Table.of(result).rows * 3 * len(result.data_vars)


def _typed(variable: xr.Variable, in_utc: bool) -> tuple[xr.Variable, pa.DataType]:
    values = variable.values
    if values.dtype.kind == "M":
        values, kind = values.astype("M8[us]"), pa.timestamp("us", "UTC" if in_utc else None)
    elif holds_times(variable):  # no time stamp of Parquet's can be 30 February
        values, kind = iso_times(variable, in_utc), pa.string()
    elif values.dtype.kind in "OUST":
        values, kind = values.astype(str).astype(object), pa.string()
    else:
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        kind = pa.from_numpy_dtype(values.dtype)
    return xr.Variable(variable.dims, values, variable.attrs), kind


def _write(path: Path, result: xr.Dataset) -> None:
    table, fields = Table.of(result), []
    for name, column in table.columns.items():
        table.columns[name], kind = _typed(column, zone_of(result) == "UTC")
        attrs = {key: str(value) for key, value in plain(column.attrs).items()}
        fields.append(pa.field(name, kind, metadata=attrs))
    # pandas reads this key into DataFrame.attrs.
    schema = pa.schema(fields, {"PANDAS_ATTRS": json.dumps(table.described(result), default=str)})
    labels = [name for name in table.columns if name not in result.data_vars]
    with pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=labels) as file:
        for part in table.parts(ROWS_IN_GROUP):
            arrays = [pa.array(part[field.name], field.type, from_pandas=True) for field in schema]
            file.write_batch(pa.record_batch(arrays, schema=schema))


def open_sink(layout: Layout, path: Path) -> AbstractContextManager[Sink]:
    """Collect the blocks, and write them in order."""
    return gathered(layout, path.parent, partial(_write, path))
