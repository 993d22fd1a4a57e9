"""The formats of station files, in the order in which they are tried."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.networks.ground import bsrn, dwd, knmi, midc, solrad, surfrad, uscrn
from perezfast.weather.stations.networks.services import (
    cams,
    era5,
    ninja,
    nsrdb,
    open_meteo,
    power,
    pvgis,
    solaranywhere,
    solargis,
    solcast,
)
from perezfast.weather.stations.networks.simulation import dwd_try, epw, sam, tmy
from perezfast.weather.stations.sidecar import described, from_keywords
from perezfast.weather.stations.tables import excel, parquet
from perezfast.weather.stations.tables.delimited import read_sheet
from perezfast.weather.stations.tables.reader import from_sheet
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.tables.text import head_of, text_of

_PUBLISHED = (
    tmy.TMY3,
    tmy.TMY2,
    epw.EPW,
    nsrdb.NSRDB,
    surfrad.SURFRAD,
    solrad.SOLRAD,
    bsrn.BSRN,
    pvgis.PVGIS,
)
_LOADERS = power, cams, open_meteo, solcast, pvgis, uscrn
# Those known by a header come before those known by their columns.
_DESCRIBERS = (
    ninja,
    solargis,
    solaranywhere,
    sam,
    dwd_try,
    pvgis,
    knmi,
    dwd,
    solcast,
    open_meteo,
    era5,
    midc,
)


def _is_text(path: Path, head: bytes) -> bool:
    text = head_of(path)
    return not text.lstrip().startswith("<") and bool(re.search(r"[,;\t|]|\w +-?\d", text))


def _read_text(path: Path, request: Request) -> xr.Dataset:
    is_power = power.HEAD.search(head_of(path))
    said = from_keywords(request) if is_power else described(path, request)
    return _understood(_sheet_in_text(path, said, request), path, said, request)


def _sheet_in_text(path: Path, said: Description, request: Request) -> Sheet:
    text = text_of(path, said.get("encoding"))
    for network in _LOADERS:
        with _as_file_of(network.__name__, path):
            if sheet := network.load(text, path.name, said, request):
                return sheet
    if re.match(r"\s*\{", text):
        raise InputError(f"{path.name} is JSON: if it is a sidecar, name the table beside it")
    return read_sheet(text, path.name, said, request)


def _read_excel(path: Path, request: Request) -> xr.Dataset:
    said = described(path, request)
    named = {*(request.variables or {}).values(), *said.get("variables", {}).values()}
    return _understood(excel.read_workbook(path, said, named), path, said, request)


def _read_parquet(path: Path, request: Request) -> xr.Dataset:
    return _understood(parquet.read_parquet(path), path, described(path, request), request)


def _understood(sheet: Sheet, path: Path, said: Description, request: Request) -> xr.Dataset:
    sheet.folder = path.parent
    for network in _DESCRIBERS:
        with _as_file_of(network.__name__, path):
            if stated := network.describe(sheet, said, request):
                sheet.stated = stated | sheet.stated
                break
    if "provider" in sheet.stated:
        request.note(f"{path.name} has the layout of {sheet.stated['provider']}")
    return from_sheet(sheet, said, request)


@contextmanager
def _as_file_of(module: str, path: Path) -> Iterator[None]:
    """A file that starts as a provider's, and does not go on so, gets one line."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration) as error:
        name, cause = module.rpartition(".")[2].replace("_", "-"), " ".join(str(error).split())
        raise InputError(
            f"{path.name} starts as a file of {name} but is cut short or altered ({cause[:80]}): "
            "download it again"
        ) from None


# Each one's name, its test (given the path and the first bytes), and its reader.
FORMATS: tuple[
    tuple[str, Callable[[Path, bytes], bool], Callable[[Path, Request], xr.Dataset]], ...
] = (
    ("Parquet", parquet.is_parquet, _read_parquet),
    *((each.name, each.recognises, each.read) for each in _PUBLISHED),
    ("Excel", excel.is_workbook, _read_excel),
    ("CSV", _is_text, _read_text),
)
