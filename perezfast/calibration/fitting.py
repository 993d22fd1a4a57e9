"""``fit``: Perez's coefficients from measurements on planes."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from perezfast._version import __version__
from perezfast.calibration import report
from perezfast.calibration.equations import Equations
from perezfast.calibration.events import FOLDS, Record, Rules, count_table, read_events
from perezfast.calibration.forms import Form, form_for
from perezfast.calibration.provenance import described
from perezfast.calibration.stations import Albedos, Station, open_stations
from perezfast.choices import DecompositionName
from perezfast.data.coefficients import FORMS, CoefficientSet
from perezfast.errors import InputError, InputWarning, Keyword, check_choice
from perezfast.jobs.keywords import Coefficients
from perezfast.weather import Source

METHODS = ("ridge", "plain")
_MOST_PASSES, _SETTLED = 8, 1e-4
_LEAST_TILT = 5  # degrees: a flatter plane gets nearly DHI, whatever the coefficients
_FEWEST_EVENTS = 10
_LARGEST_ERROR = 1.0  # of a coefficient; published ones lie within about ±2


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(CoefficientSet):
    """A fitted set. It serves as ``coefficients=``; ``print`` gives its report."""

    ridge: float
    """The strength of the pull towards the prior, in (W m⁻²)²."""
    rmse: dict[str, float]
    """In W m⁻²: of the ``"prior"``, on the ``"fitted"`` data, and on ``"held_out"`` days."""
    standard_errors: np.ndarray = field(repr=False)
    """Shaped like ``values``: how well the data alone determine each, with no shrinking."""
    bins: pd.DataFrame = field(repr=False)
    """Each bin's bounds, events, condition number, status, coefficients and standard errors."""
    quality: pd.DataFrame = field(repr=False)
    """What each rule of quality control removed at each station."""

    def __str__(self) -> str:
        return report.of_fit(self)


class Solution(NamedTuple):
    """Coefficients, their ridge, and each fold's equations: as solved, and with no floor."""

    values: np.ndarray
    ridge: float
    sums: Equations
    linear: Equations


class Fitter(NamedTuple):
    """A way to fit. With no ``ridge``, held-out days choose it."""

    form: Form
    prior: np.ndarray
    plain: bool = False
    ridge: float | None = None

    def sums(self, records: Sequence[Record], at: np.ndarray | None = None) -> Equations:
        parts = ((b.events, b.planes, r.station.angles) for r in records for b in r.batches())
        return self.form.sums(parts, FOLDS, at)

    def solve(self, records: Sequence[Record], without: int | None = None) -> Solution:
        """Fit all folds but ``without``."""
        folds = np.arange(FOLDS) != without
        linear = self.sums(records).folds(folds)

        def step(sums: Equations) -> Solution:
            ridge = sums.best_ridge(self.prior) if self.ridge is None else self.ridge
            return Solution(sums.total().solve(self.prior, ridge), ridge, sums, linear)

        found = step(linear)
        if self.plain or not self.form.has_floor:
            return found
        # The model holds F1 at 0 or more, which the report's equations ignore. So solve again with
        # the floored events set aside for F1, until they stay the same (Gauss-Newton).
        tried = []
        for _ in range(_MOST_PASSES):
            last, found = found, step(self.sums(records, found.values).folds(folds))
            tried.append((last.values, found.sums.total().error(last.values)))
            if abs(found.values - last.values).max() < _SETTLED:
                return found
        # A bin can swing between two answers.
        values, errors = map(np.array, zip(*tried, strict=True))
        costs = errors + found.ridge * ((values - self.prior) ** 2).sum(axis=-1)
        return found._replace(values=values[costs.argmin(axis=0), np.arange(len(self.prior))])


def can_fit(station: Station) -> bool:
    """Whether any of its planes is tilted enough to tell one sky from another."""
    return bool((abs(station.angles[:, 0] - 90) <= 90 - _LEAST_TILT).any())


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def _check_planes(records: Sequence[Record]) -> None:
    """F1 and F2 part only where planes see the sun differently at one moment."""
    widest = 0.0
    for record in records:
        known = np.any([np.isfinite(b.planes).any(axis=1) for b in record.batches()], axis=0)
        tilts, azimuths = record.station.angles[known].T
        azimuths = azimuths[tilts >= _LEAST_TILT]
        widest = max(widest, abs((azimuths[:, None] - azimuths + 180) % 360 - 180).max(initial=0))
    if widest < 80:
        _warn(
            "the planes cannot determine the coefficients: they all face one way, so circumsolar "
            "and horizon brightening are confounded. Use this set only for planes like these, or "
            "add planes that face other ways"
        )


def _bin_table(form: Form, found: Solution, errors: np.ndarray) -> pd.DataFrame:
    total, columns = found.linear.total(), FORMS[form.sky][1]
    condition = total.condition()
    weak = (total.events < _FEWEST_EVENTS) | (errors > _LARGEST_ERROR).any(axis=1)
    cases = {"no events": total.events == 0, "undetermined": np.isinf(condition), "weak": weak}
    return form.categories().assign(
        events=total.events.astype(int),
        condition=condition,
        status=np.select([*cases.values()], [*cases], "good"),
        **dict(zip(columns, found.values.T, strict=True)),
        **{f"{name}_error": error for name, error in zip(columns, errors.T, strict=True)},
    )


def _check_bins(bins: pd.DataFrame, ridge: float) -> None:
    # Most of the 240 categories of 1986 are empty at any site, and so are not worth a word.
    is_open = ~bins["status"].isin(["good"] if len(bins) == 8 else ["good", "no events"])
    if is_open.any() and (len(bins) == 8 or not ridge):
        which = f"bin{'s' * int(is_open.sum() > 1)} {', '.join(map(str, bins.index[is_open]))}"
        which = which if len(bins) == 8 else f"{is_open.sum()} categories"
        outcome = (
            "these lean on the prior set"
            if ridge
            else "these may be far off, so use the default ridge, or more data"
        )
        _warn(f"the data cannot determine the coefficients of {which}: {outcome}")


def _result(fitter: Fitter, records: Sequence[Record], settings: Mapping[str, object]) -> Fit:
    used = [record for record in records if record.days]
    if not used:
        raise InputError("no value on a plane passes quality control: check their units and albedo")
    _check_planes(used)
    if estimated := [record.station.name for record in used if not record.station.components]:
        _warn(
            f"{', '.join(estimated)}: only GHI is measured, so DNI and DHI come from a "
            "decomposition, whose errors the fit takes up. Use this set only after the same one"
        )
    found = fitter.solve(used)
    errors = found.linear.total().standard_errors()
    bins = _bin_table(fitter.form, found, errors)
    _check_bins(bins, found.ridge)

    scored = fitter.sums(used, found.values)
    rmse = {"prior": fitter.sums(used, fitter.prior).rmse(fitter.prior)}
    rmse["fitted"] = scored.rmse(found.values)
    if scored.can_hold_out:
        rmse["held_out"] = scored.rmse(found.sums.from_other_folds(fitter.prior, found.ridge))
    provenance = {"perezfast_version": __version__, **settings, "ridge": found.ridge}
    provenance["rmse"] = {name: round(value, 2) for name, value in rmse.items()}
    provenance["events_in_bins"] = " ".join(map(str, bins["events"]))
    provenance["stations"] = [described(record) for record in used]
    details: dict[str, Any] = {
        "standard_errors": errors,
        "bins": bins,
        "quality": count_table(records),
    }
    return Fit(found.values, fitter.form.sky, provenance, ridge=found.ridge, rmse=rmse, **details)


def fit(
    stations: Source,
    *,
    sky: Literal["perez", "perez1987", "perez1987_point", "perez1986"] = "perez",
    method: Literal["ridge", "plain"] = "ridge",
    ridge: float | None = None,
    prior: Coefficients | None = None,
    albedo: Albedos = None,
    decomposition: DecompositionName | None = None,
    quality: bool = True,
    screen: bool = False,
    **reading: Any,
) -> Fit:
    """Fit Perez's coefficients to measurements on planes.

    Parameters
    ----------
    stations
        Anything that ``open_weather`` takes, with planes named ``poa_<tilt>_<azimuth>`` and steps
        of up to an hour; or a list of such stations, to pool. Further keywords go to
        ``open_weather``.
    sky
        The form: ``"perez"``, ``"perez1987"``, ``"perez1987_point"`` or ``"perez1986"``.
    method
        ``"ridge"`` shrinks towards ``prior``, and allows for the floor under F1. ``"plain"`` is the
        linear least squares of the Sandia report.
    ridge
        The strength of the shrinking, in (W m⁻²)². Unset: chosen on held-out days.
    prior
        A published set's name, a fitted set or its file. Unset: the form's published set.
    albedo
        A number (0 for shielded sensors), a DataArray, or a list with one for each station. Unset:
        0 if the station says that it is shielded, else its own, else 0.2.
    decomposition
        As in ``hourly``. Unset: the station's own ``dni`` or ``dhi``, else DIRINT.
    quality
        Remove steps that break the physical limits, or whose components do not close.
    screen
        Also remove values that miss the 1990 model by over 50 W m⁻² and 30 %, as the report did.

    Returns
    -------
    Fit
        ``values`` is 8 bins × (F11 F12 F13 F21 F22 F23). It serves as ``coefficients=``, and
        ``save`` writes it to a file that does too.

    Examples
    --------
    Four walls under Phoenix's coefficients stand in for sensors, and the fit finds that set again.

    >>> import perezfast as pf, pvlib
    >>> weather = pf.open_weather(f"{pvlib.__path__[0]}/data/723170TYA.CSV")
    >>> for azimuth in (0, 90, 180, 270):
    ...     wall = pf.hourly(weather, pf.Fixed(90, azimuth), coefficients="phoenix1988")
    ...     weather[f"poa_90_{azimuth}"] = wall["poa_global"]
    >>> fitted = pf.fit(weather)
    >>> fitted.values.shape, fitted.rmse["fitted"] < 1 < fitted.rmse["prior"]
    ((8, 6), True)
    """
    form, plain = form_for(sky), check_choice("method", method, METHODS) == "plain"
    if ridge is not None and not (isinstance(ridge, Real) and 0 <= float(ridge) < 1e30):
        raise InputError(f"impossible ridge {ridge!r}: give 0 or more, such as 1e5")
    if plain and ridge:
        raise InputError("method 'plain' has no ridge: leave out one of the two")
    values, prior_name = form.prior(prior)
    opened = open_stations(stations, albedo, reading)
    for station in opened:
        if not can_fit(station):
            raise InputError(
                f"{station.name} has no tilted plane, so it cannot determine the coefficients: "
                "name such columns poa_<tilt>_<azimuth>, or map them with ",
                Keyword("variables"),
            )
    fitter = Fitter(form, values, plain, 0.0 if plain else ridge if ridge is None else float(ridge))
    settings = {
        "method": method,
        "prior": prior_name,
        "quality": bool(quality),
        "screen": bool(screen),
    }
    with read_events(opened, Rules(decomposition, quality, screen)) as records:
        return _result(fitter, records, settings)
