import numpy as np
import pandas as pd
import pvlib
import pytest

from perezfast.engine import layout as at
from perezfast.engine import tiles
from perezfast.jobs.execution.program import Program
from perezfast.jobs.execution.recipe import LIGHT
from perezfast.jobs.execution.timeline import sun_numbers, weighted
from perezfast.kernels import sun
from perezfast.weather.time.calendars import DAY, Calendar, real_seconds

SITES = [(78.2, 15.6), (-0.2, -78.5), (-33.9, 18.4), (-90, 0), (52.5, 180), (10, 359.5)]


def our_sun(times, lat, lon, length=0):
    """East, north, up and the sunlit fraction, for intervals centred on ``times``."""
    rows = at.EAST, at.NORTH, at.UP, at.SUNLIT
    sums = [tiles.accumulate(row, at.GHI, 1)._replace(total=k) for k, row in enumerate(rows)]
    program = Program(sums=4, inputs=[(at.GHI, LIGHT)], setup=[sun.site()])
    program.constants = {at.LAT_DEGREES: lat, at.LON_DEGREES: lon}
    program.calls = [sun.sun(), *sums]
    seconds = Calendar().seconds(times.to_numpy())[:, None]
    numbers = weighted(sun_numbers(seconds, np.full(seconds.shape, length), 1366.1), 1)
    return program.run(numbers, None, [np.ones(len(times))], []).astype(float)


def spa(times, lat, lon):
    position = pvlib.solarposition.spa_python(times, lat, lon, delta_t=None)
    zenith, azimuth = np.radians(position[["zenith", "azimuth"]].to_numpy().T)
    return np.array([*np.sin(zenith) * [np.sin(azimuth), np.cos(azimuth)], np.cos(zenith)])


def degrees_between(a, b):
    return np.degrees(np.linalg.norm(a - b, axis=0))


@pytest.mark.parametrize(("lat", "lon"), SITES)
def test_within_a_fiftieth_of_a_degree_of_spa_from_1950_to_2100(lat, lon):
    times = pd.date_range("1950-01-01", "2101-01-01", periods=5003).round("s")
    assert degrees_between(our_sun(times, lat, lon)[:3], spa(times, lat, lon)).max() < 0.02


@pytest.mark.parametrize(("lat", "lon"), [(52.5, 13.4), (-33.9, 18.4), (64, -170)])
def test_the_sun_stands_in_the_middle_of_the_sunlit_part(lat, lon):
    hours = pd.date_range("2021-01-01 00:30", periods=300, freq="29h")
    minutes = hours.to_numpy()[:, None] + np.arange(-1770, 1800, 60) * np.timedelta64(1, "s")
    risen = spa(pd.DatetimeIndex(minutes.ravel()), lat, lon)[2].reshape(-1, 60) > 0
    lit = risen.any(axis=1)
    middles = pd.DatetimeIndex(
        [pd.DatetimeIndex(m[r]).mean() for m, r in zip(minutes[lit], risen[lit], strict=True)]
    )

    ours = our_sun(hours, lat, lon, 3600)
    assert (lit & ~risen.all(axis=1)).sum() > 10
    np.testing.assert_allclose(ours[3], risen.mean(axis=1), atol=0.02)
    assert degrees_between(ours[:3, lit], spa(middles, lat, lon)).max() < 0.1


def test_extraterrestrial_irradiance_is_pvlibs():
    times = pd.date_range("2020-01-01", "2021-12-31", freq="17h")
    seconds = Calendar().seconds(times.to_numpy())[:, None]
    ours = sun_numbers(seconds, np.zeros(seconds.shape), 1366.1)[:, 0, at.EXTRA]
    np.testing.assert_allclose(ours, pvlib.irradiance.get_extra_radiation(times), rtol=2e-7)


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("noleap", {0: "2040-01-01", 59: "2040-03-01", 364: "2040-12-31"}),
        ("360_day", {0: "2040-01-01", 180: "2040-07-02", 359: "2040-12-31"}),
    ],
)
def test_model_calendars_keep_the_season_and_the_clock(name, dates):
    calendar = Calendar(name)
    seconds = calendar.month_starts(np.array([70 * 12])) + DAY * np.array(list(dates)) + 9 * 3600
    expected = np.array([f"{date}T09" for date in dates.values()], "M8[s]")
    np.testing.assert_array_equal(real_seconds(seconds, calendar).astype("M8[s]"), expected)
