"""A sample of the events, of bounded size, with all that the plots show of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from perezfast.calibration.events import Record
from perezfast.calibration.forms import form_for
from perezfast.calibration.models import Model, predict
from perezfast.calibration.sun_and_sky import under_sky
from perezfast.jobs.models.skies import sky_for
from perezfast.kernels import normal_equations as ne

_EVENTS = 6000
_WORST_CONDITION = 10  # of one event's planes, past which its own F1 and F2 are noise


class Sample(NamedTuple):
    """Events, and the values on their planes."""

    events: pd.DataFrame
    """``epsilon``, ``delta``, ``zenith``, and the ``f1`` and ``f2`` that fit each event best."""
    brightening: dict[str, np.ndarray]
    """For each Perez model with one set, its F1 and F2 at those events."""
    values: dict[str, np.ndarray]
    """For each model, measured and modelled irradiance as two rows."""


def _own_brightening(events: np.ndarray, planes: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Each event's F1 and F2 by least squares over its planes, as in the report's fig. 12-17."""
    count = events.shape[1]
    alone = events.copy()
    alone[ne.FOLD] = np.arange(count)
    sums = form_for("perez").sums([(alone, planes, angles)], count)
    pair = sums._replace(matrix=sums.matrix[..., ::3, ::3], right=sums.right[..., ::3])
    pair = type(pair)(*(part.sum(axis=1) for part in pair))
    usable = pair.condition() < _WORST_CONDITION
    return np.where(usable, pair.solve(np.zeros((count, 2)), 0).T, np.nan)


def sample_of(records: Sequence[Record], models: Sequence[Model]) -> Sample:
    """About the same share of each station's events."""
    share = _EVENTS / sum(record.counts["events"] for record in records)
    random, perez = np.random.default_rng(0), sky_for("perez", None)
    tables: list[np.ndarray] = [np.empty((5, 0))]
    brightening: dict[str, list[np.ndarray]] = {}
    values: dict[str, list[np.ndarray]] = {}
    for record in records:
        rows = [
            np.vstack(batch[:2])[:, random.random(batch.events.shape[1]) < share]
            for batch in record.batches()
        ]
        if not sum(part.size for part in rows):
            continue
        events, planes = np.split(np.ascontiguousarray(np.hstack(rows)), [ne.EVENT_ROWS])
        angles, zenith = record.station.angles, np.degrees(np.arccos(events[ne.UP].clip(0, 1)))
        state = under_sky(events, perez, angles[:0], ("epsilon", "delta"))
        tables.append(np.vstack([state, zenith, _own_brightening(events, planes, angles)]))
        for model in models:
            skies = model.skies(record)
            # The 1986 coefficients mean something else, and a set for each fold makes no curve.
            if (
                len(skies) == 1
                and skies[0].has_clearness
                and skies[0].parameters["sky"] != "perez1986"
            ):
                found = under_sky(events, skies[0], angles[:0], ("f1", "f2"))
                brightening.setdefault(model.name, []).append(found)
            if skies and record.days:
                both = np.stack([planes, predict(skies, events, angles)])
                values.setdefault(model.name, []).append(both[:, np.isfinite(planes)])
    return Sample(
        pd.DataFrame(np.hstack(tables).T, columns=["epsilon", "delta", "zenith", "f1", "f2"]),
        {name: np.hstack(parts) for name, parts in brightening.items()},
        {name: np.hstack(parts) for name, parts in values.items()},
    )
