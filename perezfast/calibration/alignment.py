"""Whether a station's clock and its planes' azimuths agree with its light.

The default model is run on a sample with the sun moved in time, and with each plane turned.
"""

import warnings

import numpy as np
import xarray as xr

from perezfast.calibration.stations import Station
from perezfast.calibration.sun_and_sky import default_model
from perezfast.errors import InputWarning, Keyword, Message
from perezfast.jobs.execution.timeline import step_numbers
from perezfast.jobs.job import SOLAR_CONSTANT
from perezfast.jobs.models.planes import Plane
from perezfast.weather.time.steps import Steps

_MINUTES = np.r_[5:31:5, 45, 60:181:30, 240:721:60]
_SHIFTS = np.r_[0, _MINUTES, -_MINUTES]
_TURNS = np.arange(0, 360, 5)
# A model's own errors can be traded for a few minutes or degrees, so small gains prove nothing.
_LEAST_MINUTES, _LEAST_DEGREES, _LEAST_GAIN = 10, 10, 0.25
_LEAST_ERROR, _LEAST_VALUES = 3.0, 30


def _errors(
    sample: xr.Dataset,
    targets: dict[str, tuple[float, float]],
    minutes: np.ndarray,
    turns: np.ndarray,
) -> np.ndarray:
    """Mean absolute errors as (target, trial), where each trial has its shift and its turn."""
    minutes, turns = np.broadcast_arrays(minutes, turns)
    # To the sun, a later time is a place further east.
    lon = xr.Variable("trial", sample["lon"].item() + minutes / 4)
    trials = sample.assign(ghi=sample["ghi"].expand_dims(trial=len(lon), axis=1))
    planes = [Plane(tilt, lon.copy(data=azimuth + turns)) for tilt, azimuth in targets.values()]
    numbers = step_numbers(Steps.of(sample), 1, SOLAR_CONSTANT)
    modelled = default_model(trials.assign_coords(lon=lon), numbers, planes).swapaxes(1, 2)
    measured = np.stack([sample[name].values for name in targets])
    errors = np.minimum(abs(modelled - measured[:, None]), 300)  # a spike is no evidence
    known = np.isfinite(errors)
    counts = known.sum(axis=2)
    return np.where(known, errors, 0).sum(axis=2) / np.where(counts < _LEAST_VALUES, np.inf, counts)


def _is_better(error: float, before: float) -> bool:
    return before > _LEAST_ERROR and error < (1 - _LEAST_GAIN) * before


def _findings(station: Station, sample: xr.Dataset) -> list[str]:
    targets = dict(zip(station.planes, map(tuple, station.angles.tolist()), strict=True))
    if len(station.components) == 2:
        targets["ghi"] = (0.0, 180.0)  # the components close only under the right sun
    if not targets or sample.sizes["time"] < _LEAST_VALUES:
        return []
    by_shift = _errors(sample, targets, _SHIFTS, np.array(0)).mean(axis=0)
    shift = int(_SHIFTS[by_shift.argmin()])
    shifted = abs(shift) >= _LEAST_MINUTES and _is_better(by_shift.min(), by_shift[0])

    def turned(minutes: int) -> tuple[list[str], float]:
        found, left = [], []
        errors = _errors(sample, targets, np.array(minutes), _TURNS)
        for (name, (_, azimuth)), row in zip(targets.items(), errors, strict=True):
            turn = int(_TURNS[row.argmin()])
            wrong = min(turn, 360 - turn) >= _LEAST_DEGREES and _is_better(row.min(), row[0])
            left.append(row.min() if wrong else row[0])
            if wrong:
                found.append(
                    f"{name} fits an azimuth of {(azimuth + turn) % 360:g} better (mean error "
                    f"{row.min():.0f} W m-2, not {row[0]:.0f}): check it; north is 0 and east is 90"
                )
        return found, float(np.mean(left))

    found, left = turned(0)
    if shifted:
        # One plane that is turned looks much like a wrong clock.
        also, left_shifted = turned(shift)
        if left_shifted < left or not found:
            when = f"{abs(shift)} minutes {'later' if shift > 0 else 'earlier'}"
            return [
                Message(
                    f"the irradiance fits the sun {when} than the time stamps say (mean error "
                    f"{by_shift.min():.0f} W m-2, not {by_shift[0]:.0f}): check ",
                    Message(", ").join_parts([*map(Keyword, ("label", "tz", "lon"))]),
                    " and the logger's clock",
                ),
                *also,
            ]
    return found


def check_alignment(station: Station, sample: xr.Dataset) -> None:
    """Warn of a time shift or a wrong azimuth. ``sample`` holds some steps, as they were read."""
    lit = sample.isel(time=np.flatnonzero(sample["ghi"].values > 20))
    for finding in _findings(station, lit):
        warnings.warn(InputWarning(f"{station.name}: ", finding), stacklevel=2)
