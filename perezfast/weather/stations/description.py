"""What is known about a table besides its cells: from keywords, a sidecar or a header."""

from collections.abc import Mapping, Sequence
from typing import TypedDict, cast

from perezfast.weather.request import Request


class Plane(TypedDict):
    tilt: float
    azimuth: float


class Description(TypedDict, total=False):
    """The entries of a sidecar, and then those that only a provider's header gives."""

    lat: float
    lon: float
    altitude: float
    albedo: float
    ground_shielded: bool
    tz: str | float
    label: str
    interval: str
    time_columns: Sequence[str]
    date_order: str
    decimal: str
    missing: Sequence[str | float]
    encoding: str
    sheet: str
    units: str | Mapping[str, str]
    variables: Mapping[str, str | None]
    planes: Mapping[str, Plane]

    typical_year: bool  # the rows have no year
    provider: str
    usual_units: Mapping[str, str]  # by heading, for columns that give none
    own_codes: Sequence[float]  # for missing values; no others are then looked for


def combined(weaker: Description, stronger: Description) -> Description:
    """Both descriptions. A column that the stronger names is that variable and no other."""
    named = stronger.get("variables", {})
    taken = {*named.values(), *stronger.get("planes", {})}
    kept = {k: v for k, v in weaker.get("variables", {}).items() if v is None or v not in taken}
    return {**weaker, **stronger, "variables": kept | dict(named)}


def overridden(said: Description, request: Request) -> Description:
    """With the user's keywords for the site and the clock in place of the file's."""
    keys = "lat", "lon", "tz", "label", "interval"
    return said | cast(Description, {k: v for k, v in request.given().items() if k in keys})
