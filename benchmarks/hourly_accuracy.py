"""The error of steps over an hour, and that of the optimal tilt.

    python benchmarks/hourly_accuracy.py DATA

``DATA`` is the folder that ``monthly_accuracy.py`` takes. The records are its ten sites.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from monthly_accuracy import show
from monthly_sites import filled_record, ten_paths

import perezfast as pf

PLANES = {"35° south": pf.Fixed(35, 180), "east wall": pf.Fixed(90, 90)}
TILTS = np.arange(0, 900) / 10


def _mean(weather: xr.Dataset, surface: object, period: str = "all") -> xr.Dataset:
    return pf.hourly(weather, surface, aggregate=period, albedo=0.2).load()


def _long_steps(weather: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """The error of the record's mean on each plane, against its own hours."""
    hours = pf.hourly(weather, outputs=["ghi", "dhi"]).reset_coords(drop=True)[["ghi", "dhi"]]
    middles = pd.DatetimeIndex(weather["time_bnds"].mean("bnds"))
    table = hours.to_dataframe().set_axis(middles)
    reading = {"lat": float(weather["lat"]), "lon": float(weather["lon"]), "tz": "UTC"}
    reading |= {"units": "W m-2", "label": "center"}
    for given in ["ghi"], ["ghi", "dhi"]:
        means = {}
        for step in 1, 3, 6:
            coarse = table[given].iloc[: len(table) // 6 * 6]
            groups = np.arange(len(coarse)) // step
            stamps = coarse.index.to_series().groupby(groups).mean()
            coarse = pf.open_weather(coarse.groupby(groups).mean().set_axis(stamps), **reading)
            means[step] = _mean(coarse, list(PLANES.values()))["poa_global"].values
        for step in 3, 6:
            yield f"{step} h, {' and '.join(given)}", means[step] / means[1] - 1


def _best_planes(weather: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """The error in degrees, and the share of the radiation lost, against trying every 0.1°."""
    for period, aggregate in ("year", "all"), ("month", "climatology"):
        every = _mean(weather, pf.Fixed(TILTS), aggregate)["poa_global"].transpose("surface", ...)
        tilts = _mean(weather, pf.OptimalTilt(period=period), aggregate)["optimal_tilt"].values
        nearest = np.rint(10 * tilts).astype(int).clip(max=len(TILTS) - 1)[None]
        lost = 1 - np.take_along_axis(every.values, nearest, 0)[0] / every.values.max(0)
        miss = abs(tilts - TILTS[every.values.argmax(0)])
        yield f"tilt, by {period}", np.array([miss.max(), 0, 100 * lost.max()])
    found = _mean(weather, pf.OptimalTilt("optimal"))
    near = np.arange(-15, 16) / 10
    tilt, azimuth = float(found["optimal_tilt"]), float(found["optimal_azimuth"])
    turns = np.array(np.meshgrid(near, near)).reshape(2, -1)
    every = _mean(weather, pf.Fixed(tilt + turns[0], azimuth + turns[1]))["poa_global"].values
    lost = 1 - every[len(every) // 2] / every.max()
    yield "tilt and azimuth", np.array([*abs(turns[:, every.argmax()]), 100 * lost])


def main(data: Path) -> None:
    records = [filled_record(path)[0] for path in ten_paths(data).values()]
    steps, planes = ([dict(find(r)) for r in records] for find in (_long_steps, _best_planes))
    rows = {}
    for case in steps[0]:
        errors = 100 * np.array([site[case] for site in steps])
        rows[case] = {f"{name}, mean": e.mean() for name, e in zip(PLANES, errors.T, strict=True)}
        rows[case] |= {f"{n}, worst": abs(e).max() for n, e in zip(PLANES, errors.T, strict=True)}
    show("Error of the mean, %", rows)
    worst = {case: np.max([site[case] for site in planes], axis=0) for case in planes[0]}
    print("\nLargest error\n", pd.DataFrame(worst, ["tilt", "azimuth", "% lost"]).T.round(4))


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
