"""Fit the constants of method="distribution", and score them leaving sites out.

    python benchmarks/monthly_tuning.py DATA WHEELS

It fits the ten sites of ``monthly_accuracy.py`` and two groups of further records, which
together weigh as much as the ten, and prints ``perezfast.jobs.models.distribution.SUNSHINE``.
Then each site is scored with constants that were fitted again on all the others.
There is no correction for haze here: ``monthly_haze.py`` fits that afterwards.
"""

import sys
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from monthly_accuracy import TEN, scores, show
from monthly_records import TUNING, further_sites
from monthly_sites import ALBEDO, SURFACES, Site, means_of, run, steps_of, ten_sites, weather_of
from scipy.optimize import least_squares

import perezfast as pf
from perezfast.jobs.models.distribution import SUNSHINE, Sunshine

START = {"monthly": Sunshine(1, 2, 0, 0, 0.1, 0.6), "daily": Sunshine(1, 2, 2, 1, 0.1, 0.3)}
# For slopes: wide, since Perez's bins make the residuals rough. `low_sun` is a switch, and
# is not fitted: few days and hardly any months are brighter than a clear sky.
STEPS = {
    "monthly": Sunshine(0.03, 0.15, 0.1, 0, 0.05, 0.06),
    "daily": Sunshine(0.03, 0.15, 0.2, 0, 0.05, 0.06),
}
# Of a month's relative errors. A plane near the best tilt matters most, and the rest keep the
# light's direction honest.
PLANES = {"40°": 1, "wall": 0.15, "east": 0.1, "west": 0.1}
WEIGHTS = pd.Series(PLANES | {"dni": 0.1, "dhi": 0.06})
YEAR_DNI = 0.2  # the weight, in each month, of the site's error in DNI over its whole record
DAY_DNI = 0.02  # of each day's DNI, which monthly sums alone would let drift


class Problem:
    """All sites in one input, so that a trial of the constants is two calls of the job.

    One has GHI alone. The other has DHI too, which shows the skies apart from the beam's curve.
    """

    def __init__(self, job: str, sites: Sequence[Site], weights: Sequence[float]) -> None:
        self.job, self._weights = job, np.array(weights)
        self._cached = lru_cache(100)(self._residuals)
        self._truth = pd.concat(dict(enumerate(means_of(site, job) for site in sites)))
        self._site, times = (self._truth.index.get_level_values(k) for k in (0, 1))
        self._by_month = [self._site, 12 * times.year + times.month]
        self._true_sums = self._truth[WEIGHTS.index].groupby(self._by_month).sum()

        given = self._truth[["ghi", "dhi"]].rename_axis(["site", "time"]).to_xarray().sortby("time")
        place = {key: ("site", [getattr(site, key) for site in sites]) for key in ("lat", "lon")}
        given = given.assign_coords(steps_of(given.indexes["time"], job) | place)
        self._weather = pf.open_weather(given.transpose("time", ...), units="W m-2")
        self._rows = given.indexes["time"].get_indexer(times), self._site

    def table(self, with_dhi: bool = False, turbidity: bool = False) -> pd.DataFrame:
        """The job's result, by site and step."""
        weather = self._weather if with_dhi else self._weather.drop_vars("dhi")
        wanted = {"outputs": ["dni", "dhi", "poa_global"], "albedo": ALBEDO, "units": "W m-2"}
        wanted["turbidity"] = turbidity
        result = getattr(pf, self.job)(weather, [SURFACES[name] for name in PLANES], **wanted)
        planes = result["poa_global"].transpose("surface", ...)
        values = [array.values[self._rows] for array in (*planes, result["dni"], result["dhi"])]
        return pd.DataFrame(np.transpose(values), self._truth.index, WEIGHTS.index, float)

    def _residuals(self, curve: Sunshine) -> pd.Series:
        """Indexed by site."""
        SUNSHINE[self.job] = curve
        alone, with_dhi = self.table(), self.table(with_dhi=True)
        dni = self._truth["dni"]
        miss = (alone["dni"] - dni) / dni.groupby(level=0).transform("mean")
        sums = (table.groupby(self._by_month).sum() for table in (alone, with_dhi))
        months = [(each / self._true_sums - 1).droplevel(1) * WEIGHTS for each in sums]
        parts = [table[name] for table in months for name in table]
        parts.append(YEAR_DNI * miss.groupby(level=0).mean()[months[0].index])
        if self.job == "daily":
            parts.append(DAY_DNI * miss.droplevel(1))
        residuals = pd.concat(parts)
        return residuals * self._weights[residuals.index]

    def fitted(self, without: int | None = None) -> Sunshine:
        """The best constants for all sites but one. The search starts from round numbers."""
        start, steps = np.array(START[self.job]), np.diag(STEPS[self.job])
        steps = steps[steps.any(axis=1)]

        def curve(x: np.ndarray) -> Sunshine:
            return Sunshine(*np.round(start + x @ steps, 3).tolist())

        def residuals(x: np.ndarray) -> np.ndarray:
            found = self._cached(curve(x))
            return found[found.index != without].to_numpy()

        def slopes(x: np.ndarray) -> np.ndarray:
            return np.transpose([(residuals(x + h) - residuals(x - h)) / 2 for h in np.eye(len(x))])

        return curve(least_squares(residuals, np.zeros(len(steps)), slopes, ftol=1e-4, xtol=1e-3).x)


def main(data: Path, wheels: Path) -> None:
    ten = ten_sites(data)
    further = further_sites(wheels, ten)
    groups = {TEN: ten} | {group: further[group] for group in TUNING}
    sites = list(chain(*groups.values()))
    months = np.array([len(site.months) for site in sites])
    lighter = (months[: len(ten)].sum() / months[len(ten) :].sum()) ** 0.5
    weights = np.where(np.arange(len(sites)) < len(ten), 1, lighter)

    rows, by_site = {}, {site.name: {} for site in ten}
    for job in START:
        problem = Problem(job, sites, weights)
        print(job, problem.fitted(), flush=True)
        tables = {}
        for k, site in enumerate(sites):
            SUNSHINE[job] = problem.fitted(without=k)
            tables[site.name] = run(job, weather_of(site, job), turbidity=False)
        for site in ten:
            by_site[site.name][job] = scores([site], [tables[site.name]])["40°"]
        for group, members in (groups | {"all": sites}).items():
            rows[f"{job}, {group}"] = scores(members, [tables[site.name] for site in members])
    show("Error with the site left out, %", rows)
    show("The same at 40°, by site", by_site)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__)
