"""The sums of ``method="distribution"`` from GHI alone, in NumPy and pvlib.

Arrays are (moment, lat, lon), with the planes before them. The sun is found once for each
latitude, and all planes share one call of pvlib, so that this is also a fair peer for timing.
"""

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance, solarposition

from perezfast.jobs.models.distribution import HAZE, SUNSHINE

MOMENTS = {"monthly": (4, 5, 4), "daily": (6,)}  # from noon to sunset on each day
_CELLS = 720  # in a block: NumPy is fastest while its temporaries stay in the cache


def _declination(times):
    """At the North Pole, the sun's elevation is its declination."""
    return np.radians(solarposition.spa_python(times, 90, 0)["elevation"].to_numpy())


def moments(start, end, lat, counts):
    """Each moment's part of the step, zenith, azimuth and extraterrestrial irradiance."""
    points, weights = np.polynomial.legendre.leggauss(len(counts))
    days = pd.DatetimeIndex([start + (end - start) * (1 + point) / 2 for point in points])
    declination, extra, part = (
        np.repeat(by_day, 2 * np.array(counts))[:, None, None]
        for by_day in (
            _declination(days),
            irradiance.get_extra_radiation(days).to_numpy(),
            weights / 2,
        )
    )
    lat = np.radians(lat)[:, None]
    sunset = np.arccos(np.clip(-np.tan(lat) * np.tan(declination), -1, 1))
    halves = [np.polynomial.legendre.leggauss(count) for count in counts]
    hour = sunset * np.concatenate([np.r_[-1 - x, 1 + x] / 2 for x, _ in halves])[:, None, None]
    part = part * np.concatenate([np.r_[w, w] / 4 for _, w in halves])[:, None, None]
    zenith = solarposition.solar_zenith_analytical(lat, hour, declination)
    south = np.cos(hour) * np.sin(lat) - np.tan(declination) * np.cos(lat)
    azimuth = 180 + np.degrees(np.arctan2(np.sin(hour), south))
    return part * sunset / np.pi, np.minimum(np.degrees(zenith), 90), azimuth, extra


def skies(ghi, span, zenith, extra, noon, snow, turbidity, kind):
    """The share of the step, DNI and DHI of the sunny and the overcast sky; and the twilight."""

    def mean(values):
        return np.maximum((span * values).sum(axis=0), 1e-30)

    up, mass = np.cos(np.radians(zenith)), atmosphere.get_relative_airmass(zenith)
    usual, clean = (extra * np.exp(-depth * mass**0.72) for depth in (0.33, 0.165))
    air, cloud = 0.11 * extra * mass**-0.65, 0.24 * extra * mass**-1.3
    least, most = mean(usual * up), mean(clean * up)

    curve = SUNSHINE[kind]
    index = np.clip(ghi / (least + mean(air)), 1e-6, 10)
    dull = np.minimum(index, 1)
    beam = curve.scale * dull ** (curve.power - curve.bend * np.log(dull))
    beam = beam * (index / dull) ** (curve.power * (1 - curve.low_sun * (1 - noon**2)))
    beam = least * beam * np.exp(-curve.snow * snow * dull**2)
    beam = np.minimum(beam, np.minimum(most, 0.93 * ghi))
    if turbidity is not None:
        beam = beam * np.exp(-HAZE[kind].loss * (turbidity - HAZE[kind].usual) * noon**4)
        beam = np.minimum(beam, np.minimum(most, 0.93 * ghi))
    sunshine = np.minimum(beam / least, 1)
    dni = usual + (clean - usual) * np.maximum(beam - least, 0) / np.maximum(most - least, 1e-30)
    dni *= 1 + 0.2 * (1 - sunshine) * (up * mean(dni * up) / mean(dni * up * up) - 1)

    part = sunshine + curve.least * (1 - sunshine)
    share, sunny = sunshine / part, air * part + cloud * (1 - part) * (1 + 2 * part)
    total = share * mean(sunny) + (1 - share) * mean(cloud)
    scale = np.minimum((ghi - beam) / total, 4)
    both = (span * share, dni * part, sunny * scale), (span * (1 - share), 0 * dni, cloud * scale)
    return both, ghi - beam - scale * total


def _block(ghi, sun, season, kind, tilt, azimuth, albedo):
    span, zenith, sun_azimuth, extra = sun
    both, twilight = skies(ghi, span, zenith, extra, *season, kind)
    up, mass = np.cos(np.radians(zenith)), atmosphere.get_relative_airmass(zenith)
    # One more plane, a flat one, shows what Perez's floor under cos z loses at a low sun.
    tilts = np.concatenate([tilt, [0]])[:, None, None, None]
    azimuths = np.concatenate([azimuth, azimuth[:1]])[:, None, :, None]
    facing = np.maximum(irradiance.aoi_projection(tilts, azimuths, zenith, sun_azimuth), 0)
    direct = sky = total_dhi = 0
    for share, dni, dhi in both:
        dhi = np.maximum(dhi, 1e-12)
        perez = irradiance.perez(tilts, azimuths, dhi, dni, extra, zenith, sun_azimuth, mass)
        sky = sky + np.einsum("pmij,mij->pij", perez, share)
        direct = direct + share * dni
        total_dhi = total_dhi + (share * dhi).sum(axis=0)
    total_dni, total_dhi = direct.sum(axis=0), total_dhi + twilight
    flat = (direct * up).sum(axis=0) + total_dhi
    poa = np.einsum("pmi,mij->pij", facing[:-1, ..., 0], direct) + sky[:-1]
    poa += irradiance.isotropic(tilts[:-1, 0], total_dhi - sky[-1])
    poa += irradiance.get_ground_diffuse(tilts[:-1, 0], flat, albedo)
    return total_dni, total_dhi, poa


def distribution(ghi, lat, bounds, tilt, azimuth=None, albedo=0.2, counts=None, turbidity=None):
    """DNI and DHI as (step, lat, lon) and the planes as (step, plane, lat, lon), in W m⁻².

    ``ghi`` is (step, lat, lon), and ``bounds`` has each day's or month's start and end.
    With no ``azimuth``, which has one value for each ``tilt``, the planes face the equator.
    ``turbidity`` is (lat, lon).
    """
    facing = np.where(lat < 0, 0.0, 180.0) if azimuth is None else np.array(azimuth)[:, None]
    facing = np.broadcast_to(facing, (len(tilt), len(lat)))
    dni, dhi = np.empty(ghi.shape), np.empty(ghi.shape)
    poa = np.empty((len(ghi), len(tilt), *ghi.shape[1:]))
    height = max(_CELLS // ghi.shape[2], 1)
    for t, (start, end) in enumerate(map(pd.DatetimeIndex, bounds)):
        kind = "daily" if (end - start).days == 1 else "monthly"
        *by_lat, extra = moments(start, end, lat, counts or MOMENTS[kind])
        days = start + (end - start) / 2 - pd.to_timedelta([0, 70], "D")
        noon, earlier = np.cos(np.radians(lat[:, None]) - _declination(days)[:, None, None])
        season = np.clip([noon, (0.55 - earlier) / 0.25], 0, 1)
        for first in range(0, len(lat), height):
            rows = slice(first, first + height)
            air = *season[:, rows], None if turbidity is None else turbidity[rows]
            sun = *(values[:, rows] for values in by_lat), extra
            dni[t, rows], dhi[t, rows], poa[t, :, rows] = _block(
                ghi[t, rows], sun, air, kind, tilt, facing[:, rows], albedo
            )
    return dni, dhi, poa
