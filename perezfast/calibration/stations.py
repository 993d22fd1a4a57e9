"""From what the user names to stations: one place each, with its planes and its albedo."""

import inspect
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.jobs.job import DEFAULT_ALBEDO, given_field
from perezfast.jobs.keywords import Quantity
from perezfast.weather import Source, open_weather, step_of
from perezfast.weather.inputs import expand
from perezfast.weather.providers.variables import PLANE

Albedos: TypeAlias = Quantity | Sequence[Quantity | None] | None
"""One for all stations, or one for each. None leaves it to the station."""

_MOST_PLACES = 1000  # in one source: more is a grid, which holds no measurements


@dataclass
class Station:
    """``weather`` has time as its only dimension, and always has an albedo."""

    name: str
    weather: xr.Dataset
    planes: list[str]
    albedo: float | str
    """A number, or where the albedo comes from."""

    @property
    def angles(self) -> np.ndarray:
        """Each plane's tilt and azimuth."""
        return np.array([name.split("_")[1:] for name in self.planes], np.float32).reshape(-1, 2)

    @property
    def components(self) -> list[str]:
        """Those of DNI and DHI that were measured."""
        return [name for name in ("dni", "dhi") if name in self.weather]

    @property
    def files(self) -> list[str]:
        record = json.loads(self.weather.attrs.get("perezfast_inputs", "{}"))
        return [file["name"] for file in record.get("files", [])]


def _opened(source: Source, reading: dict[str, Any]) -> Iterator[tuple[str | None, xr.Dataset]]:
    """A pattern or folder is one record if its files join up, and else one for each file."""
    if not isinstance(source, str | os.PathLike):
        yield None, open_weather(source, **reading)
        return
    paths = expand(source)
    try:
        weather = open_weather(source, **reading)
    except InputError:
        tables = [path for path in paths if path.suffix.lower() != ".json"]
        if len(tables) < 2:
            raise
        for path in tables:
            yield from _opened(path, reading)
    else:
        yield Path(paths[0].name.removesuffix(".gz")).stem + "+" * (len(paths) > 1), weather


def _places(name: str, weather: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    sizes = {dim: size for dim, size in weather["ghi"].sizes.items() if dim != "time"}
    count = int(np.prod(list(sizes.values())))
    if count > _MOST_PLACES:
        raise InputError(
            f"{name} has {count:,} places: give stations, or select some with ", Keyword("bbox")
        )
    for index in np.ndindex(*sizes.values()):
        place = weather.isel(dict(zip(sizes, index, strict=True)))
        labels = [
            str(place[d].values if d in place.coords else i)
            for d, i in zip(sizes, index, strict=True)
        ]
        yield " ".join([name, *labels]) if count > 1 else name, place


def _with_albedo(
    name: str, weather: xr.Dataset, planes: list[str], given: Quantity | None
) -> tuple[xr.Dataset, float | str]:
    shielded = {bool(weather[plane].attrs.get("ground_shielded")) for plane in planes}
    if given is None and len(shielded) > 1:
        raise InputError(f"only some planes of {name} are shielded: give them as two stations")
    if given is None and shielded == {True}:
        given = 0.0
    if given is None and "albedo" in weather:
        return weather, "the input's"
    albedo = given_field(weather, "albedo", DEFAULT_ALBEDO if given is None else given)
    if isinstance(albedo, xr.Variable):
        return weather.assign(albedo=albedo), "a field"
    return weather.assign(albedo=np.float32(albedo)), albedo


def _check_steps(name: str, weather: xr.Dataset) -> None:
    if step_of(weather) == "hourly":
        bounds = weather.variables["time_bnds"].values
        if np.timedelta64((bounds[:, 1] - bounds[:, 0]).max()) <= np.timedelta64(1, "h"):
            return
    raise InputError(
        f"{name} has steps of over an hour, in which the sun moves too far: give steps of up to 1h"
    )


def open_stations(sources: Source, albedo: Albedos, reading: dict[str, Any]) -> list[Station]:
    """The stations in ``sources``. ``albedo`` is one for all, or a list with one for each."""
    if unknown := reading.keys() - inspect.signature(open_weather).parameters.keys():
        raise InputError(f"unknown keyword {min(unknown)!r}: see help(perezfast.fit)")
    several = isinstance(sources, list | tuple | Iterator)
    each = list(cast(Iterable[Source], sources)) if several else [sources]
    if not each:
        raise InputError("the list of stations is empty: name at least one")
    albedos = (
        list(albedo)
        if isinstance(albedo, Sequence) and not isinstance(albedo, str)
        else [albedo] * len(each)
    )
    if len(albedos) != len(each):
        raise InputError(
            f"there are {len(albedos)} albedos for {len(each)} stations: give one, or one each"
        )
    stations, seen = [], Counter[str]()
    for number, (source, given) in enumerate(zip(each, albedos, strict=True), 1):
        for stem, weather in _opened(source, reading):
            title = stem or (f"station {number}" if len(each) > 1 else "station")
            seen[title] += 1
            title += f" ({seen[title]})" * (seen[title] > 1)
            _check_steps(title, weather)
            planes = [str(name) for name in weather.data_vars if PLANE.fullmatch(str(name))]
            weather, described = _with_albedo(title, weather, planes, given)
            stations += [Station(*place, planes, described) for place in _places(title, weather)]
    for station in stations:
        for plane, (tilt, azimuth) in zip(station.planes, station.angles, strict=True):
            if tilt > 180 or azimuth > 360:
                raise InputError(
                    f"{station.name}: {plane} is no plane: write poa_<tilt>_<azimuth>, with a tilt "
                    "up to 180 and an azimuth up to 360"
                )
    return stations
