"""Climate models and the forcing made for them. Their names are shared, and settle no label.

CMOR and CESM write bounds for means, and ``time: point`` for instants.
"""

import xarray as xr

from perezfast.weather.providers.provider import Provider, Stated

# ISIMIP and JRA55-do use these names too.
CMIP = Provider(
    "CMIP or CORDEX",
    {
        "ghi": ("rsds", "rsdsAdjust"),
        "dhi": ("rsdsdiff",),
        "bhi": ("rsdsdir",),
        "reflected": ("rsus",),
        "temp_air": ("tas", "tasAdjust"),
        "wind_speed": ("sfcWind", "sfcwind", "sfcWindAdjust"),
        "wind_u": ("uas",),
        "wind_v": ("vas",),
        "pressure": ("ps",),
        "altitude": ("orog",),
    },
)


def _cesm_states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """CESM stamps a month at its end, so a year that has lost its bounds starts on 1 February."""
    times = dataset.indexes.get("time")
    if times is None or {"time_bnds", "time_bounds"} & dataset.variables.keys():
        return {}
    dates = [(getattr(t, "month", 0), getattr(t, "day", 0)) for t in times[:2]]
    return {"label": "end"} if dates == [(2, 1), (3, 1)] else {}


# U10 is the speed here, and not a component.
CESM = Provider(
    "CESM",
    {
        "ghi": ("FSDS",),
        "temp_air": ("TREFHT", "TBOT"),
        "wind_speed": ("U10", "WIND"),
        "pressure": ("PS", "PSRF"),
    },
    has_common_names=True,
    states=_cesm_states,
)
# JRA-55 and JRA-3Q, as NCAR's archive converts them.
JRA = Provider(
    "JRA",
    {
        "ghi": ("DSWRF_GDS0_SFC*", "DSWRF_GDS4_SFC*", "dswrf1have-sfc*", "dswrf-sfc*"),
        "temp_air": ("tmp2m-hgt*",),
    },
)
# The names of the ALMA convention: WFDE5, GSWP3, NLDAS and the flux towers' forcing.
ALMA = Provider(
    "land-surface forcing",
    {
        "ghi": ("SWdown", "SWDOWN", "swdown", "downward_shortwave_radiation"),
        "temp_air": ("Tair",),
        "wind_speed": ("Wind",),
        "wind_u": ("Wind_E",),
        "wind_v": ("Wind_N",),
        "pressure": ("PSurf", "Psurf", "air_pressure"),
    },
)
