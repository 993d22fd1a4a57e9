"""``atlas``: compute the product, and put its two files in place when both are complete."""

import inspect
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import xarray as xr

from perezfast.choices import DecompositionName
from perezfast.errors import InputError, Keyword
from perezfast.jobs.atlas import VERSION_ATTRIBUTE, check_vegetation, compute_atlas
from perezfast.jobs.keywords import Quantity, Turbidity
from perezfast.output import destination, write
from perezfast.output.stored import open_result
from perezfast.plots.atlas.page import is_our_page, page_of
from perezfast.weather import Source, open_weather, step_of
from perezfast.weather.climate import open_with_climate
from perezfast.weather.providers.climate import ClimateRequest
from perezfast.weather.sample import COMMAND_GRID, sample

NUMBERS, PAGE = "atlas.nc", "index.html"


def atlas(
    source: Source | None = None,
    path: str | os.PathLike[str] | None = None,
    *,
    albedo: Quantity | None = None,
    turbidity: Turbidity | None = None,
    decomposition: DecompositionName | None = None,
    vegetation: str | xr.DataArray = "airport_grass",
    overwrite: bool = False,
    **reading: Any,
) -> xr.Dataset:
    """NASA's SSE product for any input: each cell's months and year, by four methods.

    Parameters
    ----------
    source
        Monthly, daily or hourly weather: anything that ``open_weather`` takes. Further keywords go
        to ``open_weather``. Unset: the bundled grid, at 1°.
    path
        The folder for ``atlas.nc`` and ``index.html``. Unset: nothing is written.
    albedo
        For all four methods, from 0 to 1. Unset: the input's, else each method's default.
    turbidity
        Linke's turbidity for our own method on daily and monthly input, as in ``monthly``.
    decomposition
        For our own method on hourly input, as in ``hourly``.
    vegetation
        The ground cover by which wind at 50 m is brought to 10 m, as in ``wind_at_10m``.
    overwrite
        Replace an earlier atlas. Other files in the folder stay as they are.

    Returns
    -------
    xarray.Dataset
        In memory, by ``month``, ``method`` and ``surface``. Radiation is in kWh m⁻² day⁻¹. The
        year's value of ``NAME`` is ``NAME_annual``. Choose a method as in
        ``.sel({"method": "perezfast"})``, since ``method=`` is a keyword of ``sel`` itself.

    Examples
    --------
    >>> import perezfast as pf
    >>> result = pf.atlas(bbox=(-122, 38, -120, 40))
    >>> dict(result["poa_global"].sizes)
    {'month': 12, 'method': 4, 'surface': 5, 'lat': 2, 'lon': 2}
    >>> result["method"].values.tolist()
    ['retscreen', 'perez_page', 'perez_erbs', 'perezfast']
    """
    folder = None if path is None else destination.as_path(path)
    if folder:
        sources = source if isinstance(source, list | tuple) else [source]
        for name in (NUMBERS, PAGE):
            named = (each for each in sources if isinstance(each, str | os.PathLike))
            destination.check_not_input(folder / name, named)
        _check_free(folder, overwrite)

    for name in reading.keys() - inspect.signature(open_weather).parameters.keys():
        raise InputError(f"atlas has no keyword {name!r}: see help(perezfast.atlas)")
    check_vegetation(vegetation)
    if source is None:
        weather = sample(**{"grid": COMMAND_GRID} | reading)
    else:
        weather = open_with_climate(source, ClimateRequest(**reading))
    step = step_of(weather)
    own = {"turbidity": turbidity, "decomposition": decomposition}
    unfit = "turbidity" if step == "hourly" else "decomposition"
    if own[unfit] is not None:
        raise InputError(Keyword(unfit), f" does not apply to {step} input: leave it out")
    own = {name: value for name, value in own.items() if value is not None}
    result = compute_atlas(weather, albedo, own, vegetation)
    if folder:
        _write(result, folder, overwrite)
    return result


def _check_free(folder: Path, overwrite: bool) -> None:
    if not folder.exists():
        destination.check_free(folder, overwrite)
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and an atlas needs a folder: choose another name")
    if (folder / PAGE).is_file() and not is_our_page(folder / PAGE):
        raise InputError(
            f"{folder / PAGE} is not an atlas's page: move it, or choose another folder"
        )
    if (folder / NUMBERS).is_file() and not _is_an_atlas(folder / NUMBERS):
        raise InputError(f"{folder / NUMBERS} is not an atlas: move it, or choose another folder")
    for name in (NUMBERS, PAGE):
        destination.check_free(folder / name, overwrite)


def _is_an_atlas(path: Path) -> bool:
    stored = open_result(path)
    if stored is None:
        return False
    with stored:
        return VERSION_ATTRIBUTE in stored.attrs


def _write(result: xr.Dataset, folder: Path, overwrite: bool) -> None:
    """A new folder appears whole. In one that exists, only the atlas's two files change."""
    is_new = not folder.exists()
    work = destination.WorkFolder(folder if is_new else folder / NUMBERS)
    with work.claimed():
        work.clear()
        work.result.mkdir()
        with ThreadPoolExecutor(1) as pool:
            page = pool.submit(page_of, result)
            write(result, work.result / NUMBERS)
        with (work.result / PAGE).open("w", encoding="utf-8", newline="") as file:
            file.write(page.result())
            file.flush()
            os.fsync(file.fileno())
        _check_free(folder, overwrite)
        if folder.exists():
            for name in (NUMBERS, PAGE):
                (work.result / name).replace(folder / name)
        else:
            work.result.replace(folder)
