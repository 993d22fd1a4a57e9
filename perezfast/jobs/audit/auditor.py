"""One job's audit: it gathers the engine's tallies, wherever they are made, and concludes."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr

from perezfast.errors import InputWarning, Message, check_choice
from perezfast.jobs.audit.record import VALUES, Record
from perezfast.jobs.audit.rules import LAPSE, THROUGHOUT, findings
from perezfast.jobs.execution.program import Tally
from perezfast.weather.checks.findings import CHECKS, DISAGREES, Finding, refusal
from perezfast.weather.time.steps import Steps

ATTRIBUTE = "perezfast_audit"
TOPIC = "perezfast-audit"  # of the events in which a cluster's workers send their tallies

_PASSES: WeakValueDictionary[str, "Pass"] = WeakValueDictionary()


class Entry(NamedTuple):
    """One chunk's sums, from the record's ``row`` on."""

    number: int
    """Of its pass."""
    chunk: tuple[int, ...]
    row: int
    sums: np.ndarray


class Audit:
    """The audit of ``weather``. With no ``check``, the one that it was opened with holds."""

    def __init__(self, weather: xr.Dataset, steps: Steps, check: str | None = None) -> None:
        self.check = check_choice(
            "check", check or weather.attrs.get("perezfast_check", "warn"), CHECKS
        )
        cells = weather.variables["ghi"].size // steps.stamps.size
        self.record = Record(steps, weather.variables["lat"], cells)
        self.listener: Callable[[Entry], None] | None = None
        """Gets each new entry. While there is one, it is for its owner to conclude."""
        self._notes = str(weather.attrs.get("perezfast_reading", "")).splitlines()
        self._passes = 0
        self._sums: dict[int, np.ndarray] = {}
        self._seen: set[tuple[int, tuple[int, ...]]] = set()
        self._values: dict[int, int] = {}
        self._said: set[str] = set()
        self._is_lazy = False
        self._lock = threading.RLock()

    def observer(self) -> "Pass":
        """For ``Program.observer``. Each program needs its own, or values would count twice."""
        self._passes += 1
        return Pass(self, self._passes)

    def clear(self) -> None:
        """Forget the tallies, before the job is computed again."""
        with self._lock:
            self._sums, self._seen, self._values = {}, set(), {}

    def add(self, entry: Entry, cells: int | None = None) -> None:
        """Count a chunk, once however often it is computed. ``cells`` are its pass's."""
        number, chunk, row, sums = entry
        with self._lock:
            if (number, chunk) in self._seen:
                return
            self._seen.add((number, chunk))
            if number not in self._sums:
                self._sums[number] = np.zeros((len(self.record.starts), VALUES + 1))
            self._sums[number][row : row + len(sums)] += sums
            self._values[number] = self._values.get(number, 0) + int(sums[:, VALUES].sum())
            if self.listener:
                self.listener(entry)
            elif self._is_lazy and self._values[number] == self._size(cells):
                try:  # the user computes the result, and this is its last chunk
                    self.conclude()
                finally:
                    self.clear()

    def _size(self, cells: int | None = None) -> int:
        return (cells or self.record.cells) * self.record.steps.stamps.size

    def conclude(self, check: str | None = None) -> dict[str, str]:
        """Warn or raise, and return the result's attributes. A lazy job has none so far."""
        with self._lock:
            if not self._values:
                self._is_lazy = True
                return {}
            values, number = max((count, number) for number, count in self._values.items())
            found = findings(self.record, self._sums[number])
        flat = [finding.message for finding in found if finding.ruled_out]
        if flat and (check or self.check) == "strict":
            raise refusal(Message("; and ").join_parts(flat))
        # What a sample showed on opening has been said, with better advice.
        is_known = any(note.endswith(DISAGREES) for note in self._notes)
        for cause, message, _ in found:
            is_quiet = cause == LAPSE or (is_known and message.endswith(THROUGHOUT))
            if not is_quiet and message not in self._said:
                self._said.add(message)
                warnings.warn(InputWarning(message), stacklevel=4)
        return {ATTRIBUTE: "\n".join(self._lines(values, found))}

    def _lines(self, values: int, found: list[Finding]) -> Iterator[str]:
        """What was seen, without the advice, whose spelling depends on who reads it."""
        whole = "all" if values == self._size() else f"{values:,} of"
        outcome = f"{len(found)} finding{'s' * (len(found) > 1)}" if found else "no finding"
        yield f"{whole} {self._size():,} values were checked against the sun: {outcome}"
        for cause, message, is_flat in found:
            grade = "ruled out" if is_flat else LAPSE if cause == LAPSE else "doubt"
            yield f"{grade}: {message.partition(': ')[0]}"
        for note in self._notes:
            if note.startswith("warning: "):
                yield note.replace("warning", "on opening", 1)


class Pass:
    """Observes one pass over the input. In another process, it is a ``Courier``."""

    def __init__(self, audit: Audit, number: int) -> None:
        self.audit, self.number, self.name = audit, number, uuid4().hex
        self.cells: int | None = None
        _PASSES[self.name] = self

    def __call__(self, tally: Tally) -> None:
        rows = self.audit.record.by_row(tally.chunk[0], tally.cells, tally.sums)
        self.audit.add(Entry(self.number, tuple(map(int, tally.chunk)), *rows), self.cells)

    def __reduce__(self) -> tuple[Callable[[str], "Pass | Courier"], tuple[str]]:
        return _unpickled, (self.name,)


class Courier:
    """Sends tallies from a dask.distributed worker to the ``Pass`` of this name."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.cells: int | None = None

    def __call__(self, tally: Tally) -> None:
        # Any other process has no way back, and the audit says how much it has seen.
        with suppress(ImportError, ValueError):
            from distributed import get_worker

            chunk, sums = list(map(int, tally.chunk)), tally.sums.astype("<f8").tobytes()
            get_worker().log_event(TOPIC, [self.name, chunk, int(tally.cells), sums])

    def __reduce__(self) -> tuple[Callable[[str], "Pass | Courier"], tuple[str]]:
        return _unpickled, (self.name,)


def _unpickled(name: str) -> Pass | Courier:
    return _PASSES.get(name) or Courier(name)


def receive(event: tuple[float, tuple[str, list[int], int, bytes]]) -> None:
    """Take in what a ``Courier`` has sent."""
    name, chunk, cells, sums = event[1]
    if observer := _PASSES.get(name):
        observer(Tally(tuple(chunk), cells, np.frombuffer(sums, "<f8").reshape(-1, VALUES)))
