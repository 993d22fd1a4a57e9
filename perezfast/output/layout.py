"""How a result is cut up: into chunks in the file, and into blocks that are computed together."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

CHUNK_VALUES = 2**20  # one map of the globe at 0.25° just fits
BLOCK_VALUES = 2**22  # for results in memory, which are cut only to compress them on all cores
STEP_VALUES = 2**15  # from this size on a map gets its own chunk, since CDO reads step by step


class Piece(NamedTuple):
    """One dask chunk of one variable, and where it goes."""

    name: str
    region: tuple[slice, ...]
    key: tuple


@dataclass(frozen=True)
class Layout:
    """A result split into its ``frame`` of coordinates and the ``variables`` to be computed."""

    frame: xr.Dataset
    variables: dict[str, xr.Variable]
    chunks: dict[str, tuple[int, ...]]
    """Chunk shapes in the file. Every dask chunk holds whole ones, so none has two writers."""

    def blocks(self) -> list[list[Piece]]:
        """Pieces grouped by place. Those of one place share tasks, so they are stored together."""
        places: dict[frozenset, list[Piece]] = {}
        for name, variable in self.variables.items():
            array = variable.data
            edges = (itertools.accumulate(lengths, initial=0) for lengths in array.chunks)
            spans = (itertools.starmap(slice, itertools.pairwise(each)) for each in edges)
            regions = itertools.product(*spans)
            for index, region in zip(np.ndindex(array.numblocks), regions, strict=True):
                along = zip(variable.dims, index, array.numblocks, strict=True)
                place = frozenset((dim, i) for dim, i, count in along if count > 1)
                places.setdefault(place, []).append(Piece(name, region, (array.name, *index)))
        return list(places.values())


def chunks_in(
    piece: Piece, array: np.ndarray, shape: tuple[int, ...]
) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """The offset and the values of each file chunk in a piece. Those at an edge are padded."""
    starts = (range(0, size, n) for size, n in zip(array.shape, shape, strict=True))
    for start in itertools.product(*starts):
        values = array[tuple(slice(i, i + n) for i, n in zip(start, shape, strict=True))]
        if values.shape != shape:
            values = np.pad(values, [(0, n - m) for n, m in zip(shape, values.shape, strict=True)])
        offset = tuple(part.start + i for part, i in zip(piece.region, start, strict=True))
        yield offset, np.ascontiguousarray(values)


def _file_chunk(blocks: tuple[int, ...], limit: int) -> int:
    """A chunk length up to ``limit`` for a dimension computed in ``blocks``."""
    longest = max(blocks)
    even = math.ceil(longest / math.ceil(longest / limit))
    if len(blocks) == 1:
        return even
    # A length that divides the blocks saves moving values between them.
    common = math.gcd(*blocks[:-1])
    divisor = next(n for n in range(min(common, limit), 0, -1) if common % n == 0)
    return divisor if 32 * divisor >= even else even


def _aligned(blocks: tuple[int, ...], chunk: int) -> tuple[int, ...]:
    inner = {edge // chunk * chunk for edge in itertools.accumulate(blocks[:-1])}
    edges = sorted({0, sum(blocks)} | inner)
    return tuple(stop - start for start, stop in itertools.pairwise(edges))


def _file_chunks(
    variables: list[xr.Variable], blocks: Mapping[Hashable, tuple[int, ...]], maps: set[Hashable]
) -> dict[Hashable, int]:
    chunks: dict[Hashable, int] = {}
    for variable in sorted(variables, key=lambda variable: -variable.size):
        values = 1
        for dim in reversed(variable.dims):
            own_chunk = dim not in maps and values >= STEP_VALUES
            limit = 1 if own_chunk else max(CHUNK_VALUES // values, 1)
            values *= chunks.setdefault(dim, _file_chunk(blocks[dim], limit))
    return chunks


def _blocks_of(variables: list[xr.Variable]) -> dict[Hashable, tuple[int, ...]]:
    """Each dimension's blocks: those of the largest lazy variable that has it, else our own."""
    blocks: dict[Hashable, tuple[int, ...]] = {}
    for variable in sorted(variables, key=lambda v: (v.chunks is None, -v.size)):
        sizes = variable.chunks
        if sizes is None:
            wanted = ("auto", *[-1] * variable.ndim)[: variable.ndim]
            sizes = da.core.normalize_chunks(wanted, variable.shape, BLOCK_VALUES, np.dtype("u1"))
        filled = (
            tuple(filter(None, lengths)) for lengths in sizes
        )  # a selection leaves empty ones
        blocks = dict(zip(variable.dims, filled, strict=True)) | blocks
    return blocks


def lay_out(result: xr.Dataset, named: bool) -> Layout:
    """Plan the storing of ``result``. If ``named``, values in memory are hashed into dask names."""
    bounds = {v.attrs.get(k) for v in result.coords.values() for k in ("bounds", "climatology")}
    fields = {
        str(name): field
        for name, field in result.data_vars.items()
        if field.dtype.kind in "fiu" and name not in bounds
    }
    sources = [field.variable for field in fields.values()]
    blocks = _blocks_of(sources)
    maps = {dim for name in ("lat", "lon") if name in result.coords for dim in result[name].dims}
    mappings = [name for name, c in result.coords.items() if "grid_mapping_name" in c.attrs]
    others = {*bounds, *mappings}  # held as coordinates, though CF does not count them so
    chunks = _file_chunks(sources, blocks, maps)

    variables = {}
    for name, field in fields.items():
        sizes = tuple(_aligned(blocks[dim], chunks[dim]) for dim in field.dims)
        if field.chunks is None:
            array = da.from_array(field.values, sizes, name=None if named else False)
        else:
            array = field.data.rechunk(sizes)
        attrs = dict(field.attrs)
        if auxiliary := sorted(str(c) for c in field.coords if c not in {*field.dims, *others}):
            attrs["coordinates"] = " ".join(auxiliary)
        if len(mappings) == 1 and maps and maps <= set(field.dims):
            attrs.setdefault("grid_mapping", mappings[0])
        variables[name] = xr.Variable(field.dims, array, attrs)
    frame = result.drop_vars(fields).drop_encoding().compute()
    shapes = {name: tuple(chunks[dim] for dim in v.dims) for name, v in variables.items()}
    return Layout(frame, variables, shapes)
