"""The hourly job's own stages, run on a station's steps: its sun and split, and then any sky."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from perezfast.engine import layout as at
from perezfast.engine import tiles
from perezfast.jobs.execution.recipe import Recipe, Setting
from perezfast.jobs.execution.timeline import weighted
from perezfast.jobs.hourly import write_moment
from perezfast.jobs.models.decompositions import split_for
from perezfast.jobs.models.planes import Plane
from perezfast.jobs.models.skies import Sky, sky_for
from perezfast.kernels import normal_equations as ne


def _run(recipe: Recipe, numbers: np.ndarray) -> np.ndarray:
    inputs, fields = ([*map(np.asarray, part)] for part in (recipe.inputs, recipe.fields))
    return recipe.program.run(weighted(numbers, 1), None, inputs, fields)


def split_rows(
    weather: xr.Dataset, numbers: np.ndarray, decomposition: str | None, rows: Sequence[int]
) -> np.ndarray:
    """Work ``rows`` after the split, as (row, step): 0 in the dark, and NaN with input missing."""
    recipe = Recipe(Setting(weather, sky_for("isotropic", None), None, False, None), at.GHI, [], [])
    write_moment(split_for(decomposition, weather)[1], recipe)
    program = recipe.program
    program.sums = len(rows)
    program.calls += [tiles.accumulate(r, at.GHI, 1)._replace(total=k) for k, r in enumerate(rows)]
    return _run(recipe, numbers)


def default_model(weather: xr.Dataset, numbers: np.ndarray, planes: Sequence[Plane]) -> np.ndarray:
    """What the hourly job gives on ``planes``, as (plane, step, *cells)."""
    setting = Setting(weather, sky_for("perez", None), weather.variables["albedo"], False, None)
    recipe = Recipe(setting, at.GHI, planes, ["poa_global"])
    write_moment(split_for(None, weather)[1], recipe)
    return _run(recipe, numbers)


def under_sky(
    events: np.ndarray, sky: Sky, angles: np.ndarray, outputs: Sequence[str] = ("poa_global",)
) -> np.ndarray:
    """The ``outputs`` of ``sky`` at ``events``. An output on planes has a row for each."""
    if not events.shape[1]:
        return np.empty((len(angles), 0), np.float32)
    rows = [xr.Variable("event", row) for row in events]
    weather = xr.Dataset({"ghi": rows[ne.GHI]}, {"lat": 0.0, "lon": 0.0})  # the sun is given
    planes = [Plane(*pair) for pair in angles.tolist()]
    recipe = Recipe(Setting(weather, sky, rows[ne.ALBEDO], False, None), at.GHI, planes, outputs)
    for name in "DNI", "DHI", "EAST", "NORTH", "UP":
        recipe.feed(rows[getattr(ne, name)], getattr(at, name))
    recipe.light_planes()
    numbers = np.zeros((events.shape[1], 1, at.STEP_FIELDS), np.float32)
    numbers[:, 0, at.EXTRA] = events[ne.EXTRA]
    return _run(recipe, numbers)
