"""The job for daily means, and the choice of method that it shares with the monthly job."""

from typing import Any

import xarray as xr

from perezfast.errors import InputError, check_choice
from perezfast.jobs.job import SOLAR_CONSTANT, Job, Method
from perezfast.jobs.models.distribution import distribution
from perezfast.jobs.models.sse import sse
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
    source: Any,
    surface: Any = None,
    *,
    method: str | None = None,
    diffuse: str | None = None,
    direct: str | None = None,
    sky: str = "perez",
    coefficients: Any = None,
    albedo: Any = None,
    altitude_factor: bool = False,
    solar_constant: float = SOLAR_CONSTANT,
    outputs: Any = None,
    aggregate: str | None = None,
    units: str | None = None,
    pv: Any = None,
    temp_air: Any = None,
    wind_speed: Any = None,
    **reading: Any,
) -> xr.Dataset:
    """Diffuse, direct and tilted radiation from daily means, on each day's own sun.

    The keywords are ``monthly``'s. Any calendar will do.
    """
    job = Job.of(locals())
    method = method_name(method, diffuse, direct)
    weather = job.open(source, "daily")
    steps = Steps.of(weather)
    return job.run(weather, steps, method_for(method, weather, steps, job, diffuse, direct))
