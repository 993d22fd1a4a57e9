"""Beam, sky and ground on a plane."""

from perezfast.engine import layout as at
from perezfast.engine.jit import inline
from perezfast.engine.maths import sin_cos_degrees
from perezfast.engine.simd import maximum, where
from perezfast.engine.stage import stage
from perezfast.engine.types import Floats, Lanes, Rows

SUM_ONLY, FOR_POWER, ALL_PARTS = range(3)


@inline
def sky_view(cos_tilt: Lanes) -> Lanes:
    """The fraction of an isotropic sky's light that a plane gets."""
    return 0.5 + 0.5 * cos_tilt


@inline
def ground_reflection(ghi: Lanes, albedo: Lanes, cos_tilt: Lanes) -> Lanes:
    """Light from level ground that reflects evenly."""
    return ghi * albedo * (1 - sky_view(cos_tilt))


@inline
def sky_total(
    isotropic: Lanes, circumsolar: Lanes, horizon: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The sky's light on a plane, then its three parts. A negative sum makes all four zero."""
    total = isotropic + circumsolar + horizon
    dark = total <= 0
    parts = where(dark, 0, isotropic), where(dark, 0, circumsolar), where(dark, 0, horizon)
    return maximum(total, 0), parts[0], parts[1], parts[2]


@inline
def incidence(work: Rows, own: Rows) -> Lanes:
    """cos θ, for the angle θ between the sun and the plane's normal."""
    level = work[at.EAST] * own[at.NORMAL_EAST] + work[at.NORTH] * own[at.NORMAL_NORTH]
    return level + work[at.UP] * own[at.NORMAL_UP]


@inline
def light_plane(work: Rows, own: Rows, detail: int, sky_parts: tuple[Lanes, Lanes, Lanes]) -> None:
    """Add beam and ground to the sky's parts. ``detail`` says how much to keep beside the sum."""
    facing = maximum(incidence(work, own), 0)
    direct = work[at.DNI] * facing
    sky, isotropic, circumsolar, horizon = sky_total(*sky_parts)
    ground = ground_reflection(work[at.GHI], work[at.ALBEDO], own[at.NORMAL_UP])
    diffuse = sky + ground
    work[at.POA_GLOBAL] = direct + diffuse
    if detail >= FOR_POWER:
        work[at.POA_DIRECT], work[at.COS_INCIDENCE] = direct, facing
        work[at.POA_SKY], work[at.POA_GROUND] = sky, ground
    if detail == ALL_PARTS:
        work[at.POA_ISOTROPIC], work[at.POA_CIRCUMSOLAR] = isotropic, circumsolar
        work[at.POA_HORIZON], work[at.POA_DIFFUSE] = horizon, diffuse


@stage
def mount(work: Rows, own: Rows, step: Floats, tilt_row: int, azimuth_row: int) -> None:
    """Set a plane's normal, from the rows with its tilt and its azimuth, in degrees."""
    sin_tilt, cos_tilt = sin_cos_degrees(work[tilt_row])
    sin_azimuth, cos_azimuth = sin_cos_degrees(work[azimuth_row])
    own[at.SIN_MOUNT_TILT], own[at.COS_MOUNT_TILT] = sin_tilt, cos_tilt
    own[at.SIN_MOUNT_AZIMUTH], own[at.COS_MOUNT_AZIMUTH] = sin_azimuth, cos_azimuth
    own[at.NORMAL_EAST], own[at.NORMAL_NORTH] = sin_tilt * sin_azimuth, sin_tilt * cos_azimuth
    own[at.NORMAL_UP], own[at.SIN_TILT] = cos_tilt, sin_tilt


@stage
def plane(work: Rows, own: Rows, step: Floats, detail: int) -> None:
    """A plane under an even dome, a point at the sun and a line at the horizon."""
    isotropic = work[at.ISOTROPIC] * sky_view(own[at.NORMAL_UP])
    circumsolar = work[at.CIRCUMSOLAR] * maximum(incidence(work, own), 0)
    light_plane(work, own, detail, (isotropic, circumsolar, work[at.HORIZON] * own[at.SIN_TILT]))
