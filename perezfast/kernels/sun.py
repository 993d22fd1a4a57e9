"""The sun as a cell sees it during a step."""

from math import pi

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN, acos, acute_acos, clip, sin_cos, sin_cos_degrees, wrap
from perezfast.engine.memory import load, store
from perezfast.engine.simd import any_lane, like, maximum, minimum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows


@inline
def distance_factor(day_of_year: Lanes) -> Lanes:
    """Extraterrestrial irradiance over the solar constant (Spencer 1971)."""
    sin, cos = sin_cos(wrap(2 * pi / 365 * (day_of_year - 1)))
    double_sin, double_cos = 2 * sin * cos, 2 * cos * cos - 1
    return 1.00011 + 0.034221 * cos + 0.00128 * sin + 0.000719 * double_cos + 7.7e-5 * double_sin


@inline
def daily_circle(work: Rows, step: Floats) -> tuple[Lanes, Lanes]:
    """The terms of cos z = centre + swing · cos ω, for the hour angle ω."""
    centre = work[at.SIN_LAT] * step[at.SIN_DECLINATION]
    return centre, work[at.COS_LAT] * step[at.COS_DECLINATION]


@inline
def sunset_angle(centre: Lanes, swing: Lanes) -> Lanes:
    """The hour angle of sunset: 0 in the polar night and π under the midnight sun."""
    return acos(-centre / maximum(swing, 1e-12))


@inline
def _set_vector(work: Rows, step: Floats, east: Lanes, meridian: Lanes) -> None:
    """From the sun's parts in the plane of the equator: to the east, and to the cell's meridian."""
    polar, sin_lat, cos_lat = step[at.SIN_DECLINATION], work[at.SIN_LAT], work[at.COS_LAT]
    work[at.EAST], work[at.NORTH] = east, cos_lat * polar - sin_lat * meridian
    work[at.UP] = sin_lat * polar + cos_lat * meridian


@inline
def place_sun(work: Rows, step: Floats, sin_hour: Lanes, cos_hour: Lanes) -> None:
    """Set the sun's vector from its local hour angle."""
    radius = step[at.COS_DECLINATION]
    _set_vector(work, step, -radius * sin_hour, radius * cos_hour)


@stage
def site(work: Rows, own: Rows, step: Floats) -> None:
    """The sines and cosines of a cell's position."""
    work[at.SIN_LAT], work[at.COS_LAT] = sin_cos_degrees(work[at.LAT_DEGREES])
    work[at.SIN_LON], work[at.COS_LON] = sin_cos_degrees(work[at.LON_DEGREES])


@stage
def sun(work: Rows, own: Rows, step: Floats) -> None:
    """The sun at the middle of the step's sunlit part; at its middle if it has none."""
    radius = step[at.COS_DECLINATION]
    x, y = radius * step[at.COS_HOUR], -radius * step[at.SIN_HOUR]
    east = y * work[at.COS_LON] - x * work[at.SIN_LON]
    meridian = x * work[at.COS_LON] + y * work[at.SIN_LON]
    centre, swing = daily_circle(work, step)
    lower_end = meridian * step[at.COS_HALF] - abs(east) * step[at.SIN_HALF]
    partly_dark = centre + work[at.COS_LAT] * minimum(lower_end, meridian) < 0
    sunlit = like(centre, 1)

    if any_lane(partly_dark):
        half = step[at.HALF_STEP]
        hour = wrap(step[at.HOUR_ANGLE] + work[at.LON_DEGREES] * (1 / RADIAN))
        sunset = sunset_angle(centre, swing)
        # If a short night splits the step, this is the longer of its two sunlit parts.
        first, last = maximum(hour - half, -sunset), minimum(hour + half, sunset)
        moved = partly_dark & (last > first)
        sin_middle, cos_middle = sin_cos(0.5 * (first + last))
        east = where(moved, -radius * sin_middle, east)
        meridian = where(moved, radius * cos_middle, meridian)
        sunlit = where(moved, (last - first) * (0.5 / half), where(partly_dark, 0, sunlit))

    _set_vector(work, step, east, meridian)
    work[at.SUNLIT] = sunlit


@stage
def zenith(work: Rows, own: Rows, step: Floats) -> None:
    """The zenith angle, which stops at the horizon."""
    work[at.ZENITH] = acute_acos(clip(work[at.UP], 0, 1))


@kernel
def distance_factors(day_of_year: np.ndarray) -> np.ndarray:
    """``distance_factor`` of each day."""
    factors = np.empty_like(day_of_year)
    for first in range(0, len(factors), WIDTH):
        store(factors, first, distance_factor(load(day_of_year, first)))
    return factors
