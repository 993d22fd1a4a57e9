"""EnergyPlus weather files."""

import re

import pandas as pd

from perezfast.weather.stations.networks.published import (
    HOUR,
    Published,
    Record,
    whole_rows,
    with_albedo,
    with_commas,
)
from perezfast.weather.stations.networks.services.pvgis import at_pvgis_time

_EPW_FIELDS = 35
_EPW_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999}


def _epw(text: str) -> Record:
    """EnergyPlus, "Auxiliary Programs": hour 1 runs from 00:00 to 01:00, in standard time."""
    from pvlib.iotools import read_epw

    data, site = read_epw(whole_rows(text, 8, _EPW_FIELDS))
    frame = data.rename(columns={"atmospheric_pressure": "pressure"})
    for name, code in (_EPW_MISSING | {"pressure": 999999}).items():
        frame[name] = frame[name].where(frame[name] < code)
    record = Record(frame, site, "end", site["TZ"], "Pa")
    # pvlib stamps each row with the start of its hour, however many rows the hour has.
    in_hour = frame.groupby(level=0).cumcount().to_numpy() + 1
    per_hour = int(text.split("\n", 8)[7].split(",")[2])
    frame.index += pd.to_timedelta(in_hour * 3600 // per_hour, unit="s")
    offset = re.search(r"Irradiance Time Offset \(h\): *(-?[\d.]+)", text[:4096])
    if offset or site["data_type"] == "ECMWF/ERA":
        # PVGIS names a zone but writes UTC, and gives the time of its values in a comment.
        frame.index -= HOUR
        record.hours_east = 0
        at_pvgis_time(record, float(offset[1]) + 1 if offset else None)
    record.frame = with_albedo(record.frame, record.warnings)
    return record


EPW = Published("EPW", r"LOCATION,.*\nDESIGN CONDITIONS", _epw, with_commas)
