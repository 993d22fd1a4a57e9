"""The results as the tables and the chart of docs/benchmarks.md."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.harness import ROOT, Results, figure

PAGE, CHART = ROOT / "docs" / "benchmarks.md", ROOT / "docs" / "speed.png"
START, END = "<!-- measured -->", "<!-- end of measured -->"


def _hardware() -> str:
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    name = platform.processor() or platform.machine()
    with suppress(OSError, TypeError):
        name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    vectors = "AVX-512" if get_host_cpu_features().get("avx512f") else "no AVX-512"
    versions = [f"Python {platform.python_version()}"]
    for package in "numba", "numpy", "xarray", "dask", "pvlib", "atlite", "gsee", "NREL-PySAM":
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    machine = (
        f"{name} ({get_host_cpu_name()}, {vectors}), {os.cpu_count()} cores, {platform.system()}"
    )
    return f"Measured on {machine}, with {', '.join(versions)}."


def _table(title: str, rows: list[list[str]]) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _chart(rates: dict[str, float]) -> None:
    from matplotlib.figure import Figure

    names = sorted(rates, key=rates.get)
    values = [rates[name] / 1e6 for name in names]
    colours = ["#d9730d" if "perezfast" in name else "#8d99a6" for name in names]
    chart = Figure((8, 0.36 * len(names) + 1.1), layout="constrained")
    axes = chart.subplots()
    axes.bar_label(axes.barh(names, values, color=colours), list(map(figure, values)), padding=3)
    axes.set(xscale="log", xlabel="Million cell-steps a second (logarithmic)")
    axes.set(xlim=(min(values) / 2, max(values) * 2.5), title="An hourly 1° grid to a tilted plane")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    chart.savefig(CHART, dpi=110)


def write(parts: list[Results]) -> None:
    """Replace the measured part of the page, and the chart."""
    tables = {title: rows for part in parts for title, rows in part.tables.items()}
    text = "\n\n".join([START, _hardware(), *(_table(*item) for item in tables.items()), END])
    page = PAGE.read_text("utf-8")
    PAGE.write_text(page[: page.index(START)] + text + page.partition(END)[2], "utf-8")
    _chart({name: rate for part in parts for name, rate in part.rates.items()})
