"""The skies as published, over plain arrays, with pvlib's treatment of values out of range."""

from math import nan

import numpy as np

from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN
from perezfast.engine.memory import load_each, start_of, store_each
from perezfast.engine.simd import copysign, like, maximum, where
from perezfast.engine.types import Floats, Lanes
from perezfast.kernels.arrays.planes import Arrays, geometry, plane_sums
from perezfast.kernels.atmosphere import airmass
from perezfast.kernels.planes import ground_reflection, sky_total, sky_view
from perezfast.kernels.sky.driesse import KAPPA as DRIESSE_KAPPA
from perezfast.kernels.sky.driesse import smooth_brightening
from perezfast.kernels.sky.perez import (
    KAPPA,
    brightening,
    point_source,
    sky_brightness,
    sky_clearness,
)
from perezfast.kernels.sky.simple import (
    hay_parts,
    horizon_view,
    klucher_halo,
    klucher_modulation,
    reindl_modulation,
)

Parts = tuple[Lanes, Lanes, Lanes, Lanes]  # the sky's sum; isotropic, circumsolar, horizon
View = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]  # as `geometry` returns it


@inline
def _summed(isotropic: Lanes, circumsolar: Lanes, horizon: Lanes) -> Parts:
    return isotropic + circumsolar + horizon, isotropic, circumsolar, horizon


@inline
def _finish(outputs: Arrays, i: int, view: View, light: tuple[Lanes, ...], parts: Parts) -> None:
    """Add beam and ground to a sky. ``light`` is DNI, GHI and albedo."""
    ground = ground_reflection(light[1], light[2], view[2])
    total, direct, diffuse = plane_sums(light[0], view[0], parts[0] + ground)
    store_each(outputs, i, (total, direct, diffuse, parts[0], ground, parts[1], parts[2], parts[3]))


@kernel
def isotropic(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """A plane under an even sky."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni, ghi, albedo, dhi = load_each(inputs, i)
        view = geometry(tilt, azimuth, zenith, sun_azimuth)
        dome, nothing = dhi * sky_view(view[2]), like(dhi, 0)
        _finish(outputs, i, view, (dni, ghi, albedo), (dome, dome, nothing, nothing))


@kernel
def klucher(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """A plane under Klucher's sky, which is even where GHI is zero or unknown."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni, ghi, albedo, dhi = load_each(inputs, i)
        view = geometry(tilt, azimuth, zenith, sun_azimuth)
        modulation = where(ghi != ghi, 0, klucher_modulation(dhi, ghi))
        dome = dhi * sky_view(view[2])
        horizon = dhi * modulation * copysign(horizon_view(view[2]), tilt)
        facing = maximum(view[0], 0)
        halo = klucher_halo(modulation, view[4]) * copysign(1, view[3]) * facing * facing
        parts = _summed(dome, (dome + horizon) * halo, horizon)
        _finish(outputs, i, view, (dni, ghi, albedo), parts)


@kernel
def haydavies(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """A plane under Hay and Davies's sky. Table: 1 to take ``ratio`` for cos θ / cos z."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni, ghi, albedo, dhi, extra, ratio = load_each(
            inputs, i
        )
        view = geometry(tilt, azimuth, zenith, sun_azimuth)
        facing, up = (ratio, like(ratio, 1)) if table[0] else (maximum(view[0], 0), view[4])
        dome, halo = hay_parts(dhi, dni, extra, up)
        dome, halo = maximum(dome * sky_view(view[2]), 0), maximum(halo * facing, 0)
        _finish(outputs, i, view, (dni, ghi, albedo), _summed(dome, halo, like(dhi, 0)))


@kernel
def reindl(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """A plane under Reindl's sky."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni, ghi, albedo, dhi, extra = load_each(inputs, i)
        view = geometry(tilt, azimuth, zenith, sun_azimuth)
        dome, halo = hay_parts(dhi, dni, extra, view[4])
        band = reindl_modulation(dni, ghi, view[4]) * copysign(horizon_view(view[2]), tilt)
        parts = _summed(dome * sky_view(view[2]), halo * maximum(view[0], 0), dome * band)
        _finish(outputs, i, view, (dni, ghi, albedo), parts)


@inline
def _clearness(dhi: Lanes, dni: Lanes, zenith: Lanes, kappa: float) -> Lanes:
    """ε, also for the slightly negative DHI of a sensor at night."""
    return sky_clearness(abs(dhi), where(dhi < 0, -dni, dni), zenith, kappa)


@inline
def _point_parts(view: View, dhi: Lanes, f1: Lanes, f2: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    dome, halo, band = point_source(dhi, f1, f2, view[4])
    return dome * sky_view(view[2]), halo * maximum(view[0], 0), band * view[1]


@inline
def _binned(table: Floats, view: View, zenith: Lanes, sky: tuple[Lanes, ...]) -> Parts:
    dhi, dni, extra, air = sky
    clearness = _clearness(dhi, dni, zenith, table[KAPPA])
    f1, f2 = brightening(table, clearness, sky_brightness(dhi, air, extra), zenith)
    # A negative ε is in no bin. Without an air mass the sun is down, and the sky counts as dark.
    dhi = where((clearness >= 0) | ((dhi == 0) & (dni == dni)), dhi, nan)
    dome, halo, band = _point_parts(view, dhi, f1, f2)
    down = air != air
    return sky_total(where(down, 0, dome), where(down, 0, halo), where(down, 0, band))


@kernel
def perez(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """A plane under Perez's sky. The table's last entry is 1 if the air mass is given."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni, ghi, albedo, dhi, extra, air = load_each(inputs, i)
        view = geometry(tilt, azimuth, zenith, sun_azimuth)
        if not table[-1]:
            air = where(zenith > 90, nan, airmass(view[4], zenith))
        parts = _binned(start_of(table), view, zenith * (1 / RADIAN), (dhi, dni, extra, air))
        _finish(outputs, i, view, (dni, ghi, albedo), parts)


@inline
def _smooth(table: Floats, view: View, zenith: Lanes, sky: tuple[Lanes, ...]) -> Parts:
    dhi, dni, extra, air = sky
    clearness = _clearness(dhi, where(dhi == 0, 0, dni), zenith, DRIESSE_KAPPA)
    f1, f2 = smooth_brightening(table, clearness, sky_brightness(dhi, air, extra), zenith)
    total, dome, halo, band = _summed(*_point_parts(view, dhi, f1, f2))
    return maximum(total, 0), dome, halo, band


@kernel
def perez_driesse(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """The same with splines for bins. A sun below the horizon has the horizon's air mass."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni, ghi, albedo, dhi, extra, air = load_each(inputs, i)
        view = geometry(tilt, azimuth, zenith, sun_azimuth)
        down = zenith >= 90
        modelled = airmass(where(down, 0, view[4]), where(down, 90, zenith))
        air = where(down, modelled, air) if table[-1] else modelled
        parts = _smooth(start_of(table), view, zenith * (1 / RADIAN), (dhi, dni, extra, air))
        _finish(outputs, i, view, (dni, ghi, albedo), parts)
