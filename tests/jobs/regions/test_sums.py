"""Regional sums made in the pass, against the same sums of the gridded result."""

import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import perezfast as pf
from perezfast.jobs.regions import slabs, sweeps
from tests.reference.weather import grid, no_computing, with_values

LAT, LON = np.arange(40.0, 49), np.arange(0.0, 11)
CUTS = [{"time": 7}, {"time": 50, "lat": 4, "lon": 3}]


@pytest.fixture(scope="module")
def weather():
    weather = grid("2021-01-29", 24 * 5, LAT, LON)
    holes = np.random.default_rng(1).random(weather["ghi"].shape) < 0.05
    holes[:, 0, 0] = True
    return with_values(weather, ghi=weather["ghi"].where(~holes), temp_air=10, wind_speed=2)


@pytest.fixture(scope="module")
def matrix():
    """Three regions that overlap, and leave the northern cells out."""
    rng = np.random.default_rng(2)
    weights = rng.random((3, len(LAT), len(LON))) * (rng.random((3, len(LAT), len(LON))) < 0.5)
    weights[:, 0, 0], weights[:, 6:] = 1, 0
    return xr.DataArray(weights, {"region": list("abc"), "lat": LAT, "lon": LON})


def mean_of(field, matrix):
    return field.astype(float).weighted(matrix).mean(["lat", "lon"])


def close(ours, expected, rtol=1e-5):
    np.testing.assert_allclose(ours, expected.transpose(*ours.dims), rtol=rtol, atol=1e-4)


def test_each_step_is_the_weighted_mean_of_the_cells_with_data(weather, matrix):
    surfaces = [pf.Fixed("latitude"), pf.SingleAxis()]
    outputs = ["poa_global", "dni", "pv_yield", "epsilon", "ghi_extra"]
    cells = pf.hourly(weather, surfaces, outputs=outputs)
    result = pf.hourly(weather, surfaces, outputs=outputs, regions=matrix)
    assert result["poa_global"].dims == ("time", "surface", "region")
    assert result["region"].values.tolist() == ["a", "b", "c"]
    for name in outputs:
        close(result[name], mean_of(cells[name], matrix))
    close(result["coverage"], mean_of(cells["dni"].notnull(), matrix))


@pytest.mark.parametrize("aggregate", ["day", "month", "climatology", "all"])
def test_a_period_pools_the_cells_and_steps_with_data(weather, matrix, aggregate):
    cells = pf.hourly(weather, aggregate=aggregate)
    result = pf.hourly(weather, aggregate=aggregate, regions=matrix)
    close(result["poa_global"], mean_of(cells["poa_global"], matrix * cells["coverage"]))
    close(result["coverage"], mean_of(cells["coverage"], matrix))


@pytest.mark.parametrize("aggregate", [None, "day", "all"])
def test_chunks_and_slabs_change_no_bit(weather, matrix, aggregate, monkeypatch):
    tilt = xr.DataArray(np.where(LON == 3, np.nan, 30.0), {"lon": LON})
    keywords = {"surface": pf.Fixed(tilt), "regions": matrix, "aggregate": aggregate}
    whole = pf.hourly(weather, **keywords)
    assert whole["poa_global"].notnull().all()
    for cut in CUTS:
        with no_computing():
            lazy = pf.hourly(weather.chunk(cut), **keywords)
        xr.testing.assert_equal(lazy.compute(), whole)
    monkeypatch.setattr(slabs, "SLAB_VALUES", 20 * 11)
    for module in slabs, sweeps:
        monkeypatch.setattr(module, "SLAB_SITES", 20)
    xr.testing.assert_equal(pf.hourly(weather, **keywords), whole)


@pytest.mark.parametrize("surface", [pf.Fixed(30), pf.OptimalTilt()], ids=str)
def test_chunks_outside_every_region_are_not_read(weather, matrix, surface):
    rows = set()

    def read(block, block_id=None):
        rows.add(block_id[1])
        return block

    lazy = weather.chunk(lat=3)
    spied = da.map_blocks(read, lazy["ghi"].data, meta=lazy["ghi"].data._meta)
    pf.hourly(lazy.assign(ghi=lazy["ghi"].copy(data=spied)), surface, regions=matrix).compute()
    assert rows == {0, 1}


@pytest.mark.parametrize("cut", [None, CUTS[1]])
@pytest.mark.parametrize("period", ["year", "month"])
def test_each_cell_has_its_own_optimal_tilt(weather, matrix, cut, period):
    surface = pf.OptimalTilt(period=period)
    cells = pf.hourly(weather, surface)
    result = pf.hourly(weather.chunk(cut) if cut else weather, surface, regions=matrix)
    for name in "poa_global", "optimal_tilt":
        close(result[name], mean_of(cells[name], matrix), 1e-4)


def test_the_best_of_several_tilts_is_the_regions(weather, matrix):
    outputs = ["poa_global", "best_tilt"]
    result = pf.hourly(weather, pf.Fixed([0, 60]), outputs=outputs, aggregate="all", regions=matrix)
    assert (result["best_tilt"] == 60).all()


@pytest.mark.parametrize("keywords", [{}, {"method": "sse", "aggregate": "climatology"}])
def test_the_monthly_job(matrix, keywords):
    times = pd.date_range("2001-01-01", periods=24, freq="MS")
    ghi = (
        160
        - 110 * np.cos(times.month.to_numpy() * np.pi / 6)[:, None, None]
        - LAT[:, None] / 3
        + LON
    )
    coords = {"time": times, "lat": LAT, "lon": LON}
    source = xr.Dataset({"ghi": (tuple(coords), ghi, {"units": "W m-2"})}, coords)
    result = pf.monthly(source, regions=matrix, **keywords)
    close(result["poa_global"], mean_of(pf.monthly(source, **keywords)["poa_global"], matrix))
    np.testing.assert_allclose(result["coverage"], 1)


def test_an_ensemble_keeps_its_members(weather, matrix):
    members = xr.concat([weather["ghi"], weather["ghi"] * 0.5], "number").assign_coords(
        number=[0, 1]
    )
    ensemble = weather.assign(ghi=members.assign_attrs(units="W m-2"))
    result = pf.hourly(ensemble.chunk(number=1), regions=matrix)["poa_global"]
    assert result.dims == ("time", "number", "region")
    close(result, mean_of(pf.hourly(ensemble)["poa_global"], matrix))


PLANTS = pd.DataFrame(
    {
        "Latitude": [42.1, 42.2, 45.0, 44.9],
        "Longitude": [3.1, 2.9, 7.0, 1.2],
        "capacity_kW": [1000, 3000, 4000, 2000],
        "tilt": [10, 40, np.nan, 25],
        "azimuth": [90, np.nan, 200, 270],
    }
)


@pytest.mark.parametrize("cut", [None, CUTS[1]])
@pytest.mark.parametrize("count", [1, 4])
def test_each_plant_has_its_own_angles_and_inverter(cut, count):
    weather = with_values(grid("2021-06-01", 72, LAT, LON), temp_air=10, wind_speed=2)
    keywords = {"outputs": "pv_yield", "pv": pf.PVSystem(dc_ac_ratio=1.6)}
    expected = 0
    for lat, lon, kw, tilt, azimuth in PLANTS[:count].fillna({"azimuth": 180}).to_numpy():
        cell = weather.sel(lat=[round(lat)], lon=[round(lon)])
        surface = pf.Fixed("latitude" if np.isnan(tilt) else tilt, azimuth)
        expected += pf.hourly(cell, surface, **keywords)["pv_yield"].values.ravel() * kw / 1e6
    keywords |= {"source": weather.chunk(cut) if cut else weather, "weights": PLANTS[:count]}
    total = pf.hourly(units="MW", **keywords)
    assert (total["pv_yield"].units, total["region"].item()) == ("MW", "all")
    assert "surface_tilt" not in total["pv_yield"].attrs
    np.testing.assert_allclose(total["pv_yield"][:, 0], expected, rtol=1e-5)
    energy = pf.hourly(units="GWh", aggregate="all", **keywords)["pv_yield"]
    np.testing.assert_allclose(energy, expected.sum() / 1000, rtol=1e-5)
    daily = pf.hourly(units="MWh/day", aggregate="all", **keywords)["pv_yield"].compute()
    assert (daily.item(), daily.units) == (pytest.approx(expected.sum() / 3, 1e-5), "MW h day-1")


def test_a_single_site_is_a_region(weather):
    site = weather.isel(lat=2, lon=3)
    result = pf.hourly(site, weights=PLANTS.iloc[:2, :3])["poa_global"]
    np.testing.assert_allclose(result[:, 0], pf.hourly(site)["poa_global"], rtol=1e-6)


def test_a_total_needs_capacity_and_the_yield(weather):
    with pytest.raises(pf.InputError, match="weights="):
        pf.hourly(weather, outputs="pv_yield", units="MW")
    with pytest.raises(pf.InputError, match="pv_yield"):
        pf.hourly(weather, weights=PLANTS, units="MW")


@pytest.mark.parametrize("aggregate", [None, "day"])
def test_a_stopped_job_resumes_to_the_same_bits(weather, matrix, aggregate, tmp_path):
    fail = tmp_path / "fail"

    def read(block, block_id=None):
        if block_id[0] == 9 and fail.exists():
            raise RuntimeError("stopped")
        return block

    lazy = weather.chunk(time=10, lon=6)
    data = da.map_blocks(read, lazy["ghi"].data, meta=lazy["ghi"].data._meta, name="stoppable")
    source = lazy.assign(ghi=lazy["ghi"].copy(data=data))
    fail.touch()
    with pytest.raises(RuntimeError, match="stopped"):
        pf.write(pf.hourly(source, regions=matrix, aggregate=aggregate), tmp_path / "a.zarr")
    fail.unlink()
    result = pf.hourly(source, regions=matrix, aggregate=aggregate)
    pf.write(result, tmp_path / "a.zarr", resume=True)
    with xr.open_zarr(tmp_path / "a.zarr", consolidated=False) as stored:
        expected = pf.hourly(weather, regions=matrix, aggregate=aggregate)
        np.testing.assert_array_equal(stored["poa_global"], expected["poa_global"])
        assert stored["region"].values.tolist() == ["a", "b", "c"]
    other = pf.hourly(source, regions=matrix**2, aggregate=aggregate)
    records = (json.loads(each.attrs["perezfast_parameters"]) for each in (result, other))
    assert next(records)["regions"] != next(records)["regions"]
