"""Long logs as CSV, beside what pandas takes to parse them and no more."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

import perezfast as pf
from benchmarks.harness import Results, agree, best_times, python

SITE = {"lat": 48, "lon": 12, "label": "end", "tz": "UTC"}
# The separator, the decimal mark and the form of the time stamps.
LAYOUTS = {
    "ISO dates, commas": (",", ".", "%Y-%m-%d %H:%M:%S"),
    "Day first, semicolons, decimal commas": (";", ",", "%d.%m.%Y %H:%M"),
}


def _minutes(hours: int) -> pd.DataFrame:
    ends = pd.date_range("2011-01-01 00:01", periods=60 * hours, freq="min", name="time")
    sun = pvlib.solarposition.ephemeris(ends - pd.Timedelta("30s"), SITE["lat"], SITE["lon"])
    up = np.cos(np.radians(sun["zenith"].to_numpy())).clip(0)
    chance = np.random.default_rng(0).random((2, up.size))
    dni, dhi = 950 * up**0.3 * chance[0], 150 * up**0.7
    columns = {"ghi": dni * up + dhi, "dni": dni, "dhi": dhi, "temp_air": 20 * chance[1]}
    return pd.DataFrame(columns, ends).round(1)


def _pandas(path: Path, separator: str, decimal: str, form: str) -> pd.DataFrame:
    table = pd.read_csv(path, sep=separator, decimal=decimal)
    return table.set_index(pd.to_datetime(table.pop("time"), format=form))


def _ours(path: Path) -> np.ndarray:
    return pf.open_weather(path, **SITE)["ghi"].values


def tables(results: Results) -> None:
    add = results.table(
        "A year of minutes as CSV, in seconds",
        *("Layout", "read_csv and to_datetime", "open_weather", "× pandas's time"),
    )
    log = _minutes(results.hours(8760))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, (separator, decimal, form) in LAYOUTS.items():
            log.to_csv(path, sep=separator, decimal=decimal, date_format=form)
            agree(name, _ours(path), log["ghi"], 1e-3, share=1)
            theirs, ours = best_times(
                partial(_pandas, path, separator, decimal, form), partial(_ours, path)
            )
            add(name, theirs, ours, ours / theirs)


def long_table(results: Results) -> None:
    add = results.table("Ten years of minutes as CSV", "File, MB", "Seconds", "Peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        _minutes(results.hours(87660)).to_csv(path)
        seconds, peak = python(
            "-c",
            "import sys, time; from perezfast import open_weather; start = time.perf_counter();"
            f"open_weather(sys.argv[1], **{SITE}).load(); print(time.perf_counter() - start)",
            path,
        )
        add(path.stat().st_size / 1e6, float(seconds.splitlines()[-1]), peak)
