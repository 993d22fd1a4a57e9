"""Records that leave out the night, as some loggers and most filtered tables do."""

import numpy as np
import xarray as xr

from perezfast.weather.checks.sampling import Sample
from perezfast.weather.providers.variables import PLANE
from perezfast.weather.space.coordinates import Place
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps, spacing_of

_DUSK = 100.0  # W m-2 above the atmosphere, which a sun 4° high gives. Little of it arrives
_CELLS = 16  # along each side, which are enough to find the brightest
_MOST_VALUES = 200_000_000


def with_nights(weather: xr.Dataset) -> xr.Dataset:
    """Opened weather with a step of no radiation wherever a step is absent only for being dark.

    Means and totals need these. The other variables keep their last values through them.
    """
    steps = Steps.of(weather)
    step = spacing_of(steps.stamps) if steps.calendar and steps.kind == "hourly" else None
    if not step or DAY % step or step >= DAY // 2 or not np.isin(steps.lengths, (0, step)).all():
        return weather
    if not (np.diff(steps.stamps) > step).any() or (np.diff(steps.stamps) % step).any():
        return weather
    if (added := _dark_steps(steps, step, Place.of(weather))) is None:
        return weather
    stamps = np.sort(np.concatenate([steps.stamps, added]))
    before = (np.searchsorted(steps.stamps, stamps, "right") - 1).clip(0)
    bounds = steps.bounds[before] + (stamps - steps.stamps[before])[:, None]
    filled = weather.isel(time=before).assign_coords(Steps(stamps, bounds, steps.calendar).coords())
    is_given = xr.Variable("time", steps.stamps[before] == stamps)
    for name, field in filled.data_vars.items():
        if name in ("ghi", "dni", "dhi") or PLANE.fullmatch(str(name)):
            variable = field.variable
            # A cell that is missing throughout, such as the sea's, stays so.
            dark = variable * np.float32(0) if variable.ndim > 1 else np.float32(0)
            filled[name] = variable.copy(data=variable.where(is_given, dark).data)
    return filled


def _dark_steps(steps: Steps, step: int, place: Place) -> np.ndarray | None:
    """The stamps to add, from the start of the first day to the end of the last."""
    lead = int(steps.middles[0] % DAY // step)
    trail = int((DAY - 1 - steps.middles[-1] % DAY) // step)
    slots = (steps.stamps - steps.stamps[0]) // step + lead
    count = int(slots[-1]) + trail + 1
    spread = {
        dim: np.unique(np.linspace(0, place.sizes[dim] - 1, _CELLS).astype(int))
        for dim in place.spatial
    }
    lat, lon = (np.ravel(each) for each in place.isel(spread).points())
    if count * lat.size > _MOST_VALUES or count > 20 * slots.size:
        return None
    stamps = steps.stamps[0] + (np.arange(count) - lead) * step
    every = Steps(stamps, stamps[:, None] + (steps.bounds[0] - steps.stamps[0]), steps.calendar)
    parts = np.array_split(np.arange(count), count * lat.size // 1_000_000 + 1)
    tops = [Sample(np.empty(0), every[part], lat, lon).ceiling(points=2) for part in parts]
    top = np.concatenate([each.max(axis=1) for each in tops])
    is_absent = np.ones(count, bool)
    is_absent[slots] = False
    inside = slice(lead, count - trail)
    by_night, by_day = is_absent[inside][top[inside] == 0], is_absent[inside][top[inside] >= _DUSK]
    is_nightless = by_night.size and by_night.mean() > 0.8
    # Where day and night are both patchy, to fill the nights alone would darken the mean.
    if not is_nightless and (by_day.any() or not by_night.any()):
        return None
    is_dark = is_absent & (top < _DUSK)
    # A day that is absent altogether has no night either.
    days = (every.middles + round(float(lon[0]) * DAY / 360)) // DAY
    is_dark &= np.isin(days, days[slots]) | ~np.isin(days, days[top >= _DUSK]) | (not by_day.any())
    if not is_nightless:
        is_dark[:lead] = is_dark[count - trail :] = False
    # Only the darkness next to the record, and not that beyond the daylight which it lacks.
    is_dark[:lead] &= np.logical_and.accumulate(is_dark[:lead][::-1])[::-1]
    is_dark[count - trail :] &= np.logical_and.accumulate(is_dark[count - trail :])
    return stamps[is_dark] if is_dark.any() else None
