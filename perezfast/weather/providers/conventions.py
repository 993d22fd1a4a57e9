"""Who made a file. Only its radiation and its own attributes can say: ``t2m`` is everyone's.

To add a provider, describe it in the module of its family, and list it in ``PROVIDERS``.
"""

import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import islice

import xarray as xr

from perezfast.weather.providers import (
    atlite,
    climate_models,
    dwd,
    ecmwf,
    nasa,
    noaa,
    satellites,
    wrf,
)
from perezfast.weather.providers.provider import HOUR, Provider

__all__ = ["GENERIC", "HOUR", "PROVIDERS", "matches", "provider_of"]

# A total whose CF name says that it is summed up to its stamp, as in MET Norway's files.
_INTEGRALS = Provider(
    "CF's time integrals",
    {"ghi": ("integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time",)},
    label="end",
    may_accumulate="totals",
)
GENERIC = Provider("CF", {})

# The first to fit is taken, so those that require more come before others with the same names.
PROVIDERS = (
    *(atlite.OF_SARAH, atlite.OF_ERA5, atlite.OTHER),
    *(noaa.HRRR, noaa.GRIB, *ecmwf.ECMWF, ecmwf.AGERA5),
    *(nasa.MERRA2, nasa.POWER, satellites.SARAH, satellites.NSRDB, nasa.CERES, nasa.GLDAS),
    *(noaa.REANALYSIS, noaa.MODELS, noaa.NWM, wrf.WRF, dwd.FORECAST, dwd.INSTANTS),
    *(climate_models.CMIP, climate_models.CESM, climate_models.JRA, climate_models.ALMA),
    _INTEGRALS,
)
_LONGEST = 500  # characters of an attribute: a history can have a million


def matches(theirs: tuple[str, ...], names: Collection[str]) -> Iterator[str]:
    """Those of ``names`` that a provider lists, in its order."""
    for listed in theirs:
        if listed.endswith("*"):
            yield from (name for name in names if name.startswith(listed[:-1]))
        elif listed in names:
            yield listed


def _text(attrs: Mapping[Hashable, object], but: str = "") -> str:
    pairs = ((key, str(value)[:_LONGEST]) for key, value in attrs.items())
    return "\n".join(f"{key}={value}" for key, value in pairs if str(key).lower() != but)


@lru_cache(16)  # every file of an archive has the same names
def _candidates(roles: tuple[str, ...], names: tuple[str, ...]) -> list[tuple[Provider, str]]:
    """The providers that have one of these names for one of these roles, each with that name."""
    found = []
    for provider in PROVIDERS:
        theirs = (name for r in roles for name in matches(provider.variables.get(r, ()), names))
        found += [(provider, name) for name in islice(theirs, 1)]
    return found


def provider_of(dataset: xr.Dataset, ghi: str | None = None) -> Provider:
    """The provider of a dataset, in which the user may have named the variable ``ghi``."""
    variables = {str(name): dataset.variables[name] for name in dataset.data_vars}
    # A renamed variable keeps the name that it had in GRIB.
    named = {str(v.attrs.get("GRIB_shortName", name)): v for name, v in variables.items()}
    named |= variables
    if ghi in ecmwf.CLEAR_SKY and ghi in variables:
        named["ssrd"] = variables[ghi]
    for roles in ("ghi",), ("bhi", "dni", "dhi", "reflected"):
        for provider, name in _candidates(roles, tuple(named)):
            if not provider.requires or re.search(
                provider.requires,
                f"{_text(dataset.attrs)}\n {_text(named[name].attrs)}\n{' '.join(variables)}",
            ):
                return provider
        if "ghi" in variables or ghi in variables:
            break
    if "perezfast_inputs" in dataset.attrs:  # its attributes name files that were read before
        return GENERIC
    own = _text(dataset.attrs, but="history")
    signed = (each for each in PROVIDERS if each.signature and re.search(each.signature, own))
    return next(signed, GENERIC)
