"""``method="distribution"``: each day or month as sunny and overcast moments."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from perezfast.engine import latitude_cache
from perezfast.engine import layout as at
from perezfast.jobs.execution.program import Limits
from perezfast.jobs.execution.recipe import LIGHT, Recipe
from perezfast.jobs.execution.timeline import dated, sun_numbers
from perezfast.jobs.job import Method
from perezfast.jobs.keywords import Turbidity
from perezfast.jobs.models import turbidity as linke
from perezfast.jobs.models.planes import Field
from perezfast.jobs.terrain.shade import Arc
from perezfast.kernels.monthly import average_day, mixture
from perezfast.kernels.monthly import distribution as division
from perezfast.kernels.sky import perez
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps


class Sunshine(NamedTuple):
    """The tuned constants: ``estimate``'s curve, then ``divide``'s least."""

    scale: float
    power: float
    bend: float
    low_sun: float
    snow: float
    least: float


class Haze(NamedTuple):
    """The constants of the stage ``haze``."""

    loss: float
    usual: float


# From benchmarks/monthly_haze.py.
HAZE = {"monthly": Haze(0.18, 3.25), "daily": Haze(0.15, 3.45)}
# From benchmarks/monthly_tuning.py. A month mixes days of all kinds, so its curve is straighter
# and its sunny sky clearer.
SUNSHINE = {
    "monthly": Sunshine(0.98, 1.729, 0.336, 0, 0.253, 0.617),
    "daily": Sunshine(1.019, 2.107, 1.114, 1, 0.114, 0.206),
}
# The number of moments from noon to sunset on each sampled day; both lie at Gauss's points. A month
# needs several days: its sun moves far, and near the poles may rise in one part of it only.
_MOMENTS = {"monthly": (4, 5, 4), "daily": (6,)}
_VALID_INDEX = {"monthly": (0.3, 1.1), "daily": (0, 1.3)}
_SNOW_LAG = 70 * DAY  # from the lowest sun to the most snow

_FLAGS = {
    "latitude_beyond_60": division.FAR_FROM_EQUATOR,
    "noon_sun_under_10_degrees": division.LOW_SUN,
    "clearness_outside_validated_range": division.ODD_CLEARNESS,
    "components_do_not_fit_ghi": division.UNMET,
}


def _gauss(count: int) -> list[tuple[float, float]]:
    """Gauss's points and weights for a mean from 0 to 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return list(zip(((points + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))


def _numbers(steps: Steps, solar_constant: float) -> np.ndarray:
    """The sun of each sampled day, then that of the day which tells of snow."""
    middles, lengths = dated(steps)
    points = np.array([point for point, _ in _gauss(len(_MOMENTS[steps.kind]))])
    days = middles[:, None] + lengths[:, None] * (points - 0.5)
    return sun_numbers(np.column_stack([days, middles - _SNOW_LAG]), np.zeros(1), solar_constant)


def distribution(
    weather: xr.Dataset, steps: Steps, solar_constant: float, turbidity: Turbidity | None = None
) -> Method:
    """The method, for days or months."""
    given = [name for name in ("dni", "dhi") if name in weather]
    parameters: dict[str, object] = {"job": steps.kind, "method": "distribution"}
    parameters["components"] = given
    haze: Field | None = None
    if turbidity is not None and not isinstance(turbidity, bool):
        haze = linke.given_turbidity(weather, turbidity)
    if given or turbidity is False:  # the input's own beam needs no correction
        haze = None
    elif haze is None:
        haze, parameters["turbidity"] = linke.climatology(weather), "climatology"
    else:
        parameters["turbidity"] = turbidity
    write = partial(_write, steps.kind, given, SUNSHINE[steps.kind], haze)
    return Method(at.MEAN_GHI, _numbers(steps, solar_constant), write, parameters)


def _write(
    kind: str, given: list[str], sunshine: Sunshine, haze: Field | None, recipe: Recipe
) -> None:
    counts = _MOMENTS[kind]
    middle = len(counts) // 2
    size = division.ROWS + sum(counts) * (division.MOMENT_ROWS + mixture.GATHERED_ROWS)
    first, *_ = (recipe.program.new_row() for _ in range(size))

    geometry = partial(recipe.add, by_latitude=True)
    geometry(division.begin(first), substep=len(counts))
    moments: dict[int, int] = {}  # the day of each, by its first row
    arcs: dict[tuple[int, int], Arc] = {}  # for a horizon: what each stands for, on each side
    for day, (_, day_weight) in enumerate(_gauss(len(counts))):
        geometry(average_day.day(), substep=day)
        start, days = 0.0, 30 * day_weight * (kind == "monthly")
        for point, weight in _gauss(counts[day]):
            now = first + division.ROWS + len(moments) * division.MOMENT_ROWS
            geometry(division.sun(first, now, point, day_weight * weight / 2), substep=day)
            geometry(division.survey(first, now), substep=day)
            moments[now] = day
            arcs[now, 1] = Arc(start, start + weight, True, days)
            arcs[now, -1] = Arc(-start - weight, -start, True, days)
            start += weight
    recipe.add(latitude_cache.inherit(first, division.INHERITED))
    recipe.add(division.limits(first, *_VALID_INDEX[kind]), substep=middle)

    # What the input gives comes back as it is, even where the planes can only come near it.
    means = {"ghi": at.MEAN_GHI}
    flags = {meaning: first + row for meaning, row in _FLAGS.items()}
    for name in given:
        means[name] = {"dni": at.MEAN_DNI, "dhi": at.MEAN_DHI}[name]
        recipe.feed(recipe.weather.variables[name], means[name], LIGHT)
    if "dhi" in given:
        recipe.add(average_day.given_diffuse())
    elif not given:
        recipe.add(division.estimate(first, *sunshine[:-1]), substep=middle)
    if haze is not None:
        row = recipe.feed(recipe.regrid(haze), limits=Limits(linke.LEAST, linke.LEAST, linke.MOST))
        flags["hazy_sky"] = recipe.program.new_row()
        recipe.add(division.haze(first, row, flags["hazy_sky"], *HAZE[kind]), substep=middle)
    recipe.add(division.divide(first, "dni" in given, given != ["dni"], sunshine.least))
    for name, row in means.items():
        recipe.collect(name, row)
    for meaning, row in flags.items():
        recipe.flag(meaning, row)

    sky = {call.stage: call.params for call in recipe.sky.calls}
    if recipe.still_planes and {perez.binned_brightening, perez.point_sky} <= sky.keys():
        # The same sums as below, with one call for the sky and one for each plane.
        recipe.add(mixture.gather(sky[perez.binned_brightening], first, len(moments)))
        plane = partial(mixture.still_plane, first=first, count=len(moments))
        recipe.light_planes(skip=means, plane=plane)
        return
    for (now, day), side, sunny in product(moments.items(), (-1, 1), (True, False)):
        recipe.add(mixture.moment(first, now, side, sunny), substep=day)
        share, arc = first + division.SHARE, arcs[now, side]
        recipe.light_planes(1, day, weight_row=share, skip=means, zenith=True, arc=arc)
    recipe.add(mixture.twilight(first))
    recipe.light_planes(skip=means, zenith=True)
