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
    from perezfast.pv.rating import rate
    from perezfast.surfaces import DualAxis, Fixed, Mix, OptimalTilt, SingleAxis, VerticalAxis
    from perezfast.system import PVSystem
    from perezfast.weather import open_weather

# Names load on first use, so that `perezfast --help` does not wait for Numba and xarray.
_HOMES = {
    "DualAxis": "surfaces",
    "Fixed": "surfaces",
    "Mix": "surfaces",
    "OptimalTilt": "surfaces",
    "PVSystem": "system",
    "SingleAxis": "surfaces",
    "VerticalAxis": "surfaces",
    "daily": "jobs.daily",
    "fit": "calibration",
    "hourly": "jobs.hourly",
    "monthly": "jobs.monthly",
    "open_weather": "weather",
    "rate": "pv.rating",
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
    "SingleAxis",
    "VerticalAxis",
    "__version__",
    "daily",
    "fit",
    "hourly",
    "irradiance",
    "meteorology",
    "monthly",
    "open_weather",
    "rate",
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
