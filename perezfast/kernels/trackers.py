"""Planes that follow the sun. Single- and dual-axis trackers rest while it is down."""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.simd import copysign, minimum, sqrt, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows


@inline
def _face(own: Rows, east: Lanes, north: Lanes, up: Lanes) -> None:
    own[at.NORMAL_EAST], own[at.NORMAL_NORTH], own[at.NORMAL_UP] = east, north, up
    own[at.SIN_TILT] = sqrt(east * east + north * north)


@inline
def _direction(x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """The unit vector along (x, y), or (0, 1) if both are zero."""
    y = where(x * x + y * y < 1e-20, 1, y)
    scale = 1 / sqrt(x * x + y * y)
    return x * scale, y * scale


@stage
def single_axis(
    work: Rows, own: Rows, step: Floats, sin_limit: float, cos_limit: float, pitch: float
) -> None:
    """Turn about the mounted axis, as Anderson and Mikofski (2020) give it for level ground.

    ``pitch`` is 1 / ground coverage, or 0 for no backtracking.
    The rotation is carried as its sine and cosine, so no angle is ever computed.
    """
    sin_tilt, cos_tilt = own[at.SIN_MOUNT_TILT], own[at.COS_MOUNT_TILT]
    sin_azimuth, cos_azimuth = own[at.SIN_MOUNT_AZIMUTH], own[at.COS_MOUNT_AZIMUTH]
    across = work[at.EAST] * cos_azimuth - work[at.NORTH] * sin_azimuth
    along = work[at.EAST] * sin_azimuth + work[at.NORTH] * cos_azimuth
    sin, cos = _direction(across, along * sin_tilt + work[at.UP] * cos_tilt)

    if pitch:
        cos_back = minimum(abs(cos) * pitch, 1)
        sin_back = copysign(sqrt(1 - cos_back * cos_back), sin)
        sin, cos = sin * cos_back - cos * sin_back, cos * cos_back + sin * sin_back
    beyond, down = cos < cos_limit, work[at.UP] <= 0
    sin = where(down, 0, where(beyond, copysign(sin_limit, sin), sin))
    cos = where(down, 1, where(beyond, cos_limit, cos))

    leaning = cos * sin_tilt
    east = leaning * sin_azimuth + sin * cos_azimuth
    _face(own, east, leaning * cos_azimuth - sin * sin_azimuth, cos * cos_tilt)


@stage
def vertical_axis(work: Rows, own: Rows, step: Floats) -> None:
    """Keep the mounted tilt, and face the sun's azimuth."""
    east, north = _direction(work[at.EAST], work[at.NORTH])
    own[at.NORMAL_EAST] = east * own[at.SIN_TILT]
    own[at.NORMAL_NORTH] = north * own[at.SIN_TILT]


@stage
def dual_axis(work: Rows, own: Rows, step: Floats) -> None:
    """Face the sun."""
    down = work[at.UP] <= 0
    east, north = where(down, 0, work[at.EAST]), where(down, 0, work[at.NORTH])
    _face(own, east, north, where(down, 1, minimum(work[at.UP], 1)))
