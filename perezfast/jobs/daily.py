"""The job for daily means, and the choice of method that it shares with the monthly job."""

from typing import Any

import xarray as xr

from perezfast.errors import InputError, check_choice
from perezfast.jobs.job import SOLAR_CONSTANT, Job, Method
from perezfast.jobs.keywords import (
    Aggregate,
    Coefficients,
    DiffuseName,
    DirectName,
    MethodName,
    Outputs,
    Quantity,
    SkyName,
)
from perezfast.jobs.models.distribution import distribution
from perezfast.jobs.models.sse import sse
from perezfast.jobs.regions.space import Regions, Weights
from perezfast.jobs.scaling import Reference
from perezfast.surfaces import Surfaces
from perezfast.system import PVSystem
from perezfast.weather import Source
from perezfast.weather.time.steps import Steps


def method_name(method: str | None, diffuse: str | None, direct: str | None) -> str:
    """The method that a job's keywords ask for."""
    for_sse = diffuse is not None or direct is not None
    if method is None:
        return "sse" if for_sse else "distribution"
    if check_choice("method", method, ("distribution", "sse")) != "sse" and for_sse:
        raise InputError("diffuse and direct belong to method 'sse': choose it, or leave them out")
    return method


def method_for(
    name: str, weather: xr.Dataset, steps: Steps, job: Job, diffuse: str | None, direct: str | None
) -> Method:
    """The method called ``name``, for days or months."""
    if name == "distribution":
        return distribution(weather, steps, job.solar_constant)
    return sse(weather, steps, job.solar_constant, diffuse, direct)


def daily(
    source: Source,
    surface: Surfaces | None = None,
    *,
    method: MethodName | None = None,
    diffuse: DiffuseName | None = None,
    direct: DirectName | None = None,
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
    **reading: Any,
) -> xr.Dataset:
    """Diffuse, direct and tilted radiation from daily means, on each day's own sun.

    The keywords are ``monthly``'s. Any calendar will do.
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
        reading=reading,
    )
    name = method_name(method, diffuse, direct)
    weather = job.open(source, "daily")
    steps = Steps.of(weather)
    return job.run(weather, steps, method_for(name, weather, steps, job, diffuse, direct))
