"""Time perezfast beside its peers. A whole run rewrites the figures in docs/benchmarks.md."""

import argparse
import json
import os
import warnings
from dataclasses import asdict
from importlib import import_module

# "One core" holds for NumPy too, and a BLAS pinned to an old processor would slow the peers.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
for name in "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE":
    os.environ.pop(name, None)

WORKLOADS = {
    "hourly": "headline options models site",
    "engine": "release audit search",
    "monthly": "monthly fit",
    "atlas": "atlas",
    "files": "files grib datasets opening memory grib_memory start",
    "tables": "tables long_table",
    "remote": "remote remote_memory",
    "regions": "regions regions_beside_atlite regions_memory",
    "terrain": "horizons maps memory bins",
}


def main() -> None:
    from benchmarks import report
    from benchmarks.harness import ROOT, Results

    names = [f"{module}.{name}" for module, each in WORKLOADS.items() for name in each.split()]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=names, metavar="PART", help=f"of {', '.join(names)}"
    )
    parser.add_argument("--quick", action="store_true", help="a tenth of the data; keep nothing")
    parser.add_argument("--resume", action="store_true", help="run only the parts not yet kept")
    given = parser.parse_args()

    kept = {name: ROOT / "build" / "benchmark-results" / f"{name}.json" for name in names}
    for name in given.only or names:
        if given.resume and kept[name].exists():
            continue
        module, function = name.split(".")
        results = Results(0.1 if given.quick else 1)
        with warnings.catch_warnings(action="ignore"):  # the peers' own
            getattr(import_module(f"benchmarks.{module}"), function)(results)
        if not given.quick:
            kept[name].parent.mkdir(parents=True, exist_ok=True)
            kept[name].write_text(json.dumps(asdict(results)))
    if not (given.only or given.quick):
        report.write([Results(**json.loads(path.read_text())) for path in kept.values()])


if __name__ == "__main__":
    main()
