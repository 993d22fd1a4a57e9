"""Sound weather, spoiled as users spoil it: the result is right within 2 %, or its cause is named.

Where a message advises values, following them must give the right result.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import perezfast as pf
from perezfast.errors import Keyword
from perezfast.jobs import job_for
from tests.reference.weather import cos_zenith

PLANES = pf.Fixed([0, 35], ["equator", "equator"])
HOUR = pd.Timedelta("1h")


class Case(NamedTuple):
    source: xr.Dataset
    keywords: dict
    causes: set
    """Keywords or words, one of which a report has to name."""
    truth: xr.Dataset | None = None
    """The sound input, if it is not the hourly one."""


def sound(rng):
    """Weeks of hour-ending means on a few cells, under clouds that last for hours and days."""
    lat, lon = (
        rng.uniform(-58, 58) + np.array([0, 1.0]),
        rng.uniform(-175, 175) + np.array([0, 1.0]),
    )
    start = pd.Timestamp("2019-01-01 01:00") + pd.Timedelta(days=int(rng.integers(700)))
    ends = pd.date_range(start, periods=24 * int(rng.integers(15, 45)), freq="1h")
    cos = np.mean([cos_zenith(ends - HOUR * k / 12, lat, lon).clip(0) for k in range(1, 12, 2)], 0)
    days = np.repeat(rng.normal(rng.uniform(-0.5, 1.5), 1.2, len(ends) // 24), 24)
    sunny = 1 / (1 + np.exp(-2 * (days[:, None, None] + rng.normal(0, 0.7, cos.shape))))
    clearness = 0.15 + sunny * (0.87 * np.exp(-0.1 / cos.clip(0.03)) - 0.15)
    ghi = 1361 * cos * clearness
    zenith = np.degrees(np.arccos(cos))
    dhi = pvlib.irradiance.erbs(ghi.ravel(), zenith.ravel(), 100)["dhi"].reshape(ghi.shape)
    fields = {"ghi": ghi, "dhi": dhi, "dni": (ghi - dhi) / cos.clip(1e-3)}
    coords = {"time": ends, "lat": lat, "lon": lon}
    return xr.Dataset(
        {k: (tuple(coords), v, {"units": "W m-2"}) for k, v in fields.items()}, coords
    )


def alone(field, units="W m-2"):
    return field.drop_attrs().assign_attrs(units=units).to_dataset(name="ghi")


def daily(weather, how="mean"):
    return getattr(
        weather["ghi"].assign_coords(time=weather.time - HOUR).resample(time="1D"), how
    )()


def units(weather, rng):
    in_watts = {"W m-2": 1, "kW m-2": 1000, "J m-2": 1 / 3600, "MJ m-2": 1e6 / 3600}
    in_watts |= {"kJ m-2": 1 / 3.6, "J cm-2": 1e4 / 3600}
    real, claimed = rng.choice(list(in_watts), 2, replace=False)
    source = alone(weather["ghi"] / in_watts[real], str(claimed))
    return Case(source, {"label": "end", "accumulated": "step"}, {"units"})


def units_of_a_part(weather, rng):
    name, factor = rng.choice(["dni", "dhi"]), rng.choice([1e-3, 3.6e-3, 3600])
    source = weather.assign({name: (weather[name] * factor).assign_attrs(units="W m-2")})
    return Case(source, {"label": "end"}, {"units"}, weather)


def zone(weather, rng):
    hours = rng.choice([-10, -8, -5, -3, -2, -1, 1, 2, 3, 5.5, 8, 9.5, 12])
    source = weather[["ghi"]].assign_coords(time=weather.time + pd.Timedelta(hours=hours))
    return Case(source, {"label": "end"}, {"tz"})


def label(weather, rng):
    return Case(weather[["ghi"]], {"label": str(rng.choice(["start", "center"]))}, {"label"})


def resampling(weather, rng):
    if rng.random() < 0.3:  # every third hour's total, taken for that of three
        source = alone(weather["ghi"][2::3] * 3600, "J m-2")
        keywords = {"label": "end", "accumulated": "step"}
        truth = pf.open_weather(source, **keywords, interval="1h")
        return Case(source, keywords, {"interval", "units"}, truth)
    # A sum of fluxes, or a mean of totals, keeps its units.
    field, unit = [(daily(weather, "sum"), "W m-2"), (daily(weather) * 3600, "J m-2")][
        rng.integers(2)
    ]
    truth = pf.open_weather(alone(daily(weather)))
    return Case(alone(field, unit), {}, {"units"}, truth)


def accumulation(weather, rng):
    period = int(rng.choice([6, 12, 24, 10**4]))
    totals = np.split(weather["ghi"].values * 3600, range(period, len(weather.time), period))
    running = weather["ghi"].copy(data=np.concatenate([part.cumsum(0) for part in totals]))
    return Case(alone(running, "J m-2"), {"label": "end"}, {"accumulated"})


def gaps(weather, rng):
    ghi, first = weather["ghi"].copy(), 24 * int(rng.integers(10))
    lost = slice(first, first + 24 * int(rng.integers(1, 5)))
    ghi[lost] = np.nan
    code = rng.choice([0, -9, -99, -999, -9999, 9999, 99999, 1e20, 9.97e36])
    truth = alone(ghi)
    return Case(alone(ghi.fillna(code)), {"label": "end"}, {"NaN"}, truth)


def swapped(weather, rng):
    one, other = map(str, rng.choice(["ghi", "dni", "dhi"], 2, replace=False))
    source = weather.rename({one: other, other: one})
    return Case(source, {"label": "end"}, {"variables"}, weather)


def outcome(source, keywords):
    """The mean irradiance on the planes, or None if the input is refused; and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pf.InputWarning)
        try:
            weather = pf.open_weather(source, **keywords)
            result = job_for(weather)(weather, PLANES, aggregate="all", units="W m-2")
        except pf.InputError as error:
            return None, [error.message]
    said = [each.message.message for each in caught if each.category is pf.InputWarning]
    return result["poa_global"].mean(["lat", "lon"]).values, said


def advice_in(message):
    """Each of the alternatives, as keywords."""
    choices = [{}]
    for part in message.parts:
        if part == " or ":
            choices.append({})
        elif isinstance(part, Keyword) and part.value is not ...:
            choices[-1][part.name] = part.value
    return [choice for choice in choices if choice]


def is_right(found, truth):
    return found is not None and np.allclose(found, truth, rtol=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_sound_weather_passes_in_silence(seed):
    weather = sound(np.random.default_rng(seed))
    for source, keywords in (weather, {"label": "end"}), (alone(daily(weather)), {}):
        assert not outcome(source, keywords)[1]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "spoil", [units, units_of_a_part, zone, label, resampling, accumulation, gaps, swapped]
)
def test_right_or_reported(spoil, seed):
    rng = np.random.default_rng([seed, *spoil.__name__.encode()])
    weather = sound(rng)
    source, keywords, causes, truth = spoil(weather, rng)
    truth = weather[["ghi"]] if truth is None else truth
    right, _ = outcome(truth, {} if "time_bnds" in truth.coords else {"label": "end"})
    found, said = outcome(source, keywords)
    if not said:
        assert is_right(found, right), f"silently {found}, and not {right}"
        return
    assert any(cause in said[0] for cause in causes), said
    if choices := advice_in(said[0]):
        followed = [outcome(source, keywords | choice) for choice in choices]
        assert any(is_right(found, right) and not more for found, more in followed), said
