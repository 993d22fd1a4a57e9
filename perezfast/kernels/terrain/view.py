"""How much of an isotropic sky a horizon hides from a plane.

The sky is cut into upright strips. In one, the cosine of incidence at the elevation e is
toward · cos e + up · sin e, where ``toward`` is the part of the plane's normal along the strip's
azimuth. Its integral over the solid angle is exact in e; over the azimuth it is a sum.
"""

import math

import numpy as np

from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN, acute_acos, clip, sin_cos, sin_cos_degrees
from perezfast.engine.memory import load, store
from perezfast.engine.simd import any_lane, like, maximum, minimum, sqrt, where
from perezfast.engine.types import Lanes
from perezfast.kernels.planes import sky_view


@inline
def strip_integrals(elevation: Lanes, sin: Lanes, cos: Lanes) -> tuple[Lanes, Lanes]:
    """The integrals of cos² e and of sin e cos e, from 0 to ``elevation``."""
    return 0.5 * (elevation + sin * cos), 0.5 * sin * sin


@inline
def hidden_in_strip(
    toward: Lanes, up: Lanes, horizon: Lanes, integrals: tuple[Lanes, Lanes]
) -> Lanes:
    """What lies under ``horizon`` and in front of the plane. Twice its mean is a view factor."""
    whole = toward * integrals[0] + up * integrals[1]
    crosses = toward * up < 0
    if not any_lane(crosses):
        return maximum(whole, 0)
    # The plane's own edge runs through the strip, and only one side of it counts.
    scale = 1 / sqrt(toward * toward + up * up + 1e-30)
    sin, cos = abs(toward) * scale, minimum(abs(up) * scale, 1)
    edge = acute_acos(cos)
    to_edge = strip_integrals(edge, sin, cos)
    below = where(edge < horizon, toward * to_edge[0] + up * to_edge[1], whole)
    return maximum(where(crosses, where(up > 0, whole - below, below), whole), 0)


@kernel
def find_sky_views(
    horizons: np.ndarray, slope: np.ndarray, aspect: np.ndarray, found: np.ndarray
) -> None:
    """The sky view factor of sloping ground. ``horizons`` is (direction, cell); all in degrees."""
    angles = np.arange(len(horizons)) * (2 * math.pi / len(horizons))
    east, north = np.sin(angles), np.cos(angles)
    for cell in range(0, len(found), WIDTH):
        sin_slope, up = sin_cos_degrees(load(slope, cell))
        sin_aspect, cos_aspect = sin_cos_degrees(load(aspect, cell))
        hidden = like(up, 0)
        for d in range(len(horizons)):
            horizon = load(horizons[d], cell) * (1 / RADIAN)
            sin, cos = sin_cos(horizon)
            toward = sin_slope * (sin_aspect * east[d] + cos_aspect * north[d])
            hidden += hidden_in_strip(toward, up, horizon, strip_integrals(horizon, sin, cos))
        store(found, cell, clip(sky_view(up) - hidden * (2 / len(horizons)), 0, 1))
