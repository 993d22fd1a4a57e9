"""National series: their cost, their speed beside atlite, and their agreement with it.

``python -m benchmarks.regions CUTOUT.nc`` prints the tables of docs/atlite.md.
"""

import sys
import tempfile
import warnings
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import dask
import geopandas
import numpy as np
import pandas as pd
import pyogrio
import xarray as xr

import perezfast as pf
from benchmarks.harness import Results, agree, best_times, cost, python
from benchmarks.hourly import PLANE, QUARTER, atlas, in_memory
from tests.reference.weather import grid

# Natural Earth's 177 countries, which come with GeoPandas's reader.
COUNTRIES = (
    Path(pyogrio.__file__).parent / "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"
)
ROOF, ATLITE_ROOF = pf.Fixed(35, 180), {"slope": 35, "azimuth": 180}
CSI = {"power": "huld", "losses": 0.1, "u0": 1 / 0.035, "u1": 0}
LIKE_ATLITE = {"sky": "isotropic", "pv": pf.PVSystem(**CSI, a_r=0), "wind_speed": 0}
CHOICES = {
    "atlite's models": LIKE_ATLITE,
    "With Perez's sky": LIKE_ATLITE | {"sky": "perez"},
    "And with reflection": {"pv": pf.PVSystem(**CSI), "wind_speed": 0},
    "All defaults: PVWatts, Faiman at 1 m s⁻¹, 14 % losses": {"wind_speed": 1},
}


@cache
def countries() -> geopandas.GeoSeries:
    return geopandas.read_file(COUNTRIES).set_index("name").geometry


def factors(source: object, surface: object = ROOF, **keywords: object) -> xr.DataArray:
    result = pf.hourly(source, surface, outputs="pv_yield", units="kW m-2", **keywords)
    return result["pv_yield"].compute()


def regions(results: Results) -> None:
    weather = in_memory(1, results.hours(QUARTER))
    series = partial(pf.hourly, weather, PLANE, decomposition="erbs")
    ways = {
        "From the shapefile, overlaps included": f"{COUNTRIES}:name",
        "From polygons in memory, overlaps included": countries(),
    }
    title = f"177 countries' hourly series from {len(weather['time']):,} hours of the 1° globe"
    add = results.table(f"{title}, one core", "Regions", "Time, × a monthly atlas")
    atlas(weather)
    for name, given in ways.items():
        series(regions=given)
        add(name, cost(partial(series, regions=given), partial(atlas, weather)))


def regions_memory(results: Results) -> None:
    add = results.table(
        "Peak memory of 177 countries' hourly series, from a lazy 1° globe to Zarr, two threads",
        *("Hours", "Peak MB", "× the first"),
    )
    script = (
        "import sys, perezfast as pf; from grids.make_era5_like import era5_like;"
        "pf.write(pf.hourly(era5_like(1, int(sys.argv[1])), regions=sys.argv[2]), sys.argv[3])"
    )
    peaks = []
    for hours in results.hours(888), 10 * results.hours(888):
        with tempfile.TemporaryDirectory() as folder:
            given = hours, f"{COUNTRIES}:name", Path(folder, "series.zarr")
            peaks.append(python("-c", script, *given, DASK_NUM_WORKERS="2")[1])
        add(f"{hours:,}", peaks[-1], peaks[-1] / peaks[0])


def europe(hours: int) -> xr.Dataset:
    """A made-up cutout at 0.25° in float32. Like atlite's own, it stores the sun's position."""
    from atlite.pv.solar_position import SolarPosition

    lat, lon = np.arange(35, 70.1, 0.25), np.arange(-11, 32.1, 0.25)

    def one(day: pd.Timestamp) -> xr.Dataset:
        weather = grid(day, 24, lat, lon, seed=day.day)
        light = pf.hourly(weather, decomposition="erbs", outputs=["ghi", "dhi", "ghi_extra"])
        ghi, dhi, top = (light[name].values for name in ("ghi", "dhi", "ghi_extra"))
        fields = {
            "influx_direct": (ghi - dhi, "W m**-2"),
            "influx_diffuse": (dhi, "W m**-2"),
            "influx_toa": (top, "W m**-2"),
            "albedo": (np.full_like(ghi, 0.2), "(0 - 1)"),
            "temperature": (283 + ghi / 80, "K"),
        }
        coords = {"time": weather["time_bnds"].values[:, 1], "y": lat, "x": lon}
        data = xr.Dataset(
            {k: (tuple(coords), v, {"units": u, "module": "era5"}) for k, (v, u) in fields.items()},
            coords | {"lat": ("y", lat), "lon": ("x", lon)},
            {"module": "era5", "prepared_features": ["influx", "temperature"]},
        )
        sun = SolarPosition(data, pd.Timedelta("-30min")).transpose(*coords).astype(np.float32)
        return data.assign(solar_altitude=sun["altitude"], solar_azimuth=sun["azimuth"]).compute()

    return xr.concat(map(one, pd.date_range("2021-03-01", periods=hours // 24)), "time")


def regions_beside_atlite(results: Results) -> None:
    if not find_spec("atlite"):
        return
    import atlite

    data = europe(results.hours(720))
    shapes = countries().cx[-10:31, 36:70]
    cutouts = [
        atlite.Cutout("made_up.nc", data=data.chunk(time=hours).persist()) for hours in (24, 100)
    ]
    matrix = cutouts[0].indicatormatrix(shapes).tocsr()

    def theirs(cutout: "atlite.Cutout", **where: object) -> xr.DataArray:
        return cutout.pv("CSi", dict(ATLITE_ROOF), per_unit=True, aggregate_time=None, **where)

    title = (
        f"{len(shapes)} countries' hourly PV series from a 0.25° cutout of Europe in memory "
        f"({data['albedo'].size / 1e6:.0f} million cell-steps), two threads"
    )
    add = results.table(title, "Regions", "perezfast's models", "atlite, s", "perezfast, s", "×")
    with dask.config.set(num_workers=2):
        expected = theirs(cutouts[0], matrix=matrix).transpose("time", ...)
        agree("atlite", factors(data, regions=matrix, **LIKE_ATLITE), expected, 0.005)
        for name, keyword, given in ("Polygons", "shapes", shapes), ("Matrix", "matrix", matrix):
            slow = min(
                best_times(*(partial(theirs, c, **{keyword: given}) for c in cutouts), repeat=2)
            )
            for models, keywords in ("atlite's", LIKE_ATLITE), ("Defaults", {"wind_speed": 1}):
                ours = (partial(factors, c.data, regions=given, **keywords) for c in cutouts)
                fast = min(best_times(*ours))
                add(name, models, slow, fast, slow / fast)


def agreement(results: Results, path: str) -> None:
    """On a real cutout: its cells with each choice of models, and then its countries."""
    import atlite

    cutout = atlite.Cutout(path)
    theirs = cutout.pv("CSi", dict(ATLITE_ROOF), aggregate_time="mean").transpose("y", "x").values
    add = results.table(
        f"Mean capacity factors of {theirs.size} cells, where atlite's is {theirs.mean():.4f}",
        *("perezfast", "Mean factor", "Against atlite", "Largest difference in a cell"),
    )
    for name, keywords in CHOICES.items():
        ours = factors(path, **keywords).mean("time").values
        apart, most = 100 * (ours.mean() / theirs.mean() - 1), 100 * abs(ours / theirs - 1).max()
        add(name, f"{ours.mean():.4f}", f"{apart:+.2f} %", f"{most:.2f} %")

    lat = abs(cutout.data["lat"]).load()
    rule = xr.where(lat <= 25, 0.87 * lat, xr.where(lat <= 50, 0.76 * lat + 0.31, 40))
    options = [
        ({"orientation": "latitude_optimal"}, {"surface": pf.Fixed(rule)}),
        ({"tracking": "horizontal"}, {"surface": pf.SingleAxis(backtrack=False)}),
        ({"tracking": "tilted_horizontal"}, {"surface": pf.SingleAxis(35, backtrack=False)}),
        ({"tracking": "vertical"}, {"surface": pf.VerticalAxis(35)}),
        ({"tracking": "dual"}, {"surface": pf.DualAxis()}),
        ({"trigon_model": "other"}, {"sky": "reindl"}),
        ({"panel": "CdTe"}, {"pv": pf.PVSystem(**CSI, a_r=0, cell_type="cdte")}),
    ]
    add = results.table("One option changed in both", "atlite's option", "Mean, against atlite")
    for option, keywords in options:
        usual = {"panel": "CSi", "orientation": dict(ATLITE_ROOF), "aggregate_time": "mean"}
        ratio = factors(path, **LIKE_ATLITE | keywords).mean() / cutout.pv(**usual | option).mean()
        add(option, f"{100 * (float(ratio) - 1):+.2f} %")

    shapes = countries()[cutout.indicatormatrix(countries()).sum(axis=1).A1 > 1]
    theirs = cutout.pv("CSi", dict(ATLITE_ROOF), shapes=shapes, per_unit=True, aggregate_time=None)
    add = results.table(
        "Hourly series with atlite's models",
        *("Region", "Given as", "Mean, against atlite", "Largest difference, of the peak"),
    )
    ways = {"atlite's matrix": (cutout.indicatormatrix(shapes), shapes.index), "Polygons": shapes}
    for way, given in ways.items():
        series = factors(path, regions=given, **LIKE_ATLITE)
        for name in shapes.index:
            ours, expected = series.sel(region=name).values, theirs.sel(name=name).values
            apart = 100 * (ours.mean() / expected.mean() - 1)
            most = 100 * abs(ours - expected).max() / expected.max()
            add(name, way, f"{apart:+.2f} %", f"{most:.2f} %")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        agreement(Results(1), sys.argv[1])
