"""Files that each hold a part of one regular grid, joined in space."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.formats.array_readers import ArrayReader, Box, VariableReader
from perezfast.weather.formats.packing import Scaling
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import ATTRS, TOLERANCE, Place


@dataclass(frozen=True)
class _Tile:
    reader: ArrayReader
    at: dict[int, np.ndarray]  # for the two axes of space: where its rows lie in the whole


@dataclass
class _Mosaic:
    """An ``ArrayReader``. Where tiles share cells, the last one's values are taken."""

    tiles: list[_Tile]
    origin: str
    shape: tuple[int, ...]
    native: tuple[int, ...]
    token: object

    def read(self, index: Box, scaling: Scaling, out: np.ndarray) -> None:
        out.fill(np.nan)
        for tile in self.tiles:
            box, target = list(index), [slice(None)] * out.ndim
            for axis, at in tile.at.items():
                rows = np.flatnonzero((at >= index[axis].start) & (at < index[axis].stop))
                if not rows.size:
                    break
                first, last = (int(row) - index[axis].start for row in at[rows[[0, -1]]])
                step = 1 if first <= last else -1
                box[axis] = slice(int(rows[0]), int(rows[-1]) + 1)
                target[axis] = slice(first, None if last + step < 0 else last + step, step)
            else:
                block = np.empty([s.stop - s.start for s in box], np.float32)
                tile.reader.read(tuple(box), scaling, block)
                out[tuple(target)] = block


def joined_in_space(parts: list[FileVariable], request: Request) -> list[FileVariable]:
    """One part for each run of steps, all on one grid. Parts that already are stay as they are."""
    first = parts[0]
    other = next((part for part in parts if not _same_grid(part.place, first.place)), None)
    if other is None:
        return parts
    runs: dict[bytes, list[FileVariable]] = {}
    for part in parts:
        runs.setdefault(part.clock.stamps.tobytes() if part.clock else b"", []).append(part)
    axes = {axis: _common_axis(parts, axis) for axis in ATTRS}
    lat, lon = axes["lat"], axes["lon"]
    if lat is None or lon is None or len(runs) == len(parts) or not _are_alike(parts):
        if first.clock is None:  # a fixed field: the first will do
            return parts
        raise InputError(
            f"{first.origin} and {other.origin} hold {first.role} on different grids, and are not "
            "tiles of one regular grid with the same steps: run each grid on its own"
        )
    coords = {k: v for k, v in first.place.coords.items() if not set(v.dims) & set(ATTRS)}
    coords |= {
        "lat": xr.Variable("lat", lat, ATTRS["lat"]),
        "lon": xr.Variable("lon", lon, ATTRS["lon"]),
    }
    place = Place({**first.place.sizes, "lat": lat.size, "lon": lon.size}, coords)
    request.note(
        f"tiles are joined to cover {place.extent()} (from their coordinates)", about="place"
    )
    return [_mosaic(tiles, place, request) for tiles in runs.values()]


def _same_grid(one: Place, other: Place) -> bool:
    return one.sizes == other.sizes and one.same_cells(other)


def _are_alike(parts: list[FileVariable]) -> bool:
    def besides_space(part: FileVariable) -> object:
        sizes = {dim: size for dim, size in part.place.sizes.items() if dim not in ATTRS}
        return part.dims, part.units, part.provider, sizes

    return all(besides_space(part) == besides_space(parts[0]) for part in parts)


def _common_axis(parts: list[FileVariable], axis: str) -> np.ndarray | None:
    """The evenly spaced coordinates of which each part has an unbroken run, if there are such."""
    if not all(part.place.is_rectilinear and axis in part.dims for part in parts):
        return None
    owns = [part.place.coords[axis].values.astype(float) for part in parts]
    every = np.concatenate(owns)
    # Tiles may meet at either seam of the longitudes.
    for values in (every, (every + 180) % 360 - 180, every % 360)[: 3 if axis == "lon" else 1]:
        values = np.sort(values)
        values = values[np.r_[True, np.diff(values) > TOLERANCE]]
        if values.size > 2 and np.ptp(np.diff(values)) > 4 * TOLERANCE:
            continue
        if all((abs(np.diff(_positions(own, values))) == 1).all() for own in owns):
            return values[::-1] if owns[0][0] > owns[0][-1] else values
    return None


def _positions(own: np.ndarray, whole: np.ndarray) -> np.ndarray:
    step = (whole[-1] - whole[0]) / max(whole.size - 1, 1) or 1
    low = min(whole[0], whole[-1]) - abs(step) / 2
    return np.rint(((own - low) % 360 + low - whole[0]) / step).astype(int)


def _mosaic(parts: list[FileVariable], place: Place, request: Request) -> FileVariable:
    first, tiles = parts[0], []
    is_covered = np.zeros((place.lat.size, place.lon.size), bool)
    for part in parts:
        at = [_positions(part.place.coords[k].values, place.coords[k].values) for k in ATTRS]
        if is_covered[np.ix_(*at)].all() and part.clock:
            raise InputError(
                f"{part.origin} and other files overlap: they hold {part.role} for the same cells "
                "and steps; leave one out"
            )
        is_covered[np.ix_(*at)] = True
        data = part.data
        reader = VariableReader(data, part.origin) if isinstance(data, xr.Variable) else data
        tiles.append(_Tile(reader, dict(zip(map(first.dims.index, ATTRS), at, strict=True))))
    origin = first.origin + (f" and {len(parts) - 1} more" if parts[1:] else "")
    if not is_covered.all():
        count = f"{is_covered.size - is_covered.sum():,} of {is_covered.size:,} cells"
        request.warn(f"the tiles of {first.role} in {origin} leave out {count}, which are NaN")
    own = tiles[0].reader
    shape = tuple(place.sizes.get(d, n) for d, n in zip(first.dims, own.shape, strict=True))
    # Blocks of one size follow the files' own only if no tile ends inside one.
    native = tuple(
        block if axis not in tiles[0].at or own.shape[axis] % block == 0 else own.shape[axis]
        for axis, block in enumerate(own.native)
    )
    mosaic = _Mosaic(tiles, origin, shape, native, [tile.reader.token for tile in tiles])
    return replace(first, origin=origin, place=place, data=mosaic)
