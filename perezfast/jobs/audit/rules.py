"""From a record's tallies to findings. Each day is blamed on one cause, the gravest that fits."""

from collections.abc import Iterator

import numpy as np

from perezfast.engine import tally
from perezfast.errors import Keyword, Message
from perezfast.jobs.audit.record import VALUES, Record
from perezfast.weather.checks import limits
from perezfast.weather.checks.findings import Finding, doubt, ruled_out

LAPSE = "lapse"  # the cause of a finding that is recorded, but too small for a warning
THROUGHOUT = "; inspect finds what fits the sun"  # ends the advice on a wrong reading

_CUT = Message("cut it off with ", Keyword("start"), " or ", Keyword("end"))
_FEW_DAYS = 5  # a site's sensor fails for a day or two; what lasts this long is a wrong file
# The share of GHI that may lie beyond what the sun gives, over so many days.
_STRAY = {1: 0.05, 15: 0.006}
_STRAY_IN_MINUTES = {1: 0.15, 15: 0.03}  # clouds beside a low sun, and a clock's drift
# The share of the sunlit values whose components may miss GHI, or pass their limits.
_UNCLOSED = {1: 0.6, 15: 0.25}
_REFRACTED = 1.5  # W m-2 for each lit value: the long twilight of high latitudes
_DARKER_THAN_OTHER_YEARS = 0.36


def findings(record: Record, sums: np.ndarray) -> list[Finding]:
    """What is wrong with a record, from its ``sums`` over (row, field)."""
    return list(_Judge(record, sums).findings())


def _counted(count: float, what: str = "value") -> str:
    return f"{count:,.0f} {what}{'' if count == 1 else 's'}"


class _Judge:
    def __init__(self, record: Record, sums: np.ndarray) -> None:
        self.record, self.sums = record, sums
        self.lit, self.energy, self.top = sums[:, [tally.LIT, tally.ENERGY, tally.TOP]].T
        self.excess, self.night, self.over = sums[:, [tally.EXCESS, tally.NIGHT, tally.OVER]].T
        self.open = sums[:, VALUES] > 0  # audited, and not yet blamed
        self.days = np.where(self.lit > 0, record.days, 0)

    def findings(self) -> Iterator[Finding]:
        if self.excess.any():
            yield from self._spikes()
            yield from self._night()
            yield from self._too_bright()
            yield from self._stray()
        yield from self._zero()
        yield from self._too_dark()
        yield from self._components()
        if (dropped := self.sums[:, tally.DROPPED]).any():
            seen = f"{_counted(dropped.sum(), 'impossible value')} {self.record.dates(dropped > 0)}"
            yield doubt("gaps", f"the input has {seen}, taken as missing: make such codes NaN")

    def _blame(self, rows: np.ndarray, milder: np.ndarray | None = None) -> np.ndarray | None:
        """Those of ``rows`` that have no cause yet, if any; and the ``milder`` that adjoin them."""
        rows = rows & self.open
        if milder is not None and rows.any():
            found = np.flatnonzero(rows | milder)
            runs = np.cumsum(np.diff(found, prepend=found[0]) > (4 if self.days.max() < 2 else 1))
            rows[found] = np.isin(runs, runs[rows[found]]) & self.open[found]
        self.open = self.open & ~rows
        return rows if rows.any() else None

    def _lasts(self, rows: np.ndarray) -> bool:
        """Whether a fault lasts too long for a sensor's lapse, or is much of the record."""
        days = self.record.days[rows].sum()
        return bool(days >= min(_FEW_DAYS, 0.2 * self.record.days[self.sums[:, VALUES] > 0].sum()))

    def _around(self, values: np.ndarray, days: int) -> np.ndarray:
        """For each row, the sum over the open rows within about so many days around it."""
        if days <= self.record.days.max() + 0.1:
            return values
        seconds, reach = self.record.seconds, days * 43_200
        sums = np.concatenate([[0], np.cumsum(np.where(self.open, values, 0))])
        return (
            sums[seconds.searchsorted(seconds + reach)]
            - sums[seconds.searchsorted(seconds - reach)]
        )

    def _often(self, part: np.ndarray, whole: np.ndarray, most: dict[int, float]) -> np.ndarray:
        """The rows in which ``part`` is more than it may be of ``whole``, over any span of days."""
        rows = np.zeros(len(part), bool)
        for days, share in most.items():
            # A short record gets the allowance of a long one.
            full = np.maximum(days / np.maximum(self._around(self.days, days), 1), 1)
            too_much = self._around(part, days) > share * self._around(whole, days) * np.sqrt(full)
            rows |= (self._around(too_much, days) > 0) & (part > share * whole / 2)
        return rows

    def _advice(self, rows: np.ndarray, *keywords: str) -> Message:
        """A fault in most of the record lies in the reading, which ``keywords`` may mend."""
        if rows.sum() <= 0.5 * (self.lit > 0).sum():
            return Message("mend the input there, or ", _CUT)
        return Message("check ", Message(", ").join_parts([*map(Keyword, keywords)]), THROUGHOUT)

    def _strays(self) -> np.ndarray:
        return self.excess > 0.01 * self.energy + _REFRACTED * self.lit

    def _is_lapse(self, rows: np.ndarray) -> bool:
        """Whether a fault is no more than any long record of one site has."""
        days = self.record.days
        return bool(
            self.record.cells == 1
            and not self._lasts(rows)
            and days[rows].sum() < 0.01 * days.sum()
        )

    def _spikes(self) -> Iterator[Finding]:
        is_spike = (self.over > 0) & (self.over <= np.maximum(0.15 * self.lit, 1))
        is_spike &= (self.excess > 1500 * self.over) & self.record.is_hourly
        if (rows := self._blame(is_spike)) is not None:
            yield self._over_the_limit(rows)

    def _over_the_limit(self, rows: np.ndarray) -> Finding:
        share = self.excess[rows].sum() / self.energy.sum()
        return ruled_out(
            "limit",
            f"ghi has {_counted(self.over[rows].sum())} over the physical limit "
            f"{self.record.dates(rows)}: make spikes and codes for gaps NaN",
            when=share > limits.STRAY_RULED_OUT,
        )

    def _night(self) -> Iterator[Finding]:
        # In a dark season a sensor's offset is much of the day, but nothing of the year.
        floor = 0.005 * np.median(self.energy[self.lit > 0]) + limits.TWILIGHT * self.lit
        at_night = self.night > limits.NIGHT_RULED_OUT * self.energy + floor
        if self.record.is_hourly and (rows := self._blame(at_night, self._strays())) is not None:
            share = self.night[rows].sum() / self.energy[rows].sum()
            yield ruled_out(
                "time",
                f"ghi has {share:.0%} of its irradiation at night {self.record.dates(rows)}, as "
                "with a wrong time zone or running totals: ",
                self._advice(rows, "tz", "lon", "accumulated"),
                when=self._lasts(rows),
            )

    def _too_bright(self) -> Iterator[Finding]:
        high = limits.clearest(0 if self.record.is_hourly else 1)
        bright = self.energy > np.where(self.days < 0.5, high.doubt, 1) * self.top
        bright &= self.excess > 0.1 * self.energy
        if (rows := self._blame(bright, self._strays())) is not None:
            factor = self.energy[rows & bright].sum() / max(self.top[rows & bright].sum(), 1)
            times = f"{factor:,.0f}" if factor >= 10 else f"{factor:.1f}"
            yield ruled_out(
                "units",
                f"ghi is {times} times what the sun gives above the atmosphere "
                f"{self.record.dates(rows)}, as with wrong units: ",
                self._advice(rows, "units", "interval"),
                when=factor > 5 or self._lasts(rows & bright),
            )

    def _stray(self) -> Iterator[Finding]:
        steps = self.record.steps
        is_short = self.record.is_hourly and self.record.days.max() * 144 < np.diff(
            self.record.starts, append=steps.stamps.size
        ).max(initial=0)
        whole = self.energy + limits.TWILIGHT * self.lit
        excess = np.maximum(self.excess - _REFRACTED * self.lit, 0)
        stray = self._often(excess, whole, _STRAY_IN_MINUTES if is_short else _STRAY)
        if (rows := self._blame(stray)) is not None:
            share = self.excess[rows].sum() / self.energy[rows].sum()
            like = "time stamps" if self.record.is_hourly else "dates"
            yield ruled_out(
                "stray",
                f"ghi has {share:.1%} of its irradiation where the sun cannot have put it "
                f"{self.record.dates(rows)}, as with wrong {like} or units: ",
                self._advice(rows, "label", "tz", "units"),
                when=share > limits.STRAY_RULED_OUT and self._lasts(rows),
            )
        if (rows := self._blame(self.over > 0)) is not None:
            yield self._over_the_limit(rows)

    def _zero(self) -> Iterator[Finding]:
        values, record = self.sums[:, VALUES], self.record
        zero = self.open & (self.lit == 0) & (self.sums[:, tally.MISSING] < values)
        if not (zero := zero & (record.days > 0.85)).any():
            return
        # The sea is missing all day long. Further gaps may be all the daylight that there was.
        missing = self.sums[:, tally.MISSING] / np.maximum(values, 1)
        usual = np.median(missing[values > 0]) if record.cells > 1 else 0
        if not (found := np.flatnonzero(zero := zero & (missing <= usual))).size:
            return
        steps = np.diff(record.starts, append=record.steps.stamps.size)[found]
        shares = (1 - missing[found]) * np.minimum(values[found] / (steps * record.cells), 1)
        zero[found] = record.least_sun(found, shares) > limits.WEAKEST_SUN
        if (rows := self._blame(zero)) is not None:
            seen = f"ghi is 0 while the sun is up {record.dates(rows)}"
            fix = Message("if 0 marks a gap, make it NaN; or ", _CUT)
            cause = LAPSE if self._is_lapse(rows) else "dark"
            yield ruled_out(cause, f"{seen}: ", fix, when=self._lasts(rows))

    def _too_dark(self) -> Iterator[Finding]:
        sunny = self.open & (self.top > limits.WEAKEST_SUN * self.lit)
        energy, top = np.where(sunny, self.energy, 0), np.where(sunny, self.top, 0)
        if not (dim := energy < 0.25 * top).any():
            return
        dark = dim & self._unlike_other_years(energy, top)
        # A continent has all weathers at once.
        lat = self.record.lat.values
        is_wide = lat.size >= 10 and np.ptp(lat) > 30 and self._is_whole()
        for days in (1, _FEW_DAYS, 25):
            low = limits.darkest(150 if is_wide and days > 1 else max(days, 25 * is_wide)).doubt
            if not (energy < low * top).any():
                continue
            covered = self._around(np.where(sunny, self.days, 0), days)
            is_low = self._around(energy, days) < low * self._around(top, days)
            is_low &= sunny & (covered >= 0.8 * days)
            dark |= (self._around(is_low, days) > 0) & (energy < low * top)
        if (rows := self._blame(dark)) is not None:
            clearness = energy[rows].sum() / top[rows].sum()
            days = self.days[rows].sum()
            is_flat = clearness < limits.darkest(min(days, 25)).ruled_out
            is_site = self.record.cells == 1 and self.record.is_hourly
            yield ruled_out(
                "units",
                f"ghi is only {clearness:.2g} of what the sun gives above the atmosphere "
                f"{self.record.dates(rows)}, as with wrong units"
                f"{' or a covered sensor' * is_site}: ",
                self._advice(rows, "units", "interval"),
                when=is_flat and (self._lasts(rows) or not is_site),
            )

    def _is_whole(self) -> bool:
        """Whether most of the grid's cells were audited, and have values."""
        present = self.sums[:, VALUES].sum() - self.sums[:, tally.MISSING].sum()
        return bool(present > 0.2 * self.record.cells * self.record.steps.stamps.size)

    def _unlike_other_years(self, energy: np.ndarray, top: np.ndarray) -> np.ndarray:
        """The rows of months that are far darker than the same month of other years."""
        if self.days.sum() < 3 * 360:
            return np.zeros(len(top), bool)
        months = self.record.months
        is_first = np.diff(months, prepend=-1) != 0
        index = np.cumsum(is_first) - 1
        sun, known = np.bincount(index, top), np.bincount(index, self.days * (top > 0)) >= 20
        clearness = np.bincount(index, energy) / np.maximum(sun, 1)
        dark = np.zeros(len(sun), bool)
        for month in range(12):
            if (same := known & (months[is_first] == month)).sum() >= 3:
                usual = np.median(clearness[same])
                dark |= same & (clearness < _DARKER_THAN_OTHER_YEARS * usual)
        return dark[index]

    def _components(self) -> Iterator[Finding]:
        unclosed = self.sums[:, tally.UNCLOSED]
        if unclosed.any():
            often = self._often(unclosed, self.lit + 2, _UNCLOSED)
            if (rows := self._blame(often)) is not None:
                share = unclosed[rows].sum() / self.lit[rows].sum()
                yield doubt(
                    "closure",
                    f"the input's dni or dhi does not fit ghi in {share:.0%} of the sunlit values "
                    f"{self.record.dates(rows)}: mend them there, or use ghi alone with ",
                    Keyword("variables", {"dni": None, "dhi": None}),
                )
        for name, field in (("dni", tally.DNI_OVER), ("dhi", tally.DHI_OVER)):
            if (over := self.sums[:, field]).any():
                rows = over > 0
                share = over[rows].sum() / self.lit[rows].sum()
                is_lapse = name == "dhi" and share < 0.5 and self._is_lapse(rows)
                yield ruled_out(
                    LAPSE if is_lapse else "limit",
                    f"{name} has {_counted(over.sum())} over the physical limit "
                    f"{self.record.dates(rows)}: mend them, or leave it out with ",
                    Keyword("variables", {name: None}),
                    when=share > 0.5 and self._lasts(rows),
                )
