"""What the jobs' keywords take."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import xarray as xr

from perezfast.data.coefficients import CoefficientSet

Coefficients: TypeAlias = str | os.PathLike[str] | CoefficientSet | np.ndarray
"""A published set's name, a fitted set or its file, or 8 × 6 numbers."""
Quantity: TypeAlias = float | xr.DataArray
"""One number for all cells, or a field."""
Turbidity: TypeAlias = bool | Quantity
"""Linke's turbidity; or True for pvlib's climatology, and False for no correction."""
Outputs: TypeAlias = str | Sequence[str]
