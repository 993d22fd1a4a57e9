"""A horizon's shade on planes that have been lit under an open sky.

``first`` is the first of the rows that the horizon has for itself, and ``count`` the number of its
directions, which are equal steps clockwise from north. Between them it is a straight line.
"""

from math import ceil, pi, tan

from perezfast.engine import layout as at
from perezfast.engine.inputs import ROW_BYTES
from perezfast.engine.jit import inline
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN, acos, acute_acos, clip, sin_cos
from perezfast.engine.memory import address_of, as_floats
from perezfast.engine.simd import any_lane, like, maximum, minimum, rint, sqrt, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.planes import sky_total, sky_view
from perezfast.kernels.sky.perez1986 import BAND
from perezfast.kernels.sun import daily_circle, sunset_angle
from perezfast.kernels.terrain.view import hidden_in_strip, strip_integrals

# The part of the beam that passes; the hours a day with the sun in sight; the last plane's
# irradiance under an open sky; and the range of declinations, where a step stands for several days.
VISIBLE, SUN_HOURS, UNSHADED, SPREAD = range(4)
_HIGHEST, _INDEX = 4, 5  # the sine of the highest point, or NaN for an unknown horizon; scratch
ROWS = 6
# Then for each direction, and for north once more: the elevation, and its ``strip_integrals``.
DIRECTION_ROWS = 3
# For each plane: the hidden sky as a view factor, and the parts that are left of sky and band.
_HIDDEN, _SKY_LEFT, _BAND_LEFT, VIEW_ROWS = range(4)

_BAND_MIDDLE = tan(BAND / 2)
_SIN_OBLIQUITY = 0.3978


@stage
def outline(
    work: Rows, own: Rows, step: Floats, first: int, count: int, given: int, given_count: int
) -> None:
    """Set the directions' rows from those at ``given``, in degrees. Under 0 counts as 0."""
    highest = like(work[given], 0)
    for d in range(count + 1):
        before, part = divmod(d * given_count, count)
        low, high = work[given + before % given_count], work[given + (before + 1) % given_count]
        elevation = clip(low + (high - low) * (part / count), 0, 90) * (1 / RADIAN)
        sin, cos = sin_cos(elevation)
        row = first + ROWS + DIRECTION_ROWS * d
        work[row] = elevation
        work[row + 1], work[row + 2] = strip_integrals(elevation, sin, cos)
        highest = maximum(highest + 0 * sin, sin)
    work[first + _HIGHEST] = highest


@stage
def view(
    work: Rows, own: Rows, step: Floats, first: int, count: int, rows: int, compass: Floats
) -> None:
    """Set a plane's ``rows``. ``compass`` has the sine and the cosine of each direction."""
    east, north, up = own[at.NORMAL_EAST], own[at.NORMAL_NORTH], own[at.NORMAL_UP]
    hidden = band = hidden_band = like(up, 0)
    for d in range(count):
        row = first + ROWS + DIRECTION_ROWS * d
        toward = east * compass[2 * d] + north * compass[2 * d + 1]
        hidden += hidden_in_strip(toward, up, work[row], (work[row + 1], work[row + 2]))
        facing = maximum(toward + up * _BAND_MIDDLE, 0)
        band, hidden_band = band + facing, hidden_band + facing * minimum(work[row], BAND)
    hidden = minimum(hidden * (2 / count), sky_view(up))
    work[rows + _HIDDEN] = hidden
    work[rows + _SKY_LEFT] = 1 - hidden / maximum(sky_view(up), 1e-9)
    work[rows + _BAND_LEFT] = maximum(1 - hidden_band / maximum(band * BAND, 1e-9), 0)


@inline
def _horizon_toward(work: Rows, first: int, count: int, east: Lanes, north: Lanes) -> Lanes:
    turn = acos(north / sqrt(east * east + north * north + 1e-20)) * (count / (2 * pi))
    place = where(east < 0, count - turn, turn)
    index = where(place > 0, clip(rint(place - 0.5), 0, count - 1), 0)
    # Neighbouring cells see the sun between the same two directions, so one turn usually does.
    work[first + _INDEX] = index
    indices = as_floats(address_of(work) + ROW_BYTES * (first + _INDEX))
    low = high = like(index, -1)
    for k in range(WIDTH):
        wanted = indices[7 * k % WIDTH]
        row = first + ROWS + DIRECTION_ROWS * int(wanted)
        low = where(index == wanted, work[row], low)
        high = where(index == wanted, work[row + DIRECTION_ROWS], high)
        if not any_lane(low < 0):
            break
    return low + (high - low) * (place - index)


@inline
def _turned(sun: tuple[Lanes, Lanes], sin: Lanes, cos: Lanes) -> tuple[Lanes, Lanes]:
    """The sun's parts to the east and to the meridian, after its hour angle has grown."""
    return sun[0] * cos - sun[1] * sin, sun[1] * cos + sun[0] * sin


@inline
def _hidden_parts(
    work: Rows,
    first: int,
    count: int,
    sun: tuple[Lanes, Lanes],
    polar: Lanes,
    arc: Lanes,
    longest: float,
) -> tuple[Lanes, Lanes]:
    """The hidden part of the sun's path, by time and weighted by cos z.

    The path starts at ``sun`` and covers the hour angle ``arc``, which is at most ``longest``.
    Over each short piece of it, the sun's height above the horizon changes evenly.
    """
    sin_lat, cos_lat, highest = work[at.SIN_LAT], work[at.COS_LAT], work[first + _HIGHEST]
    sin, cos = sin_cos(arc)
    lowest = sin_lat * polar + cos_lat * minimum(sun[1], _turned(sun, sin, cos)[1])
    clear = lowest >= highest + work[first + SPREAD]
    by_time = by_height = heights = 0 * highest
    if not any_lane(~clear):
        return by_time, by_height

    pieces = max(ceil(longest * min(count, 144) / pi - 0.01), 1)
    sin, cos = sin_cos(arc * (1 / pieces))
    was_up = was_margin = was_horizon = by_time
    for piece in range(pieces + 1):
        up = clip(sin_lat * polar + cos_lat * sun[1], 0, 1)
        horizon = _horizon_toward(work, first, count, sun[0], cos_lat * polar - sin_lat * sun[1])
        margin = maximum(pi / 2 - acute_acos(up), 0) - horizon
        if piece:
            change = abs(margin - was_margin)
            width = maximum(change, minimum(work[first + SPREAD], horizon + was_horizon))
            depth = 0.5 * (width - change) - minimum(margin, was_margin)
            hidden = clip(depth / maximum(width, 1e-9), 0, 1)
            by_time, by_height = by_time + hidden, by_height + hidden * (up + was_up)
            heights += up + was_up
        was_up, was_margin, was_horizon = up, margin, horizon
        sun = _turned(sun, sin, cos)
    by_time, by_height = by_time * (1 / pieces), by_height / maximum(heights, 1e-9)
    return where(clear, 0, minimum(by_time, 1)), where(clear, 0, by_height)


@stage
def sun_in_step(
    work: Rows, own: Rows, step: Floats, first: int, count: int, around_instant: float
) -> None:
    """Follow the sun through the sunlit part of the step, in whose middle it stands.

    An instant reaches for the hour angle ``around_instant`` to either side.
    """
    half_step = step[at.HALF_STEP] if step[at.HALF_STEP] else around_instant
    sin_lat, cos_lat = work[at.SIN_LAT], work[at.COS_LAT]
    polar = sin_lat * work[at.UP] + cos_lat * work[at.NORTH]
    middle = work[at.EAST], cos_lat * work[at.UP] - sin_lat * work[at.NORTH]
    half = work[at.SUNLIT] * half_step
    sin, cos = sin_cos(half)
    start = _turned(middle, -sin, cos)
    hidden, _ = _hidden_parts(work, first, count, start, polar, 2 * half, 2 * half_step)
    work[first + VISIBLE] = 1 - hidden
    work[first + SUN_HOURS] = 24 * work[at.SUNLIT] * (1 - hidden)


@stage
def sun_in_day(
    work: Rows,
    own: Rows,
    step: Floats,
    first: int,
    count: int,
    start: float,
    stop: float,
    of_sunset: bool,
    days: float,
) -> None:
    """Follow the sun between two hour angles, which with ``of_sunset`` are parts of sunset's.

    That can be hours, in which the beam is far from steady, so a low sun counts for less.
    The day stands for as many as ``days``, over which the declination moves.
    """
    centre, swing = daily_circle(work, step)
    room = max(_SIN_OBLIQUITY**2 - step[at.SIN_DECLINATION] ** 2, 0)
    work[first + SPREAD] = sqrt(like(centre, room)) * (days * 2 * pi / 365)
    sunset = sunset_angle(centre, swing)
    unit = sunset if of_sunset else like(sunset, 1)
    begin, end = clip(start * unit, -sunset, sunset), clip(stop * unit, -sunset, sunset)
    sin, cos = sin_cos(begin)
    sun = -step[at.COS_DECLINATION] * sin, step[at.COS_DECLINATION] * cos
    polar, longest = like(sin, step[at.SIN_DECLINATION]), (stop - start) * (2 if of_sunset else 1)
    by_time, by_height = _hidden_parts(work, first, count, sun, polar, end - begin, longest)
    work[first + VISIBLE] = 1 - by_height
    work[first + SUN_HOURS] = (end - begin) * (12 / pi) * (1 - by_time)


@stage
def shade(work: Rows, own: Rows, step: Floats, first: int, rows: int) -> None:
    """Take from each part of a plane's irradiance what is hidden, and add the terrain's own.

    The terrain is as bright as open, level ground.
    """
    visible = work[first + VISIBLE]
    direct = work[at.POA_DIRECT] * visible
    sky, isotropic, circumsolar, horizon = sky_total(
        work[at.POA_ISOTROPIC] * work[rows + _SKY_LEFT],
        work[at.POA_CIRCUMSOLAR] * visible,
        work[at.POA_HORIZON] * work[rows + _BAND_LEFT],
    )
    ground = work[at.POA_GROUND] + work[at.GHI] * work[at.ALBEDO] * work[rows + _HIDDEN]
    diffuse = sky + ground
    work[first + UNSHADED] = work[at.POA_GLOBAL]
    work[at.POA_GLOBAL], work[at.POA_DIRECT] = direct + diffuse, direct
    work[at.POA_DIFFUSE], work[at.POA_SKY], work[at.POA_GROUND] = diffuse, sky, ground
    work[at.POA_ISOTROPIC], work[at.POA_CIRCUMSOLAR] = isotropic, circumsolar
    work[at.POA_HORIZON] = horizon
