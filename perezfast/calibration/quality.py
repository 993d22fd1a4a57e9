"""Which steps and values are fit for use, and how many each rule removes.

The limits and the comparisons are BSRN's (Long and Dutton, "BSRN Global Network recommended QC
tests, V2.0"). The screen is the Sandia report's.
"""

from collections import Counter
from collections.abc import Mapping
from math import cos, radians

import numpy as np

from perezfast.calibration.sun_and_sky import under_sky
from perezfast.jobs.models.skies import sky_for
from perezfast.kernels import normal_equations as ne
from perezfast.kernels.sky.perez import COS_85

COUNTS = (
    *("steps", "missing", "no_light", "zenith", "limits", "closure", "events"),
    *("plane_missing", "plane_limits", "screen", "plane_values"),
)
"""Steps read, those that each rule removes in turn, and those left; then likewise for values."""

_LEAST = -4  # W m⁻²: a thermopile's offset
_COS_75 = cos(radians(75))


def _impossible(events: np.ndarray, measured: Mapping[str, np.ndarray]) -> np.ndarray:
    extra = events[ne.EXTRA]
    level = extra * np.maximum(events[ne.UP], 0) ** 1.2
    most = {"ghi": 1.5 * level + 100, "dhi": 0.95 * level + 50, "dni": extra}
    return np.any([(row < _LEAST) | (row > most[name]) for name, row in measured.items()], axis=0)


def _unclosed(events: np.ndarray, measured: Mapping[str, np.ndarray]) -> np.ndarray:
    ghi, high = measured["ghi"], events[ne.UP] > _COS_75
    beam = measured.get("dni", 0) * events[ne.UP]
    # One component alone can only be too large.
    wrong = measured.get("dhi", beam) > ghi * np.where(high, 1.05, 1.10)
    if len(measured) == 3:
        total = beam + measured["dhi"]
        wrong |= abs(ghi - total) > total * np.where(high, 0.08, 0.15)
    return wrong & (ghi > 50)


def usable_steps(
    events: np.ndarray, measured: Mapping[str, np.ndarray], strict: bool, counts: Counter[str]
) -> np.ndarray:
    """A mask of the steps that pass. ``measured`` has GHI and the components, as they were read."""
    rules = {
        "missing": np.isnan(events[ne.DHI]),
        "no_light": events[ne.GHI] <= 0,
        "zenith": events[ne.UP] <= COS_85,
    }
    if strict:
        rules |= {"limits": _impossible(events, measured), "closure": _unclosed(events, measured)}
    keep = np.ones(events.shape[1], bool)
    counts["steps"] += len(keep)
    for rule, fails in rules.items():
        counts[rule] += int(np.count_nonzero(keep & fails))
        keep &= ~fails
    counts["events"] += int(np.count_nonzero(keep))
    return keep


def _off_model(events: np.ndarray, planes: np.ndarray, angles: np.ndarray) -> np.ndarray:
    outputs = "poa_global", "poa_sky_diffuse"
    total, sky = np.split(under_sky(events, sky_for("perez", None), angles, outputs), 2)
    return abs(planes - total) > np.maximum(50, 0.3 * sky)


def blank_planes(
    events: np.ndarray,
    planes: np.ndarray,
    angles: np.ndarray,
    strict: bool,
    screen: bool,
    counts: Counter[str],
) -> None:
    """Set to NaN the values on ``planes`` that fail, and give an albedo to events without one."""
    albedo = events[ne.ALBEDO]
    unknown = ~((albedo >= -0.01) & (albedo <= 1.01))  # as in the jobs
    events[ne.ALBEDO] = np.where(unknown, 0, np.maximum(albedo, 0))
    rules = {"plane_missing": ~np.isfinite(planes) | unknown}
    if strict:
        rules["plane_limits"] = (planes < _LEAST) | (planes > 1.5 * events[ne.EXTRA] + 100)
    if screen and planes.size:
        rules["screen"] = _off_model(events, planes, angles)
    keep = np.ones(planes.shape, bool)
    for rule, fails in rules.items():
        counts[rule] += int(np.count_nonzero(keep & fails))
        keep &= ~fails
    counts["plane_values"] += int(np.count_nonzero(keep))
    planes[~keep] = np.nan
