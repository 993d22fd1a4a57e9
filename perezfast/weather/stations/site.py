"""The values of one site or many, as the Dataset that ``open_weather`` expects of a reader."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.weather.formats.frames import from_frame
from perezfast.weather.providers.variables import PLANE
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description, overridden
from perezfast.weather.stations.tables.sites import Sites
from perezfast.weather.stations.timestamps.clocks import is_subdaily, usual_step
from perezfast.weather.stations.timestamps.solar import SOLAR, from_solar_time

Units = Mapping[str, str | None]
_SPARSEST = 20  # values in the result for each in a large table


def site_dataset(
    frame: pd.DataFrame, units: Units, said: Description, request: Request
) -> xr.Dataset:
    known = overridden(said, request)
    if _is_solar(frame, known):
        said = _solar_step(frame) | said
        frame = _in_utc(frame, known["lon"], request)
    dataset = _described(_with_times(frame, said, request), units, said, request)
    site = {"lat": said.get("lat"), "lon": said.get("lon"), "altitude": said.get("altitude")}
    dataset.coords.update({key: float(value) for key, value in site.items() if value is not None})
    return dataset


def frame_dataset(frame: pd.DataFrame | pd.Series, request: Request) -> xr.Dataset:
    """A user's own pandas table, which may be in true solar time as a file may."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "ghi")
    known = overridden({}, request)
    if not (isinstance(frame.index, pd.DatetimeIndex) and _is_solar(frame, known)):
        return from_frame(frame, request)
    return _with_times(_in_utc(frame, known["lon"], request), _solar_step(frame), request)


def _solar_step(frame: pd.DataFrame) -> Description:
    """In UTC the steps are uneven by some seconds."""
    return {"interval": f"{(usual_step(frame.index) or pd.Timedelta(hours=1)).seconds}s"}


def sites_dataset(
    frames: Sequence[pd.DataFrame],
    sites: Sites,
    units: Units,
    said: Description,
    origin: str,
    request: Request,
) -> xr.Dataset:
    """A frame for each site, over time and ``site``. A time that a site lacks is NaN there."""
    known = overridden(said, request)
    if _is_solar(frames[0], known):
        raise InputError(f"the sites in {origin} share no clock in solar time: save one file each")
    tz = known.get("tz")
    for name, frame in zip(sites.names, frames, strict=True):
        if frame.index.has_duplicates and "/" not in str(tz):
            raise InputError(
                f"{origin} has {frame.index[frame.index.duplicated()][0]} twice for site {name!r}: "
                "remove one, or if the clocks went back give ",
                Keyword("tz"),
            )
    if any(frame.index.has_duplicates for frame in frames):
        frames = [_localized(frame, str(tz), origin) for frame in frames]
    rows = pd.concat(frames)
    at, times = rows.index.factorize(sort=True)
    if len(times) * len(frames) > max(_SPARSEST * len(rows), 10**7):
        raise InputError(f"the sites in {origin} share few time stamps: save one file for each")
    timed = _with_times(pd.DataFrame(index=pd.Index(times, name=rows.index.name)), said, request)
    site = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    dim = next(iter(timed.dims))
    for column in rows:
        values = np.full((len(times), len(frames)), np.nan)
        values[at, site] = rows[column].to_numpy()
        timed[column] = (dim, "site"), values
    timed.coords.update({k: ("site", v) for k, v in {"site": sites.names, **sites.coords}.items()})
    request.note(f"{origin} holds {len(frames)} sites")
    return _described(timed, units, said, request)


def _localized(frame: pd.DataFrame, tz: str, origin: str) -> pd.DataFrame:
    try:
        return frame.tz_localize(tz, ambiguous="infer")
    except Exception:  # pandas 2 raises pytz's own classes
        raise InputError(
            f"{origin} repeats time stamps that the clock changes of {tz} do not: remove them"
        ) from None


def _is_solar(frame: pd.DataFrame, known: Description) -> bool:
    return (
        str(known.get("tz")).lower() == SOLAR
        and "lon" in known
        and getattr(frame.index, "tz", None) is None
        and is_subdaily(frame.index, known.get("interval"))
    )


def _in_utc(frame: pd.DataFrame, lon: float, request: Request) -> pd.DataFrame:
    try:
        seconds = from_solar_time(frame.index.to_numpy("M8[s]").view(np.int64), float(lon))
    except (TypeError, ValueError):
        raise InputError("true solar time needs one longitude: give ", Keyword("lon")) from None
    request.note("times are converted to UTC from true solar time")
    return frame.set_axis(pd.DatetimeIndex(seconds.view("M8[s]"), tz="UTC"))


def _with_times(frame: pd.DataFrame, said: Description, request: Request) -> xr.Dataset:
    stated = {key: value for key, value in said.items() if key in ("label", "interval", "tz")}
    if said.get("typical_year"):
        stated["typical_year"] = True
    if stated.get("tz") in ("UTC", "GMT", 0, SOLAR):
        del stated["tz"]
    frame.attrs = {"stated": stated}
    return from_frame(frame, request)


def _described(
    dataset: xr.Dataset, units: Units, said: Description, request: Request
) -> xr.Dataset:
    # A plane that a keyword names is under the name of its column.
    planes: set[str | None] = {*filter(PLANE.fullmatch, units)}
    planes |= {name for role, name in (request.variables or {}).items() if PLANE.fullmatch(role)}
    for name, variable in dataset.variables.items():
        if units.get(str(name)):
            variable.attrs["units"] = units[str(name)]
        if "ground_shielded" in said and name in planes:
            variable.attrs["ground_shielded"] = int(said["ground_shielded"])
    dataset.attrs["perezfast_provider"] = said.get("provider", "station")
    return dataset
