"""The outputs that need no weather: the extraterrestrial irradiance, and the day's sun.

They have a pass of their own, since the engine skips the cells that are dark.
"""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from perezfast.engine import layout as at
from perezfast.jobs.execution.recipe import LIGHT, Recipe, Setting
from perezfast.jobs.execution.timeline import dated, sun_numbers
from perezfast.jobs.models.planes import Plane
from perezfast.jobs.models.skies import sky_for
from perezfast.jobs.outputs import OUTPUTS
from perezfast.jobs.terrain.shade import Arc, Horizon
from perezfast.kernels import sun, sun_path
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

_DAYS_SAMPLED = 15  # of a month


def solar_terms(steps: Steps, solar_constant: float, average_days: np.ndarray | None) -> np.ndarray:
    """(step, substep, field). A month is some of its days, or a method's own ``average_days``."""
    middles, lengths = dated(steps)
    if steps.kind != "monthly":
        return sun_numbers(middles[:, None], np.minimum(lengths, DAY)[:, None], solar_constant)
    if average_days is not None:
        terms = average_days.copy()
        terms[..., at.HALF_STEP] = math.pi
        return terms
    shifts = (np.arange(_DAYS_SAMPLED) + 0.5) / _DAYS_SAMPLED - 0.5
    return sun_numbers(
        middles[:, None] + lengths[:, None] * shifts, np.full(1, DAY), solar_constant
    )


def write_sun_path(
    weather: xr.Dataset,
    substeps: int,
    horizon: Horizon | None,
    whole_days: bool,
    planes: Sequence[Plane],
    outputs: Sequence[str],
) -> Recipe:
    """The recipe of ``outputs``, which are missing wherever the weather is."""
    ghi = weather["ghi"]
    known = xr.ones_like(ghi).where(ghi >= LIGHT.low)
    setting = Setting(weather.assign(ghi=known), sky_for("isotropic", None), None, False, None)
    recipe = Recipe(setting._replace(horizon=horizon), at.GHI, [], outputs)
    first, *_ = (recipe.program.new_row() for _ in range(sun_path.ROWS))
    for substep in range(substeps):
        recipe.add(sun_path.sun_path(first), substep=substep)
        if shade := recipe.shade:
            recipe.add(sun.sun(), substep=substep)
            shade.follow_sun(Arc() if whole_days else None, substep)
        for name in outputs:
            rows = shade.first if shade and OUTPUTS[name].of_horizon else first
            recipe.collect(name, rows + OUTPUTS[name].row, 1 / substeps)
    return recipe
