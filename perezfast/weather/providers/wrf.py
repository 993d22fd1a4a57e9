"""WRF's history files, recognised by their title or by the attributes of SWDOWN.

The fields are those of WRF's Registry. They are instants, whose dates are text in ``Times``.
"""

import xarray as xr

from perezfast.weather.providers.provider import Provider, Stated, second_of


def _states(dataset: xr.Dataset, variable: xr.Variable) -> Stated:
    """The initial state is written before any radiation has been computed."""
    start = second_of(dataset.attrs.get("SIMULATION_START_DATE"))
    return {} if start is None else {"first": start + 1}


WRF = Provider(
    "WRF",
    {
        "ghi": ("SWDOWN", "SWDNB"),
        "dni": ("SWDDNI",),
        "dhi": ("SWDDIF",),
        "albedo": ("ALBEDO",),
        "temp_air": ("T2",),
        "wind_u": ("U10",),
        "wind_v": ("V10",),
        "pressure": ("PSFC",),
        "altitude": ("HGT",),
    },
    requires="OUTPUT FROM .*WRF|MemoryOrder=",
    signature="OUTPUT FROM .*WRF",
    has_common_names=True,
    label="instant",
    states=_states,
)
