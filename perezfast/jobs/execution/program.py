"""A list of stages for the engine, and the running of it on one chunk of plain arrays."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeAlias

import dask.array as da
import numpy as np

from perezfast.engine import layout as at
from perezfast.engine import tally, tiles
from perezfast.engine.inputs import INPUT, ROW_BYTES
from perezfast.engine.lanes import WIDTH
from perezfast.engine.stage import Call
from perezfast.errors import InputError
from perezfast.jobs.execution.fusion import fuse
from perezfast.kernels import limits

Array: TypeAlias = np.ndarray | da.Array

TILE_BLOCKS = 48  # enough to hide the cost of a call, and few enough to stay in the cache

# Modules of stages, and their names in the tokens of stores that 0.2.0 began.
_RELEASED_AS = {
    "engine.tiles": "engine",
    "engine.latitude_cache": "leaders",
    "kernels.decomposition.closure": "split",
    "kernels.sky.simple": "skies",
    "kernels.sky.perez1986": "zones",
    **{f"kernels.decomposition.{name}": name for name in ("disc", "erbs", "skartveit")},
    **{f"kernels.sky.{name}": name for name in ("driesse", "perez")},
    **{f"kernels.monthly.{name}": name for name in ("average_day", "distribution", "mixture")},
}

_TILE_BYTES = 2**20
_LINKING = threading.Lock()


def _zero_rows(count: int) -> np.ndarray:
    """(row, lane), aligned to cache lines."""
    memory = np.zeros((count + 1) * WIDTH, np.float32)
    return memory[-memory.ctypes.data % ROW_BYTES // 4 :][: count * WIDTH].reshape(count, WIDTH)


class Limits(NamedTuple):
    """An input is missing outside ``low`` to ``high``, and counts as ``floor`` below that."""

    low: float
    floor: float
    high: float


class Tally(NamedTuple):
    """What one run saw of its input."""

    chunk: tuple[int, ...]
    """Its first step, and then its place among the job's cells. It is unique within a pass."""
    cells: int
    sums: np.ndarray
    """Float64 (step, field), with the fields of ``engine/tally.py``."""


class Observer(Protocol):
    """Gets each run's tally."""

    cells: int | None
    """How many the whole pass covers, if that is not all of the weather's."""

    def __call__(self, tally: Tally) -> None: ...


@dataclass
class Program:
    """What the engine does in each cell. It holds no data, and can be sent to another process."""

    rows: int = at.WORK_ROWS
    planes: int = 0
    sums: int = 0
    constants: dict[int, float] = field(default_factory=dict)
    fields: list[int] = field(default_factory=list)  # rows that vary by cell
    inputs: list[tuple[int, Limits]] = field(default_factory=list)  # and by step; the light first
    setup: list[Call] = field(default_factory=list)
    ahead: list[Call] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    closing: list[Call] = field(default_factory=list, repr=False)  # at the end of each period
    observer: Observer | None = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_linked"}

    def __dask_tokenize__(self) -> tuple[str, str]:
        # Stopped runs know their partial sums by this token, so it stays as first released.
        ahead, calls = (
            [call for call in part if call.stage.module != limits.__name__]
            for part in (self.ahead, self.calls)
        )
        text = repr(replace(self, ahead=ahead, calls=calls)).replace("high=3000", "high=1e+30")
        text = text.replace("params=(True,)", "params=(1.0,)").replace("=(False,)", "=(0.0,)")
        for module, released in _RELEASED_AS.items():
            text = text.replace(f"perezfast.{module}.", f"perezfast.kernels.{released}.")
        return "0.1.0", text

    def new_row(self) -> int:
        """A work row that nothing else uses."""
        self.rows += 1
        return self.rows - 1

    @property
    def _first_plane_row(self) -> int:
        return self.rows * (2 if self.ahead else 1)

    @property
    def _first_sum_row(self) -> int:
        return self._first_plane_row + self.planes * at.PLANE_ROWS

    def _own_row(self, call: Call) -> int:
        if call.total is not None:
            return self._first_sum_row + 2 * (1 + call.total)
        return self._first_plane_row + call.plane * at.PLANE_ROWS

    def _link(self) -> list[np.ndarray]:
        """The four lists of calls with this process's addresses, then the constants they use."""
        parts = (
            self.setup,
            *(fuse(p, self._own_row) for p in (self.ahead, self.calls)),
            self.closing,
        )
        starts = {}
        values: list[float] = []
        for params in dict.fromkeys(call.params for part in parts for call in part):
            starts[params] = len(values)
            values.extend(params)
        constants = np.array(values + [0] * WIDTH, np.float32)  # a look-up may read past its table

        def linked(call: Call) -> tuple[int, ...]:
            params = constants.ctypes.data + 4 * starts[call.params]
            substep = 4 * tally.TERMS * call.substep
            address = call.stage.compiled.address or 0
            return address, self._own_row(call) * ROW_BYTES, substep, params, call.by_latitude

        return [*(np.array(list(map(linked, part)), tiles.CALL) for part in parts), constants]

    def _scratch(self, cells: int) -> np.ndarray:
        """A tile, as (block, row, lane), with its constants set."""
        rows = self._first_sum_row + 2 * (1 + self.sums) | 1  # odd, to spread over the cache's sets
        blocks = min(
            TILE_BLOCKS, math.ceil(cells / WIDTH), max(_TILE_BYTES // (rows * ROW_BYTES), 4)
        )
        tile = _zero_rows(blocks * rows).reshape(blocks, rows, WIDTH)
        for work in range(0, self._first_plane_row, self.rows):
            for row, value in self.constants.items():
                tile[:, work + row] = value
        return tile

    def run(
        self,
        steps: np.ndarray,
        periods: np.ndarray | None,
        inputs: Sequence[np.ndarray],
        fields: Sequence[np.ndarray],
        before: Sequence[np.ndarray] | None = None,
        after: Sequence[np.ndarray] | None = None,
        chunk: tuple[int, ...] = (0,),
    ) -> np.ndarray:
        """The results of one chunk, as (row, period, *cells).

        ``inputs`` and ``fields`` broadcast against the first input, which is (step, *cells).
        ``steps`` has the numbers of its steps, and of one more at each end, whose inputs are the
        last step of ``before`` and the first of ``after``. With ``periods``, which numbers each
        step's period from 0, the rows are float64 sums: the weight of missing steps, then the
        program's own. Without, they are the program's float32 values at each step.
        ``chunk`` goes to the observer.
        """
        with _LINKING:
            if "_linked" not in vars(self):
                self._linked = self._link()
        count, *shape = inputs[0].shape
        if len(steps) != count + 2 or (periods is not None and len(periods) != count):
            raise InputError("a chunk of the input changed its length after opening: open it again")
        cells = math.prod(shape)
        held: list[np.ndarray] = []  # the engine gets addresses, so these must outlive it

        def address(array: np.ndarray, length: int = 1) -> tuple[int, int]:
            rows = np.broadcast_to(array, (length, *shape)).reshape(length, cells)
            usable = rows.dtype == np.float32 and rows[0].flags.c_contiguous
            held.append(rows if usable else np.ascontiguousarray(rows, np.float32))
            return held[-1].ctypes.data, held[-1].strides[0]

        sources = []
        for k, (row, bounds) in enumerate(self.inputs):
            first, stride = address(inputs[k], count)
            # Where there is no neighbour any values do, since FOLLOWS says to ignore them.
            earlier = address(before[k][-1:])[0] if before else first
            later = address(after[k][:1])[0] if after else first
            sources.append((first, stride, earlier, later, row, *bounds))
        pairs = zip(fields, self.fields, strict=True)
        fixed = [(*address(array), 0, 0, row, 0, 0, 0) for array, row in pairs]

        totals, values = np.empty((0, 0, 0)), np.empty((0, 0, 0), np.float32)
        if periods is None:
            result = values = np.empty((self.sums, count, cells), np.float32)
        else:
            result = totals = np.zeros((1 + self.sums, periods.max() + 1, cells))
        tile, (setup, ahead, calls, closing, _) = self._scratch(cells), self._linked
        seen, seen_rows = np.zeros((count + 2, tally.FIELDS)), _zero_rows(tally.FIELDS)
        tiles.sweep(
            tile.ctypes.data + tile.strides[0] * np.arange(len(tile)),
            self.rows * ROW_BYTES,
            self._first_sum_row * ROW_BYTES,
            cells,
            np.array(fixed, INPUT),
            np.array(sources, INPUT),
            setup,
            ahead,
            calls,
            closing,
            tally.with_tally(steps, seen_rows),
            np.arange(count) if periods is None else np.array(periods, np.intp),
            totals,
            values,
            seen,
            seen_rows.ctypes.data,
        )
        if self.observer:
            self.observer(Tally(chunk, cells, seen[1:-1]))
        return result.reshape(*result.shape[:2], *shape)
