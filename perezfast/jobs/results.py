"""A job's numbers as a CF dataset."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.jobs.execution.passes import Found
from perezfast.jobs.outputs import BEST, OUTPUTS
from perezfast.jobs.periods import Periods
from perezfast.surfaces import OptimalTilt, Surface
from perezfast.units import DAILY_IRRADIATION, IRRADIANCE, parse, radiation_scale

_KNOWN = {IRRADIANCE: 1.0, DAILY_IRRADIATION: 1000 / 24}  # in W m⁻²; these need no UDUNITS


class Units:
    """The units of a result's radiation, and the factor to them from W m⁻² in each period."""

    def __init__(self, text: Any, periods: Periods) -> None:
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

    @property
    def per_rated_kw(self) -> str:
        """These units with a kW of modules in place of a square metre."""
        text, found = re.subn(r"(?<![a-z])m\^?-2|/ ?m\^?2", " kW-1", self.text)
        return " ".join(text.split()) if found else f"({text}) m2 kW-1"


def _angle(values: xr.Variable, long_name: str) -> xr.Variable:
    attrs = {"long_name": long_name, "units": "degree"}
    return xr.Variable(values.dims, values.data.astype(np.float32), attrs)


def _best(poa: xr.Variable, tilts: Sequence[Any]) -> dict[str, xr.Variable]:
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


def _flag(found: Found) -> tuple[Any, dict[str, Any]]:
    masks = 2 ** np.arange(len(found.flags), dtype=np.int8)
    parts = zip(found.flags.values(), masks, strict=True)
    bits: Any = sum((found.rows[part.start] > 0).astype(np.int8) * mask for part, mask in parts)
    meanings = " ".join(found.flags)
    return bits, {
        "long_name": "limits of the method",
        "flag_masks": masks,
        "flag_meanings": meanings,
    }


def labelled(
    found: Found,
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
    extras: dict[str, Any] = {}
    if periods.index is not None:
        attrs = {"long_name": "fraction of the period with data", "units": "1"}
        extras["coverage"] = xr.Variable(dims, found.rows[-1], attrs)
    if found.flags:
        extras["flag"] = xr.Variable(dims, *_flag(found))

    variables, compares = {}, not set(outputs).isdisjoint(BEST)
    for name, part in found.sums.items():
        output = OUTPUTS[name]
        along_surface = output.on_plane and (several or compares)
        values = found.rows[part if along_surface else part.start]
        attrs = {"long_name": output.long_name, "units": units.text if output.is_radiation else "1"}
        if name == "pv_yield":
            attrs["units"] = units.per_rated_kw
        if output.standard_name and not units.is_total:
            attrs["standard_name"] = output.standard_name
        if periods.index is not None and dims[0] == "time":
            attrs["cell_methods"] = "time: sum" if units.is_total else "time: mean"
        if extras:
            attrs["ancillary_variables"] = " ".join(extras)
        if found.factors is not None and output.is_radiation:
            values = values * found.factors.astype(np.float32).reshape(-1, *[1] * len(cells))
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
    return xr.Dataset(variables, coords)
