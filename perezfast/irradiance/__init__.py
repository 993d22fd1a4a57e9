"""pvlib's irradiance functions, under its names and signatures, each in one compiled pass.

Arguments may be numbers, arrays, Series, DataArrays or dask arrays; results keep their labels,
laziness and float type. Irradiance is in W m⁻² and angles are in degrees, with azimuths clockwise
from north. docs/irradiance.md lists where the results differ from pvlib's.
"""

from collections.abc import Callable

from perezfast.irradiance.decomposition import (
    dirint,
    disc,
    erbs,
    erbs_driesse,
    get_extra_radiation,
)
from perezfast.irradiance.planes import (
    aoi,
    aoi_projection,
    beam_component,
    get_ground_diffuse,
    poa_components,
)
from perezfast.irradiance.skies import (
    get_sky_diffuse,
    get_total_irradiance,
    haydavies,
    isotropic,
    klucher,
    perez,
    perez_driesse,
    reindl,
)

__all__ = [
    "aoi",
    "aoi_projection",
    "beam_component",
    "dirint",
    "disc",
    "erbs",
    "erbs_driesse",
    "get_extra_radiation",
    "get_ground_diffuse",
    "get_sky_diffuse",
    "get_total_irradiance",
    "haydavies",
    "isotropic",
    "klucher",
    "perez",
    "perez_driesse",
    "poa_components",
    "reindl",
]


def __getattr__(name: str) -> Callable[..., object]:
    # A script that changes its import keeps the functions that have no fast form here.
    if not name.startswith("_"):
        from pvlib import irradiance

        found = getattr(irradiance, name, None)
        if callable(found) and getattr(found, "__module__", None) == irradiance.__name__:
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
