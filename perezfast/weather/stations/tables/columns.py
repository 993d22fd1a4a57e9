"""Which column of a table is which variable, and in what units."""

import re
from collections.abc import Collection, Mapping

from perezfast.errors import InputError, Keyword, Message
from perezfast.weather.providers.climate import CLIMATE, ClimateRequest
from perezfast.weather.providers.variables import PLANE, ROLES, is_radiation
from perezfast.weather.request import Request
from perezfast.weather.stations.description import Description
from perezfast.weather.stations.tables.names import (
    clean_units,
    key_of,
    plane_name,
    role_of,
    split_units,
)
from perezfast.weather.stations.tables.sheets import Sheet

DERIVED = "_derived"


def columns_named(sheet: Sheet, name: str) -> list[int]:
    """The columns with this heading: exactly, or else but for case, punctuation and units."""
    headings = list(enumerate(sheet.headings))
    return (
        [n for n, heading in headings if heading == name.strip()]
        or [n for n, heading in headings if key_of(heading) == key_of(name)]
        or [n for n, heading in headings if key_of(split_units(heading)[0]) == key_of(name)]
    )


def column_named(sheet: Sheet, name: str, purpose: str) -> int:
    found = columns_named(sheet, name)
    if len(found) > 1:
        raise InputError(f"{sheet.origin} has {len(found)} columns named {name!r}: rename one")
    if not found:
        listed = ", ".join(repr(heading) for heading in sheet.headings[:20] if heading)
        hint = (
            "" if name.isascii() else Message("; if those are garbled, give ", Keyword("encoding"))
        )
        raise InputError(
            f"{sheet.origin} has no column {name!r} for {purpose}: choose from {listed}", hint
        )
    return found[0]


def choose_columns(
    sheet: Sheet, taken: Collection[int], said: Description, request: Request
) -> dict[str, int]:
    """Our names mapped to columns: by keyword, then by sidecar, then by heading.

    A column such as ``dni_derived`` keeps that name.
    """
    asked = request.variables or {}
    # What a keyword names may be in another of the inputs.
    chosen = {
        role: column_named(sheet, str(name), role)
        for role, name in asked.items()
        if name is not None and columns_named(sheet, str(name))
    }
    listed = _listed(said, sheet.origin)
    for role, theirs in listed.items():
        # A plane that the sidecar only describes may have been deleted from the table.
        if theirs is None or role in asked or (theirs == role and not columns_named(sheet, role)):
            continue
        if (column := column_named(sheet, theirs, role)) not in chosen.values():
            chosen[role] = column
    settled = {*asked, *chosen, *(role for role, name in listed.items() if name is None)}
    candidates: dict[str, list[int]] = {}
    for n, (heading, units) in enumerate(zip(sheet.headings, sheet.units(), strict=True)):
        key, derived = re.subn(f"{DERIVED}$", "", key_of(split_units(heading)[0]))
        ours = role_of(key, has_units=bool(units))
        if isinstance(request, ClimateRequest) and key in CLIMATE:
            ours = key
        if ours and ours not in {*settled, "altitude"} and n not in {*taken, *chosen.values()}:
            candidates.setdefault(ours + DERIVED * derived, []).append(n)
    if "temp_air" not in {*settled, *candidates}:
        plain = [n for n, units in enumerate(sheet.units()) if units in ("degC", "degF")]
        plain = [n for n in plain if re.match(r"(?i)temperature? *([(\[]|$)", sheet.headings[n])]
        candidates |= {"temp_air": plain} if plain else {}
    for role, found in candidates.items():
        found = [n for n in found if key_of(split_units(sheet.headings[n])[0]) == role] or found
        if len(found) == 1:
            chosen[role] = found[0]
            continue
        names = [sheet.headings[n] for n in found]
        doubt = f"{sheet.origin}: {' and '.join(map(repr, names))} could each be {role}"
        choice = Keyword("variables", {role.removesuffix(DERIVED): names[0]})
        if role == "ghi":
            raise InputError(f"{doubt}: rename one, or choose with ", choice)
        request.warn(f"{doubt}, so it is left out: choose with ", choice)
    return chosen


def _listed(said: Description, origin: str) -> dict[str, str | None]:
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
    return listed | dict(said.get("variables", {}))


def units_for(
    sheet: Sheet, role: str, column: int, said: Description, request: Request
) -> str | None:
    """A column's units: by keyword, then from the table, the sidecar and the provider."""
    heading = sheet.headings[column]

    def in_mapping(given: str | Mapping[str, str] | None) -> str | None:
        if not isinstance(given, Mapping):
            return None
        keys = role, heading, split_units(heading)[0]
        return next((given[key] for key in keys if key in given), None)

    # One unit for all radiation is a default, which a column's own outranks.
    given = said.get("units")
    default = given if isinstance(given, str) and is_radiation(role) else None
    units = in_mapping(request.units) or in_mapping(given) or sheet.units()[column] or default
    units = units or said.get("usual_units", {}).get(heading)
    return clean_units(str(units)) if units else None


def first_named(sheet: Sheet, choices: Mapping[str, str]) -> dict[str, str]:
    """For each variable, the heading that has the first of some names. ``|`` parts the names."""
    keys = [key_of(split_units(heading)[0]) for heading in sheet.headings]
    found: dict[str, str] = {}
    for role, names in choices.items():
        for key in map(key_of, names.split("|")):
            if key in keys:
                found.setdefault(role, sheet.headings[keys.index(key)])
    return found


def provider_columns(sheet: Sheet, columns: Mapping[str, tuple[str, str]]) -> Description:
    """Those that the table has of a provider's variables, given their names and units."""
    found = first_named(sheet, {role: names for role, (names, _) in columns.items()})
    units = {heading: columns[role][1] for role, heading in found.items()}
    return {"variables": found, "usual_units": units}
