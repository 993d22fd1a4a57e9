"""Each station's usable steps. The input is read once, and later passes read what was kept."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.calibration import quality
from perezfast.calibration.alignment import check_alignment
from perezfast.calibration.stations import Station
from perezfast.calibration.sun_and_sky import split_rows
from perezfast.engine import layout as at
from perezfast.errors import InputError, InputWarning
from perezfast.jobs.execution.timeline import step_numbers
from perezfast.jobs.job import SOLAR_CONSTANT
from perezfast.jobs.models.decompositions import split_for
from perezfast.kernels import normal_equations as ne
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

FOLDS = 5
"""Days are dealt into this many groups in turn, so that whole days can be held out."""
BATCH_STEPS = 250_000
IN_MEMORY_BYTES = 2**26  # beyond this, events go to a temporary file
_SAMPLE_STEPS = 3000
_SPLIT_ROWS = {ne.GHI: at.GHI, ne.DNI: at.DNI, ne.DHI: at.DHI}
_SPLIT_ROWS |= {ne.EAST: at.EAST, ne.NORTH: at.NORTH, ne.UP: at.UP}


class Rules(NamedTuple):
    """The user's choices of how steps become events."""

    decomposition: str | None
    quality: bool
    screen: bool


class Batch(NamedTuple):
    """Some events, as float32 (row, event)."""

    events: np.ndarray
    """The rows that ``normal_equations`` names."""
    planes: np.ndarray
    """The measurements, with NaN where there is none to use."""
    beams: np.ndarray
    """If decompositions are compared: the measured DNI, and then that of each."""


@dataclass
class Record:
    """A station's events."""

    station: Station
    split: str
    store: IO[bytes]
    counts: Counter[str] = field(default_factory=Counter)
    days: set[int] = field(default_factory=set)
    """The local days, from 1970, with a value on a plane."""
    _stored: list[tuple[int, int, int]] = field(default_factory=list)

    def append(self, rows: np.ndarray) -> None:
        self._stored.append((self.store.seek(0, 2), len(rows), rows.shape[1]))
        self.store.write(np.ascontiguousarray(rows).data)

    def batches(self) -> Iterator[Batch]:
        for offset, *shape in self._stored:
            rows: Any = np.empty(shape, np.float32)
            self.store.seek(offset)
            self.store.readinto(rows)  # type: ignore[attr-defined]
            yield Batch(*np.split(rows, [ne.EVENT_ROWS, ne.EVENT_ROWS + len(self.station.planes)]))


def _add_steps(
    record: Record, weather: xr.Dataset, own: slice, rules: Rules, compared: Sequence[str]
) -> None:
    """Add the steps ``own`` of ``weather``. The others are there as their neighbours."""
    station, steps = record.station, Steps.of(weather)
    numbers = step_numbers(steps, 1, SOLAR_CONSTANT)
    days = (steps.middles + round(((weather["lon"].item() + 180) % 360 - 180) * DAY / 360)) // DAY
    first_beam = ne.EVENT_ROWS + len(station.planes)
    splits = [None, *compared] if compared and station.components else []

    rows = np.empty((first_beam + len(splits), len(days)), np.float32)
    rows[[*_SPLIT_ROWS]] = split_rows(
        weather, numbers, rules.decomposition, [*_SPLIT_ROWS.values()]
    )
    rows[ne.ALBEDO], rows[ne.EXTRA] = weather["albedo"].values, numbers[:, 0, at.EXTRA]
    rows[ne.FOLD] = days % FOLDS
    for row, name in enumerate(station.planes, ne.EVENT_ROWS):
        rows[row] = weather[name].values
    for row, split in enumerate(splits, first_beam):
        as_read = split is None and "dni" in weather
        rows[row] = (
            weather["dni"].values if as_read else split_rows(weather, numbers, split, [at.DNI])[0]
        )

    measured = {name: weather[name].values[own] for name in ("ghi", *station.components)}
    keep = quality.usable_steps(rows[:, own], measured, rules.quality, record.counts)
    rows = rows[:, own].compress(keep, axis=1)
    planes = rows[ne.EVENT_ROWS : first_beam]
    quality.blank_planes(rows, planes, station.angles, rules.quality, rules.screen, record.counts)
    record.days.update(pd.unique(days[own][keep][~np.isnan(planes).all(axis=0)]).tolist())
    if keep.any():
        record.append(rows)


def _read(station: Station, store: IO[bytes], rules: Rules, compared: Sequence[str]) -> Record:
    record = Record(station, split_for(rules.decomposition, station.weather)[0], store)
    weather = station.weather.drop_vars(["temp_air", "wind_speed"], errors="ignore")
    count = weather.sizes["time"]
    sampled = np.sort(np.random.default_rng(0).choice(count, min(count, _SAMPLE_STEPS), False))
    samples = []
    for start in range(0, count, BATCH_STEPS):
        first, stop = max(start - 1, 0), start + BATCH_STEPS
        part = weather.isel(time=slice(first, stop + 1)).compute()
        _add_steps(record, part, slice(start - first, stop - first), rules, compared)
        samples.append(part.isel(time=sampled[(sampled >= start) & (sampled < stop)] - first))
    check_alignment(station, xr.concat(samples, "time", "minimal", "minimal", "override"))

    counts = record.counts
    failed = counts["limits"] + counts["closure"]
    if failed > counts["events"] / 3:
        warnings.warn(
            f"{station.name}: {failed:,} of {failed + counts['events']:,} sunlit steps break the "
            "physical limits or do not close: check the units, the times and which column is which",
            InputWarning,
            stacklevel=2,
        )
    return record


@contextmanager
def read_events(
    stations: Sequence[Station], rules: Rules, compared: Sequence[str] = ()
) -> Iterator[list[Record]]:
    """The stations' records, with the DNI of the decompositions ``compared``."""
    with tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES) as store:
        records = [_read(station, store, rules, compared) for station in stations]
        if not any(record.counts["events"] for record in records):
            counts = sum((record.counts for record in records), Counter[str]())
            removed = ", ".join(f"{name} {n:,}" for name, n in counts.items() if name != "steps")
            raise InputError(
                f"quality control leaves no step (removed: {removed}): give daytime measurements, "
                "and check their times, place and units"
            )
        yield records


def count_table(records: Sequence[Record]) -> pd.DataFrame:
    """What quality control removed, with a row for each station."""
    rows = {r.station.name: [r.counts[name] for name in quality.COUNTS] for r in records}
    return pd.DataFrame.from_dict(rows, "index", columns=[*quality.COUNTS]).rename_axis("station")
