"""The sums of a whole net of fixed planes, for little more than the cost of one.

A plane's irradiance is linear in its normal, but for two floors at zero: one where the sun is
behind the plane, and one on the sky's sum. So six sums serve all the planes, and a plane's own sum
holds only what its floors add. ``complete`` puts the two together at the end of a period.

``own`` is the first plane's sum. The planes run through the ``turns`` for each of the ``tilts``,
which ascend to at most 90°, and the six sums lie ``linear`` sums further on. ``net`` has the sine
and cosine of each tilt, and then of each turn from the azimuth.
"""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import sin_cos_degrees
from perezfast.engine.memory import as_sums
from perezfast.engine.simd import any_lane, like, maximum, minimum, where, widen
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Operand, Rows
from perezfast.kernels.planes import ground_reflection, sky_view

# The sky's and the ground's parts, and the irradiance from the sun's direction as a vector.
_ISOTROPIC, _HORIZON, _REFLECTED, _UP, _AHEAD, _RIGHT, LINEAR_SUMS = range(7)
# Work rows, from ``facing`` on.
_SIN_AZIMUTH, _COS_AZIMUTH, ROWS = range(3)


@stage
def face(work: Rows, own: Rows, step: Floats, azimuth_row: int, facing: int) -> None:
    """Note the azimuth from which the planes turn."""
    sin, cos = sin_cos_degrees(work[azimuth_row])
    work[facing + _SIN_AZIMUTH], work[facing + _COS_AZIMUTH] = sin, cos


@inline
def _turned(ahead: Lanes, right: Lanes, net: Floats, at_turn: int) -> Lanes:
    return right * net[at_turn] + ahead * net[at_turn + 1]


@inline
def _part(work: Rows, value: Lanes, weight: Operand) -> Lanes:
    return where(work[at.GHI] != 0, value * weight, 0)


@stage
def gather(
    work: Rows,
    own: Rows,
    step: Floats,
    facing: int,
    weight: float,
    weight_row: int,
    linear: int,
    tilts: int,
    turns: int,
    net: Floats,
) -> None:
    """Add a sun position to the sums. ``weight_row`` holds each cell's factor on ``weight``."""
    sums, share = as_sums(own), weight * step[at.WEIGHT] * work[weight_row]
    sin, cos = work[facing + _SIN_AZIMUTH], work[facing + _COS_AZIMUTH]
    up, ahead = work[at.UP], work[at.EAST] * sin + work[at.NORTH] * cos
    right = work[at.EAST] * cos - work[at.NORTH] * sin
    isotropic, horizon = (
        _part(work, work[at.ISOTROPIC], share),
        _part(work, work[at.HORIZON], share),
    )
    circumsolar = _part(work, work[at.CIRCUMSOLAR], share)
    from_sun = _part(work, work[at.DNI], share) + circumsolar
    sums[linear + _ISOTROPIC] += widen(isotropic)
    sums[linear + _HORIZON] += widen(horizon)
    sums[linear + _REFLECTED] += widen(_part(work, work[at.GHI] * work[at.ALBEDO], share))
    sums[linear + _UP] += widen(from_sun * up)
    sums[linear + _AHEAD] += widen(from_sun * ahead)
    if turns > 1:
        sums[linear + _RIGHT] += widen(from_sun * right)

    for turn in range(turns):
        level = where(from_sun != 0, _turned(ahead, right, net, 2 * (tilts + turn)), 1)
        for tilt in range(tilts - 1, -1, -1):
            behind = -(level * net[2 * tilt] + abs(up) * net[2 * tilt + 1])
            if not any_lane(behind > 0):  # nor then is it behind any flatter plane
                break
            sums[tilt * turns + turn] += widen(from_sun * maximum(behind, 0))

    if any_lane((minimum(0.5 * isotropic + horizon, isotropic) < 0) | (circumsolar < 0)):
        for turn in range(turns):
            level = _turned(ahead, right, net, 2 * (tilts + turn))
            for tilt in range(tilts):
                sin_tilt, cos_tilt = net[2 * tilt], like(up, net[2 * tilt + 1])
                sky = isotropic * sky_view(cos_tilt) + horizon * sin_tilt
                sky += circumsolar * maximum(level * sin_tilt + up * cos_tilt, 0)
                sums[tilt * turns + turn] += widen(maximum(-sky, 0))


@stage
def complete(
    work: Rows, own: Rows, step: Floats, linear: int, tilts: int, turns: int, net: Floats
) -> None:
    """Add the linear part to each plane's sum, and start it again."""
    sums = as_sums(own)
    for turn in range(turns):
        level = _turned(sums[linear + _AHEAD], sums[linear + _RIGHT], net, 2 * (tilts + turn))
        for tilt in range(tilts):
            sin_tilt, cos_tilt = net[2 * tilt], like(level, net[2 * tilt + 1])
            total = (level + sums[linear + _HORIZON]) * sin_tilt + sums[linear + _UP] * cos_tilt
            total += sums[linear + _ISOTROPIC] * sky_view(cos_tilt)
            ground = ground_reflection(sums[linear + _REFLECTED], like(level, 1), cos_tilt)
            sums[tilt * turns + turn] += total + ground
    for k in range(LINEAR_SUMS):
        sums[linear + k] = 0 * net[0]  # a plain 0 would become a call of memset
