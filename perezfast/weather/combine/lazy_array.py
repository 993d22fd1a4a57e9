"""The files of one variable as one lazy array, in chunks that follow the files' own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TYPE_CHECKING, cast

import numpy as np
import xarray as xr
from dask.base import tokenize

from perezfast.errors import InputError, MissingFileError
from perezfast.weather.formats.array_readers import ArrayReader, Scaling, damaged
from perezfast.weather.formats.user_datasets import PartsReader

if TYPE_CHECKING:
    import dask.array as da
    from dask.typing import DaskCollection, Key

CHUNK_VALUES = 6_000_000

Chunks = Mapping[str, tuple[int, ...]]
Index = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class FileArray:
    """One file's variable."""

    reader: ArrayReader
    dims: tuple[str, ...]
    scaling: Scaling

    def block(self, dim: str) -> int:
        return self.reader.native[self.dims.index(dim)] if dim in self.dims else 1

    def blocks_at(self, dim: str, positions: np.ndarray) -> np.ndarray:
        """The number of the block in which each position lies."""
        if isinstance(self.reader, PartsReader) and dim in self.dims:
            return np.searchsorted(self.reader.edges[self.dims.index(dim)], positions, "right")
        return positions // self.block(dim)


class JoinedArray:
    """An array whose steps lie in many pieces. Indexing it reads them.

    ``index`` gives, for each dimension, the position in its piece of each element; ``owner``
    gives the piece of each element along the first dimension.
    """

    dtype = np.dtype(np.float32)

    def __init__(
        self, pieces: Sequence[FileArray], owner: np.ndarray, index: Mapping[str, np.ndarray]
    ) -> None:
        self.pieces, self.owner, self.index = pieces, owner, index
        self.dims = tuple(index)
        self.shape = tuple(len(positions) for positions in index.values())
        self.ndim = len(self.shape)

    def __getitem__(self, key: int | slice | tuple[int | slice, ...]) -> np.ndarray:
        key = key if isinstance(key, tuple) else (key,)
        key += (slice(None),) * (self.ndim - len(key))
        wanted = [np.atleast_1d(self.index[d][k]) for d, k in zip(self.dims, key, strict=True)]
        out = np.empty([len(positions) for positions in wanted], np.float32)
        if out.size:
            owner = np.atleast_1d(self.owner[key[0]])
            starts = [0, *(np.flatnonzero(np.diff(owner)) + 1), owner.size]
            for part in (slice(*each) for each in pairwise(starts)):
                index = dict(zip(self.dims, [wanted[0][part], *wanted[1:]], strict=True))
                _gather(self.pieces[owner[part.start]], index, out[part])
        return out[tuple(0 if isinstance(k, int | np.integer) else slice(None) for k in key)]

    def edges(self, dim: str) -> np.ndarray:
        """Where the files' own blocks begin along a dimension, and its length."""
        if dim == self.dims[0] and len(self.pieces) > 1:
            sizes = np.array([piece.block(dim) for piece in self.pieces])
            changes = np.diff(self.index[dim] // sizes[self.owner]) | np.diff(self.owner)
        else:
            changes = np.diff(self.pieces[self.owner[0]].blocks_at(dim, self.index[dim]))
        return np.r_[0, np.flatnonzero(changes) + 1, len(self.index[dim])]

    def chunks(self) -> dict[str, tuple[int, ...]]:
        """Whole blocks of the files, grown along time first, since the jobs sum along it."""
        edges = {dim: self.edges(dim) for dim in self.dims}
        chunks = {dim: np.diff(each) for dim, each in edges.items()}
        first, *others = self.dims
        reader = self.pieces[0].reader
        are_users = isinstance(reader, PartsReader) and reader.keeps_chunks
        for dim in () if are_users else (first, *others[::-1]):
            across = math.prod(int(each.max()) for d, each in chunks.items() if d != dim)
            length = edges[dim][-1]
            count = min(length, math.ceil(length * across / CHUNK_VALUES - 1 / 3)) or 1
            if dim == first:  # a small box in large blocks is little to hold, but much to inflate
                inflated = math.prod(self.pieces[0].block(d) for d in others)
                count = max(count, min(length, length * inflated // (16 * CHUNK_VALUES)))
            # The edge nearest to each of `count` equal parts.
            middles = (edges[dim][1:] + edges[dim][:-1]) / 2
            nearest = np.searchsorted(middles, np.linspace(0, length, count + 1))
            chunks[dim] = np.diff(edges[dim][np.unique(nearest)])
        return {dim: tuple(map(int, each)) for dim, each in chunks.items()}

    def lazy(self, chunks: Chunks) -> xr.Variable:
        import dask.array as da

        sizes = tuple(chunks[dim] for dim in self.dims)
        pieces = repr([(piece.reader.token, piece.dims, piece.scaling) for piece in self.pieces])
        name = "read-" + tokenize(pieces, self.owner, list(self.index.items()), sizes)
        meta = np.empty((0,) * self.ndim, np.float32)
        array = da.from_array(self, sizes, name=name, asarray=False, fancy=False, meta=meta)
        return xr.Variable(self.dims, array)


def from_tasks(
    name: str, tasks: Mapping["Key", object], chunks: Sequence[Sequence[int]], source: "da.Array"
) -> "da.Array":
    """The float32 dask array whose blocks ``tasks`` make from those of ``source``."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    graph = HighLevelGraph.from_collections(name, tasks, [cast("DaskCollection", source)])
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), np.float32))


def _runs(positions: np.ndarray, block: int) -> list[slice]:
    """The stretches of positions that are neighbours, or share a block of the file."""
    breaks = (abs(np.diff(positions)) > 1) & (np.diff(positions // block) != 0)
    return [slice(*run) for run in pairwise([0, *(np.flatnonzero(breaks) + 1), positions.size])]


def _gather(piece: FileArray, index: Index, out: np.ndarray) -> None:
    """Read any positions of a piece, inflating no block more often than need be."""
    for target in product(*(_runs(at, piece.block(dim)) for dim, at in index.items())):
        wanted = {dim: at[run] for (dim, at), run in zip(index.items(), target, strict=True)}
        box = {dim: slice(int(at.min()), int(at.max()) + 1) for dim, at in wanted.items()}
        if all((np.diff(at) == 1).all() for at in wanted.values()):
            _read(piece, box, out[target])
        else:
            around = np.empty([s.stop - s.start for s in box.values()], np.float32)
            _read(piece, box, around)
            out[target] = around[np.ix_(*(at - at.min() for at in wanted.values()))]


def _read(piece: FileArray, index: Mapping[str, slice], out: np.ndarray) -> None:
    reader = piece.reader
    whole = zip(piece.dims, reader.shape, strict=True)
    slices = tuple(index.get(dim, slice(0, size)) for dim, size in whole)
    direct = piece.dims == tuple(index) and out.flags.c_contiguous
    block = out if direct else np.empty([s.stop - s.start for s in slices], np.float32)
    try:
        reader.read(slices, piece.scaling, block)
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise MissingFileError(
            f"{reader.origin} is not where it was when it was opened: keep it there, on a disk "
            "that every worker sees (set PEREZFAST_SCRATCH to one for archives)"
        ) from None
    except Exception as error:  # each library has its own classes
        raise damaged(reader.origin, error) from error
    if not direct:
        out[...] = conform(xr.Variable(piece.dims, block), tuple(index)).values


def conform(variable: xr.Variable, dims: Sequence[str]) -> xr.Variable:
    """A variable over exactly ``dims``. Along any other, the first value present is taken.

    That joins ERA5's `expver`, where each step is in either the final or the preliminary release.
    """
    for dim in [dim for dim in variable.dims if dim not in dims]:
        merged = variable.isel({dim: 0})
        for position in range(1, variable.sizes[dim]):
            merged = merged.fillna(variable.isel({dim: position}))
        variable = merged
    return variable if variable.dims == tuple(dims) else variable.set_dims(dims)
