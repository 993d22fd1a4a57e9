"""Products of geostationary satellites: CM SAF's SARAH, and NREL's NSRDB. Both hold instants."""

import numpy as np

from perezfast.weather.providers.provider import Provider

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
)
