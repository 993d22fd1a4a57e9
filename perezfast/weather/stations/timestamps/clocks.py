"""Rows in order, and the ways in which loggers get through a change of the clocks."""

from typing import Literal

import numpy as np
import pandas as pd

from perezfast.weather.request import Request
from perezfast.weather.time.calendars import DAY, duration

_ROWS = 5000


def in_order(frame: pd.DataFrame, origin: str, request: Request) -> pd.DataFrame:
    """Oldest first, without the rows that a logger's second download repeats."""
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    steps = np.diff(frame.index.to_numpy("M8[s]").view(np.int64))
    if (steps < 0).sum() > (steps > 0).sum():
        frame = frame.iloc[::-1]
    index = pd.DatetimeIndex(frame.index)
    if not (steps > 0).all() and index.has_duplicates:
        again = frame.reset_index().duplicated().to_numpy()
        # In the small hours, equal rows may be the hour that comes twice when the clocks go back.
        if again.any() and (index.tz or not np.isin(index.hour[again], (23, 0, 1, 2, 3)).all()):
            request.note(f"{origin}: {again.sum()} rows that repeat others are left out")
            frame = frame[~again]
    return frame


def across_clock_changes(
    frame: pd.DataFrame, tz: str | float | None, label: str | None, origin: str, request: Request
) -> pd.DataFrame:
    """Put in its zone a table that ``open_weather`` would refuse, though its meaning is clear."""
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.tz or "/" not in str(tz) or len(index) < 2:
        return frame
    tz = str(tz)
    if _localized(index, tz, "infer") is not None:
        return frame
    # The hour that ends as the clocks change may be dated by the old time.
    step = pd.Timedelta(index.to_series().diff().median())
    if label == "end" and (starts := _localized(index - step, tz, "infer")) is not None:
        return frame.set_axis(starts + step)
    # A logger may keep one of the two equal hours in autumn. So does a clock on standard time,
    # but that one skips no hour in spring.
    times = _localized(index, tz, "NaT")
    if times is not None:
        known = times.notna()
        ahead = np.diff(index[known] - times[known].tz_convert(None)) > np.timedelta64(0, "s")
        if (ahead & (np.diff(index[known]) < np.timedelta64(3, "h"))).any():
            request.note(f"{origin}: the hour in which the clocks go back is left out")
            return frame.set_axis(times)[known]
    return frame


def _localized(
    index: pd.DatetimeIndex, tz: str, ambiguous: Literal["infer", "NaT"]
) -> pd.DatetimeIndex | None:
    try:
        return index.tz_localize(tz, ambiguous=ambiguous)
    except Exception:  # pandas 2 raises pytz's own classes
        return None


def usual_step(index: pd.Index) -> pd.Timedelta | None:
    """The usual time between the first rows that differ, if they have dates."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    first = index[:_ROWS] if index[:_ROWS].nunique() > 1 else index
    steps = np.sort(np.diff(np.unique(first.to_numpy("M8[s]"))))
    return pd.Timedelta(steps[(steps.size - 1) // 2]) if steps.size else None


def is_subdaily(index: pd.Index, interval: str | None) -> bool:
    if interval is not None:
        return 0 < duration(interval) < DAY
    step = usual_step(index)
    return step is not None and step < pd.Timedelta(hours=23)
