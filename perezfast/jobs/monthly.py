"""The job for monthly means."""

import json
from dataclasses import replace
from typing import Any

import xarray as xr

from perezfast.choices import Aggregate, DiffuseName, DirectName, ExtremeYear, MethodName, SkyName
from perezfast.errors import InputError, check_choice
from perezfast.jobs.climatology import EXTREMES, twelve_months
from perezfast.jobs.daily import Choice
from perezfast.jobs.job import SOLAR_CONSTANT, Job
from perezfast.jobs.keywords import Coefficients, Outputs, Quantity, Turbidity
from perezfast.jobs.models.sse import with_page_sites
from perezfast.jobs.periods import AGGREGATES
from perezfast.jobs.regions.space import Regions, Weights
from perezfast.jobs.scaling import Reference
from perezfast.jobs.terrain.horizons import HorizonSource, HorizonZero
from perezfast.surfaces import Surfaces
from perezfast.system import PVSystem
from perezfast.topography.dem import DemSource
from perezfast.weather import Source
from perezfast.weather.time.steps import Steps


def monthly(
    source: Source,
    surface: Surfaces | None = None,
    *,
    method: MethodName | None = None,
    diffuse: DiffuseName | None = None,
    direct: DirectName | None = None,
    turbidity: Turbidity | None = None,
    sky: SkyName = "perez",
    coefficients: Coefficients | None = None,
    albedo: Quantity | None = None,
    altitude_factor: bool = False,
    solar_constant: float = SOLAR_CONSTANT,
    outputs: Outputs | None = None,
    aggregate: Aggregate | ExtremeYear | None = None,
    units: str | None = None,
    pv: PVSystem | None = None,
    temp_air: Quantity | None = None,
    wind_speed: Quantity | None = None,
    regions: "Regions | None" = None,
    weights: Weights | None = None,
    scale_to: Reference | None = None,
    horizon: HorizonSource | None = None,
    horizon_zero: HorizonZero | None = None,
    dem: DemSource | None = None,
    **reading: Any,
) -> xr.Dataset:
    """Diffuse, direct and tilted radiation from monthly means. The other keywords are ``hourly``'s.

    Parameters
    ----------
    method
        ``"distribution"`` spreads each month over sunny and overcast moments. ``"sse"`` is NASA's
        average day, as published. Unset: ``"sse"`` if one of the next two is set, else the first.
    diffuse
        For ``"sse"``: ``"erbs"`` or ``"page"``. Unset: the input's own ``dhi``, else Erbs.
    direct
        For ``"sse"``: ``"retscreen"`` or ``"staylor"``. Unset: Staylor with Page, else RETScreen.
    turbidity
        For ``"distribution"`` from GHI alone: Linke's turbidity, as a number or a DataArray, by
        which haze takes from the beam. Unset: pvlib's climatology. False: no correction.
    aggregate
        As for ``hourly``; or ``"minimum_year"`` or ``"maximum_year"``, which take each month from
        the year in which it was darkest or brightest.

    Returns
    -------
    xarray.Dataset
        In kWh m⁻² day⁻¹ unless ``units`` is set, with a ``flag`` for the method's limits.

    Examples
    --------
    >>> import perezfast as pf
    >>> year = pf.monthly(pf.sample(), pf.Fixed("latitude"), aggregate="all")
    >>> print(f"{float(year['poa_global'].sel(lat=39, lon=-3, method='nearest')):.1f}")
    6.2
    """
    job = Job(
        surface=surface,
        sky=sky,
        coefficients=coefficients,
        albedo=albedo,
        altitude_factor=altitude_factor,
        solar_constant=solar_constant,
        outputs=outputs,
        aggregate=aggregate,
        units=units,
        pv=pv,
        temp_air=temp_air,
        wind_speed=wind_speed,
        regions=regions,
        weights=weights,
        scale_to=scale_to,
        horizon=horizon,
        horizon_zero=horizon_zero,
        dem=dem,
        reading=reading,
    )
    if aggregate is not None:
        check_choice("aggregate", aggregate, (*AGGREGATES, *EXTREMES))
    choice = Choice(method, diffuse, direct, turbidity)
    weather = job.open(source, "monthly")
    steps = Steps.of(weather)
    if diffuse == "page":
        weather = with_page_sites(weather, steps, solar_constant)
    if aggregate in EXTREMES and not steps.calendar:
        raise InputError(f"aggregate {aggregate!r} needs years, and the input is a climatology")
    # NASA averages the years first, and puts that mean through its method.
    if not (
        aggregate in EXTREMES
        or (choice.name, aggregate, steps.dim) == ("sse", "climatology", "time")
    ):
        return job.run(weather, steps, choice.on(weather, steps, solar_constant))

    assert aggregate
    weather, coverage = twelve_months(weather, steps, aggregate)
    job, steps = replace(job, aggregate="climatology"), Steps.of(weather)
    result = job.run(weather, steps, choice.on(weather, steps, solar_constant), coverage)
    parameters = json.loads(result.attrs["perezfast_parameters"]) | {"aggregate": aggregate}
    return result.assign_attrs(perezfast_parameters=json.dumps(parameters, sort_keys=True))
