"""The models that ``validate`` compares: skies, given sets, and sets fitted to its own stations."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from perezfast.calibration import provenance
from perezfast.calibration.events import FOLDS, Record
from perezfast.calibration.fitting import Fitter, can_fit
from perezfast.calibration.forms import form_for
from perezfast.calibration.sun_and_sky import under_sky
from perezfast.data.coefficients import FORMS, CoefficientSet
from perezfast.errors import InputError
from perezfast.jobs.keywords import Coefficients
from perezfast.jobs.models.skies import SKIES, Sky, loaded, model_name, sky_for
from perezfast.kernels import normal_equations as ne

Sets: TypeAlias = Coefficients | Sequence[Coefficients] | Mapping[str, Coefficients] | None
DEFAULT_SKIES = ("perez", "haydavies", "klucher", "isotropic")
_SKY_OF_SET = {"france1987": "perez1987", "france1987point": "perez1987_point"}


class Model(NamedTuple):
    """A column of the comparison."""

    name: str
    skies: Callable[[Record], Sequence[Sky]]
    """For a station: one sky, or one for each fold of days, or none."""
    label: Callable[[Record], str]
    """Whether it was fitted to that station's data."""


def predict(skies: Sequence[Sky], events: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Global irradiance as (plane, event), under one sky or under each fold's."""
    if len(skies) == 1:
        return under_sky(events, skies[0], angles)
    modelled = np.empty((len(angles), events.shape[1]), np.float32)
    for fold, sky in enumerate(skies):
        own = events[ne.FOLD] == fold
        modelled[:, own] = under_sky(events[:, own], sky, angles)
    return modelled


def _fixed(name: str, sky: str, coefficients: Coefficients | None) -> Model:
    skies = [sky_for(sky, coefficients)]
    notes = coefficients.provenance if isinstance(coefficients, CoefficientSet) else {}
    return Model(name, lambda _: skies, partial(provenance.sample_label, notes))


def _named_sets(given: Sets) -> list[tuple[str, Coefficients]]:
    if isinstance(given, Mapping):
        return [(str(name), each) for name, each in given.items()]
    several = isinstance(given, list | tuple) and not any(
        isinstance(row, list | tuple) and row and isinstance(row[0], Real) for row in given
    )
    sets: Any = given if several else [] if given is None else [given]
    return [(Path(s).stem if isinstance(s, str | os.PathLike) else "given set", s) for s in sets]


def sky_names(sky: str | Sequence[str] | None) -> list[str]:
    """The names in the keyword ``sky``, once each."""
    names = DEFAULT_SKIES if sky is None else sky if isinstance(sky, list | tuple) else [sky]
    return list(dict.fromkeys(model_name("sky", name, SKIES) for name in names))


def given_models(skies: Sequence[str], coefficients: Sets, cross: bool) -> list[Model]:
    """Each set under its own form, and each sky with its published coefficients."""
    models, forms = [], set()
    for name, given in _named_sets(coefficients):
        each = loaded(given)
        sky = _SKY_OF_SET.get(each, "perez") if isinstance(each, str) else "perez"
        forms.add(sky_for(sky, each).parameters["sky"])
        models.append(_fixed(name, sky, each))
    fitted_only = cross or "perez1986" in forms
    models += [_fixed(s, s, None) for s in skies if not (s == "perez1986" and fitted_only)]
    if not (models or cross):
        raise InputError("there is no model to score: name a sky, or coefficients")
    return models


def fitted_models(skies: Sequence[str], records: Sequence[Record]) -> list[Model]:
    """The default fit to each station, to all of them, and to each station's other days."""
    form = form_for(next((sky for sky in skies if sky in FORMS), "perez"))
    fitter = Fitter(form, form.prior(None)[0])
    records = [record for record in records if record.days and can_fit(record.station)]
    if not records:
        raise InputError(
            "cross fits a set to each station, and none has a tilted plane: leave it out"
        )

    def fitted(chosen: Sequence[Record], without: int | None = None) -> CoefficientSet:
        notes = {"stations": [provenance.described(record) for record in chosen]}
        return CoefficientSet(fitter.solve(chosen, without).values, form.sky, notes)

    groups = [(record.station.name, [record]) for record in records]
    groups += [("all stations", records)] * (len(records) > 1)
    models = [_fixed(f"fit to {name}", form.sky, fitted(chosen)) for name, chosen in groups]
    held_out = {
        record.station.name: [sky_for(form.sky, fitted([record], fold)) for fold in range(FOLDS)]
        for record in records
        if len({day % FOLDS for day in record.days}) > 1
    }
    own = Model(
        "fit to other days",
        lambda r: held_out.get(r.station.name, []),
        lambda _: provenance.HELD_OUT,
    )
    return [*models, own]


def distinct(models: Sequence[Model]) -> list[Model]:
    """``models``, with a number after each name that would stand twice."""
    names = [model.name for model in models]
    return [
        model._replace(name=f"{model.name} ({names[: k + 1].count(model.name)})")
        if names.count(model.name) > 1
        else model
        for k, model in enumerate(models)
    ]
