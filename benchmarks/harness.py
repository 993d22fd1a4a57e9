"""Timing, the check that answers agree, and the rows that a workload reports."""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


@dataclass
class Results:
    """Tables by title, each a header and rows of text."""

    scale: float  # of the inputs' lengths
    tables: dict[str, list[list[str]]] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)  # for the chart, in cell-steps a second

    def hours(self, full: int) -> int:
        return 24 * max(round(full * self.scale / 24), 1)

    def table(self, title: str, *header: str) -> Callable[..., None]:
        """Start a table, and return the function that adds a row to it."""
        rows = self.tables[title] = [list(header)]
        print(f"\n{title}\n  {' | '.join(header)}", flush=True)

        def add(*cells: object) -> None:
            rows.append([figure(cell) for cell in cells])
            print(f"  {' | '.join(rows[-1])}", flush=True)

        return add


def figure(value: object) -> str:
    """A number to three digits at most, which is all that a timing has."""
    if not isinstance(value, float):
        return str(value)
    return (
        f"{value:,.0f}"
        if value >= 100
        else f"{value:.1f}"
        if value >= 10
        else f"{value:.2f}"
        if value >= 0.1
        else f"{value:.3f}"
    )


def best_times(*works: Callable[[], object], repeat: int = 5) -> list[float]:
    """The least wall time of each, in seconds. They take turns, so all meet the same noise."""
    best = [np.inf] * len(works)
    for _ in range(repeat):
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def cost(work: Callable[[], object], base: Callable[[], object], repeat: int = 11) -> float:
    """The time of ``work`` over that of ``base``: the median of runs that follow each other."""
    return float(np.median([np.divide(*best_times(work, base, repeat=1)) for _ in range(repeat)]))


def agree(name: str, ours: object, theirs: object, within: float, share: float = 0.99) -> None:
    """Stop unless ``share`` of the values differ by at most ``within``."""
    errors = np.abs(np.asarray(ours, float) - np.asarray(theirs, float))
    if not (errors.size and (errors <= within).mean() >= share):
        raise SystemExit(f"{name} disagrees: {(errors <= within).mean():.1%} are within {within}")


@cache
def released(commit: str = "4831948") -> Path:
    """A folder with the package as release 0.2.0 had it. Give it to ``python`` as ``folder``."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def python(*arguments: object, folder: Path = ROOT, **environment: str) -> tuple[str, float]:
    """The output of a new Python process, and its peak resident memory in MB."""
    # Linux starts a child's peak at its parent's, so a small process goes between.
    between = (
        "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
    )
    done = subprocess.run(
        [sys.executable, "-S", "-c", between, sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        raise SystemExit(done.stdout)
    text, _, peak = done.stdout.strip().rpartition("\n")
    return text, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)
