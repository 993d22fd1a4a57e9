"""The space of a job's result: the weather's own cells, or regions."""

import os
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.passes import Found
from perezfast.jobs.execution.program import Array
from perezfast.jobs.models.planes import Mounter
from perezfast.jobs.periods import Periods
from perezfast.jobs.regions.sweeps import Sweep
from perezfast.jobs.results import Units, labelled
from perezfast.surfaces import Surface

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from scipy.sparse import sparray, spmatrix
    from shapely import Geometry

    _Matrix: TypeAlias = np.ndarray | sparray | spmatrix

Regions: TypeAlias = """(
    str | os.PathLike[str] | GeoDataFrame | GeoSeries | Geometry | dict[str, Geometry]
    | xr.DataArray | _Matrix | tuple[_Matrix, Sequence[str] | pd.Index]
)"""
"""Polygons, a field of labels, the file of either, or a matrix and perhaps its rows' names."""
Weights: TypeAlias = str | os.PathLike[str] | xr.DataArray | pd.DataFrame
"""A field of capacity, a table of plants, or the file of either."""


class Hooks(NamedTuple):
    """What ``Passes`` takes."""

    sweep: Callable[..., Array] = chunks.sweep
    search: Callable[..., Array] = chunks.sweep
    mounter: Mounter | None = None
    watchful: bool = False


class Space:
    """The weather's own cells. ``units`` are those of the result's radiation."""

    def __init__(self, weather: xr.Dataset, units: str | None) -> None:
        self.weather, self.units = weather, units
        self.parameters: dict[str, object] = {}

    def hooks(self, periods: Periods, units: Units) -> Hooks:
        if not periods.solar:
            return Hooks(watchful=units.is_total)
        cells = np.arange(len(periods.solar.zones))
        return Hooks(Sweep(cells, None, periods.solar, units.is_total))

    def mean(self, field: xr.Variable) -> xr.Variable:
        """A field on the weather's grid, in this space."""
        return field

    def coverage(self, field: xr.Variable) -> xr.Variable:
        """The cells' coverage, in this space."""
        return field

    def labelled(
        self,
        passes: Sequence[Found],
        periods: Periods,
        units: Units,
        outputs: Sequence[str],
        surfaces: Sequence[Surface],
        several: bool,
    ) -> xr.Dataset:
        """As ``results.labelled``."""
        return labelled(passes, self.weather, periods, units, outputs, surfaces, several)


class FleetUnits(NamedTuple):
    """Units of power or energy, such as MW or GWh per year."""

    text: str
    factor: float
    """From MW or MWh."""
    per_area: str
    """The units of radiation that go with them."""


def fleet_units(units: str | None) -> FleetUnits | None:
    """None for units of radiation."""
    pattern = r"([kMGT]?)W(?: ?(h)(?: ?(?:/ ?|per )(day|year)| (day|year)\^?-1)?)?"
    if not (match := re.fullmatch(pattern, str(units).strip())):
        return None
    prefix, hours, per = match[1], " h" * bool(match[2]), match[3] or match[4]
    per = f" {per}-1" if per else ""
    factor = 1000.0 ** (2 - " kMGT".index(prefix or " "))
    return FleetUnits(f"{prefix}W{hours}{per}", factor, f"W{hours} m-2{per}")


def space_for(
    weather: xr.Dataset, regions: "Regions | None", weights: Weights | None, units: str | None
) -> Space:
    """The space that a job's keywords ask for."""
    if regions is not None or weights is not None:
        from perezfast.jobs.regions.regional import RegionalSpace

        return RegionalSpace(weather, regions, weights, units)
    if fleet_units(units):
        raise InputError(
            f"a total in {units} needs the installed capacity: give ", Keyword("weights")
        )
    return Space(weather, units)
