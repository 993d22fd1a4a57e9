"""Test, against the sun, the reading of stamps with no zone as UTC."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from perezfast.errors import InputError
from perezfast.weather.checks.sampling import Sample
from perezfast.weather.providers.conventions import HOUR
from perezfast.weather.request import Request
from perezfast.weather.time.calendars import Calendar
from perezfast.weather.time.steps import LONGEST_HOURLY, Steps, bounds_from, spacing_of

_ROWS = 3000
_FIX = "set tz= to the clock's zone, such as 'Europe/Berlin', '+01:00' or 'UTC'"


def check_taken_as_utc(
    frame: pd.DataFrame, known: Mapping[str, Any], origin: str, request: Request
) -> None:
    """Refuse stamps with no zone if UTC puts their light in the night, and otherwise warn."""
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.tz or "tz" in known or "ghi" not in frame:
        return
    seconds = Calendar().seconds(index.to_numpy())
    step = spacing_of(np.unique(seconds)) or 0
    if not 0 < step <= LONGEST_HOURLY or "label" not in known:
        return
    try:
        lat, lon = (np.array([float(known[axis])]) for axis in ("lat", "lon"))
    except (KeyError, TypeError, ValueError):
        return  # open_weather says what is wrong with them
    lit = np.flatnonzero(frame["ghi"] > 0)
    lit = lit[:: lit.size // _ROWS + 1]
    if lit.size:
        light = frame["ghi"].to_numpy()[lit, None]
        bounds = bounds_from(seconds[lit], Calendar(), known["label"], step)
        sample = Sample(light, Steps(seconds[lit], bounds, Calendar()), lat, lon)
        strays = [_stray(light, sample.ceiling(bounds + n * HOUR)) for n in range(24)]
        if strays[0] > 0.002 and min(strays) < strays[0] / 5:
            raise InputError(
                f"the times in {origin} have no time zone, and as UTC they put sunlight in the "
                f"night: {_FIX}, and check label="
            )
    request.warn(f"times with no zone are taken as UTC: {_FIX}")


def _stray(light: np.ndarray, ceiling: np.ndarray) -> float:
    """The share of the light that the sun cannot give, in any units."""
    # The brightest value counts as the highest ceiling, and 1 % of it as twilight.
    light, ceiling = light / light.max(), ceiling / max(ceiling.max(), 1)
    return float(np.maximum(light - 1.5 * ceiling - 0.01, 0).sum() / light.sum())
