"""``perezfast atlas`` on the globe at 1°, from the command line."""

import os
import tempfile
import time
from pathlib import Path

import xarray as xr

from benchmarks.harness import Results, agree, python

SSE = Path(os.environ.get("PEREZFAST_TEST_DATA", ""), "grids", "sse_22yr_swv_dwn.gz")


def atlas(results: Results) -> None:
    """NASA's own globe where PEREZFAST_TEST_DATA has it, and the bundled grid."""
    title = "The atlas at 1°: four methods, from the command line, warm"
    add = results.table(title, "Input", "Cells", "s", "Peak MB", "atlas.nc, MB", "Page, MB")
    inputs = {"NASA SSE": [SSE.resolve()]} if SSE.exists() else {}
    for name, source in (inputs | {"Bundled grid": []}).items():
        with tempfile.TemporaryDirectory() as work:
            folder, runs = Path(work, "atlas"), []
            box = f"--bbox=-180,{-90 * results.scale},180,{90 * results.scale}"
            command = "-m", "perezfast", "atlas", *source, box, "-o", folder, "--overwrite"
            # The first run compiles the kernels and Python's bytecode.
            warm = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(Path(work, "code"))}
            for _ in range(3):
                start = time.perf_counter()
                _, peak = python(*command, **warm)
                runs.append((time.perf_counter() - start, peak))
            with xr.open_dataset(folder / "atlas.nc") as stored:
                flat = stored["poa_global"].sel({"method": "perezfast", "surface": 0})
                agree("The flat plane", flat.fillna(0), stored["ghi"].fillna(0), 0.01)
                cells = int(stored["ghi"].notnull().any("month").sum())
            sizes = [(folder / file).stat().st_size / 1e6 for file in ("atlas.nc", "index.html")]
            seconds, peaks = zip(*runs[1:], strict=True)
            add(name, f"{cells:,}", min(seconds), max(peaks), *sizes)
