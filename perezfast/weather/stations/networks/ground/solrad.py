"""The daily files of NOAA's SOLRAD."""

import io

import pandas as pd

from perezfast.weather.stations.networks.published import Published, Record

_TIME = {0: "year", 2: "month", 3: "day", 4: "hour", 5: "minute"}
_VALUES = {"ghi": 8, "dni": 10, "dhi": 12}  # each is followed by its flag


def _solrad(text: str) -> Record:
    """NOAA's README_SOLRAD: means ending at the time stamp, in UTC. Flag 1 marks a bad value.

    pvlib tells Madison's wider rows by the name of the file, which users change.
    """
    _, place, body = text.split("\n", 2)
    lat, lon, altitude = map(float, place.split()[:3])
    rows = pd.read_csv(io.StringIO(body), sep=r"\s+", header=None)
    if rows.iloc[-1].hasnans:
        raise ValueError("the last row is incomplete")
    frame = pd.DataFrame(
        {name: rows[n].where((rows[n + 1] != 1) & (rows[n] > -999)) for name, n in _VALUES.items()}
    )
    frame.index = pd.DatetimeIndex(pd.to_datetime(rows[list(_TIME)].rename(columns=_TIME)))
    return Record(frame, {"latitude": lat, "longitude": -abs(lon), "altitude": altitude}, "end")


_HEAD = r".*\n *(-?[\d.]+ +){4}version \d+ *\n *\d{4}( +-?[\d.]+){21,30} *\n"
SOLRAD = Published("SOLRAD", _HEAD, _solrad)
