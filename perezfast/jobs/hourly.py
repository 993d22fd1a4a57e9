"""The job for steps of 1 minute to 6 hours."""

import math
from functools import partial
from typing import Any

import xarray as xr

from perezfast.choices import Aggregate, DecompositionName, SkyName
from perezfast.engine import layout as at
from perezfast.engine import tiles
from perezfast.jobs.execution.recipe import COMPONENTS, Recipe
from perezfast.jobs.execution.timeline import step_numbers
from perezfast.jobs.job import SOLAR_CONSTANT, Job, Method
from perezfast.jobs.keywords import Coefficients, Outputs, Quantity
from perezfast.jobs.models.decompositions import Split, split_for
from perezfast.jobs.outputs import OUTPUTS
from perezfast.jobs.periods import Zone
from perezfast.jobs.regions.space import Regions, Weights
from perezfast.jobs.scaling import Reference
from perezfast.jobs.terrain.horizons import HorizonSource, HorizonZero
from perezfast.kernels import limits, substeps, sun
from perezfast.kernels.decomposition.closure import given_dni
from perezfast.surfaces import Surfaces
from perezfast.system import PVSystem
from perezfast.topography.dem import DemSource
from perezfast.weather import Source
from perezfast.weather.time.steps import Steps


def hourly(
    source: Source,
    surface: Surfaces | None = None,
    *,
    sky: SkyName = "perez",
    coefficients: Coefficients | None = None,
    decomposition: DecompositionName | None = None,
    albedo: Quantity | None = None,
    altitude_factor: bool = False,
    solar_constant: float = SOLAR_CONSTANT,
    outputs: Outputs | None = None,
    aggregate: Aggregate | None = None,
    units: str | None = None,
    pv: PVSystem | None = None,
    temp_air: Quantity | None = None,
    wind_speed: Quantity | None = None,
    regions: "Regions | None" = None,
    weights: Weights | None = None,
    scale_to: Reference | None = None,
    period_tz: Zone | None = None,
    horizon: HorizonSource | None = None,
    horizon_zero: HorizonZero | None = None,
    dem: DemSource | None = None,
    **reading: Any,
) -> xr.Dataset:
    """Diffuse, direct and tilted radiation from steps of 1 minute to 6 hours.

    Parameters
    ----------
    source
        Anything that ``open_weather`` takes. Further keywords go to ``open_weather``.
    surface
        A surface, or a list of them. Unset: latitude tilt, facing the equator.
    sky
        ``"perez"``, ``"perez_driesse"``, ``"perez1987"``, ``"perez1987_point"``, ``"isotropic"``,
        ``"haydavies"``, ``"klucher"``, ``"reindl"``, or ``"perez1986"``, which needs a fitted set.
    coefficients
        Perez's: a name as in pvlib, a fitted set, or its file. Unset: ``"allsitescomposite1990"``.
        With the default sky, a fitted set brings the form that it was fitted in.
    decomposition
        ``"dirint"``, ``"disc"``, ``"disc_corrected"``, ``"erbs"``, ``"erbs_driesse"`` or
        ``"skartveit_olseth"``. Unset: the input's own ``dni`` or ``dhi``, else DIRINT.
    albedo
        A number or a DataArray. Unset: the input's, else 0.2.
    altitude_factor
        Correct Perez's clearness for the altitude, as the Sandia report does.
    solar_constant
        In W m⁻².
    outputs
        Names such as ``"dni"``, ``"dhi"`` and ``"poa_direct"``. Unset: ``"poa_global"``.
    aggregate
        Average over each ``"day"``, ``"month"`` or ``"year"``, over each month of the year
        (``"climatology"``), or over ``"all"``. ``"interannual"`` gives the mean, P50, P90 and
        standard deviation of the whole years.
    units
        Of the result. Unset: W m⁻² for steps under a day, else kWh m⁻² day⁻¹. With ``weights``,
        ``"MW"`` or ``"MWh"`` makes ``pv_yield`` the fleet's total.
    pv
        The ``PVSystem`` of the output ``"pv_yield"``.
    temp_air, wind_speed
        In °C and m s⁻¹, as numbers or DataArrays. Unset: the input's.
    regions
        Give the mean of each region in place of the cells: polygons (``"countries.shp:name"``, a
        GeoDataFrame), a DataArray of labels, or a matrix of regions by cells as atlite builds it.
    weights
        Weigh by installed capacity in MW, and not by area: a DataArray, or a table of plants with
        ``lat``, ``lon``, ``capacity`` and perhaps ``tilt`` and ``azimuth``. Alone: one region.
    scale_to
        An annual or monthly atlas of GHI (a DataArray, NetCDF or GeoTIFF). The input is read once
        now, and scaled in each cell so that its long-term mean is the atlas's.
    period_tz
        The clock by which days, months and years begin: a time zone, or ``"solar"``. Unset: UTC.
    horizon
        Shade the surfaces: degrees in equal steps clockwise from north, a Series by azimuth, a
        file of PVGIS or PVsyst, or the result of ``terrain``. It adds the possible outputs
        ``"shading_loss"``, ``"poa_unshaded"`` and ``"sun_hours"``.
    horizon_zero
        Where a horizon file's azimuth 0 lies: ``"north"``, ``"south"`` or ``"equator"``.
    dem
        Give a lazy result on the grid of this elevation model, or of this result of ``terrain``,
        with each cell under its own horizon. An unset ``surface`` is then the sloping ground.

    Returns
    -------
    xarray.Dataset
        A variable for each output. Lazy if the input is.

    Examples
    --------
    A typical year at Greensboro, on a roof that faces south, in kWh m⁻² a year:

    >>> import perezfast as pf, pvlib
    >>> path = f"{pvlib.__path__[0]}/data/723170TYA.CSV"
    >>> year = pf.hourly(path, pf.Fixed(30, 180), aggregate="all", units="kWh m-2")
    >>> print(f"{float(year['poa_global']):.0f}")
    1778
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
        period_tz=period_tz,
        horizon=horizon,
        horizon_zero=horizon_zero,
        dem=dem,
        reading=reading,
    )
    weather = job.open(source, "hourly")
    steps = Steps.of(weather)
    name, split = split_for(decomposition, weather)
    parts = max(math.ceil(steps.lengths.max() / 3600), 1)
    method = Method(
        at.GHI if parts == 1 else at.MEAN_GHI,
        step_numbers(steps, parts, solar_constant),
        partial(write_moment, split) if parts == 1 else partial(_divided, split, parts),
        {"job": "hourly", "decomposition": name},
        single_moment=parts == 1,
    )
    return job.run(weather, steps, method)


def write_moment(split: Split, recipe: Recipe) -> None:
    """Add the stages of a step that is short enough to have one sun."""
    for name in split.components:
        recipe.feed(recipe.weather.variables[name], OUTPUTS[name].row, COMPONENTS[name])
    split.feed_pressure(recipe)
    program, calls = recipe.program, [sun.sun(), limits.check_step()]
    if split.components:
        calls.append(limits.check_components("dni" in split.components, "dhi" in split.components))
    calls += split.calls
    if split.with_neighbours:
        program.ahead, calls = calls, [split.with_neighbours]
    program.calls += calls
    recipe.light_planes(zenith=split.sets_zenith)


def _divided(split: Split, parts: int, recipe: Recipe) -> None:
    constants = 1 / parts, "dhi" in split.components
    if split.components:  # one of them settles the beam, and so a flat plane keeps GHI
        name, row = ("dhi", at.MEAN_DHI) if constants[1] else ("dni", at.MEAN_DNI)
        recipe.feed(recipe.weather.variables[name], row, COMPONENTS[name])
        split = Split((given_dni(),))
    split.feed_pressure(recipe)
    # How the sky changes within the step is not known.
    recipe.feed(math.nan, at.SHOWN_BEFORE)
    recipe.feed(math.nan, at.SHOWN_AFTER)
    recipe.add(tiles.clear(at.TOTAL_SHARE))
    recipe.add(tiles.clear(at.TOTAL_BEAM))
    for k in range(parts):
        recipe.add(sun.sun(), substep=k)
        recipe.add(substeps.survey(*constants))
        recipe.add(limits.add_substep(at.DAY_CLEARNESS, 1 / parts))
    recipe.add(limits.check_substeps(at.DAY_CLEARNESS))  # a row that only days use
    calls = [sun.sun(), substeps.share(*constants), *split.calls, split.with_neighbours]
    for k in range(parts):
        recipe.program.calls += [call._replace(substep=k) for call in calls if call]
        recipe.light_planes(1 / parts, k, zenith=split.sets_zenith)
