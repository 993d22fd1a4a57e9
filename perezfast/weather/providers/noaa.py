"""NOAA: GFS, CFSR, NAM and HRRR; the NCEP reanalyses; the National Water Model.

The models share the name DSWRF. In HRRR and NAM it is an instant. In GFS and CFSR it is a mean
since the last multiple of 6 forecast hours, as the inventories of NCEP's products list ("0-3 hour
ave", "0-6 hour ave", "6-9 hour ave"). GRIB says which. wgrib2's NetCDF does not.
"""

import xarray as xr

from perezfast.weather.providers.provider import Provider, Stated

# As ecCodes, wgrib2, NCL and THREDDS name them.
_VARIABLES = {
    "ghi": (
        *("sdswrf", "dswrf", "DSWRF", "DSWRF_surface", "dswrfsfc", "DSWRF_P8_L1_*"),
        *("DSWRF_P0_L1_*", "DSWRF_L1*", "Downward_Short-Wave_Radiation_Flux_surface*"),
    ),
    "reflected": ("suswrf", "uswrf", "USWRF_surface", "uswrfsfc"),
    "temp_air": ("t2m", "2t", "TMP_2maboveground", "tmp2m"),
    "wind_speed": ("si10", "WIND_10maboveground"),
    "wind_u": ("u10", "UGRD_10maboveground", "ugrd10m"),
    "wind_v": ("v10", "VGRD_10maboveground", "vgrd10m"),
    "pressure": ("sp", "PRES_surface", "pressfc"),
    "altitude": ("orog", "HGT_surface"),
}


def _states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """cfgrib keeps a message's step type, but not its range."""
    return {"accumulated": "6h"} if variable.attrs.get("GRIB_stepType") == "avg" else {}


MODELS = Provider("NOAA", _VARIABLES, may_accumulate="means", states=_states)
# Newer ecCodes gives any centre's means the name that ERA5's have.
GRIB = Provider(
    "NOAA",
    _VARIABLES | {"ghi": (*_VARIABLES["ghi"], "avg_sdswrf")},
    requires="GRIB_centre=kwbc",
    may_accumulate="means",
    states=_states,
)
# HRRR puts broadband DNI and DHI in the fields that hold only the visible part in GFS.
HRRR = Provider(
    "NOAA HRRR",
    _VARIABLES | {"dni": ("vbdsf",), "dhi": ("vddsf",)},
    requires=r"(?s)(?=.*\bvbdsf\b)(?=.*GRIB_gridType=lambert)(?=.*GRIB_stepType=instant)",
    has_common_names=True,
)
# NOAA PSL's files. Their fluxes are means over the forecast that starts at the stamp.
REANALYSIS = Provider(
    "NCEP reanalysis",
    {"ghi": ("dswrf",), "reflected": ("uswrf",)},
    requires=r"NCEP[-/ ]?(NCAR|DOE)|N(CEP|MC) [Rr]eanalysis",
    label="start",
)
NWM = Provider(
    "NOAA National Water Model",
    {
        "ghi": ("SWDOWN",),
        "temp_air": ("T2D",),
        "wind_u": ("U2D",),
        "wind_v": ("V2D",),
        "pressure": ("PSFC",),
    },
    requires="model_output_valid_time|NWM",
    label="instant",
)
