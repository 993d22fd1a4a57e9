"""Typical years, whose months come from different years, as one year."""

import numpy as np
import pandas as pd

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.timestamps.clocks import usual_step
from perezfast.weather.time.calendars import DAY, Calendar, to_utc

TYPICAL_YEAR = 1990  # has no 29 February; pvlib's choice for PVGIS too
_START = int(np.datetime64(f"{TYPICAL_YEAR}", "s").view(np.int64))
_YEAR = 365 * DAY
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]) * DAY
_TO_MIDDLE = {"start": 0.5, "end": -0.5}


def as_one_year(frame: pd.DataFrame, known: Description, request: Request) -> pd.DataFrame:
    """The frame in ``TYPICAL_YEAR``, if its rows run on through the calendar while the year jumps.

    The hours that the zone pushes out of that year in UTC wrap round to its other end, so that
    the result aggregates to twelve whole months.
    """
    index, usual = frame.index, usual_step(frame.index)
    if usual is None or not isinstance(index, pd.DatetimeIndex):
        return frame
    step = int(usual.total_seconds())
    to_middle = round(step * _TO_MIDDLE.get(known.get("label", ""), 0)) if step < DAY else 0
    middles = index.to_numpy("M8[s]").view(np.int64) + to_middle
    steps = np.diff(middles)
    is_real = (steps > 0).all() and np.ptp(middles) <= 366 * DAY
    if is_real or len(frame) * step > 373 * DAY or np.abs(steps).max() < 300 * DAY:
        return frame
    months = middles.astype("M8[s]").astype("M8[M]")
    years, month = np.divmod(months.view(np.int64), 12)
    into_month = middles - months.astype("M8[s]").view(np.int64)
    places = _MONTH_STARTS[month] + into_month
    # A row of 29 February stands in for a missing one on either side of it, or else is left out.
    is_leap = (month == 1) & (into_month >= 28 * DAY)
    places[is_leap & ~np.isin(places - DAY, places[~is_leap])] -= DAY
    kept = np.flatnonzero(~is_leap | ~np.isin(places, places[~is_leap]))
    kept = kept[np.argsort(places[kept], kind="stable")]
    gaps, seams = np.diff(places[kept]), np.diff(years[kept]) != 0
    if not (gaps.all() and 0 < seams.sum() <= 24 and gaps[seams].max() <= step + 2 * DAY):
        return frame
    request.note(f"the months are from different years, and are all dated {TYPICAL_YEAR}")
    places = places[kept]
    if step < DAY and np.ptp(places) > _YEAR - 2 * DAY:
        east, tz = 0, known.get("tz")
        if index.tz is None and tz not in (None, "solar", "LST"):
            east = _START - int(to_utc(np.array([_START]), tz, Calendar())[0])
        places = east + (places - east) % _YEAR
    moved = pd.DatetimeIndex((_START + places - to_middle).astype("M8[s]"))
    return frame.iloc[kept].set_axis(moved.tz_localize("UTC") if index.tz else moved).sort_index()
