"""Sky diffuse irradiance on a plane, alone or with the beam and the ground."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from perezfast.data import tables
from perezfast.data.coefficients import CoefficientSet
from perezfast.errors import InputError, check_choice
from perezfast.irradiance._labels import as_frame, only, run
from perezfast.irradiance._types import Values
from perezfast.irradiance.planes import ANGLES, PLANE_KEYS, albedo_of
from perezfast.kernels.arrays import planes, skies

_PARTS = ("poa_isotropic", "poa_circumsolar", "poa_horizon")
_DEFAULT_SET = "allsitescomposite1990"


class _Sky(NamedTuple):
    kernel: Callable[..., None]
    reads: tuple[str, ...]  # beside the four angles and DHI
    parts: tuple[str, ...]


_SKIES = {
    "isotropic": _Sky(skies.isotropic, (), _PARTS[:1]),
    "klucher": _Sky(skies.klucher, ("ghi",), ()),
    "haydavies": _Sky(skies.haydavies, ("dni", "dni_extra", "projection_ratio"), _PARTS[:2]),
    "reindl": _Sky(skies.reindl, ("dni", "ghi", "dni_extra"), _PARTS),
    "perez": _Sky(skies.perez, ("dni", "dni_extra", "airmass"), _PARTS),
    "perez-driesse": _Sky(skies.perez_driesse, ("dni", "dni_extra", "airmass"), _PARTS),
}


def _coefficients(model: str | CoefficientSet | np.ndarray) -> np.ndarray:
    """8 bins × 6 coefficients, from the name of a published set or from a fitted one."""
    if isinstance(model, str):
        # The sets of 1987 belong to another form of the model, with its own bins.
        names = [name for name in tables.perez_sets() if "1987" not in name]
        return tables.perez_sets()[check_choice("Perez coefficient set", model, names)]
    if (sky := getattr(model, "sky", "perez")) != "perez":
        raise InputError(f"this set was fitted for sky {sky!r}: fit one for sky 'perez'")
    values = np.asarray(getattr(model, "values", model))
    if values.shape != (8, 6) or values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        raise InputError(
            "a Perez coefficient set is a name, or 8 bins × 6 finite numbers "
            "(F11 F12 F13 F21 F22 F23) such as the result of perezfast.fit"
        )
    return values


def _light(model: str, given: dict[str, Any], *, whole: bool, parts: bool) -> Any:
    """Run a sky on a function's arguments: ``whole`` adds the beam and the ground."""
    sky = _SKIES[model]
    if parts and not sky.parts:
        raise InputError(f"return_components is not supported for model {model}: it has no parts")
    if "dni_extra" in sky.reads and given["dni_extra"] is None:
        raise InputError(f"dni_extra is required for model {model}: see get_extra_radiation")

    inputs = {name: given[name] for name in ANGLES}
    for name in "dni", "ghi", "albedo":
        inputs[name] = given[name] if whole or name in sky.reads else 0
    inputs |= {name: given.get(name) for name in ("dhi", *sky.reads) if name not in inputs}

    table = np.empty(0)
    if model == "perez":
        table = tables.perez_table(_coefficients(given["model_perez"]))
    elif model == "perez-driesse":
        table = tables.driesse_splines()
    for optional in {"airmass", "projection_ratio"} & set(inputs):
        table = np.append(table, inputs[optional] is not None)
        inputs[optional] = 0 if inputs[optional] is None else inputs[optional]

    wanted = {*(PLANE_KEYS if whole else ["poa_sky_diffuse"]), *(sky.parts if parts else ())}
    names = [name if name in wanted else None for name in PLANE_KEYS + _PARTS]
    results = run(sky.kernel, inputs, names, table)
    return as_frame(results) if whole or parts else only(results)


def _model(name: str) -> str:
    spelled = name.lower().replace("_", "-") if isinstance(name, str) else None
    return spelled if spelled in _SKIES else check_choice("model", name, _SKIES)


def get_total_irradiance(
    surface_tilt: Values,
    surface_azimuth: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
    dni: Values,
    ghi: Values,
    dhi: Values,
    dni_extra: Values | None = None,
    airmass: Values | None = None,
    albedo: Values = 0.25,
    surface_type: str | None = None,
    model: str = "isotropic",
    model_perez: str | CoefficientSet | np.ndarray = _DEFAULT_SET,
    diffuse_components: bool = False,
) -> Any:
    """All irradiance on a plane, in W m⁻²: a DataFrame for Series, and otherwise a dict.

    The keys are poa_global, poa_direct, poa_diffuse, poa_sky_diffuse and poa_ground_diffuse;
    ``diffuse_components`` adds the sky's parts. The other arguments are those of
    ``get_sky_diffuse`` and ``get_ground_diffuse``.

    >>> print(f"{get_total_irradiance(30, 180, 40, 180, 800, 713, 100)['poa_global']:.0f}")
    893
    """
    albedo = albedo_of(albedo, surface_type)
    return _light(_model(model), locals(), whole=True, parts=diffuse_components)


def get_sky_diffuse(
    surface_tilt: Values,
    surface_azimuth: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
    dni: Values,
    ghi: Values,
    dhi: Values,
    dni_extra: Values | None = None,
    airmass: Values | None = None,
    model: str = "isotropic",
    model_perez: str | CoefficientSet | np.ndarray = _DEFAULT_SET,
    return_components: bool = False,
) -> Any:
    """Sky diffuse irradiance on a plane, in W m⁻², by the model that is named.

    ``model`` is isotropic, klucher, haydavies, reindl, perez or perez-driesse. The last four need
    ``dni_extra``. ``airmass`` is relative, and defaults to Kasten and Young's. ``model_perez`` is
    the ``model`` of ``perez``.

    >>> print(f"{get_sky_diffuse(30, 180, 40, 180, 800, 713, 100, 1361, model='perez'):.0f}")
    120
    """
    if _model(model) == "isotropic":
        return isotropic(surface_tilt, dhi, return_components)
    return _light(_model(model), locals(), whole=False, parts=return_components)


def isotropic(surface_tilt: Values, dhi: Values, return_components: bool = False) -> Any:
    """An isotropic sky: DHI · (1 + cos β) / 2. Its one part is poa_isotropic.

    >>> print(f"{isotropic(90, dhi=100):.0f}")
    50
    """
    inputs: dict[str, object] = {"surface_tilt": surface_tilt, "dhi": dhi, "ghi": 0, "albedo": 0}
    sky = only(run(planes.even_light, inputs, ["poa_sky_diffuse", None]))
    if return_components:
        return as_frame({"poa_sky_diffuse": sky, "poa_isotropic": sky.copy()})
    return sky


def klucher(
    surface_tilt: Values,
    surface_azimuth: Values,
    dhi: Values,
    ghi: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
) -> Any:
    """Irradiance from Klucher's sky (1979), which brightens the horizon and the sun's surroundings.

    >>> print(f"{klucher(30, 180, 100, 713, 40, 180):.0f}")
    119
    """
    return _light("klucher", locals(), whole=False, parts=False)


def haydavies(
    surface_tilt: Values,
    surface_azimuth: Values,
    dhi: Values,
    dni: Values,
    dni_extra: Values,
    solar_zenith: Values | None = None,
    solar_azimuth: Values | None = None,
    projection_ratio: Values | None = None,
    return_components: bool = False,
) -> Any:
    """Irradiance from Hay and Davies's sky (1980), of which DNI / ``dni_extra`` is circumsolar.

    Give the sun's position, or else ``projection_ratio``, which is cos θ / cos z. The parts are
    poa_isotropic and poa_circumsolar.

    >>> print(f"{haydavies(30, 180, 100, 800, 1361, 40, 180):.0f}")
    114
    """
    if projection_ratio is not None:
        surface_azimuth = solar_zenith = solar_azimuth = 0
    return _light("haydavies", locals(), whole=False, parts=return_components)


def reindl(
    surface_tilt: Values,
    surface_azimuth: Values,
    dhi: Values,
    dni: Values,
    ghi: Values,
    dni_extra: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
    return_components: bool = False,
) -> Any:
    """Irradiance from Reindl's sky (1990): Hay and Davies's, with poa_horizon as a third part.

    >>> print(f"{reindl(30, 180, 100, 800, 713, 1361, 40, 180):.0f}")
    115
    """
    return _light("reindl", locals(), whole=False, parts=return_components)


def perez(
    surface_tilt: Values,
    surface_azimuth: Values,
    dhi: Values,
    dni: Values,
    dni_extra: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
    airmass: Values,
    model: str | CoefficientSet | np.ndarray = _DEFAULT_SET,
    return_components: bool = False,
) -> Any:
    """Irradiance from Perez's sky (SAND88-7030, eq. 1-7); 0 where the relative ``airmass`` is NaN.

    ``model`` is the name of a published set of coefficients, or a fitted set: anything whose
    ``.values`` are 8 bins × (F11 F12 F13 F21 F22 F23). With ``return_components`` the result has
    the keys poa_sky_diffuse, poa_isotropic, poa_circumsolar and poa_horizon.

    >>> print(f"{perez(30, 180, 100, 800, 1361, 40, 180, airmass=1.3):.0f}")
    120
    """
    return _light("perez", {**locals(), "model_perez": model}, whole=False, parts=return_components)


def perez_driesse(
    surface_tilt: Values,
    surface_azimuth: Values,
    dhi: Values,
    dni: Values,
    dni_extra: Values,
    solar_zenith: Values,
    solar_azimuth: Values,
    airmass: Values | None = None,
    return_components: bool = False,
) -> Any:
    """Irradiance from Perez's sky with splines for its bins (Driesse, Jensen and Perez 2024).

    >>> print(f"{perez_driesse(30, 180, 100, 800, 1361, 40, 180):.0f}")
    124
    """
    return _light("perez-driesse", locals(), whole=False, parts=return_components)
