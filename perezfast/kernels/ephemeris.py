"""The sun's place in terms of time alone."""

import numpy as np

from perezfast.engine.jit import kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN, acos, sin_cos_degrees, wrap
from perezfast.engine.memory import load, store
from perezfast.engine.simd import polynomial


@kernel
def sun_terms(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hour angle at Greenwich (−π to π) and declination, in radians.

    ``days`` counts from 2000-01-01 12:00 UTC. These are the low-accuracy solar coordinates and
    the sidereal time of Meeus, Astronomical Algorithms, chapters 25 and 12.
    """
    hour_angle, declination = np.empty(len(days)), np.empty(len(days))
    for first in range(0, len(days), WIDTH):
        day = load(days, first)
        centuries = (day + 69 / 86400) / 36525  # terrestrial time runs 69 s ahead
        sin, cos = sin_cos_degrees(357.52911 + 35999.05029 * centuries)  # of the mean anomaly
        centre = sin * (
            (1.914602 - 0.004817 * centuries)
            + (0.019993 - 0.000101 * centuries) * 2 * cos
            + 0.000289 * (4 * cos * cos - 1)
        )
        sin_node, cos_node = sin_cos_degrees(125.04 - 1934.136 * centuries)
        nutation = -0.00478 * sin_node
        mean_longitude = 280.46646 + centuries * (36000.76983 + 0.0003032 * centuries)
        longitude = mean_longitude + centre - 0.00569 + nutation
        sin, cos = sin_cos_degrees(longitude)
        obliquity = 23.439291 - 0.0130042 * centuries + 0.00256 * cos_node
        sin_obliquity, cos_obliquity = sin_cos_degrees(obliquity)

        # The tangent of the longitude less the right ascension, which is under 2.5°.
        lag = (1 - cos_obliquity) * sin * cos / (cos * cos + cos_obliquity * sin * sin)
        lag *= polynomial(lag * lag, (1.0, -1 / 3, 1 / 5, -1 / 7))
        sidereal = 280.46061837 + 360.98564736629 * day + nutation * cos_obliquity
        store(hour_angle, first, wrap((sidereal - longitude) / RADIAN + lag))
        store(declination, first, np.pi / 2 - acos(sin_obliquity * sin))
    return hour_angle, declination
