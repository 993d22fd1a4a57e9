"""What each provider calls its variables, and what its time stamps mean.

To add a provider, add a row to ``PROVIDERS``. Besides the names that ``open_weather`` returns, a
row may use ``bhi`` (direct horizontal), ``wind_u`` and ``wind_v``, and ``reflected`` (upward
shortwave), from which those are derived.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

HOUR = 3600


@dataclass(frozen=True, eq=False)
class Provider:
    """One provider's conventions."""

    name: str
    variables: Mapping[str, tuple[str, ...]]  # ours: theirs, the preferred first
    label: str | None = None  # where a sub-daily stamp lies in its interval
    interval: int | None = None  # seconds, if a value covers this long however far apart they are
    evidence: str = ""  # a pattern that the attributes must match, where the names are not enough
    has_dark_albedo: bool = True  # False if its albedo is missing wherever there is no light


# ECMWF, "ERA5: data documentation", "Mean rates/fluxes and accumulations": the processing period
# is the hour ending at the validity time, 3 hours in the ensemble, and one day in monthly means.
# "ERA5-Land: data documentation", "Accumulations": from 00 UTC to the validity time.
ERA5 = Provider(
    "ERA5",
    {
        "ghi": ("ssrd", "msdwswrf", "avg_sdswrf"),
        "bhi": ("fdir", "msdrswrf", "avg_sdirswrf"),
        "albedo": ("fal",),
        "temp_air": ("t2m", "2t"),
        "wind_speed": ("si10",),
        "wind_u": ("u10", "10u"),
        "wind_v": ("v10", "10v"),
        "pressure": ("sp",),
    },
    label="end",
    interval=HOUR,
)
ERA5_LAND_SPACING = 0.1  # degrees

_ATLITE = {
    "ghi": ("influx",),
    "bhi": ("influx_direct",),
    "dhi": ("influx_diffuse",),
    "reflected": ("outflux",),
    "temp_air": ("temperature",),
    "wind_speed": ("wnd10m",),
    "altitude": ("height",),
}

_CERES_STEPS = ("1h", "3h", "daily", "mon")

PROVIDERS = (
    # A cutout keeps the stamps of the data set that its `module` attribute names first.
    Provider("atlite cutout of SARAH", _ATLITE, label="instant", evidence=r"module=\W*sarah"),
    Provider("atlite cutout of ERA5", _ATLITE, "end", HOUR, evidence=r"module=\W*era5"),
    Provider("atlite cutout", _ATLITE, evidence=r"influx"),
    ERA5,
    # GMAO, "MERRA-2: File Specification": tavg1 collections are stamped at the hour's centre.
    Provider(
        "MERRA-2",
        {
            "ghi": ("SWGDN",),
            "albedo": ("ALBEDO",),
            "temp_air": ("T2M",),
            "wind_u": ("U10M",),
            "wind_v": ("V10M",),
            "pressure": ("PS",),
        },
        label="center",
        interval=HOUR,
        evidence=r"MERRA2|Global Modeling and Assimilation|SWGDN|U10M",
        has_dark_albedo=False,
    ),
    # POWER's hourly stamp is the start of the hour.
    Provider(
        "NASA POWER",
        {
            "ghi": ("ALLSKY_SFC_SW_DWN",),
            "dni": ("ALLSKY_SFC_SW_DNI",),
            "dhi": ("ALLSKY_SFC_SW_DIFF",),
            "albedo": ("ALLSKY_SRF_ALB",),
            "temp_air": ("T2M",),
            "wind_speed": ("WS10M", "WS2M"),
            "pressure": ("PS",),
        },
        label="start",
        interval=HOUR,
        has_dark_albedo=False,
    ),
    # CM SAF, "Product User Manual, SARAH": the 30-minute products are instantaneous.
    Provider(
        "CM SAF SARAH",
        {"ghi": ("SIS",), "dni": ("DNI",), "bhi": ("SID",), "albedo": ("SAL",)},
        label="instant",
        evidence=r"CM.?SAF|SARAH|\bSI[SD]\b",
    ),
    # EBAF is monthly. SYN1deg subsets stamp each hour box at its centre.
    Provider(
        "CERES",
        {
            "ghi": (
                "sfc_sw_down_all_mon",
                "sfc_sw_down_all_clim",
                *(f"adj_atmos_sw_down_all_surface_{step}" for step in _CERES_STEPS),
                *(f"{kind}_sfc_sw_down_all_{s}" for kind in ("adj", "ini") for s in _CERES_STEPS),
            ),
            "dhi": tuple(f"adj_sfc_sw_diff_all_{step}" for step in _CERES_STEPS),
            "reflected": (
                "sfc_sw_up_all_mon",
                "sfc_sw_up_all_clim",
                *(f"adj_atmos_sw_up_all_surface_{step}" for step in _CERES_STEPS),
            ),
        },
        label="center",
    ),
    # CMOR writes bounds for means and `time: point` for instants, so no label is assumed.
    Provider(
        "CMIP or CORDEX",
        {
            "ghi": ("rsds",),
            "dhi": ("rsdsdiff",),
            "bhi": ("rsdsdir",),
            "reflected": ("rsus",),
            "temp_air": ("tas",),
            "wind_speed": ("sfcWind",),
            "wind_u": ("uas",),
            "wind_v": ("vas",),
            "pressure": ("ps",),
            "altitude": ("orog",),
        },
    ),
)

GENERIC = Provider("CF", {})

STANDARD_NAMES = {
    "surface_downwelling_shortwave_flux_in_air": "ghi",
    "surface_downwelling_shortwave_flux": "ghi",
    "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air": "ghi",
    "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time": "ghi",
    "surface_diffuse_downwelling_shortwave_flux_in_air": "dhi",
    "surface_direct_downwelling_shortwave_flux_in_air": "bhi",
    "surface_direct_along_beam_shortwave_flux_in_air": "dni",
    "surface_upwelling_shortwave_flux_in_air": "reflected",
    "surface_albedo": "albedo",
    "air_temperature": "temp_air",
    "wind_speed": "wind_speed",
    "surface_air_pressure": "pressure",
    "surface_altitude": "altitude",
}

NET_SHORTWAVE = re.compile(
    r"^(rss|rsns|ssr|msnswrf|avg_snswrf|SWGNT)\b|net[ _](downward|surface|short|solar)", re.I
)


def provider_of(dataset: xr.Dataset) -> Provider:
    """The provider that a dataset's variable names and attributes point to."""
    names = {str(name) for name in dataset.data_vars}
    text = " ".join([*(f"{key}={value}" for key, value in dataset.attrs.items()), *names])
    # Radiation decides first: `T2M` alone could be MERRA-2 or POWER.
    for roles in ("ghi", "bhi", "dni"), None:
        for provider in PROVIDERS:
            theirs = (provider.variables.get(role, ()) for role in roles or provider.variables)
            if any(names.intersection(each) for each in theirs) and re.search(
                provider.evidence, text
            ):
                return provider
        if "ghi" in names:
            break
    return GENERIC
