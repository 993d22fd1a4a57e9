"""What the three jobs share, from their keywords to their result."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from perezfast.errors import Either, InputError, Keyword, Message
from perezfast.jobs.attributes import attributes
from perezfast.jobs.audit import Audit
from perezfast.jobs.execution.passes import Passes
from perezfast.jobs.execution.recipe import Recipe, Setting
from perezfast.jobs.execution.timeline import months_of_year
from perezfast.jobs.interannual import across_years, check_years
from perezfast.jobs.keywords import Coefficients, Outputs, Quantity
from perezfast.jobs.mixes import with_mixes
from perezfast.jobs.models.planes import Field, Plane, field_on
from perezfast.jobs.models.power import power_for
from perezfast.jobs.models.skies import Sky, sky_for
from perezfast.jobs.models.sun_path import solar_terms, write_sun_path
from perezfast.jobs.outputs import DERIVED, OUTPUTS, checked_outputs
from perezfast.jobs.periods import Zone, periods_of
from perezfast.jobs.regions.space import Regions, Weights, space_for
from perezfast.jobs.results import Units
from perezfast.jobs.scaling import Reference, scaled
from perezfast.jobs.terrain.horizons import HorizonSource, horizon_for
from perezfast.jobs.terrain.space import DemSpace, Ground, is_map
from perezfast.kernels import limits
from perezfast.surfaces import Fixed, Surfaces, flatten
from perezfast.system import PVSystem
from perezfast.topography.dem import DemSource
from perezfast.units import conversion
from perezfast.weather import Source, open_weather, step_of
from perezfast.weather.providers.variables import attrs_of
from perezfast.weather.time.steps import Steps

DEFAULT_ALBEDO = 0.2
SOLAR_CONSTANT = 1366.1

_READING = inspect.signature(open_weather).parameters.keys()
# The keywords that replace a variable of the weather.
_RANGES = {
    "albedo": (0, 1, "0 to 1"),
    "temp_air": (-100, 100, "°C"),
    "wind_speed": (0, 200, "m s-1"),
}


@dataclass(frozen=True)
class Method:
    """A way from the input's steps to moments with a sun, GHI, DNI and DHI."""

    light: int
    """The row that receives ``ghi``."""
    numbers: np.ndarray
    """(step, substep, field), from ``timeline``."""
    write: Callable[[Recipe], None]
    """Adds the method's stages, and calls ``light_planes`` for each moment."""
    parameters: dict[str, object] = field(default_factory=dict)
    """For the result's record."""
    single_moment: bool = False
    conserves: bool = True
    albedo_rule: str | None = None
    """The name of the rule by which ``write`` sets an albedo that neither user nor input gives."""
    average_days: np.ndarray | None = None
    """The solar terms of the one day that stands for each month, if the method has one."""


def given_field(weather: xr.Dataset, name: str, value: object) -> Field:
    """A user's number or field, in our units and on the weather's grid."""
    low, high, expected = _RANGES[name]
    if not isinstance(value, xr.DataArray):
        if isinstance(value, Real) and low <= float(value) <= high:
            return float(value)
        shown = "array" if isinstance(value, np.ndarray) else repr(value)
        raise InputError(
            f"impossible {name} {shown}: give {expected}, as a number or ",
            Either("a DataArray", "a NetCDF file"),
        )
    if factors := conversion(str(value.attrs.get("units", "")), attrs_of(name)["units"]):
        value = value * factors[0] + factors[1]
    if value.dtype.kind in "fiu" and not value.chunks and ((value < low) | (value > high)).any():
        raise InputError(f"the {name} field has impossible values: give {expected}")
    return field_on(weather, value, name, low, high)


@dataclass(frozen=True, kw_only=True)
class Job:
    """The keywords that all jobs take."""

    surface: Surfaces | None
    sky: str
    coefficients: Coefficients | None
    albedo: Quantity | None
    altitude_factor: bool
    solar_constant: float
    outputs: Outputs | None
    aggregate: str | None
    units: str | None
    pv: PVSystem | None
    temp_air: Quantity | None
    wind_speed: Quantity | None
    regions: "Regions | None" = None
    weights: Weights | None = None
    scale_to: Reference | None = None
    period_tz: Zone | None = None
    horizon: HorizonSource | None = None
    horizon_zero: str | None = None
    dem: DemSource | None = None
    reading: dict[str, Any]

    def __post_init__(self) -> None:
        if not (isinstance(self.solar_constant, Real) and 0 < float(self.solar_constant) < 1e5):
            raise InputError(
                f"impossible solar_constant {self.solar_constant!r}: give W m-2, such as 1366.1"
            )
        if self.dem is not None and not (self.regions is None and self.weights is None):
            raise InputError(
                Keyword("dem"),
                " gives a map: leave out ",
                Keyword("regions"),
                " and ",
                Keyword("weights"),
            )

    @property
    def _has_albedo_map(self) -> bool:
        """Whether the albedo goes on the DEM's grid, and not on the weather's."""
        return self.dem is not None and is_map(self.albedo)

    def open(self, source: Source, step: str) -> xr.Dataset:
        """The weather of ``source``, which must be ``step``, with the user's own values in it."""
        if unknown := self.reading.keys() - _READING:
            raise InputError(f"{step} has no keyword {min(unknown)!r}: see help(perezfast.{step})")
        try:
            weather = open_weather(source, **self.reading)
        except InputError as error:
            if "units" in error.keywords:
                aside = Either(" (give it to open_weather: a job's own is the result's)", "")
                error.args = (Message(error.message, aside),)
            raise
        if (found := step_of(weather)) != step:
            raise InputError(f"the input is {found}, not {step}: use perezfast.{found}")
        for name in _RANGES:
            if name == "albedo" and self._has_albedo_map:
                continue
            if (value := getattr(self, name)) is not None:
                given = given_field(weather, name, value)
                is_field = isinstance(given, xr.Variable)
                weather = weather.assign({name: given if is_field else np.float32(given)})
        if self.scale_to is not None:
            weather, scaling = scaled(weather, self.scale_to, self.solar_constant)
            weather = weather.assign_attrs(scaling=scaling)
        return weather

    def _computed(self, outputs: list[str], sky: Sky, method: Method) -> list[str]:
        """The outputs that the engine must give."""
        names = list(dict.fromkeys(n for name in outputs for n in DERIVED.get(name, (name,))))
        for name in (name for name in names if OUTPUTS[name].units == "1"):
            if not sky.has_clearness:
                raise InputError(f"{name} belongs to Perez's sky: leave it out, or use sky 'perez'")
            if self.aggregate or not method.single_moment:
                raise InputError(
                    f"{name} describes one moment: use steps of up to an hour, and no aggregate"
                )
        if self.horizon is None and self.dem is None and any(OUTPUTS[n].of_horizon for n in names):
            raise InputError("outputs of shading need ", Keyword("horizon"), " or ", Keyword("dem"))
        return names

    def run(
        self, weather: xr.Dataset, steps: Steps, method: Method, coverage: xr.Variable | None = None
    ) -> xr.Dataset:
        """The result of ``method`` on ``weather``. ``coverage`` is the cells', if it is known."""
        usual = Fixed("latitude") if self.dem is None else Ground()
        surfaces, several = flatten(usual if self.surface is None else self.surface)
        sky = sky_for(self.sky, self.coefficients, conserve=method.conserves)
        outputs = checked_outputs(self.outputs)
        names = self._computed(outputs, sky, method)
        if "best_tilt" in outputs and not all(isinstance(s, Fixed) for s in surfaces):
            raise InputError("best_tilt compares Fixed surfaces: give those only, or leave it out")
        if not any(OUTPUTS[name].on_plane for name in names):
            surfaces = []
        periods = periods_of(steps, self.aggregate, self.period_tz, weather)
        space = space_for(weather, self.regions, self.weights, self.units)
        if relief := None if self.dem is None else DemSpace(weather, self.dem, self.units):
            relief.check_size(periods, len(names) * max(len(surfaces), 1))
            space, weather = relief, relief.weather
            if self._has_albedo_map:
                weather = weather.assign(albedo=given_field(weather, "albedo", self.albedo))
        heights, averaged = relief.heights if relief else None, steps if self.aggregate else None
        horizon = horizon_for(self.horizon, self.horizon_zero, weather, heights, averaged)
        units = Units(space.units, periods)
        if self.aggregate == "interannual":
            check_years(periods, steps)
        elif units.is_total:
            periods.warn_of_gaps(steps)
        rule = "input" if "albedo" in weather else method.albedo_rule or DEFAULT_ALBEDO
        albedo = weather.variables.get("albedo", None if method.albedo_rule else DEFAULT_ALBEDO)
        system = PVSystem() if self.pv is None else self.pv
        if self.pv is not None and "pv_yield" not in names:
            raise InputError("pv describes the output pv_yield: add that to outputs")
        power = power_for(system, weather) if "pv_yield" in names else None
        setting = Setting(weather, sky, albedo, self.altitude_factor, power, horizon)
        setting = setting._replace(regrid=relief.regrid) if relief else setting
        audit = Audit(weather, steps, self.reading.get("check"))

        def write(planes: Sequence[Plane], wanted: Sequence[str]) -> Recipe:
            recipe = Recipe(setting, method.light, planes, wanted)
            if steps.kind != "hourly":
                recipe.add(limits.check_day(), substep=(method.numbers.shape[1] - 1) // 2)
            method.write(recipe)
            recipe.program.observer = audit.observer()
            return recipe

        hooks = space.hooks(periods, units)._asdict()
        passes = Passes(weather, steps, periods, units.factors, method.numbers, write, **hooks)
        if relief:
            passes = relief.for_weather(passes, setting, method.light, method.write)
        of_sun = [name for name in names if OUTPUTS[name].of_sun_path]
        of_weather = [name for name in names if name not in of_sun] or ["ghi"]
        found = [with_mixes(passes.run, surfaces, of_weather)]
        if of_sun:
            terms = solar_terms(steps, self.solar_constant, method.average_days)
            path = partial(write_sun_path, weather, terms.shape[1], horizon, steps.kind != "hourly")
            plain = replace(passes, factors=np.ones_like(units.factors), numbers=terms, write=path)
            plain = relief.for_sun_path(plain) if relief else plain
            found.append(plain.run([], of_sun)._replace(factors=units.factors))
        result = space.labelled(found, periods, units, outputs, surfaces, several)
        if coverage is not None:
            result["coverage"] = result["coverage"].copy(data=space.coverage(coverage).data)
        if self.aggregate == "interannual":
            result = across_years(result)
        if scaling := weather.attrs.get("scaling"):
            result["scale_factor_ghi"] = space.mean(scaling.factors)
        if "month" in result.dims and "month" not in result.coords:  # a tilt for each month
            result = result.assign_coords(
                Steps.of_months(np.unique(months_of_year(steps)) + 1).coords()
            )
        parameters = method.parameters | sky.parameters
        parameters |= {
            "surfaces": surfaces,
            "albedo": rule,
            "altitude_factor": bool(self.altitude_factor),
            "solar_constant": float(self.solar_constant),
            "outputs": outputs,
            "aggregate": self.aggregate,
            "units": units.text,
        }
        if power:
            wind = "input" if "wind_speed" in weather else power.wind_speed
            parameters |= {"pv": system, "temp_air": "input", "wind_speed": wind}
        parameters |= {k: v for k in _RANGES if (v := getattr(self, k)) is not None}
        parameters |= space.parameters | ({"scale_to": scaling.parameters} if scaling else {})
        if horizon and self.horizon is not None:
            parameters["horizon"] = horizon.record
        if self.period_tz is not None:
            parameters["period_tz"] = str(self.period_tz)
        result.attrs = attributes(weather, steps, parameters) | audit.conclude()
        return result
