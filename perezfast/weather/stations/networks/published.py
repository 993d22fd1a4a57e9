"""What the formats that pvlib parses have in common."""

import csv
import io
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.providers.variables import RETURNED
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.site import site_dataset
from perezfast.weather.stations.tables.text import head_of, text_of

HOUR = pd.Timedelta(hours=1)
_USUAL_ALBEDO = 0.2


@dataclass
class Record:
    """A file's values under our names, on the time stamps of its own clock."""

    frame: pd.DataFrame
    site: Mapping[str, float]  # latitude, longitude, and altitude or elevation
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
        return bool(re.match(self.pattern, _tidy_head(self.tidy, head_of(path))))

    def read(self, path: Path, request: Request) -> xr.Dataset:
        record = self._record(path)
        for warning in record.warnings:
            request.warn(warning)
        frame = record.frame
        empty = [name for name in frame if name != "ghi" and frame[name].isna().all()]
        frame = frame.drop(columns=empty)
        site = record.site
        said: Description = {"provider": self.name, "label": record.label}
        said |= {"lat": site["latitude"], "lon": site["longitude"]}
        said["altitude"] = site["altitude" if "altitude" in site else "elevation"]
        said["tz"] = f"UTC{record.hours_east:+g}" if record.hours_east else "UTC"
        units = {name: unit for name, (unit, _) in RETURNED.items()}
        units |= {"pressure": record.pressure_units, "reflected": units["ghi"]}
        units["relative_humidity"] = "%"
        return site_dataset(frame, units, said, request)

    def _record(self, path: Path) -> Record:
        text = self.tidy(text_of(path)).strip("\n") + "\n"
        try:
            record = self.parse(text)
            wanted = *RETURNED, "reflected", "relative_humidity"  # the last is for the atlas
            names = [name for name in wanted if name in record.frame]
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


@lru_cache(4)
def _tidy_head(tidy: Callable[[str], str], head: str) -> str:
    return tidy("\n".join(head.split("\n")[:60])).lstrip("\n")


def with_commas(text: str) -> str:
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


def whole_rows(text: str, first: int, width: int | None = None) -> io.StringIO:
    """Text whose data start at line ``first``. pandas would pad a row that is cut short."""
    lines = text.splitlines()
    if lines[-1].count(",") < lines[first].count(","):
        raise ValueError("the last row is incomplete")
    return io.StringIO("\n".join(",".join(line.split(",")[:width]) for line in lines) + "\n")


def from_file(
    reader: Callable[[str], tuple[pd.DataFrame, dict]], text: str
) -> tuple[pd.DataFrame, dict]:
    """For pvlib's readers that take only the name of a plain file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "station.dat").absolute()
        path.write_text(re.sub(r"\n\s*\n", "\n", text), "ascii", "replace")
        return reader(str(path))


def with_albedo(frame: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Typical years write an unknown albedo as 0, as well as with their code for missing."""
    albedo = frame["albedo"].where((frame["albedo"] > 0) & (frame["albedo"] <= 1))
    if albedo.notna().any():
        if albedo[frame["ghi"] > 0].isna().any():
            warnings.append(
                f"albedo is missing in some hours, and is taken there as {_USUAL_ALBEDO}"
            )
        albedo = albedo.fillna(_USUAL_ALBEDO)
    return frame.assign(albedo=albedo)
