"""Surfaces as the engine sees them: a mounting on the weather's grid, and a way to turn."""

import math
from typing import NamedTuple, SupportsFloat

import numpy as np
import xarray as xr

from perezfast import surfaces
from perezfast.engine.stage import Call
from perezfast.kernels import trackers
from perezfast.weather import on_grid

Field = xr.Variable | float
SITE = "_site"
"""The dimension of a field that has a value for each of a fleet's plants, and not for each cell."""


class Plane(NamedTuple):
    """The tilt and azimuth, in degrees, of a plane or of its axis.

    A list has an angle for each month of the year that the input has.
    """

    tilt: Field | list[xr.Variable]
    azimuth: Field | list[xr.Variable]
    turn: Call | None = None


def field_on(weather: xr.Dataset, value: object, name: str, low: float, high: float) -> Field:
    """A user's number, or their DataArray on the weather's grid.

    A lazy one could not be checked in advance, so it is NaN outside ``low`` to ``high``.
    """
    if not isinstance(value, xr.DataArray):
        assert isinstance(value, SupportsFloat)
        return float(value)
    if value.chunks:
        value = value.where((value >= low) & (value <= high))
    return on_grid(value, weather, name).variable


class Mounter:
    """Makes the planes of one job. Those that face the equator share one field."""

    def __init__(self, weather: xr.Dataset) -> None:
        self._weather = weather
        self._lat = weather.variables["lat"]
        self._equator = xr.Variable(self._lat.dims, np.where(self._lat.values < 0, 0.0, 180.0))

    def tilt(self, value: object) -> Field:
        if not isinstance(value, str):
            return field_on(self._weather, value, "tilt", 0, 180)
        degrees = np.abs(self._lat.values) + (surfaces.latitude_offset(value) or 0.0)
        return xr.Variable(self._lat.dims, np.clip(degrees, 0, 90))

    def azimuth(self, value: object) -> Field:
        return (
            self._equator
            if isinstance(value, str)
            else field_on(self._weather, value, "azimuth", 0, 360)
        )

    def plane(self, surface: surfaces.Surface) -> Plane:
        if isinstance(surface, surfaces.Fixed):
            return Plane(self.tilt(surface.tilt), self.azimuth(surface.azimuth))
        if isinstance(surface, surfaces.VerticalAxis):
            return Plane(self.tilt(surface.tilt), 0.0, trackers.vertical_axis())
        if isinstance(surface, surfaces.SingleAxis):
            limit = math.radians(surface.max_angle)
            pitch = float(surface.backtrack / surface.gcr)
            axis = self.tilt(surface.axis_tilt), self.azimuth(surface.axis_azimuth)
            return Plane(*axis, trackers.single_axis(math.sin(limit), math.cos(limit), pitch))
        return Plane(0.0, 0.0, trackers.dual_axis())
