"""DNI, DHI and the direct horizontal part against the sun, GHI and each other."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from perezfast.errors import Keyword, Message
from perezfast.weather.checks import limits
from perezfast.weather.checks.findings import Finding, doubt, ruled_out
from perezfast.weather.checks.magnitude import units_advice, units_that_fit
from perezfast.weather.checks.sampling import BRIGHTEST_SUN, Sample
from perezfast.weather.checks.timing import night_share, stray_share
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.request import Request

PARTS = "dni", "dhi", "bhi"
_NAMED = {
    "direct normal": re.compile(r"(?<![a-z])(dni|bni)(?![a-z])|direct.?normal|gb\(n\)", re.I),
    "diffuse": re.compile(r"(?<![a-z])(dhi|dif|aswdifd_s)(?![a-z])|diffus|gd\(h\)", re.I),
    "direct": re.compile(r"(?<![a-z])(bhi|fdir|sid|aswdir_s)(?![a-z])|direct(?!ion)|beam", re.I),
}
# The share of GHI by which the parts may miss it: BSRN allows one value 8 %, or 15 % at a low sun.
_CLOSURE, _CLOSURE_OVER_HOURS = 0.12, 0.25
_USUAL_SHARE = {"dni": 1.0, "dhi": 0.4, "bhi": 0.5}  # of GHI


def name_of(series: JoinedVariable, request: Request) -> str:
    """What ``variables=`` calls a variable. For a table that is its column's heading."""
    first = series.first
    for note in request.notes:
        if column := re.fullmatch(rf"{re.escape(first.role)} is the column '(.*)'", note):
            return column[1]
    return first.name


def not_global(sample: Sample, series: JoinedVariable, request: Request) -> Finding | None:
    """What is found if the variable read as GHI is named as one of its parts."""
    name = name_of(series, request)
    kind = next((kind for kind, words in _NAMED.items() if words.search(name)), None)
    # If the one named as global is read as a part, the user knows that the names are swapped.
    names = " ".join([name, *filter(None, (request.variables or {}).values())])
    if kind is None or re.search("glob|ghi|total|sum|plus|[+]", names, re.I):
        return None
    return ruled_out(
        "variable",
        f"is read as global horizontal irradiance, but is named as {kind} irradiance: name the "
        "global one with ",
        Keyword("variables"),
        ", or add the file that has it",
        when=stray_share(sample) > 10 * limits.STRAY_DOUBT,
    )


def like_direct_normal(sample: Sample) -> bool:
    """Whether the values are too large for a level plane at a low sun only."""
    top, values = sample.top, sample.values
    if sample.steps.kind != "hourly" or np.nanmax(values) > 1200 or night_share(sample) > 0.005:
        return False
    if stray_share(sample) < 10 * limits.STRAY_DOUBT or (values > top)[top > 1000].any():
        return False  # a wrong factor shows under a high sun too
    over = limits.excess(values, top, sample.seconds) > 0
    is_rising = sample.ceiling(sample.bounds + 60) > sample.ceiling()
    return bool((over & is_rising).any() and (over & ~is_rising).any())


@dataclass
class Parts:
    """GHI and its parts at the same steps and cells."""

    sample: Sample
    values: dict[str, np.ndarray]
    series: Mapping[str, JoinedVariable]
    request: Request

    def _name(self, role: str) -> str:
        return name_of(self.series[role], self.request)

    def _sums(self, role: str) -> tuple[float, float]:
        """A part and GHI, summed where both are there and the sun is up."""
        part, ghi = self.values[role], self.sample.values
        both = np.isfinite(part) & (ghi > 0) & (self.sample.top > 0)
        return float(np.maximum(part[both], 0).sum(dtype=float)), float(ghi[both].sum(dtype=float))

    def are_like_ghi(self) -> bool:
        """Whether all are in the same units as GHI, be those right or wrong."""
        return all(0.005 * ghi <= part <= 8 * ghi for part, ghi in map(self._sums, self.values))

    def _misfit(self, ghi: np.ndarray, beam: np.ndarray, dhi: np.ndarray) -> float:
        """The share of GHI by which the horizontal beam and DHI miss it."""
        miss = np.abs(ghi - beam - dhi)
        use = np.isfinite(miss) & (self.sample.top > 100)
        whole = np.maximum(ghi[use], beam[use] + dhi[use])
        return float(miss[use].sum() / (whole.sum() + 20.0 * use.sum() + 200))

    @property
    def _cos_zenith(self) -> np.ndarray:
        return self.sample.top / BRIGHTEST_SUN

    def mistaken(self) -> tuple[Finding, list[str]] | None:
        """What is found if the variables would fit with other roles, and those to leave out."""
        ghi, cos = self.sample.values, self._cos_zenith
        dni, dhi, bhi = (self.values.get(role) for role in PARTS)

        def swapped(one: str, other: str) -> Finding:
            names = {one: self._name(other), other: self._name(one)}
            seen = f"{one} and {other} fit the sun and each other only when swapped: try "
            return ruled_out("variable", seen, Keyword("variables", names))

        def renamed(role: str, right: str, kind: str) -> Finding:
            names = {right: self._name(role), role: None}
            seen = f"{self._name(role)} is read as {role}, but fits as direct {kind} irradiance"
            return ruled_out("variable", f"{seen}: try ", Keyword("variables", names))

        if dhi is not None and self._is_whole(dhi):
            part, whole = self._sums("dhi")
            if part > 1.15 * whole + 200 and np.nansum(np.maximum(ghi - dhi, 0)) < 0.03 * part:
                return swapped("ghi", "dhi"), []
        if self.sample.steps.kind != "hourly":
            return None
        if dni is not None and dhi is not None:
            if (misfit := self._misfit(ghi, dni * cos, dhi)) > 0.06:
                readings: list[tuple[float, Finding, list[str]]] = [
                    (self._misfit(ghi, dhi * cos, dni), swapped("dni", "dhi"), ["dni", "dhi"]),
                    (self._misfit(dni, ghi * cos, dhi), swapped("ghi", "dni"), []),
                    (self._misfit(ghi, dni, dhi), renamed("dni", "bhi", "horizontal"), ["dni"]),
                ]
                least, finding, useless = min(readings, key=lambda reading: reading[0])
                if least < misfit / 3:
                    return finding, useless
        elif dni is not None and like_direct_normal(self.sample) and self._is_whole(dni):
            return swapped("ghi", "dni"), []
        if bhi is None or self._over(bhi) < 0.1 or self._over(bhi * cos) > 0.01:
            return None
        if like_direct_normal(replace(self.sample, values=bhi)):
            return renamed("bhi", "dni", "normal"), ["bhi"]
        return None

    def _is_whole(self, values: np.ndarray) -> bool:
        """Whether values could be GHI."""
        return stray_share(replace(self.sample, values=values)) < limits.STRAY_DOUBT

    def _over(self, horizontal: np.ndarray) -> float:
        """By what share of GHI a part exceeds it."""
        ghi = np.where(np.isfinite(horizontal), self.sample.values, np.nan)
        over = np.nansum(np.maximum(horizontal - 1.1 * ghi - limits.TWILIGHT, 0))
        return float(over / (np.nansum(np.maximum(ghi, 0)) + 200))

    def unusable(self) -> Iterator[tuple[Finding, list[str]]]:
        """Parts that are zero, or in other units than they claim."""
        zero: list[str] = []
        wrong: dict[tuple[str, ...], list[str]] = {}
        for role, values in self.values.items():
            part, whole = self._sums(role)
            if not part and self._is_too_small(role):
                zero.append(role)
            elif self._is_too_large(role, values) or (part and self._is_far_too_small(role)):
                if factor := self._closing_factor(role):
                    fits = units_that_fit(self.series[role], factor, 1.5)
                else:
                    fits = self._fitting(role, _USUAL_SHARE[role] * max(whole, 1) / part)
                wrong.setdefault(tuple(fits), []).append(role)
        if zero:
            verb = "are" if zero[1:] else "is"
            seen = f"{' and '.join(zero)} {verb} 0 wherever ghi shows that there must be some"
            yield doubt("parts", f"{seen}: if 0 marks a gap, make it NaN"), zero
        for fitting, roles in wrong.items():
            first = self.series[roles[0]]
            part, whole = self._sums(roles[0])
            verb = (
                "are not in the {} that they claim" if roles[1:] else "is not in the {} it claims"
            )
            seen = f"{' and '.join(roles)} {verb.format(first.first.units)}"
            seen += f", for {roles[0]} would be {part / max(whole, 1):,.4g} times ghi: "
            yield ruled_out("units", seen, units_advice(first, list(fitting), roles)), roles

    def _is_far_too_small(self, role: str) -> bool:
        """Under cloud a small beam is right, unless the diffuse part falls well short of GHI."""
        if self._is_too_small(role):
            return True
        if role != "dni" or (self._closing_factor(role) or 1) < 20:
            return False
        diffuse, whole = self._sums("dhi")
        return diffuse < 0.8 * whole - 200

    def _closing_factor(self, role: str) -> float | None:
        """The factor with which DNI or DHI would add up to GHI, if the other is sound."""
        other = {"dni": "dhi", "dhi": "dni"}.get(role)
        if other not in self.values or self.sample.steps.kind != "hourly":
            return None
        if self._is_too_small(other) or self._is_too_large(other, self.values[other]):
            return None
        level = {"dni": self.values["dni"] * self._cos_zenith, "dhi": self.values["dhi"]}
        rest = self.sample.values - level[other]
        use = np.isfinite(rest + level[role])
        wanted, found = rest[use].sum(dtype=float), level[role][use].sum(dtype=float)
        return float(wanted / found) if min(wanted, found) > 0 else None

    def _fitting(self, role: str, factor: float) -> list[str]:
        """GHI's own units if they fit, since parts mostly share them."""
        units = units_that_fit(self.series[role], factor, 5)
        ghi = self.series["ghi"].scalings[0].scale / self.series[role].scalings[0].scale
        if abs(np.log(ghi / factor)) < np.log(5) and ghi != 1:
            return units_that_fit(self.series[role], ghi, 1.01) or units
        return units

    def _is_too_large(self, role: str, values: np.ndarray) -> bool:
        part, whole = self._sums(role)
        if role != "dni":
            return part > 1.5 * whole + 200 and self._over(values) > 0.3
        over = np.nansum(np.maximum(values - BRIGHTEST_SUN, 0)[self.sample.top > 0])
        return bool(over > 0.05 * part and part > 2 * whole)

    def _is_too_small(self, role: str) -> bool:
        values, ghi, top = self.values[role], self.sample.values, self.sample.top
        if role == "dhi":  # the clearest sky scatters a twentieth
            use = np.isfinite(values) & (ghi > 50)
            return bool(use.sum() >= 3 and values[use].sum() < 0.015 * ghi[use].sum())
        # No beam is right under cloud, and so only a clear sky tells.
        clear = 0.65 if self.sample.steps.kind == "hourly" else 0.45
        use = np.isfinite(values) & (ghi > clear * top) & (top > 200)
        if "dhi" in self.values:
            use &= ~(self.values["dhi"] > 0.9 * ghi) | (self.values["dhi"] > 2 * ghi)
        return bool(use.sum() >= 3 and values[use].max() < 0.02 * ghi[use].mean())

    def unclosed(self, left_out: set[str]) -> Finding | None:
        """What is found if the parts that are kept do not add up to GHI."""
        kept = {role: values for role, values in self.values.items() if role not in left_out}
        is_hourly = self.sample.steps.kind == "hourly"
        horizontal: dict[str, np.ndarray] = {
            role: kept[role] for role in ("dhi", "bhi") if role in kept
        }
        if "dni" in kept and is_hourly:
            horizontal["dni"] = kept["dni"] * self._cos_zenith
        fix = Message(
            "check their units and time stamps, or leave them out with ",
            Keyword("variables", dict.fromkeys(horizontal)),
        )
        beam = next((role for role in ("dni", "bhi") if role in horizontal), None)
        limit = _CLOSURE if self.sample.seconds <= 3600 else _CLOSURE_OVER_HOURS
        if beam and "dhi" in kept:
            misfit = self._misfit(self.sample.values, horizontal[beam], kept["dhi"])
            if misfit > limit:
                seen = f"{beam} and dhi do not add up to ghi, and miss it by {misfit:.0%}: "
                return ruled_out("closure", seen, fix, when=misfit > 0.5)
        for role, values in horizontal.items():
            if (over := self._over(values)) > limit / 3:
                seen = f"{role} gives a level plane more than ghi does, by {over:.0%} of ghi: "
                return doubt("closure", seen, fix)
        return None
