"""ERA5 and ERA5-Land for one point, as the CSV of the Climate Data Store's time series.

ECMWF, "ERA5: data documentation" and the guide to the ERA5-Land hourly time series: radiation is
in J m-2 over the hour that ends at ``valid_time``, in UTC, and ERA5-Land's is de-accumulated.
"""

import numpy as np

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import provider_columns
from perezfast.weather.stations.tables.numbers import read_numbers
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps.clocks import is_subdaily
from perezfast.weather.stations.timestamps.time_columns import times_of

_COLUMNS = {
    "ghi": ("ssrd|surface_solar_radiation_downwards", "J m-2"),
    "bhi": ("fdir|total_sky_direct_solar_radiation_at_surface", "J m-2"),
    "albedo": ("fal", "1"),
    "temp_air": ("t2m|2m_temperature", "K"),
    "wind_u": ("u10", "m s-1"),
    "wind_v": ("v10", "m s-1"),
    "pressure": ("sp", "Pa"),
}
# A column whose largest value is below this has been converted by a user's script.
_LEAST = {"J m-2": 2000, "K": 100, "Pa": 2000}


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    stated = provider_columns(sheet, _COLUMNS)
    is_series = {"valid_time", "latitude", "longitude"} <= set(sheet.keys)
    if "ghi" not in stated["variables"] and (not is_series or "ghi" in sheet.keys):
        return None
    # Only the CDS's own heading vouches for the clock.
    if "valid_time" in sheet.keys:
        stated |= {"time_columns": ["valid_time"], "tz": "UTC"}
    hourly = is_subdaily(times_of(sheet, stated | said), None)
    units = dict(stated["usual_units"])
    for heading, usual in stated["usual_units"].items():
        column = sheet.headings.index(heading)
        values = read_numbers(sheet, [column], said)[column]
        top = np.fmax.reduce(values, initial=0) if isinstance(values, np.ndarray) else 0
        # A day's or a month's J m-2 may be a sum or a mean of the hours.
        if 0 < top < _LEAST.get(usual, 0) or (usual == "J m-2" and not hourly):
            del units[heading]
    stated |= {"provider": "ERA5", "usual_units": units, "own_codes": []}
    return stated | {"label": "end", "interval": "1h"} if hourly else stated
