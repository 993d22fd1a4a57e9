"""ECMWF and Copernicus: ERA5, ERA5-Land, ERA-Interim, forecasts, ARCO-ERA5 and AgERA5.

They are recognised by the radiation's name. One name, with the same attributes, serves totals over
an hour (ERA5), since 00 UTC (ERA5-Land) and since a forecast began, so the values must say which.

"ERA5: data documentation", "Mean rates/fluxes and accumulations": the processing period is the
hour ending at the validity time, 3 hours in the ensemble, and one day in monthly means.
"ERA5-Land: data documentation", "Accumulations": from 00 UTC to the validity time.
"""

import numpy as np
import xarray as xr

from perezfast.weather.providers.provider import HOUR, Provider, Stated, second_of

_LAND_SPACING = 0.1  # degrees


def on_land_grid(lat: xr.Variable, lon: xr.Variable) -> bool:
    """Whether the cells are as far apart as ERA5-Land's."""
    apart = np.concatenate([np.diff(axis.values.ravel()[:2]) for axis in (lat, lon)])
    return bool(np.isclose(abs(apart), _LAND_SPACING, 1e-3).any())


def _states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    attrs, stated = variable.attrs, Stated()
    step_type, stream = attrs.get("GRIB_stepType"), attrs.get("GRIB_marsStream")
    if step_type in ("avgad", "avgid") or stream in ("moda", "edmo"):
        stated["interval"] = "month"
    elif step_type in ("avgas", "avgua") or stream in ("mnth", "edmm"):
        stated["mean_day"] = True
    elif step_type == "accum":
        stated["mean_day"] = False
    elif step_type == "instant" and str(attrs.get("units")).startswith("J"):
        stated["accumulated"] = "forecast"  # the forecasts' GRIB 1 gives no range
    if attrs.get("GRIB_marsClass") == "ea":
        stated["accumulated"] = "step"
    # ARCO-ERA5's time axis is laid out for 1900 to 2050, and these say which days are filled.
    first = second_of(dataset.attrs.get("valid_time_start"))
    ends = [second_of(dataset.attrs.get(f"valid_time_stop{tail}")) for tail in ("", "_era5t")]
    if first is not None and (known := [end for end in ends if end is not None]):
        stated |= {"first": first, "last": max(known) + 23 * HOUR, "accumulated": "step"}
    return stated


_VARIABLES = {
    "ghi": (
        *("ssrd", "msdwswrf", "avg_sdswrf", "SSRD", "MSDWSWRF", "var169", "SSRD_GDS*"),
        "surface_solar_radiation_downwards",
        "mean_surface_downward_short_wave_radiation_flux",
    ),
    "bhi": (
        *("fdir", "msdrswrf", "avg_sdirswrf", "FDIR"),
        "total_sky_direct_solar_radiation_at_surface",
        "mean_surface_direct_short_wave_radiation_flux",
    ),
    "albedo": ("fal", "forecast_albedo"),
    "temp_air": ("t2m", "2t", "2m_temperature", "VAR_2T"),
    "wind_speed": ("si10", "10si"),
    "wind_u": ("u10", "10u", "10m_u_component_of_wind", "VAR_10U"),
    "wind_v": ("v10", "10v", "10m_v_component_of_wind", "VAR_10V"),
    "pressure": ("sp", "surface_pressure"),
}
# Read only if they are asked for, but then as ECMWF's.
CLEAR_SKY = ("ssrdc", "msdwswrfcs", "avg_sdswrfcs")

ERA5 = Provider(
    "ERA5",
    _VARIABLES,
    label="end",
    interval=HOUR,
    minute=0,
    may_accumulate="totals",
    states=_states,
)
ENSEMBLE = Provider(
    "ERA5 ensemble",
    _VARIABLES,
    requires=r"GRIB_dataType=e[ms]\b|GRIB_marsStream=enda",
    label="end",
    interval=3 * HOUR,
    minute=0,
    may_accumulate="totals",
    states=_states,
)
ECMWF = (ENSEMBLE, ERA5)

# One file for each variable and local day.
AGERA5 = Provider(
    "AgERA5",
    {
        "ghi": ("Solar_Radiation_Flux",),
        "temp_air": ("Temperature_Air_2m_Mean_24h",),
        "wind_speed": ("Wind_Speed_10m_Mean", "Wind_Speed_10m_Mean_24h"),
    },
    interval=24 * HOUR,
)
