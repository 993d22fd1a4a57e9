"""Bring a variable from its own steps and cells onto others, reading only what that needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from perezfast.errors import InputError
from perezfast.weather.combine.lazy_array import CHUNK_VALUES, Chunks, Index
from perezfast.weather.space.coordinates import Place
from perezfast.weather.space.regrid import matching, weights_between
from perezfast.weather.space.weights import Weights
from perezfast.weather.time.resampling import is_finer, shared_steps, weights_in_time
from perezfast.weather.time.steps import Steps


@dataclass
class Target:
    """The steps, cells and chunks that every variable is brought to."""

    steps: Steps
    place: Place
    chunks: Chunks | None = None  # None for weather in memory
    step: float | None = None  # of a grid that was asked for


@dataclass
class Alignment:
    """The positions to read of one variable, and the weights to apply to them."""

    name: str
    frame: Target
    index: dict[str, np.ndarray] = field(default_factory=dict)
    weights: list[Weights] = field(default_factory=list)
    how: list[str] = field(default_factory=list)
    shortfalls: dict[str, str] = field(default_factory=dict)  # of "cells" and of "steps"

    def _add(self, weights: Weights, how: str, what: str, own: str, wanted: str) -> None:
        covered = weights.covered
        if not covered.any():
            raise InputError(f"{self.name} covers {own}, but the radiation {wanted}")
        if not covered.all():
            count = f"{covered.size - covered.sum():,} of the radiation's {covered.size:,}"
            self.shortfalls[what] = f"{self.name} covers {own}, and so lacks {count} {what}"
        window, weights = weights.cropped()
        self.index |= window
        self.weights.append(weights)
        self.how.append(how)

    def in_space(self, place: Place, nearest: bool = False) -> None:
        target = self.frame.place
        if (index := matching(place, target)) is not None:
            self.index |= index
            return
        weights = weights_between(place, target, self.frame.step, nearest)
        wanted = f"{target.extent()}: give it for that area, or leave it out"
        self._add(weights, "moved from its own grid", "cells", place.extent(), wanted)

    def in_time(self, steps: Steps) -> None:
        target = self.frame.steps
        positions, found = shared_steps(steps, target)
        if found.all() and not is_finer(steps, target):
            self.index[steps.dim] = positions
            return
        weights, how = weights_in_time(steps, target)
        wanted = f"{target.extent()}: give it for that time, or leave it out"
        self._add(weights, how, "steps", steps.extent(), wanted)

    def apply(self, read: Callable[[Index, Chunks | None], xr.Variable]) -> xr.Variable:
        chunks = self.frame.chunks
        variable = read(self.index, None if self.weights else chunks)
        # Whatever shrinks the data most goes first.
        for weights in sorted(self.weights, key=_growth):
            if chunks is not None and variable.size * _growth(weights) > CHUNK_VALUES:
                kept = [dim for dim in variable.dims if dim not in weights.source]
                variable = _chunked(variable, chunks, kept)
            variable = weights.apply(variable, chunks)
        if chunks and variable.chunks is not None:
            variable = _chunked(variable, chunks, list(variable.dims))
        return variable


def _growth(weights: Weights) -> float:
    return math.prod(weights.target.values()) / math.prod(weights.source.values())


def _chunked(variable: xr.Variable, chunks: Chunks, dims: list) -> xr.Variable:
    fitting = {d: chunks[d] for d in dims if sum(chunks.get(d, ())) == variable.sizes[d]}
    return variable.chunk(fitting)
