"""The colours that the pictures and the atlas's page share."""

import matplotlib as mpl
import numpy as np

NO_VALUE = "#dfe3e8"  # a grey, which no colour scale holds
INK = "#30343a"
# Okabe and Ito's, which colour-blind readers can tell apart.
DISTINCT = ("#d55e00", "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#cc79a7", "#f0e442")

_RAMPS = {
    "radiation": ("inferno", 0.18, 0.98),  # without its black
    "other": ("viridis", 0.05, 1),
    "difference": ("RdBu_r", 0.04, 0.96),
}


def ramp(kind: str) -> np.ndarray:
    """256 colours from low to high, for ``"radiation"``, a ``"difference"`` or any ``"other"``."""
    name, low, high = _RAMPS[kind]
    return mpl.colormaps[name](np.linspace(low, high, 256))
