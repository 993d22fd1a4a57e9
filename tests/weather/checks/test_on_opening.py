"""The look at a sample against the sun."""

import numpy as np
import pandas as pd
import pytest

import perezfast as pf
from tests.weather.made import hours, light, months, strict

pytestmark = strict


def site(lat=40.0, lon=-105.0, ahead=0, start="2020-04-01"):
    """Ten days of hour-ending means, by a clock that is some hours ahead of UTC."""
    ghi = light(hours(start, 240), [lat], [lon])
    return pd.DataFrame(
        {"ghi": ghi.values.ravel()}, ghi.indexes["time"] + pd.Timedelta(hours=ahead)
    )


@pytest.mark.parametrize("lat", [-89.0, -34.0, 0.0, 52.0, 78.0])
@pytest.mark.parametrize("start", ["2020-03-15", "2020-06-15", "2020-12-15"])
def test_right_input_passes(lat, start):
    weather = pf.open_weather(site(lat, 170, start=start), lat=lat, lon=170, label="end")
    assert "warning" not in weather.attrs["perezfast_reading"]


@pytest.mark.parametrize(
    ("frame", "keywords", "fix"),
    [
        (site(), {"label": "start"}, "label='end'"),
        (site(), {"label": "center"}, "label='end'"),
        (site(ahead=-1), {}, "label='start' or tz='-01:00'"),
        (site(ahead=-7), {}, r"tz='-07:00'"),
        (site(ahead=5.5), {}, r"tz='\+05:30'"),
        (site(), {"lon": 105}, "sign of lon"),
        (site() / 1000, {}, "units="),
        (site() * 3600, {}, "units="),
        (site() * 3.6, {}, "units="),
    ],
)
def test_the_keyword_is_suggested(frame, keywords, fix):
    with pytest.warns(pf.InputWarning, match=fix):
        pf.open_weather(frame, **{"lat": 40, "lon": -105, "label": "end"} | keywords)


def test_the_suggested_zone_is_right():
    ours = pf.open_weather(site(ahead=-7), lat=40, lon=-105, label="end", tz="-07:00")
    assert (ours.indexes["time"] == site().index).all()


def test_seasons_of_the_other_hemisphere():
    summer = 130 - 110 * np.cos(np.arange(12) * np.pi / 6)[:, None, None]
    pf.open_weather(months([55.0], [0.0], summer))
    with pytest.warns(pf.InputWarning, match="other hemisphere"):
        pf.open_weather(months([-55.0], [0.0], summer))
