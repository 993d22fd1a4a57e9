"""Units as CF writes them, and as providers and people misspell them.

The grammar, names and values are those of UDUNITS-2, for the quantities that weather has. Two
things differ on purpose: a month or a year is its own length (``own_length``), and ``0.1 degC``
is a tenth of a degree Celsius, not of a kelvin.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from perezfast.errors import InputError, Keyword

if TYPE_CHECKING:
    import numpy as np

IRRADIANCE = "W m-2"
DAILY_IRRADIATION = "kW h m-2 day-1"  # UDUNITS, and so CF, has no "kWh"

_DAY, _YEAR = 86400.0, 3.15569259747e7  # s

# Each line is "definition: names: symbols". Names take any case and a plural; symbols do not.
_BASE = (
    *("meter metre: m", "kilogram: kg", "second sec: s", "kelvin: K °K", "ampere amp: A"),
    *("mole einstein: mol", "candela: cd"),
)
_DERIVED = """
1: count radian steradian: rad sr
0.01: percent: %
1e-6: : ppm ppmv
1e-9: : ppb ppbv
3.141592653589793: pi: π
pi/180: degree arc_degree angular_degree arcdeg degree_north degree_east degree_true: °
degree: degree_N degree_E degree_T degreeN degreeE degreeT:
60 s: minute: min
60 min: hour: h hr
24 h: day: d
7 day: week:
14 day: fortnight:
3.15569259747e7 s: tropical_year:
tropical_year: year: yr
year/12: month:
365 day: common_year:
366 day: leap_year:
365.25 day: Julian_year:
365.2425 day: Gregorian_year:
1/s: hertz: Hz
1e-6 m: micron:
1e-10 m: angstrom:
2.54 cm: inch international_inch: in
12 inch: foot feet international_foot international_feet: ft
3 ft: yard international_yard: yd
5280 ft: mile international_mile: mi
(1200/3937) m: US_survey_foot US_survey_feet:
5280 US_survey_feet: US_survey_mile US_statute_mile:
6 US_survey_feet: fathom:
660 US_survey_feet: furlong:
1852 m: nautical_mile nmile:
nautical_mile/hour: knot international_knot knot_international: kt kts
dam2: are: a
100 are: hectare:
43560 US_survey_feet2: acre:
dm3: liter litre: L l
1e-3 kg: gram: g
1000 kg: tonne metric_ton: t
0.45359237 kg: pound avoirdupois_pound: lb
9.80665 m/s2: gravity standard_free_fall force geopotential dynamic: gp
m kg/s2: newton: N
1e-5 N: dyne:
9.80665 N: kilogram_force force_kilogram: kgf
4.4482216152605 N: pound_force force_pound: lbf
N/m2: pascal: Pa
1000 hPa: bar:
0.1 Pa: barye barie:
101325 Pa: atmosphere standard_atmosphere: atm
kg gravity/cm2: technical_atmosphere: at
pound gravity/in2: : psi
1000 psi: : ksi
gravity 1000 kg/m3: water conventional_water: H2O h2o
gravity 13595.1 kg/m3: conventional_mercury mercury_0C mercury_32F: Hg
cm H2O: : cm_H2O cmH2O
mm Hg: millimeter_Hg torr: mm_Hg mm_hg mmHg mmhg
cm Hg: : cm_Hg cmHg
inch Hg: inch_Hg: in_Hg inHg
N m: joule: J
J/s: watt: W
W h: watthour:
1e-7 J: erg:
1.60217733e-19 J: electronvolt electron_volt: eV
4.1868 J: calorie IT_calorie: cal
4.184 J: thermochemical_calorie:
1055.05585262 J: Btu IT_Btu:
1.054804e8 J: therm US_therm: thm
745.6999 W: horsepower shaft_horsepower: hp
41840 J/m2: langley:
K: degree_kelvin degree_K degreeK deg_K degK:
K @ 273.15: degree_Celsius celsius degree_C degreeC deg_C degC: °C ℃
K/1.8: degree_rankine degree_R degreeR deg_R degR: °R
°R @ 459.67: fahrenheit degree_fahrenheit degree_F degreeF deg_F degF: °F ℉
s A: coulomb: C
W/A: volt: V
V A: voltampere: VA
C/V: farad: F
V/A: ohm: Ω
cd sr: lumen: lm
lm/m2: lux: lx
446.2 umol/m2: dobson: DU
"""
_PREFIXES = {
    **{"yotta Y": 1e24, "zetta Z": 1e21, "exa E": 1e18, "peta P": 1e15, "tera T": 1e12},
    **{"giga G": 1e9, "mega M": 1e6, "kilo k": 1e3, "hecto h": 1e2, "deka da": 1e1},
    **{"deci d": 1e-1, "centi c": 1e-2, "milli m": 1e-3, "micro u µ μ": 1e-6, "nano n": 1e-9},
    **{"pico p": 1e-12, "femto f": 1e-15, "atto a": 1e-18, "zepto z": 1e-21, "yocto y": 1e-24},
}

_SUPERSCRIPTS = str.maketrans("⁻−¹²³·#", "--123 1")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LETTER = r"(?:[^\W\d]|[°℃℉])"
_FACTOR = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>%|{_LETTER}(?:\d*{_LETTER})*)|\(\s*")
_POWER = re.compile(r"(?:\^|\*\*)?([+-]?\d{1,3})")
_OPERATOR = re.compile(r"(?P<per>\s*/\s*|\s+per\s+)|\s*\*\s*|[.-](?!\d)|\s*", re.I)
_ORIGIN = re.compile(rf"(?:\s*@|\s+(?:after|from|ref|since)\s)\s*({_NUMBER})", re.I)
_END = re.compile(r"\s*(\)|\Z)")


@dataclass(frozen=True)
class Unit:
    """A value ``x`` in this unit is ``scale * (x + origin)`` in SI. It prints as CF spells it."""

    scale: float = 1.0
    powers: tuple[int, ...] = (0,) * len(_BASE)
    origin: float = 0.0
    period: float = 0.0
    """The mean length in seconds of the month or year that it names, if it names one."""
    text: str = ""

    def __str__(self) -> str:
        return self.text

    def __mul__(self, other: "Unit") -> "Unit":
        powers = tuple(a + b for a, b in zip(self.powers, other.powers, strict=True))
        origin = 0.0
        if not any(self.powers):
            origin = other.origin / self.scale
        elif not any(other.powers):
            origin = self.origin / other.scale
        return Unit(self.scale * other.scale, powers, origin, self.period or other.period)

    def __pow__(self, power: int) -> "Unit":
        if power == 1:
            return self
        return Unit(self.scale**power, tuple(p * power for p in self.powers), 0.0, self.period)


class _Vocabulary:
    """The named units, and expressions in them. What cannot be read raises ``ValueError``."""

    def __init__(self) -> None:
        self._names: dict[str, Unit] = {}
        self._symbols: dict[str, Unit] = {}
        for k, line in enumerate(_BASE):
            self._add(Unit(1.0, tuple(int(i == k) for i in range(len(_BASE)))), *line.split(":"))
        for line in _DERIVED.strip().splitlines():
            definition, names, symbols = line.split(":")
            unit = self.read(definition)
            if names.strip() in ("month", "year"):
                unit = replace(unit, period=unit.scale)
            self._add(unit, names, symbols)

    def _add(self, unit: Unit, names: str, symbols: str) -> None:
        self._symbols |= dict.fromkeys(symbols.split(), unit)
        for name in names.lower().split():
            last = re.sub(r"(?<=[^aeiou])y$", "ie", name) + "e" * name.endswith(("ch", "x", "z"))
            first = re.sub(r"^(degree|deg|inche?|millimeter|pound|kilogram)(?=.)", r"\1s", name)
            self._names |= dict.fromkeys([name, f"{last}s", first.replace("inchs", "inches")], unit)

    def _plain(self, word: str) -> Unit | None:
        return self._names.get(word.lower()) or self._symbols.get(word)

    def _named(self, word: str) -> Unit:
        if unit := self._plain(word):
            return unit
        for spellings, factor in _PREFIXES.items():
            name, *symbols = spellings.split()
            for prefix in name, *symbols:
                is_there = (word.lower() if prefix == name else word).startswith(prefix)
                if is_there and (unit := self._plain(word[len(prefix) :])):
                    return Unit(factor) * unit
        raise ValueError(word)

    def _factor(self, text: str, at: int) -> tuple[Unit, int]:
        if not (found := _FACTOR.match(text, at)):
            raise ValueError(text)
        at = found.end()
        if found["number"]:
            unit = Unit(float(found["number"]))
        elif found["name"]:
            unit = self._named(found["name"])
        else:
            unit, at = self._product(text, at, ")")
        if power := _POWER.match(text, at):
            return unit ** int(power[1]), power.end()
        return unit, at

    def _product(self, text: str, at: int, closer: str) -> tuple[Unit, int]:
        unit, at = self._factor(text, at)
        while not (end := _END.match(text, at)):
            if origin := _ORIGIN.match(text, at):
                unit, at = replace(unit, origin=unit.origin + float(origin[1])), origin.end()
                continue
            operator = _OPERATOR.match(text, at)
            assert operator
            factor, at = self._factor(text, operator.end())
            unit *= factor ** (-1 if operator["per"] else 1)
        if end[1] != closer:
            raise ValueError(text)
        return unit, end.end()

    def read(self, text: str) -> Unit:
        return self._product(text, 0, "")[0]


_vocabulary = cache(_Vocabulary)


@lru_cache
def parse(units: str) -> Unit | None:
    """The unit that a string such as ``"kWh/m^2/day"`` means, or None if it means none."""
    text = re.sub(r"(?<=[WJh])m(?=\^?-2)", " m", units.translate(_SUPERSCRIPTS))
    text = re.sub(r"\b([kM]?W)-?hr?\b", r"\1 h", text).strip()
    try:
        unit = _vocabulary().read(text)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    return replace(unit, text=text) if unit.scale and math.isfinite(unit.scale) else None


def conversion(units: str, target: str) -> tuple[float, float] | None:
    """Scale and offset that take ``units`` to ``target``, or None if they are of other kinds."""
    have, want = parse(units), parse(target)
    if have is None or want is None or have.powers != want.powers:
        return None
    if (have.scale, have.origin) == (want.scale, want.origin):
        return 1.0, 0.0
    # Rounded as UDUNITS does, since the factors are in the names of a stopped job's partial sums.
    scale = have.scale * (1 / want.scale)
    offset = have.origin * have.scale * (1 / want.scale) - want.origin
    return scale + offset - offset, offset


def radiation_scale(units: str) -> tuple[float, bool]:
    """The factor from ``units`` to W m⁻², or to J m⁻² for a total; and whether it is a total.

    A month or a year has its mean length here: multiply by ``own_length``.
    """
    for target, is_total in (IRRADIANCE, False), ("J m-2", True):
        if found := conversion(units, target):
            return found[0], is_total
    raise InputError(
        f"unknown units {units!r} for radiation: give ",
        Keyword("units"),
        " such as 'W m-2', 'J m-2' or 'kWh m-2 day-1'",
    )


def own_length(units: str, seconds: "np.ndarray") -> "np.ndarray":
    """What corrects ``radiation_scale`` for values that each cover so many ``seconds``.

    February's "kWh m-2 month-1" are those of 28 days. So the factor is the mean length of a month
    or year over its own, where the units are per month or year and a value covers whole ones.
    Otherwise it is 1.
    """
    import numpy as np

    unit, seconds = parse(units), np.asarray(seconds, float)
    if unit is None or not unit.period or not conversion(units, IRRADIANCE):
        return np.ones(seconds.shape)
    count = np.maximum(np.round(seconds / unit.period), 1)
    is_whole = np.abs(seconds - count * unit.period) < (1.3 if unit.period == _YEAR else 2.5) * _DAY
    is_whole |= (seconds == 360 * _DAY) & (count * unit.period > 0.99 * _YEAR)
    return np.where(is_whole, count * unit.period / np.maximum(seconds, 1), 1.0)
