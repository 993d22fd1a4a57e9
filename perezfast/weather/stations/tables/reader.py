"""From a table's cells to its variables, sites and times."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description, combined, overridden
from perezfast.weather.stations.lacking import refuse_if_lacking
from perezfast.weather.stations.site import site_dataset, sites_dataset
from perezfast.weather.stations.tables.columns import DERIVED, choose_columns, units_for
from perezfast.weather.stations.tables.numbers import is_missing_code, read_numbers
from perezfast.weather.stations.tables.sheets import Sheet
from perezfast.weather.stations.tables.sites import site_above, sites_in_columns, zone_above
from perezfast.weather.stations.timestamps import time_columns
from perezfast.weather.stations.timestamps.clocks import across_clock_changes, in_order, is_subdaily
from perezfast.weather.stations.timestamps.daylight import check_taken_as_utc

# No station's pressure is in two of these ranges.
_PRESSURE_RANGES = {"kPa": (45, 110), "hPa": (450, 1100)}


def from_sheet(sheet: Sheet, told: Description, request: Request) -> xr.Dataset:
    """``told`` is what the user says of the table, which outranks what it says of itself."""
    said = combined(sheet.stated, told)
    clock = time_columns.time_columns(sheet, said, request.label or said.get("label"))
    time_columns.drop_other_rows(sheet, clock, request)
    said = time_columns.stated_in_headings(sheet, clock) | said
    index = time_columns.read_index(sheet, clock, said, request)
    chosen = choose_columns(sheet, clock.values(), said, request)
    site, sites = sites_in_columns(sheet, index, said, request)
    if not (site or sites or "lat" in said) and (site := site_above(sheet)):
        request.note(f"the site is that in the header of {sheet.origin}")
    said = _logger_label(sheet, chosen) | site | said
    said["typical_year"] = not clock.keys() & {"stamp", "year"}
    told_here = overridden(said, request)
    is_naive = getattr(index, "tz", None) is None and is_subdaily(index, told_here.get("interval"))
    if is_naive and "tz" not in told_here and (zone := zone_above(sheet, told_here.get("lon"))):
        request.note(f"the time zone is that in the header of {sheet.origin}")
        said |= zone
    named = {*(request.variables or {}), *told.get("variables", {})}
    frame, units = _variables(sheet, chosen, named, said, request)
    frame = frame.set_axis(index)
    if "albedo" in said and "albedo" not in {*frame, *(request.variables or ())}:
        frame["albedo"] = float(said["albedo"])
    known = overridden(said, request)
    unused = [n for n in range(sheet.body.shape[1]) if n not in {*clock.values(), *chosen.values()}]
    refuse_if_lacking(sheet, unused, frame, units, known, bool(sites), request)

    frames = [rows for _, rows in frame.groupby(sites.of_row)] if sites else [frame]
    for n, rows in enumerate(frames):
        rows = in_order(rows, sheet.origin, request)
        rows = across_clock_changes(
            rows, known.get("tz"), known.get("label"), sheet.origin, request
        )
        here = known.copy()
        if sites and {"lat", "lon"} <= sites.coords.keys():
            here |= {"lat": sites.coords["lat"][n], "lon": sites.coords["lon"][n]}
        check_taken_as_utc(rows, here, sheet.origin, request)
        frames[n] = rows
    # ``open_weather`` looks for what a keyword names under that name.
    theirs = {role: str(name) for role, name in (request.variables or {}).items() if name}
    columns = {theirs.get(r, r): r for r in sorted(map(str, frame), key=theirs.__contains__)}
    frames = [rows[list(columns.values())].set_axis(list(columns), axis=1) for rows in frames]
    if not {"ghi", *theirs} <= set(frame):
        # So that the error can list the headings. Quoted, they are never taken for variables.
        others = dict.fromkeys(repr(sheet.headings[n]) for n in unused if sheet.headings[n])
        frames = [rows.reindex(columns=[*columns, *others]) for rows in frames]
    units = {name: units.get(role) for name, role in columns.items()}
    if sites:
        return sites_dataset(frames, sites, units, said, sheet.origin, request)
    return site_dataset(frames[0], units, said, request)


def _logger_label(sheet: Sheet, chosen: Mapping[str, int]) -> Description:
    """A Campbell logger dates a record as it stores it, which is when its interval ends."""
    if list(sheet.above[0][:1]) != ["TOA5"] or "ghi" not in chosen or not sheet.subheadings:
        return {}
    label = {"Avg": "end", "Tot": "end", "Smp": "instant"}.get(sheet.subheadings[-1][chosen["ghi"]])
    return {"label": label} if label else {}


def _variables(
    sheet: Sheet,
    chosen: Mapping[str, int],
    named: Collection[str],
    said: Description,
    request: Request,
) -> tuple[pd.DataFrame, dict[str, str | None]]:
    """The values and units of each variable, under our names. Those ``named`` must be readable."""
    numbers = read_numbers(sheet, sorted(set(chosen.values())), said)
    needed = {*named, *(["ghi"] if "ghi" in chosen else ["bhi", "dhi"])}
    found: dict[str, np.ndarray] = {}
    units: dict[str, str | None] = {}
    for name in sorted(chosen, key=lambda name: name.endswith(DERIVED)):
        role, column = name.removesuffix(DERIVED), chosen[name]
        heading, values = sheet.headings[column], numbers[column]
        if isinstance(values, InputError):
            if name in needed:
                raise values
            request.warn(f"{name} is left out: ", values.message)
            continue
        if (coded := is_missing_code(values, role, said)).any():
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
    return pd.DataFrame(found, index=sheet.body.index, copy=False), units


def _by_size(role: str, values: np.ndarray) -> str | None:
    if role != "pressure" or np.isnan(values).all():
        return None
    typical = np.nanmedian(values)
    return next((unit for unit, (a, b) in _PRESSURE_RANGES.items() if a < typical < b), None)
