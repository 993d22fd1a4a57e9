"""Where a NetCDF-3 file keeps its variables, from its header (the NetCDF format specification).

The NetCDF library reads a truncated file of this kind without complaint, as zeros.
"""

import math
from pathlib import Path
from typing import BinaryIO

import numpy as np

from perezfast.weather.formats.array_readers import Plain

_TYPES = ("i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8")


class _Header:
    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.size = file, size
        version = self.take(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def take(self, count: int) -> bytes:
        padded = count + -count % 4
        if self.file.tell() + padded > self.size:
            raise EOFError("it ends within its header")
        return self.file.read(padded)[:count]

    def number(self, size: int | None = None) -> int:
        return int.from_bytes(self.take(size or self.count_bytes))

    def name(self) -> str:
        return self.take(self.number()).decode(errors="replace")

    def items(self) -> range:
        self.number(4)  # the kind of list, which its place already tells
        return range(self.number())

    def dtype(self) -> np.dtype:
        return np.dtype(">" + _TYPES[self.number(4) - 1])

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.name()
            self.take(self.dtype().itemsize * self.number())


def layout_of(path: Path) -> dict[str, Plain]:
    """Each array in the file. Raises EOFError if the file stops before the last one does."""
    size = path.stat().st_size
    with open(path, "rb") as file:
        header = _Header(file, size)
        records = header.number()
        lengths = [(header.name(), header.number())[1] for _ in header.items()]
        header.skip_attributes()
        variables = {}
        for _ in header.items():
            name = header.name()
            shape = tuple(lengths[header.number()] for _ in range(header.number()))
            header.skip_attributes()
            dtype, _ = header.dtype(), header.number()
            variables[name] = shape, dtype, header.number(header.offset_bytes)

    # The unlimited dimension has length 0 here. Its variables take turns, a step at a time.
    steps = [math.prod(s[1:]) * t.itemsize for s, t, _ in variables.values() if s[:1] == (0,)]
    record = steps[0] if len(steps) == 1 else sum(step + -step % 4 for step in steps)
    found = {}
    for name, (shape, dtype, start) in variables.items():
        is_record = shape[:1] == (0,)
        shape = (records, *shape[1:]) if is_record else shape or (1,)
        found[name] = plain = Plain.of(path, dtype, start, shape, record * is_record)
        last = sum((n - 1) * stride for n, stride in zip(shape, plain.strides, strict=True))
        if all(shape) and (end := start + last + dtype.itemsize) > size:
            raise EOFError(f"it has {size:,} bytes of at least {end:,}")
    return found
