"""Fields as short text: whole numbers, less what a like field and the neighbours predict, deflated.

``data.js`` undoes each step. All arithmetic wraps round in 16 bits, so nothing is lost but the
digits that the page does not show.
"""

import base64
import zlib

import numpy as np

MISSING, LARGEST = -(2**15), 2**15 - 1


def decimals_that_fit(values: np.ndarray, wanted: int) -> int:
    """``wanted``, or fewer if the largest value would not fit in 16 bits."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=1e-9))
    return min(wanted, int(np.floor(np.log10(LARGEST / largest))))


def whole_numbers(values: np.ndarray, decimals: int) -> np.ndarray:
    """``values`` in units of their last decimal."""
    scaled = np.rint(np.multiply(values, 10.0**decimals, dtype=float))
    return np.where(np.isfinite(scaled), scaled, MISSING).astype(np.int16)


def packed(numbers: np.ndarray, like: np.ndarray | None) -> str:
    """``numbers``, which is (period, row, column), as Base64. ``like`` is a similar field."""
    rest = numbers if like is None else numbers - like
    rest = np.diff(rest, axis=2, prepend=np.int16(0))
    folded = ((rest << 1) ^ (rest >> 15)).astype("<u2")  # small of either sign becomes small
    low_then_high = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
    # What is left is noise and runs of zeros, in which a search for repeats finds nothing.
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflate.compress(low_then_high) + deflate.flush()).decode()
