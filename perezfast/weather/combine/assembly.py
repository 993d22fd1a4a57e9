"""Bring every variable onto the radiation's steps and cells, and derive ours from theirs."""

import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.weather.checks.on_opening import check_against_sun
from perezfast.weather.combine.across_files import JoinedVariable
from perezfast.weather.combine.alignment import Alignment, Target
from perezfast.weather.combine.lazy_array import Index
from perezfast.weather.combine.one_file import if_usable
from perezfast.weather.combine.reading import Reading, selected
from perezfast.weather.inputs import Inputs
from perezfast.weather.providers.climate import CLIMATE
from perezfast.weather.providers.conventions import GENERIC
from perezfast.weather.providers.derived import derive, fill_dark_albedo, needed
from perezfast.weather.providers.variables import (
    PLANE,
    RETURNED,
    attrs_of,
    is_radiation,
    net_message,
    no_ghi,
)
from perezfast.weather.request import Request
from perezfast.weather.space.coordinates import loaded
from perezfast.weather.space.fields import on_target
from perezfast.weather.space.masks import kept_cells, masked
from perezfast.weather.space.regrid import regular

ALTITUDES = (-500, 9000)  # m


def assemble(inputs: Inputs, request: Request) -> xr.Dataset:
    """The weather in ``inputs``, in the shape that ``open_weather`` returns."""
    reading = Reading.of(inputs.layers[_leading_role(inputs, request)], request)
    lead, index = reading.lead, selected(reading.lead, request)
    assert lead.steps
    if lead.first.provider is not GENERIC:
        inputs.titles[lead.first.provider.name] = None
    if request.grid:
        place = regular(lead.place, request.grid, request.bbox)
        request.note(f"values are moved to a {request.grid:g}° grid")
    else:
        place = lead.place.isel(index)
    frame = Target(lead.steps[index[lead.steps.dim]], place, step=request.grid)
    required = () if lead.first.role == "ghi" else ("bhi",)

    others: dict[str, JoinedVariable] = {}
    for role in needed(list(inputs.layers), request):
        if role != lead.first.role:
            with if_usable(role, request, role in required):
                others[role] = reading.other(inputs.layers[role], request)
    for role in check_against_sun(lead, index, request, others):
        del others[role]

    found = {lead.first.role: _on_target(lead, lead, index, frame, request)}
    frame.chunks = {str(dim): n for dim, n in found[lead.first.role].chunksizes.items()} or None
    for role, series in others.items():
        with if_usable(role, request, role in required):
            found[role] = _on_target(series, lead, index, frame, request)
    if "albedo" in found and not others["albedo"].first.provider.has_dark_albedo:
        found["albedo"] = fill_dark_albedo(found["albedo"], found[lead.first.role])
    derive(found, request)

    coords = frame.steps.coords() | dict(frame.place.coords)
    if request.altitude is not None or "altitude" in found:
        with if_usable("altitude", request, request.altitude is not None):
            coords["altitude"] = _altitude(found.get("altitude"), frame, request)
    names = [*(n for n in RETURNED | CLIMATE if n in found), *filter(PLANE.fullmatch, found)]
    if request.mask is not None:
        keep = kept_cells(inputs, frame, request)
        found = {name: masked(found[name], keep) for name in names}
    kept = {role: parts[0].attrs for role, parts in inputs.layers.items()}
    attrs = {name: attrs_of(name) | dict(kept.get(name, {})) for name in names}
    return xr.Dataset({n: (found[n].dims, found[n].data, attrs[n]) for n in names}, coords)


def _on_target(
    series: JoinedVariable, lead: JoinedVariable, index: Index, frame: Target, request: Request
) -> xr.Variable:
    """A variable's values on the result's steps and cells. ``index`` cuts the lead to those."""
    assert lead.steps
    first, place = series.first, series.place
    move = Alignment(f"{first.name} in {first.origin}", frame)
    if series is lead:
        move.index[lead.steps.dim] = index[lead.steps.dim]
    elif series.steps:
        if is_radiation(first.role):
            _check_same_steps(series, lead)
        move.in_time(series.steps)
    if not request.grid and place.same_cells(lead.place):
        move.index |= {dim: index[dim] for dim in place.spatial if dim in index}
    elif set(place.spatial) <= set(series.dims):
        move.in_space(place)
    elif set(place.spatial) & set(series.dims):
        raise InputError(f"{move.name} lacks a dimension of its grid: broadcast it, or drop it")
    for dim in set(series.dims) - {"time", "month", *place.spatial}:
        ours, theirs = (p.coords.get(dim) for p in (lead.place, place))
        if place.sizes[dim] != lead.place.sizes.get(dim) or not (
            ours is None or theirs is None or ours.equals(theirs)
        ):
            raise InputError(
                f"{move.name} does not match the radiation along {dim}: select from it, or leave "
                "it out with ",
                Keyword("variables", {first.role: None}),
            )
    # A new grid may reach past the input's edge, and that is no news.
    for what, shortfall in move.shortfalls.items():
        if what == "steps" or not place.same_cells(lead.place):
            request.warn(f"{shortfall}, which are NaN")
    if move.how and series is not lead:
        request.note(f"{first.role} is {' and '.join(move.how)}")
    return move.apply(series.values)


def _check_same_steps(series: JoinedVariable, lead: JoinedVariable) -> None:
    """Parts of the light have to add up, so they are never interpolated in time."""
    assert series.steps
    assert lead.steps
    ours, theirs = lead.steps, series.steps
    if np.array_equal(ours.bounds, theirs.bounds):
        return
    if ours.kind != theirs.kind or (
        ours.kind == "hourly"
        and (
            ours.lengths[0] != theirs.lengths[0] or not np.isin(theirs.middles, ours.middles).any()
        )
    ):
        raise InputError(
            f"{series.first.name} ({theirs.extent()}) and {lead.first.name} ({ours.extent()}) "
            "have different steps: give both for the same steps, or leave one out with ",
            Keyword("variables", {series.first.role: None}),
        )


def _altitude(own: xr.Variable | None, frame: Target, request: Request) -> xr.Variable:
    if isinstance(request.altitude, xr.DataArray):
        own = on_target(request.altitude, frame, "altitude")
    elif request.altitude is not None:
        try:
            own = xr.Variable((), float(request.altitude))
        except (TypeError, ValueError):
            raise InputError("altitude must be a number of metres, or a DataArray") from None
    assert own is not None
    if frame.steps.dim in own.dims:
        raise InputError("altitude varies in time: select one step of it")
    values = loaded(own).values
    wrong = (values > ALTITUDES[1]) | (~(values >= ALTITUDES[0]) & (values.ndim == 0))
    if wrong.any():
        raise InputError(
            f"altitude {values[wrong].flat[0]:g} is impossible: give metres from {ALTITUDES[0]} "
            f"to {ALTITUDES[1]} (divide a geopotential by 9.80665)"
        )
    return xr.Variable(own.dims, values, attrs_of("altitude"))


def _leading_role(inputs: Inputs, request: Request) -> str:
    """The radiation whose steps and cells the result takes."""
    listed = inputs.listed()
    for role, name in (request.variables or {}).items():
        if name is not None and role not in inputs.layers:
            raise InputError(f"no variable {name!r} for {role}: the input has {listed}")
    if "ghi" in inputs.layers:
        return "ghi"
    if "bhi" in inputs.layers and "dhi" in inputs.layers:
        return "dhi"
    if inputs.net:
        raise InputError(net_message(inputs.net))
    raise no_ghi(list(inputs.layers), request)
