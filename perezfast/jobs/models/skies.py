"""The sky models by name, as stages."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from perezfast.data import tables
from perezfast.data.coefficients import FORMS, CoefficientSet, read_coefficients
from perezfast.data.tables import BINS_1987, BINS_1990
from perezfast.engine.stage import Call
from perezfast.errors import InputError, Keyword, check_choice
from perezfast.jobs.keywords import Coefficients
from perezfast.kernels import planes, sun
from perezfast.kernels.sky import driesse, perez, perez1986, simple

DEFAULT_SET = "allsitescomposite1990"


@dataclass(frozen=True)
class Sky:
    """The calls that describe the sky, and the stage that puts it on a plane."""

    calls: list[Call]
    plane: Callable[[int], Call] = planes.plane
    has_clearness: bool = False  # whether it sets ε, Δ, F1 and F2
    parameters: dict[str, object] = field(default_factory=dict)  # for the result's record


def model_name(keyword: str, name: object, valid: Collection[str]) -> str:
    """``name`` as ``valid`` spells it. pvlib writes some with a hyphen."""
    spelled = name.lower().replace("-", "_") if isinstance(name, str) else name
    return check_choice(keyword, spelled, valid)


def _coefficients(
    given: Coefficients | None, default: str
) -> tuple[np.ndarray, str | list[list[float]]]:
    """The 8 × 6 values that ``given`` means, and how the result records them."""
    if given is None or isinstance(given, str):
        # The 1987 sets have bins of their own, so each serves its own sky only.
        sets = tables.perez_sets()
        valid = [default] if "1987" in default else [name for name in sets if "1987" not in name]
        name = check_choice("coefficients", default if given is None else given, valid)
        return sets[name], name
    try:
        values = np.array(getattr(given, "values", given), float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (8, 6) or not np.isfinite(values).all():
        raise InputError(
            "coefficients must be a set's name, a fitted set, its file or 8 × 6 numbers"
        )
    return values, values.tolist()


def _binned(
    given: Coefficients | None,
    default: str,
    bins: tuple[float, ...],
    last: Call,
    plane: Callable[[int], Call],
) -> Sky:
    values, record = _coefficients(given, default)
    brightening = perez.binned_brightening(tuple(tables.perez_table(values, bins).tolist()))
    return Sky([sun.zenith(), brightening, last], plane, True, {"coefficients": record})


def _zones(given: Coefficients | None) -> Sky:
    if not isinstance(given, CoefficientSet):
        raise InputError(
            "sky 'perez1986' has no published coefficients: fit a set with ",
            Keyword("sky", "perez1986"),
            ", and give it as ",
            Keyword("coefficients"),
        )
    table = np.zeros((2, perez1986.STRIDE))
    table[:, : len(given.values)] = given.values.T
    brightening = perez1986.category_brightening(tuple(table.ravel().tolist()))
    calls = [sun.zenith(), brightening, perez1986.zone_sky()]
    return Sky(calls, perez1986.zone_plane, True, {"coefficients": given.values.tolist()})


def _point(conserve: bool) -> Call:
    return perez.point_sky(conserve)


def _smooth(conserve: bool) -> Sky:
    brightening = driesse.spline_brightening(tuple(tables.driesse_splines().tolist()))
    return Sky([sun.zenith(), brightening, _point(conserve)], has_clearness=True)


# Each takes the coefficients, and whether to conserve energy at a low sun.
SKIES: dict[str, Callable[[Coefficients | None, bool], Sky]] = {
    "perez": lambda c, conserve: _binned(c, DEFAULT_SET, BINS_1990, _point(conserve), planes.plane),
    "perez_driesse": lambda _, conserve: _smooth(conserve),
    "perez1987": lambda c, _: _binned(
        c, "france1987", BINS_1987, perez.disc_sky(), perez.disc_plane
    ),
    "perez1987_point": lambda c, conserve: _binned(
        c, "france1987point", BINS_1987, _point(conserve), planes.plane
    ),
    "perez1986": lambda c, _: _zones(c),
    "isotropic": lambda *_: Sky([simple.isotropic()]),
    "haydavies": lambda *_: Sky([simple.haydavies()]),
    "klucher": lambda *_: Sky([simple.klucher()], simple.klucher_plane),
    "reindl": lambda *_: Sky([simple.reindl()], simple.reindl_plane),
}


def loaded(coefficients: Coefficients | None) -> Coefficients | None:
    """``coefficients``, with a file replaced by the set in it. A published name is never a file."""
    if isinstance(coefficients, str) and coefficients not in tables.perez_sets():
        is_file = any(mark in coefficients for mark in "./\\") or os.path.isfile(coefficients)
        return read_coefficients(coefficients) if is_file else coefficients
    return (
        read_coefficients(coefficients) if isinstance(coefficients, os.PathLike) else coefficients
    )


def sky_for(name: str, coefficients: Coefficients | None, *, conserve: bool = True) -> Sky:
    """The sky of a job's ``sky`` and ``coefficients``. Under "perez", a set brings its own form."""
    name, coefficients = model_name("sky", name, SKIES), loaded(coefficients)
    if isinstance(coefficients, str) and coefficients == DEFAULT_SET:
        coefficients = None
    if isinstance(coefficients, CoefficientSet) and name in FORMS:
        if name not in ("perez", coefficients.sky):
            raise InputError(
                f"the coefficients were fitted for sky {coefficients.sky!r}, not {name!r}: "
                "leave out the sky, or fit that form"
            )
        name = coefficients.sky
    sky = SKIES[name](coefficients, conserve)
    if coefficients is not None and "coefficients" not in sky.parameters:
        raise InputError(f"sky {name!r} takes no coefficients: leave them out, or use sky 'perez'")
    sky.parameters["sky"] = name
    return sky
