"""What no sky gives. The clearness index is GHI over the extraterrestrial horizontal irradiance."""

from typing import NamedTuple

import numpy as np

TWILIGHT = 15.0  # W m-2: also more than a sensor's offset
CLEAREST_STEP = 1.1  # clearness of one step, with light from the sides of clouds
HIGHEST_IRRADIANCE = 3000.0  # W m-2
STRAY_DOUBT = 0.002  # of the irradiation may lie where the sun cannot have put it
STRAY_RULED_OUT = 0.1
NIGHT_RULED_OUT = 0.05  # of the irradiation
WEAKEST_SUN = 50.0  # W m-2 above the atmosphere: under less, darkness shows nothing


class Limit(NamedTuple):
    """The mean clearness beyond which input is in doubt, and beyond which it is ruled out."""

    doubt: float
    ruled_out: float


# By the days that the mean covers. An hour under a thunderstorm can be nearly dark, but no year.
_DARKEST = {
    150: Limit(0.2, 0.15),
    25: Limit(0.08, 0.05),
    5: Limit(0.04, 0.025),
    1: Limit(0.015, 0.004),
    0: Limit(0.004, 0.0015),
}


def darkest(days: float) -> Limit:
    """The lowest clearness of a mean over so many days."""
    return next(limit for least, limit in _DARKEST.items() if days >= least)


def clearest(days: float) -> Limit:
    """The highest clearness of a mean over so many days. The Antarctic plateau comes nearest."""
    return Limit(0.92, 1.1) if days >= 5 else Limit(1.0, 1.25) if days >= 1 else Limit(1.3, 1.6)


def excess(values: np.ndarray, ceiling: np.ndarray, seconds: float = 3600) -> np.ndarray:
    """The part of each value that is more than the sun can give in a step of so many seconds."""
    # For minutes at a time, clouds beside the sun add far more than they do to an hour's mean.
    factor, margin = (1.3, 2 * TWILIGHT) if 0 <= seconds < 600 else (CLEAREST_STEP, TWILIGHT)
    return np.maximum(values - factor * ceiling - margin, 0)
