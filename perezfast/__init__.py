"""Diffuse, direct and tilted solar radiation on grids."""

from importlib import import_module
from typing import TYPE_CHECKING

from perezfast._version import __version__
from perezfast.errors import InputError, InputWarning

if TYPE_CHECKING:
    from perezfast import irradiance, meteorology
    from perezfast.calibration import fit, validate
    from perezfast.jobs.daily import daily
    from perezfast.jobs.hourly import hourly
    from perezfast.jobs.monthly import monthly
    from perezfast.output import write
    from perezfast.plots.atlas import atlas
    from perezfast.plots.pictures import plot
    from perezfast.plots.tables import table
    from perezfast.pv.rating import rate
    from perezfast.surfaces import DualAxis, Fixed, Mix, OptimalTilt, SingleAxis, VerticalAxis
    from perezfast.system import PVSystem
    from perezfast.topography.relief import terrain
    from perezfast.weather import open_weather
    from perezfast.weather.checks.report import Report, inspect
    from perezfast.weather.sample import sample

# Names load on first use, so that `perezfast --help` does not wait for Numba and xarray.
_HOMES = {
    "DualAxis": "surfaces",
    "Fixed": "surfaces",
    "Mix": "surfaces",
    "OptimalTilt": "surfaces",
    "PVSystem": "system",
    "Report": "weather.checks.report",
    "SingleAxis": "surfaces",
    "VerticalAxis": "surfaces",
    "atlas": "plots.atlas",
    "daily": "jobs.daily",
    "fit": "calibration",
    "hourly": "jobs.hourly",
    "inspect": "weather.checks.report",
    "monthly": "jobs.monthly",
    "open_weather": "weather",
    "plot": "plots.pictures",
    "rate": "pv.rating",
    "sample": "weather.sample",
    "table": "plots.tables",
    "terrain": "topography.relief",
    "validate": "calibration",
    "write": "output",
}

__all__ = [
    "DualAxis",
    "Fixed",
    "InputError",
    "InputWarning",
    "Mix",
    "OptimalTilt",
    "PVSystem",
    "Report",
    "SingleAxis",
    "VerticalAxis",
    "__version__",
    "atlas",
    "daily",
    "fit",
    "hourly",
    "inspect",
    "irradiance",
    "meteorology",
    "monthly",
    "open_weather",
    "plot",
    "rate",
    "sample",
    "table",
    "terrain",
    "validate",
    "write",
]


def __getattr__(name: str) -> object:
    if name in ("irradiance", "meteorology"):
        return import_module(f"perezfast.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'perezfast' has no attribute {name!r}")
    return getattr(import_module(f"perezfast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
