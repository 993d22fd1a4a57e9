"""Albedo, the weather and measured planes against the values that they can have."""

from typing import NamedTuple

import numpy as np

from perezfast.errors import Keyword, Message
from perezfast.units import conversion
from perezfast.weather.checks.findings import Finding, doubt
from perezfast.weather.checks.limits import HIGHEST_IRRADIANCE
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.providers.variables import attrs_of, is_radiation


class _Range(NamedTuple):
    low: float
    high: float
    units: tuple[str, ...] = ()  # those that it is often in


_RANGES = {
    "albedo": _Range(-0.01, 1.01, ("%", "1")),
    "temp_air": _Range(-95, 65, ("K", "degC", "degF")),
    "wind_speed": _Range(-1, 120),
    "wind_u": _Range(-120, 120),
    "wind_v": _Range(-120, 120),
    "pressure": _Range(25_000, 115_000, ("hPa", "Pa", "kPa")),
}
_RADIATION = _Range(-100, HIGHEST_IRRADIANCE)
_DARKEST_GROUND = 0.011


def has_range(role: str) -> bool:
    return role in _RANGES or is_radiation(role)


def out_of_range(series: JoinedVariable, values: np.ndarray) -> Finding | None:
    """What is found if most values are impossible, which leaves the variable of no use.

    A few impossible values are gaps: the jobs drop and count them.
    """
    role, ours = series.first.role, attrs_of(series.first.role)["units"]
    low, high, usual = _RANGES.get(role, _RADIATION)
    values = values[np.isfinite(values) & (values != 0)]
    if not values.size:
        return None
    if role == "albedo" and 0 < values.max() < _DARKEST_GROUND:
        low = _DARKEST_GROUND
    if ((values >= low) & (values <= high)).mean() >= 0.5:
        return None
    median, scaling = float(np.median(values)), series.scalings[0]
    stored = (median - scaling.offset) / scaling.scale
    fix = Message("check its ", Keyword("units"), ", and make any code for a gap NaN")
    for units in usual:
        scale, offset = conversion(units, ours) or (1, 0)
        if max(low, 0.02 if role == "albedo" else low) <= stored * scale + offset <= high:
            fix = Message("try ", Keyword("units", {role: units}))
            break
    shown = "" if ours == "1" else f" {ours}"
    limits = f"{max(low, 0) if role == 'albedo' else low:g} to {round(high, 1):g}"
    return doubt("units", f"{role} is about {median:.4g}{shown}, and can only be {limits}: ", fix)
