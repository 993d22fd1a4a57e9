"""From ``regions=`` and ``weights=`` to the weight of each cell, or plant, in each region."""

import os
import re
import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csr_array, issparse

from perezfast.errors import InputError, InputWarning, Keyword
from perezfast.jobs.regions.cells import Cells
from perezfast.jobs.regions.maps import MAP_SUFFIXES, file_and_name, placed, read_map
from perezfast.jobs.regions.plants import MEGAWATTS, Plants, plants_of, read_plants

if TYPE_CHECKING:
    from perezfast.jobs.regions.polygons import Polygons
    from perezfast.jobs.regions.space import Regions, Weights


class Division(NamedTuple):
    """The regions on the weather's grid."""

    names: pd.Index
    shares: csr_array
    """(region, cell): the fraction of the cell that lies in the region, or a matrix's weight."""
    inside: np.ndarray
    """The fraction of each region that the grid holds."""
    by_area: bool = True
    polygons: "Polygons | None" = None


class Weighting(NamedTuple):
    """What is summed. A site is a cell, or the plants of one tilt and azimuth in a cell."""

    division: Division
    matrix: csr_array
    """(region, site), in km² by area, and else in MW."""
    cells: np.ndarray
    """Each site's."""
    inside: np.ndarray
    """The fraction of each region's weight that the grid holds."""
    angles: np.ndarray | None = None
    """(2, site): the plants' own tilt and azimuth, with NaN where they have none."""


def weighting_of(regions: "Regions | None", weights: "Weights | None", cells: Cells) -> Weighting:
    """Of a job's two keywords, one of which may be None."""
    if regions is None:
        everything = csr_array(np.ones((1, cells.size)))
        division = Division(pd.Index(["all"]), everything, np.ones(1))
    else:
        division = _division(regions, cells)
    fleet = None if weights is None else _fleet(weights, cells)
    if isinstance(fleet, Plants):
        found = _of_plants(division, fleet, cells)
    else:
        inside, each = division.inside, cells.areas if division.by_area else np.ones(cells.size)
        if fleet is not None:
            each, share = _capacity(fleet, cells)
            inside = inside if regions is not None else np.array([share])
        matrix = csr_array(division.shares.multiply(each))
        matrix.eliminate_zeros()
        used = np.unique(matrix.indices).astype(np.intp)
        found = Weighting(division, matrix[:, used], used, inside)
    _warn_of_gaps(found, cells)
    return found


def _fleet(weights: "Weights", cells: Cells) -> xr.DataArray | Plants:
    if isinstance(weights, str | os.PathLike):
        path, name = file_and_name(weights, "weights")
        is_map = path.suffix.lower() in MAP_SUFFIXES
        return read_map(path, name, ("capacity",)) if is_map else read_plants(path, name)
    if isinstance(weights, pd.DataFrame):
        return plants_of(weights)
    if isinstance(weights, xr.DataArray):
        return weights
    raise InputError(
        Keyword("weights"),
        " takes a DataArray of capacity, a DataFrame of plants, or the file of one: "
        f"not this {type(weights).__name__}",
    )


def _listed(names: pd.Index | list[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(map(str, names[:5])) + more


def _warn_of_gaps(found: Weighting, cells: Cells) -> None:
    names, inside = found.division.names, found.inside
    off, empty = found.division.shares.sum(axis=1) == 0, found.matrix.sum(axis=1) == 0
    off |= inside == 0
    partly = [f"{n} ({100 * share:.2g} %)" for n, share in zip(names, inside, strict=True)]
    partly = [partly[k] for k in np.flatnonzero(~empty & (inside < 0.99))]
    lat, lon = cells.centres
    extent = f"latitude {lat.min():g} to {lat.max():g}, longitude {lon.min():g} to {lon.max():g}"
    for some, text in (
        (names[off], f"these regions lie outside the input ({extent}), and are NaN"),
        (names[empty & ~off], "these regions have no capacity, so their mean is NaN"),
        (partly, "the input covers only part of these regions, and the result is for that part"),
    ):
        if len(some):
            warnings.warn(InputWarning(f"{text}: {_listed(some)}"), stacklevel=2)


def _division(regions: "Regions", cells: Cells) -> Division:
    polygons = None
    if isinstance(regions, str | os.PathLike):
        path, name = file_and_name(regions, "regions")
        if path.suffix.lower() in MAP_SUFFIXES:
            regions = read_map(path, name, ("region", "regions", "mask"))
        else:
            from perezfast.jobs.regions.polygons import read_polygons

            polygons = read_polygons(path, name)
    if isinstance(regions, xr.DataArray):
        return _of_field(regions, cells)
    if _is_matrix(regions):
        return _of_matrix(regions, None, cells)
    if isinstance(regions, tuple) and len(regions) == 2 and _is_matrix(regions[0]):
        return _of_matrix(regions[0], pd.Index(regions[1]), cells)

    from perezfast.jobs.regions.polygons import polygons_of

    polygons = polygons or polygons_of(regions)
    from perezfast.jobs.regions.overlaps import overlaps

    return Division(polygons.names, *overlaps(polygons, cells), polygons=polygons)


def _is_matrix(given: object) -> bool:
    return issparse(given) or (isinstance(given, np.ndarray) and given.dtype.kind in "fiub")


def _checked(values: np.ndarray, keyword: str) -> np.ndarray:
    """Weights, in which NaN is nothing."""
    if values.dtype.kind not in "fiub" or (values < 0).any() or np.isinf(values).any():
        raise InputError(Keyword(keyword), " has impossible values: give numbers from 0 up, or NaN")
    return np.nan_to_num(values.astype(float))


def _of_matrix(given: object, names: pd.Index | None, cells: Cells) -> Division:
    shape: tuple[int, ...] = getattr(given, "shape", ())
    if len(shape) != 2 or shape[1] != cells.size or not shape[0]:
        raise InputError(
            "the matrix in ",
            Keyword("regions"),
            f" has the shape {shape}: give a row for each region, and a column for each of the "
            f"input's {cells.size:,} cells, or give labels as a DataArray",
        )
    matrix = csr_array(given, dtype=float, copy=True)
    matrix.data = _checked(matrix.data, "regions")
    names = pd.RangeIndex(shape[0]) if names is None else names
    if len(names) != shape[0] or names.has_duplicates:
        raise InputError(f"the matrix has {shape[0]} rows: give each a name of its own")
    if cells.is_rectilinear and cells.lat.values[0] > cells.lat.values[-1]:
        warning = InputWarning(
            "the matrix in ",
            Keyword("regions"),
            " is taken in the input's order, from north to south, and atlite's run from south to "
            "north: to be sure, give a DataArray with the cells' coordinates",
        )
        warnings.warn(warning, stacklevel=2)
    return Division(names, matrix, np.ones(len(names)), by_area=False)


def _of_field(field: xr.DataArray, cells: Cells) -> Division:
    if "spatial" in field.dims and isinstance(field.indexes.get("spatial"), pd.MultiIndex):
        field = field.unstack("spatial")  # as atlite stacks a matrix
    elif field.ndim == 2 and field.dims[1] == "spatial" and "lat" not in field.coords:
        return _of_matrix(field.values, field.get_index(field.dims[0]), cells)
    dims = field.dims
    field, own = placed(field, cells, "regions")
    others = [dim for dim in dims if dim not in own.sizes]
    if others[1:] or (field.ndim > len(own.sizes) and others[0] in ("time", "month")):
        raise InputError(Keyword("regions"), f" varies along {others[0]}: select one")
    values, by_area = field.values.reshape(-1, own.size), True
    if field.ndim > len(own.sizes) or (others and others[0] not in ("time", "band")):
        # A layer for each region.
        by_area = values.dtype == bool
        names = pd.Index(
            np.atleast_1d(field[others[0]]) if others[0] in field.coords else range(len(values))
        )
        matrix = csr_array(_checked(values, "regions"))
    else:
        names, matrix = _of_labels(values[0], field)
    used = np.unique(matrix.indices)
    # Among sites, a label counts once for each site.
    areas = own.areas[used] if by_area and not cells.are_sites else np.ones(len(used))
    matrix = csr_array(matrix[:, used].multiply(areas))
    moved = csr_array(matrix @ own.shares_in(cells, used))
    inside = np.minimum(moved.sum(axis=1) / np.maximum(matrix.sum(axis=1), 1e-30), 1)
    if cells.are_sites:
        inside = np.ones(len(names))
    shares = csr_array(moved.multiply(1 / cells.areas)) if by_area else moved
    return Division(names, shares, inside, by_area)


def _of_labels(values: np.ndarray, field: xr.DataArray) -> tuple[pd.Index, csr_array]:
    if values.dtype == bool:
        values = np.where(values, str(field.name or "all"), "")
    if values.dtype.kind in "OUS":
        values = values.astype(str) if values.dtype.kind == "S" else values
        values = values.astype(object)
        values[values == ""] = None
    numbers, labels = pd.factorize(values, sort=True)
    if not len(labels):
        raise InputError(Keyword("regions"), " labels no cell: give each region's cells its label")
    if labels.dtype.kind == "f":
        if (labels % 1 != 0).any():
            raise InputError(
                Keyword("regions"),
                " has fractions, which are no labels: give it as ",
                Keyword("weights"),
            )
        labels = labels.astype(np.int64)
    codes = np.atleast_1d(field.attrs.get("flag_values", [])).tolist()
    meanings = dict(zip(codes, str(field.attrs.get("flag_meanings", "")).split(), strict=False))
    names = [meanings.get(label, str(label)) for label in labels.tolist()] if meanings else labels
    cells = np.flatnonzero(numbers >= 0)
    shape = len(labels), len(values)
    return pd.Index(names), csr_array((np.ones(len(cells)), (numbers[cells], cells)), shape)


def _capacity(weights: xr.DataArray, cells: Cells) -> tuple[np.ndarray, float]:
    """The MW in each cell, and the fraction of the map's capacity that the grid holds."""
    field, own = placed(weights, cells, "weights")
    if field.ndim > len(own.sizes):
        raise InputError(Keyword("weights"), f" varies along {field.dims[0]}: select one")
    values = _checked(field.values.ravel(), "weights")
    units = re.sub(r"[\s^*]", "", str(field.attrs.get("units", "")).lower())
    if match := re.fullmatch(r"([kmg]?w)(?:p|dc)?(?:(k?m)-2|/(k?m)[2²])?", units):
        values = values * MEGAWATTS[match[1]]
        if length := match[2] or match[3]:
            values = values * own.areas * (1e6 if length == "m" else 1)
    if not len(used := np.flatnonzero(values)):
        raise InputError(Keyword("weights"), " is 0 everywhere: give some capacity")
    moved = values[used] @ own.shares_in(cells, used)
    return moved, 1.0 if cells.are_sites else min(moved.sum() / values.sum(), 1)


def _of_plants(division: Division, plants: Plants, cells: Cells) -> Weighting:
    homes, count = cells.find(plants.lat, plants.lon), len(division.names)
    if division.polygons:
        pairs = division.polygons.holding(plants.lat, plants.lon)
        members = csr_array((np.ones(len(pairs[0])), pairs), (count, len(homes)))
    else:
        # With no outline to go by, a plant off the grid belongs only to the region of everything.
        members = csr_array(division.shares[:, homes.clip(0)].multiply((homes >= 0) | (count == 1)))
    members = csr_array(members.multiply(plants.capacity))
    lost = (plants.capacity > 0) & ((homes < 0) | (members.sum(axis=0) == 0))
    if lost.any():
        first = lost.argmax()
        text = (
            f"{lost.sum():,} of {len(lost):,} plants ({plants.capacity[lost].sum():g} MW) lie "
            f"outside the input or in no region, and are left out: the first is plant {first + 1}, "
            f"at latitude {plants.lat[first]:g} and longitude {plants.lon[first]:g}"
        )
        warnings.warn(InputWarning(text), stacklevel=2)
    kept = np.flatnonzero(~lost & (plants.capacity > 0))
    keys = np.nan_to_num(np.column_stack([homes, plants.tilt, plants.azimuth])[kept], nan=-1)
    sites, numbers = np.unique(keys, axis=0, return_inverse=True)
    to_sites = csr_array((np.ones(len(kept)), (kept, numbers.ravel())), (len(homes), len(sites)))
    matrix, whole = csr_array(members @ to_sites), members.sum(axis=1)
    inside = np.divide(matrix.sum(axis=1), whole, out=np.ones(count), where=whole > 0)
    angles = np.where(sites[:, 1:] < 0, np.nan, sites[:, 1:]).T
    own = None if np.isnan(angles).all() else angles
    return Weighting(division, matrix, sites[:, 0].astype(np.intp), np.minimum(inside, 1), own)
