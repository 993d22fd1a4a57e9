"""Angles and sums on a plane, over plain arrays.

Every array kernel takes the number of values, a tuple of inputs, a tuple of outputs and a table.
An input of one element stands for all, and an empty output is not wanted. Angles are in degrees.
"""

import numpy as np

from perezfast.engine.jit import inline, kernel
from perezfast.engine.lanes import WIDTH
from perezfast.engine.maths import RADIAN, acos, clip, sin_cos, sin_cos_degrees, wrap
from perezfast.engine.memory import load_each, store_each
from perezfast.engine.simd import like, maximum
from perezfast.engine.types import Lanes
from perezfast.kernels.planes import ground_reflection, sky_view

Arrays = tuple[np.ndarray, ...]


@inline
def geometry(
    tilt: Lanes, azimuth: Lanes, zenith: Lanes, sun_azimuth: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """cos θ, then the sine and cosine of the tilt and of the zenith angle."""
    sin_tilt, cos_tilt = sin_cos_degrees(tilt)
    sin_zenith, cos_zenith = sin_cos_degrees(zenith)
    level = sin_tilt * sin_zenith * sin_cos(wrap((sun_azimuth - azimuth) * (1 / RADIAN)))[1]
    return clip(cos_tilt * cos_zenith + level, -1, 1), sin_tilt, cos_tilt, sin_zenith, cos_zenith


@inline
def plane_sums(dni: Lanes, cos_incidence: Lanes, diffuse: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Global, direct and diffuse light on a plane."""
    direct = maximum(dni * cos_incidence, 0)
    return direct + diffuse, direct, diffuse


@kernel
def incidence(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """cos θ, θ, and the beam on the plane."""
    for i in range(0, size, WIDTH):
        tilt, azimuth, zenith, sun_azimuth, dni = load_each(inputs, i)
        cos = geometry(tilt, azimuth, zenith, sun_azimuth)[0]
        store_each(outputs, i, (cos, RADIAN * acos(cos), plane_sums(dni, cos, like(dni, 0))[1]))


@kernel
def even_light(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """What a plane gets from an even sky, and from even ground."""
    for i in range(0, size, WIDTH):
        tilt, dhi, ghi, albedo = load_each(inputs, i)
        cos_tilt = sin_cos_degrees(tilt)[1]
        store_each(outputs, i, (dhi * sky_view(cos_tilt), ground_reflection(ghi, albedo, cos_tilt)))


@kernel
def components(size: int, inputs: Arrays, outputs: Arrays, table: np.ndarray) -> None:
    """Global, direct and diffuse light, from the angle of incidence; then sky and ground again."""
    for i in range(0, size, WIDTH):
        angle, dni, sky, ground = load_each(inputs, i)
        total, direct, diffuse = plane_sums(dni, sin_cos_degrees(angle)[1], sky + ground)
        store_each(outputs, i, (total, direct, diffuse, sky, ground))
