"""The table in a Parquet file."""

from pathlib import Path

import pandas as pd

from perezfast.errors import missing_extra
from perezfast.weather.formats.array_readers import damaged
from perezfast.weather.stations.tables.sheets import Sheet


def is_parquet(path: Path, head: bytes) -> bool:
    return head.startswith(b"PAR1")


def read_parquet(path: Path) -> Sheet:
    try:
        import pyarrow
    except ImportError:
        raise missing_extra("parquet", f"reading {path.name}") from None
    try:
        with open(path, "rb") as file:
            frame = pd.read_parquet(file, engine="pyarrow")
    except PermissionError:
        raise
    except (pyarrow.ArrowException, OSError) as error:
        raise damaged(path.name, error) from None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    return Sheet.of_frame(frame, path.name, {})
