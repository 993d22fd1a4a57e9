"""The fields of a file, sorted into variables.

ecCodes takes milliseconds over a header, and a download repeats a few headers with other dates.
So it sees each parameter, step range and grid once, however many messages and files repeat them.
"""

from array import array
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import BinaryIO, Generic, TypeVar

import numpy as np
import pandas as pd

from perezfast.weather.formats.grib import codes
from perezfast.weather.formats.grib.codes import Grid, NotUnderstoodError, Parameter, StepRange
from perezfast.weather.formats.grib.messages import Field, messages_in

T = TypeVar("T")

NEAR_SURFACE = ("surface", "heightAboveGround")

# The times are seconds since 1970.
RECORD = np.dtype([(n, "i8") for n in ("offset", "ordinal", "member", "reference", "start", "end")])


class _Known(Generic[T]):
    """What ecCodes has said of some parts of headers."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.answers: dict[Hashable, T] = {}

    def get(self, key: Hashable, ask: Callable[[bytes], T], each: Field, file: BinaryIO) -> T:
        answer = self.answers.get(key)
        if answer is None:
            if len(self.answers) >= self.most:
                self.answers.clear()
            answer = self.answers[key] = ask(each.as_message(file))
        return answer


_level_types = _Known[str](1000)
_parameters = _Known[Parameter](10_000)
_step_ranges = _Known[StepRange](10_000)
_grids = _Known[Grid](4)


@dataclass
class Messages:
    """Those of one parameter, level and step type, on one grid."""

    parameter: Parameter
    grid: Grid
    numbers: "array[int]" = field(default_factory=partial(array, "q"))

    @property
    def records(self) -> np.ndarray:
        return np.frombuffer(self.numbers, RECORD)


def _after(reference: int, months: int, seconds: int) -> int:
    if months:
        later = pd.Timestamp(reference, unit="s") + pd.DateOffset(months=months)
        reference = int(later.timestamp())
    return reference + seconds


def index_of(path: Path, *, upper_air: bool = False) -> tuple[list[Messages], int]:
    """The variables of a file, by default only those near the surface.

    Also the number of fields that are left out because ecCodes cannot tell what or when they are:
    one such among hundreds must not keep the others from being read.
    """
    found: dict[Hashable, Messages] = {}
    unknown = 0
    ask_grid = partial(codes.grid_of, origin=path.name)
    with open(path, "rb") as file:
        for fields in messages_in(file):
            for ordinal, each in enumerate(fields):
                keys = each.keys()
                level_type = _level_types.get(keys.level_type, codes.level_type_of, each, file)
                if not upper_air and level_type not in NEAR_SURFACE:
                    continue
                try:
                    what = _parameters.get(keys.parameter, codes.parameter_of, each, file)
                    step = keys.step, what.step_type
                    start, end = _step_ranges.get(step, codes.step_range_of, each, file)
                except NotUnderstoodError:
                    unknown += 1
                    continue
                key = what.name, what.step_type, what.level_type, what.level, each.grid
                if key not in found:
                    found[key] = Messages(what, _grids.get(each.grid, ask_grid, each, file))
                times = keys.reference, _after(keys.reference, *start), _after(keys.reference, *end)
                found[key].numbers.extend((each.message.start, ordinal, what.member, *times))
    return list(found.values()), unknown
