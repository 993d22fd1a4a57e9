"""An error bound for each polynomial that stands in for a library call."""

import numba
import numpy as np
import pvlib
import pytest

from perezfast.engine import maths
from perezfast.engine.lanes import WIDTH
from perezfast.engine.memory import load, store
from perezfast.kernels import atmosphere
from perezfast.kernels.decomposition import disc

NAMES = [
    "sin",
    "cos",
    "sin_degrees",
    "cos_degrees",
    "acos",
    "exp",
    "log",
    "wrap",
    "kastenyoung1989",
    "kasten1966",
    "kt_prime",
]


@numba.njit
def _all_functions(values, results):
    for i in range(0, len(values), WIDTH):
        x = load(values, i)
        sin, cos = maths.sin_cos(x)
        sin_degrees, cos_degrees = maths.sin_cos_degrees(x)
        store(results[:4], i, (sin, cos, sin_degrees, cos_degrees))
        store(results[4:8], i, (maths.acos(x), maths.exp(x), maths.log(x), maths.wrap(x)))
        air = atmosphere.airmass(cos_degrees, x), atmosphere.airmass_1966(cos_degrees, x)
        store(results[8:], i, (*air, disc.zenith_independent(0 * x + 0.1, x)))


def evaluate(name, values, dtype):
    values = np.array(values, dtype)
    results = tuple(np.empty_like(values) for _ in NAMES)
    _all_functions(values, results)
    return results[NAMES.index(name)]


def airmass(model):
    return lambda zenith: pvlib.atmosphere.get_relative_airmass(zenith, model)


def kt_prime(airmass):
    return pvlib.irradiance.clearness_index_zenith_independent(0.1, airmass)


def span(low, high):
    return np.linspace(low, high, 200_001)


# The exact function, its domain, the kind of error, and its bound in float32 and in float64.
BOUNDS = {
    "sin": (np.sin, span(-np.pi, np.pi), "absolute", 1e-6, 1e-13),
    "cos": (np.cos, span(-np.pi, np.pi), "absolute", 1e-6, 1e-13),
    "sin_degrees": (lambda x: np.sin(np.radians(x)), span(-1080, 1080), "absolute", 1e-6, 1e-13),
    "cos_degrees": (lambda x: np.cos(np.radians(x)), span(-1080, 1080), "absolute", 1e-6, 1e-13),
    "acos": (np.arccos, span(-1, 1), "absolute", 1e-6, 1e-13),
    "exp": (np.exp, span(-80, 80), "relative", 1e-6, 1e-13),
    "log": (np.log, 10 ** span(-29, 30), "mixed", 1e-6, 1e-13),
    "kastenyoung1989": (airmass("kastenyoung1989"), span(0, 90), "relative", 3e-5, 2e-9),
    "kasten1966": (airmass("kasten1966"), span(0, 90), "relative", 8e-5, 5e-9),
    "kt_prime": (kt_prime, span(0.1, 12), "relative", 1e-5, 1e-10),
}
both_widths = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@both_widths
@pytest.mark.parametrize("name", BOUNDS)
def test_error_bound(name, dtype):
    exact, domain, kind, single, double = BOUNDS[name]
    expected = exact(domain.astype(dtype).astype(np.float64))
    scale = {"absolute": 1, "relative": abs(expected), "mixed": np.maximum(abs(expected), 1)}[kind]
    error = abs(evaluate(name, domain, dtype) - expected) / scale
    assert error.max() < (single if dtype is np.float32 else double)


@both_widths
def test_right_angles_are_exact(dtype):
    angles = 90 * np.arange(-8, 9)
    for name, exact in ("sin_degrees", np.sin), ("cos_degrees", np.cos):
        expected = np.rint(exact(np.radians(angles)))
        np.testing.assert_array_equal(evaluate(name, angles, dtype), expected)


@both_widths
def test_wrap_keeps_the_direction(dtype):
    angles = span(-20, 20).astype(dtype)
    wrapped = evaluate("wrap", angles, dtype).astype(np.float64)
    tolerance = 20 * np.finfo(dtype).eps
    assert abs(wrapped).max() <= np.pi + tolerance
    assert abs(np.exp(1j * wrapped) - np.exp(1j * angles.astype(np.float64))).max() < tolerance


@both_widths
@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("acos", [-1.5, 1, 1.5], [np.pi, 0, 0]),
        ("exp", [-np.inf, -500, 500], np.exp([-80, -80, 80])),
        ("log", [-1, 0, 1], np.log([1e-30, 1e-30, 1])),
    ],
)
def test_values_beyond_the_domain_count_as_its_ends(name, values, expected, dtype):
    np.testing.assert_allclose(evaluate(name, values, dtype), expected, rtol=1e-5)


@both_widths
@pytest.mark.parametrize("name", NAMES)
def test_nan_stays_in_its_lane(name, dtype):
    gaps = np.arange(37) % 5 == 0
    assert np.array_equal(np.isnan(evaluate(name, np.where(gaps, np.nan, 0.5), dtype)), gaps)
