"""``validate``: models, scored as in the Sandia report and the 1990 paper."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from perezfast.calibration import models as compared
from perezfast.calibration import report
from perezfast.calibration.events import Rules, count_table, read_events
from perezfast.calibration.sampling import Sample, sample_of
from perezfast.calibration.scores import COMPOSITE, beam_scores, plane_scores
from perezfast.calibration.stations import Albedos, open_stations
from perezfast.choices import DecompositionName, SkyName
from perezfast.errors import InputError, Keyword
from perezfast.jobs.models.decompositions import DECOMPOSITIONS
from perezfast.jobs.models.skies import model_name
from perezfast.weather import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Errors in W m⁻², as model less measurement. ``print`` gives the report."""

    scores: pd.DataFrame
    """For each station, model and plane: count, mean, rmse, mbe, and the kind of sample."""
    decompositions: pd.DataFrame
    """The same of DNI, for each station, decomposition, zenith and clearness."""
    quality: pd.DataFrame
    """What each rule of quality control removed at each station."""
    _notes: list[str] = field(default_factory=list)
    _sample: Sample | None = None

    @property
    def matrix(self) -> pd.DataFrame:
        """Composite RMSE, as stations × models: table 12 of the Sandia report."""
        composite = self.scores[self.scores["plane"] == COMPOSITE]
        return report.crossed(composite, "station", "model", "rmse")

    def figures(self) -> "dict[str, Figure]":
        """Matplotlib figures by name: ``"scatter"``, ``"brightening"`` and ``"skies"``."""
        from perezfast.calibration.plots import figures

        assert self._sample
        return figures(self._sample, self.scores)

    def __repr__(self) -> str:
        return report.of_validation(self.scores, self.decompositions, self.quality, self._notes)


def validate(
    stations: Source,
    *,
    sky: SkyName | Sequence[SkyName] | None = None,
    coefficients: compared.Sets = None,
    cross: bool = False,
    albedo: Albedos = None,
    decomposition: DecompositionName | None = None,
    quality: bool = True,
    screen: bool = False,
    **reading: Any,
) -> Validation:
    """Score skies against measured planes, and decompositions against measured DNI.

    Parameters
    ----------
    stations
        As in ``fit``, but a station with ``dni`` or ``dhi`` needs no planes.
    sky
        A name or a list. Unset: ``"perez"``, ``"haydavies"``, ``"klucher"`` and ``"isotropic"``.
    coefficients
        Sets to score as well: a name, a fitted set or its file; a list; or a mapping from titles.
    cross
        Also fit each station and all together, and score each fit everywhere; and score each day
        by a fit to other days of its station. The form is the first Perez sky in ``sky``.
    decomposition
        Score only this one, and use it for the planes. Unset: score all, and give the planes the
        station's own ``dni`` or ``dhi``, else DIRINT.
    albedo, quality, screen
        As in ``fit``.

    Returns
    -------
    Validation
        With the tables ``scores``, ``matrix``, ``decompositions`` and ``quality``. Errors are in
        W m⁻².

    Examples
    --------
    >>> import perezfast as pf, pvlib
    >>> scored = pf.validate(f"{pvlib.__path__[0]}/data/723170TYA.CSV", decomposition="dirint")
    >>> scored.decompositions["model"].unique().tolist()
    ['dirint']
    """
    skies = compared.sky_names(sky)
    models = compared.given_models(skies, coefficients, cross)
    splits = [*DECOMPOSITIONS]
    if decomposition is not None:
        splits = [model_name("decomposition", decomposition, splits)]
    opened = open_stations(stations, albedo, reading)
    for station in opened:
        if not (station.planes or station.components):
            raise InputError(
                f"{station.name} has only GHI, so there is nothing to score: it needs dni, dhi or "
                "planes named poa_<tilt>_<azimuth>; map its columns with ",
                Keyword("variables"),
            )
    with read_events(opened, Rules(decomposition, quality, screen), splits) as records:
        if cross:
            models = compared.fitted_models(skies, records) + models
        models = compared.distinct(models)
        return Validation(
            plane_scores(records, models),
            beam_scores(records, splits),
            count_table(records),
            [
                report.of_station(r.station.name, r.split, r.station.albedo)
                for r in records
                if r.station.planes
            ],
            sample_of(records, models),
        )
