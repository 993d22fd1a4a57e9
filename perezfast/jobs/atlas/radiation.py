"""Tables 3-11 of NASA's SSE methodology in every cell, by NASA's three methods and our own."""

from collections.abc import Mapping
from dataclasses import dataclass

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from perezfast.choices import Aggregate, DiffuseName, ExtremeYear, SkyName
from perezfast.errors import InputError
from perezfast.jobs import job_for
from perezfast.jobs.atlas.months import LEAST_DAYS, MONTHS, annual, month_means
from perezfast.jobs.audit import audits_of, listening
from perezfast.jobs.execution.timeline import months_of_year
from perezfast.jobs.keywords import Quantity
from perezfast.jobs.monthly import monthly
from perezfast.jobs.periods import periods_of
from perezfast.surfaces import Fixed, OptimalTilt
from perezfast.units import DAILY_IRRADIATION
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

# Sections 6.1.1 to 6.1.3.
NASA: dict[str, tuple[DiffuseName, SkyName]] = {
    "retscreen": ("erbs", "isotropic"),
    "perez_page": ("page", "perez"),
    "perez_erbs": ("erbs", "perez"),
}
OWN = "perezfast"
METHODS = {
    "retscreen": "NASA RETScreen",
    "perez_page": "NASA Perez/Page",
    "perez_erbs": "NASA Perez/Erbs",
    OWN: "perezfast",
}
TILTS = (0, "latitude-15", "latitude", "latitude+15", 90)
FIXED = Fixed(list(TILTS))
DAY_OUTPUTS = ("daylight_hours", "sunset_hour_angle", "noon_elevation")
NO_INPUT, NO_YEAR = "no_input", "Page_needs_twelve_months"

_SURFACES = [FIXED, OptimalTilt(period="month"), OptimalTilt(period="year")]
_EACH_MONTH, _ALL_YEAR = len(TILTS), len(TILTS) + 1
_OUTPUTS = ("ghi", "dhi", "dni", "poa_global")
_VALUES_AT_ONCE = 100_000  # cell-months: each holds the sums of some 80 planes
_BANDS_AT_ONCE = 4


def in_bands(weather: xr.Dataset) -> xr.Dataset:
    """Monthly weather in chunks of rows, which bound the memory of the search for a tilt."""
    step, *cells = weather["ghi"].dims
    if not cells:
        return weather
    rows = weather.sizes[cells[0]]
    size = max(_VALUES_AT_ONCE * rows // (12 * weather["ghi"][0].size), 1)
    return weather.chunk({step: -1, cells[0]: size} | dict.fromkeys(cells[1:], -1))


def _computed(result: xr.Dataset) -> xr.Dataset:
    threads = min(dask.config.get("num_workers", None) or CPU_COUNT, _BANDS_AT_ONCE)
    with dask.config.set(num_workers=threads):
        return result.compute()


@dataclass(frozen=True)
class Tables:
    """Runs the four methods."""

    days: xr.DataArray
    """The length of each month."""
    albedo: Quantity | None
    own: Mapping[str, object]
    """Keywords of our own method alone."""

    def own_job(self, weather: xr.Dataset, surface: object, **keywords: object) -> xr.Dataset:
        job = job_for(weather)
        return job(
            weather, surface, units=DAILY_IRRADIATION, albedo=self.albedo, **self.own, **keywords
        )

    def results(
        self, weather: xr.Dataset, aggregate: Aggregate | ExtremeYear, sun: bool
    ) -> dict[str, xr.Dataset]:
        """Each method's twelve months, in memory. ``sun`` adds the sun's path and the audit."""
        steps = Steps.of(weather)
        own = self.own_job(
            weather, _SURFACES, outputs=[*_OUTPUTS, *["ghi_extra"] * sun], aggregate=aggregate
        )
        with listening(audits_of(own)) as conclude:
            if steps.kind == "monthly":
                own = _computed(own)
            else:
                own, weather = self._to_months(own, weather, steps)
            own.attrs |= conclude(None) if sun else {}
        has_year = own["ghi"].notnull().all("month").any() and own.sizes["month"] == 12
        results: dict[str, xr.Dataset] = {}
        for name, (diffuse, sky) in NASA.items():
            if diffuse == "page" and not has_year:
                continue
            result = monthly(
                weather,
                _SURFACES,
                outputs=[*_OUTPUTS, *DAY_OUTPUTS * (sun and not results)],
                aggregate=aggregate,
                units=DAILY_IRRADIATION,
                diffuse=diffuse,
                sky=sky,
                albedo=self.albedo,
            )
            with listening(audits_of(result)):  # our own job has audited the input
                results[name] = _computed(result)
        return results | {OWN: own}

    def _to_months(
        self, own: xr.Dataset, weather: xr.Dataset, steps: Steps
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """Our result, and from the same pass over the input the monthly means for NASA's."""
        months = months_of_year(steps) + 1
        wanted = [name for name in ("albedo", "temp_air") if name in weather]
        own, means = dask.compute(own, {n: month_means(weather[n], months) for n in wanted})
        days = xr.Variable("month", periods_of(steps, "climatology").lengths / DAY)
        enough = own["coverage"] * days >= LEAST_DAYS
        numbers = [name for name in own.data_vars if name not in ("coverage", "flag")]
        own = own.assign({name: own[name].where(enough) for name in numbers})
        ghi = (own["ghi"].variable * (1000 / 24)).astype(np.float32)
        fields = {"ghi": (ghi.dims, ghi.data, weather["ghi"].attrs)}
        fields |= {name: (f.dims, f.data, f.attrs) for name, f in means.items()}
        twelve = weather.drop_dims(["time", "bnds"]).coords.to_dataset()
        twelve = twelve.assign_coords(month=own["month"]).assign(fields)
        return own, in_bands(twelve.assign_attrs(weather.attrs))

    def joined(self, results: Mapping[str, xr.Dataset]) -> xr.Dataset:
        """The methods' results along ``method``, with the year's values beside them."""
        results = {name: _twelve(result) for name, result in results.items()}
        own = results[OWN]
        if own["ghi"].isnull().all():
            raise InputError("the input has no day of radiation in any cell: check what it holds")

        def along_method(name: str, surface: int | slice | None = None) -> xr.DataArray:
            def part(result: xr.Dataset) -> xr.Variable:
                field = result[name].variable
                return field if surface is None else field.isel(surface=surface)

            parts = [part(results[m]) if m in results else part(own) * np.nan for m in METHODS]
            dims = ("month", "method", *parts[-1].dims[1:])
            values = np.stack([each.values for each in parts], axis=1)
            kept = {key: own[name].attrs[key] for key in ("long_name", "units")}
            return xr.DataArray(values, dims=dims, attrs=kept)

        fields = {"ghi": xr.DataArray(own["ghi"].variable)}
        fields |= {name: along_method(name) for name in ("dhi", "dni")}
        fields["poa_global"] = along_method("poa_global", slice(len(TILTS)))
        best = along_method("poa_global", _EACH_MONTH)
        fields["adjusted_poa_global"] = best
        years = {f"{name}_annual": annual(field, self.days) for name, field in fields.items()}
        del fields["adjusted_poa_global"]

        fields["optimal_tilt"] = along_method("optimal_tilt", _EACH_MONTH).where(best.notnull())
        fields["optimal_poa_global"] = best
        fixed = annual(along_method("poa_global", _ALL_YEAR), self.days)
        tilt = along_method("optimal_tilt", _ALL_YEAR).isel(month=0)
        years |= {"optimal_tilt_annual": tilt.where(fixed > 0), "optimal_poa_global_annual": fixed}
        tables = xr.Dataset(fields | years | {"flag": _flag(results)})
        for name, long_name in _LONG_NAMES.items():
            tables[name].attrs["long_name"] = long_name
        return tables


_LONG_NAMES = {
    "optimal_tilt": "optimal tilt",
    "optimal_poa_global": "global radiation at the optimal tilt",
    "optimal_tilt_annual": "optimal tilt of a plane that is fixed all year",
    "optimal_poa_global_annual": "global radiation at the optimal fixed tilt",
    "adjusted_poa_global_annual": "global radiation with the tilt set anew each month",
}


def _twelve(result: xr.Dataset) -> xr.Dataset:
    if result.sizes["month"] == 12:
        return result
    return result.reindex(month=MONTHS, fill_value={"flag": 0, "coverage": 0})


def _flag(results: Mapping[str, xr.Dataset]) -> xr.DataArray:
    """The methods' flags, with one bit for each meaning that any of them has."""
    ghi = results[OWN]["ghi"]
    masks = {NO_INPUT: 1, NO_YEAR: 2}
    bits = np.zeros((12, len(METHODS), *ghi.shape[1:]), np.int32)
    absent = ghi.isnull().values
    for number, method in enumerate(METHODS):
        raised = bits[:, number]
        if "page" in NASA.get(method, ()):
            unmatched = results[method]["dhi"].isnull().values if method in results else True
            raised |= masks[NO_YEAR] * (absent.any(axis=0) & unmatched)
        if method in results and "flag" in (result := results[method]):
            flag = result["flag"]
            meanings = flag.attrs["flag_meanings"].split()
            for theirs, meaning in zip(flag.attrs["flag_masks"], meanings, strict=True):
                mask = masks.setdefault(meaning, 1 << len(masks))
                raised |= mask * (flag.values & theirs > 0)
        raised[absent] = masks[NO_INPUT]
    attrs = {
        "long_name": "limits of the method",
        "flag_masks": np.array(list(masks.values()), np.int16),
        "flag_meanings": " ".join(masks),
    }
    return xr.DataArray(bits.astype(np.int16), dims=("month", "method", *ghi.dims[1:]), attrs=attrs)
