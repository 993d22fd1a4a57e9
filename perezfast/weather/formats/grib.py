"""GRIB files, through cfgrib."""

from pathlib import Path
from typing import Any

import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.formats.archives import scratch_folder
from perezfast.weather.formats.array_readers import damaged
from perezfast.weather.request import Request


def is_grib(path: Path, head: bytes) -> bool:
    return head.startswith(b"GRIB") and head[7:8] in (b"\x01", b"\x02")


def read_grib(path: Path, request: Request) -> list[xr.Dataset]:
    """One dataset for each parameter, since a file mixes analyses with forecasts."""
    try:
        from cfgrib.dataset import compute_index_keys, open_fileindex
        from cfgrib.messages import FileStream
        from cfgrib.xarray_store import raw_open_datasets
        from eccodes import CodesInternalError
    except (ImportError, RuntimeError):
        raise InputError(
            f"{path.name} is GRIB, which needs an extra: pip install 'perezfast[grib]'"
        ) from None
    with open(path, "rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        if not file.read().rstrip(b"\0\r\n").endswith(b"7777"):
            raise damaged(path.name, "its last message has no end")
    name = str(path.resolve())
    options: dict[str, Any] = {
        "time_dims": ("valid_time",),  # not a table of starts and steps, padded with NaN
        "indexpath": str(scratch_folder() / "{short_hash}.idx"),  # never beside the input
        "errors": "raise",
    }
    try:
        # With these keys, the one slow pass over the file serves every parameter.
        keys = compute_index_keys(options["time_dims"])
        index = open_fileindex(FileStream(name, errors="raise"), options["indexpath"], keys)
        datasets = []
        for parameter in sorted(index["paramId"]):
            only = options | {"filter_by_keys": {"paramId": parameter}}
            datasets += raw_open_datasets(name, only, cache=False)
    except (EOFError, CodesInternalError, KeyError, ValueError) as error:
        raise damaged(path.name, error) from None
    for dataset in datasets:
        for variable in dataset.data_vars.values():
            # A message holds one whole field.
            whole = ("latitude", "longitude", "values", "x", "y")
            sizes = {dim: size if dim in whole else 1 for dim, size in variable.sizes.items()}
            variable.encoding["preferred_chunks"] = sizes
    return datasets
