"""The ways to get DNI and DHI at a moment, by name, as stages."""

from typing import NamedTuple

import xarray as xr

from perezfast.data import tables
from perezfast.engine import layout as at
from perezfast.engine.stage import Call, Stage
from perezfast.jobs.execution.program import Limits
from perezfast.jobs.execution.recipe import Recipe
from perezfast.jobs.models.skies import model_name
from perezfast.kernels import atmosphere, sun
from perezfast.kernels.decomposition import closure, disc, erbs, skartveit


class Split(NamedTuple):
    """The calls that follow the sun's, and what they need."""

    calls: tuple[Call, ...]
    needs_pressure: bool = False
    components: tuple[str, ...] = ()  # the input's own
    with_neighbours: Call | None = None  # a last call, which looks at the steps on both sides

    @property
    def sets_zenith(self) -> bool:
        return _ZENITH in self.calls

    def feed_pressure(self, recipe: Recipe) -> None:
        """Give the calls the input's pressure, else that of its altitude, else sea level's."""
        if not self.needs_pressure:
            return
        if "pressure" in recipe.weather:
            recipe.feed(recipe.weather.variables["pressure"], at.PRESSURE, Limits(1e4, 0, 1.2e5))
        elif recipe.feed_altitude():
            recipe.once(atmosphere.pressure_at_altitude())
        else:
            recipe.feed(atmosphere.SEA_LEVEL_PRESSURE, at.PRESSURE)


_ZENITH = sun.zenith()
_DIRINT = disc.dirint(tables.dirint_factors()[:, -1].tolist())

DECOMPOSITIONS = {
    "dirint": Split((_ZENITH, disc.dirint_ahead()), True, with_neighbours=_DIRINT),
    "disc": Split((_ZENITH, disc.disc()), True),
    "disc_corrected": Split((_ZENITH, disc.disc_corrected()), True),
    "erbs": Split((erbs.erbs(),)),
    "erbs_driesse": Split((erbs.erbs_driesse(),)),
    "skartveit_olseth": Split((_ZENITH, skartveit.skartveit_olseth())),
}
_GIVEN: dict[tuple[str, ...], Stage[[]]] = {
    ("dni",): closure.given_dni,
    ("dhi",): closure.given_dhi,
    ("dni", "dhi"): closure.given_both,
}


def split_for(name: str | None, weather: xr.Dataset) -> tuple[str, Split]:
    """The split of a job's ``decomposition``, and its name."""
    components = tuple(each for each in ("dni", "dhi") if each in weather)
    if name is None and components:
        return f"input {' and '.join(components)}", Split(
            (_GIVEN[components](),), False, components
        )
    name = model_name("decomposition", "dirint" if name is None else name, DECOMPOSITIONS)
    return name, DECOMPOSITIONS[name]
