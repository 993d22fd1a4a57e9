"""The daily files of NOAA's SURFRAD."""

from perezfast.weather.providers.variables import RETURNED
from perezfast.weather.stations.networks.published import Published, Record, from_file


def _surfrad(text: str) -> Record:
    """NOAA's README_SURFRAD: means ending at the stamp, in UTC. Flag 1 marks a bad value."""
    from pvlib.iotools import read_surfrad

    if len(text.rstrip().rpartition("\n")[2].split()) < 48:
        raise ValueError("the last row is incomplete")
    data, site = from_file(read_surfrad, text)
    data = data.rename(columns={"uw_solar": "reflected", "uw_solar_flag": "reflected_flag"})
    for name in data.columns.intersection([*RETURNED, "reflected"]):
        data[name] = data[name].where(data[f"{name}_flag"] != 1)
    # Every station is west of Greenwich, and many files give the longitude without its sign.
    return Record(data, site | {"longitude": -abs(site["longitude"])}, "end")


SURFRAD = Published(
    "SURFRAD", r".*\n *(-?[\d.]+ +){3}m version \d+ *\n *\d{4}( +-?[\d.]+){47} *\n", _surfrad
)
