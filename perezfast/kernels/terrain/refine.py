"""From values at the nodes of a lattice to the cells of an elevation model between them."""

import math

import numpy as np

from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.memory import load, store


@inline
def _known(a: float, b: float) -> tuple[float, float]:
    """The ends of a line. One that is missing takes the other's value, so that gaps do not grow."""
    return (b if math.isnan(a) else a), (a if math.isnan(b) else b)


@inline
def _line(above: np.ndarray, below: np.ndarray, j: int, down: float) -> tuple[float, float]:
    """The value at node ``j`` of a row that lies ``down`` between two, and the rise to the next."""
    a, b = _known(above[j], below[j])
    c, d = _known(above[j + 1], below[j + 1])
    left, right = _known(a + (b - a) * down, c + (d - c) * down)
    return left, right - left


@kernel
def refine(
    nodes: np.ndarray,
    rows: np.ndarray,
    down: np.ndarray,
    starts: np.ndarray,
    across: np.ndarray,
    height: np.ndarray,
    found: np.ndarray,
) -> None:
    """Interpolate ``nodes``, which is (step, level, row, column), into the flat ``found``.

    Each row of cells lies ``down`` of the way from the node ``rows`` to the next. The cells from
    ``starts[j]`` on lie ``across`` of the way from node j to the next. With three levels, a
    parabola joins them at the flat ``height``, which is −1, 0 and 1 there. NaN in it gives NaN.
    """
    columns, levels = len(across), nodes.shape[1]
    for t in range(len(nodes)):
        for r in range(len(rows)):
            i, first = rows[r], (t * len(rows) + r) * columns
            for j in range(len(starts) - 1):
                low = middle = high = _line(nodes[t, 0, i], nodes[t, 0, i + 1], j, down[r])
                if levels > 1:
                    middle = _line(nodes[t, 1, i], nodes[t, 1, i + 1], j, down[r])
                    high = _line(nodes[t, 2, i], nodes[t, 2, i + 1], j, down[r])
                slope = 0.5 * (high[0] - low[0]), 0.5 * (high[1] - low[1])
                bend = high[0] - middle[0] - slope[0], high[1] - middle[1] - slope[1]
                # What a store writes beyond its own cells, the next one writes again.
                for c in range(starts[j], starts[j + 1], WIDTH):
                    x, z = load(across, c), load(height, r * columns + c)
                    change = slope[0] + slope[1] * x + z * (bend[0] + bend[1] * x)
                    store(found, first + c, middle[0] + middle[1] * x + z * change)
