"""From stored numbers to values: scale, offset, and the marks of missing data (CF 2.5.1, 8.1)."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

Attrs = Mapping[Hashable, object]

LOWEST_IRRADIANCE = -100.0  # W m-2: below any sensor's offset, so a mark for a missing value
HUGE = 9e14  # the fills of NetCDF's floats, GRIB and MERRA-2 lie above, and are not always declared
PACKING_ATTRS = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")

# What NetCDF leaves where nothing was written (netcdf.h). For bytes it marks nothing.
_DEFAULT_FILLS = {"i2": -32767.0, "u2": 65535.0, "i4": -2147483647.0, "u4": 4294967295.0}


@dataclass(frozen=True)
class Scaling:
    """``value * scale + offset``."""

    scale: float = 1.0
    offset: float = 0.0
    is_light: bool = False  # a slightly negative value is then noise, and a large one a gap


class Rule(NamedTuple):
    """Unpacking and then scaling, as one step."""

    numbers: tuple[float, ...]  # as the kernels of engine/unpack.py take them
    more_fills: tuple[float, ...] = ()  # beyond the two that a kernel tests for
    kind: str = ""  # "u" or "i", if the stored integers are to be taken as the other kind


@dataclass(frozen=True)
class Packing:
    """``stored * scale + offset``; NaN for the ``fills``, and outside the ``valid`` range."""

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()
    is_rounded: bool = False
    valid: tuple[float, float] = (-HUGE, HUGE)
    unwritten: float | None = None  # the default fill, where none is declared
    kind: str = ""
    is_float: bool = True

    @classmethod
    def of(cls, raw: xr.Variable) -> "Packing | None":
        """The packing of a variable that is not yet decoded; None if it holds no numbers."""
        return cls.stated(raw.dtype, raw.attrs)

    @classmethod
    def stated(cls, stored: np.dtype, attrs: Attrs) -> "Packing | None":
        """The packing that attributes state for values of this type."""
        scales = _numbers(attrs.get("scale_factor", 1.0))
        offsets = _numbers(attrs.get("add_offset", 0.0))
        if stored.kind not in "fiu" or scales.size != 1 or offsets.size != 1:
            return None
        scale, offset = float(scales[0]), float(offsets[0])
        sign = stored.kind, str(attrs.get("_Unsigned")).lower()
        kind = {("i", "true"): "u", ("u", "false"): "i"}.get(sign, "")
        marks = [_numbers(attrs.get(key)) for key in ("_FillValue", "missing_value")]
        fills = [fill for mark in marks for fill in _as_stored(mark, stored, kind)]
        return cls(
            scale,
            offset,
            tuple(dict.fromkeys(fill for fill in fills if not np.isnan(fill))),
            stored.kind != "f" and offset != 0,
            _valid_range(attrs, stored, kind, scale, offset),
            None if marks[0].size or kind else _DEFAULT_FILLS.get(stored.str[1:]),
            kind,
            stored.kind == "f",
        )

    @property
    def unwritten_is_zero(self) -> bool:
        """Whether the default fill is also how zero is stored, as when a script packs 0 to max."""
        fill = self.unwritten
        return fill is not None and abs(fill * self.scale + self.offset) <= abs(self.scale)

    def limits(self) -> tuple[float, float]:
        """The least and the greatest value, after unpacking, that is not a mark of a gap."""
        low, high = self.valid
        if self.unwritten is not None and not self.unwritten_is_zero:
            if self.unwritten < 0:
                low = max(low, self.unwritten + 1)
            else:
                high = min(high, self.unwritten - 1)
        margin = 0.5 * (self.scale != 1 or self.offset != 0) * (not self.is_float)
        ends = [each * self.scale + self.offset for each in (low - margin, high + margin)]
        return min(ends), max(ends)

    def rule(self, then: Scaling) -> Rule:
        scale, offset = self.scale * then.scale, self.offset * then.scale + then.offset
        fills = self.fills
        if self.unwritten is not None and not self.unwritten_is_zero:
            fills = (*fills, self.unwritten)
        # With an offset, night is stored as the integer nearest to zero, which is not quite zero.
        limits = (LOWEST_IRRADIANCE, 0.51 * abs(scale) * self.is_rounded)
        limits = limits if then.is_light else (-np.inf, -np.inf)
        numbers = scale, offset, *(*fills, np.nan, np.nan)[:2], *self.valid, *limits
        return Rule(tuple(map(float, numbers)), fills[2:], self.kind)


def _numbers(attribute: object) -> np.ndarray:
    """An attribute as a vector, which is empty if it holds no numbers. Some are written as text."""
    values = np.ravel(np.asarray([] if attribute is None else attribute))
    if values.dtype.kind in "fiu":
        return values
    with suppress(TypeError, ValueError):
        words = " ".join(values.astype(str)).replace(",", " ").split()
        return np.array([float(word.rstrip("f")) for word in words])
    return np.empty(0)


def _as_stored(values: np.ndarray, stored: np.dtype, kind: str) -> list[float]:
    if stored.kind == "f":
        with np.errstate(over="ignore"):
            values = values.astype(stored)
    elif kind and values.dtype.kind != "f":
        values = values.astype(f"{kind}{stored.itemsize}")
    return [float(value) for value in values]


def _valid_range(
    attrs: Attrs, stored: np.dtype, kind: str, scale: float, offset: float
) -> tuple[float, float]:
    """The least and the greatest stored number that is a value."""
    both = _numbers(attrs.get("valid_range"))
    limits = [_numbers(attrs.get(key))[:1] for key in ("valid_min", "valid_max")]
    limits = [both[:1], both[1:]] if both.size == 2 else limits
    low, high = (
        _as_stored(limit, stored, kind)[0] if limit.size and np.isfinite(limit[0]) else default
        for limit, default in zip(limits, (-np.inf, np.inf), strict=True)
    )
    if low >= high:
        return -HUGE, HUGE
    # CF wants the range in stored numbers. NCEP's reanalyses, among others, give it unpacked,
    # which shows in its type.
    if stored.kind != "f" and scale and any(x.size and x.dtype.kind == "f" for x in limits):
        low, high = sorted((limit - offset) / scale for limit in (low, high))
        low, high = low - 0.51, high + 0.51
    return max(low, -HUGE), min(high, HUGE)
