"""From a file's bytes to float32 in our units, in one pass.

Each kernel copies runs of ``length`` values, from ``sources[k]`` in the stored block to
``targets[k]`` in ``out``. ``rule`` is (scale, offset, fill, other fill, lowest, least light).
"""

import numpy as np

from perezfast.engine.jit import inline, kernel

Rule = tuple[float, ...]

# NetCDF's default fill, GRIB's and MERRA-2's all lie above this, and are not always declared.
_HUGE = 9e14


@inline
def _decoded(stored: float, rule: Rule) -> np.float32:
    scale, offset, fill, other_fill, lowest, least_light = rule
    # Float64 in registers: ERA5's offset is half its range, and would swamp dawn in float32.
    value = stored * scale + offset
    missing = (stored == fill) | (stored == other_fill) | (abs(stored) > _HUGE) | (value < lowest)
    value = 0.0 if value < least_light else value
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
