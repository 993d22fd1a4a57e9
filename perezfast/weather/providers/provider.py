"""What a provider's documents settle, and what a file states for itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, TypedDict

import numpy as np
import xarray as xr

HOUR = 3600


class Stated(TypedDict, total=False):
    """What one input says about one variable. Times are in seconds since 1970."""

    label: str
    interval: str
    tz: str | float | tzinfo
    aware: bool  # its time stamps had a zone, and are now in UTC
    table: bool  # it is a column, so that pvlib's names come with pvlib's units
    method: str  # over time, from CF's cell_methods or GRIB's step type: "mean", "sum" or "point"
    resampled: str  # CDO's operator, if its history has one that averages or sums over time
    accumulated: str  # as the keyword
    typical_year: bool  # its rows had no year
    mean_day: bool  # whether it holds each month's mean day by hour
    first: int  # steps before this, and after the last, are only padding
    last: int


def _nothing(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    return {}


@dataclass(frozen=True, eq=False)
class Provider:
    """One product's conventions.

    Besides the names that ``open_weather`` returns, ``variables`` may use ``bhi`` (direct
    horizontal), ``reflected``, ``wind_u`` and ``wind_v``. A name may end in ``*``.
    """

    name: str
    variables: Mapping[str, tuple[str, ...]]  # ours: theirs, the preferred first
    requires: str = ""
    """A pattern that the attributes must match, if the radiation's name is not enough."""
    signature: str = ""
    """A pattern in the file's own attributes that is enough, whatever the variables' names."""
    has_common_names: bool = False
    """Whether its names, such as ``temperature``, may mean something else in other files."""

    label: str | None = None  # where a sub-daily time stamp lies in its interval
    interval: int | None = None  # seconds that a value covers, however far apart the stamps are
    minute: int | None = None  # of its stamps. Any others have been resampled
    lag: int = 0  # seconds by which the interval is later than its label says
    scan: Callable[[np.ndarray, float], np.ndarray] | None = None
    """Seconds from each stamp until a satellite's scan reaches a latitude."""
    may_accumulate: Literal["totals", "means"] | None = None
    """Which of its values run on from step to step in some products, with no sign but theirs."""
    units: Mapping[str, str] = field(default_factory=dict)  # where its files give none
    has_dark_albedo: bool = True  # False if its albedo is missing at night
    states: Callable[[xr.Dataset, xr.Variable], Stated] = _nothing
    """Reads the attributes that only this provider writes."""


def second_of(date: object) -> int | None:
    """The time in an attribute such as "2025-04-30" or "2005-09-20_12:00:00"."""
    try:
        moment = np.datetime64(str(date).strip().replace("_", "T")[:19], "s")
    except ValueError:
        return None
    return None if np.isnat(moment) else int(moment.astype(np.int64))
