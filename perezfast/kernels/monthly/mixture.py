"""The moments of a day or month that ``distribution`` has divided, and their light on planes.

``first`` is the first of the method's rows. The rows of its ``count`` moments follow them, and
``now`` is the first of one moment's.
"""

from math import pi
from typing import Annotated

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.latitude_cache import leader_of
from perezfast.engine.simd import any_lane, like, maximum, minimum
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.monthly import distribution as of
from perezfast.kernels.planes import light_plane, sky_view
from perezfast.kernels.sky.perez import (
    KAPPA,
    LEAST_F1,
    brightening,
    point_source,
    sky_brightness,
    sky_clearness,
)

_Table = Annotated[Floats, LEAST_F1 + 1]
# After the moments, each block has these for each of them: the light from the sun's direction.
_DIRECT, _CIRCUMSOLAR, GATHERED_ROWS = range(3)


@inline
def _light(work: Rows, first: int, now: int, sunny: bool) -> tuple[Lanes, Lanes, Lanes]:
    """The share of the step that one sky has at a moment, and its DNI and DHI."""
    leader = leader_of(work)
    share = leader[now + of.SPAN] * of.sky_share(work, first, sunny)
    dhi = of.sky_diffuse(work, first, leader[now + of.AIR], leader[now + of.CLOUD], sunny)
    dhi = dhi * work[first + of.DIFFUSE_SCALE]
    if not sunny:
        return share, like(dhi, 0), dhi
    up = leader[now + of.UP]
    clear = leader[now + of.USUAL] + work[first + of.CLEAN] * leader[now + of.CLEANER]
    wanted = clear * maximum(work[first + of.LEVEL] + work[first + of.SLOPE] * up, 0)
    dni = minimum(wanted, leader[now + of.EXTRA])
    return share, dni, (wanted - dni) * up + dhi


@stage
def moment(
    work: Rows, own: Rows, step: Floats, first: int, now: int, side: float, sunny: bool
) -> None:
    """Set the sun, the light and its share of the step.

    ``side`` is 1 for the afternoon and −1 for the morning.
    """
    leader = leader_of(work)
    work[at.EAST], work[at.NORTH] = side * leader[now + of.EAST], leader[now + of.NORTH]
    work[at.UP], work[at.ZENITH] = leader[now + of.UP], leader[now + of.ZENITH]
    work[first + of.SHARE], dni, dhi = _light(work, first, now, sunny)
    work[at.GHI], work[at.DNI], work[at.DHI] = dni * work[at.UP] + dhi, dni, dhi


@stage
def twilight(work: Rows, own: Rows, step: Floats, first: int) -> None:
    """What the sunlit hours cannot account for is isotropic diffuse irradiance, all step long."""
    light = work[first + of.TWILIGHT]
    work[at.GHI], work[at.DHI], work[at.DNI] = light, light, 0
    work[at.EAST], work[at.NORTH], work[at.UP], work[at.ZENITH] = 0, 0, -1, pi / 2


@inline
def _rows_of(first: int, count: int, k: int) -> tuple[int, int]:
    """The first row of moment ``k`` out of ``count``, and the first of what is gathered for it."""
    start = first + of.ROWS
    return start + k * of.MOMENT_ROWS, start + count * of.MOMENT_ROWS + k * GATHERED_ROWS


@inline
def _under_perez(
    work: Rows, table: Floats, first: int, now: int, sunny: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """One sky's part of the step's DNI, DHI, circumsolar light and horizon light."""
    leader = leader_of(work)
    share, dni, dhi = _light(work, first, now, sunny)
    zenith = leader[now + of.ZENITH]
    clearness = like(dhi, 1)  # with no beam; saying so spares the search for its bin
    if sunny:
        clearness = sky_clearness(dhi, dni, zenith, table[KAPPA]) * work[at.ALTITUDE_FACTOR]
    brightness = sky_brightness(dhi, leader[now + of.AIRMASS], leader[now + of.EXTRA])
    f1, f2 = brightening(table, clearness, brightness, zenith)
    _, circumsolar, horizon = point_source(share * dhi, f1, f2, leader[now + of.UP])
    return share * dni, share * dhi, circumsolar, horizon


@stage
def gather(work: Rows, own: Rows, step: Floats, table: _Table, first: int, count: int) -> None:
    """Set the step's means under Perez's sky, for planes that stand still.

    Only the light from the sun's direction keeps its moment.
    """
    dni = dhi = around_sun = horizon = like(work[at.MEAN_GHI], 0)
    for k in range(count):
        now, kept = _rows_of(first, count, k)
        a = _under_perez(work, table, first, now, True)
        b = _under_perez(work, table, first, now, False)
        circumsolar = a[2] + b[2]
        work[kept + _DIRECT], work[kept + _CIRCUMSOLAR] = a[0], circumsolar
        dni, dhi, horizon = dni + a[0], dhi + (a[1] + b[1]), horizon + (a[3] + b[3])
        around_sun += circumsolar * leader_of(work)[now + of.UP]
    dhi = 2 * dhi + work[first + of.TWILIGHT]
    work[at.GHI], work[at.DNI], work[at.DHI] = work[at.MEAN_GHI], 2 * dni, dhi
    # As in ``set_sky``: what a flat plane does not get from around the sun is isotropic.
    work[at.ISOTROPIC], work[at.HORIZON] = dhi - 2 * around_sun, 2 * horizon


@inline
def _from_sun(work: Rows, own: Rows, first: int, count: int, turned: bool) -> tuple[Lanes, Lanes]:
    """The direct and the circumsolar light on a plane.

    One that is not ``turned`` east or west sees the morning as it sees the afternoon.
    """
    leader, north, up = leader_of(work), own[at.NORMAL_NORTH], own[at.NORMAL_UP]
    direct = circumsolar = like(up, 0)
    for k in range(count):
        now, kept = _rows_of(first, count, k)
        along = leader[now + of.NORTH] * north + leader[now + of.UP] * up
        facing = maximum(along, 0)
        if turned:
            across = leader[now + of.EAST] * own[at.NORMAL_EAST]
            facing = 0.5 * (maximum(along + across, 0) + maximum(along - across, 0))
        direct += facing * work[kept + _DIRECT]
        circumsolar += facing * work[kept + _CIRCUMSOLAR]
    return 2 * direct, 2 * circumsolar


@stage
def still_plane(work: Rows, own: Rows, step: Floats, detail: int, first: int, count: int) -> None:
    """The step's mean on a plane, from what was gathered."""
    if any_lane(own[at.NORMAL_EAST] != 0):
        direct, circumsolar = _from_sun(work, own, first, count, True)
    else:
        direct, circumsolar = _from_sun(work, own, first, count, False)
    isotropic = work[at.ISOTROPIC] * sky_view(own[at.NORMAL_UP])
    # The summed beam is the same as one that falls straight on the plane.
    work[at.EAST], work[at.NORTH] = own[at.NORMAL_EAST], own[at.NORMAL_NORTH]
    work[at.UP], work[at.DNI] = own[at.NORMAL_UP], direct
    light_plane(work, own, detail, (isotropic, circumsolar, work[at.HORIZON] * own[at.SIN_TILT]))
