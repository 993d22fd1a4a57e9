"""NREL's typical meteorological years, TMY2 and TMY3."""

import pandas as pd

from perezfast.weather.providers.variables import RETURNED
from perezfast.weather.stations.networks.published import (
    Published,
    Record,
    from_file,
    whole_rows,
    with_albedo,
    with_commas,
)
from perezfast.weather.stations.tables.names import role_of, split_units

_UNITS = {
    **dict.fromkeys(("ghi", "dni", "dhi"), ("W/m2", "Wh/m2")),
    "temp_air": ("degC", None),
    "wind_speed": ("m s-1", None),
    "pressure": ("hPa",),
}


def _tmy3(text: str) -> Record:
    """Wilcox and Marion (2008): totals of the hour ending at the time stamp, in standard time."""
    from pvlib.iotools import read_tmy3

    # SolarAnywhere's files have a bracket too many after DNI.
    data, site = read_tmy3(whole_rows(text.replace("^2))", "^2)", 1), 2))
    # pvlib's index moves 29 February to 1 March, which spoils a real leap year.
    days = pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    stamps = days + pd.to_timedelta(data["Time (HH:MM)"].str.extract(r"(\d+:\d+)")[0] + ":00")
    # pvlib knows one spelling of each heading, and programs that write TMY3 have others.
    for heading in data.columns:
        role = role_of(split_units(heading)[0])
        units = split_units(heading)[1]
        if role in _UNITS and role not in data and units in _UNITS[role]:
            data[role] = data[heading]
    frame = (
        data.filter([*RETURNED, "relative_humidity"])
        .astype(float)
        .set_axis(pd.DatetimeIndex(stamps))
    )
    record = Record(frame.where(frame > -999), site, "end", site["TZ"])
    record.frame = with_albedo(record.frame, record.warnings)
    return record


def _tmy2(text: str) -> Record:
    """Marion and Urban (1995): as TMY3, with temperature and wind in tenths."""
    from pvlib.iotools import read_tmy2

    # The city has columns 8 to 29, and pvlib takes a space in it for the next field.
    data, site = from_file(read_tmy2, f"{text[:7]}{'CITY':22}{text[29:]}")
    frame = data[["GHI", "DNI", "DHI", "Pressure"]].rename(columns=str.lower)
    frame = frame.assign(temp_air=data["DryBulb"] / 10, wind_speed=data["Wspd"] / 10)
    parts = data[["year", "month", "day", "hour"]].assign(year=data["year"] + 1900)
    frame = frame.set_axis(pd.DatetimeIndex(pd.to_datetime(parts)))
    return Record(frame.where(frame < 9999), site, "end", site["TZ"])


TMY3 = Published("TMY3", r".*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),ETR", _tmy3, with_commas)
TMY2 = Published("TMY2", r" \d{5} .{22} .. +-?\d+ [NS] [ \d]{5} [EW] .*\n \d{20}", _tmy2)
