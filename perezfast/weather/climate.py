"""Weather with the humidity, wind at 50 m and precipitation that come with it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.weather.inputs import Inputs, gather
from perezfast.weather.opening import weather_in
from perezfast.weather.providers.climate import CLIMATE, ClimateRequest
from perezfast.weather.request import Source
from perezfast.weather.time.steps import step_of

_TOTAL = "precipitation_total"


def open_with_climate(source: Source, request: ClimateRequest) -> xr.Dataset:
    """As ``open_weather``, with the variables of ``CLIMATE`` that fit the radiation."""
    if isinstance(request.units, Mapping) and "precipitation" in request.units:
        request.units = {_TOTAL: request.units["precipitation"], **request.units}
    inputs = gather(source, request)
    if _TOTAL not in inputs.layers:
        return _with_what_fits(inputs, request, source)

    first = inputs.layers[_TOTAL][0]
    if request.variables:  # it was asked for by the name of the rate
        request.variables = {k: v for k, v in request.variables.items() if k != "precipitation"}
    radiation = "ghi" if "ghi" in inputs.layers else "dhi"
    if np.array_equal(_time_stamps(inputs, _TOTAL), _time_stamps(inputs, radiation)):
        weather = _with_what_fits(inputs, request, source)
        # ERA5's days and months are in metres, whether an hour's, a day's or the whole step's.
        if step_of(weather) == "hourly" or first.units != "m":
            return weather
    else:
        del inputs.layers[_TOTAL]
        weather = _with_what_fits(inputs, request, source)
    request.warn(
        f"{first.name} is a total over an unstated time, and is left out: give a rate, as in ",
        Keyword("units", {first.name: f"{first.units} day-1"}),
    )
    return weather.drop_vars(_TOTAL, errors="ignore")


def _with_what_fits(inputs: Inputs, request: ClimateRequest, source: Source) -> xr.Dataset:
    try:
        return weather_in(inputs, request, source)
    except InputError as error:
        if not (roles := [role for role in CLIMATE if inputs.layers.pop(role, None)]):
            raise
        weather = weather_in(inputs, request, source)
        request.warn(f"the atlas leaves out {' and '.join(roles)}: ", error.message)
        return weather


def _time_stamps(inputs: Inputs, role: str) -> np.ndarray:
    stamps = [part.clock.stamps for part in inputs.layers.get(role, ()) if part.clock]
    return np.unique(np.concatenate(stamps)) if stamps else np.empty(0)
