"""Score the monthly and daily jobs against the hourly job on the same records.

    python benchmarks/monthly_accuracy.py DATA          the 21 sites
    python benchmarks/monthly_accuracy.py DATA WHEELS   those, and the further records
    python benchmarks/monthly_accuracy.py FILE ...      any records with DNI or DHI

Each hourly record is averaged to days and to months, and these go through the jobs. The truth is
the hourly job, with Perez's sky on the record's own components.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from monthly_records import further_sites
from monthly_sites import SURFACES, Site, climates, errors, other_sites, run, ten_sites, weather_of

TEN, CLIMATES = "ten sites", "eleven stations"
# The job, the input's variables and the method.
CASES = {
    "monthly, sse": ("monthly", ["ghi"], "sse"),
    "monthly, sse, with dhi": ("monthly", ["ghi", "dhi"], "sse"),
    "monthly": ("monthly", ["ghi"], "distribution"),
    "monthly, with dhi": ("monthly", ["ghi", "dhi"], "distribution"),
    "monthly, with dni": ("monthly", ["ghi", "dni"], "distribution"),
    "monthly, with both": ("monthly", ["ghi", "dni", "dhi"], "distribution"),
    "daily, sse": ("daily", ["ghi"], "sse"),
    "daily": ("daily", ["ghi"], "distribution"),
    "daily, with dhi": ("daily", ["ghi", "dhi"], "distribution"),
}


def _rms(values: pd.DataFrame) -> pd.Series:
    return (values**2).mean() ** 0.5


def scores(sites: Sequence[Site], tables: Sequence[pd.DataFrame]) -> dict[str, float]:
    """Percentages: the RMS of all months' errors, and the sites' mean errors over the year."""
    months, years = zip(*map(errors, sites, tables), strict=True)
    pooled, annual = pd.concat(months), pd.DataFrame(years)
    found = {name: _rms(pooled)[name] for name in (*SURFACES, "dni", "dhi") if name in pooled}
    for name in ("40°", "dni"):
        found |= {f"year {name}": annual[name].mean(), f"|year {name}|": annual[name].abs().mean()}
    return {name: 100 * value for name, value in found.items()}


def show(title: str, rows: dict[str, dict[str, float]]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).T.to_string(float_format='{:.2f}'.format)}")


def report(title: str, sites: Sequence[Site]) -> None:
    results = {
        case: [run(job, weather_of(site, job, given), method=method) for site in sites]
        for case, (job, given, method) in CASES.items()
    }
    count = sum(len(site.months) for site in sites)
    lost = sum(table["40°"].isna().sum() for table in results["monthly, sse"])
    print(f"\n== {title}: {len(sites)} sites, {count} months; sse gives no value in {lost}")
    show("Error, %", {case: scores(sites, tables) for case, tables in results.items()})

    by_site: dict[str, dict[str, float]] = {site.name: {"lat": site.lat} for site in sites}
    for case in ("monthly, sse", "monthly", "daily"):
        for site, table in zip(sites, results[case], strict=True):
            found = scores([site], [table])
            by_site[site.name] |= {case: found["40°"], f"year dni, {case}": found["year dni"]}
    show("Monthly RMS error at 40°, and error of the year's DNI, %", by_site)

    single_days = {}
    for case in ("daily, sse", "daily", "daily, with dhi"):
        pairs = zip(sites, results[case], strict=True)
        misses = pd.concat((table - site.days) / site.days.mean() for site, table in pairs)
        single_days[case] = dict(100 * _rms(misses)[[*SURFACES, "dni", "dhi"]])
    show("RMS error of single days, % of the site's mean", single_days)


def main(first: Path, *more: Path) -> None:
    if not first.is_dir():
        report("files", other_sites([first, *more]))
        return
    ten = ten_sites(first)
    stations = {TEN: ten, CLIMATES: climates(first)}
    for title, sites in (stations | (further_sites(more[0], ten) if more else {})).items():
        report(title, sites)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if sys.argv[1:] else sys.exit(__doc__)
