import json

import numpy as np
import pytest

from perezfast.errors import InputError
from perezfast.topography.profiles import read_profile

NORTH, SOUTH = np.array(47.0), np.array(-33.0)
HEIGHTS = [1.5, 2.5, 20.5, 4.5, 5.5, 6.5, 7.5, 8.5]  # from north, with the mountain in the east
FROM_SOUTH = [(azimuth, HEIGHTS[k % 8]) for k, azimuth in enumerate(range(-180, 181, 45))]


def lines(rows, between=" "):
    return "".join(between.join(map(str, np.atleast_1d(row))) + "\n" for row in rows)


PVGIS = (
    "Latitude (deg.): 47.000\nLongitude (deg.): 9.000\n\n"
    "A\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\t\tA_sun(s)\t\tH_sun(s)\n"
    + lines([(*row, -180, 0, -180, 0) for row in FROM_SOUTH], "\t\t")
    + "\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\nH_hor: Horizon height (degree)\n"
)
JSON = {"outputs": {"horizon_profile": [{"A": a, "H_hor": h} for a, h in FROM_SOUTH]}}
FROM_NORTH = list(zip(range(0, 360, 45), HEIGHTS, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(name, text, zero=None, lat=NORTH):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_profile(tmp_path / name, zero, lat).tolist()

    return read


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("user.txt", lines(HEIGHTS)),
        ("user.txt", lines(HEIGHTS).replace(".", ",")),
        ("user.txt", lines([HEIGHTS], ",")),
        ("pvgis.csv", PVGIS),
        ("mixed.hor", lines(FROM_SOUTH).replace(".", ",").replace(",0 ", ".0\t")),
        ("pvgis.json", json.dumps(JSON)),
        ("pvlib.csv", "horizon_azimuth,horizon_elevation\n" + lines(FROM_NORTH, ",")),
        (
            "noted.csv",
            "note,horizon_azimuth,horizon_elevation\n,deg,deg\n"
            + lines([("ok", *row) for row in FROM_NORTH], ","),
        ),
        ("site.hor", "# the valley\n" + lines(FROM_SOUTH)),
        ("SITE.HOR", "\ufeffThe valley\r\n" + lines(FROM_SOUTH[::-1], ";").replace(".", ",")),
    ],
)
def test_each_format_puts_the_mountain_in_the_east(read, name, text):
    assert read(name, text) == HEIGHTS


def test_azimuths_with_no_stated_zero_are_asked_about(read):
    with pytest.raises(InputError, match="does not say where") as caught:
        read("survey.csv", lines(FROM_NORTH, ","))
    assert "horizon_zero" in caught.value.keywords
    assert read("survey.csv", lines(FROM_NORTH, ","), "north") == HEIGHTS


def test_pvsyst_south_of_the_equator(read):
    with pytest.raises(InputError, match="south of the equator"):
        read("site.hor", lines(FROM_SOUTH), lat=SOUTH)
    assert read("site.hor", lines(FROM_SOUTH), "south", SOUTH) == HEIGHTS
    facing_north = read("site.hor", lines(FROM_SOUTH), "equator", SOUTH)
    assert facing_north[::2] == [5.5, 20.5, 1.5, 7.5]  # east stays east


def test_uneven_azimuths_are_joined_by_lines(read):
    found = read("site.hor", lines([(-120, 0), (-20, 10), (0, 30), (120, 0)]))
    assert np.interp([110, 170, 240, 330], np.arange(360), found) == pytest.approx([5, 20, 15, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no horizon|empty"),
        ("1\n2\nnan\n4\n", "line 3"),
        ("1\n#DIV/0!\n3\n", "line 2"),
        ("1.5*\n2\n3\n", "line 1"),
        ("10\n95\n", "a height of 95"),
        ("-90 5\n0 6 7\n90 8\n", "line 2"),
        ("-10 5\n0 6\n10 8\n", "span only 20"),
        ("{}", "not the JSON"),
    ],
)
def test_bad_files(read, text, words):
    with pytest.raises(InputError, match=words):
        read("bad.hor", text)


def test_real_files(real_file):
    golden = read_profile(real_file("terrain/pvgis_golden.txt"), None, NORTH)
    np.testing.assert_array_equal(golden, np.loadtxt(real_file("terrain/pvgis_golden.txt")))
    albuquerque = read_profile(real_file("terrain/pvgis_albuquerque.csv"), None, NORTH)
    assert albuquerque[12] > 10 > albuquerque[36]  # the Sandia Mountains lie to the east
    totalp = read_profile(real_file("terrain/totalp_every_5deg.hor"), None, NORTH)
    from_south, heights = np.loadtxt(real_file("terrain/totalp_every_5deg.hor")).T
    assert abs(totalp.argmax() - 180 - from_south[heights.argmax()]) < 1
