"""The surfaces of a job. Angles are in degrees, and azimuths run clockwise from north."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import Either, InputError, Keyword, check_choice

__all__ = ["DualAxis", "Fixed", "Mix", "OptimalTilt", "SingleAxis", "VerticalAxis"]

Angle: TypeAlias = float | str | xr.DataArray
"""Degrees, a rule such as ``"latitude"`` or ``"equator"``, or a field of degrees."""
Angles: TypeAlias = Angle | Sequence[Angle] | np.ndarray | pd.Series | pd.Index
"""An angle, or one for each of several surfaces."""

_FIELD = Either("a DataArray", "a NetCDF file")
_LATITUDE = re.compile(r"lat(?:itude)?(?:([+-])(\d+(?:\.\d*)?))?")


def latitude_offset(tilt: str) -> float | None:
    """The 15 of ``"latitude+15"``, or None if ``tilt`` is no such rule."""
    match = _LATITUDE.fullmatch(tilt.replace(" ", "").lower())
    return float((match[1] or "") + (match[2] or "0")) if match else None


def is_list(value: object) -> bool:
    """Whether ``value`` stands for several surfaces."""
    is_array = isinstance(value, np.ndarray | pd.Series | pd.Index) and value.ndim == 1
    return is_array or isinstance(value, list | tuple | range)


def _within(value: object, low: float, high: float) -> bool:
    if isinstance(value, xr.DataArray):
        # NaN marks a cell with no surface. A lazy field is not read now: what is wrong becomes NaN.
        numeric = value.dtype.kind in "fiu"
        return numeric and (bool(value.chunks) or not ((value < low) | (value > high)).any())
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high


def _shown(value: object) -> str:
    if isinstance(value, xr.DataArray | list | tuple) or getattr(value, "ndim", None):
        return "field"
    return f"{float(value):g}" if isinstance(value, Real) else str(value)


def _check_tilt(keyword: str, value: object, high: float = 180) -> None:
    offset = latitude_offset(value) if isinstance(value, str) else None
    if not (_within(value, 0, high) or (offset is not None and abs(offset) <= 90)):
        raise InputError(
            f"impossible {keyword} {_shown(value)}: give degrees from 0 (flat) to {high}, "
            "'latitude', 'latitude+15' or ",
            _FIELD,
            " of degrees, as ",
            Keyword(keyword),
        )


def _check_azimuth(keyword: str, value: object, *words: str) -> None:
    if not (value in ("equator", *words) if isinstance(value, str) else _within(value, 0, 360)):
        raise InputError(
            f"impossible {keyword} {_shown(value)}: give degrees clockwise from north, 0 to 360 "
            f"(south is 180), {', '.join(map(repr, ('equator', *words)))} or ",
            _FIELD,
            " of degrees, as ",
            Keyword(keyword),
        )


@dataclass(frozen=True, eq=False)
class Surface:
    """What all surfaces share."""

    def each(self) -> list["Surface"]:
        """The single surfaces that this one stands for, in order."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        lists = {name: list(value) for name, value in given.items() if is_list(value)}
        if not lists:
            return [self]
        sizes = {len(values) for values in lists.values()}
        if len(sizes) > 1 or 0 in sizes:
            raise InputError(
                f"the list for {' and '.join(lists)} is empty or of unequal length: "
                "give one value, or one for each surface"
            )
        rows = zip(*lists.values(), strict=True)
        return [type(self)(**given | dict(zip(lists, row, strict=True))) for row in rows]

    def __post_init__(self) -> None:
        if self.each() == [self]:
            self._check()

    def _check(self) -> None:
        pass

    def __str__(self) -> str:
        given = (f"{field.name}={_shown(getattr(self, field.name))}" for field in fields(self))
        return f"{type(self).__name__}({', '.join(given)})"


@dataclass(frozen=True, eq=False)
class Fixed(Surface):
    """A plane that does not move.

    Parameters
    ----------
    tilt
        Degrees from horizontal, a DataArray of them, ``"latitude"`` or a rule such as
        ``"latitude+15"``. A rule uses the absolute latitude, and stays between 0 and 90.
        A list gives several surfaces.
    azimuth
        Where the plane faces: degrees, a DataArray of them, or ``"equator"``. A list gives several
        surfaces, and pairs up with a list of tilts.

    Examples
    --------
    >>> [str(roof) for roof in Fixed(30, [90, 270]).each()]
    ['Fixed(tilt=30, azimuth=90)', 'Fixed(tilt=30, azimuth=270)']
    """

    tilt: Angles
    azimuth: Angles = "equator"

    def _check(self) -> None:
        _check_tilt("tilt", self.tilt)
        _check_azimuth("azimuth", self.azimuth)


@dataclass(frozen=True, eq=False)
class SingleAxis(Surface):
    """Rows that turn about one axis on level ground, as in ``pvlib.tracking.singleaxis``.

    Parameters
    ----------
    axis_tilt, axis_azimuth
        The slope of the axis, and the direction of its lower end. They take what ``Fixed`` takes.
    max_angle
        The limit of rotation to either side, in degrees.
    backtrack
        Turn back from a low sun, so that no row shades the next.
    gcr
        Ground coverage ratio: the width of a row over the distance between rows.

    Examples
    --------
    >>> print(SingleAxis(max_angle=55, gcr=0.35))
    SingleAxis(axis_tilt=0, axis_azimuth=equator, max_angle=55, backtrack=1, gcr=0.35)
    """

    axis_tilt: Angles = 0
    axis_azimuth: Angles = "equator"
    max_angle: float = 90
    backtrack: bool = True
    gcr: float = 2 / 7

    def _check(self) -> None:
        _check_tilt("axis_tilt", self.axis_tilt, 90)
        _check_azimuth("axis_azimuth", self.axis_azimuth)
        if not (isinstance(self.max_angle, Real) and _within(self.max_angle, 0, 180)):
            raise InputError(
                f"impossible max_angle {_shown(self.max_angle)}: give 0 to 180 degrees, such as ",
                Keyword("max_angle", 60),
            )
        if not (isinstance(self.gcr, Real) and _within(self.gcr, 1e-3, 1)):
            raise InputError(
                f"impossible gcr {_shown(self.gcr)}: give a ratio from 0.001 to 1, such as ",
                Keyword("gcr", 0.35),
            )
        if not isinstance(self.backtrack, bool | np.bool_):
            raise InputError(
                f"backtrack must be True or False, not {self.backtrack!r}: give ",
                Keyword("backtrack", True),
            )


@dataclass(frozen=True, eq=False)
class VerticalAxis(Surface):
    """A plane that keeps its ``tilt``, given as for ``Fixed``, and follows the sun's azimuth.

    Examples
    --------
    >>> print(VerticalAxis("latitude+10"))
    VerticalAxis(tilt=latitude+10)
    """

    tilt: Angles

    def _check(self) -> None:
        _check_tilt("tilt", self.tilt)


@dataclass(frozen=True, eq=False)
class DualAxis(Surface):
    """A plane that faces the sun.

    Examples
    --------
    >>> print(DualAxis())
    DualAxis()
    """


@dataclass(frozen=True, eq=False)
class OptimalTilt(Surface):
    """In each cell, the fixed plane that collects most, with a tilt from 0 to 90°.

    The result gains ``optimal_tilt`` and, where that is searched too, ``optimal_azimuth``.

    Parameters
    ----------
    azimuth
        As for ``Fixed``, or ``"optimal"``.
    period
        ``"year"`` for one position over the whole input, or ``"month"`` for one in each month of
        the year.

    Examples
    --------
    >>> print(OptimalTilt(period="month"))
    OptimalTilt(azimuth=equator, period=month)
    """

    azimuth: Angles = "equator"
    period: Literal["year", "month"] = "year"

    def _check(self) -> None:
        _check_azimuth("azimuth", self.azimuth, "optimal")
        check_choice("period", self.period, ("year", "month"))


@dataclass(frozen=True, eq=False, init=False)
class Mix(Surface):
    """Several surfaces that give one result: their mean, weighted by their shares.

    Each surface has its own inverter, so clipping comes before the mean.

    Parameters
    ----------
    surfaces
        A list of surfaces, or a surface with a list of angles.
    shares
        Each surface's share of the capacity, on any scale. Unset: equal shares.

    Examples
    --------
    >>> fleet = Mix([Fixed(30, [90, 180, 270]), SingleAxis()], shares=[20, 50, 20, 10])
    >>> fleet.shares
    (0.2, 0.5, 0.2, 0.1)
    """

    surfaces: tuple[Surface, ...]
    shares: tuple[float, ...]

    def __init__(self, surfaces: "Surfaces", shares: Sequence[float] | None = None) -> None:
        singles = flatten(surfaces)[0]
        given = [1.0] * len(singles) if shares is None else shares
        if not (is_list(given) and all(_within(s, 0, 1e30) for s in given) and sum(given) > 0):
            raise InputError(
                f"impossible shares {shares!r}: give numbers from 0 up, such as ",
                Keyword("shares", [0.7, 0.3]),
            )
        if len(given) != len(singles):
            raise InputError(
                f"the mix has {len(singles)} surfaces and {len(given)} shares: ",
                "give one for each in ",
                Keyword("shares"),
            )
        parts = [
            (part, float(share / sum(given)) * within)
            for single, share in zip(singles, given, strict=True)
            for part, within in parts_of(single)
            if share
        ]
        object.__setattr__(self, "surfaces", tuple(part for part, _ in parts))
        object.__setattr__(self, "shares", tuple(share for _, share in parts))

    def each(self) -> list[Surface]:
        return [self]

    def __str__(self) -> str:
        return f"Mix({' + '.join(f'{share:.3g} {part}' for part, share in parts_of(self))})"


Surfaces: TypeAlias = Surface | Sequence[Surface]
"""What a job takes: a surface, or a list of them."""


def parts_of(surface: Surface) -> list[tuple[Surface, float]]:
    """The surfaces of a mix with their shares. Any other surface is its own only part."""
    if isinstance(surface, Mix):
        return list(zip(surface.surfaces, surface.shares, strict=True))
    return [(surface, 1.0)]


def flatten(surface: Surfaces) -> tuple[list[Surface], bool]:
    """The single surfaces in a job's ``surface`` argument, and whether it is a list of them."""
    if isinstance(surface, Surface):
        return surface.each(), surface.each() != [surface]
    if not (isinstance(surface, list | tuple) and surface):
        raise InputError(
            f"surface must be one such as Fixed(tilt=35) or DualAxis(), or a list: not {surface!r}"
        )
    return [single for item in surface for single in flatten(item)[0]], True
