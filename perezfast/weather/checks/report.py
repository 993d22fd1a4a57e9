"""``inspect``: what is understood of an input, on what evidence, and what the sun says to it."""

import html
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from inspect import signature

import numpy as np
import xarray as xr

from perezfast.data.sample import SAMPLE_CREDIT, SAMPLE_GRID
from perezfast.errors import InputError, Message
from perezfast.weather.checks.findings import AGREES, DISAGREES, Finding, Inspection, refusal
from perezfast.weather.inputs import gather
from perezfast.weather.opening import open_weather, weather_in
from perezfast.weather.request import Source
from perezfast.weather.space.coordinates import Place
from perezfast.weather.time.calendars import duration_text
from perezfast.weather.time.steps import Steps

DECISIONS = "variable", "units", "time", "accumulation", "place"


@dataclass(frozen=True, repr=False)
class Report:
    """What ``inspect`` returns. It prints as the command does, and is a table in a notebook.

    Attributes
    ----------
    facts
        The input, its job, steps, cells, variables and size, as text by heading.
    decisions
        What was decided and on what evidence, for each of ``"variable"``, ``"units"``, ``"time"``,
        ``"accumulation"`` and ``"place"``.
    notes
        Anything else that was understood, and what was checked against the sun.
    findings
        What is wrong. Each has a ``cause``, a ``message``, the ``keywords`` that the message
        advises, and ``ruled_out``, which is false for a doubt.
    weather
        What ``open_weather`` returns for the same arguments, with irradiance in W m⁻².

    Examples
    --------
    >>> import perezfast as pf
    >>> report = pf.inspect(bbox=(0, 40, 20, 55))
    >>> report.facts["Job"], report.ok
    ('monthly', True)
    """

    facts: Mapping[str, str]
    decisions: Mapping[str, tuple[Message, ...]]
    notes: tuple[Message, ...]
    findings: tuple[Finding, ...]
    weather: xr.Dataset = field(compare=False)

    @property
    def ok(self) -> bool:
        """Whether nothing was found: no doubt, and nothing that the sun rules out."""
        return not self.findings

    def _sections(self) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        yield "", list(self.facts.items())
        reasons = [*self.decisions.items(), ("also", self.notes)]
        yield (
            "Understood",
            [
                ("" if k else topic, line)
                for topic, lines in reasons
                for k, line in enumerate(lines)
            ],
        )
        if self.findings:
            grades = "warning:", "ruled out:"
            yield "Found", [(grades[each.ruled_out], each.message) for each in self.findings]

    def text(self, spell: Callable[[str], str] = str) -> str:
        """The report as lines of text. ``spell`` may rewrite each message."""
        lines = []
        for title, rows in self._sections():
            lines += [title] if title else []
            width = max(10, *(len(heading) for heading, _ in rows))
            lines += [
                f"{'  ' * bool(title)}{heading:<{width}} {_printable(spell(line))}"
                for heading, line in rows
            ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        left = 'style="text-align: left; vertical-align: top"'
        # Notebooks would set what lies between two dollar signs as mathematics.
        parts = ['<table class="tex2jax_ignore mathjax_ignore">']
        for title, rows in self._sections():
            if title:
                parts.append(f'<tr><th colspan="2" {left}><big>{title}</big></th></tr>')
            for heading, line in rows:
                text = html.escape(_printable(line))
                parts.append(f"<tr><th {left}>{heading}</th><td {left}>{text}</td></tr>")
        return "\n".join([*parts, "</table>"])


def inspect(source: Source | None = None, **reading: object) -> Report:
    """Say what is understood of an input and why, and check a sample of it against the sun.

    What ``open_weather`` would warn of is among the report's findings. The whole record is audited
    only when a job computes it.

    Parameters
    ----------
    source
        Anything that ``open_weather`` takes. Unset: the bundled grid.
    **reading
        Keywords of ``open_weather``. With ``check="strict"``, input that the sun rules out raises.

    Examples
    --------
    A monthly mean of 220 W m⁻², read as if it were in kW m⁻²:

    >>> import perezfast as pf
    >>> import xarray as xr
    >>> ghi = xr.DataArray([220.0] * 12, {"month": range(1, 13)}, name="ghi")
    >>> (finding,) = pf.inspect(ghi, lat=10, lon=0, units="kW m-2").findings
    >>> finding.cause, finding.ruled_out, finding.keywords
    ('units', True, {'units': 'W m-2'})
    """
    if unknown := reading.keys() - signature(open_weather).parameters:
        raise InputError(
            f"inspect has no keyword {min(unknown)!r}: see help(perezfast.open_weather)"
        )
    make: Callable[..., Inspection] = Inspection
    request, given = make(**reading), SAMPLE_GRID if source is None else source
    weather = weather_in(gather(given, request), request, given)
    if source is None:
        weather.attrs["source"] = SAMPLE_CREDIT
    if request.check == "strict" and (flat := [f.message for f in request.findings if f.ruled_out]):
        raise refusal(Message("; and ").join_parts(flat))
    decisions = _decisions(request)
    notes = [note for note in request.notes if not any(note in d for d in decisions.values())]
    if request.findings:  # they say more
        notes = [note for note in notes if not note.endswith((AGREES, DISAGREES))]
    return Report(dict(_facts(weather)), decisions, tuple(notes), tuple(request.findings), weather)


def _printable(text: str) -> str:
    """A name in a file may hold what a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _facts(weather: xr.Dataset) -> Iterator[tuple[str, str]]:
    steps, place, ghi = Steps.of(weather), Place.of(weather), weather["ghi"]
    yield "Input", weather.attrs["source"]
    yield "Job", steps.kind
    kind = "months" if steps.kind == "monthly" else "instants"
    if steps.kind != "monthly" and steps.lengths.any():
        kind = f"steps of {duration_text(int(np.median(steps.lengths)))}"
    yield "Time", f"{steps.stamps.size:,} {kind}, {steps.extent()}{' UTC' * bool(steps.calendar)}"
    cells = " x ".join(f"{size:,} {dim}" for dim, size in place.sizes.items()) or "one site"
    yield "Place", f"{cells}; {place.extent()}"
    if "altitude" in weather.coords and weather["altitude"].notnull().any():
        ends = (f"{float(x):.0f}" for x in (weather["altitude"].min(), weather["altitude"].max()))
        yield "Altitude", f"{' to '.join(dict.fromkeys(ends))} m"
    yield "Variables", ", ".join(f"{name} ({v.attrs['units']})" for name, v in weather.items())
    size = f"{ghi.size:,} values of each"
    if ghi.chunks and ghi.data.npartitions > 1:
        shape = " x ".join(map(str, ghi.data.chunksize))
        size += f", in {ghi.data.npartitions:,} chunks of up to {shape}"
    yield "Size", size


def _decisions(request: Inspection) -> dict[str, tuple[Message, ...]]:
    return {
        topic: tuple(note for note, about in request.notes.items() if about == topic)
        for topic in DECISIONS
    }
