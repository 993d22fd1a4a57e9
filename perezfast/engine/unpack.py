"""From a file's bytes to float32 in our units, in one pass.

Most kernels copy runs of ``length`` values, from ``sources[k]`` in the stored block to
``targets[k]`` in ``out``. None checks an index: its caller does.
"""

import numpy as np

from perezfast.engine.jit import inline, kernel

Rule = tuple[float, ...]


@inline
def _decoded(stored: float, rule: Rule) -> np.float32:
    scale, offset, fill, other_fill, valid_min, valid_max, lowest, least_nonzero = rule
    # Float64 in registers: ERA5's offset is half its range, and would swamp dawn in float32.
    value = stored * scale + offset
    marked = (stored == fill) | (stored == other_fill)
    missing = marked | (stored < valid_min) | (stored > valid_max) | (value < lowest)
    value = 0.0 if value < least_nonzero else value
    return np.float32(np.nan if missing else value)


@kernel
def unpack(
    stored: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    length: int,
    rule: Rule,
    out: np.ndarray,
) -> None:
    """Values of any numeric type."""
    for k in range(len(sources)):
        values, run = stored[sources[k] :], out[targets[k] :]
        for i in range(length):
            run[i] = _decoded(np.float64(values[i]), rule)


@kernel
def unpack_shuffled_int16(
    stored: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    length: int,
    rule: Rule,
    out: np.ndarray,
) -> None:
    """Bytes as HDF5's shuffle filter leaves them: all the low ones, then all the high ones."""
    count = len(stored) // 2
    for k in range(len(sources)):
        low, high, run = stored[sources[k] :], stored[count + sources[k] :], out[targets[k] :]
        for i in range(length):
            run[i] = _decoded(np.float64(np.int16(low[i] | (high[i] << 8))), rule)


@kernel
def unpack_shuffled_float32(
    stored: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    length: int,
    rule: Rule,
    out: np.ndarray,
) -> None:
    """As ``unpack_shuffled_int16``, with four planes of bytes."""
    count = len(stored) // 4
    for k in range(len(sources)):
        first, second = stored[sources[k] :], stored[count + sources[k] :]
        third, fourth = stored[2 * count + sources[k] :], stored[3 * count + sources[k] :]
        run = out[targets[k] :]
        for i in range(length):
            bits = np.uint32(first[i] | (second[i] << 8) | (third[i] << 16) | (fourth[i] << 24))
            run[i] = _decoded(np.float64(bits.view(np.float32)), rule)


SHUFFLED = {"<i2": unpack_shuffled_int16, "<f4": unpack_shuffled_float32}


@kernel
def unpack_bits(stored: np.ndarray, first: int, bits: int, rule: Rule, out: np.ndarray) -> None:
    """GRIB's simple packing: big-endian integers of up to 32 ``bits``, from bit ``first`` on.

    ``stored`` must have five bytes to spare at its end.
    """
    if bits == 16 and first == 0:
        for i in range(len(out)):
            out[i] = _decoded(np.float64(np.int32((stored[2 * i] << 8) | stored[2 * i + 1])), rule)
        return
    mask = (1 << bits) - 1
    for i in range(len(out)):
        bit = first + i * bits
        window = 0
        for k in range(5):
            window = (window << 8) | stored[np.uint64((bit >> 3) + k)]
        out[i] = _decoded(np.float64((window >> (40 - bits - (bit & 7))) & mask), rule)


@kernel
def spread(bitmap: np.ndarray, first: int, count: int, out: np.ndarray) -> None:
    """Move the ``count`` values that begin ``out`` to the set bits of a bitmap, and fill with NaN.

    ``out[0]`` belongs to bit ``first``.
    """
    for i in range(len(out) - 1, -1, -1):
        bit = first + i
        is_set = (bitmap[np.uint64(bit >> 3)] >> (7 - (bit & 7))) & 1
        count -= is_set
        value = out[np.uint64(min(count, i))]
        out[i] = value if is_set else np.float32(np.nan)
