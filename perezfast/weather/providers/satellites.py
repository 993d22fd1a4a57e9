"""Products of geostationary satellites: CM SAF's SARAH, and NREL's NSRDB. Both hold instants."""

import numpy as np
import xarray as xr

from perezfast.weather.providers.provider import Provider, Stated

_EARTH, _ORBIT = 6371.0, 42164.0  # km
_HALF_VIEW = np.radians(8.9)
_SEVIRI_FROM = np.datetime64("2006-01-01", "s").astype(np.int64)


def _meteosat_scan(stamps: np.ndarray, lat: float) -> np.ndarray:
    """Meteosat scans the disc from the south, in 25 minutes (MVIRI) or in 12.4 (SEVIRI)."""
    angle = np.radians(lat)
    north = np.arctan2(_EARTH * np.sin(angle), _ORBIT - _EARTH * np.cos(angle))
    minutes = np.where(stamps < _SEVIRI_FROM, 25, 12.4) * (1 + north / _HALF_VIEW) / 2
    return 60 * np.rint(minutes).astype(np.int64)


# CM SAF, "Product User Manual, SARAH": the 30-minute products are instantaneous.
SARAH = Provider(
    "CM SAF SARAH",
    {"ghi": ("SIS",), "dni": ("DNI",), "bhi": ("SID",), "albedo": ("SAL",)},
    requires=r"CM.?SAF|SARAH|\bSI[SD]\b",
    label="instant",
    scan=_meteosat_scan,
)


def _nsrdb_states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """The archive is in UTC, but extracts may be in the site's zone. Their zenith says which."""
    variables = dataset.variables
    if not {"solar_zenith_angle", "timezone", "longitude"} <= variables.keys():
        return {}
    zones, times = np.unique(variables["timezone"].values), variables["time"].values
    count = int(np.searchsorted(times, times[0] + np.timedelta64(1, "D")))
    if zones.size > 1 or abs(zones[0]) < 2 or count < 12 or count == times.size:
        return {}
    noon = times[np.argmin(variables["solar_zenith_angle"][:count, 0].values)]
    hour = (noon - noon.astype("M8[D]")) / np.timedelta64(1, "h")
    east = hour - 12 + float(variables["longitude"].values[0]) / 15
    return {"tz": float(zones[0])} if abs((east - zones[0] + 12) % 24 - 12) < 1 else {}


# Its HDF5 files, which formats/nsrdb.py marks. Those that NREL's tools cut out lose their units.
NSRDB = Provider(
    "NREL NSRDB",
    {
        "ghi": ("ghi",),
        "albedo": ("surface_albedo",),
        "temp_air": ("air_temperature",),
        "pressure": ("surface_pressure",),
        "altitude": ("elevation",),
    },
    requires="layout=NSRDB",
    signature="layout=NSRDB",
    has_common_names=True,
    label="instant",
    units=dict.fromkeys(("ghi", "dni", "dhi"), "W m-2")
    | {"temp_air": "degC", "wind_speed": "m s-1", "pressure": "mbar"},
    states=_nsrdb_states,
)
