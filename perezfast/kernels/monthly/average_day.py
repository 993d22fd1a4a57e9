"""The monthly average day of NASA's SSE methodology (2006), sections 5 and 6.

Equation numbers are that document's. A value that NASA does not provide becomes NaN.
"""

from math import nan, pi, radians

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import clip, sin_cos, sin_cos_degrees
from perezfast.engine.memory import load, store, store_each
from perezfast.engine.simd import like, maximum, minimum, polynomial, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Mask, Rows
from perezfast.kernels.sun import daily_circle, place_sun, sunset_angle

HOUR = pi / 12
# The text leaves out 30 minutes at each end of the day, but NASA's tables follow from 27.
_MARGIN = 0.45 * HOUR
_SHORTEST_DAY = 4 * HOUR
_LONG_DAY = radians(81.4)  # the sunset hour angle that parts Erbs's two seasons


@inline
def mean_cos_zenith(centre: Lanes, swing: Lanes, sunset: Lanes) -> Lanes:
    """cos z averaged over 24 hours, with 0 at night."""
    return maximum(centre * sunset + swing * sin_cos(sunset)[0], 0) * (1 / pi)


@inline
def global_shape(cos_hour: Lanes, sunset: Lanes) -> Lanes:
    """Collares-Pereira and Rabl's factor on the extraterrestrial shape of a day (eq. 11-13)."""
    season, _ = sin_cos(sunset - pi / 3)
    return 0.409 + 0.5016 * season + (0.6609 - 0.4767 * season) * cos_hour


@stage
def day(work: Rows, own: Rows, step: Floats) -> None:
    """The day's sunset hour angle (eq. 3) and clearness index."""
    centre, swing = daily_circle(work, step)
    sunset = sunset_angle(centre, swing)
    work[at.SUNSET] = sunset
    extra = step[at.EXTRA] * mean_cos_zenith(centre, swing, sunset)
    work[at.DAY_CLEARNESS] = work[at.MEAN_GHI] / extra


@stage
def temperature_albedo(work: Rows, own: Rows, step: Floats, temperature_row: int) -> None:
    """0.2 above 0 °C, and 0.7 for snow under −5 °C."""
    work[at.ALBEDO] = clip(0.2 - 0.1 * work[temperature_row], 0.2, 0.7)


@inline
def _limit(work: Rows, flag_row: int, beyond: Mask, fraction: Lanes) -> None:
    work[flag_row] = where(beyond, like(fraction, 1), 0)
    work[at.MEAN_DHI] = where(beyond, nan, work[at.MEAN_GHI] * clip(fraction, 0, 1))


@stage
def erbs_monthly(work: Rows, own: Rows, step: Floats, flag_row: int) -> None:
    """The month's diffuse light by Erbs (eq. 1-2)."""
    clearness = work[at.DAY_CLEARNESS]
    winter = polynomial(clearness, (1.391, -3.569, 4.189, -2.137))
    summer = polynomial(clearness, (1.311, -3.022, 3.427, -1.821))
    fraction = where(work[at.SUNSET] > _LONG_DAY, summer, winter)
    _limit(work, flag_row, (clearness < 0.3) | (clearness > 0.8), fraction)


@stage
def erbs_daily(work: Rows, own: Rows, step: Floats) -> None:
    """A single day's diffuse light, by the daily form in Erbs, Klein and Duffie (1982)."""
    clearness = work[at.DAY_CLEARNESS]
    winter = polynomial(clearness, (1.0, -0.2727, 2.4495, -11.9514, 9.3879))
    summer = polynomial(clearness, (1.0, 0.2832, -2.5557, 0.8448))
    winter, summer = (
        where(clearness < 0.715, winter, 0.143),
        where(clearness < 0.722, summer, 0.175),
    )
    fraction = where(work[at.SUNSET] > _LONG_DAY, summer, winter)
    work[at.MEAN_DHI] = work[at.MEAN_GHI] * minimum(fraction, 1)


@stage
def page(work: Rows, own: Rows, step: Floats, flag_row: int, a_row: int, b_row: int) -> None:
    """The month's diffuse light by Page (eq. 5)."""
    fraction = work[a_row] + work[b_row] * minimum(work[at.DAY_CLEARNESS], 1)
    _limit(work, flag_row, abs(work[at.LAT_DEGREES]) > 67, fraction)


@stage
def given_diffuse(work: Rows, own: Rows, step: Floats) -> None:
    """The input's own diffuse light, which cannot be more than the global."""
    work[at.MEAN_DHI] = minimum(work[at.MEAN_DHI], work[at.MEAN_GHI])


@stage
def short_day(work: Rows, own: Rows, step: Floats, flag_row: int) -> None:
    """Flag days under four hours long."""
    sunset = work[at.SUNSET]
    work[flag_row] = where(2 * sunset < _SHORTEST_DAY, like(sunset, 1), 0)


@stage
def staylor(work: Rows, own: Rows, step: Floats) -> None:
    """The month's DNI, from the sun midway between sunrise and noon (eq. 16-20)."""
    centre, swing = daily_circle(work, step)
    cos_zenith = centre + swing * sin_cos(0.5 * work[at.SUNSET])[1]
    dni = maximum(work[at.MEAN_GHI] - work[at.MEAN_DHI], 0) / cos_zenith
    work[at.MEAN_DNI] = where(2 * work[at.SUNSET] < _SHORTEST_DAY, nan, dni)


@stage
def whole_hour(work: Rows, own: Rows, step: Floats, hour_angle: float) -> None:
    """The sun and the light at one solar hour (eq. 7-15)."""
    sunset = work[at.SUNSET]
    hour = like(sunset, hour_angle)
    sin_hour, cos_hour = sin_cos(hour)
    place_sun(work, step, sin_hour, cos_hour)

    sin_sunset, cos_sunset = sin_cos(sunset)
    diffuse_ratio = pi * (cos_hour - cos_sunset) / (sin_sunset - sunset * cos_sunset)
    ghi = work[at.MEAN_GHI] * diffuse_ratio * global_shape(cos_hour, sunset)
    dhi = work[at.MEAN_DHI] * diffuse_ratio
    dni = maximum(ghi - dhi, 0) / work[at.UP]

    counted = abs(hour) <= sunset - _MARGIN
    unknown = (2 * sunset < _SHORTEST_DAY) | (dhi != dhi)
    light = where(unknown, nan, where(counted, ghi, 0))
    work[at.GHI] = where(work[at.MEAN_GHI] > 0, light, 0)
    work[at.DHI], work[at.DNI] = where(unknown, nan, dhi), where(unknown, nan, dni)


@kernel
def match_page_sites(
    ghi: np.ndarray, lat: np.ndarray, days: np.ndarray, sites: np.ndarray, found: np.ndarray
) -> None:
    """Give each cell the a and b of the site whose year of clearness is nearest to its own.

    ``ghi`` is (12, cell) from January. ``days`` has a step's numbers for each month. ``sites``
    has a, b and twelve clearness indices in northern seasons. ``found`` is (2, cell).
    """
    clearness = np.empty((12, WIDTH), np.float32)
    for cell in range(0, len(lat), WIDTH):
        sin_lat, cos_lat = sin_cos_degrees(load(lat, cell))
        for month in range(12):
            centre = sin_lat * days[month, at.SIN_DECLINATION]
            swing = cos_lat * days[month, at.COS_DECLINATION]
            sunlight = mean_cos_zenith(centre, swing, sunset_angle(centre, swing))
            index = load(ghi[month], cell) / (days[month, at.EXTRA] * sunlight)
            store(clearness[month], 0, where((index > 0) & (index <= 1), index, nan))

        least, a, b = like(sin_lat, np.inf), like(sin_lat, nan), like(sin_lat, nan)
        for site in sites:
            squares, count = like(sin_lat, 0), like(sin_lat, 0)
            for month in range(12):
                south, north = load(clearness[(month + 6) % 12], 0), load(clearness[month], 0)
                miss = where(sin_lat < 0, south, north) - site[2 + month]
                squares += where(miss == miss, miss * miss, 0)
                count = where(miss == miss, count + 1, count)
            nearer = squares / count < least
            least = where(nearer, squares / count, least)
            a, b = where(nearer, site[0], a), where(nearer, site[1], b)
        store_each((found[0], found[1]), cell, (a, b))
