"""The forms of Perez's model as the fit sees them: their sums, categories and published sets."""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from perezfast.calibration.equations import Equations
from perezfast.calibration.sun_and_sky import under_sky
from perezfast.data import tables
from perezfast.data.coefficients import FORMS, CoefficientSet
from perezfast.engine.lanes import WIDTH
from perezfast.errors import InputError
from perezfast.jobs.job import SOLAR_CONSTANT
from perezfast.jobs.keywords import Coefficients
from perezfast.jobs.models.skies import loaded, model_name, sky_for
from perezfast.kernels import normal_equations as ne
from perezfast.kernels.sky import perez1986

Part = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Events, the measurements on planes, and the planes' angles."""


class Form(NamedTuple):
    """A sky that can be fitted."""

    sky: str
    shape: int
    bins: tuple[float, ...]

    @property
    def has_floor(self) -> bool:
        return bool(np.isfinite(self.bins[-1]))

    def sums(self, parts: Iterable[Part], folds: int, at: np.ndarray | None = None) -> Equations:
        """The normal equations of each fold and category.

        With the coefficients ``at``, events whose F1 then lies on the floor count for F2 only.
        """
        if at is None or not self.has_floor:
            table = tables.perez_table(np.zeros((8, 6)), (*self.bins[:-1], -np.inf))
        else:
            table = tables.perez_table(at, self.bins)
        table = np.pad(table, (0, WIDTH))
        count, columns = FORMS[self.sky]
        sums = ne.new_sums(folds, count)
        for events, planes, angles in parts:
            ne.accumulate(self.shape, events, planes, angles, table, sums)
        return Equations.of(sums, terms=len(columns) // 2)

    def categories(self) -> pd.DataFrame:
        """The bounds of each row of coefficients."""
        if self.shape != ne.ZONES:
            edges: dict[str, Any] = {"epsilon": (1, *self.bins[:7], np.inf)}
        else:
            edges = {
                "zenith": (0, *perez1986.ZENITH_EDGES, 90),
                "dhi": (0, *perez1986.DHI_EDGES, np.inf),
                "epsilon": (1, *perez1986.CLEARNESS_EDGES, np.inf),
            }
        rows = [np.ravel(row) for row in product(*map(pairwise, edges.values()))]
        names = [f"{name}_{end}" for name in edges for end in ("from", "to")]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="bin"), names)

    def prior(self, given: Coefficients | None) -> tuple[np.ndarray, str]:
        """The set to shrink towards, and its name."""
        given = loaded(given)
        if isinstance(given, CoefficientSet) and given.sky != self.sky:
            raise InputError(f"the prior is for sky {given.sky!r}, not {self.sky!r}: give that sky")
        if given is None and self.shape == ne.ZONES:
            return _zones_like_1990(), "allsitescomposite1990, in three zones"
        recorded = sky_for(self.sky, given).parameters["coefficients"]
        if isinstance(recorded, str):
            return tables.perez_sets()[recorded], recorded
        return np.array(recorded), "the given set"


_FORMS = (
    Form("perez", ne.POINT, tables.BINS_1990),
    Form("perez1987", ne.DISC, tables.BINS_1987),
    Form("perez1987_point", ne.POINT, tables.BINS_1987),
    Form("perez1986", ne.ZONES, tables.BINS_1987),  # its categories are the kernel's own
)


def form_for(sky: str) -> Form:
    """The form of the keyword ``sky``."""
    forms = {form.sky: form for form in _FORMS}
    return forms[model_name("sky", sky, forms)]


@cache
def _zones_like_1990() -> np.ndarray:
    """The 1986 matrices were never printed. These are its fit to the planes of the 1990 model."""
    form = form_for("perez1986")
    bounds = form.categories().to_numpy()
    low, high = bounds[:, ::2], np.minimum(bounds[:, 1::2], (85, 450, 15))
    zenith, dhi, clearness = ((low + high) / 2).T
    events = np.zeros((ne.EVENT_ROWS, len(dhi)), np.float32)
    events[ne.NORTH], events[ne.UP] = np.sin(np.radians(zenith)), np.cos(np.radians(zenith))
    events[ne.DHI], events[ne.DNI], events[ne.EXTRA] = dhi, dhi * (clearness - 1), SOLAR_CONSTANT
    events[ne.GHI] = dhi + events[ne.DNI] * events[ne.UP]
    angles = np.array(list(product((45, 90), range(15, 180, 30))), np.float32)
    planes = under_sky(events, sky_for("perez", None), angles)
    return form.sums([(events, planes, angles)], 1).total().solve(np.zeros((len(dhi), 2)), 0)
