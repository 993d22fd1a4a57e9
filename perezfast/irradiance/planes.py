"""The angle of incidence, the beam and the ground on a plane."""

from typing import Any

import pandas as pd

from perezfast.errors import check_choice
from perezfast.irradiance._labels import as_frame, only, run
from perezfast.kernels.arrays import planes

PLANE_KEYS = ("poa_global", "poa_direct", "poa_diffuse", "poa_sky_diffuse", "poa_ground_diffuse")
ANGLES = ("surface_tilt", "surface_azimuth", "solar_zenith", "solar_azimuth")


def _incidence(name: str, angles: tuple[Any, ...], dni: Any = 0) -> dict[str, Any]:
    names = [key if key == name else None for key in ("aoi_projection", "aoi", "poa_direct")]
    inputs = dict(zip(ANGLES, angles, strict=True), dni=dni)
    return run(planes.incidence, inputs, names)


def aoi_projection(
    surface_tilt: Any, surface_azimuth: Any, solar_zenith: Any, solar_azimuth: Any
) -> Any:
    """The cosine of the angle of incidence: negative with the sun behind the plane."""
    angles = surface_tilt, surface_azimuth, solar_zenith, solar_azimuth
    return only(_incidence("aoi_projection", angles), named=True)


def aoi(surface_tilt: Any, surface_azimuth: Any, solar_zenith: Any, solar_azimuth: Any) -> Any:
    """The angle between the sun and the plane's normal, from 0° to 180°."""
    angles = surface_tilt, surface_azimuth, solar_zenith, solar_azimuth
    return only(_incidence("aoi", angles), named=True)


def beam_component(
    surface_tilt: Any, surface_azimuth: Any, solar_zenith: Any, solar_azimuth: Any, dni: Any
) -> Any:
    """Direct light on the plane, in W m⁻²."""
    angles = surface_tilt, surface_azimuth, solar_zenith, solar_azimuth
    return only(_incidence("poa_direct", angles, dni))


def albedo_of(albedo: Any, surface_type: str | None) -> Any:
    """The albedo of a named kind of ground, if one is named."""
    if surface_type is None:
        return albedo
    from pvlib.albedo import SURFACE_ALBEDOS

    return SURFACE_ALBEDOS[check_choice("surface_type", surface_type, SURFACE_ALBEDOS)]


def get_ground_diffuse(
    surface_tilt: Any, ghi: Any, albedo: Any = 0.25, surface_type: str | None = None
) -> Any:
    """Light that level ground reflects on to the plane: GHI · albedo · (1 − cos β) / 2.

    ``surface_type``, a key of ``pvlib.albedo.SURFACE_ALBEDOS``, overrides ``albedo``.
    """
    albedo = albedo_of(albedo, surface_type)
    inputs = {"surface_tilt": surface_tilt, "dhi": 0, "ghi": ghi, "albedo": albedo}
    return only(run(planes.even_light, inputs, [None, "poa_ground_diffuse"]), named=True)


def poa_components(aoi: Any, dni: Any, poa_sky_diffuse: Any, poa_ground_diffuse: Any) -> Any:
    """Add up the light on a plane, with the keys of ``get_total_irradiance``.

    ``poa_sky_diffuse`` may be what a sky returns with ``return_components``; its parts carry over.
    """
    parts = {}
    if isinstance(poa_sky_diffuse, dict | pd.DataFrame) and "poa_sky_diffuse" in poa_sky_diffuse:
        parts = {str(name): part for name, part in poa_sky_diffuse.items()}
        poa_sky_diffuse = parts.pop("poa_sky_diffuse")
    diffuse = {"poa_sky_diffuse": poa_sky_diffuse, "poa_ground_diffuse": poa_ground_diffuse}
    sums = run(planes.components, {"aoi": aoi, "dni": dni, **diffuse}, PLANE_KEYS)
    return as_frame(sums | parts)
