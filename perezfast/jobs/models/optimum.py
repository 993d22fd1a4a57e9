"""The best plane in each cell, from the sums of one pass over a net of candidates.

While the sun stays in front of it, a plane's light is a + b cos x + c sin x in either of its two
angles. So that curve, laid through three neighbouring candidates, gives the peak between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perezfast.jobs.models.planes import Field, Plane

_TILTS = np.arange(0, 90.1, 2.5)
# Where the azimuth is searched too: tilts, and turns from facing the equator. An hourly sun leaves
# ripples in the curve, so the turns lie close together where the best one nearly always is.
_HALF = [*range(0, 24, 2), 24, 30, *range(36, 180, 18)]
_NET = np.arange(0, 90.1, 10), np.unique([-180, *_HALF, *np.negative(_HALF)])


def _weights(x: np.ndarray | float, nodes: np.ndarray) -> np.ndarray:
    """Of the values at three ``nodes``, in the curve's value at ``x``. Angles are in degrees."""
    others = np.roll(nodes, 1, axis=0), np.roll(nodes, 2, axis=0)
    ratios = [
        np.sin(np.radians(x - other) / 2) / np.sin(np.radians(nodes - other) / 2)
        for other in others
    ]
    return ratios[0] * ratios[1]


def _peak(values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Where the curve is highest, between the outer ``nodes``."""
    ahead, behind = ((values * _weights(nodes[1] + x, nodes)).sum(axis=0) for x in (90, -90))
    shift = np.degrees(np.arctan2(ahead - behind, 2 * values[1] - ahead - behind))
    return (nodes[1] + shift).clip(nodes[0], nodes[2])


class Net(NamedTuple):
    """The planes at each of ``tilts`` and, for each of those, at ``turns`` from ``azimuth``."""

    tilts: np.ndarray
    turns: np.ndarray
    azimuth: Field

    @property
    def sines_and_cosines(self) -> list[float]:
        angles = np.radians([*self.tilts, *self.turns])
        return np.stack([np.sin(angles), np.cos(angles)], axis=1).ravel().tolist()


class Candidate(Plane):
    """One plane of a search. The first of them knows the whole net."""

    net: Net | None = None


class Choice(NamedTuple):
    """The best plane, and the candidates whose weighted sum stands for it."""

    tilt: np.ndarray
    turn: np.ndarray  # from facing the equator
    candidates: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Search:
    """One ``OptimalTilt``, whose candidates are the job's planes from number ``first`` on."""

    first: int
    by_month: bool
    turns: bool  # whether the azimuth is searched too

    @property
    def _net(self) -> tuple[np.ndarray, np.ndarray]:
        return _NET if self.turns else (_TILTS, np.zeros(1))

    def planes(self, azimuth: Field) -> list[Plane]:
        """The candidates, which turn from ``azimuth``."""
        tilts, turns = self._net
        azimuths = [azimuth + float(turn) for turn in turns] if self.turns else [azimuth]
        candidates = [Candidate(tilt, each) for tilt in tilts.tolist() for each in azimuths]
        candidates[0].net = Net(tilts, turns, azimuth)
        return list(candidates)

    def choose(self, light: np.ndarray, months: np.ndarray) -> Choice:
        """From the sums (plane, period, *cells) and each period's month; for each period.

        A choice for the whole year has one period only.
        """
        tilts, turns = self._net
        count = len(turns)
        light = light[self.first : self.first + len(tilts) * count]
        if not self.by_month:
            light = light.sum(axis=1, keepdims=True)
        elif len(set(months)) < len(months):
            light = np.stack([light[:, months == month].sum(axis=1) for month in months], axis=1)

        ring, spoke = np.divmod(light.argmax(axis=0), count)
        # A flat plane has no azimuth to offer, and lies within reach of the first tilt.
        spoke = np.where(ring, spoke, light[count : 2 * count].argmax(axis=0))
        around = np.array([-1, 0, 1]).reshape(3, *[1] * ring.ndim)
        rings = ring.clip(1, len(tilts) - 2) + around
        circles, spokes = np.divmod(spoke + around * self.turns, count)
        spokes = spokes if self.turns else spokes[:1]
        candidates = (rings[:, None] * count + spokes).reshape(-1, *ring.shape)
        near = np.take_along_axis(light, candidates, axis=0).reshape(3, -1, *ring.shape)

        # Counted from the middle one, evenly spaced tilts have the same weights everywhere.
        leans, sides = tilts[1] * around, turns[spokes] + 360 * circles
        turn, across = np.zeros(ring.shape), (spokes == spoke).astype(float)
        for _ in range(4 if self.turns else 0):  # the two angles hardly depend on each other
            down = _weights(_peak((near * across).sum(axis=1), leans), leans)
            turn = _peak((near * down[:, None]).sum(axis=0), sides)
            across = _weights(turn, sides)
        tilt = _peak((near * across).sum(axis=1), leans)
        weights = (_weights(tilt, leans)[:, None] * across).reshape(candidates.shape)
        lit = np.where(near[1, 0] > 0, 1, np.nan)
        return Choice((tilts[rings[1]] + tilt) * lit, turn * lit, self.first + candidates, weights)


def best_angles(search: Search, light: slice, months: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Tilt and turn, as (2, month of the year or 1, *cells)."""
    choice = search.choose(totals[1:][light], months)
    firsts = np.unique(months, return_index=True)[1] if search.by_month else [0]
    return np.stack([choice.tilt[firsts], choice.turn[firsts]]).astype(np.float32)


def settle(
    surfaces: list[int | Search],
    parts: list[tuple[slice, bool]],
    light: slice,
    months: np.ndarray,
    periods: np.ndarray,
    totals: np.ndarray,
) -> np.ndarray:
    """``totals`` with each search's candidates replaced by the best plane, summed into ``periods``.

    ``surfaces`` holds a plane's number or a search. ``parts`` says where each output's sums lie,
    and whether it has one for each plane.
    """
    sums = totals[1:]
    choices = {s: s.choose(sums[light], months) for s in surfaces if isinstance(s, Search)}

    def on(surface: int | Search, values: np.ndarray) -> np.ndarray:
        if not isinstance(surface, Search):
            return values[surface]
        near = np.take_along_axis(values, choices[surface].candidates, axis=0)
        # The curve must not take a part below zero where no candidate is.
        floor = np.minimum(near.min(axis=0), 0)
        return np.maximum((near * choices[surface].weights).sum(axis=0), floor)

    rows = [totals[0]]
    for part, on_plane in parts:
        rows.extend([on(surface, sums[part]) for surface in surfaces] if on_plane else sums[part])
    fine = np.stack(rows)
    return np.stack([fine[:, periods == p].sum(axis=1) for p in range(periods.max() + 1)], axis=1)
