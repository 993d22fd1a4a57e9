"""The values of one variable. Simple packing goes from the file straight into the kernel."""

import math
from dataclasses import dataclass
from io import BufferedReader
from itertools import product

import numpy as np

from perezfast.weather.formats.array_readers import Box, FileState, unpack_all
from perezfast.weather.formats.grib import codes
from perezfast.weather.formats.grib.messages import Field, SimplePacking, fields_at
from perezfast.weather.formats.packing import Packing, Scaling

_BATCH = 2**17  # values, to stay in the processor's cache; a multiple of 8


@dataclass
class GribReader:
    """``starts`` has the offset of each message, or -1, and ``ordinals`` the field within it."""

    file: FileState
    starts: np.ndarray
    ordinals: np.ndarray
    grid: tuple[int, ...]
    alternates: bool
    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]
    token: object = None

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        outer, (rows, *columns) = index[: self.starts.ndim], index[self.starts.ndim :]
        sizes = tuple(s.stop - s.start for s in index)
        if out.shape != sizes or not out.flags.c_contiguous or rows.stop > self.grid[0]:
            raise ValueError(f"{sizes} values were asked for, to fill {out.shape}")
        width = math.prod(self.grid[1:])
        is_direct = not self.alternates and sizes[len(outer) + 1 :] == self.grid[1:]
        band = np.empty((0 if is_direct else rows.stop - rows.start, *self.grid[1:]), np.float32)
        starts, ordinals = self.starts[outer], self.ordinals[outer]
        with self.file.unchanged(self.origin), open(self.file.path, "rb") as file:
            for at in product(*map(range, out.shape[: len(outer)])):
                if starts[at] < 0:
                    out[at] = np.nan
                    continue
                field = fields_at(file, int(starts[at]))[ordinals[at]]
                target = (out[at] if is_direct else band).reshape(-1)
                self._points(file, field, rows.start * width, scaling, target)
                if self.alternates:
                    odd = slice(1 - rows.start % 2, None, 2)
                    band[odd] = band[odd, ::-1]
                if not is_direct:
                    out[at] = band[:, *columns]

    def _points(
        self, file: BufferedReader, field: Field, first: int, scaling: Scaling, out: np.ndarray
    ) -> None:
        """Fill ``out`` with the field's values from point ``first`` on."""
        from perezfast.engine.unpack import spread

        packing, points = field.simple_packing(), math.prod(self.grid)
        if packing is None:
            values = codes.values_of(field.as_message(file))
            if values.size != points:
                raise ValueError(f"a message has {values.size:,} values for {points:,} cells")
            unpack_all(values[first : first + out.size], Packing().rule(scaling), out)
        elif field.bitmap is None:
            _unpack(file, field, packing, first, scaling, out)
        else:
            if field.bitmap.size * 8 < points:
                raise EOFError("a bitmap is shorter than its grid")
            bitmap = np.frombuffer(field.bitmap.read(file), np.uint8)
            before, through = (_set_bits(bitmap, stop) for stop in (first, first + out.size))
            _unpack(file, field, packing, before, scaling, out[: through - before])
            spread(bitmap, first, through - before, out)


def _set_bits(bitmap: np.ndarray, stop: int) -> int:
    whole, rest = divmod(stop, 8)
    last = (int(bitmap[whole]) >> (8 - rest)).bit_count() if rest else 0
    return int(np.bitwise_count(bitmap[:whole]).sum()) + last


def _unpack(
    file: BufferedReader,
    field: Field,
    packing: SimplePacking,
    first: int,
    scaling: Scaling,
    out: np.ndarray,
) -> None:
    from perezfast.engine.unpack import unpack_bits

    bits = packing.bits
    if (first + out.size) * bits > field.data.size * 8:
        raise EOFError("a message has fewer values than its grid has cells")
    rule = Packing(packing.scale, packing.offset).rule(scaling).numbers
    buffer = np.empty(min(out.size, _BATCH) * bits // 8 + 8, np.uint8)
    for start in range(0, out.size, _BATCH):
        batch = out[start : start + _BATCH]
        byte, bit = divmod((first + start) * bits, 8)
        size = -(-(bit + batch.size * bits) // 8)
        file.seek(field.data.start + byte)
        if file.readinto(buffer[:size].data) != size:
            raise EOFError("a message ends early")
        unpack_bits(buffer, bit, bits, rule, batch)
