"""Slopes and horizons in a grid of heights.

The heights have a border of NaN (``BORDER``), so that beyond the edge is like any other void.
A tile starts at row ``top`` and at column ``left``, a multiple of 16. Its ``metric`` is
(row, block of 16 cells, 2, 2): the rows and the columns that a metre east and a metre north cross.
"""

import math

import numpy as np

from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN, acute_acos, clip
from perezfast.engine.memory import address_of_array, load, load_at, store
from perezfast.engine.simd import any_lane, like, maximum, minimum, sqrt, where
from perezfast.engine.types import Lanes

EARTH_RADIUS = 6_371_000.0
ABOVE, BESIDE = 1, 2 * WIDTH
BORDER = (ABOVE, ABOVE), (BESIDE, BESIDE)

# A ray is followed in legs. The rays of one block stay, over a leg, within 3 × 5 of the squares
# whose highest points are noted, and the leg is skipped if those are too low to matter.
_LEG, _SQUARE, _SQUARES = 16, 8, (3, 5)


@kernel
def peaks_of(heights: np.ndarray) -> np.ndarray:
    """For each square, a height above all that a leg which starts there can meet."""
    rows, columns = heights.shape
    peaks = np.full((rows // _SQUARE + 1, columns // _SQUARE + 1), -np.inf, np.float32)
    for i in range(rows):
        for j in range(columns):
            if heights[i, j] + 0.01 > peaks[i // _SQUARE, j // _SQUARE]:
                peaks[i // _SQUARE, j // _SQUARE] = heights[i, j] + 0.01
    for i in range(peaks.shape[0]):
        for j in range(peaks.shape[1]):
            for k in range(i, min(i + _SQUARES[0], peaks.shape[0])):
                for m in range(j, min(j + _SQUARES[1], peaks.shape[1])):
                    peaks[i, j] = max(peaks[i, j], peaks[k, m])
    return peaks


@inline
def _steps_inside(position: float, size: int, pace: float) -> float:
    """How many steps of ``pace`` from ``position`` stay between 0 and ``size`` − 1."""
    return (size - 1 - position if pace > 0 else position) / abs(pace) if abs(pace) > 1e-9 else 1e9


@inline
def _steepest(
    heights: np.ndarray,
    peaks: np.ndarray,
    summit: float,
    start: tuple[int, int],
    pace: tuple[float, float],
    steps: int,
    drop: float,
) -> Lanes:
    """The greatest rise for each step, along the rays from the 16 cells at ``start``.

    A step crosses one whole row or column, where the height lies on the line between two cells.
    After k steps, the Earth's curvature has lowered the ground by ``drop`` · k².
    """
    origin = address_of_array(heights) + start[0] * heights.strides[0] + 4 * start[1]
    down = heights.strides[0] if pace[0] > 0 else -heights.strides[0]
    across = 4 if pace[1] > 0 else -4
    ahead, aside = (down, across) if abs(pace[0]) > abs(pace[1]) else (across, down)
    drift = min(abs(pace[0]), abs(pace[1]))
    own = load_at(origin)
    best = like(own, 0)
    for first in range(1, steps + 1, _LEG):
        last = min(first + _LEG - 1, steps)
        needed = own + (best + drop * first) * first
        if not any_lane(needed < summit):
            break
        row = int(start[0] + min(first * pace[0], last * pace[0]) + 1e-6)
        column = int(start[1] + min(first * pace[1], last * pace[1]) + 1e-6)
        if not any_lane(needed < peaks[row // _SQUARE, column // _SQUARE]):
            continue
        for k in range(first, last + 1):
            whole = int(k * drift + 1e-6)
            part = k * drift - whole
            address = origin + k * ahead + whole * aside
            near = load_at(address)
            far = load_at(address + aside if part > 1e-6 else address)
            rise = (near - own + (far - near) * part) * float(np.float32(1) / np.float32(k))
            best = maximum(best, rise - drop * k)
    return best + 0 * own


@kernel
def find_horizons(
    heights: np.ndarray,
    peaks: np.ndarray,
    summit: float,
    top: int,
    left: int,
    metric: np.ndarray,
    reach: float,
    found: np.ndarray,
) -> None:
    """Fill ``found`` with the horizon in degrees in each direction, as (direction, row, column).

    One more layer gets the degrees by which the mean horizon would rise, roughly, if there were
    ground as high as the ``summit`` just beyond the edge of the grid.
    """
    directions = len(found) - 1
    rows, columns = heights.shape[0] - 2 * ABOVE, heights.shape[1] - 2 * BESIDE
    lane = load(np.arange(WIDTH).astype(np.float32), 0)
    found[directions] = 0
    for d in range(directions):
        angle = 2 * math.pi * d / directions
        east, north = math.sin(angle), math.cos(angle)
        for i in range(metric.shape[0]):
            for b in range(metric.shape[1]):
                row, column = top + i, left + WIDTH * b
                down = metric[i, b, 0, 0] * east + metric[i, b, 0, 1] * north
                across = metric[i, b, 1, 0] * east + metric[i, b, 1, 1] * north
                metres = 1 / max(abs(down), abs(across))
                down, across = down * metres, across * metres
                by_row = _steps_inside(row, rows, down)
                by_first = _steps_inside(column, columns, across)
                by_last = _steps_inside(column + WIDTH - 1, columns, across)
                steps = int(min(reach / metres, by_row, max(by_first, by_last)) + 1e-6)
                start, drop = (row + ABOVE, column + BESIDE), metres * metres / (2 * EARTH_RADIUS)
                rise = _steepest(heights, peaks, summit, start, (down, across), steps, drop)

                tangent = rise * (1 / metres)
                cos = 1 / sqrt(1 + tangent * tangent)
                # Each form is exact where the other loses its digits.
                low = maximum(math.pi / 2 - acute_acos(minimum(tangent * cos, 1)), 0)
                elevation = where(tangent > 1, acute_acos(cos), where(tangent == 0, 0, low))
                store(found[d, i], WIDTH * b, RADIAN * elevation)

                edge = minimum(by_first + lane * ((by_last - by_first) / (WIDTH - 1)), by_row)
                unseen = summit - load(heights[start[0]], start[1]) - drop * edge * edge
                beyond = unseen / maximum(edge * metres, 1e-3)
                gain = clip((beyond - tangent) / (1 + abs(beyond) * tangent), 0, 1)
                gain = where(edge * metres < reach, gain * (RADIAN / directions), 0)
                store(found[directions, i], WIDTH * b, load(found[directions, i], WIDTH * b) + gain)


@inline
def _rise(heights: np.ndarray, row: int, column: int, down: int, across: int) -> float:
    """The rise for each cell along one axis, by Horn (1981); one-sided beside a void."""
    total = weights = 0.0
    for side in range(-1, 2):
        i, j, weight = row + side * across, column + side * down, 2 - abs(side)
        before, here = heights[i - down, j - across], heights[i, j]
        after = heights[i + down, j + across]
        rise = 0.5 * (after - before)
        if math.isnan(rise):
            rise = here - before if math.isnan(after) else after - here
        if not math.isnan(rise):
            total, weights = total + weight * rise, weights + weight
    return total / weights if weights else 0.0


@kernel
def find_slopes(
    heights: np.ndarray, top: int, left: int, metric: np.ndarray, found: np.ndarray
) -> None:
    """Fill ``found`` with the slope and the aspect in degrees. Level ground has an aspect of 0."""
    for i in range(found.shape[1]):
        for j in range(found.shape[2]):
            row, column, cells = top + i + ABOVE, left + j + BESIDE, metric[i, j // WIDTH]
            if math.isnan(heights[row, column]):
                found[0, i, j] = found[1, i, j] = np.nan
                continue
            down, across = _rise(heights, row, column, 1, 0), _rise(heights, row, column, 0, 1)
            east = down * cells[0, 0] + across * cells[1, 0]
            north = down * cells[0, 1] + across * cells[1, 1]
            found[0, i, j] = RADIAN * math.atan(math.sqrt(east * east + north * north))
            aspect = np.float32(180 + RADIAN * math.atan2(east, north))
            found[1, i, j] = aspect if (east or north) and aspect < 360 else 0
