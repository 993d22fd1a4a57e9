"""A horizon's shade, as stages."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from dask.base import tokenize

from perezfast.engine.stage import Call
from perezfast.jobs.execution.program import Program
from perezfast.jobs.models.planes import Field
from perezfast.kernels.terrain import shading

FEWEST_DIRECTIONS = 36  # in the sum that gives a plane's view of the sky


class Horizon(NamedTuple):
    """Degrees above the horizontal, in equal steps clockwise from north."""

    heights: Sequence[Field]
    around_instant: float = 0.0
    """The hour angle to either side for which an instant stands."""

    @property
    def record(self) -> list[Field] | str:
        """For the result's record."""
        is_one = all(isinstance(height, float) for height in self.heights)
        return list(self.heights) if is_one else f"field {tokenize(self.heights)}"


class Arc(NamedTuple):
    """The part of a day's sun path for which one sun position stands, as hour angles."""

    start: float = -math.pi
    stop: float = math.pi
    of_sunset: bool = False
    """Whether the angles are multiples of sunset's."""
    days: float = 0.0
    """The number of days that the day stands for, if several."""


class Shade:
    """The rows and the calls of one program's horizon. ``feed`` is the recipe's."""

    def __init__(self, program: Program, feed: Callable[[Field, int], int], horizon: Horizon):
        self._program, self._around_instant = program, horizon.around_instant
        given = len(horizon.heights)
        rows = [feed(height, program.new_row()) for height in horizon.heights]
        self._count = given * math.ceil(FEWEST_DIRECTIONS / given)
        self.first = self._new_rows(shading.ROWS + shading.DIRECTION_ROWS * (self._count + 1))
        program.setup.append(shading.outline(self.first, self._count, rows[0], given))
        angles = np.arange(self._count) * (2 * np.pi / self._count)
        self._compass = tuple(np.stack([np.sin(angles), np.cos(angles)], axis=1).ravel().tolist())
        self._views: dict[int, int] = {}
        self._followed: Call | None = None

    def _new_rows(self, count: int) -> int:
        first, *_ = (self._program.new_row() for _ in range(count))
        return first

    def follow_sun(self, arc: Arc | None, substep: int) -> None:
        """Add the call that finds how long the sun is in sight: in ``arc``, or else in the step."""
        call = shading.sun_in_step(self.first, self._count, self._around_instant)
        if arc is not None:
            call = shading.sun_in_day(self.first, self._count, *arc)
        if (call := call._replace(substep=substep)) != self._followed:
            self._program.calls.append(call)
        self._followed = call

    def _view_rows(self, plane: int) -> int:
        if plane not in self._views:
            self._views[plane] = self._new_rows(shading.VIEW_ROWS)
        return self._views[plane]

    def view(self, plane: int) -> Call:
        """The call for each way that a plane faces."""
        return shading.view(self.first, self._count, self._view_rows(plane), self._compass)

    def on(self, plane: int) -> Call:
        """The call that follows a plane's irradiance under an open sky."""
        return shading.shade(self.first, self._view_rows(plane))
