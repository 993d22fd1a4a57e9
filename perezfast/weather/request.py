"""The keywords of one ``open_weather`` call, and the account of what it understood."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, InputWarning, Message, Part, check_choice

OneSource: TypeAlias = str | PathLike[str] | xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Iterable[OneSource]
"""What weather is opened from: a path, folder, pattern, URL or object, or several of them."""

LABELS = ("start", "center", "end", "instant")
ACCUMULATIONS = ("step", "day")
_UNRECORDED = ("notes", "check", "storage_options")


@dataclass
class Request:
    """What the user asked for; None wherever the input is to speak for itself."""

    variables: Any = None
    units: Any = None
    label: str | None = None
    interval: Any = None
    accumulated: str | None = None
    lat: Any = None
    lon: Any = None
    altitude: Any = None
    tz: Any = None
    grid: Any = None
    bbox: Any = None
    start: Any = None
    end: Any = None
    mask: Any = None
    # These two decide no value, and the second may hold credentials: neither is ever recorded.
    check: str = "warn"
    storage_options: Mapping[str, object] | None = field(default=None, repr=False)
    # For a table in a file. stations/sidecar.py checks them, as it does the sidecar's entries.
    time_columns: Sequence[str] | str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: Sequence[str | float] | str | float | None = None
    encoding: str | None = None
    sheet: str | None = None
    ground_shielded: bool | None = None
    notes: dict[Message, None] = field(default_factory=dict)  # an ordered set

    def __post_init__(self) -> None:
        if isinstance(self.variables, str):
            self.variables = {"ghi": self.variables}
        if not isinstance(self.variables, Mapping | None):
            raise InputError("variables must map our names to the input's, as in {'ghi': 'SWGDN'}")
        if not isinstance(self.units, str | Mapping | None):
            raise InputError("units must be text such as 'W m-2', or map variables to such text")
        check_choice("check", self.check, ("warn", "strict"))
        if self.label is not None:
            check_choice("label", self.label, LABELS)
        if self.accumulated is not None:
            check_choice("accumulated", self.accumulated, ACCUMULATIONS)
        if self.grid is not None:
            self.grid = _checked_grid(self.grid)
        if self.bbox is not None:
            self.bbox = _checked_bbox(self.bbox)

    def given(self) -> dict[str, Any]:
        """The keywords that are set."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {k: v for k, v in values.items() if v is not None and k not in _UNRECORDED}

    def note(self, *parts: Part) -> None:
        """Record a decision and its reason, for ``perezfast inspect``."""
        self.notes[Message(*parts)] = None

    def warn(self, *parts: Part) -> None:
        """Warn, once however many files give cause."""
        if Message("warning: ", *parts) not in self.notes:
            self.note("warning: ", *parts)
            warnings.warn(InputWarning(*parts), stacklevel=2)


def _checked_grid(grid: Any) -> float:
    try:
        step = float(grid)
    except (TypeError, ValueError):
        step = np.nan
    if not 0.01 <= step <= 90 or abs(180 / step - round(180 / step)) > 1e-6:
        raise InputError(
            f"grid {grid!r} must be a step of 0.01 to 90 degrees that divides 180, such as 1 or 0.5"
        )
    return step


def _checked_bbox(bbox: Any) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise InputError(f"bbox {bbox!r} must be four numbers: west, south, east, north") from None
    if not (-90 <= south <= north <= 90 and abs(west) <= 360 and abs(east) <= 360):
        raise InputError(
            f"bbox {bbox!r} must be west, south, east, north in degrees, with south below north"
        )
    return west, south, east, north
