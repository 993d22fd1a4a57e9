"""Picking cells out of a chunk, and summing them with weights."""

import numpy as np

from perezfast.engine.jit import kernel


@kernel
def pick(source: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """``source[:, cells]`` as float32. The unsigned ``cells`` must all lie in ``source``."""
    picked = np.empty((len(source), len(cells)), np.float32)
    for t in range(len(source)):
        row, target = source[t], picked[t]
        for k in range(len(cells)):
            target[k] = row[cells[k]]
    return picked


@kernel
def weighted_sums(
    values: np.ndarray, starts: np.ndarray, columns: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """A sparse matrix times each row of ``values``, leaving out NaN, in float64 and a fixed order.

    Returns (2, row of values, row of the matrix): the sums, and the weights that went into them.
    """
    result = np.empty((2, len(values), len(starts) - 1))
    for r in range(len(starts) - 1):
        result[1, :, r] = weights[starts[r] : starts[r + 1]].sum()
    for t in range(len(values)):
        row = values[t]
        for r in range(len(starts) - 1):
            at, weight = columns[starts[r] : starts[r + 1]], weights[starts[r] : starts[r + 1]]
            a = b = c = d = 0.0  # four sums, so that no addition waits for the last
            fours = len(at) // 4
            for k in range(fours):
                a += weight[4 * k] * row[at[4 * k]]
                b += weight[4 * k + 1] * row[at[4 * k + 1]]
                c += weight[4 * k + 2] * row[at[4 * k + 2]]
                d += weight[4 * k + 3] * row[at[4 * k + 3]]
            for k in range(4 * fours, len(at)):
                a += weight[k] * row[at[k]]
            total = (a + b) + (c + d)
            if np.isnan(total):
                total = present = 0.0
                for k in range(len(at)):
                    if not np.isnan(row[at[k]]):
                        total += weight[k] * row[at[k]]
                        present += weight[k]
                result[1, t, r] = present
            result[0, t, r] = total
    return result
