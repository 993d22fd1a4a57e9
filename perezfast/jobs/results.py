"""A job's numbers as a CF dataset."""

import re
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.jobs.execution.passes import Found
from perezfast.jobs.execution.program import Array
from perezfast.jobs.models.planes import Field, Plane
from perezfast.jobs.outputs import BEST, OUTPUTS
from perezfast.jobs.periods import Periods
from perezfast.surfaces import OptimalTilt, Surface
from perezfast.units import DAILY_IRRADIATION, IRRADIANCE, own_length, parse, radiation_scale

_KNOWN = {IRRADIANCE: 1.0, DAILY_IRRADIATION: 1000 / 24}  # in W m⁻²; these need no UDUNITS


class Units:
    """The units of a result's radiation, and the factor to them from W m⁻² in each period."""

    def __init__(self, text: str | None, periods: Periods) -> None:
        if text is None:
            text = (
                IRRADIANCE if periods.lengths.max() < 23 * 3600 and periods.index is None else None
            )
            text = text or DAILY_IRRADIATION
        if not isinstance(text, str):
            raise InputError("units names the result's, as text: give the input's to open_weather")
        scale, self.is_total = (_KNOWN[text], False) if text in _KNOWN else radiation_scale(text)
        self.text = text if text in _KNOWN else str(parse(text))
        self.factors = (periods.spans if self.is_total else np.ones(len(periods.spans))) / scale
        dated = periods.labels if periods.labels and periods.labels.calendar else None
        self.factors /= own_length(text, dated.lengths if dated else periods.spans)
        self.factors *= periods.present

    @property
    def per_rated_kw(self) -> str:
        """These units with a kW of modules in place of a square metre."""
        text, found = re.subn(r"(?<![a-z])m\^?-2|/ ?m\^?2", " kW-1", self.text)
        return " ".join(text.split()) if found else f"({text}) m2 kW-1"


def _angle(values: xr.Variable, long_name: str) -> xr.Variable:
    attrs = {"long_name": long_name, "units": "degree"}
    return xr.Variable(values.dims, values.data.astype(np.float32), attrs)


def _best(poa: xr.Variable, tilts: Sequence[Field | list[xr.Variable]]) -> dict[str, xr.Variable]:
    most = poa.max("surface", skipna=False)
    tilt = most * np.nan
    for k in reversed(range(len(tilts))):
        tilt = tilt.where(~((poa.isel(surface=k) == most) & (most > 0)), tilts[k])
    most.attrs = poa.attrs | {"long_name": "global radiation on the best of the surfaces"}
    return {"best_poa_global": most, "best_tilt": _angle(tilt, "tilt of the best of the surfaces")}


def _optimal(surfaces: Sequence[Surface], found: Found) -> dict[str, xr.Variable]:
    """The searched angles, with NaN for the surfaces that have none."""
    variables = {}
    for k, name in enumerate(("tilt", "azimuth")):
        angles: list[Any] = [
            plane[k]
            if isinstance(s, OptimalTilt) and (k == 0 or str(s.azimuth) == "optimal")
            else None
            for s, plane in zip(surfaces, found.planes, strict=True)
        ]
        angles = [xr.Variable.concat(a, "month") if isinstance(a, list) else a for a in angles]
        if known := [angle for angle in angles if angle is not None]:
            widest = max(known, key=lambda angle: angle.ndim)
            each = [widest * np.nan if a is None else a.set_dims(widest.sizes) for a in angles]
            joined = xr.Variable.concat(each, "surface")
            joined = joined.transpose("month", "surface", ..., missing_dims="ignore")
            variables[f"optimal_{name}"] = _angle(joined, f"{name} that collects most")
    return variables


def _clearness(ghi: xr.Variable, extra: xr.Variable) -> xr.Variable:
    index = ghi / extra.where(extra > 0)
    index.attrs = {"long_name": "clearness index", "units": "1"}
    return index


def _shading_loss(shaded: xr.Variable, unshaded: xr.Variable) -> xr.Variable:
    loss = 1 - shaded / unshaded.where(unshaded > 0)
    loss.attrs = {"long_name": "fraction of the radiation lost to the horizon", "units": "1"}
    return loss


def _mounting_attributes(surface: Surface) -> dict[str, float | str]:
    """A single surface's angles. As coordinates, they would keep two results from being merged."""
    given = {f"surface_{name}": getattr(surface, name, None) for name in ("tilt", "azimuth")}
    return {
        name: value if isinstance(value, str) else float(value)
        for name, value in given.items()
        if isinstance(value, str | Real)
    }


def _mounting_coordinates(
    surfaces: Sequence[Surface], planes: Sequence[Plane], step: Hashable
) -> dict[str, xr.Variable]:
    """Each surface's angles: NaN for one that moves, is searched for, or is a lazy field."""
    coords = {}
    for name in "tilt", "azimuth":
        angles = []
        for surface, plane in zip(surfaces, planes, strict=True):
            given, angle = getattr(surface, name, None), getattr(plane, name)
            known = given is not None and not (isinstance(given, str) and given == "optimal")
            angle = xr.as_variable(angle) if known and not isinstance(angle, list) else None
            is_plain = angle is not None and not angle.chunks and step not in angle.dims
            angles.append(angle if angle is not None and is_plain else xr.Variable((), np.nan))
        sizes = {dim: size for angle in angles for dim, size in angle.sizes.items()}
        values = np.stack([angle.set_dims(sizes).values for angle in angles])
        if np.array_equal(
            values, np.broadcast_to(values[:, *[slice(1)] * len(sizes)], values.shape), True
        ):
            sizes, values = {}, values.reshape(len(angles), -1)[:, 0]
        variable = xr.Variable(("surface", *sizes), values)
        coords[f"surface_{name}"] = _angle(variable, f"{name} of the surface")
    return coords


def _flag(found: Found) -> tuple[Array, dict[str, object]]:
    masks = 2 ** np.arange(len(found.flags), dtype=np.int8)
    parts = zip(found.flags.values(), masks, strict=True)
    first, *rest = ((found.rows[part.start] > 0).astype(np.int8) * mask for part, mask in parts)
    bits = sum(rest, 0 + first)
    meanings = " ".join(found.flags)
    return bits, {
        "long_name": "limits of the method",
        "flag_masks": masks,
        "flag_meanings": meanings,
    }


def labelled(
    passes: Sequence[Found],
    weather: xr.Dataset,
    periods: Periods,
    units: Units,
    outputs: Sequence[str],
    surfaces: Sequence[Surface],
    several: bool,
) -> xr.Dataset:
    """The dataset of ``outputs``. ``several`` says whether it has a ``surface`` dimension."""
    step, *cells = weather.variables["ghi"].dims
    dims = (periods.labels.dim if periods.labels else "period", *cells)
    found, extras = passes[0], {}
    if periods.index is not None:
        attrs = {"long_name": "fraction of the period with data", "units": "1"}
        extras["coverage"] = xr.Variable(dims, found.rows[-1], attrs)
    if found.flags:
        extras["flag"] = xr.Variable(dims, *_flag(found))

    variables, compares = {}, not set(outputs).isdisjoint(BEST)
    for each, name, part in ((p, *item) for p in passes for item in p.sums.items()):
        output = OUTPUTS[name]
        along_surface = output.on_plane and (several or compares)
        values = each.rows[part if along_surface else part.start]
        attrs = {"long_name": output.long_name, "units": output.units or units.text}
        if name == "pv_yield":
            attrs["units"] = units.per_rated_kw
        if output.standard_name and not units.is_total:
            attrs["standard_name"] = output.standard_name
        if periods.index is not None and dims[0] == "time":
            attrs["cell_methods"] = (
                "time: sum" if units.is_total and output.is_radiation else "time: mean"
            )
        if extras:
            attrs["ancillary_variables"] = " ".join(extras)
        if each.factors is not None and output.is_radiation:
            values = values * each.factors.astype(np.float32).reshape(-1, *[1] * len(cells))
        if along_surface:
            variables[name] = xr.Variable(
                (dims[0], "surface", *cells), values.swapaxes(0, 1), attrs
            )
        else:
            variables[name] = xr.Variable(dims, values, attrs)
    if compares:
        if periods.index is not None and any(
            step in getattr(p.tilt, "dims", ()) for p in found.planes
        ):
            raise InputError("the best of tilts that change needs each step: leave out aggregate")
        variables |= _best(variables["poa_global"], [plane.tilt for plane in found.planes])
    if "clearness_index" in outputs:
        variables["clearness_index"] = _clearness(variables["ghi"], variables["ghi_extra"])
    if "shading_loss" in outputs:
        variables["shading_loss"] = _shading_loss(
            variables["poa_global"], variables["poa_unshaded"]
        )
    if surfaces and not several:
        for name in filter(lambda name: OUTPUTS[name].on_plane, found.sums):
            variables[name].attrs |= _mounting_attributes(surfaces[0])
    variables = {name: variables[name] for name in outputs} | _optimal(surfaces, found) | extras

    drop = {"period": 0} | ({} if several else {"surface": 0})
    variables = {
        name: v.isel(drop, missing_dims="ignore") if drop.keys() & v.dims else v
        for name, v in variables.items()
    }
    coords = {
        str(name): weather.variables[name]
        for name in weather.coords
        if periods.index is None or step not in weather.variables[name].dims
    }
    if periods.index is not None:
        coords |= periods.coords()
    if any("surface" in variable.dims for variable in variables.values()):
        numbers = np.arange(len(surfaces), dtype=np.int32)
        coords["surface"] = xr.Variable("surface", numbers, {"long_name": "surface", "units": "1"})
        names = [str(surface) for surface in surfaces]
        coords["surface_name"] = xr.Variable("surface", names, {"long_name": "kind of surface"})
        coords |= _mounting_coordinates(surfaces, found.planes, step)
    return xr.Dataset(variables, coords)
