"""The usual runs of stages, each compiled as one. They hold no physics of their own.

A fused stage works on a private copy of the block's rows, which the compiler keeps in registers,
and writes back only what later stages read. Longer runs than these are no faster: the stages are
bound by their arithmetic.
"""

from perezfast.engine import layout as at
from perezfast.engine.inputs import ROW_BYTES
from perezfast.engine.memory import address_of, as_rows, private_copy
from perezfast.engine.stage import stage
from perezfast.engine.tiles import add_to_sum
from perezfast.engine.types import Floats, Rows
from perezfast.kernels import limits, planes, sun
from perezfast.kernels.decomposition import erbs
from perezfast.kernels.sky import perez

_sun, _zenith, _check = sun.sun.body, sun.zenith.body, limits.check_step.body
_erbs, _point_sky, _plane = erbs.erbs.body, perez.point_sky.body, planes.plane.body


@stage
def checked_sun(work: Rows, own: Rows, step: Floats) -> None:
    """The sun, and GHI against it."""
    _sun(work, own, step)
    _check(work, own, step)


@stage
def sky_state(work: Rows, own: Rows, step: Floats, kappa: float) -> None:
    """The first half of ``binned_brightening``."""
    perez.sky_state(work, step, kappa)


@stage
def zenith_and_sky_state(work: Rows, own: Rows, step: Floats, kappa: float) -> None:
    """The zenith, and the first half of ``binned_brightening``."""
    _zenith(work, own, step)
    perez.sky_state(work, step, kappa)


@stage
def erbs_and_zenith(work: Rows, own: Rows, step: Floats) -> None:
    """Two chains that do not depend on each other."""
    _erbs(work, own, step)
    _zenith(work, own, step)


@stage
def binned_point_sky(work: Rows, own: Rows, step: Floats, table: Floats) -> None:
    """The second half of ``binned_brightening``, and ``point_sky``."""
    rows = private_copy(work)
    perez.set_brightening(rows, table)
    _point_sky(rows, own, step, True)
    work[at.ISOTROPIC], work[at.CIRCUMSOLAR] = rows[at.ISOTROPIC], rows[at.CIRCUMSOLAR]
    work[at.HORIZON] = rows[at.HORIZON]


@stage
def summed_plane(work: Rows, own: Rows, step: Floats, to_sum: int, weight: float) -> None:
    """``plane`` and ``accumulate``, whose sum lies ``to_sum`` rows after the plane's own."""
    rows = private_copy(work)
    _plane(rows, own, step, planes.SUM_ONLY)
    total = as_rows(address_of(own) + ROW_BYTES * to_sum)
    add_to_sum(total, rows[at.POA_GLOBAL], rows[at.GHI], weight * step[at.WEIGHT])
