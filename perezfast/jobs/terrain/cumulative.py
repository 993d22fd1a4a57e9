"""Long means on a DEM from a cumulative sky (Robinson and Stone 2004).

A plane's irradiance is linear in the sky's parts. So the sky is computed at the lattice's nodes
only, and summed in bins of steps that have nearly the same sun: the same time of day, on days of
one month whose declinations lie close together. The DEM's cells then get the bins as their steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.task_spec import List, Task, TaskRef
from dask.typing import Key

from perezfast.engine import layout as at
from perezfast.engine.stage import Call
from perezfast.jobs.audit.auditor import Pass
from perezfast.jobs.execution import chunks
from perezfast.jobs.execution.program import Array, Limits, Program, Tally
from perezfast.jobs.execution.recipe import ANY, Recipe, Setting
from perezfast.jobs.execution.timeline import months_of_year, weighted
from perezfast.jobs.models.planes import Plane
from perezfast.jobs.terrain.lattice import Lattice, Patch
from perezfast.jobs.terrain.sweeps import TileGraph, as_array, run_on_tile
from perezfast.kernels import sun
from perezfast.kernels.terrain import cumulative
from perezfast.weather.time.calendars import DAY
from perezfast.weather.time.steps import Steps

DECLINATION_STEP = np.radians(3)
_BINS_IN_TASK = 1500  # more than a year of hours has


def kinds_of(steps: Steps, terms: np.ndarray) -> np.ndarray:
    """A number for each step, which is the same for those with nearly the same sun."""
    declination = np.arcsin(terms[:, 0, at.SIN_DECLINATION]) // DECLINATION_STEP
    keys = months_of_year(steps), declination, steps.lengths, steps.middles % DAY
    kinds = np.zeros(len(terms), np.int64)
    for key in keys:
        values, index = np.unique(key, return_inverse=True)
        kinds = kinds * len(values) + index
    return np.unique(kinds, return_inverse=True)[1]


def bins_of(kinds: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Each step's bin. Bins are in the order of their periods."""
    return np.unique(periods * (kinds.max() + 1) + kinds, return_inverse=True)[1]


def _mean_terms(terms: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The solar terms as (bin, substep, 2, field): the mean sun, and how far its steps differ."""
    weights = terms[:, :, at.WEIGHT, np.newaxis].astype(float)
    sums = np.zeros((2, bins.max() + 1, *terms.shape[1:]))
    for power in 1, 2:
        np.add.at(sums[power - 1], bins, weights * terms.astype(float) ** power)
    total = np.bincount(bins, weights[:, 0, 0])[:, np.newaxis]
    mean, square = sums / total[..., np.newaxis]
    spread = np.zeros_like(mean)
    variance = np.maximum(square - mean**2, 0)[..., at.SIN_DECLINATION]
    spread[..., cumulative.RANGE] = np.sqrt(12 * variance) / mean[..., at.COS_DECLINATION]
    for sin, cos in (at.SIN_DECLINATION, at.COS_DECLINATION), (at.SIN_HOUR, at.COS_HOUR):
        angle = np.arctan2(mean[..., sin], mean[..., cos])
        mean[..., sin], mean[..., cos] = np.sin(angle), np.cos(angle)
    mean[..., at.HOUR_ANGLE], mean[..., at.WEIGHT] = angle, total
    mean[..., at.MONTH] = mean[..., at.MONTH].round()
    return np.stack([mean, spread], axis=2).astype(np.float32)


class _SkyAtNodes(Recipe):
    """Sums ``rows`` at each of a step's sun positions, in place of lighting planes."""

    rows: Sequence[int]

    def light_planes(
        self, weight: float = 1, substep: int = 0, *, zenith: bool = False, **_: object
    ) -> None:
        wanted = (call for call in self.sky.calls if not (zenith and call.stage is sun.zenith))
        self.program.calls.extend(call._replace(substep=substep) for call in wanted)
        for row in self.rows:
            total = self._new_sums(1).start
            self._add_up(total, row, at.GHI, 1, at.GHI if row == at.ALBEDO else None)
            for from_sun in (at.DNI, at.CIRCUMSOLAR) if row == at.ISOTROPIC else ():
                self._add_up(total, from_sun, at.GHI, 1, at.UP)


def audit_nodes(sky: Recipe, observer: object) -> None:
    """Have the audit of which ``observer`` is a pass look at the nodes, and not at the cells."""
    if isinstance(observer, Pass):
        sky.program.observer, audit = observer, observer.audit
        audit.record = replace(audit.record, cells=sky.inputs[0][0].size)


class _Later(Pass):
    """The audit's view of the part of a pass that begins at the step ``start``."""

    def __init__(self, whole: Pass, start: int) -> None:
        super().__init__(whole.audit, whole.number)
        self._start = start

    def __call__(self, tally: Tally) -> None:
        super().__call__(tally._replace(chunk=(self._start + tally.chunk[0], *tally.chunk[1:])))


def _light_bins(
    patch: Patch,
    program: Program,
    terms: np.ndarray,
    periods: np.ndarray,
    totals: np.ndarray | None,
    fields: Sequence[np.ndarray],
) -> np.ndarray:
    """One tile's sums, from the ``totals`` of the bins at its nodes, or else from the sun alone."""
    bins, parts = terms.shape[:2]
    weights = terms[:, 0, 0, at.WEIGHT].astype(float)
    if totals is None:
        totals = np.zeros((1 + parts, bins, 1, patch.rows.max() + 2, len(patch.starts)))
        totals[1:] = weights.reshape(-1, 1, 1, 1)
    nodes = totals.shape[2:]
    means = (totals[1:] / weights.reshape(-1, 1, 1, 1)).astype(np.float32)
    means = means.reshape(parts, -1, bins, *nodes).swapaxes(0, 1).swapaxes(1, 2)
    means = means.reshape(-1, bins * parts, *nodes)

    lit = means[0].any(axis=(1, 2, 3))
    lit[-1] = True  # so that the last period is there
    steps = terms.reshape(bins * parts, 2, -1)[lit]
    steps = weighted(steps, steps[:, 0, at.WEIGHT] / parts)
    found = run_on_tile(patch, program, steps, periods.repeat(parts)[lit], means[:, lit], fields)

    # A missing step has added nothing to its bin, so only the nodes know of it.
    whole = np.bincount(periods, weights).reshape(-1, 1, 1)
    missing = np.add.reduceat(totals[0, :, :1], np.flatnonzero(np.diff(periods, prepend=-1)))
    share = patch.refined(missing / whole[..., np.newaxis], fields[-1][0])
    found[0] = whole * np.nan_to_num(share, nan=1)
    return found


@dataclass(frozen=True)
class CumulativeSky:
    """Takes the place of a recipe's inputs. Without a sky ``at_nodes``, it has only the sun."""

    kinds: np.ndarray
    at_nodes: Recipe | None = None

    def _totals(self, terms: np.ndarray, span: slice, bins: np.ndarray) -> da.Array | None:
        if self.at_nodes is None:
            return None
        own = terms[span.start : span.stop + 2].copy()
        own[[1, -1], :, at.FOLLOWS] = 0
        arrays = [array[span] for array in self.at_nodes.inputs], self.at_nodes.fields
        program = self.at_nodes.program
        if isinstance(program.observer, Pass):
            program = replace(program, observer=_Later(program.observer, span.start))
        return da.asarray(chunks.sweep(program, own, bins, *arrays, one_block=True))

    def sweep(
        self,
        lattice: Lattice,
        program: Program,
        terms: np.ndarray,
        periods: np.ndarray,
        fields: Sequence[Array],
        one_block: bool,
    ) -> da.Array:
        """As ``chunks.sweep``."""
        bins, starts = bins_of(self.kinds, periods), [0]
        if not (one_block or (np.diff(periods) < 0).any()):
            firsts = np.flatnonzero(np.diff(periods, prepend=-1))
            before = np.minimum.reduceat(bins, firsts) // _BINS_IN_TASK
            starts = firsts[np.unique(before, return_index=True)[1]].tolist()
        spans = [slice(*ends) for ends in pairwise([*starts, len(bins)])]
        totals = [self._totals(terms, span, bins[span] - bins[span].min()) for span in spans]

        cut = ((1,), *lattice.tiles)
        fields = [chunks._cut(array, cut) for array in (*fields, lattice.height[np.newaxis])]
        token = tokenize(program, terms, periods, one_block, totals, fields)
        name, graph = f"totals-{token}", TileGraph(program, terms, periods, cut, token)
        tasks: dict[Key, Task] = {}
        lengths = []
        for b, (span, sums) in enumerate(zip(spans, totals, strict=True)):
            _, firsts, own = np.unique(bins[span], return_index=True, return_inverse=True)
            local = periods[span][firsts] - periods[span].min()
            mean = _mean_terms(terms[1:-1][span], own)
            lengths.append(int(local.max()) + 1)
            for place in np.ndindex(*map(len, lattice.tiles)):
                sky = None if sums is None else TaskRef((sums.name, 0, 0, 0, *place))
                given = program, mean, local, sky, List(*graph._blocks(fields, (0, *place)))
                key: Key = (name, 0, b, *place)
                tasks[key] = Task(key, _light_bins, lattice.patch(*place), *given)
        needs = [*(sums for sums in totals if sums is not None), *fields]
        blocks = ((1 + program.sums,), tuple(lengths), *lattice.tiles)
        return as_array(name, tasks, needs, blocks, np.float64)


def soften_shadows(recipe: Recipe) -> None:
    """Let a shadow's edge move with the declination, within a bin."""
    if recipe.shade:
        recipe.program.calls.insert(0, cumulative.spread(recipe.shade.first)._replace(substep=1))


def write_binned(
    setting: Setting,
    nodes: xr.Dataset,
    light: int,
    write_method: Callable[[Recipe], None],
    planes: Sequence[Plane],
    outputs: Sequence[str],
) -> tuple[Recipe, Recipe] | None:
    """The recipes for the cells and for the ``nodes``; None if a surface changes with time."""
    step = nodes["ghi"].dims[0]
    reflected = bool(planes) and step in getattr(setting.albedo, "dims", ())
    rows = [at.GHI, at.DNI, at.ISOTROPIC, at.CIRCUMSOLAR, at.HORIZON]
    rows += [at.DHI] * ("dhi" in outputs) + [at.ALBEDO] * reflected

    cells = Recipe(setting._replace(albedo=None) if reflected else setting, at.GHI, planes, outputs)
    soften_shadows(cells)
    cells.add(sun.sun())
    cells.collect("dni", at.DNI)
    cells.add(cumulative.binned_sky(reflected))
    plane: Callable[[int], Call] = setting.sky.plane
    cells.light_planes(skip=["dni"], plane=plane)
    if len(cells.inputs) > 1:
        return None
    cells.program.inputs += [(row, ANY) for row in rows[1:]]

    sky = _SkyAtNodes(setting._replace(weather=nodes, horizon=None), light, [], [])
    sky.rows = rows
    if reflected:
        sky.feed(nodes.variables["albedo"], at.ALBEDO, Limits(-0.01, 0, 1.01))
    write_method(sky)
    return cells, sky
