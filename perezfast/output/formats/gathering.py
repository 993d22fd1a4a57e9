"""All of a result's blocks in one place, for formats that must be written in order."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from perezfast.output.layout import Layout, Piece
from perezfast.output.running import Sink

MOST_IN_MEMORY = 2**27  # bytes of one variable; a larger one waits in the work folder

Placed = list[tuple[Piece, np.ndarray]]


def _placed(pieces: list[Piece], *arrays: np.ndarray) -> Placed:
    return list(zip(pieces, arrays, strict=True))


def _room_for(variable: xr.Variable, path: Path) -> np.ndarray:
    if variable.nbytes <= MOST_IN_MEMORY:
        return np.empty(variable.shape, variable.dtype)
    with path.open("wb") as file:
        if hasattr(os, "posix_fallocate"):  # a mapped file that meets a full disk kills Python
            os.posix_fallocate(file.fileno(), 0, variable.nbytes)
        file.truncate(variable.nbytes)
    return np.memmap(path, variable.dtype, "r+", shape=variable.shape)


@contextmanager
def gathered(layout: Layout, folder: Path, write: Callable[[xr.Dataset], None]) -> Iterator[Sink]:
    """Take the blocks, and then ``write`` the whole."""
    values = {
        name: _room_for(variable, folder / f"values-{number}")
        for number, (name, variable) in enumerate(layout.variables.items())
    }

    def accept(placed: Placed) -> None:
        for piece, array in placed:
            values[piece.name][piece.region] = array

    yield Sink(_placed, accept)
    write(layout.frame.assign({n: v.copy(False, values[n]) for n, v in layout.variables.items()}))
