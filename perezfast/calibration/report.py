"""Fits and validations as text for a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from perezfast.calibration.provenance import FITTED, PARTLY_FITTED
from perezfast.data.coefficients import FORMS

_WIDTH = 100
_MARKS = {FITTED: "*", PARTLY_FITTED: "+"}
_MEANINGS = {"*": "scored on the data that was fitted", "+": "scored partly on fitted data"}
_COUNTS = {
    "steps": "Steps read",
    "missing": "- missing",
    "no_light": "- ghi of 0 or less",
    "zenith": "- zenith 85 or more",
    "limits": "- physical limits",
    "closure": "- closure",
    "events": "Events",
    "plane_missing": "- plane or albedo missing",
    "plane_limits": "- plane beyond limits",
    "screen": "- 50 W / 30 % screen",
    "plane_values": "Values on planes",
}


def crossed(table: pd.DataFrame, down: str, across: str, values: str) -> pd.DataFrame:
    """One column of a long table, laid out in the order that the table has."""
    wide = table.pivot(index=down, columns=across, values=values)
    return wide.reindex(index=table[down].unique(), columns=table[across].unique())


class Fitted(Protocol):
    """What the report reads of a fit."""

    @property
    def sky(self) -> str: ...
    @property
    def provenance(self) -> dict[str, Any]: ...
    @property
    def ridge(self) -> float: ...
    @property
    def rmse(self) -> dict[str, float]: ...
    @property
    def standard_errors(self) -> np.ndarray: ...
    @property
    def bins(self) -> pd.DataFrame: ...
    @property
    def quality(self) -> pd.DataFrame: ...


def _cell(value: float | str, style: str) -> str:
    return value if isinstance(value, str) else "" if pd.isna(value) else format(value, style)


def _lines(table: pd.DataFrame, style: str = ".1f", corner: str = "") -> Iterator[str]:
    """A table in as many blocks of columns as the width needs."""
    stubs = [corner, *map(str, table.index)]
    stubs = [stub.ljust(max(map(len, stubs))) for stub in stubs]
    lines = stubs
    for name, column in table.items():
        cells = [str(name), *(_cell(value, style) for value in column)]
        width = 2 + max(map(len, cells))
        if lines is not stubs and len(lines[0]) + width > _WIDTH:
            yield from (*map(str.rstrip, lines), "")
            lines = stubs
        lines = [line + cell.rjust(width) for line, cell in zip(lines, cells, strict=True)]
    yield from map(str.rstrip, lines)


def _quality(counts: pd.DataFrame) -> list[str]:
    shown = counts.T if counts["plane_values"].any() else counts.T.loc[:"events"]
    return ["Quality control", *_lines(shown.rename(index=_COUNTS), ",")]


def of_station(name: str, split: str, albedo: float | str) -> str:
    """Where a station's components and albedo come from."""
    light = split if split.startswith("input") else f"dni and dhi estimated from ghi by {split}"
    return f"{name}: {light}; albedo {albedo}"


def _bins(fit: Fitted) -> list[str]:
    bins, columns = fit.bins, FORMS[fit.sky][1]
    if len(bins) > 8:
        counts = ", ".join(f"{n} {status}" for status, n in bins["status"].value_counts().items())
        return [f"{len(bins)} sky categories: {counts}"]
    left = pd.DataFrame(
        {"from ε": bins["epsilon_from"], "events": bins["events"].map("{:,}".format)}
    )
    right = pd.DataFrame(
        {"condition": bins["condition"].map("{:,.0f}".format), "status": bins["status"]}
    )
    errors = pd.DataFrame(fit.standard_errors, bins.index, columns)
    return [
        "Coefficients",
        *_lines(left.join(bins[[*columns]]), ".3f", "bin"),
        "",
        "Standard errors, from the data alone",
        *_lines(errors.join(right), ".3f", "bin"),
    ]


def of_fit(fit: Fitted) -> str:
    """The report of a fit."""
    notes, rmse = fit.provenance, fit.rmse
    method = f"ridge {fit.ridge:.2g} towards {notes['prior']}" if fit.ridge else "no shrinking"
    scores = {
        "prior": notes["prior"],
        "fitted": "this set, on the data that was fitted",
        "held_out": "this method, on held-out days",
    }
    lines = [
        *(of_station(s["name"], s["components"], s["albedo"]) for s in notes["stations"]),
        *("", *_quality(fit.quality)),
        *("", f"Sky {fit.sky}, {'plain least squares' if notes['method'] == 'plain' else method}"),
        *("", *_bins(fit)),
        *("", "RMSE on all planes, W m-2"),
        *(f"{value:7.1f}  {scores[name]}" for name, value in rmse.items()),
    ]
    return "\n".join(lines)


def _planes(scores: pd.DataFrame) -> Iterator[str]:
    marks = scores["sample"].map(lambda label: _MARKS.get(label, " "))
    shown = scores.assign(
        both=[
            f"{r:.1f} {b:+6.1f}{mark}" if np.isfinite(r) else ""
            for r, b, mark in zip(scores["rmse"], scores["mbe"], marks, strict=True)
        ],
        marked=scores["rmse"].map("{:.1f}".format) + marks,
    )
    for station, own in shown.groupby("station", sort=False):
        if own["plane"].nunique() > 1:
            yield from ("", f"{station}: RMSE and MBE, W m-2")
            yield from _lines(crossed(own, "model", "plane", "both"))
    composite = shown[shown["plane"] == "composite"]
    if composite["station"].nunique() > 1:
        yield from ("", "Composite RMSE, W m-2")
        yield from _lines(crossed(composite, "model", "station", "marked"))
    yield from (f"{mark} {text}" for mark, text in _MEANINGS.items() if (marks == mark).any())


def _beams(table: pd.DataFrame, in_full: bool) -> Iterator[str]:
    overall = table[(table["zenith"] == "all") & (table["clearness"] == "all")]
    yield from ("", "Direct normal from GHI: RMSE, W m-2")
    yield from _lines(crossed(overall, "station", "model", "rmse"))

    def pairs(rows: pd.DataFrame, first: str, second: str) -> Iterator[str]:
        both = [
            f"{a:.0f} {b:5.0f}" if count else ""
            for count, a, b in rows[["count", first, second]].to_numpy()
        ]
        wide = crossed(rows.assign(both=both), "zenith", "clearness", "both")
        return _lines(wide, corner="zenith \\ clearness")

    station = table["station"].iloc[-1]  # all of them, if there are several
    for k, (model, rows) in enumerate(
        table[table["station"] == station].groupby("model", sort=False)
    ):
        if not k:
            yield from ("", f"{station}: events and their mean DNI", *pairs(rows, "count", "mean"))
        yield from ("", f"{model}: RMSE and MBE of DNI, W m-2", *pairs(rows, "rmse", "mbe"))
        if not in_full:
            return


def of_validation(
    scores: pd.DataFrame, beams: pd.DataFrame, quality: pd.DataFrame, notes: Sequence[str]
) -> str:
    """The report of a validation."""
    lines = [*notes, *[""] * bool(notes), *_quality(quality)]
    if len(beams):
        lines += _beams(beams, in_full=scores.empty)
    if len(scores):
        lines += _planes(scores)
    return "\n".join(lines)
