"""The job for daily means, and the choice of method that it shares with the monthly job."""

from dataclasses import dataclass
from typing import Any, get_args

import xarray as xr

from perezfast.choices import Aggregate, DiffuseName, DirectName, MethodName, SkyName
from perezfast.errors import InputError, Keyword, check_choice
from perezfast.jobs.job import SOLAR_CONSTANT, Job, Method
from perezfast.jobs.keywords import Coefficients, Outputs, Quantity, Turbidity
from perezfast.jobs.models.distribution import distribution
from perezfast.jobs.models.sse import sse
from perezfast.jobs.regions.space import Regions, Weights
from perezfast.jobs.scaling import Reference
from perezfast.jobs.terrain.horizons import HorizonSource, HorizonZero
from perezfast.surfaces import Surfaces
from perezfast.system import PVSystem
from perezfast.topography.dem import DemSource
from perezfast.weather import Source
from perezfast.weather.time.steps import Steps


@dataclass(frozen=True)
class Choice:
    """The keywords that choose a method for days or months."""

    method: str | None
    diffuse: str | None
    direct: str | None
    turbidity: Turbidity | None

    def __post_init__(self) -> None:
        check_choice("method", self.name, get_args(MethodName))
        if self.name != "sse" and self._for_sse:
            raise InputError(
                "diffuse and direct belong to method 'sse': choose it, or leave them out"
            )
        if self.name == "sse" and self.turbidity is not None and self.turbidity is not False:
            raise InputError(
                "NASA's method has no ",
                Keyword("turbidity"),
                ": leave it out, or give ",
                Keyword("method", "distribution"),
            )

    @property
    def _for_sse(self) -> bool:
        return self.diffuse is not None or self.direct is not None

    @property
    def name(self) -> str:
        if self.method is None:
            return "sse" if self._for_sse else "distribution"
        return self.method

    def on(self, weather: xr.Dataset, steps: Steps, solar_constant: float) -> Method:
        """The method, made for ``weather``."""
        if self.name == "distribution":
            return distribution(weather, steps, solar_constant, self.turbidity)
        return sse(weather, steps, solar_constant, self.diffuse, self.direct)


def daily(
    source: Source,
    surface: Surfaces | None = None,
    *,
    method: MethodName | None = None,
    diffuse: DiffuseName | None = None,
    direct: DirectName | None = None,
    turbidity: Turbidity | None = None,
    sky: SkyName = "perez",
    coefficients: Coefficients | None = None,
    albedo: Quantity | None = None,
    altitude_factor: bool = False,
    solar_constant: float = SOLAR_CONSTANT,
    outputs: Outputs | None = None,
    aggregate: Aggregate | None = None,
    units: str | None = None,
    pv: PVSystem | None = None,
    temp_air: Quantity | None = None,
    wind_speed: Quantity | None = None,
    regions: "Regions | None" = None,
    weights: Weights | None = None,
    scale_to: Reference | None = None,
    horizon: HorizonSource | None = None,
    horizon_zero: HorizonZero | None = None,
    dem: DemSource | None = None,
    **reading: Any,
) -> xr.Dataset:
    """Diffuse, direct and tilted radiation from daily means, on each day's own sun.

    The keywords are ``monthly``'s. Any calendar will do. The result is in kWh m⁻² day⁻¹.

    Examples
    --------
    >>> import pandas as pd, perezfast as pf
    >>> days = pd.DataFrame({"ghi": [310.0, 120, 265]}, pd.date_range("2024-06-01", periods=3))
    >>> berlin = pf.open_weather(days, units="W m-2", lat=52.5, lon=13.4)
    >>> print(pf.daily(berlin, pf.Fixed(0))["poa_global"].values.round(2))
    [7.44 2.88 6.36]
    """
    job = Job(
        surface=surface,
        sky=sky,
        coefficients=coefficients,
        albedo=albedo,
        altitude_factor=altitude_factor,
        solar_constant=solar_constant,
        outputs=outputs,
        aggregate=aggregate,
        units=units,
        pv=pv,
        temp_air=temp_air,
        wind_speed=wind_speed,
        regions=regions,
        weights=weights,
        scale_to=scale_to,
        horizon=horizon,
        horizon_zero=horizon_zero,
        dem=dem,
        reading=reading,
    )
    choice = Choice(method, diffuse, direct, turbidity)
    weather = job.open(source, "daily")
    steps = Steps.of(weather)
    return job.run(weather, steps, choice.on(weather, steps, solar_constant))
