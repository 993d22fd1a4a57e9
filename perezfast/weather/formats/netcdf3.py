"""Where a NetCDF-3 file keeps its variables, by SciPy's reader."""

import mmap
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from perezfast.weather.formats.array_readers import Plain
from perezfast.weather.formats.xarray_internals import netcdf_lock


def layouts_of(path: Path) -> dict[str, Plain]:
    """The arrays that can be read directly. Raises EOFError if the file stops before they do.

    The NetCDF library reads a truncated file of this kind without complaint, as zeros.
    """
    with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            return _by_scipy(path, file)
        except Exception:  # it has no class of its own, and does not know the 64-bit data format
            pass
    _check_length(path)
    return {}


def _by_scipy(path: Path, file: BinaryIO) -> dict[str, Plain]:
    """SciPy maps the file. Only the places are kept: a map crashes when its file is cut short."""
    from scipy.io import netcdf_file

    layouts = {}
    with netcdf_file(file, mmap=True) as opened:
        for name, variable in opened.variables.items():
            array = whole = variable.data
            while isinstance(whole.base, np.ndarray):
                whole = whole.base
            if array.ndim and array.size and whole.nbytes == path.stat().st_size:
                start = array.ctypes.data - whole.ctypes.data
                layouts[name] = Plain(path, array.dtype, start, array.strides)
    return layouts


def _check_length(path: Path) -> None:
    """In a file's image in memory, the library does refuse to read past the end."""
    import netCDF4

    with open(path, "rb") as file:
        image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        with netcdf_lock(), netCDF4.Dataset(f"{path.name}.image", memory=image) as opened:
            opened.set_auto_maskandscale(False)
            opened.set_auto_chartostring(False)
            for variable in opened.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]
    except (OSError, RuntimeError):
        raise EOFError(f"its {len(image):,} bytes end before its last value") from None
