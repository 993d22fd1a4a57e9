"""Files that are split in space."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import perezfast as pf
from tests.weather.made import era5, hours, light, named, refusal, saved, strict

pytestmark = strict
GHI = light(hours(count=48), np.arange(54.0, 49, -1), np.arange(-3.0, 3))
ERA5 = era5(GHI).merge(named(GHI / 50 + 280, "t2m", "K").rename(lat="latitude", lon="longitude"))


def tiles(source=ERA5):
    """Neighbours share a column, as downloads by area do."""
    cuts = product((slice(24), slice(24, 48)), (slice(2), slice(2, 5)), (slice(4), slice(3, 6)))
    return [source.isel(time=t, latitude=y, longitude=x) for t, y, x in cuts]


def test_tiles_in_files(tmp_path, monkeypatch):
    monkeypatch.setattr("perezfast.weather.combine.lazy_array.CHUNK_VALUES", 100)
    for number, tile in enumerate(tiles()):
        saved(tile, tmp_path / f"{number * 3 % 8}.nc")
    weather = pf.open_weather(tmp_path)
    assert_allclose(weather.ghi, GHI, rtol=1e-6)
    assert_allclose(weather.temp_air, GHI / 50 + 6.85, atol=1e-4)
    assert_allclose(
        pf.open_weather(tmp_path, bbox=(-1, 51, 1, 53)).ghi, GHI[:, 1:4, 2:5], rtol=1e-6
    )


def test_tiles_that_meet_at_the_seam_or_run_the_other_way():
    west, east = ERA5.isel(longitude=slice(3)), ERA5.isel(longitude=slice(3, 6))
    parts = west.assign_coords(longitude=west.longitude + 360), east.sortby("latitude")
    weather = pf.open_weather(parts)
    assert_allclose(weather.ghi, GHI, rtol=1e-6)
    assert_allclose(weather.lon, GHI.lon)


def test_a_missing_or_repeated_tile():
    parts = tiles(era5(GHI))
    with pytest.warns(pf.InputWarning, match="leave out 6 of 30 cells"):
        assert int(pf.open_weather(parts[:-1]).ghi.isnull().sum()) == 24 * 6
    assert "overlap" in refusal([*parts, parts[0]])
    shifted = parts[1].assign_coords(longitude=parts[1].longitude + 0.3)
    assert "different grids" in refusal([parts[0], shifted])
