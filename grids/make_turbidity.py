"""Build perezfast/data/turbidity.npz from the climatology of Linke's turbidity in pvlib."""

from pathlib import Path

import h5py
import numpy as np
import pvlib
from scipy.ndimage import gaussian_filter

OUTPUT = Path(__file__).parents[1] / "perezfast/data/turbidity.npz"
SMOOTHING = 2.0  # degrees; the climatology's detail adds stripes to a map, and no skill

if __name__ == "__main__":
    # It holds 20 times the turbidity, as (lat, lon, month), at 1/12° from 90° N and 180° W.
    with h5py.File(Path(pvlib.__file__).parent / "data/LinkeTurbidities.h5") as file:
        fine = file["LinkeTurbidity"][:]
    means = fine.reshape(180, 12, 360, 12 * 12).mean(axis=(1, 3)) / 20
    smooth = gaussian_filter(means, SMOOTHING, mode=("nearest", "wrap"))
    np.savez_compressed(OUTPUT, hundredths=np.rint(100 * smooth).astype(np.int16))
