"""Test, against the sun, the reading of time stamps with no zone as UTC."""

import numpy as np
import pandas as pd

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.checks.sampling import Sample
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.time.calendars import Calendar
from perezfast.weather.time.steps import LONGEST_HOURLY, Steps, bounds_from, spacing_of

_ROWS = 3000
_HOUR = 3600
GIVE_ZONE = Message(
    "give the clock's zone with ", Keyword("tz"), ", such as Europe/Berlin, +01:00 or UTC"
)


def check_taken_as_utc(
    frame: pd.DataFrame, known: Description, origin: str, request: Request
) -> None:
    """Refuse times with no zone if UTC puts their irradiance in the night; otherwise warn."""
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.tz or "tz" in known or "ghi" not in frame:
        return
    seconds = Calendar().seconds(index.to_numpy())
    step = spacing_of(np.unique(seconds[:_ROWS])) or 0
    if not 0 < step <= LONGEST_HOURLY or "label" not in known:
        return
    try:
        lat, lon = np.array([float(known["lat"])]), np.array([float(known["lon"])])
    except (KeyError, TypeError, ValueError):
        return  # open_weather says what is wrong with them
    lit = np.flatnonzero(frame["ghi"] > 0)
    lit = lit[:: lit.size // _ROWS + 1]
    if lit.size:
        ghi = frame["ghi"].to_numpy()[lit, None]
        bounds = bounds_from(seconds[lit], Calendar(), known["label"], step)
        sample = Sample(ghi, Steps(seconds[lit], bounds, Calendar()), lat, lon)
        strays = [_stray(ghi, sample.ceiling(bounds + n * _HOUR)) for n in range(24)]
        if strays[0] > 0.002 and min(strays) < strays[0] / 5:
            raise InputError(
                f"the times in {origin} have no time zone, and as UTC they put sunlight in the "
                f"night: ",
                GIVE_ZONE,
                ", and check ",
                Keyword("label"),
            )
    request.warn("times with no zone are taken as UTC: ", GIVE_ZONE)


def _stray(ghi: np.ndarray, ceiling: np.ndarray) -> float:
    """The share of the irradiation that the sun cannot give, in any units."""
    # The brightest value counts as the highest ceiling, and 1 % of it as twilight.
    ghi, ceiling = ghi / ghi.max(), ceiling / max(ceiling.max(), 1)
    return float(np.maximum(ghi - 1.5 * ceiling - 0.01, 0).sum() / ghi.sum())
