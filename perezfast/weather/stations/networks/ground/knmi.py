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
# Longitude, latitude and altitude, as KNMI's downloads of all stations list them. Its files of one
# station (etmgeg_260.txt, uurgeg_260_2011-2020.txt) give only the number.
_PLACES = {
    "210": [4.430, 52.171, -0.2],
    "215": [4.437, 52.141, -1.1],
    "225": [4.555, 52.463, 4.4],
    "235": [4.781, 52.928, 1.2],
    "240": [4.790, 52.318, -3.3],
    "242": [4.921, 53.241, 10.8],
    "249": [4.979, 52.644, -2.4],
    "251": [5.346, 53.392, 0.7],
    "257": [4.603, 52.506, 8.5],
    "260": [5.180, 52.100, 1.9],
    "265": [5.274, 52.130, 13.9],
    "267": [5.384, 52.898, -1.3],
    "269": [5.520, 52.458, -3.7],
    "270": [5.752, 53.224, 1.2],
    "273": [5.888, 52.703, -3.3],
    "275": [5.873, 52.056, 48.2],
    "277": [6.200, 53.413, 2.9],
    "278": [6.259, 52.435, 3.6],
    "279": [6.574, 52.750, 15.8],
    "280": [6.585, 53.125, 5.2],
    "283": [6.657, 52.069, 29.1],
    "286": [7.150, 53.196, -0.2],
    "290": [6.891, 52.274, 34.8],
    "310": [3.596, 51.442, 8.0],
    "319": [3.861, 51.226, 1.7],
    "323": [3.884, 51.527, 1.4],
    "330": [4.122, 51.992, 11.9],
    "340": [4.342, 51.449, 19.2],
    "344": [4.447, 51.962, -4.3],
    "348": [4.926, 51.970, -0.7],
    "350": [4.936, 51.566, 14.9],
    "356": [5.146, 51.859, 0.7],
    "370": [5.377, 51.451, 22.6],
    "375": [5.707, 51.659, 22.0],
    "377": [5.763, 51.198, 30.0],
    "380": [5.762, 50.906, 114.3],
    "391": [6.197, 51.498, 19.5],
}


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
    codes, numbers = distinct(sheet.body[sheet.keys.index("stn")])
    if not places and _PLACES.keys() >= {number for number in numbers if number.isdecimal()}:
        places = _PLACES
    if places:
        of_row = np.array([places.get(number, [np.nan] * 3) for number in numbers])[codes]
        for name, values in zip(("lon", "lat", "altitude"), of_row.T, strict=True):
            sheet.add(name, values)
    return stated
