"""Errors against measurements, summed batch by batch: on planes, and of direct normal light."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from perezfast.calibration import provenance
from perezfast.calibration.events import Record
from perezfast.calibration.models import Model, predict
from perezfast.kernels import normal_equations as ne

ALL_STATIONS, COMPOSITE, ALL = "all stations", "composite", "all"
# The bins of table 2 in Perez et al. (1990), "Making full use of the clearness index".
ZENITHS, CLEARNESSES = (0, 35, 50, 65, 75, 85), (0, 0.2, 0.45, 0.7, 1)
_FIGURES = ["count", "mean", "rmse", "mbe"]


def _terms(modelled: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """What is summed of each value: 1, the measurement, the squared error and the error."""
    error = (modelled - measured).astype(float)
    known = np.isfinite(error)
    return np.where(known, np.stack([known, measured, error * error, error]), 0)


def _figures(sums: np.ndarray) -> list[object]:
    mean, square, bias = sums[1:] / (sums[0] or np.nan)
    return [int(sums[0]), mean, np.sqrt(square), bias]


def _composite(sums: np.ndarray) -> list[object]:
    """As in the Sandia report, the planes' biases add as squares and so cannot cancel."""
    counts, biases = sums[:, sums[0] > 0][[0, 3]]
    return [*_figures(sums.sum(axis=1))[:3], np.sqrt((biases**2 / counts).sum() / counts.sum())]


def _plane_rows(records: Sequence[Record], model: Model) -> Iterator[list[object]]:
    pooled, labels = [], set()
    for record in records:
        if not (record.days and (skies := model.skies(record))):
            continue
        station, label = record.station, model.label(record)
        sums = np.zeros((4, len(station.planes)))
        for batch in record.batches():
            sums += _terms(predict(skies, batch.events, station.angles), batch.planes).sum(axis=2)
        for plane, own in zip(station.planes, sums.T, strict=True):
            yield [station.name, model.name, plane, *_figures(own), label]
        yield [station.name, model.name, COMPOSITE, *_composite(sums), label]
        pooled.append(sums)
        labels.add(label)
    if 1 < len(pooled) == sum(bool(record.days) for record in records):
        label = labels.pop() if len(labels) == 1 else provenance.PARTLY_FITTED
        yield [ALL_STATIONS, model.name, COMPOSITE, *_composite(np.hstack(pooled)), label]


def plane_scores(records: Sequence[Record], models: Sequence[Model]) -> pd.DataFrame:
    """A row for each station, model and plane."""
    rows = [row for model in models for row in _plane_rows(records, model)]
    order = [*(record.station.name for record in records), ALL_STATIONS]
    rows.sort(key=lambda row: order.index(str(row[0])))
    return pd.DataFrame(rows, columns=["station", "model", "plane", *_FIGURES, "sample"])


def _beam_sums(record: Record, models: int) -> np.ndarray:
    """(model, zenith, clearness, term)."""
    shape = len(ZENITHS) - 1, len(CLEARNESSES) - 1
    sums = np.zeros((models, shape[0] * shape[1], 4))
    for events, _, (measured, *modelled) in record.batches():
        up = events[ne.UP]
        by_zenith = np.digitize(up, np.cos(np.radians(ZENITHS[1:-1])), right=True)
        by_clearness = np.digitize(events[ne.GHI] / (events[ne.EXTRA] * up), CLEARNESSES[1:-1])
        cell = by_zenith * shape[1] + by_clearness
        for k, beam in enumerate(modelled):
            sums[k].T[:] += [np.bincount(cell, t, sums.shape[1]) for t in _terms(beam, measured)]
    return sums.reshape(models, *shape, 4)


def beam_scores(records: Sequence[Record], names: Sequence[str]) -> pd.DataFrame:
    """A row for each station, decomposition, band of zenith and band of clearness."""
    sums = {r.station.name: _beam_sums(r, len(names)) for r in records if r.station.components}
    if len(sums) > 1:
        sums[ALL_STATIONS] = np.sum([*sums.values()], axis=0)

    def bands(edges: Sequence[float]) -> list[tuple[str, slice]]:
        texts = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
        return [*((text, slice(k, k + 1)) for k, text in enumerate(texts)), (ALL, slice(None))]

    rows = [
        [station, name, zenith, clearness, *_figures(own[k, down, across].sum(axis=(0, 1)))]
        for station, own in sums.items()
        for k, name in enumerate(names)
        for zenith, down in bands(ZENITHS)
        for clearness, across in bands(CLEARNESSES)
    ]
    return pd.DataFrame(rows, columns=["station", "model", "zenith", "clearness", *_FIGURES])
