"""The hourly and daily station files of KNMI, in the Netherlands.

Their header defines them: Q is the global irradiation in J cm-2, temperature and wind are in
tenths, and hour 5 runs from 04:00 to 05:00 UT. Its pressure is at sea level, and so is not read.
"""

import re

import numpy as np

from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.columns import first_named, provider_columns
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.timestamps.dates import distinct

_COLUMNS = {
    "ghi": ("Q", "J cm-2"),
    "temp_air": ("T|TG", "0.1 degC"),
    "wind_speed": ("FH|FG|FF", "0.1 m s-1"),
}
_NUMBER = r"[ \t]+(-?\d+[.,]\d+)"
_STATION = re.compile(rf"^\W*(\d{{3}}):?{_NUMBER * 3}", re.M)


def describe(sheet: Sheet, said: Description, request: Request) -> Description | None:
    if not {"stn", "yyyymmdd"} <= set(sheet.keys):
        return None
    clock = first_named(sheet, {"date": "YYYYMMDD", "hour": "HH|H"})
    stated = provider_columns(sheet, _COLUMNS)
    stated |= {"provider": "KNMI", "time_columns": list(clock.values()), "own_codes": []}
    stated |= (
        {"tz": "UTC", "label": "end", "interval": "1h"} if "hour" in clock else {"interval": "1D"}
    )
    places = {
        number: [float(value.replace(",", ".")) for value in place]
        for number, *place in _STATION.findall(sheet.header)
    }
    if places:
        codes, numbers = distinct(sheet.body[sheet.keys.index("stn")])
        of_row = np.array([places.get(number, [np.nan] * 3) for number in numbers])[codes]
        for name, values in zip(("lon", "lat", "altitude"), of_row.T, strict=True):
            sheet.add(name, values)
    return stated
