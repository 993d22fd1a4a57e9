"""What follows from the sun's path alone, with no atmosphere."""

from math import pi

from perezfast.engine import layout as at
from perezfast.engine.maths import RADIAN, acos, sin_cos, wrap
from perezfast.engine.simd import like, maximum, minimum
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Rows
from perezfast.kernels.sun import daily_circle, sunset_angle

# The stage's rows, from ``first`` on.
GHI_EXTRA, DAYLIGHT_HOURS, SUNSET_DEGREES, NOON_DEGREES, ROWS = range(5)


@stage
def sun_path(work: Rows, own: Rows, step: Floats, first: int) -> None:
    """The step's mean extraterrestrial irradiance on the horizontal; and its day's length and sun.

    cos z is integrated over the step's sunlit parts, of which a step of up to a day has up to two.
    """
    centre, swing = daily_circle(work, step)
    sunset, half = sunset_angle(centre, swing), step[at.HALF_STEP]
    hour = wrap(step[at.HOUR_ANGLE] + work[at.LON_DEGREES] * (1 / RADIAN))
    mean = like(hour, 0)
    if half > 0:
        for day in range(-1, 2):
            start = maximum(hour - half + 2 * pi * day, -sunset)
            reach = 0.5 * maximum(minimum(hour + half + 2 * pi * day, sunset) - start, 0)
            middle = minimum(start + reach, pi)
            mean += (centre * reach + swing * sin_cos(middle)[1] * sin_cos(reach)[0]) * (1 / half)
    else:
        mean = centre + swing * sin_cos(hour)[1]
    work[first + GHI_EXTRA] = step[at.EXTRA] * maximum(mean, 0)
    work[first + DAYLIGHT_HOURS], work[first + SUNSET_DEGREES] = 24 / pi * sunset, RADIAN * sunset
    work[first + NOON_DEGREES] = 90 - RADIAN * acos(centre + swing)
