"""Decompositions of GHI as published, over plain arrays, with pvlib's guards."""

from math import cos, nan, pi

import numpy as np

from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import exp, sin_cos_degrees
from perezfast.engine.memory import load_each, start_of, store_each
from perezfast.engine.simd import edges_reached, lookup, maximum, minimum, where
from perezfast.engine.types import Lanes, Mask
from perezfast.kernels.arrays.planes import Arrays
from perezfast.kernels.atmosphere import SEA_LEVEL_PRESSURE, airmass_1966
from perezfast.kernels.decomposition.closure import clearness_index
from perezfast.kernels.decomposition.disc import (
    SOLAR_CONSTANT,
    dirint_category,
    disc_transmittance,
    zenith_independent,
)
from perezfast.kernels.decomposition.erbs import erbs_driesse_fraction, erbs_fraction
from perezfast.kernels.sun import distance_factor

DIRINT_ENTRIES = 2048  # 252 categories × 5 bins of water, padded for `lookup`
_COS_90 = cos(pi / 2)


@kernel
def extraterrestrial(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """Normal irradiance above the atmosphere, by Spencer's series and by ASCE's single cosine."""
    for i in range(0, size, WIDTH):
        day, constant = load_each(inputs, i)
        simple = 1 + 0.033 * sin_cos_degrees(day * (360 / 365))[1]
        store_each(outputs, i, (constant * distance_factor(day), constant * simple))


@inline
def _above_horizon(cos_zenith: Lanes) -> Lanes:
    """As in NumPy, cos 90° is not quite zero, so that no GHI at the horizon is not 0 / 0."""
    return where(cos_zenith == 0, _COS_90, cos_zenith)


@inline
def _divide(ghi: Lanes, fraction: Lanes, cos_zenith: Lanes, low_sun: Mask) -> tuple[Lanes, Lanes]:
    """DNI and DHI. Where the beam makes no sense, all light is diffuse."""
    dhi = fraction * ghi
    dni = (1 - fraction) * ghi / _above_horizon(cos_zenith)
    no_beam = low_sun | (ghi < 0) | (dni < 0)
    return where(no_beam, 0, dni), where(no_beam, ghi, dhi)


@kernel
def erbs(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """DNI, DHI and the clearness index. Table: 1 for Driesse's form; 1 if ``extra`` is given.

    If it is not, ``extra`` holds the solar constant.
    """
    for i in range(0, size, WIDTH):
        ghi, zenith, day, extra, min_cos_zenith, max_zenith = load_each(inputs, i)
        if not table[1]:
            extra *= distance_factor(day)
        up = sin_cos_degrees(zenith)[1]
        clearness = clearness_index(ghi, _above_horizon(up), extra, min_cos_zenith)
        if table[0]:
            ghi, fraction = maximum(ghi, 0), erbs_driesse_fraction(clearness)
        else:
            fraction = erbs_fraction(clearness)
        dni, dhi = _divide(ghi, fraction, up, zenith > max_zenith)
        store_each(outputs, i, (dni, dhi, clearness))


@kernel
def disc(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """DNI, the clearness index, the air mass at the site's pressure, and DIRINT's kt′."""
    for i in range(0, size, WIDTH):
        ghi, zenith, day, pressure, min_cos_zenith, max_zenith, max_airmass = load_each(inputs, i)
        extra, up = SOLAR_CONSTANT * distance_factor(day), sin_cos_degrees(zenith)[1]
        clearness = clearness_index(ghi, _above_horizon(up), extra, min_cos_zenith)
        air = where(zenith > 90, nan, airmass_1966(up, zenith))
        air = minimum(air * pressure * (1 / SEA_LEVEL_PRESSURE), max_airmass)
        dni = maximum(extra * disc_transmittance(clearness, air), 0)
        dni = where((zenith > max_zenith) | (ghi < 0), 0, dni)
        store_each(outputs, i, (dni, clearness, air, zenith_independent(clearness, air)))


@kernel
def dirint(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """DISC's beam times DIRINT's factor. The table's last entry is 1 if the dew point is given."""
    for i in range(0, size, WIDTH):
        ghi, zenith, dni, clearness, before, after, dew_point = load_each(inputs, i)
        entry = 5 * dirint_category(clearness, before, after, zenith)
        if table[-1]:
            water = exp(0.07 * dew_point - 0.075)  # precipitable, in cm
            entry += edges_reached(water, (1.0, 2.0, 3.0))
        else:
            entry += 4
        dni *= lookup(start_of(table), 0, DIRINT_ENTRIES, entry)
        known = (clearness >= 0) & (zenith >= 0) & (dew_point == dew_point)
        night = (zenith > 90) & (ghi == ghi)
        store_each(outputs, i, (where(night, 0, where(known, dni, nan)),))
