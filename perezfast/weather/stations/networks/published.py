"""TMY3, TMY2, EPW, NSRDB, SURFRAD and BSRN: pvlib parses them, and this says what they mean."""

import csv
import io
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.providers.variables import RETURNED
from perezfast.weather.request import Request
from perezfast.weather.stations.site import site_dataset
from perezfast.weather.stations.tables.text import head_of, text_of
from perezfast.weather.stations.typical import as_one_year

HOUR = pd.Timedelta(hours=1)
_TO_MIDDLE = {"start": 0.5, "end": -0.5}
_USUAL_ALBEDO = 0.2


@dataclass
class Record:
    """A file's values under our names, on the stamps of its own clock."""

    frame: pd.DataFrame
    site: Mapping[str, Any]  # latitude, longitude, and altitude or elevation
    label: str
    hours_east: float = 0
    pressure_units: str = "hPa"
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Published:
    """A format, known by a pattern that its first lines match."""

    name: str
    pattern: str
    parse: Callable[[str], Record]
    tidy: Callable[[str], str] = str

    def recognises(self, path: Path, head: bytes) -> bool:
        return bool(re.match(self.pattern, self.tidy(head_of(path)).lstrip("\n")))

    def read(self, path: Path, request: Request) -> xr.Dataset:
        record = self._record(path)
        for warning in record.warnings:
            request.warn(warning)
        frame = record.frame
        empty = [name for name in frame if name != "ghi" and frame[name].isna().all()]
        frame = frame.drop(columns=empty)
        step = pd.Series(frame.index).diff().median() if len(frame) > 1 else HOUR
        to_middle = pd.Timedelta(step) * _TO_MIDDLE.get(record.label, 0)
        frame = as_one_year(frame, to_middle, record.hours_east, request)
        site = record.site
        said = {"lat": site["latitude"], "lon": site["longitude"], "label": record.label}
        said |= {"altitude": site.get("altitude", site.get("elevation"))}
        said["tz"] = f"UTC{record.hours_east:+g}" if record.hours_east else "UTC"
        units = {name: unit for name, (unit, _) in RETURNED.items()}
        units |= {"pressure": record.pressure_units, "reflected": units["ghi"]}
        return site_dataset(frame, units, said, self.name, request)

    def _record(self, path: Path) -> Record:
        text = self.tidy(text_of(path)).strip("\n") + "\n"
        try:
            record = self.parse(text)
            names = [name for name in (*RETURNED, "reflected") if name in record.frame]
            record.frame = record.frame[names].astype(float).tz_localize(None)
            if record.frame.empty or record.frame.index.hasnans:
                raise ValueError("rows or dates are missing")
        except InputError as error:
            raise InputError(f"{path.name} {error}") from None
        except (ValueError, LookupError, TypeError, AttributeError, StopIteration) as error:
            cause = " ".join(str(error).split())[:80]
            raise InputError(
                f"{path.name} starts as {self.name} but is cut short or altered ({cause}): "
                "download it again"
            ) from None
        return record


def _with_commas(text: str) -> str:
    """Undo what saving from a spreadsheet does: other separators and decimals, and padding."""
    text = re.sub(r"^sep=.\n", "", text)
    first = text.lstrip().partition("\n")[0]
    separator = max(",;\t", key=first.count)
    # A comma that marks no decimals must go too, or pvlib would take it for a separator.
    row = text.rstrip().rpartition("\n")[0].rpartition("\n")[2]
    comma = " " if separator == "," or re.search(r"\d\.\d", row) else "."
    lines = []
    for line in text.split("\n"):
        cells = line.split(separator)
        if '"' in line:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        lines.append(",".join(cell.strip().replace(",", comma) for cell in cells))
    return "\n".join(line for line in lines if line.strip(","))


def _whole_rows(text: str, first: int, width: int | None = None) -> io.StringIO:
    """Text whose data start at line ``first``. pandas would pad a row that is cut short."""
    lines = text.splitlines()
    if lines[-1].count(",") < lines[first].count(","):
        raise ValueError("the last row is incomplete")
    return io.StringIO("\n".join(",".join(line.split(",")[:width]) for line in lines) + "\n")


def _from_file(reader: Callable[[str], Any], text: str) -> Any:
    """For pvlib's readers that take only the name of a plain file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "station.dat").absolute()
        path.write_text(re.sub(r"\n\s*\n", "\n", text), "ascii", "replace")
        return reader(str(path))


def _with_albedo(frame: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Typical years write an unknown albedo as 0, as well as with their code for missing."""
    albedo = frame["albedo"].where((frame["albedo"] > 0) & (frame["albedo"] <= 1))
    if albedo.notna().any():
        if albedo[frame["ghi"] > 0].isna().any():
            warnings.append(
                f"albedo is missing in some hours, and is taken there as {_USUAL_ALBEDO}"
            )
        albedo = albedo.fillna(_USUAL_ALBEDO)
    return frame.assign(albedo=albedo)


def _tmy3(text: str) -> Record:
    """Wilcox and Marion (2008): totals of the hour ending at the stamp, in standard time."""
    from pvlib.iotools import read_tmy3

    # SolarAnywhere's files have a bracket too many after DNI.
    data, site = read_tmy3(_whole_rows(text.replace("^2))", "^2)", 1), 2))
    # pvlib's index moves 29 February to 1 March, which spoils a real leap year.
    days = pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    stamps = days + pd.to_timedelta(data["Time (HH:MM)"].str.extract(r"(\d+:\d+)")[0] + ":00")
    frame = data.filter(list(RETURNED)).astype(float).set_axis(pd.DatetimeIndex(stamps))
    record = Record(frame.where(frame > -999), site, "end", site["TZ"])
    record.frame = _with_albedo(record.frame, record.warnings)
    return record


def _tmy2(text: str) -> Record:
    """Marion and Urban (1995): as TMY3, with temperature and wind in tenths."""
    from pvlib.iotools import read_tmy2

    # The city has columns 8 to 29, and pvlib takes a space in it for the next field.
    data, site = _from_file(read_tmy2, f"{text[:7]}{'CITY':22}{text[29:]}")
    frame = data[["GHI", "DNI", "DHI", "Pressure"]].rename(columns=str.lower)
    frame = frame.assign(temp_air=data["DryBulb"] / 10, wind_speed=data["Wspd"] / 10)
    parts = data[["year", "month", "day", "hour"]].assign(year=data["year"] + 1900)
    frame = frame.set_axis(pd.DatetimeIndex(pd.to_datetime(parts)))
    return Record(frame.where(frame < 9999), site, "end", site["TZ"])


_EPW_FIELDS = 35
_EPW_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999}


def _epw(text: str) -> Record:
    """EnergyPlus, "Auxiliary Programs": hour 1 runs from 00:00 to 01:00, in standard time."""
    from pvlib.iotools import read_epw

    data, site = read_epw(_whole_rows(text, 8, _EPW_FIELDS))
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
    record.frame = _with_albedo(record.frame, record.warnings)
    return record


def at_pvgis_time(record: Record, offset: float | None) -> None:
    """Move a typical year from whole hours to when its values hold, ``offset`` hours later."""
    if offset is None:
        record.warnings.append(
            "this PVGIS file does not give its irradiance time offset, so the sun may be placed "
            "up to half an hour early: download it from PVGIS 5.3 or later"
        )
    record.frame.index += pd.Timedelta(seconds=round((offset or 0) * 3600))
    # Satellites give instants; the reanalysis gives hourly means, stamped at the half hour.
    record.label = "center" if offset in (0.5, -0.5) else "instant"


def _nsrdb(text: str) -> Record:
    """Instants, in the zone that the header gives as ``Time Zone``."""
    from pvlib.iotools import read_nsrdb_psm4

    names, values, rest = text.split("\n", 2)
    header = dict(zip(names.split(","), values.split(","), strict=False))
    # pvlib takes only whole zones and elevations, which India and SAM's own files do not have.
    blank = "Local Time Zone,Time Zone,Latitude,Longitude,Elevation\n0,0,0,0,0\n"
    data, _ = read_nsrdb_psm4(_whole_rows(blank + rest, 3))
    site = {key.lower(): float(header[key]) for key in ("Latitude", "Longitude", "Elevation")}
    return Record(data.where(data > -999), site, "instant", float(header["Time Zone"]))


def _surfrad(text: str) -> Record:
    """NOAA's README_SURFRAD: means ending at the stamp, in UTC. Flag 1 marks a bad value."""
    from pvlib.iotools import read_surfrad

    if len(text.rstrip().rpartition("\n")[2].split()) < 48:
        raise ValueError("the last row is incomplete")
    data, site = _from_file(read_surfrad, text)
    data = data.rename(columns={"uw_solar": "reflected", "uw_solar_flag": "reflected_flag"})
    for name in data.columns.intersection([*RETURNED, "reflected"]):
        data[name] = data[name].where(data[f"{name}_flag"] != 1)
    # Every station is west of Greenwich, and many files give the longitude without its sign.
    return Record(data, site | {"longitude": -abs(site["longitude"])}, "end")


def _bsrn(text: str) -> Record:
    """BSRN's station-to-archive format: means starting at the stamp, in UTC."""
    from pvlib.iotools import read_bsrn

    data, site = read_bsrn(io.StringIO(text), logical_records=("0100", "0300"))
    # 0..180 and 0..360 less an offset, which leaves rounding noise.
    site = site | {axis: np.round(site[axis], 3) for axis in ("latitude", "longitude")}
    return Record(data.rename(columns={"gri": "reflected"}), site, "start")


FORMATS = (
    Published("TMY3", r".*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),ETR", _tmy3, _with_commas),
    Published("TMY2", r" \d{5} .{22} .. +-?\d+ [NS] [ \d]{5} [EW] .*\n \d{20}", _tmy2),
    Published("EPW", r"LOCATION,.*\nDESIGN CONDITIONS", _epw, _with_commas),
    Published(
        "NSRDB", r"Source,Location ID,.*\n.*\nYear,Month,Day,Hour,Minute,", _nsrdb, _with_commas
    ),
    Published(
        "SURFRAD", r".*\n *(-?[\d.]+ +){3}m version \d+ *\n *\d{4}( +-?[\d.]+){47} *\n", _surfrad
    ),
    Published("BSRN", r"\*[UC]0001 *\n", _bsrn),
)
