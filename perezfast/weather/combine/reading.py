"""Each variable, read by the strongest evidence: GHI first, and the others as it is read."""

from dataclasses import dataclass, replace

import numpy as np

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.combine.across_files import JoinedVariable, join
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.combine.one_file import FileVariable
from perezfast.weather.providers.climate import CLIMATE
from perezfast.weather.providers.conventions import GENERIC, matches
from perezfast.weather.providers.variables import is_radiation
from perezfast.weather.request import Request
from perezfast.weather.time.accumulation import differenced
from perezfast.weather.time.evidence import shown_by_values
from perezfast.weather.time.intervals import Shown
from perezfast.weather.time.restarts import Restart, restart_of


@dataclass(frozen=True)
class Reading:
    """The radiation that leads, and what its values showed."""

    lead: JoinedVariable
    restart: Restart | None
    shown: Shown | None

    @classmethod
    def of(cls, parts: list[FileVariable], request: Request) -> "Reading":
        series = join(parts, request)
        restart = restart_of(series, selected(series, request), request)
        if restart:
            series = differenced(series, restart, request)
        is_open = series.doubts or not restart
        if (
            shown := shown_by_values(series, selected(series, request), request)
            if is_open
            else None
        ):
            notes, series = series.notes, join(parts, request, shown)
            series.notes = notes | series.notes
        series.report(request)
        return cls(series, restart, shown)

    def other(self, parts: list[FileVariable], request: Request) -> JoinedVariable:
        """Another variable. One from the lead's provider shares what was found about the lead."""
        provider, role = self.lead.first.provider, parts[0].role
        is_listed = any(matches(provider.variables.get(role, ()), [parts[0].name]))
        if parts[0].provider is GENERIC and (is_listed or role in CLIMATE):
            parts = [replace(part, provider=provider) for part in parts]
        is_akin = parts[0].provider.name == provider.name
        if is_radiation(role) and not is_akin:
            return Reading.of(parts, request).lead
        series = join(parts, request, self.shown if is_akin else None)
        if "units" in series.doubts:
            example = Keyword("units", {role: self.lead.first.units})
            raise InputError(f"{series.first.name} has no units: give them, as in ", example)
        if is_akin and self._are_days_like(series):
            series.steps = self.lead.steps
        restart = Restart(Message("its time bounds")) if series.rows.origins is not None else None
        if is_akin and self.restart and not restart and self._runs_as_lead(series):
            restart = self.restart
        if restart:
            series = differenced(series, restart, request)
        series.notes = {k: v for k, v in series.notes.items() if k in ("variable", "units")}
        series.report(request)
        return series

    def _are_days_like(self, series: JoinedVariable) -> bool:
        """Whether a state has one value for each of the lead's days, under the same time stamp."""
        ours, theirs = self.lead.steps, series.steps
        if not (ours and theirs) or is_radiation(series.first.role) or ours.kind != "daily":
            return False
        return np.array_equal(ours.stamps, theirs.stamps)

    def _runs_as_lead(self, series: JoinedVariable) -> bool:
        if self.lead.rows.origins is not None or not (series.steps and series.steps.calendar):
            return False
        if series.first.role == "precipitation_total":
            return self.lead.is_total
        return is_radiation(series.first.role) and series.is_total == self.lead.is_total


def selected(series: JoinedVariable, request: Request) -> Index:
    """The positions that ``start``, ``end`` and ``bbox`` keep. A new grid cuts for itself."""
    assert series.steps
    index = {series.steps.dim: series.steps.within(request)}
    return index if request.grid else index | series.place.box(request.bbox)
