"""DWD: ICON and COSMO, recognised by the radiation's name.

They give no global irradiance, but its direct horizontal and diffuse parts. ASWDIR_S and ASWDIFD_S
are means since the forecast began, and ecCodes' table for DWD calls them "mean over forecast time".
"""

import xarray as xr

from perezfast.weather.providers.provider import Provider, Stated

_WEATHER = {
    "albedo": ("ALB_RAD", "alb_rad"),
    "temp_air": ("T_2M", "t_2m", "t2m", "2t"),
    "wind_u": ("U_10M", "u_10m", "u10", "10u"),
    "wind_v": ("V_10M", "v_10m", "v10", "10v"),
    "pressure": ("PS", "sp"),
    "altitude": ("HSURF",),
}


def _states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    return {"accumulated": "forecast"}


FORECAST = Provider(
    "DWD",
    {
        "bhi": ("ASWDIR_S", "aswdir_s"),
        "dhi": ("ASWDIFD_S", "aswdifd_s"),
        "reflected": ("ASWDIFU_S", "aswdifu_s"),
        **_WEATHER,
    },
    states=_states,
)
INSTANTS = Provider(
    "DWD", {"bhi": ("SWDIRS_RAD",), "dhi": ("SWDIFDS_RAD",), **_WEATHER}, label="instant"
)
