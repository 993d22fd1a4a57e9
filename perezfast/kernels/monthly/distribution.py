"""A day or a month as a mixture of a sunny and an overcast sky.

``survey`` adds up a clear sky over the step's moments. Against those sums, ``divide`` turns the
step's means into a share of the time for each sky, and into scales for its beam and its diffuse
light. The stages in ``mixture`` then give real irradiances, whose weighted sum is the input.

``first`` is the first of the rows that the method has for itself, and ``now`` of a moment's.
"""

from math import cos, pi, radians

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import RADIAN, acute_acos, clip, exp, log, sin_cos
from perezfast.engine.simd import like, maximum, minimum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Mask, Rows
from perezfast.kernels.atmosphere import airmass
from perezfast.kernels.sun import daily_circle, place_sun

# Means over the step. For a usual clear sky: DNI times 1, cos z and cos² z. The same for what a
# clean sky adds to it. Then the diffuse light of clear air, and of clouds.
_USUAL, _CLEANER, _AIR, _CLOUD = 0, 3, 6, 7
# What ``begin`` and ``divide`` find.
_SNOW, _SUNNY, _BEAM, CLEAN, LEVEL, SLOPE, DIFFUSE_SCALE, TWILIGHT = range(8, 16)
INHERITED = _SNOW + 1  # the rows up to here start from latitude and time alone
SHARE = 16  # the part of the step that the present moment and sky stand for
FAR_FROM_EQUATOR, LOW_SUN, ODD_CLEARNESS, UNMET = range(17, 21)  # flags
ROWS = 21

# A leader's rows for each moment. It is an afternoon's, and stands for the morning's too.
EAST, NORTH, UP, ZENITH, AIRMASS, EXTRA = range(6)  # the sun
SPAN = 6  # the part of the step on one side of noon
USUAL, CLEANER, AIR, CLOUD = range(7, 11)  # the sources of light
MOMENT_ROWS = 11

# At air mass m, over the extraterrestrial irradiance: a usual clear sky's DNI is exp(−0.33 m^0.72)
# and its DHI 0.11 m^−0.65; clouds give 0.24 m^−1.3. A clean sky has half that optical depth.
_DEPTH, _DEPTH_POWER = 0.33, 0.72
_AIR_LIGHT, _AIR_POWER, _CLOUD_LIGHT = 0.11, 0.65, 0.24
_MOST_BEAM = 0.93  # of GHI
_MOST_DIFFUSE = 4.0  # times the usual, which is about all that reaches the top of the clouds
_CLOUD_SIDES = 0.2  # how much more often clouds hide a low sun than a high one
_HAZY, _MOST_TURBID = 4.5, 7.5  # Linke turbidities: few stations are over the first
_SIN_LOW_SUN = cos(radians(80))


@inline
def sky_share(work: Rows, first: int, sunny: bool) -> Lanes:
    """The part of the time that the sunny sky has, or the overcast one."""
    return work[first + _SUNNY] if sunny else 1 - work[first + _SUNNY]


@inline
def sky_diffuse(work: Rows, first: int, air: Lanes, cloud: Lanes, sunny: bool) -> Lanes:
    """From clear air's light to the clouds'. Clouds are brightest when they let some sun by."""
    beam = work[first + _BEAM]
    return air * beam + cloud * ((1 - beam) * (1 + 2 * beam)) if sunny else cloud


@inline
def _ratio(part: Lanes, whole: Lanes) -> Lanes:
    """Finite in the polar night too, where all the sums are zero."""
    return part / maximum(whole, 1e-9)


@inline
def _raised(condition: Mask, lanes: Lanes) -> Lanes:
    return where(condition, like(lanes, 1), 0)


@stage
def begin(work: Rows, own: Rows, step: Floats, first: int) -> None:
    """Clear the sums, and guess at snow from the noon sun of ``step``, some weeks earlier."""
    for row in range(_SNOW):
        work[first + row] = 0
    centre, swing = daily_circle(work, step)
    work[first + _SNOW] = clip((0.55 - centre - swing) * 4, 0, 1)


@stage
def sun(
    work: Rows, own: Rows, step: Floats, first: int, now: int, lateness: float, weight: float
) -> None:
    """Note a moment's sun: at ``lateness`` times sunset's hour angle, for ``weight`` of the day."""
    sunset = work[at.SUNSET]
    sin_hour, cos_hour = sin_cos(sunset * lateness)
    place_sun(work, step, sin_hour, cos_hour)
    up, span = clip(work[at.UP], 0, 1), sunset * (weight / pi)
    zenith = acute_acos(up)
    work[now + EAST], work[now + NORTH], work[now + UP] = work[at.EAST], work[at.NORTH], up
    work[now + ZENITH], work[now + SPAN] = zenith, span
    work[now + AIRMASS], work[now + EXTRA] = airmass(up, RADIAN * zenith), step[at.EXTRA]


@stage
def survey(work: Rows, own: Rows, step: Floats, first: int, now: int) -> None:
    """Note a moment's clear sky, and add it twice to the sums."""
    up, span = work[now + UP], work[now + SPAN]
    log_mass = log(work[now + AIRMASS])
    clean = exp(-0.5 * _DEPTH * exp(_DEPTH_POWER * log_mass))
    glow, extra = exp(-_AIR_POWER * log_mass), step[at.EXTRA]
    usual, cleaner = extra * clean * clean, extra * clean * (1 - clean)
    air, cloud = _AIR_LIGHT * extra * glow, _CLOUD_LIGHT * extra * glow * glow
    work[now + USUAL], work[now + CLEANER] = usual, cleaner
    work[now + AIR], work[now + CLOUD] = air, cloud

    weight = 2 * span
    work[first + _AIR] += weight * air
    work[first + _CLOUD] += weight * cloud
    for power in range(3):
        work[first + _USUAL + power] += weight * usual
        work[first + _CLEANER + power] += weight * cleaner
        weight = weight * up


@inline
def _clear_sky_index(work: Rows, first: int) -> Lanes:
    return _ratio(work[at.MEAN_GHI], work[first + _USUAL + 1] + work[first + _AIR])


@stage
def limits(
    work: Rows, own: Rows, step: Floats, first: int, least_index: float, most_index: float
) -> None:
    """Flag what lies outside the validated range of latitude, sun and clear-sky index."""
    centre, swing = daily_circle(work, step)
    index = _clear_sky_index(work, first)
    work[first + FAR_FROM_EQUATOR] = _raised(abs(work[at.LAT_DEGREES]) > 60, index)
    work[first + LOW_SUN] = _raised(centre + swing < _SIN_LOW_SUN, index)
    work[first + ODD_CLEARNESS] = _raised((index < least_index) | (index > most_index), index)


@inline
def _set_beam(work: Rows, first: int, beam: Lanes) -> None:
    """Set the mean DHI from the beam on a flat plane, which stops at a clean sky's."""
    ghi, clean = work[at.MEAN_GHI], work[first + _USUAL + 1] + work[first + _CLEANER + 1]
    work[at.MEAN_DHI] = ghi - minimum(minimum(beam, clean), _MOST_BEAM * ghi)


@stage
def estimate(
    work: Rows,
    own: Rows,
    step: Floats,
    first: int,
    scale: float,
    power: float,
    bend: float,
    low_sun: float,
    snow: float,
) -> None:
    """The step's diffuse light from its clear-sky index k.

    The beam over a clear sky's is scale · k^power, with three losses:

    - Under k = 1 the power grows by bend · ln(1 / k), as the clouds close.
    - Over k = 1 it loses the part low_sun · sin² z at noon. Under a high sun that much light tells
      of thin air, but under a low one it comes from clouds and snow as well.
    - Snow brightens the sky, so in its season there is a factor exp(−snow · k²), up to k = 1.
    """
    usual = work[first + _USUAL + 1]
    centre, swing = daily_circle(work, step)
    index, noon = clip(_clear_sky_index(work, first), 1e-6, 10), clip(centre + swing, 0, 1)
    x, dull = log(index), minimum(index, 1)
    exponent = where(x < 0, power - bend * x, power * (1 - low_sun * (1 - noon * noon)))
    beam = usual * scale * exp(exponent * x - snow * work[first + _SNOW] * dull * dull)
    _set_beam(work, first, beam)


@stage
def haze(
    work: Rows,
    own: Rows,
    step: Floats,
    first: int,
    turbidity: int,
    flag: int,
    loss: float,
    usual: float,
) -> None:
    """Correct ``estimate`` for the Linke turbidity T in the row ``turbidity``.

    Haze scatters forwards, so under a high sun it takes from the beam and hardly from GHI, and the
    clear-sky index cannot see it. The beam gets a factor exp(−loss · (T − usual) · cos⁴ z at noon).
    """
    centre, swing = daily_circle(work, step)
    excess, noon = minimum(work[turbidity], _MOST_TURBID) - usual, clip(centre + swing, 0, 1)
    factor = exp(-loss * excess * (noon * noon) * (noon * noon))
    _set_beam(work, first, (work[at.MEAN_GHI] - work[at.MEAN_DHI]) * factor)
    work[at.MEAN_DHI] += 0 * work[turbidity]  # an unknown turbidity gives NaN
    work[flag] = _raised(work[turbidity] > _HAZY, excess)


@stage
def divide(
    work: Rows, own: Rows, step: Floats, first: int, has_dni: bool, has_dhi: bool, least: float
) -> None:
    """Share the step's light among its moments.

    The sunshine s is the beam over a usual clear sky's; past 1, the sky gets cleaner instead.
    The sunny sky has b = s + least · (1 − s) of a clear sky's beam, and so s / b of the time.
    DNI follows a clear sky's times a line in cos z. The line's slope leaves the beam on a flat
    plane as it is, so it can meet a known DNI when DHI is known too.
    """
    ghi, usual, cleaner = work[at.MEAN_GHI], work[first + _USUAL + 1], work[first + _CLEANER + 1]
    # Twice what a clean sky adds is the most that keeps DNI under the extraterrestrial value.
    most = minimum(ghi, usual + 2 * cleaner)
    if has_dhi:
        wanted = maximum(ghi - work[at.MEAN_DHI], 0)
    else:
        dni = minimum(work[at.MEAN_DNI], work[first + _USUAL])
        wanted = dni * _ratio(usual, work[first + _USUAL])
        wanted += (work[at.MEAN_DNI] - dni) * _ratio(cleaner, work[first + _CLEANER])
    beam = minimum(wanted, most)
    sunshine, clean = minimum(_ratio(beam, usual), 1), _ratio(maximum(beam - usual, 0), cleaner)

    normal = work[first + _USUAL] + clean * work[first + _CLEANER]
    flat = usual + clean * cleaner
    height = _ratio(work[first + _USUAL + 2] + clean * work[first + _CLEANER + 2], flat)
    # The mean DNI over the mean beam on a flat plane is `level` less the slope times `lever`.
    level = _ratio(normal, flat)
    lever = maximum(level - _ratio(like(height, 1), height), 1e-4 * level)
    slope = _CLOUD_SIDES * (1 - sunshine)
    if has_dni and has_dhi:
        slope = clip(_ratio(level - _ratio(work[at.MEAN_DNI], beam), lever), -1, 1)
    elif has_dni:
        wanted = _ratio(work[at.MEAN_DNI], level - slope * lever)
        beam = minimum(wanted, most)
    missed = wanted - beam
    if has_dni:
        missed = maximum(missed, abs(beam * (level - slope * lever) - work[at.MEAN_DNI]) * height)
    work[first + UNMET] = _raised(missed > 0.01 * ghi, ghi)

    part = sunshine + least * (1 - sunshine)
    scale = part * _ratio(beam, sunshine * flat)
    work[first + _SUNNY], work[first + _BEAM], work[first + CLEAN] = sunshine / part, part, clean
    work[first + LEVEL] = scale * (1 - slope)
    work[first + SLOPE] = scale * _ratio(slope, height)

    usual_diffuse = like(ghi, 0)
    for sunny in (True, False):
        light = sky_diffuse(work, first, work[first + _AIR], work[first + _CLOUD], sunny)
        usual_diffuse += sky_share(work, first, sunny) * light
    by_day = minimum(ghi - beam, _MOST_DIFFUSE * usual_diffuse)
    work[first + DIFFUSE_SCALE] = _ratio(by_day, usual_diffuse)
    work[first + TWILIGHT] = ghi - beam - by_day
