"""The angle of incidence, the beam and the ground on a plane."""

from typing import Any

import pandas as pd

from perezfast.errors import check_choice
from perezfast.irradiance._labels import as_frame, only, run
from perezfast.irradiance._types import Values
from perezfast.kernels.arrays import planes

PLANE_KEYS = ("poa_global", "poa_direct", "poa_diffuse", "poa_sky_diffuse", "poa_ground_diffuse")
ANGLES = ("surface_tilt", "surface_azimuth", "solar_zenith", "solar_azimuth")


def _incidence(name: str, angles: tuple[Values, ...], dni: Values = 0) -> dict[str, Any]:
    names = [key if key == name else None for key in ("aoi_projection", "aoi", "poa_direct")]
    inputs = dict(zip(ANGLES, angles, strict=True), dni=dni)
    return run(planes.incidence, inputs, names)


def aoi_projection(
    surface_tilt: Values, surface_azimuth: Values, solar_zenith: Values, solar_azimuth: Values
) -> Any:
    """The cosine of the angle of incidence: negative with the sun behind the plane.

    >>> print(f"{aoi_projection(0, 180, 60, 180):.2f}")
    0.50
    """
    angles = surface_tilt, surface_azimuth, solar_zenith, solar_azimuth
    return only(_incidence("aoi_projection", angles), named=True)


def aoi(
    surface_tilt: Values, surface_azimuth: Values, solar_zenith: Values, solar_azimuth: Values
) -> Any:
    """The angle between the sun and the plane's normal, from 0° to 180°.

    >>> print(f"{aoi(30, 180, 40, 180):.0f}")
    10
    """
    angles = surface_tilt, surface_azimuth, solar_zenith, solar_azimuth
    return only(_incidence("aoi", angles), named=True)


def beam_component(
    surface_tilt: Values,
    surface_azimuth: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
    dni: Values,
) -> Any:
    """Direct irradiance on the plane, in W m⁻².

    >>> print(f"{beam_component(30, 180, 40, 180, dni=800):.0f}")
    788
    """
    angles = surface_tilt, surface_azimuth, solar_zenith, solar_azimuth
    return only(_incidence("poa_direct", angles, dni))


def albedo_of(albedo: Values, surface_type: str | None) -> Any:
    """The albedo of a named kind of ground, if one is named."""
    if surface_type is None:
        return albedo
    from pvlib.albedo import SURFACE_ALBEDOS

    return SURFACE_ALBEDOS[check_choice("surface_type", surface_type, SURFACE_ALBEDOS)]


def get_ground_diffuse(
    surface_tilt: Values, ghi: Values, albedo: Values = 0.25, surface_type: str | None = None
) -> Any:
    """Irradiance that level ground reflects on to the plane: GHI · albedo · (1 − cos β) / 2.

    ``surface_type``, a key of ``pvlib.albedo.SURFACE_ALBEDOS``, overrides ``albedo``.

    >>> print(f"{get_ground_diffuse(90, ghi=600, albedo=0.2):.0f}")
    60
    """
    albedo = albedo_of(albedo, surface_type)
    inputs: dict[str, object] = {
        "surface_tilt": surface_tilt,
        "dhi": 0,
        "ghi": ghi,
        "albedo": albedo,
    }
    return only(run(planes.even_light, inputs, [None, "poa_ground_diffuse"]), named=True)


def poa_components(
    aoi: Values, dni: Values, poa_sky_diffuse: Values, poa_ground_diffuse: Values
) -> Any:
    """Add up the irradiance on a plane, with the keys of ``get_total_irradiance``.

    ``poa_sky_diffuse`` may be what a sky returns with ``return_components``; its parts carry over.

    >>> print(f"{poa_components(60, 800, 100, 10)['poa_global']:.0f}")
    510
    """
    parts = {}
    if isinstance(poa_sky_diffuse, dict | pd.DataFrame) and "poa_sky_diffuse" in poa_sky_diffuse:
        parts = {str(name): part for name, part in poa_sky_diffuse.items()}
        poa_sky_diffuse = parts.pop("poa_sky_diffuse")
    diffuse = {"poa_sky_diffuse": poa_sky_diffuse, "poa_ground_diffuse": poa_ground_diffuse}
    sums = run(planes.components, {"aoi": aoi, "dni": dni, **diffuse}, PLANE_KEYS)
    return as_frame(sums | parts)
