"""The keywords of one ``open_weather`` call, and the account of what it understood."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date, timedelta, tzinfo
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, InputWarning, Keyword, Message, Part, check_choice
from perezfast.weather.time.calendars import DAY, duration

if TYPE_CHECKING:
    from perezfast.weather.space.coordinates import Place

OneSource: TypeAlias = str | PathLike[str] | xr.Dataset | xr.DataArray | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Iterable[OneSource]
"""What weather is opened from: a path, folder, pattern, URL or object, or several of them."""

Duration: TypeAlias = str | timedelta | np.timedelta64
Date: TypeAlias = str | int | date | np.datetime64
Degrees: TypeAlias = float | Sequence[float] | np.ndarray | xr.DataArray
Mask: TypeAlias = str | PathLike[str] | xr.DataArray | np.ndarray
Topic: TypeAlias = Literal["variable", "units", "time", "accumulation", "place"]
"""The five things that decide a reading."""

LABELS = ("start", "center", "end", "instant")
_UNRECORDED = ("notes", "candidates", "lacks", "places", "check", "storage_options")


@dataclass
class Request:
    """What the user asked for; None wherever the input is to speak for itself."""

    variables: Mapping[str, str | None] | None = None
    units: Mapping[str, str] | str | None = None
    label: str | None = None
    interval: Duration | None = None
    accumulated: str | None = None
    lat: Degrees | None = None
    lon: Degrees | None = None
    altitude: float | xr.DataArray | None = None
    tz: str | float | tzinfo | None = None
    grid: float | None = None
    bbox: tuple[float, float, float, float] | None = None
    start: Date | None = None
    end: Date | None = None
    mask: Mask | None = None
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
    notes: dict[Message, Topic | None] = field(default_factory=dict)
    lacks: list[Message] = field(default_factory=list)  # what a table with no GHI needs besides
    candidates: dict[str, int] = field(default_factory=dict)  # how like GHI each variable is
    # Grids that were located, since the next file is likely to have the same.
    places: dict[object, tuple["Place", dict[str, str]]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.variables, str):
            self.variables = {"ghi": self.variables}
        if not isinstance(self.variables, Mapping | None):
            raise InputError(
                "map our names to the input's, as in ", Keyword("variables", {"ghi": "SWGDN"})
            )
        if not isinstance(self.units, str | Mapping | None):
            raise InputError(
                "units must be text, as in ", Keyword("units", "W m-2"), ", or map variables to it"
            )
        check_choice("check", self.check, ("warn", "strict"))
        if self.label is not None:
            check_choice("label", self.label, LABELS)
        if self.accumulated is not None:
            restart_period(self.accumulated)
        if self.grid is not None:
            self.grid = _checked_grid(self.grid)
        if self.bbox is not None:
            self.bbox = checked_bbox(self.bbox)

    def given(self) -> dict[str, object]:
        """The keywords that are set."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {k: v for k, v in values.items() if v is not None and k not in _UNRECORDED}

    def note(self, *parts: Part, about: Topic | None = None) -> None:
        """Record a decision and its reason, for ``perezfast inspect``."""
        self.notes[Message(*parts)] = about

    def warn(self, *parts: Part) -> None:
        """Warn, once however many files give cause."""
        if Message("warning: ", *parts) not in self.notes:
            self.note("warning: ", *parts)
            warnings.warn(InputWarning(*parts), stacklevel=2)


def restart_period(accumulated: str) -> int:
    """The seconds after which values start again; 0 for "step" and "forecast"."""
    if accumulated in ("step", "forecast"):
        return 0
    try:
        seconds = DAY if accumulated == "day" else duration(accumulated)
    except InputError:
        seconds = 0
    if seconds <= 0 or DAY % seconds:
        raise InputError(
            f"unknown accumulated {accumulated!r}: choose from step, day, forecast, or a time "
            "that divides the day, as in ",
            Keyword("accumulated", "6h"),
        )
    return seconds


def _checked_grid(grid: float) -> float:
    try:
        step = float(grid)
    except (TypeError, ValueError):
        step = np.nan
    if not 0.01 <= step <= 90 or abs(180 / step - round(180 / step)) > 1e-6:
        raise InputError(
            f"grid {grid!r} must be a step of 0.01 to 90 degrees that divides 180, such as 1 or 0.5"
        )
    return step


def checked_bbox(bbox: Sequence[float] | str) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise InputError(f"bbox {bbox!r} must be four numbers: west, south, east, north") from None
    if not (-90 <= south <= north <= 90 and abs(west) <= 360 and abs(east) <= 360):
        raise InputError(
            f"bbox {bbox!r} must be west, south, east, north in degrees, with south below north"
        )
    return west, south, east, north
