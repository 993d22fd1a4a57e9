"""Which column of a table is which variable, and in what units."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from perezfast.errors import InputError
from perezfast.weather.providers.variables import PLANE, ROLES, is_radiation
from perezfast.weather.request import Request
from perezfast.weather.stations.tables.names import (
    clean_units,
    key_of,
    plane_name,
    role_of,
    split_units,
)
from perezfast.weather.stations.tables.sheets import Sheet

DERIVED = "_derived"
_SITE = {"lat": "lat", "latitude": "lat", "lon": "lon", "longitude": "lon"}


def _matches(sheet: Sheet, name: str) -> list[int]:
    """The columns with this heading: exactly, or else but for case, punctuation and units."""
    headings = list(enumerate(sheet.headings))
    return (
        [n for n, heading in headings if heading == name.strip()]
        or [n for n, heading in headings if key_of(heading) == key_of(name)]
        or [n for n, heading in headings if key_of(split_units(heading)[0]) == key_of(name)]
    )


def column_named(sheet: Sheet, name: str, purpose: str) -> int:
    found = _matches(sheet, name)
    if len(found) > 1:
        raise InputError(f"{sheet.origin} has {len(found)} columns named {name!r}: rename one")
    if not found:
        listed = ", ".join(repr(heading) for heading in sheet.headings[:20] if heading)
        hint = "" if name.isascii() else ', or set "encoding" in its sidecar if those look garbled'
        raise InputError(
            f"{sheet.origin} has no column {name!r} for {purpose}: choose from {listed}{hint}"
        )
    return found[0]


def choose_columns(
    sheet: Sheet, taken: Collection[int], said: Mapping[str, Any], request: Request
) -> dict[str, int]:
    """Our names mapped to columns: by keyword, then by sidecar, then by heading.

    A column such as ``dni_derived`` keeps that name.
    """
    asked = request.variables or {}
    # What a keyword names may be in another of the inputs.
    chosen = {
        role: column_named(sheet, str(name), role)
        for role, name in asked.items()
        if name is not None and _matches(sheet, str(name))
    }
    listed = _listed(said, sheet.origin)
    for role, theirs in listed.items():
        # A plane that the sidecar only describes may have been deleted from the table.
        if theirs is None or role in asked or (theirs == role and not _matches(sheet, role)):
            continue
        if (column := column_named(sheet, theirs, role)) not in chosen.values():
            chosen[role] = column
    settled = {*asked, *chosen, *(role for role, name in listed.items() if name is None)}
    candidates: dict[str, list[int]] = {}
    for n, (heading, units) in enumerate(zip(sheet.headings, sheet.units(), strict=True)):
        key, derived = re.subn(f"{DERIVED}$", "", key_of(split_units(heading)[0]))
        ours = role_of(key, has_units=bool(units))
        if ours and ours not in {*settled, "altitude"} and n not in {*taken, *chosen.values()}:
            candidates.setdefault(ours + DERIVED * derived, []).append(n)
    for role, found in candidates.items():
        found = [n for n in found if key_of(split_units(sheet.headings[n])[0]) == role] or found
        if len(found) > 1:
            names = [sheet.headings[n] for n in found]
            raise InputError(
                f"{sheet.origin}: {' and '.join(map(repr, names))} could each be {role}: rename "
                f"one, or choose with variables={{{role!r}: {names[0]!r}}}"
            )
        chosen[role] = found[0]
    return chosen


def _listed(said: Mapping[str, Any], origin: str) -> dict[str, str | None]:
    listed: dict[str, str | None] = {}
    for column, plane in said.get("planes", {}).items():
        role = plane_name(plane["tilt"], plane["azimuth"])
        if listed.setdefault(role, column) != column:
            raise InputError(
                f"the sidecar of {origin} puts {listed[role]!r} and {column!r} on the same plane: "
                "leave one out"
            )
    for role in said.get("variables", {}):
        if role not in ROLES and not PLANE.fullmatch(role):
            raise InputError(
                f'unknown name {role!r} under "variables" in the sidecar of {origin}: choose from '
                f"{', '.join(ROLES)}, poa_<tilt>_<azimuth>"
            )
    return listed | said.get("variables", {})


def units_for(
    sheet: Sheet, role: str, column: int, said: Mapping[str, Any], request: Request
) -> str | None:
    """A column's units: by keyword, then from the table, then from the sidecar."""
    heading = sheet.headings[column]

    def in_mapping(given: Any) -> str | None:
        keys = (role, heading, split_units(heading)[0]) if isinstance(given, Mapping) else ()
        return next((given[key] for key in keys if key in given), None)

    # One unit for all radiation is a default, which a column's own outranks.
    given = said.get("units")
    default = given if isinstance(given, str) and is_radiation(role) else None
    units = in_mapping(request.units) or in_mapping(given) or sheet.units()[column] or default
    return clean_units(str(units)) if units else None


def site_columns(sheet: Sheet) -> dict[str, int]:
    """The columns, if any, that repeat the site on every row."""
    keys = (key_of(re.split(r"[(\[]", heading)[0]) for heading in sheet.headings)
    return {_SITE[key]: n for n, key in enumerate(keys) if key in _SITE}
