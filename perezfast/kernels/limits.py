"""The input against the sun, in every lit cell and step. These stages fill the engine's tally.

The physical limits are those that Long and Dutton give for the BSRN. Sound input passes one
comparison in each stage, and only the rest is looked at more closely.
"""

from perezfast.engine import layout as at
from perezfast.engine import tally
from perezfast.engine.jit import inline
from perezfast.engine.maths import exp, log
from perezfast.engine.simd import any_lane, like, maximum, where
from perezfast.engine.stage import stage
from perezfast.engine.tally import tally_of
from perezfast.engine.types import Floats, Lanes, Mask, Rows
from perezfast.kernels.monthly.average_day import mean_cos_zenith
from perezfast.kernels.sun import daily_circle, sunset_angle

# GHI is in excess beyond this factor on the extraterrestrial, plus twilight and a sensor's offset.
BRIGHTEST, TWILIGHT = 1.1, 15.0


@inline
def _count(step: Floats, field: int, condition: Mask) -> None:
    rows = tally_of(step)
    rows[field] += where(condition, like(rows[field], 1), 0)


@inline
def _height(cos_zenith: Lanes) -> Lanes:
    return exp(1.2 * log(cos_zenith))


@inline
def _check_global(step: Floats, ghi: Lanes, mean_cos: Lanes, cos_zenith: Lanes) -> None:
    rows, top = tally_of(step), step[at.EXTRA] * mean_cos
    rows[tally.TOP] += where(ghi > 0, top, 0)
    most = BRIGHTEST * top + TWILIGHT
    if any_lane(ghi > most):
        rows[tally.EXCESS] += maximum(ghi - most, 0)
        rows[tally.NIGHT] += where((top <= 0) & (ghi > most), ghi, 0)
        _count(step, tally.OVER, ghi > 1.5 * step[at.EXTRA] * _height(cos_zenith) + 100)


@stage
def check_step(work: Rows, own: Rows, step: Floats) -> None:
    """GHI, in a step that has one sun position."""
    up = maximum(work[at.UP], 0)
    _check_global(step, work[at.GHI], up * work[at.SUNLIT], up)


@stage
def check_substeps(work: Rows, own: Rows, step: Floats, mean_cos_row: int) -> None:
    """GHI, in a step whose substeps have been added to ``mean_cos_row``, which is then cleared."""
    _check_global(step, work[at.MEAN_GHI], work[mean_cos_row], work[mean_cos_row])
    work[mean_cos_row] = 0


@stage
def add_substep(work: Rows, own: Rows, step: Floats, mean_cos_row: int, fraction: float) -> None:
    """Add a substep to the step's mean of cos z."""
    work[mean_cos_row] += fraction * maximum(work[at.UP], 0) * work[at.SUNLIT]


@stage
def check_day(work: Rows, own: Rows, step: Floats) -> None:
    """GHI, in a day or a month."""
    centre, swing = daily_circle(work, step)
    mean = mean_cos_zenith(centre, swing, sunset_angle(centre, swing))
    _check_global(step, work[at.MEAN_GHI], mean, mean)


@stage
def check_components(work: Rows, own: Rows, step: Floats, has_dni: bool, has_dhi: bool) -> None:
    """The input's DNI and DHI in a step that has one sun position: their limits, and closure."""
    ghi, up, extra = work[at.GHI], maximum(work[at.UP], 0), step[at.EXTRA]
    dni = work[at.DNI] if has_dni else like(ghi, 0)
    dhi = work[at.DHI] if has_dhi else like(ghi, 0)
    beyond = dni * up + dhi - ghi
    unclosed = (abs(beyond) if has_dni and has_dhi else beyond) > 0.15 * ghi + 50
    # 0.6 cos z + 30 lies under the limit on DHI at any height of the sun.
    if any_lane(unclosed | (dni > extra) | (dhi > 0.6 * extra * up + 30)):
        lit = ghi > 0
        _count(step, tally.UNCLOSED, lit & unclosed)
        _count(step, tally.DNI_OVER, lit & (dni > extra))
        _count(step, tally.DHI_OVER, lit & (dhi > 0.95 * extra * _height(up) + 50))
