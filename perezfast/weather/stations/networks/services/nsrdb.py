"""The CSV of NREL's National Solar Radiation Database, versions 3 and 4 of its model."""

from perezfast.weather.stations.networks.published import Published, Record, whole_rows, with_commas


def _nsrdb(text: str) -> Record:
    """Instants, in the zone that the header gives as ``Time Zone``."""
    from pvlib.iotools import read_nsrdb_psm4

    names, values, rest = text.split("\n", 2)
    header = dict(zip(names.split(","), values.split(","), strict=False))
    # pvlib takes only whole zones and elevations, which India and SAM's own files do not have.
    blank = "Local Time Zone,Time Zone,Latitude,Longitude,Elevation\n0,0,0,0,0\n"
    data, _ = read_nsrdb_psm4(whole_rows(blank + rest, 3))
    site = {key.lower(): float(header[key]) for key in ("Latitude", "Longitude", "Elevation")}
    return Record(data.where(data > -999), site, "instant", float(header["Time Zone"]))


# Other sources borrow this layout, with SAM's other names for the columns.
_HEAD = r"Source,Location ID,.*\nNSRDB,.*\nYear,Month,Day,Hour,Minute,(?!.*Tdry)(?=.*(?<! )GHI)"
NSRDB = Published("NSRDB", _HEAD, _nsrdb, with_commas)
