"""The engine beside that of release 0.2.0, and the cost of the audit and of the optimal tilt."""

from functools import partial
from unittest.mock import patch

import numpy as np

import perezfast as pf
from benchmarks.harness import ROOT, Results, cost, python, released
from benchmarks.hourly import QUARTER, atlas, in_memory
from perezfast.jobs.execution import program
from perezfast.kernels import limits

# It runs on either release, and prints the rate and the mean result with each decomposition.
_RATES = """
from functools import partial
from benchmarks.harness import best_times
from benchmarks.hourly import atlas, in_memory
weather = in_memory(1, {hours})
for name in "erbs", "dirint":
    work = partial(atlas, weather, decomposition=name)
    mean = float(work()["poa_global"].mean())
    print(weather["ghi"].size / best_times(work, repeat=7)[0], mean)
"""


def release(results: Results) -> None:
    script = _RATES.format(hours=results.hours(QUARTER))
    runs = [
        [python("-c", script, folder=folder)[0].split()[-4:] for folder in (released(), ROOT)]
        for _ in range(3)
    ]
    then, now = np.array(runs, float).max(axis=0).reshape(2, 2, 2)
    np.testing.assert_allclose(now[:, 1], then[:, 1], rtol=1e-5)
    header = "Decomposition", "0.2.0", "Now", "× 0.2.0"
    add = results.table("Hourly 1° on one core, in million cell-steps/s", *header)
    for name, old, new in zip(("Erbs", "DIRINT"), then[:, 0], now[:, 0], strict=True):
        add(name, old / 1e6, new / 1e6, new / old)


def _unchecked(work: partial) -> None:
    def without_checks(calls: list, own_row: object) -> list:
        return fuse([call for call in calls if call.stage.module != limits.__name__], own_row)

    fuse = program.fuse
    with patch.object(program, "fuse", without_checks):
        work()


def audit(results: Results) -> None:
    weather = in_memory(1, results.hours(QUARTER))
    add = results.table("The audit's stages in the pass", "Decomposition", "Added time, %")
    for name in "erbs", "dirint":
        work = partial(atlas, weather, decomposition=name)
        work(), _unchecked(work)
        add(f"`{name}`", 100 * (cost(work, partial(_unchecked, work), repeat=21) - 1))


def search(results: Results) -> None:
    weather = in_memory(2, results.hours(8760))
    add = results.table("The best plane for a year, on a 2° grid", "Surface", "× one fixed plane")
    year = partial(pf.hourly, weather, aggregate="all", decomposition="erbs")
    for name, azimuth in ("OptimalTilt()", "equator"), ('OptimalTilt("optimal")', "optimal"):
        work = partial(year, pf.OptimalTilt(azimuth))
        work(), year()
        add(f"`{name}`", cost(work, year, repeat=5))
