"""What the jobs' keywords take."""

import os
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from perezfast.data.coefficients import CoefficientSet

SkyName: TypeAlias = Literal[
    "perez",
    "perez_driesse",
    "perez1987",
    "perez1987_point",
    "perez1986",
    "isotropic",
    "haydavies",
    "klucher",
    "reindl",
]
DecompositionName: TypeAlias = Literal[
    "dirint", "disc", "disc_corrected", "erbs", "erbs_driesse", "skartveit_olseth"
]
MethodName: TypeAlias = Literal["distribution", "sse"]
DiffuseName: TypeAlias = Literal["erbs", "page"]
DirectName: TypeAlias = Literal["retscreen", "staylor"]
Aggregate: TypeAlias = Literal["day", "month", "year", "climatology", "all", "interannual"]
ExtremeYear: TypeAlias = Literal["minimum_year", "maximum_year"]

Coefficients: TypeAlias = str | os.PathLike[str] | CoefficientSet | np.ndarray
"""A published set's name, a fitted set or its file, or 8 × 6 numbers."""
Quantity: TypeAlias = float | xr.DataArray
"""One number for all cells, or a field."""
Outputs: TypeAlias = str | Sequence[str]
