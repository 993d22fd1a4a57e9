"""A station's own table, saved as text or as an Excel workbook."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.sidecar import read_sidecar, sidecar_name, sidecar_of
from perezfast.weather.stations.site import site_dataset
from perezfast.weather.stations.tables import excel
from perezfast.weather.stations.tables.columns import (
    DERIVED,
    choose_columns,
    site_columns,
    units_for,
)
from perezfast.weather.stations.tables.numbers import is_missing_code, read_numbers
from perezfast.weather.stations.tables.sheets import Sheet, read_sheet
from perezfast.weather.stations.tables.text import head_of, text_of
from perezfast.weather.stations.timestamps import time_columns
from perezfast.weather.stations.timestamps.clocks import across_clock_changes, in_order
from perezfast.weather.stations.timestamps.daylight import check_taken_as_utc

# No station's pressure is in two of these ranges.
_PRESSURE_RANGES = {"kPa": (45, 110), "hPa": (450, 1100)}


def is_text(path: Path, head: bytes) -> bool:
    text = head_of(path)
    return not text.lstrip().startswith("<") and bool(re.search(r"[,;\t|]|\d +-?\d", text))


def read_text(path: Path, request: Request) -> xr.Dataset:
    if head_of(path).lstrip().startswith("{"):
        raise InputError(f"{path.name} is JSON: if it is a sidecar, name the table beside it")
    said = _sidecar(path, request)
    sheet = read_sheet(text_of(path, said.get("encoding")), path.name, said, request)
    return from_sheet(sheet, said, sidecar_name(path), "station", request)


def read_excel(path: Path, request: Request) -> xr.Dataset:
    said = _sidecar(path, request)
    named = {*(request.variables or {}).values(), *said.get("variables", {}).values()}
    sheet = excel.read_workbook(path, said, named)
    return from_sheet(sheet, said, sidecar_name(path), "station", request)


def _sidecar(path: Path, request: Request) -> dict[str, Any]:
    if beside := sidecar_of(path):
        request.note(f"{beside.name} describes the station")
    return read_sidecar(path)


def from_sheet(
    sheet: Sheet, said: Mapping[str, Any], sidecar: str, title: str, request: Request
) -> xr.Dataset:
    """``said`` is what a sidecar or a provider's header says; ``sidecar`` names it in errors."""
    clock = time_columns.time_columns(sheet, said, sidecar, request.label or said.get("label"))
    time_columns.drop_other_rows(sheet, clock, request)
    said = {**time_columns.stated_in_headings(sheet, clock), **said}
    index = time_columns.read_index(sheet, clock, said, sidecar)
    chosen = choose_columns(sheet, clock.values(), said, request)
    said = {**_logger_label(sheet, chosen), **_site(sheet, said, sidecar), **said}
    frame, units = _variables(sheet, chosen, said, sidecar, request)
    frame = in_order(frame.set_axis(index), sheet.origin, request)
    known = {**said, **request.given()}
    frame = across_clock_changes(frame, known.get("tz"), known.get("label"), sheet.origin, request)
    check_taken_as_utc(frame, known, sheet.origin, request)
    if "albedo" in said and "albedo" not in {*frame, *(request.variables or ())}:
        frame["albedo"] = float(said["albedo"])
    theirs = {role: str(name) for role, name in (request.variables or {}).items() if name}
    if not {"ghi", *theirs} <= set(frame):
        # So that the error can list the headings. Quoted, they are never taken for variables.
        used = {*clock.values(), *chosen.values()}
        others = (repr(h) for n, h in enumerate(sheet.headings) if h and n not in used)
        frame = frame.reindex(columns=[*frame, *dict.fromkeys(others)])
    # ``open_weather`` looks for what a keyword names under that name.
    roles = sorted(map(str, frame), key=theirs.__contains__)
    columns = {theirs.get(role, role): role for role in roles}
    frame = frame[list(columns.values())].set_axis(list(columns), axis=1)
    units = {name: units.get(role) for name, role in columns.items()}
    return site_dataset(frame, units, said, title, request)


def _site(sheet: Sheet, said: Mapping[str, Any], sidecar: str) -> dict[str, float]:
    """The latitude and longitude in the table's own columns."""
    columns, site = site_columns(sheet), {}
    numbers = read_numbers(sheet, columns.values(), said, sidecar)
    for axis, column in columns.items():
        values = numbers[column]
        known = values[~np.isnan(values)]
        if known.size:
            # A logger's GPS wanders a little.
            if (elsewhere := np.abs(values - known[0]) > 0.01).any():
                problem = "so the table holds several sites: save one file for each"
                raise sheet.fault(sheet.body.index[elsewhere][0], column, problem)
            site[axis] = float(known[0])
    return site


def _logger_label(sheet: Sheet, chosen: Mapping[str, int]) -> dict[str, str]:
    """A Campbell logger stamps a record as it stores it, which is when its interval ends."""
    if list(sheet.above[0][:1]) != ["TOA5"] or "ghi" not in chosen or not sheet.subheadings:
        return {}
    label = {"Avg": "end", "Tot": "end", "Smp": "instant"}.get(sheet.subheadings[-1][chosen["ghi"]])
    return {"label": label} if label else {}


def _variables(
    sheet: Sheet,
    chosen: Mapping[str, int],
    said: Mapping[str, Any],
    sidecar: str,
    request: Request,
) -> tuple[pd.DataFrame, dict[str, str | None]]:
    """The values and units of each variable, under our names."""
    numbers = read_numbers(sheet, sorted(set(chosen.values())), said, sidecar)
    found: dict[str, np.ndarray] = {}
    units: dict[str, str | None] = {}
    for name in sorted(chosen, key=lambda name: name.endswith(DERIVED)):
        role, column = name.removesuffix(DERIVED), chosen[name]
        heading, values = sheet.headings[column], numbers[column]
        if (coded := is_missing_code(values, role)).any():
            request.note(f"{values[coded][0]:g} in {heading} is taken as missing")
            values = np.where(coded, np.nan, values)
        if np.isnan(values).all():
            if role != "ghi" and role not in (request.variables or {}):
                continue
            request.warn(f"{heading} in {sheet.origin} has no values")
        own = units_for(sheet, role, column, said, request) or _by_size(role, values)
        if role not in found:
            found[role], units[role] = values, own
            if heading != role and role not in (request.variables or {}):
                request.note(f"{role} is the column {heading!r}")
        elif own == units[role]:
            found[role] = np.where(np.isnan(found[role]), values, found[role])
            request.note(f"gaps in {role} are filled from {heading!r}")
    return pd.DataFrame(found, index=sheet.body.index), units


def _by_size(role: str, values: np.ndarray) -> str | None:
    if role != "pressure" or np.isnan(values).all():
        return None
    typical = np.nanmedian(values)
    return next((unit for unit, (a, b) in _PRESSURE_RANGES.items() if a < typical < b), None)
