"""Our reading of units against UDUNITS's."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from perezfast import units
from perezfast.units import conversion, own_length, parse, radiation_scale

TARGETS = ["W m-2", "J m-2", "degC", "m s-1", "Pa", "m", "1", "mm day-1", "kg m-2 day-1"]
COMMON = [
    "W m-2", "W m**-2", "W/m2", "W/m^2", "Wm-2", "W m⁻²", "J m**-2", "J/cm2", "kJ/m2", "MJ/m2",
    "MJ m-2 d-1", "MJ/m^2/day", "Wh/m²", "kWh/m2", "kWh/m^2/day", "kW-hr/m^2/day",
    "kWh m-2 day-1", "kW h m-2 day-1", "kW/m2", "Wh/m2/day", "MJ/m2/h", "kWh/m2/month",
    "kWh m-2 yr-1", "K", "degC", "°C", "degF", "Celsius", "m/s", "m s**-1", "km/h", "knots",
    "mi/h", "hPa", "kPa", "mbar", "millibars", "%", "percent", "1", "km", "ft", "mm/day",
    "kg m-2 s-1",
]  # fmt: skip
ODD = [
    "J.m-2", "W/(m2)", "W/m2 s", "W per m2", "1e3 W/m2", "Watts/m2", "WATT/METER^2", "W-m-2",
    "W / m2", "W*m-2", "W·m-2", "10-3", "10^3 W/m2", "10**3 J/m2", "0.01.m", "(m)(s-1)", "m(s)-1",
    "1/2 m", "W m-2 s", "J/(m2 day)", "MJm-2d-1", "J m-2s-1", "K@273.15", "K @ 273.15", "mdegC",
    "kilom", "kmeter", "KiloWatts/metres2", "langleys/min", "cal/cm2/day", "0.1 m/s", "Btu/ft2/h",
    "W/m2/1", "W m^+2", "inches_Hg", "degrees_Celsius", "degs_F", "#", "watt meter-2", ".5 m",
    "m.s-1", "dam", "w/m2", "W/M2", "W/sq.m", "Wm2", "m2s", "kkm", "deg", "UTC", "unknown", "?",
    "-", "", "0 m", "m^(2)", "(m", "m/", "/m", "W m -2", "C", "F", "mb",
]  # fmt: skip


def theirs(text, target):
    cf_units = pytest.importorskip("cf_units")
    try:
        with cf_units.suppress_errors():
            have, want = cf_units.Unit(text), cf_units.Unit(target)
            if have.is_unknown() or have.is_no_unit() or not (have / want).is_dimensionless():
                return None
            offset = float(have.convert(0.0, want))
            return float(have.convert(1.0, want)) - offset, offset
    except ValueError:
        return None


@pytest.mark.parametrize("target", TARGETS)
def test_common_spellings_have_udunits_factor_to_the_last_bit(target):
    for text in COMMON:
        assert conversion(text, target) == theirs(str(parse(text)), target), text


def test_the_grammar_is_udunits():
    for text, target in itertools.product(ODD, TARGETS):
        expected = theirs(str(parse(text) or text), target)
        assert conversion(text, target) == (expected and pytest.approx(expected, 1e-9)), text


def test_every_name_symbol_and_prefix_means_what_udunits_says():
    lines = [*units._BASE, *(x.split(":", 1)[1] for x in units._DERIVED.strip().splitlines())]
    words = " ".join(lines).replace(":", " ").split()
    words += [prefix + unit for prefix in " ".join(units._PREFIXES).split() for unit in "WJmg"]
    bases = "m", "kg", "s", "K", "A", "mol", "cd"
    for word in words:
        si = " ".join(f"{b}{p}" for b, p in zip(bases, parse(word).powers, strict=True) if p) or "1"
        assert conversion(word, si) == pytest.approx(theirs(word, si), 1e-9), word


def test_results_are_spelt_as_cf_can_read_them():
    spelt = [str(parse(text)) for text in ("kWh/m2", " MJ m-2 d-1", "Wh/m²", "kW-hr/m^2/day")]
    assert spelt == ["kW h/m2", "MJ m-2 d-1", "W h/m2", "kW h/m^2/day"]


@pytest.mark.parametrize("text", ["0.1 degC", "degC/10"])
def test_tenths_of_a_degree_celsius_are_not_kelvins(text):
    assert conversion(text, "degC") == pytest.approx((0.1, 0), abs=1e-9)


@pytest.mark.parametrize(
    "text", ["(" * 5000, "1e999 m", "1e300^9", "m/0", "m @", "m)", "\0", "m\nx"]
)
def test_nonsense_is_no_unit(text):
    assert parse(text) is None


@pytest.mark.parametrize(
    ("text", "days", "per_day"),
    [
        ("kWh/m2/month", [31, 28, 29, 30, 365], [1 / 31, 1 / 28, 1 / 29, 1 / 30, 12 / 365]),
        ("kWh/m2/month", [1], [12 / 365.2422]),
        (
            "kWh m-2 yr-1",
            [365, 366, 360, 731, 31],
            [1 / 365, 1 / 366, 1 / 360, 2 / 731, 1 / 365.2422],
        ),
        ("kWh/m2/day", [28, 365], [1, 1]),
    ],
)
def test_a_month_or_year_is_its_own_length(text, days, per_day):
    watts = radiation_scale(text)[0] * own_length(text, 86400 * np.array(days))
    np.testing.assert_allclose(watts * 24 / 1000, per_day, rtol=1e-6)


def test_udunits_is_not_needed():
    code = "import sys; sys.modules['cf_units'] = None; from perezfast.units import parse as p; "
    subprocess.run([sys.executable, "-c", code + "assert p('kWh/m2')"], check=True)
