"""True solar time, in which the sun culminates at 12:00."""

import numpy as np

from perezfast.weather.time.calendars import DAY, J2000

SOLAR = "solar"  # its name as a ``tz``


def _sun(seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from perezfast.kernels.ephemeris import sun_terms

    return sun_terms((seconds - J2000) / DAY)


def from_solar_time(seconds: np.ndarray, lon: float) -> np.ndarray:
    """UTC, in whole seconds since 1970."""
    mean = seconds - ((lon + 180) % 360 - 180) * DAY / 360
    at_greenwich = _sun(mean)[0] * DAY / (2 * np.pi) + DAY / 2
    equation_of_time = (at_greenwich - mean + DAY / 2) % DAY - DAY / 2
    return np.rint(mean - equation_of_time).astype(np.int64)


def sunlit_cos_zenith(starts: np.ndarray, length: float, lat: float, lon: float) -> np.ndarray:
    """Its mean over the part of each interval in which the sun is up; 0 if there is none."""
    points = 30 if length else 1
    seconds = starts + length * ((np.arange(points) + 0.5) / points)[:, None]
    hour, declination = (x.reshape(points, -1) for x in _sun(seconds.ravel()))
    north, east = np.radians([lat, lon])
    cos = np.sin(north) * np.sin(declination)
    cos += np.cos(north) * np.cos(declination) * np.cos(hour + east)
    return np.maximum(cos, 0).sum(axis=0) / np.maximum((cos > 0).sum(axis=0), 1)
