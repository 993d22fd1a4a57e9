"""Fit the correction for haze, and score it leaving each site out.

    python benchmarks/monthly_haze.py DATA WHEELS

The correction has two constants, and the rest of the method stays as it is. They are fitted to the
DNI of the stations in ``monthly_accuracy.py`` and of its TMY3 years, which are modelled and weigh
half. It prints ``perezfast.jobs.models.distribution.HAZE``.
"""

import sys
from collections.abc import Sequence
from functools import cache
from itertools import chain, product
from pathlib import Path

import numpy as np
import pandas as pd
from monthly_accuracy import CLIMATES, TEN, scores, show
from monthly_records import MEASURED, further_sites
from monthly_sites import Site, by_month, climates, run, ten_sites, weather_of
from monthly_tuning import Problem

from perezfast.jobs.models.distribution import HAZE, Haze

TRIALS = [
    Haze(*map(float, pair)) for pair in product(np.arange(12, 23) / 100, np.arange(62, 74) / 20)
]
# Of squared errors. Two stations stand for all dusty climates; four have a doubtful diffuse sensor.
WEIGHTS = dict.fromkeys(["bauchi", "navrongo"], 2.0)
WEIGHTS |= dict.fromkeys(["jokioinen", "jyvaskyla", "sodankyla", "wuerzburg", "berlin_era5"], 0.25)
MONTHS = 0.25  # the weight of the months' errors, beside that of the year's


def _losses(job: str, sites: Sequence[Site]) -> np.ndarray:
    """The squared error in DNI, as (trial, site)."""
    problem, losses = Problem(job, sites, np.ones(len(sites))), []
    for HAZE[job] in TRIALS:
        found = problem.table(turbidity=True)["dni"]
        misses = [
            (by_month(found[k]) - site.months["dni"]) / site.months["dni"].mean()
            for k, site in enumerate(sites)
        ]
        losses.append([miss.mean() ** 2 + MONTHS * (miss**2).mean() for miss in misses])
    return np.array(losses)


def main(data: Path, wheels: Path) -> None:
    ten = ten_sites(data)
    groups = {TEN: ten, CLIMATES: climates(data)} | further_sites(wheels, ten)
    modelled = [group for group in groups if group.startswith("TMY3")]
    sites = list(chain(*(groups[group] for group in (TEN, CLIMATES, MEASURED, *modelled))))
    weights = np.array([WEIGHTS.get(site.name, 1.0) for site in sites])
    weights[len(sites) - sum(len(groups[group]) for group in modelled) :] = 0.25
    groups["ten and eleven"] = groups[TEN] + groups[CLIMATES]
    weather = cache(lambda name, job: weather_of(named[name], job))
    named = {site.name: site for site in chain(*groups.values())}

    rows, by_site = {}, {site.name: {} for site in groups["ten and eleven"]}
    for job in HAZE:
        losses = _losses(job, sites) * weights
        best = TRIALS[losses.sum(axis=1).argmin()]
        print(job, best, flush=True)
        others = losses.sum(axis=1, keepdims=True) - losses
        without = {site.name: TRIALS[k] for site, k in zip(sites, others.argmin(0), strict=True)}
        for case, turbidity in (("no haze", False), ("site left out", True)):
            tables: dict[str, pd.DataFrame] = {}
            for name in named:
                HAZE[job] = without.get(name, best)
                tables[name] = run(job, weather(name, job), turbidity=turbidity)
            for group, members in groups.items():
                found = [tables[site.name] for site in members]
                rows[f"{job}, {group}, {case}"] = scores(members, found)
            for name, row in by_site.items():
                row[f"{job}, {case}"] = scores([named[name]], [tables[name]])["year dni"]
    show("Error, %", dict(sorted(rows.items())))
    show("Error of the year's DNI, %", by_site)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__)
