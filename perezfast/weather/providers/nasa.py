"""NASA: MERRA-2, POWER, CERES and the land data assimilation systems, by the radiation's name."""

import xarray as xr

from perezfast.weather.providers.provider import HOUR, Provider, Stated


def _merra_states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """The collection: M2T1 is hourly, M2TM monthly, and M2TU the month's mean day by hour."""
    kind = str(dataset.attrs.get("ShortName"))[:4]
    if kind == "M2TM":
        return {"interval": "month"}
    return {"mean_day": kind == "M2TU"} if kind in ("M2T1", "M2TU") else {}


# GMAO, "MERRA-2: File Specification": tavg1 collections are stamped at the hour's centre.
MERRA2 = Provider(
    "MERRA-2",
    {
        "ghi": ("SWGDN", "swgdn"),
        "albedo": ("ALBEDO",),
        "temp_air": ("T2M",),
        "wind_u": ("U10M",),
        "wind_v": ("V10M",),
        "pressure": ("PS",),
    },
    signature="MERRA2_|Global Modeling and Assimilation",
    label="center",
    interval=HOUR,
    minute=30,
    has_dark_albedo=False,
    states=_merra_states,
)


def _power_states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """POWER serves local solar time unless UTC is asked for. Its stores say so in their names."""
    said = " ".join(str(dataset.attrs.get(key, "")) for key in ("time_standard", "Time_Standard"))
    store = str(dataset.encoding.get("source", "")).rstrip("/")
    is_local = "LST" in said.upper() or "local" in said.lower() or store.endswith("_lst.zarr")
    return {"tz": "LST"} if is_local else {}


# An hour is stamped at its start. The Zarr stores stamp a month on its last day.
POWER = Provider(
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
    signature="Prediction [Oo]f Worldwide Energy",
    label="start",
    interval=HOUR,
    minute=0,
    has_dark_albedo=False,
    states=_power_states,
)

_STEPS = ("1h", "3h", "daily", "mon")
# EBAF is monthly. SYN1deg subsets stamp each hour box at its centre.
CERES = Provider(
    "CERES",
    {
        "ghi": (
            "sfc_sw_down_all_mon",
            "sfc_sw_down_all_clim",
            *(f"adj_atmos_sw_down_all_surface_{step}" for step in _STEPS),
            *(f"{kind}_sfc_sw_down_all_{step}" for kind in ("adj", "ini") for step in _STEPS),
        ),
        "dhi": tuple(f"adj_sfc_sw_diff_all_{step}" for step in _STEPS),
        "reflected": (
            "sfc_sw_up_all_mon",
            "sfc_sw_up_all_clim",
            *(f"adj_atmos_sw_up_all_surface_{step}" for step in _STEPS),
        ),
    },
    label="center",
)

# A name that ends in _tavg is a mean over the step before its stamp: 3 hours, in GLDAS.
GLDAS = Provider(
    "GLDAS",
    {
        "ghi": ("SWdown_f_tavg",),
        "albedo": ("Albedo_inst",),
        "temp_air": ("Tair_f_inst", "Tair_f_tavg"),
        "wind_speed": ("Wind_f_inst", "Wind_f_tavg"),
        "pressure": ("Psurf_f_inst", "Psurf_f_tavg"),
    },
    label="end",
    interval=3 * HOUR,
    minute=0,
)
