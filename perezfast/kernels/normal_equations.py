"""The sums of Perez's least squares: eq. 8-23 of the Sandia report (SAND88-7030).

On a plane, measurement less beam, ground and isotropic sky is y = b F1 + c F2, and each F is linear
in (1, Δ, Z). These three are the same for all planes, so the planes' products of b, c and y are
summed first, and expanded once for each event. Here the lanes are events, and b and c come from
the jobs' own stages, run with F1 or F2 set to 1.
"""

from collections.abc import Callable

import numpy as np

from perezfast.engine import layout as at
from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH, single
from perezfast.engine.memory import (
    address_of,
    address_of_array,
    as_rows,
    as_sums,
    load,
    pointer_to,
    prefetch,
    start_of,
    store,
    store_each,
)
from perezfast.engine.records import add_records, load_record, store_by_lane
from perezfast.engine.simd import like, maximum, minimum, where, widen
from perezfast.engine.types import Floats, Lanes, Rows
from perezfast.kernels.planes import ground_reflection, incidence, mount, sky_view
from perezfast.kernels.sky.perez import (
    EDGES,
    LEAST_F1,
    binned_brightening,
    disc_sky,
    disc_view,
    find_bin,
    point_sky,
    sky_state,
)
from perezfast.kernels.sky.perez1986 import HALF_ANGLE, band_view, category, zone_sky
from perezfast.kernels.sun import zenith

# The shapes of sky.
POINT, DISC, ZONES = range(3)
# The rows of events. FOLD is a whole number that says which sums an event goes to.
GHI, DNI, DHI, ALBEDO, EAST, NORTH, UP, EXTRA, FOLD = range(9)
EVENT_ROWS = 9
# A category's sums are a table. Its rows are for 1, Δ, Z, Δ², ΔZ and Z², and its columns are these
# times the row's power.
BB, BC, CC, YY, BY, CY, VALUES, EVENTS = range(8)
SUMS = (6, 8)

_WORK_ROWS = (at.GHI, at.DNI, at.DHI, at.ALBEDO, at.EAST, at.NORTH, at.UP)
_ROW_BYTES, _RECORD_BYTES = 4 * WIDTH, 8 * SUMS[1]
_TILE = 256  # events, whose records wait in the cache to be summed by category
# The scratch memory has the tile's records, these work rows, a step's rows, and the planes' rows.
_CATEGORY, _DOME_BY_F1, _DOME_BY_F2, _STEP = range(at.WORK_ROWS, at.WORK_ROWS + 4)
_FIRST_PLANE_BYTE = _TILE * _RECORD_BYTES + (_STEP + at.STEP_FIELDS) * _ROW_BYTES
_BAND_VIEW = at.PLANE_ROWS  # a further row of each plane
_PLANE_BYTES = (at.PLANE_ROWS + 1) * _ROW_BYTES

_zenith, _mount, _brightening = zenith.body, mount.body, binned_brightening.body
# Events have no step in common, so here a step's solar terms are lanes too.
as_steps: Callable[[int], Floats] = pointer_to(single)
_point_sky, _disc_sky, _zone_sky = point_sky.body, disc_sky.body, zone_sky.body


def _aligned_zeros(size: int) -> np.ndarray:
    memory = np.zeros(size + WIDTH)
    return memory[-memory.ctypes.data % (8 * WIDTH) // 8 :][:size]


def new_sums(folds: int, categories: int) -> np.ndarray:
    """Sums of no events."""
    return _aligned_zeros(folds * categories * SUMS[0] * SUMS[1]).reshape(folds, categories, *SUMS)


@inline
def _read(rows: np.ndarray, row: int, first: int) -> Lanes:
    """A block of one row. There are more rows than the processor reads ahead by itself."""
    prefetch(address_of_array(rows) + row * rows.strides[0] + 4 * first + 4 * _ROW_BYTES)
    return load(rows[row], first)


@inline
def _unit_sky(work: Rows, step: Floats, shape: int, f1: float, f2: float) -> Lanes:
    """Set the sky's parts for these coefficients, and return what the isotropic part gains."""
    work[at.F1], work[at.F2] = f1, f2
    if shape == POINT:
        _point_sky(work, work, step, True)
    elif shape == DISC:
        _disc_sky(work, work, step)
    else:
        _zone_sky(work, work, step)
    return work[at.ISOTROPIC] - work[at.DHI]


@inline
def _describe_sky(work: Rows, step: Floats, shape: int, table: Floats) -> None:
    """Set the category, and the slopes of the sky's parts: none for F1 where its floor holds it."""
    _zenith(work, work, step)
    free = like(work[at.UP], 1)
    if shape == ZONES:
        sky_state(work, step, 0.0)
        work[_CATEGORY] = category(work)
    else:
        _brightening(work, work, step, table)
        work[_CATEGORY] = find_bin(work[at.EPSILON], table, EDGES)
        free = where(work[at.F1] > table[LEAST_F1], free, 0)
    dome, circumsolar = _unit_sky(work, step, shape, 1, 0), work[at.CIRCUMSOLAR]
    work[_DOME_BY_F2] = _unit_sky(work, step, shape, 0, 1)
    work[_DOME_BY_F1], work[at.CIRCUMSOLAR] = free * dome, free * circumsolar


@inline
def _sum_planes(
    work: Rows, planes: int, shape: int, measured: np.ndarray, first: int, records: int
) -> None:
    """Store each event's products of b, c and y, summed over the planes that have a value."""
    values = like(work[at.UP], 0)
    bb = bc = cc = by = cy = yy = widen(values)
    for k in range(len(measured)):
        own = as_rows(planes + k * _PLANE_BYTES)
        cos_incidence, view = incidence(work, own), sky_view(own[at.NORMAL_UP])
        facing = seen = maximum(cos_incidence, 0)
        if shape == DISC:
            seen = disc_view(cos_incidence)[1]
        elif shape == ZONES:
            seen = disc_view(cos_incidence, HALF_ANGLE)[1]
        ground = ground_reflection(work[at.GHI], work[at.ALBEDO], own[at.NORMAL_UP])
        rest = _read(measured, k, first) - work[at.DNI] * facing - work[at.DHI] * view - ground
        known = rest == rest
        y = widen(where(known, rest, 0))
        b = widen(where(known, work[_DOME_BY_F1] * view + work[at.CIRCUMSOLAR] * seen, 0))
        c = widen(where(known, work[_DOME_BY_F2] * view + work[at.HORIZON] * own[_BAND_VIEW], 0))
        bb, bc, cc = bb + b * b, bc + b * c, cc + c * c
        by, cy, yy = by + b * y, cy + c * y, yy + y * y
        values = where(known, values + 1, values)
    fields = bb, bc, cc, yy, by, cy, widen(values), widen(minimum(values, 1))
    store_by_lane(as_sums(records), fields)


@inline
def _add_chain(
    i: int, earlier: Floats, records: int, delta: Floats, zenith: Floats, sums: int
) -> None:
    """Add event ``i``, and those linked to it, to a category. Here the lanes are the columns."""
    plain = by_d = by_z = by_dd = by_dz = by_zz = like(load_record(records), 0)
    while i >= 0:
        record, d, z = load_record(records + i * _RECORD_BYTES), delta[i], zenith[i]
        times_d, times_z = record * d, record * z
        plain, by_d, by_z = plain + record, by_d + times_d, by_z + times_z
        by_dd, by_dz, by_zz = by_dd + times_d * d, by_dz + times_d * z, by_zz + times_z * z
        i = int(earlier[i])
    add_records(sums, (plain, by_d, by_z, by_dd, by_dz, by_zz))


@inline
def _accumulate(
    shape: int,
    events: np.ndarray,
    measured: np.ndarray,
    angles: np.ndarray,
    table: np.ndarray,
    scratch: np.ndarray,
    sums: np.ndarray,
) -> None:
    records, constants = address_of_array(scratch), start_of(table)
    work, planes = as_rows(records + _TILE * _RECORD_BYTES), records + _FIRST_PLANE_BYTE
    step = as_steps(planes - at.STEP_FIELDS * _ROW_BYTES)
    work[at.ALTITUDE_FACTOR] = 1
    for k in range(len(angles)):
        own = as_rows(planes + k * _PLANE_BYTES)
        work[at.F1], work[at.F2] = angles[k, 0], angles[k, 1]
        _mount(work, own, step, at.F1, at.F2)
        own[_BAND_VIEW] = band_view(own[at.NORMAL_UP]) if shape == ZONES else own[at.SIN_TILT]

    keys, delta, zenith = np.empty(_TILE, np.float32), np.empty(_TILE), np.empty(_TILE)
    earlier, latest = np.empty(_TILE, np.intp), np.empty(sums.shape[0] * sums.shape[1], np.intp)
    for start in range(0, events.shape[1], _TILE):
        count = min(_TILE, events.shape[1] - start)
        for i in range(0, count, WIDTH):
            for row in range(len(_WORK_ROWS)):
                work[_WORK_ROWS[row]] = _read(events, row, start + i)
            as_rows(address_of(step))[at.EXTRA] = _read(events, EXTRA, start + i)
            _describe_sky(work, step, shape, constants)
            _sum_planes(work, planes, shape, measured, start + i, records + i * _RECORD_BYTES)
            key = _read(events, FOLD, start + i) * sums.shape[1] + work[_CATEGORY]
            store(keys, i, where((key >= 0) & (key < len(latest)), key, 0))  # it is an index
            store_each((delta, zenith), i, (widen(work[at.DELTA]), widen(work[at.ZENITH])))
        # Chaining each category's events lets its sums stay in registers.
        latest[:] = -1
        for i in range(count):
            place = np.uintp(np.int32(keys[i]))
            earlier[i], latest[place] = latest[place], i
        for k in range(len(latest)):
            if latest[k] >= 0:
                target = address_of_array(sums) + k * SUMS[0] * _RECORD_BYTES
                _add_chain(
                    latest[k], start_of(earlier), records, start_of(delta), start_of(zenith), target
                )


# A kernel for each shape, so that its loops hold no other shape's code.
@kernel
def _point(*arguments: np.ndarray) -> None:
    _accumulate(POINT, *arguments)


@kernel
def _disc(*arguments: np.ndarray) -> None:
    _accumulate(DISC, *arguments)


@kernel
def _zones(*arguments: np.ndarray) -> None:
    _accumulate(ZONES, *arguments)


def accumulate(
    shape: int,
    events: np.ndarray,
    measured: np.ndarray,
    angles: np.ndarray,
    table: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to the float64 ``sums``, which are (fold, category, *SUMS).

    ``events`` is (row, event), with the sun over 5° and no NaN. ``measured`` is (plane, event), and
    NaN where there is no value. ``angles`` is (plane, tilt and azimuth in degrees). ``table`` gives
    the bins; and where its F1 is at its floor, an event counts for F2 only.
    """
    scratch = _aligned_zeros((_FIRST_PLANE_BYTE + len(angles) * _PLANE_BYTES) // 8)
    arrays = (np.ascontiguousarray(a, np.float32) for a in (events, measured, angles, table))
    (_point, _disc, _zones)[shape](*arrays, scratch, sums)
