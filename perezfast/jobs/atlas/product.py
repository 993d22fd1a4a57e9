"""The atlas as one dataset: the sun, the four methods, the years and the climate."""

import json
from collections.abc import Hashable, Mapping

import dask
import numpy as np
import xarray as xr

from perezfast.errors import InputError, Keyword
from perezfast.jobs.atlas.climate import SUMMED, climate
from perezfast.jobs.atlas.months import (
    MONTHS,
    Years,
    annual,
    days_in_months,
    has_several_years,
    without_loose_ends,
)
from perezfast.jobs.atlas.radiation import (
    DAY_OUTPUTS,
    FIXED,
    METHODS,
    OWN,
    TILTS,
    Tables,
    in_bands,
)
from perezfast.jobs.climatology import EXTREMES
from perezfast.jobs.keywords import Quantity
from perezfast.jobs.periods import periods_of
from perezfast.units import DAILY_IRRADIATION
from perezfast.weather.providers.climate import CLIMATE
from perezfast.weather.time.steps import Steps

ATLAS_VERSION, VERSION_ATTRIBUTE = 1, "perezfast_atlas_version"
MOST_BYTES = 8e9  # the atlas is held in memory

_BYTES_A_CELL = 13 * 44 * 4 * 2.5  # values in a year's tables, and the copies while they are joined
_HELD_IN_MEMORY = 2**29  # bytes of monthly input, which is then read once for all the methods
_LEAST_SUN = 0.01  # kWh m-2 day-1: below it, twilight makes a clearness index of any size
_SPREAD_OF = ("ghi", "dni", "poa_global")


def compute_atlas(
    weather: xr.Dataset,
    albedo: Quantity | None,
    own: Mapping[str, object],
    vegetation: str | xr.DataArray,
) -> xr.Dataset:
    """The atlas, in memory. The keywords ``own`` go to our own method alone."""
    weather = without_loose_ends(weather)
    steps = Steps.of(weather)
    several = has_several_years(steps)
    weather = _one_member(weather, steps)
    _check_size(weather["ghi"][0].size * _BYTES_A_CELL * (3 if several else 1))
    if steps.kind == "monthly" and weather.nbytes < _HELD_IN_MEMORY:
        weather = weather.compute()
    means = climate(weather, steps, vegetation)
    weather = weather.drop_vars(CLIMATE, errors="ignore")
    if steps.kind == "monthly":
        weather = in_bands(weather)

    tables = Tables(days_in_months(steps), albedo, own)
    parts = [_average(tables, weather), _with_year(means, tables.days)]
    if several:
        parts += _between_years(tables, weather, steps)
    atlas = parts[0].assign({n: v.variable for part in parts[1:] for n, v in part.items()})
    for field in atlas.data_vars.values():  # the jobs' own describe the jobs' results
        for key in ("ancillary_variables", "cell_methods"):
            field.attrs.pop(key, None)
    return atlas


def check_version(stored: xr.Dataset) -> None:
    """Refuse an atlas that a later perezfast made."""
    version = stored.attrs.get(VERSION_ATTRIBUTE, ATLAS_VERSION)
    if not isinstance(version, int | np.integer) or version > ATLAS_VERSION:
        raise InputError(
            f"the atlas has format version {version}, and this perezfast reads up to "
            f"{ATLAS_VERSION}: upgrade perezfast"
        )


def _one_member(weather: xr.Dataset, steps: Steps) -> xr.Dataset:
    others = set(weather["ghi"].dims) - {steps.dim, *weather["lat"].dims, *weather["lon"].dims}
    for dim in others:
        if (size := weather.sizes[dim]) > 1:
            raise InputError(f"the input has {size} of {dim}, and an atlas one: select or average")
    return weather.isel(dict.fromkeys(others, 0), drop=True)


def _check_size(size: float) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"the atlas would need {size / 1e9:.0f} GB of memory, and the limit is "
            f"{MOST_BYTES / 1e9:.0f}: cut the grid with ",
            *(Keyword("bbox"), ", or coarsen it with ", Keyword("grid")),
        )


def _with_year(fields: xr.Dataset, days: xr.DataArray) -> xr.Dataset:
    if not fields:
        return fields
    fields = fields.compute().reindex(month=MONTHS)
    for name, field in list(fields.items()):
        total = name in SUMMED
        year = field.sum("month", skipna=False, keep_attrs=True) if total else annual(field, days)
        fields[f"{name}_annual"] = year
    return fields


def _average(tables: Tables, weather: xr.Dataset) -> xr.Dataset:
    """The average year, with the atlas's coordinates and attributes."""
    results = tables.results(weather, "climatology", sun=True)
    own, first = results[OWN], next(iter(results.values()))
    atlas = tables.joined(results)
    sun = {"ghi_extra": own["ghi_extra"]} | {name: first[name] for name in DAY_OUTPUTS}
    sun_by_month = xr.Dataset(
        {n: f.variable for n, f in sun.items()}, {"month": own["month"].values}
    )
    atlas = atlas.assign({n: f.variable for n, f in _with_year(sun_by_month, tables.days).items()})
    for end in ("", "_annual"):
        top = atlas[f"ghi_extra{end}"].variable
        index = atlas[f"ghi{end}"].variable / top.where(top > _LEAST_SUN)
        index.attrs = {"long_name": "clearness index", "units": "1"}
        atlas[f"clearness_index{end}"] = index
    atlas["coverage"] = own["coverage"].reindex(month=MONTHS, fill_value=0).variable

    planes = own.drop_dims("month").isel(surface=slice(len(TILTS)))
    coords: dict[Hashable, xr.Variable] = {n: planes.variables[n] for n in planes.coords}
    coords |= {
        "month": xr.Variable("month", MONTHS.astype(np.int32), own["month"].attrs),
        "days": xr.Variable("month", tables.days.values, {"long_name": "days in the month"}),
        "method": xr.Variable("method", list(METHODS), {"long_name": "method"}),
        "method_name": xr.Variable("method", list(METHODS.values()), {"long_name": "method"}),
    }
    used = {name: json.loads(each.attrs["perezfast_parameters"]) for name, each in results.items()}
    for parameters in used.values():
        parameters["surfaces"] = parameters["surfaces"][: len(TILTS)]
        del parameters["outputs"]
    atlas.attrs = own.attrs | {
        "title": "Solar radiation atlas computed by perezfast",
        VERSION_ATTRIBUTE: np.int32(ATLAS_VERSION),
        "perezfast_parameters": json.dumps(used[OWN], sort_keys=True),
        "perezfast_methods": json.dumps(used, sort_keys=True),
    }
    return atlas.assign_coords(coords)


def _between_years(tables: Tables, weather: xr.Dataset, steps: Steps) -> list[xr.Dataset]:
    """The spread between the years, and the tables of each month's darkest and brightest year."""
    series = tables.own_job(weather, FIXED, outputs=list(_SPREAD_OF), aggregate="month")
    years = Years(series, steps)
    spreads = {"years": years.count()}
    for name in _SPREAD_OF:
        spreads[f"{name}_std"] = years.spread(name)
        spreads[f"{name}_std_annual"] = years.annual_spread(name)
    spreads, ghi = dask.compute(spreads, years.whole("ghi"))
    for name in _SPREAD_OF:
        what = series[name].attrs["long_name"]
        attrs = {"long_name": f"year-to-year spread of {what}", "units": DAILY_IRRADIATION}
        attrs["comment"] = "standard deviation" + f", by the method {OWN}" * (name != "ghi")
        spreads[f"{name}_std"].attrs = spreads[f"{name}_std_annual"].attrs = attrs
    spreads["years"].attrs = {"long_name": "years with data", "units": "1"}

    parts = [xr.Dataset(spreads)]
    for extreme, sign in EXTREMES.items():
        if steps.kind == "monthly":
            results = tables.results(weather, extreme, sun=False)
        else:
            chosen = _only(weather, steps, years.is_extreme(ghi, sign))
            results = tables.results(chosen, "climatology", sun=False)
        found = tables.joined(results)
        for field in found.values():
            field.attrs["long_name"] += f", in each month's {extreme.replace('_', ' ')}"
        parts.append(found.rename({name: _of_extreme(str(name), extreme) for name in found}))
    return parts


def _of_extreme(name: str, extreme: str) -> str:
    stem = name.removesuffix("_annual")
    return f"{stem}_{extreme}{name[len(stem) :]}"


def _only(weather: xr.Dataset, steps: Steps, chosen: xr.Variable) -> xr.Dataset:
    """``weather`` with no values outside the ``chosen`` months of each cell."""
    ghi = weather["ghi"].variable
    index = periods_of(steps, "month").index
    if ghi.chunks:
        chosen = chosen.chunk({"time": -1} | {dim: ghi.chunksizes[dim] for dim in ghi.dims[1:]})
    keep = chosen.isel(time=index)
    keep = keep.chunk(ghi.chunksizes) if ghi.chunks else keep
    varying = (name for name, field in weather.items() if "time" in field.dims)
    return weather.assign({name: weather[name].variable.where(keep) for name in varying})
